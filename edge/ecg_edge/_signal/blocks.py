"""Signal on its way to a Monitor: arrays of samples, with outages between them."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]
# Linear interpolation across a loss this short leaves enough of any QRS.
BRIDGED_S = 0.025


@dataclass(frozen=True, slots=True)
class Outage:
    """The time of `count` samples with no signal. `kind` is "gap" or "lead_off"."""

    count: int
    kind: str = "gap"

    def __len__(self) -> int:
        return self.count


Block = Doubles | Outage


def runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int, bool]]:
    """The start, end and value of each stretch of equal values."""
    edges = [0, *(np.flatnonzero(mask[1:] != mask[:-1]) + 1).tolist(), len(mask)]
    return ((a, b, bool(mask[a])) for a, b in itertools.pairwise(edges) if b > a)


class Bridge:
    """Interpolates linearly across a few missing (NaN) samples, and turns a longer run into an outage."""

    def __init__(self, rate: float) -> None:
        self._longest = max(2, round(BRIDGED_S * rate))
        self._last: float | None = None
        self._missing = 0

    def take(self, block: Block) -> Iterator[Block]:
        if isinstance(block, Outage):
            yield from self.finish()
            yield block
            return
        for start, end, present in runs(np.isfinite(block)):
            if not present:
                self._missing += end - start
                if self._last is None or self._missing > self._longest:
                    yield from self.finish()
                continue
            if self._missing and self._last is not None:
                yield np.linspace(self._last, block[start], self._missing + 2)[1:-1]
            self._last, self._missing = block[end - 1], 0
            yield block[start:end]

    def take_whole(self, block: Doubles) -> Iterable[Block]:
        """The same as `take`, but quicker, for a block with nothing missing."""
        if self._missing:
            return self.take(block)
        self._last = block[-1]
        return (block,)

    def lose(self, count: int) -> Iterator[Block]:
        return self.take(np.full(count, np.nan) if count <= self._longest else Outage(count))

    def finish(self) -> Iterator[Block]:
        if self._missing:
            yield Outage(self._missing)
        self._last, self._missing = None, 0
