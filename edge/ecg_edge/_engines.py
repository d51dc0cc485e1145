"""Engines run a model: `native` with the core's own kernels, or `litert`."""

import ctypes
from abc import ABC, abstractmethod
from importlib.util import find_spec
from itertools import count, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core import Floats, Layer, Net, Tensor, lib
from ecg_edge._errors import InputError, UnsupportedModelError
from ecg_edge._model import Model, reading
from ecg_edge._program import compile_model

ENGINES = ("native", "litert")
Int8s = NDArray[np.int8]


class Engine(ABC):
    name: str

    @abstractmethod
    def scores(self, values: Floats) -> Floats:
        """For each row of a front end's values, the probability of each class."""


class Int8Engine(Engine):
    """`inputs` holds the size, zero point and scale of each input; `output` the last two."""

    inputs: list[tuple[int, int, float]]
    output: tuple[int, float]
    classes: int

    @abstractmethod
    def invoke(self, row: Int8s) -> Int8s:
        """Run one beat, its inputs end to end. The next call may overwrite the result."""

    def quantise(self, values: Floats) -> Int8s:
        """The same arithmetic as ecg_net_load, so that both engines see the same bytes."""
        sizes, zero_points, scales = zip(*self.inputs, strict=True)
        gain = np.repeat(1 / np.array(scales, np.float32), sizes)
        offset = np.repeat(np.array(zero_points, np.float32) + 128.5, sizes)
        shifted: NDArray[np.int16] = np.clip(values * gain + offset, 0, 255).astype(np.int16)
        return (shifted - 128).astype(np.int8)

    def scores(self, values: Floats) -> Floats:
        result = np.empty((len(values), self.classes), np.float32)
        for index, row in enumerate(self.quantise(values)):
            result[index] = self.invoke(row)
        return (result - np.float32(self.output[0])) * np.float32(self.output[1])


def native_kernels() -> dict[str, int]:
    """The name and address of each set of kernels that this processor can run, fastest first."""
    found = takewhile(bool, map(lib.ecg_kernels_at, count()))
    return {kernels[0].decode(): ctypes.addressof(kernels.contents) for kernels in found}


class NativeEngine(Int8Engine):
    name = "native"

    def __init__(self, model: Model, kernels: str | None = None) -> None:
        self.program = program = compile_model(model)
        self.classes = len(model.classes)
        self.inputs, self.output = [tensor[1:] for tensor in program.inputs], program.output[2:]
        layers = [
            Layer(**step.fields, **{name: a.ctypes.data for name, a in step.arrays.items()}) for step in program.steps
        ]
        self.net = Net(
            (Layer * len(layers))(*layers),
            len(layers),
            len(program.inputs),
            program.arena_size,
            tuple(Tensor(*tensor) for tensor in program.inputs),
            Tensor(*program.output),
        )
        arena = np.zeros(program.arena_size, np.int8)
        self._result = arena[program.output[0] :][: self.classes]
        # The inputs are placed first, end to end but for alignment.
        self._copies, self._whole, start = [], None, 0
        for offset, size, _, _ in program.inputs:
            self._copies.append((arena[offset : offset + size], slice(start, start + size)))
            start += size
        if all(offset == part.start for (offset, *_), (_, part) in zip(program.inputs, self._copies, strict=True)):
            self._whole = arena[:start]
        available = native_kernels()
        self.kernels = kernels or next(iter(available))
        addresses = (ctypes.addressof(self.net), available[self.kernels], arena.ctypes.data)
        self._call = (ctypes.c_void_p * 3)(*addresses)
        self._run = lib.ecg_bind_invoke

    def invoke(self, row: Int8s) -> Int8s:
        if self._whole is not None:
            self._whole[...] = row
        else:
            for tensor, part in self._copies:
                tensor[...] = row[part]
        self._run(self._call)
        return self._result


def _litert() -> Any:
    try:
        from ai_edge_litert import interpreter
    except ImportError:
        try:
            from tflite_runtime import interpreter
        except ImportError:
            raise InputError("the litert engine needs a TFLite runtime: pip install 'ecg-edge[litert]'") from None
    return interpreter


class LiteRTEngine(Int8Engine):
    """`reference` picks LiteRT's plain reference kernels instead of XNNPACK."""

    name = "litert"

    def __init__(self, model: Model, reference: bool = False) -> None:
        runtime = _litert()
        resolver = runtime.OpResolverType["BUILTIN_REF" if reference else "AUTO"]
        with reading(model.name):
            try:
                self._interpreter = runtime.Interpreter(
                    model_content=model.data, num_threads=1, experimental_op_resolver_type=resolver
                )
                self._interpreter.allocate_tensors()
            except RuntimeError as error:
                raise InputError(f"LiteRT cannot run {model.name}: {error}") from None
            self.inputs, self._parts, start = [], [], 0
            details = self._interpreter.get_input_details()
            for tensor in sorted(details, key=lambda tensor: -tensor["shape"].prod()):
                size = int(tensor["shape"].prod())
                self.inputs.append((size, tensor["quantization"][1], tensor["quantization"][0]))
                self._parts.append((tensor["index"], slice(start, start + size), tuple(tensor["shape"])))
                start += size
            (result,) = self._interpreter.get_output_details()
            self._result, self.output = result["index"], result["quantization"][::-1]
            self.classes = len(model.classes)
            if start != model.front_end.size or result["shape"].prod() != self.classes:
                raise ValueError("its inputs or outputs do not match its metadata")
            if any(tensor["dtype"] != np.int8 for tensor in (*details, result)):
                raise ValueError("its inputs or outputs are not int8")

    def invoke(self, row: Int8s) -> Int8s:
        interpreter = self._interpreter
        for index, part, shape in self._parts:
            interpreter.set_tensor(index, row[part].reshape(shape))
        interpreter.invoke()
        result: Int8s = interpreter.get_tensor(self._result)[0]
        return result


def open_engine(model: Model, name: str | None = None) -> Engine:
    """With no `name`: native where it supports the model, else litert."""
    if name not in (None, *ENGINES):
        raise InputError(f"there is no engine {name!r}. Choose {' or '.join(ENGINES)}.")
    if not model.is_tflite:
        from ecg_edge._classical import open_classical

        if name:
            raise InputError(f"{model.name} is not a neural network. Leave out --engine.")
        return open_classical(model)
    if name != "litert":
        try:
            return NativeEngine(model)
        except UnsupportedModelError as error:
            if name:
                raise
            if not any(map(find_spec, ("ai_edge_litert", "tflite_runtime"))):
                raise InputError(f"{error} That needs: pip install 'ecg-edge[litert]'") from None
    return LiteRTEngine(model)
