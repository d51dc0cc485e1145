"""Resamples rows onto a uniform grid, by their timestamps.

Rows have the timestamp in their first column, the signal in their second, and then any lead-off flags.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.timing.evenness import PaceWatch
from ecg_host.timing.gaps import BREAK, MAX_GAP_S, Piece, Repairs, split_at_gaps

# Stalls up to this long are linearly interpolated. A longer one can hide enough of a QRS to change its label.
MAX_STALL_S = 0.045
# At low rates, a stall is allowed this many steps.
_MAX_STALL_STEPS = 3
# A larger backward jump means that the clock restarted, and not that rows overlap.
_MAX_OVERLAP_S = 5.0


def _longest_stall(rate: float) -> float:
    """The longest stall that is interpolated, in samples."""
    return max(MAX_STALL_S * rate, _MAX_STALL_STEPS)


def bridge_stalls(pieces: Iterable[Piece], rate: float, repairs: Repairs) -> Iterator[Piece]:
    """Linearly interpolate across each short loss between uniformly sampled rows."""
    last, lost = None, 0
    for piece in pieces:
        if isinstance(piece, int):
            if last is not None and 0 < piece < _longest_stall(rate):
                lost = piece
            else:
                yield piece
            last = last if lost else None
        elif len(piece):
            if lost and last is not None and np.isfinite([last, piece[0]]).all():
                repairs.bridged += lost
                yield np.linspace(last, piece[0], lost + 2)[1:-1]
            elif lost:
                yield lost
            last, lost = piece[-1], 0
            yield piece


def _without_strays(chunks: Iterable[Doubles], repairs: Repairs) -> Iterator[Doubles]:
    """Drop rows with no stamp, and each lone stamp that is not between those of its neighbours."""
    held = None  # the last row checked, and the row still waiting for its successor
    for chunk in chunks:
        stamped = np.isfinite(chunk[:, 0])
        repairs.unplaced += int(np.count_nonzero(np.isfinite(chunk[~stamped, 1])))
        if not stamped.any():
            continue
        rows = chunk[stamped]
        rows = np.concatenate([rows[:1] if held is None else held, rows])
        before, stamps, after = rows[:-2, 0], rows[1:-1, 0], rows[2:, 0]
        stray = (before < after) & ((stamps < before) | (stamps > after))
        repairs.unplaced += int(np.count_nonzero(stray))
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

    def __init__(self, step: float, rate: float, repairs: Repairs) -> None:
        self._step, self._rate, self._repairs = step, rate, repairs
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
        self._repairs.overlapping += len(rows) - int(np.count_nonzero(new))
        rows = rows[new]
        self._last = rows[-1:]
        times = (rows[:, 0] - self._origin) / self._step
        gaps = np.flatnonzero(np.diff(times) > _longest_stall(self._rate)) + 1
        for start, end in pairwise([0, *gaps.tolist(), len(rows)]):
            first = max(self._next, math.ceil(times[start]))
            if first > self._next:
                yield first - self._next
            self._next = max(first, math.floor(times[end - 1]) + 1)
            yield _sampled(rows[start:end], times[start:end], np.arange(first, self._next, dtype=np.float64))


def on_even_grid(chunks: Iterable[Doubles], step: float, rate: float, repairs: Repairs) -> Iterator[Piece]:
    """Pass rows through while their timestamps are uniform. From the first non-uniform chunk on, resample them."""
    remaining, watch = iter(chunks), PaceWatch(step, rate)
    uneven: list[Doubles] = []

    def while_even() -> Iterator[Doubles]:
        for chunk in remaining:
            if watch.is_uneven(chunk):
                uneven.append(chunk)
                return
            yield chunk

    # The last even row is held back to start the grid, so that no time is lost between the two parts.
    held: list[Doubles] = []
    for piece in bridge_stalls(split_at_gaps(while_even(), step, rate, repairs), rate, repairs):
        yield from held
        if isinstance(piece, int):
            held = []
            yield piece
        else:
            held = [piece[-1:]]
            yield piece[:-1]
    if not uneven:
        yield from held
        return
    repairs.resampled = True
    grid = Grid(step, rate, repairs)
    for rows in _without_strays(chain(held, uneven, remaining), repairs):
        yield from grid.take(rows)
