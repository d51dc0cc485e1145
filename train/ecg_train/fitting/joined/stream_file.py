"""Quantises the stream network, and writes it as a TFLite graph.

The converter is not used. It sets each range from the one largest activation, and cannot fix the output's scale.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from ecg_edge.toolkit import ODDS_UNIT, STEP_VALUES
from ecg_train.fitting.flatbuffer import pack
from ecg_train.fitting.joined.stream_network import INPUT_SCALE, Convolution, taps_of

# A layer's range leaves out its very largest activations, for finer steps.
_RANGE_PERCENTILE = 99.998
_INT8_CONVOLUTION_VERSION, _SCHEMA_VERSION = 3, 3


class _Writer:
    def __init__(self) -> None:
        self.graph, self.buffers = schema.SubGraphT(tensors=[], operators=[], name="stream"), [schema.BufferT()]

    def tensor(
        self, shape: Sequence[int], scales: Any, zero_point: int = 0, data: NDArray[np.integer] | None = None
    ) -> int:
        scales = np.atleast_1d(scales).astype(np.float32)
        quantisation = schema.QuantizationParametersT(
            scale=scales, zeroPoint=np.full(len(scales), zero_point, np.int64)
        )
        kind = schema.TensorType.INT32 if data is not None and data.dtype == np.int32 else schema.TensorType.INT8
        tensor = schema.TensorT(shape=list(shape), type=kind, quantization=quantisation)
        if data is not None:
            tensor.buffer = len(self.buffers)
            self.buffers.append(schema.BufferT(data=np.frombuffer(data.tobytes(), np.uint8)))
        self.graph.tensors.append(tensor)
        return len(self.graph.tensors) - 1

    def convolution(self, layer: Convolution, source: int, scale: float, has_relu: bool) -> int:
        source_tensor = self.graph.tensors[source]
        kernel = np.moveaxis(layer.kernel, 2, 0)[:, None]
        scales = (np.maximum(abs(kernel).max(axis=(1, 2, 3)), 1e-4) / 127).astype(np.float32)
        bias_scales = scales * source_tensor.quantization.scale[0]
        weights = self.tensor(kernel.shape, scales, 0, np.round(kernel / scales[:, None, None, None]).astype(np.int8))
        bias = self.tensor(layer.bias.shape, bias_scales, 0, np.round(layer.bias / bias_scales).astype(np.int32))
        length = source_tensor.shape[2] - (len(layer.kernel) - 1) * layer.dilation
        result = self.tensor((1, 1, length, len(layer.bias)), scale, -128 if has_relu else 0)
        options = schema.Conv2DOptionsT(
            padding=schema.Padding.VALID,
            strideW=1,
            strideH=1,
            dilationWFactor=layer.dilation,
            fusedActivationFunction=schema.ActivationFunctionType.RELU
            if has_relu
            else schema.ActivationFunctionType.NONE,
        )
        operator = schema.OperatorT(inputs=[source, weights, bias], outputs=[result], builtinOptions=options)
        operator.builtinOptionsType = schema.BuiltinOptions.Conv2DOptions
        self.graph.operators.append(operator)
        return result


def stream_file(chain: Sequence[Convolution], calibration: NDArray[np.floating]) -> bytes:
    """The graph takes the steps that one output depends on. `calibration` holds inputs, by step and then by window."""
    writer, x = _Writer(), calibration * INPUT_SCALE
    reach = 1 + sum((len(layer.kernel) - 1) * layer.dilation for layer in chain)
    first = tensor = writer.tensor((1, 1, reach, STEP_VALUES), INPUT_SCALE)
    for layer in chain[:-1]:
        taps = taps_of(x, len(layer.kernel), layer.dilation)
        x = np.maximum(sum(tap @ weights for tap, weights in zip(taps, layer.kernel, strict=True)) + layer.bias, 0)
        tensor = writer.convolution(layer, tensor, float(np.percentile(x, _RANGE_PERCENTILE)) / 255, True)
    writer.graph.inputs, writer.graph.outputs = [first], [writer.convolution(chain[-1], tensor, ODDS_UNIT, False)]
    code = schema.BuiltinOperator.CONV_2D
    codes = [schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code, version=_INT8_CONVOLUTION_VERSION)]
    return pack(
        schema.ModelT(version=_SCHEMA_VERSION, operatorCodes=codes, subgraphs=[writer.graph], buffers=writer.buffers)
    )
