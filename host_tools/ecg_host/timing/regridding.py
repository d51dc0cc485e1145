"""Resamples rows onto a uniform grid, by their timestamps.

Rows have the timestamp in their first column, the signal in their second, and then any lead-off flags.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.ledger import Account
from ecg_host.timing.gaps import BREAK, MAX_GAP_S, Piece
from ecg_host.timing.stamps import REPEATED

# Stalls up to this long are linearly interpolated. A longer one can hide enough of a QRS to change its label.
MAX_STALL_S = 0.045
# At low rates, a stall is allowed this many steps.
_MAX_STALL_STEPS = 3
# A larger backward jump means that the clock restarted, and not that rows overlap.
_MAX_OVERLAP_S = 5.0


def longest_stall(rate: float) -> float:
    """The longest stall that is interpolated, in samples."""
    return max(MAX_STALL_S * rate, _MAX_STALL_STEPS)


def without_strays(blocks: Iterable[Doubles], account: Account) -> Iterator[Doubles]:
    """Drop each lone stamp that is not between those of its neighbours."""
    held = None  # the last row checked, and the row still waiting for its successor
    for rows in blocks:
        rows = np.concatenate([rows[:1] if held is None else held, rows])
        before, stamps, after = rows[:-2, 0], rows[1:-1, 0], rows[2:, 0]
        stray = (before < after) & ((stamps < before) | (stamps > after))
        account.skip("their time is out of order", np.count_nonzero(stray))
        yield rows[1:-1][~stray]
        held = rows[-2:]
    if held is not None:
        yield held[1:]


def _sampled(rows: Doubles, times: Doubles, grid: Doubles) -> Doubles:
    """The signal is interpolated. Flags, and marks for a missing sample, come from the nearest row."""
    nearest = np.interp(grid, times, np.arange(len(times))).round().astype(np.intp)
    sampled: Doubles = rows.take(nearest, axis=0)
    values = np.interp(grid, times, rows[:, 1])
    sampled[:, 1] = np.where(np.isfinite(values), values, sampled[:, 1])
    return sampled


class Grid:
    """Takes rows in the order of the file, and gives one row for each step."""

    def __init__(self, step: float, rate: float, account: Account) -> None:
        self._step, self._rate, self._account = step, rate, account
        self._last: Doubles | None = None
        self._origin = 0.0
        self._next = 0  # the index of the next grid point to output

    def take(self, chunk: Doubles) -> Iterator[Piece]:
        if not len(chunk):
            return
        previous = chunk[0, 0] if self._last is None else self._last[0, 0]
        seconds = np.diff(chunk[:, 0], prepend=previous) / self._step / self._rate
        resets = np.flatnonzero((seconds < -_MAX_OVERLAP_S) | (seconds > MAX_GAP_S))
        for index, rows in enumerate(np.split(chunk, resets)):
            if index:
                self._last = None
                yield BREAK
            if len(rows):
                yield from self._place(rows)

    def _place(self, rows: Doubles) -> Iterator[Piece]:
        if self._last is None:
            self._origin, self._next = rows[0, 0], 0
        else:
            rows = np.concatenate([self._last, rows])
        new = np.append(True, rows[1:, 0] > np.maximum.accumulate(rows[:-1, 0]))
        self._account.skip(REPEATED, np.count_nonzero(~new))
        self._account.kept += int(np.count_nonzero(new)) - (self._last is not None)
        rows = rows[new]
        self._last = rows[-1:]
        times = (rows[:, 0] - self._origin) / self._step
        gaps = np.flatnonzero(np.diff(times) > longest_stall(self._rate)) + 1
        for start, end in pairwise([0, *gaps.tolist(), len(rows)]):
            first = max(self._next, math.ceil(times[start]))
            if first > self._next:
                yield first - self._next
            self._next = max(first, math.floor(times[end - 1]) + 1)
            yield _sampled(rows[start:end], times[start:end], np.arange(first, self._next, dtype=np.float64))
