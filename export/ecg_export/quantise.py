"""Converts a Keras network to a full-int8 TFLite file that carries the project's metadata."""

import contextlib
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from ecg_edge.toolkit import BLANK, METADATA_NAME, in_current_format, sealed
from ecg_train.fitting.flatbuffer import pack
from ecg_train.fitting.layers import load_keras
from ecg_train.fitting.network import Values, as_inputs


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Silence the converter's stdout and stderr, including its C++ output. Its failures still raise exceptions."""
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def _convert(network: Any, calibration: Values) -> bytes:
    keras = load_keras()
    import tensorflow as tf

    # A fixed batch of 1 leaves no shape arithmetic in the graph.
    names = [f"input_{k}" for k in range(len(network.inputs))]
    inputs = [
        keras.Input(tensor.shape[1:], batch_size=1, name=name)
        for name, tensor in zip(names, network.inputs, strict=True)
    ]
    single = keras.Model(inputs, network(inputs if len(inputs) > 1 else inputs[0]))
    converter = tf.lite.TFLiteConverter.from_keras_model(single)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: (
        dict(zip(names, as_inputs(network, row[None]), strict=True)) for row in calibration
    )
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.inference_input_type = converter.inference_output_type = tf.int8
    with _quietly():
        return bytes(converter.convert())


def _without_rescaled_scores(data: bytes) -> bytes:
    """Remove the ops by which the converter requantises concatenated softmaxes from a scale of 1/256 to 1/255.

    They only lose precision.
    """
    model = schema.ModelT.InitFromPackedBuf(data, 0)
    graph = model.subgraphs[0]
    codes = [code.builtinCode for code in model.operatorCodes]
    join, makers = graph.operators[-1], {operator.outputs[0]: operator for operator in graph.operators}
    rescalers = [makers[tensor] for tensor in join.inputs if tensor in makers]
    kinds = {codes[operator.opcodeIndex] for operator in rescalers}
    if codes[join.opcodeIndex] != schema.BuiltinOperator.CONCATENATION or kinds != {schema.BuiltinOperator.QUANTIZE}:
        return data
    join.inputs = [operator.inputs[0] for operator in rescalers]
    graph.tensors[join.outputs[0]].quantization = graph.tensors[join.inputs[0]].quantization
    graph.operators = [operator for operator in graph.operators if operator not in rescalers]
    return pack(model)


def _with_stream(data: bytes, stream: bytes) -> bytes:
    """Add the last subgraph of `stream` to the file."""
    model, other = (schema.ModelT.InitFromPackedBuf(file, 0) for file in (data, stream))
    graph = other.subgraphs[-1]
    for tensor in graph.tensors:
        tensor.buffer += len(model.buffers)
    model.buffers += other.buffers
    model.operatorCodes.append(other.operatorCodes[graph.operators[0].opcodeIndex])  # all are convolutions
    for operator in graph.operators:
        operator.opcodeIndex = len(model.operatorCodes) - 1
    model.subgraphs.append(graph)
    return pack(model)


def _signatures(model: Any) -> list[Any]:
    """The names by which a runtime can run each network."""
    return [
        schema.SignatureDefT(
            inputs=[schema.TensorMapT("input", graph.inputs[0])],
            outputs=[schema.TensorMapT("output", graph.outputs[0])],
            signatureKey=name,
            subgraphIndex=index,
        )
        for index, (name, graph) in enumerate(zip(("beat", "stream"), model.subgraphs, strict=True))
    ]


def with_metadata(data: bytes, metadata: dict[str, Any]) -> bytes:
    """Replace the file's metadata, and drop the names and empty buffers that only take up room."""
    model = schema.ModelT.InitFromPackedBuf(data, 0)
    buffers = [schema.BufferT()]
    for graph in model.subgraphs:
        for index, tensor in enumerate(graph.tensors):
            role = "input" if index in graph.inputs else "scores" if index in graph.outputs else ""
            tensor.name = f"{role}{index}"
            buffer, tensor.buffer = model.buffers[tensor.buffer], 0
            if buffer.data is not None and len(buffer.data):
                tensor.buffer = len(buffers)
                buffers.append(buffer)
    model.buffers, model.metadata = buffers, None
    model.signatureDefs = _signatures(model) if len(model.subgraphs) > 1 else None
    model.description = "ecg-edge"
    text = json.dumps({**metadata, "file_crc32": BLANK}, separators=(",", ":"))
    entry, content = schema.MetadataT(), schema.BufferT()
    entry.name, entry.buffer = METADATA_NAME, len(buffers)
    content.data = np.frombuffer(text.encode(), np.uint8)
    model.metadata, model.buffers = [entry], [*buffers, content]
    return sealed(pack(model))


def quantise(network: Any, calibration: Values, metadata: dict[str, Any], stream: bytes | None = None) -> bytes:
    data = _without_rescaled_scores(_convert(network, calibration))
    if stream:
        data = _with_stream(data, stream)
    return with_metadata(data, in_current_format("the run", metadata))
