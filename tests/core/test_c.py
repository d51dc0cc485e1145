import subprocess
from pathlib import Path

import numpy as np
import pytest

from ecg_edge.toolkit import SHIPPED, LiteRTEngine, describe_beats, load_model, stream_net, stream_outputs
from ecg_export.bundle import write_bundle
from ecg_host.simulate import simulate
from support import CORE_INCLUDES, ROOT, STRICT_C, need_programs, run

HERE = Path(__file__).parent


def build(folder, model, compiler, program, *flags):
    write_bundle(model, folder / "bundle")
    sources = folder / "bundle/src"
    run(
        compiler,
        *STRICT_C,
        *flags,
        f"-I{sources}",
        HERE / program,
        *sources.glob("*.c"),
        "-lm",
        "-o",
        folder / "program",
    )
    return folder / "program"


@pytest.mark.parametrize("model", SHIPPED)
def test_core_under_the_sanitizers(tmp_path, model):
    need_programs("gcc")
    flags = (
        "-O1",
        "-g",
        "-DECG_CHECKED",
        "-fsanitize=address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    )
    assert (
        run(build(tmp_path, model, "gcc", "test_core.c", *flags), env={"ASAN_OPTIONS": "detect_leaks=0"}) == b"passed\n"
    )


def test_floats_in_integers_are_those_of_ieee_754(tmp_path):
    need_programs("gcc")
    sources = HERE / "test_soft_float.c", ROOT / "edge/core/dsp/ecg_soft_float.c"
    run("gcc", *STRICT_C, *CORE_INCLUDES, *sources, "-lm", "-o", tmp_path / "program")
    assert run(tmp_path / "program") == b"passed\n"


@pytest.mark.parametrize("model", SHIPPED)
@pytest.mark.parametrize(
    ("compiler", "emulator", "kernels"),
    [
        ("aarch64-linux-gnu-gcc", {"qemu-aarch64": "max"}, ["neon portable "]),
        # One 32-bit build chooses as it runs: the Cortex-R5F has no NEON, like a Pi Zero.
        ("arm-linux-gnueabihf-gcc", {"qemu-arm": "cortex-a7 cortex-r5f"}, ["neon dsp portable ", "dsp portable "]),
    ],
)
def test_arm_kernels_are_bit_exact(tmp_path, model, compiler, emulator, kernels):
    ((program, processors),) = emulator.items()
    need_programs(compiler, program)
    loaded, random = load_model(model), np.random.default_rng(0)
    reference, size = LiteRTEngine(loaded, reference=True), loaded.front_end.size
    beats = reference.quantise(
        describe_beats(simulate(40, 250, noise_mv=0.1).signal, 250, loaded.front_end, stream_net(loaded))[1]
    )
    rows = np.vstack([beats, random.integers(-128, 128, (30, size)), random.choice([-128, 127], (10, size))]).astype(
        np.int8
    )
    expected = b"".join(reference.invoke(row).tobytes() for row in rows)
    if net := stream_net(loaded):
        expected += stream_outputs(net, rows.ravel()[: rows.size // 8 * 8]).tobytes()
    built = build(tmp_path, model, compiler, "run_kernels.c", "-static")
    for processor, names in zip(processors.split(), kernels, strict=True):
        done = subprocess.run(
            [program, "-cpu", processor, built], input=rows.tobytes(), capture_output=True, check=True
        )
        assert done.stderr.decode() == names
        assert done.stdout == expected * len(names.split())
