"""Finds the sample rate and the gaps from a column of timestamps.

Timestamps may be coarser than the samples, or come in bursts. So a gap is detected as a lasting increase in their lag
behind a uniform clock, and not as one long step.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Doubles

_UNITS = {
    1e-9: r"ns|nano",
    1e-6: r"us|µs|μs|micro|mikro",
    1e-3: r"ms|msec|milli|mili",
    1.0: r"s|sec|secs|seconds?|sek|sekunden|seg|segundos|secondes",
}
# Longer than any burst of samples that share a stamp.
_WINDOW_S = 1.5
# A longer jump is a clock being set, not a gap.
MAX_GAP_S = 30 * 86400
# A sentinel in place of a number of lost samples, for a discontinuity of unknown length.
BREAK = -1
# Rows, or the number of samples lost between rows.
Piece = Doubles | int


@dataclass
class Repairs:
    """What was done to the rows to make a uniformly sampled signal."""

    overlapping: int = 0
    unplaced: int = 0
    bridged: int = 0
    resampled: bool = False

    def messages(self) -> Iterator[str]:
        if self.resampled:
            yield "the rows are unevenly spaced in time, so the signal was resampled by its time column"
        if self.overlapping:
            yield f"rows that overlap earlier ones in time were dropped: {self.overlapping:,}"
        if self.unplaced:
            yield f"rows whose time is missing or out of order were dropped: {self.unplaced:,}"
        if self.bridged:
            yield f"samples missing from short stalls in the time column were interpolated: {self.bridged:,}"


def unit_in_name(name: str) -> float | None:
    """Seconds for each unit of a column called, say, "time_ms" or "timestamp [ns]"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    for unit, pattern in _UNITS.items():
        if re.search(rf"(^|[\W_])({pattern})($|[\W_]|s$|s[ei][ck])", words):
            return unit
    return None


def unit_by_step(step: float) -> float | None:
    """The supported rates span less than a factor of 1,000, so at most one unit fits."""
    return next((u for u in _UNITS if 0.98 / MAX_RATE_HZ <= step * u <= 1.02 / MIN_RATE_HZ), None)


def _jumps(stamps: Doubles, step: float, window: int, first: int, last: int) -> Iterator[tuple[int, int]]:
    """For each row from `first` to `last` that follows a loss, its index and the samples lost."""
    late = stamps / step - np.arange(len(stamps))
    changes = np.diff(late, prepend=late[0])
    for i in (first + np.flatnonzero(abs(changes[first:last] + 0.25) > 1)).tolist():
        before, after = late[max(i - window, 0) : i], late[i : i + window]
        if changes[i] > 0 and after.min() - before.max() > 0.5:
            yield i, max(1, round(min(changes[i], after.min() - before.min(), after.max() - before.max())))
        elif changes[i] < -2 and before.min() - after.max() > 2:
            yield i, BREAK


def mean_step(stamps: Doubles, *, lumps: bool = False) -> float | None:
    """The mean step between rows, leaving out jumps. None if the stamps do not advance.

    `lumps` says that rows were stamped as they arrived, so that a long step is no sign of lost rows.
    """
    stamps = stamps[np.isfinite(stamps)]
    moved = np.flatnonzero(np.diff(stamps)) + 1
    if len(moved) < 3:
        return None
    stride = max(1, min(round(256 * len(moved) / len(stamps)), len(moved) // 8))
    a, b = moved[:-stride], moved[stride:]
    rough = float(np.median((stamps[b] - stamps[a]) / (b - a)))
    if not 0 < rough < np.inf:
        return None
    stamps = stamps[moved[0] : moved[-1] + 1]
    steps, even = np.diff(stamps), np.ones(len(stamps) - 1, bool)
    # Where nearly all steps are equal, a double step is a lost row. That does not hold for steps of exactly one unit,
    # such as a millisecond, which may just be the clock's resolution.
    usual = float(np.median(steps))
    if not lumps and usual > 0 and abs(np.log10(usual) - 3 * round(np.log10(usual) / 3)) > 0.01:
        multiples = steps / usual
        single = abs(multiples - 1) < 0.01
        if single.mean() > 0.9 and np.mean(abs(multiples - multiples.round()) < 0.05) > 0.999:
            return float(steps[single].mean())
    for i, _ in _jumps(stamps, rough, 512, 1, len(stamps)):
        even[i - 1] = False
    step = float(steps[even].mean()) if even.any() else rough
    return step if abs(step / rough - 1) < 0.05 else rough


def _without_repeats(rows: Doubles, first: int, step: float) -> Doubles:
    """Drop stretches of rows that were written twice, stamps and all."""
    keep = np.ones(len(rows), bool)
    for i in (np.flatnonzero(np.diff(rows[:, 0]) <= 0) + 1).tolist():
        if i >= first and len(same := np.flatnonzero(rows[max(i - 2048, 0) : i, 0][::-1] == rows[i, 0])):
            count = min(same[0] + 1, len(rows) - i)
            # With a coarse clock two rows may be equal by chance, so one repeated row counts only if the clock then
            # advances by one step.
            ticks_on = i + count == len(rows) or 0 < rows[i + count, 0] - rows[i - 1, 0] < 1.5 * step
            if (ticks_on or count > 1) and np.array_equal(
                rows[i : i + count], rows[i - same[0] - 1 :][:count], equal_nan=True
            ):
                keep[i : i + count] = False
    return rows if keep.all() else rows[keep]


def _filled(stamps: Doubles, step: float) -> None:
    """Fill in missing timestamps, in place, by extrapolating from the last one before them."""
    known, index = np.isfinite(stamps), np.arange(len(stamps))
    if not known.all():
        source = np.maximum.accumulate(np.where(known, index, known.argmax()))
        stamps[:] = np.nan_to_num(stamps[source]) + (index - source) * step


def split_at_gaps(chunks: Iterable[Doubles], step: float, rate: float, repairs: Repairs) -> Iterator[Piece]:
    """Rows, whose first column is the stamp; and between them the number of samples lost, or BREAK."""
    window = round(_WINDOW_S * rate)
    rows, done, fine = None, 0, None
    for chunk in chain(chunks, [None]):
        if chunk is not None:
            rows = chunk if rows is None else np.concatenate([rows, chunk])
        if rows is None or not len(rows):
            continue
        _filled(rows[:, 0], step)
        if fine is None:
            fine = np.count_nonzero(np.diff(rows[:, 0]) <= 0) < 0.2 * len(rows)
        if fine:
            count, rows = len(rows), _without_repeats(rows, max(done, 1), step)
            repairs.overlapping += count - len(rows)
        ready = len(rows) if chunk is None else max(done, len(rows) - window)
        for i, lost in _jumps(rows[:, 0] - rows[0, 0], step, window, max(done, 1), ready):
            yield rows[done:i]
            yield lost if lost < MAX_GAP_S * rate else BREAK
            done = i
        yield rows[done:ready]
        kept = max(0, ready - window)
        rows, done = rows[kept:], ready - kept
