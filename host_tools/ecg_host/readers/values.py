"""Undoes the wrapping of samples that were saved in too few bits, or without their sign."""

import numpy as np

from ecg_edge.toolkit import Doubles

_USUAL_BITS, _LEAST_BITS = (16, 24, 32), 8
# No ECG moves across this much of a register from one sample to the next.
_LEAP = 0.75
# With an unusual number of bits it takes this many leaps, and this many times fewer middling steps, to be sure.
_PROOF = 10


class Overflow:
    """`bits` is set once the signal has been seen to leave one end of a register and come in at the other."""

    def __init__(self) -> None:
        self.bits = 0
        self._low, self._high = np.inf, -np.inf
        self._last: float | None = None

    def _register(self, values: Doubles) -> int:
        low, high = self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        bits = int(high).bit_length() if low >= 0 else int(max(high, -low - 1)).bit_length() + 1
        if not _LEAST_BITS <= bits <= max(_USUAL_BITS) or high - low < _LEAP * 2**bits or (values % 1).any():
            return 0
        steps = abs(np.diff(values)) / 2**bits
        leaps, middling = np.count_nonzero(steps > _LEAP), np.count_nonzero(abs(steps - 0.5) < _LEAP - 0.5)
        if bits in _USUAL_BITS:
            return bits if leaps else 0
        is_square = len(np.unique(values)) < _PROOF  # as hum is that drives a converter from rail to rail
        return bits if leaps >= _PROOF * max(int(middling), 1) and not is_square else 0

    def undo(self, samples: Doubles) -> Doubles:
        known = np.isfinite(samples)
        if not known.any():
            return samples
        values = np.append(samples[known.argmax()] if self._last is None else self._last, samples[known])
        self.bits = self.bits or self._register(values)
        if self.bits:
            values = np.unwrap(values, period=1 << self.bits)
            samples = samples.copy()
            samples[known] = values[1:]
        self._last = values[-1]
        return samples
