"""Reads a .tflite file's graph into plain objects, with the TFLite schema's own accessors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import tflite
from numpy.typing import NDArray

from ecg_edge._model.damage import bounded

_MAX_TENSOR_VALUES = 1 << 24


def _names(enumeration: type) -> dict[int, str]:
    return {value: name for name, value in vars(enumeration).items() if name.isupper()}


_OPERATORS, _TYPES = _names(tflite.BuiltinOperator), _names(tflite.TensorType)
ACTIVATIONS = _names(tflite.ActivationFunctionType)
_OPTIONS = {
    "CONCATENATION": tflite.ConcatenationOptions,
    "CONV_2D": tflite.Conv2DOptions,
    "FULLY_CONNECTED": tflite.FullyConnectedOptions,
    "MAX_POOL_2D": tflite.Pool2DOptions,
    "SOFTMAX": tflite.SoftmaxOptions,
}


@dataclass(eq=False)
class Tensor:
    type: str
    shape: tuple[int, ...]
    scales: NDArray[np.float64]
    zero_points: NDArray[np.int64]
    data: NDArray[np.uint8] | None

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass
class Operator:
    name: str
    inputs: list[Tensor | None]
    output: Tensor
    options: Any


@dataclass
class Graph:
    """`inputs` are largest first, which is the order of a front end's values."""

    inputs: list[Tensor]
    output: Tensor
    operators: list[Operator]


def _tensor(root: Any, table: Any) -> Tensor:
    shape = tuple(table.Shape(i) for i in bounded(table.ShapeLength(), "dimensions", 6))
    if min(shape, default=1) < 1 or math.prod(shape) > _MAX_TENSOR_VALUES:
        raise ValueError(f"a tensor has the shape {shape}")
    scales, zero_points = np.zeros(0), np.zeros(0, np.int64)
    quantisation, buffer = table.Quantization(), root.Buffers(table.Buffer())
    if quantisation and quantisation.ScaleLength():
        with np.errstate(invalid="ignore"):
            scales = quantisation.ScaleAsNumpy().astype(np.float64)
        zero_points = np.atleast_1d(quantisation.ZeroPointAsNumpy())
        if not (np.isfinite(scales) & (scales > 0)).all():
            raise ValueError("a scale is not a positive number")
    data = buffer.DataAsNumpy() if buffer.DataLength() else None
    return Tensor(_TYPES.get(table.Type(), "unknown"), shape, scales, zero_points, data)


def _operator(root: Any, table: Any, tensors: dict[int, Tensor]) -> Operator:
    if table.OpcodeIndex() >= root.OperatorCodesLength():
        raise ValueError("an operator has no code")
    code = root.OperatorCodes(table.OpcodeIndex()).BuiltinCode()
    name, options = _OPERATORS.get(code, f"number {code}"), None
    if name in _OPTIONS:
        options, source = _OPTIONS[name](), table.BuiltinOptions()
        options.Init(source.Bytes, source.Pos)
    inputs = [table.Inputs(i) for i in bounded(table.InputsLength(), "operator inputs", 16)]
    return Operator(name, [None if i == -1 else tensors[i] for i in inputs], tensors[table.Outputs(0)], options)


def read_graph(data: bytes, index: int = 0) -> Graph:
    """Call it within `reading`, which reports the errors that a damaged file raises. -1 is the last subgraph."""
    root = tflite.Model.GetRootAs(data)
    index = root.SubgraphsLength() - 1 if index < 0 else index
    if index >= root.SubgraphsLength():
        raise ValueError("it lacks a network")
    graph = root.Subgraphs(index)
    tensors = {i: _tensor(root, graph.Tensors(i)) for i in bounded(graph.TensorsLength(), "tensors")}
    inputs = [tensors[graph.Inputs(i)] for i in bounded(graph.InputsLength(), "inputs", 2)]
    operators = [_operator(root, graph.Operators(i), tensors) for i in bounded(graph.OperatorsLength(), "operators")]
    return Graph(sorted(inputs, key=lambda t: -t.size), tensors[graph.Outputs(0)], operators)
