"""Changes the sample rate of a stream of blocks."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ecg_edge.toolkit import MAX_RATE_HZ, Block, Doubles, Outage

_LOBES = 8
# A signal above the supported rates is averaged down to at most this.
_REDUCED_HZ = 1000


class _Resampler:
    """A streaming Lanczos resampler. SciPy's resamplers do not stream, and SciPy is not in the plain install."""

    def __init__(self, ratio: float) -> None:
        self._ratio, self._band = ratio, min(ratio, 1.0)
        self._reach = math.ceil(_LOBES / self._band)
        self._held: Doubles = np.zeros(0)
        self._taken = self._given = 0

    def _give(self, until: int) -> Doubles:
        at = np.arange(self._given, until) / self._ratio - (self._taken - len(self._held))
        index = np.floor(at).astype(int)[:, None] + np.arange(1 - self._reach, self._reach + 1)
        distance = (index - at[:, None]) * self._band
        weights = np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)
        self._given = max(self._given, until)
        result: Doubles = (self._held.take(index, mode="clip") * weights).sum(1) / weights.sum(1)
        return result

    def take(self, block: Block) -> Iterator[Block]:
        if isinstance(block, Outage):
            if len(self._held):
                yield self._give(round(self._taken * self._ratio))
            self._held, self._taken = np.zeros(0), self._taken + block.count
            given, self._given = self._given, round(self._taken * self._ratio)
            yield Outage(self._given - given, block.kind)
            return
        for start in range(0, len(block), 4096):
            piece = block[start : start + 4096]
            self._held = np.concatenate([self._held[-3 * self._reach :], piece])
            self._taken += len(piece)
            yield self._give(int((self._taken - self._reach) * self._ratio))


def reduction(rate: float) -> int:
    """How many samples are averaged into one, to bring a rate within those supported."""
    return math.ceil(rate / _REDUCED_HZ) if rate > MAX_RATE_HZ else 1


def averaged(samples: Doubles, factor: int) -> Doubles:
    return samples if factor == 1 else samples[: len(samples) // factor * factor].reshape(-1, factor).mean(1)


def reduced(blocks: Iterable[Block], factor: int) -> Iterator[Block]:
    """Average each `factor` samples. A group that an outage touches belongs to the outage."""
    held, taken, given = np.zeros(0), 0, 0
    output: Block
    for block in blocks:
        taken += len(block)
        if isinstance(block, Outage):
            held, output = np.zeros(0), Outage(-(-taken // factor) - given, block.kind)
        else:
            held = np.concatenate([held, block])
            held = held[max(0, len(held) - (taken - given * factor)) :]
            held, output = held[len(held) // factor * factor :], averaged(held, factor)
        given += len(output)
        if len(output):
            yield output


def resampled(blocks: Iterable[Block], rate: float, new_rate: float) -> Iterator[Block]:
    if rate == new_rate:
        return iter(blocks)
    return filter(len, chain.from_iterable(map(_Resampler(new_rate / rate).take, chain(blocks, [Outage(0)]))))
