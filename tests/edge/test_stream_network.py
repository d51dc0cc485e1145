import numpy as np
import pytest
import pywt
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from ecg_edge import InputError, Monitor
from ecg_edge.toolkit import (
    STEP_VALUES,
    STREAM_SUBGRAPH,
    load_model,
    native_kernels,
    sealed,
    stream_input,
    stream_outputs,
    stream_program,
)
from ecg_host.simulate import DEMO_PATTERN, simulate
from ecg_train.fitting.flatbuffer import pack

MODEL = load_model("default")


@pytest.mark.parametrize("kernels", native_kernels())
def test_the_core_matches_literts_reference_bit_for_bit(kernels):
    program, random = stream_program(MODEL), np.random.default_rng(0)
    heart = stream_input(simulate(30, 250, pattern=DEMO_PATTERN, noise_mv=0.05).signal, 250)
    extremes = random.choice([-128, 127], (60, STEP_VALUES))
    rows = np.vstack([heart, random.integers(-128, 128, (100, STEP_VALUES)), extremes]).astype(np.int8)
    runtime = Interpreter(model_content=MODEL.data, experimental_op_resolver_type=OpResolverType.BUILTIN_REF)
    run = runtime.get_signature_runner("stream")
    padded = np.pad(rows, ((program.reach - 1, 0), (0, 0)))
    expected = [run(input=padded[None, None, k : k + program.reach])["output"].ravel() for k in range(len(rows))]
    assert len(np.unique(expected, axis=0)) > 400
    np.testing.assert_array_equal(stream_outputs(program.net, rows, native_kernels()[kernels]), expected)


def test_its_input_is_the_db2_approximation_compressed():
    """The signal lies well within the filters' pass-band, so they only delay it."""
    clock = np.arange(40 * 200) / 200
    signal = np.sin(2 * np.pi * 6.25 * clock) ** 3
    values = stream_input(signal, 200)[250:450].ravel().astype(float)
    expanded = np.sign(values) * (2 ** (abs(values) / 24) - 1)
    shifts = [pywt.dwt(signal[shift:], "db2")[0][2000:3600] for shift in range(32)]
    assert max(np.corrcoef(expanded, approximation)[0, 1] for approximation in shifts) > 0.98


@pytest.mark.parametrize("gain", [-1, 300, -1e-4])
def test_its_input_depends_on_neither_unit_nor_polarity(gain):
    signal = simulate(20, 250).signal
    assert abs(stream_input(gain * signal, 250).astype(int) - stream_input(signal, 250)).max() <= 1


def lengthen(graph):
    graph.operators[-2].builtinOptions.dilationWFactor = 40


def stride(graph):
    graph.operators[0].builtinOptions.strideW = 2


def skip_a_layer(graph):
    del graph.operators[3]


def rescale(graph):
    graph.tensors[graph.outputs[0]].quantization.scale = [0.25]


@pytest.mark.parametrize("change", [lengthen, stride, skip_a_layer, rescale, None])
def test_a_network_that_the_core_cannot_run_is_refused(change, tmp_path):
    model = schema.ModelT.InitFromPackedBuf(MODEL.data, 0)
    if change:
        change(model.subgraphs[STREAM_SUBGRAPH])
    else:
        del model.subgraphs[STREAM_SUBGRAPH]
    (tmp_path / "model").write_bytes(sealed(pack(model)))
    with pytest.raises(InputError, match=r"damaged \((its stream network has|it lacks a network)"):
        Monitor(250, tmp_path / "model")
