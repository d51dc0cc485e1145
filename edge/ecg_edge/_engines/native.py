"""Runs an int8 network with the core's own kernels."""

import ctypes
from itertools import count, takewhile

import numpy as np

from ecg_edge._core.library import lib
from ecg_edge._core.structs import Layer, Net, Tensor
from ecg_edge._engines.base import Int8Engine, Int8s
from ecg_edge._engines.program import compile_model
from ecg_edge._model.file import Model


def native_kernels() -> dict[str, int]:
    """The name and address of each set of kernels that this processor can run, fastest first."""
    found = takewhile(bool, map(lib.ecg_kernels_at, count()))
    return {kernels[0].decode(): ctypes.addressof(kernels.contents) for kernels in found}


class NativeEngine(Int8Engine):
    name = "native"

    def __init__(self, model: Model, kernels: str | None = None) -> None:
        self.program = program = compile_model(model)
        self.outputs = model.outputs
        self.inputs, self.output = [tensor[1:] for tensor in program.inputs], program.output[2:]
        layers = [step.for_core() for step in program.steps]
        self.net = Net(
            (Layer * len(layers))(*layers),
            len(layers),
            len(program.inputs),
            program.arena_size,
            tuple(Tensor(*tensor) for tensor in program.inputs),
            Tensor(*program.output),
        )
        arena = np.zeros(program.arena_size, np.int8)
        self._result = arena[program.output[0] :][: self.outputs]
        # The inputs come first in the arena, and are contiguous except for alignment padding.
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
