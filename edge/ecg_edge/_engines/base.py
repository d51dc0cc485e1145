"""What every engine offers."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core.structs import Floats, Net

Int8s = NDArray[np.int8]


class Engine(ABC):
    name: str
    # Set by an engine whose network the core can run itself.
    net: Net | None = None

    @abstractmethod
    def scores(self, values: Floats) -> Floats:
        """For each row of a front end's values, the probability of each class, and then any extra outputs."""


class Int8Engine(Engine):
    """`inputs` holds the size, zero point and scale of each input; `output` the last two."""

    inputs: list[tuple[int, int, float]]
    output: tuple[int, float]
    outputs: int

    @abstractmethod
    def invoke(self, row: Int8s) -> Int8s:
        """Run one beat, given its input tensors concatenated. The next call may overwrite the result."""

    def quantise(self, values: Floats) -> Int8s:
        """The same arithmetic as ecg_net_load, so that both engines see the same bytes."""
        sizes, zero_points, scales = zip(*self.inputs, strict=True)
        gain = np.repeat(1 / np.array(scales, np.float32), sizes)
        offset = np.repeat(np.array(zero_points, np.float32) + 128.5, sizes)
        shifted: NDArray[np.int16] = np.clip(values * gain + offset, 0, 255).astype(np.int16)
        return (shifted - 128).astype(np.int8)

    def scores(self, values: Floats) -> Floats:
        result = np.empty((len(values), self.outputs), np.float32)
        for index, row in enumerate(self.quantise(values)):
            result[index] = self.invoke(row)
        return (result - np.float32(self.output[0])) * np.float32(self.output[1])
