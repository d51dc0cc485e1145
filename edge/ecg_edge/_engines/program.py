"""Turns a model's graph into the tables that the core's kernels run.

The kernels check nothing, so every shape, offset and sum is checked here.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core.structs import Layer
from ecg_edge._engines.fixed_point import softmax_table, split_multiplier
from ecg_edge._errors import UnsupportedModelError
from ecg_edge._model.damage import reading
from ecg_edge._model.file import KEPT_MODELS, Model
from ecg_edge._model.graph import ACTIVATIONS, Graph, Operator, Tensor, read_graph

OPS = DENSE, MAX_POOL, COPY, SOFTMAX = range(4)
_BLOCK, _SLACK, _WIDEST_FOLDED_POOL = 8, 32, 3
# The softmax rounds a smaller exponential to 0, both in its sum and in its output.
_LEAST_EXPONENTIAL = 1 << 11


@dataclass
class Step:
    """An ecg_layer: `fields` are its integers, and `arrays` are what its pointers refer to."""

    fields: dict[str, int]
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def for_core(self) -> Layer:
        """It points into `arrays`, so the step must outlast it."""
        return Layer(**self.fields, **{name: array.ctypes.data for name, array in self.arrays.items()})


@dataclass
class Program:
    """Tensors are given as ecg_tensor's members: offset, size, zero point and scale."""

    steps: list[Step]
    inputs: list[tuple[int, int, int, float]]
    output: tuple[int, int, int, float]
    arena_size: int


def _support(condition: object, what: str) -> None:
    if not condition:
        raise UnsupportedModelError(what)


def _expect(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)


def _quantisation(tensor: Tensor) -> tuple[int, float]:
    _support(tensor.type == "INT8", f"{tensor.type} tensors")
    _expect(len(tensor.scales) == 1 and -128 <= tensor.zero_points[0] < 128, "a bad zero point")
    return int(tensor.zero_points[0]), float(tensor.scales[0])


def _output_range(operator: Operator) -> dict[str, int]:
    zero_point, _ = _quantisation(operator.output)
    activation = ACTIVATIONS.get(operator.options.FusedActivationFunction(), "an unknown")
    _support(activation in ("NONE", "RELU"), f"{activation} activation")
    return {"zero_point": zero_point, "low": zero_point if activation == "RELU" else -128, "high": 127}


def _windows(operator: Operator, source: Tensor, height: int, width: int) -> dict[str, int]:
    """Where a kernel of `width` falls as it slides along a tensor that is one row high."""
    options = operator.options
    _support(len(source.shape) == 4 and source.shape[:2] == (1, 1) and height == 1,
             f"{operator.name} over more than one row")  # fmt: skip
    length, channels = source.shape[2:]
    _expect(1 <= width <= length and 1 <= options.StrideW() <= length, "a bad kernel or stride")
    positions = (length - width) // options.StrideW() + 1
    padded = options.Padding() == 0 and positions != math.ceil(length / options.StrideW())
    _support(not padded, f"{operator.name} with SAME padding")
    stride = options.StrideW() * channels
    return {"positions": positions, "stride": stride, "depth": width * channels}


def _aligned(values: NDArray[np.int8]) -> NDArray[np.int8]:
    """A copy that starts on a cache line, so that no vector load spans two."""
    room = np.empty(values.size + 64, np.int8)
    copy = room[-room.ctypes.data % 64 :][: values.size]
    copy[:] = values
    return copy


def kernel_of(operator: Operator) -> Tensor:
    kernel = operator.inputs[1]
    if kernel is None or kernel.data is None:
        raise UnsupportedModelError(f"{operator.name} without constant weights")
    return kernel


