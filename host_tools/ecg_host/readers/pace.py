"""Tells what stamps are: an even clock, the times at which rows arrived, or uneven sampling times.

Rows have the stamp in their first column and the signal in their second. `step` is the usual step.
"""

import numpy as np

from ecg_edge.toolkit import Doubles

# These are in usual steps. A shorter step is inside a lump of rows, and a longer one is a stall.
_LUMPED, _STALLED = 0.15, 2.5
# A step this near a whole number of steps spans lost rows.
_WHOLE = 0.01
# A step this many times the median is a pause. It takes this many pauses to judge them.
_PAUSE, _FEWEST_PAUSES = 1.75, 10
# Pauses that take less of the time than this cannot pass for a change of pace.
_PAUSED_SHARE = 0.02
# Over a real pause, the signal moves at least this many times as far as over other steps.
_LEAP = 1.3
# The share of a window's steps that makes them the rule, and the share that may be faulty.
_MANY, _FEW = 0.2, 0.02
_WINDOW_S = 2.0
# An even clock may stray this far in a window: steps for its rounding, and a share for its drift.
_SLACK_STEPS, _SLACK_SHARE = 1.5, 0.005
# Neighbouring steps that differ by this much are jitter.
_JITTER = 0.1
# Jitter is real if heeding it leaves no more than this share of the signal's roughness.
_SMOOTHER = 0.8


def are_arrivals(rows: Doubles, step: float) -> bool:
    """Whether rows were stamped in lumps: at nearly one time, or with pauses that the signal does not show."""
    with np.errstate(invalid="ignore"):
        steps, moves = np.diff(rows[:, 0]) / step, abs(np.diff(rows[:, 1]))
    known = np.isfinite(steps) & np.isfinite(moves)
    steps, moves = steps[known], moves[known]
    if not len(steps):
        return False
    if np.mean(steps < _LUMPED) > _MANY:
        return True
    median = np.median(steps)
    long = steps > _PAUSE * median
    pauses = long & ~np.roll(long, 1)
    if pauses.sum() < _FEWEST_PAUSES or steps[pauses].sum() < _PAUSED_SHARE * len(steps):
        return False
    return bool(moves[pauses].mean() <= _LEAP * moves[~long].mean())


def jitter_is_real(rows: Doubles, step: float) -> bool:
    """Whether samples lie nearer the line between their neighbours by their stamps than by their order."""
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
    """For each window (a row of `steps`), the steps by which it fell behind an even clock.

    Lost rows and single stalls do not count, and a window with lumps in it gives 0.
    """
    whole = steps.round()
    orderly = steps > _LUMPED
    skips = (steps > _STALLED) | ((whole == 2) & (abs(steps - 2) < _WHOLE))
    skips &= skips.mean(1, keepdims=True) < _MANY  # or else they are the pace
    behind = np.where(orderly, steps - np.where(skips, whole, 1), 0)
    return np.where(orderly.mean(1) >= 1 - _FEW, behind.sum(1), 0)


class PaceWatch:
    """Follows rows, to notice when they stop keeping to an even clock."""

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
        # Rows that catch up after a delay gain time too, so a gain must last for two windows.
        slower = (drift > 2).any() or ((drift[1:] > 1) & (drift[:-1] > 1)).any()
        faster = ((drift[1:] < -1) & (drift[:-1] < -1)).any()
        return bool(slower or faster) or jitter_is_real(rows, self._step)
