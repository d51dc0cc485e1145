"""Classifies timestamps as a uniform clock, arrival times, or non-uniform sampling times.

Rows have the timestamp in their first column and the signal in their second. `step` is the usual time between rows. A
"lump" is a burst of rows that arrived together and were stamped at nearly the same time.
"""

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import Doubles
from ecg_host.timing.gaps import Pattern

# In units of `step`: a shorter step is inside a lump, and a longer one is a stall.
_LUMPED, _STALLED = 0.15, 2.5
# A step this close to a whole multiple of `step` means that rows were lost.
_WHOLE = 0.01
# A step this many times the median is a pause. It takes this many pauses to judge them.
_PAUSE, _FEWEST_PAUSES = 1.75, 10
# Pauses that take up less than this fraction of the time cannot be mistaken for a change of rate.
_PAUSED_SHARE = 0.02
# Across a real pause in sampling, the signal changes at least this many times as much as across other steps.
_LEAP = 1.3
# Fractions of a window's steps: over _MANY a pattern is systematic, and up to _FEW may be faulty.
_MANY, _FEW = 0.2, 0.02
_WINDOW_S = 2.0
# The drift allowed to a uniform clock in one window: some steps for rounding, plus a fraction of the window.
_SLACK_STEPS, _SLACK_SHARE = 1.5, 0.005
# Neighbouring steps that differ by this much are jitter.
_JITTER = 0.1
# Jitter is real if using the timestamps cuts the interpolation error to under this fraction.
_SMOOTHER = 0.8


def pauses_lose_nothing(signal: Doubles, resumed: NDArray[np.intp]) -> bool:
    """Whether the signal runs on, with no jump, into the rows `resumed`, which follow the pauses in the stamps."""
    with np.errstate(invalid="ignore"):
        moves = abs(np.diff(signal))
    across, elsewhere = moves[resumed - 1], np.delete(moves, resumed - 1)
    across, elsewhere = across[np.isfinite(across)], elsewhere[np.isfinite(elsewhere)]
    return len(across) >= _FEWEST_PAUSES and len(elsewhere) > 0 and bool(across.mean() <= _LEAP * elsewhere.mean())


def are_arrivals(rows: Doubles, pattern: Pattern) -> bool:
    """Whether the timestamps are arrival times: they come in bursts, or have pauses with no jump in the signal."""
    steps = np.diff(rows[:, 0]) / pattern.step
    known = steps[np.isfinite(steps)]
    if pattern.packet != 1 and pattern.burst > 1:
        return True
    if not len(known) or np.mean(known < _LUMPED) > _MANY:
        return bool(len(known))
    long = steps > _PAUSE * np.median(known)
    pauses = np.flatnonzero(long & ~np.roll(long, 1))
    return steps[pauses].sum() >= _PAUSED_SHARE * len(steps) and pauses_lose_nothing(rows[:, 1], pauses + 1)


def jitter_is_real(rows: Doubles, step: float) -> bool:
    """Whether the jitter is in the sampling itself: interpolating by timestamp fits better than by row number."""
    steps = np.diff(rows[:, 0]) / step
    before, after = steps[:-1], steps[1:]
    jitters = abs(after - before) > _JITTER
    if np.count_nonzero(jitters) <= _MANY * len(rows):
        return False
    jitters &= (np.minimum(before, after) > _LUMPED) & (np.maximum(before, after) < 2 - _WHOLE)
    known = np.isfinite(rows[:, 1])
    at = np.flatnonzero(jitters & known[:-2] & known[1:-1] & known[2:])
    if len(at) <= _MANY * len(rows):
        return False
    rise, span = rows[at + 1, 1] - rows[at, 1], rows[at + 2, 1] - rows[at, 1]
    by_stamps = rise - span * before[at] / (before[at] + after[at])
    return bool(abs(by_stamps).sum() < _SMOOTHER * abs(rise - span / 2).sum())


def drifts(steps: Doubles) -> Doubles:
    """For each window (a row of `steps`), how many steps it fell behind a uniform clock.

    Lost rows and isolated stalls do not count, and a window with lumps in it gives 0.
    """
    whole = steps.round()
    orderly = steps > _LUMPED
    skips = (steps > _STALLED) | ((whole == 2) & (abs(steps - 2) < _WHOLE))
    skips &= skips.mean(1, keepdims=True) < _MANY  # frequent long steps mean a slower rate
    behind = np.where(orderly, steps - np.where(skips, whole, 1), 0)
    return np.where(orderly.mean(1) >= 1 - _FEW, behind.sum(1), 0)


class PaceWatch:
    """Detects when the timestamps stop following a uniform clock."""

    def __init__(self, step: float, rate: float) -> None:
        self._step, self._window = step, round(_WINDOW_S * rate)
        self._slack = _SLACK_STEPS + _SLACK_SHARE * self._window
        self._waiting = np.zeros((0, 2))
        self._last_drift = 0.0

    def is_uneven(self, chunk: Doubles) -> bool:
        rows = np.concatenate([self._waiting, chunk[:, :2]])
        used = max(0, len(rows) - 1) // self._window * self._window
        self._waiting = rows[used:]
        steps = np.diff(rows[: used + 1, 0]).reshape(-1, self._window) / self._step
        if not used or abs(steps - 1).max() < _SLACK_SHARE:
            self._last_drift *= not used
            return False
        drift = np.append(self._last_drift, drifts(steps)) / self._slack
        self._last_drift = drift[-1] * self._slack
        # Catching up after a delay also looks like a faster clock, so that must last for two windows.
        slower = (drift > 2).any() or ((drift[1:] > 1) & (drift[:-1] > 1)).any()
        faster = ((drift[1:] < -1) & (drift[:-1] < -1)).any()
        return bool(slower or faster) or jitter_is_real(rows, self._step)
