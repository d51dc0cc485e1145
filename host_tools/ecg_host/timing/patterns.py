"""Measures, from the first rows, how a column of stamps advances."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import Doubles
from ecg_host.timing.evenness import pauses_lose_nothing
from ecg_host.timing.gaps import LONG_STEP, GapFinder, Pattern
from ecg_host.timing.stamps import filled

Indices = NDArray[np.intp]

# The rate is not known yet, so a window is a number of rows: a second or two at the usual rates.
_WINDOW, _STRIDE = 400, 256
# Fractions: nearly all, a good many, and very few.
_MOST, _MANY, _FEW = 0.9, 0.15, 0.02
# As multiples of the usual time between stamps: a tick that catches up after a delay, and one that spans a loss.
_SHORT_TICK, _LONG_TICK = 0.55, 1.5
# The range of a burst's delay, as a multiple of the median change in it.
_JITTER_RANGE = 3.5
_ROUNDS, _LARGEST_CORRECTION, _SETTLED = 12, 0.2, 1e-4
_EXACT = 0.01
_LOSSY = 0.8


def advances(values: Doubles) -> bool:
    """Whether a column is a counter or a time: it rises, but for a rare wrap or reset."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises >= 3 and falls <= 0.08 * rises)


def _runs_on(signals: Doubles, resumed: Indices) -> bool:
    return bool(signals.size) and all(pauses_lose_nothing(signal, resumed) for signal in signals.T)


def _mean_step(stamps: Doubles, ticks: Indices) -> float:
    """The median of the means over strides of many rows, so that a few long gaps do not count."""
    stride = max(1, min(round(_STRIDE * len(ticks) / len(stamps)), len(ticks) // 8))
    first, last = ticks[:-stride], ticks[stride:]
    return float(np.median((stamps[last] - stamps[first]) / (last - first)))


def _rough_step(stamps: Doubles, ticks: Indices, signals: Doubles) -> float:
    """`ticks` are the rows at which the stamp changes."""
    times, counts = np.diff(stamps[ticks]), np.diff(ticks)
    usual = float(np.median(times))
    if usual > 0 and np.mean(times < _SHORT_TICK * usual) < _FEW:
        # Nothing catches up, so a long tick spans a loss, unless it is rounding or the signal runs on across it.
        resolution = 1000.0 ** np.floor(np.log10(usual) / 3 + _EXACT)
        long = times >= max(_LONG_TICK * usual, usual + _LONG_TICK * resolution)
        long &= counts < _LONG_TICK * np.median(counts)
        if not _runs_on(signals, ticks[1:][long]):
            single = ~long & (times > 0)
            return float(times[single].sum() / counts[single].sum())
    mean = _mean_step(stamps, ticks)
    # Where many packets are lost, every stride spans a loss, but most single ticks do not.
    typical = float(np.median(times / counts))
    is_lossy = np.median(counts) > 1 and _LOSSY * mean < typical < mean
    return typical if is_lossy else mean


def _with_bursts(stamps: Doubles, pattern: Pattern) -> Pattern:
    late = (stamps - stamps[0]) / pattern.step - np.arange(len(stamps))
    changes = np.diff(late)
    ends = np.flatnonzero(changes > LONG_STEP)
    if len(ends) < 2 or np.mean(changes < -LONG_STEP / 2) < _MANY:
        return replace(pattern, burst=1, jitter=0)
    # A loss only ever raises the lateness, so its falls show the jitter alone.
    falls = -np.diff(late[ends])
    jitters = np.mean(falls > 0.25) > _MANY
    jitter = _JITTER_RANGE * float(np.median(falls[falls > 0])) if jitters else 0
    return replace(pattern, burst=len(stamps) / len(ends), jitter=jitter)


def _slope(stamps: Doubles, ticks: Indices, stretches: Indices) -> tuple[float, Doubles]:
    """A least-squares line through the ticks, with an offset of its own for each stretch; and the residuals."""
    sizes = np.maximum(np.bincount(stretches), 1)
    times = stamps[ticks] - stamps[0]
    x = ticks - (np.bincount(stretches, ticks) / sizes)[stretches]
    y = times - (np.bincount(stretches, times) / sizes)[stretches]
    slope = float(x @ y / (x @ x)) if x.any() else 0.0
    return slope, y - slope * x


def _resumptions(stamps: Doubles, pattern: Pattern) -> Indices:
    """The rows that follow a loss."""
    starts, row = [], 0
    for piece in GapFinder(pattern, _WINDOW).take(stamps[:, None], final=True):
        if isinstance(piece, int):
            starts.append(row)
        else:
            row += len(piece)
    return np.array(starts, np.intp)


def _fitted_step(stamps: Doubles, ticks: Indices, starts: Indices, pattern: Pattern) -> float:
    """The step within the stretches between losses, without the stamps that lie far from the rest."""
    stretches = np.searchsorted(starts, ticks, "right")
    # Strays are found with the rough step, which they cannot have pulled aside.
    late = (stamps[ticks] - stamps[0]) / pattern.step - ticks
    changes = abs(np.diff(late, prepend=late[0]))
    sound = changes <= max(1, 10 * np.median(changes))
    step, residuals = _slope(stamps, ticks[sound], stretches[sound])
    near = abs(residuals - np.median(residuals)) <= 5 * np.median(abs(residuals - np.median(residuals))) + step
    step, _ = _slope(stamps, ticks[sound][near], stretches[sound][near])
    return step if abs(step / pattern.step - 1) < _LARGEST_CORRECTION else pattern.step


def _packet_size(stamps: Doubles, ticks: Indices) -> int:
    counts = np.diff(ticks)
    size = int(np.median(counts))
    if np.mean(counts == size) > _MOST:
        return size
    # A sensor that stamps only the first row of packets of any size: the other rows are spread evenly after it.
    steps = np.diff(stamps[ticks]) / counts
    is_steady = np.mean(abs(steps - np.median(steps)) < _EXACT * np.median(steps)) > _MOST
    return 1 if is_steady and np.isnan(stamps).mean() > _MANY else 0


def find_pattern(stamps: Doubles, signals: Doubles) -> Pattern | None:
    """None if the stamps do not advance. `signals` are the columns that may be the ECG."""
    known = np.flatnonzero(np.isfinite(stamps))
    ticks = known[1:][np.diff(stamps[known]) != 0]
    if len(ticks) < 3:
        return None
    with np.errstate(all="ignore"):  # stamps may be any numbers at all
        pattern = Pattern(_rough_step(stamps, ticks, signals), _packet_size(stamps, ticks))
        if not 0 < pattern.step < np.inf:
            return None
        whole = filled(stamps, pattern)
        for _ in range(_ROUNDS):  # each finds losses that a rougher step hid
            pattern, before = _with_bursts(whole, pattern), pattern.step
            starts = _resumptions(whole, pattern)
            pattern = replace(pattern, step=_fitted_step(whole, ticks, starts, pattern))
            if abs(pattern.step / before - 1) < _SETTLED:
                break
        # Too short a step finds losses everywhere, and they seem to bear it out. Only the signal can gainsay them.
        mean = _mean_step(stamps, ticks)
        if pattern.burst > 1 and pattern.step < (1 - _FEW) * mean and _runs_on(signals, starts):
            pattern = _with_bursts(whole, replace(pattern, step=mean))
    return pattern