def dense_step(operator: Operator, source: Tensor, shape: dict[str, int]) -> Step:
    """A convolution or a fully connected layer, with the `positions`, `stride` and `depth` in `shape`."""
    kernel, bias = kernel_of(operator), [*operator.inputs, None][2]
    _support(kernel.type == "INT8" and not kernel.zero_points.any(), "weights that are not symmetric int8")
    channels = kernel.shape[0]
    weights = np.asarray(kernel.data).view(np.int8).reshape(kernel.shape).reshape(channels, -1)
    _support(weights.shape[1] == shape["depth"], f"grouped or batched {operator.name}")

    offsets = np.zeros(channels, np.int64)
    if bias is not None:
        _expect(bias.type == "INT32" and bias.data is not None, "a bad bias")
        offsets += np.frombuffer(np.asarray(bias.data).tobytes(), "<i4").reshape(channels)
    zero_point, scale = _quantisation(source)
    scales = scale * np.broadcast_to(kernel.scales, channels) / _quantisation(operator.output)[1]
    _support((scales < 0.999).all(), f"{operator.name} that scales its sums up")
    wide = weights.astype(np.int64)
    _support((abs(offsets) + 511 * abs(wide).sum(1) < 2**31).all(), "sums beyond 32 bits")

    blocks, depth = -(-channels // _BLOCK), -(-shape["depth"] // 4) * 4
    padded = np.zeros((blocks * _BLOCK, depth), np.int8)
    padded[:channels, : shape["depth"]] = weights
    table = np.zeros((blocks * _BLOCK, 4), np.int32)
    table[:channels, 0] = offsets - zero_point * wide.sum(1)
    table[:channels, 1] = offsets - (zero_point + 128) * wide.sum(1)
    table[:channels, 2:] = np.array([split_multiplier(s) for s in scales.tolist()]) * (1, -1)
    arrays: dict[str, NDArray[Any]] = {
        "weights": _aligned(padded.reshape(blocks, _BLOCK, -1, 4).swapaxes(1, 2).ravel()),
    }
    if operator.name == "FULLY_CONNECTED":
        table = table[:, :2]
        arrays["scales"] = np.pad(scales, (0, blocks * _BLOCK - channels))
    arrays["table"] = table.reshape(blocks, _BLOCK, -1).swapaxes(1, 2).ravel()
    shape["rectified"] = int(zero_point == -128)
    return Step({"op": DENSE, "channels": channels, "pool": 1, **shape, **_output_range(operator)}, arrays)


def _convolution(operator: Operator, source: Tensor) -> Step:
    _support(operator.options.DilationWFactor() == 1, "dilated CONV_2D")
    return dense_step(operator, source, _windows(operator, source, *kernel_of(operator).shape[1:3]))


def _fully_connected(operator: Operator, source: Tensor) -> Step:
    _support(operator.options.WeightsFormat() == 0, "shuffled weights")
    return dense_step(operator, source, {"positions": 1, "stride": 0, "depth": source.size})


def _max_pool(operator: Operator, source: Tensor) -> Step:
    _expect(_quantisation(source) == _quantisation(operator.output), "a pool that rescales")
    options = operator.options
    shape = _windows(operator, source, options.FilterHeight(), options.FilterWidth())
    return Step({"op": MAX_POOL, "channels": source.shape[3], **shape, **_output_range(operator)})


def _softmax(operator: Operator, source: Tensor) -> Step:
    _support(source.shape[-1] == source.size <= 256, "SOFTMAX over several rows or 256 classes")
    _expect(_quantisation(operator.output) == (-128, 1 / 256), "a bad softmax scale")
    scale = operator.options.Beta() * _quantisation(source)[1]
    _expect(2**-25 < scale < 8, "a bad softmax beta")
    table = np.array(softmax_table(scale), np.int32)
    table = table[: np.flatnonzero(table >= _LEAST_EXPONENTIAL)[-1] + 1]
    return Step({"op": SOFTMAX, "positions": 1, "channels": source.size, "depth": len(table)}, {"table": table})


_LAYERS = {"CONV_2D": _convolution, "FULLY_CONNECTED": _fully_connected, "MAX_POOL_2D": _max_pool, "SOFTMAX": _softmax}


def _foldable_pools(graph: Graph) -> dict[int, Operator]:
    """The max pools that can be fused into the preceding convolution, by the index of that convolution."""
    readers = Counter([graph.output, *(t for operator in graph.operators for t in operator.inputs)])
    return {
        index: pool
        for index, (first, pool) in enumerate(pairwise(graph.operators))
        if (first.name, pool.name) == ("CONV_2D", "MAX_POOL_2D")
        and pool.inputs == [first.output]
        and readers[first.output] == 1
        and pool.options.FilterWidth() in (pool.options.StrideW(), first.output.shape[2])
        and pool.options.FilterWidth() <= _WIDEST_FOLDED_POOL
    }


def _layer(operator: Operator, source: Tensor) -> Step:
    step = _LAYERS[operator.name](operator, source)
    _expect(step.fields["positions"] * step.fields["channels"] == operator.output.size, "a bad shape")
    return step


def _fold(convolution: Step, pool: Step) -> None:
    own, pooled = convolution.fields, pool.fields
    _expect(pooled["channels"] == own["channels"], "a bad shape")
    own["pool"], own["positions"] = pooled["depth"] // own["channels"], pooled["positions"]
    own["low"] = max(own["low"], pooled["low"])


class _Arena:
    """Gives each tensor the lowest offset that is free until the last operator that reads it."""

    def __init__(self, graph: Graph) -> None:
        self._last_use = {t: i for i, op in enumerate(graph.operators) for t in op.inputs}
        self._last_use[graph.output] = len(graph.operators)
        self.offsets: dict[Tensor, int] = {}

    def place(self, tensor: Tensor, now: int) -> int:
        _expect(tensor not in self.offsets, "a tensor is written twice")
        offset = 0
        for other, start in sorted(self.offsets.items(), key=lambda entry: entry[1]):
            if self._last_use.get(other, 0) >= now and start < offset + tensor.size:
                offset = max(offset, -(-(start + other.size) // 4) * 4)
        self.offsets[tensor] = offset
        return offset

    def share(self, tensor: Tensor, source: Tensor) -> None:
        """Make `tensor` an alias of `source`, for a reshape."""
        _expect(tensor not in self.offsets, "a tensor is written twice")
        _expect(tensor.size == source.size, "a bad shape")
        self.offsets[tensor] = self.offsets[source]

    def describe(self, tensor: Tensor) -> tuple[int, int, int, float]:
        return (self.offsets[tensor], tensor.size, *_quantisation(tensor))


def _steps(operator: Operator, pool: Operator | None, arena: _Arena, now: int) -> list[Step]:
    joins = operator.name == "CONCATENATION"
    _support(joins or operator.name == "RESHAPE" or operator.name in _LAYERS,
             f"the operator {operator.name}")  # fmt: skip
    sources = [t for t in (operator.inputs if joins else operator.inputs[:1]) if t is not None]
    _support(sources and all(t in arena.offsets for t in sources), f"{operator.name} of a constant")
    result = (pool or operator).output
    if operator.name == "RESHAPE":
        _support(_quantisation(sources[0]) == _quantisation(result), "RESHAPE that rescales")
        arena.share(result, sources[0])
        return []
    offset = arena.place(result, now)
    if operator.name in _LAYERS:
        step = _layer(operator, sources[0])
        if pool:
            _fold(step, _layer(pool, operator.output))
        step.fields.update(input=arena.offsets[sources[0]], output=offset)
        return [step]
    _expect(sum(t.size for t in sources) == result.size, "a bad shape")
    plain = _output_range(operator)["low"] == -128
    _support(plain and result.shape[-1] == result.size, "CONCATENATION of more than vectors")
    steps = []
    for source in sources:
        _support(_quantisation(source) == _quantisation(result), f"{operator.name} that rescales")
        where = {"input": arena.offsets[source], "output": offset}
        steps.append(Step({"op": COPY, "depth": source.size, **where}))
        offset += source.size
    return steps


@lru_cache(maxsize=KEPT_MODELS)
def compile_model(model: Model) -> Program:
    try:
        with reading(model.name):
            graph = read_graph(model.data)
            _expect(sum(t.size for t in graph.inputs) == model.front_end.size, "a bad input size")
            _expect(graph.output.size == model.outputs, "a bad output size")
            arena = _Arena(graph)
            for tensor in graph.inputs:
                arena.place(tensor, 0)
            pools, steps = _foldable_pools(graph), []
            for index, operator in enumerate(graph.operators):
                if index - 1 not in pools:
                    steps += _steps(operator, pools.get(index), arena, index)
            size = max(offset + tensor.size for tensor, offset in arena.offsets.items()) + _SLACK
            _support(size < 1 << 26, "tensors of over 64 MB")
            inputs = [arena.describe(tensor) for tensor in graph.inputs]
            return Program(steps, inputs, arena.describe(graph.output), size)
    except UnsupportedModelError as error:
        raise UnsupportedModelError(
            f"the native engine does not support {error}, which {model.name} uses. Use --engine litert."
        ) from None
