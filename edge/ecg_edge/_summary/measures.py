"""Describes a stretch of a recording for the screen: its intervals, its labels, its usual beat, and what lies between.

Nothing here depends on the signal's unit or polarity, or on how long the stretch is.
"""

import numpy as np
from numpy.typing import NDArray

from ecg_edge._items import NORMAL, SUPRAVENTRICULAR
from ecg_edge._signal.blocks import Doubles
from ecg_edge._summary.beats import Beats

FEWEST_BEATS = 4
# The stretch is measured at this rate. Lengths that end in _POINTS count its samples.
_RATE_HZ = 100
_BASELINE_POINTS = 121
# The usual beat reaches from before a long PR interval to the end of a long QT.
_BEFORE_POINTS, _AFTER_POINTS, _QRS_POINTS = 40, 56, 7
_OFFSETS = np.arange(-_BEFORE_POINTS, _AFTER_POINTS)
_IS_QRS = abs(_OFFSETS) <= _QRS_POINTS
# Flutter waves come 190 to 400 times a minute, and P waves 45 to 150 times.
_FLUTTER_LAGS, _SINUS_LAGS = slice(15, 32), slice(40, 134)
_TINY = 1e-9


def _at_100_hz(signal: NDArray[np.floating], rate: float) -> Doubles:
    """Averaged down, with no hum or baseline wander. Missing samples are bridged by a straight line."""
    places, known = np.arange(len(signal) + 1), np.isfinite(signal)
    whole = signal if known.all() else np.interp(places[:-1], places[:-1][known], signal[known])
    sums = np.append(0, np.cumsum(whole - whole[0], dtype=float))
    edges = np.arange(0, len(signal), rate / _RATE_HZ)
    smooth = np.convolve(np.diff(np.interp(edges, places, sums)), (1, 2, 1), "same")
    sums = np.cumsum(np.pad(smooth, (_BASELINE_POINTS // 2 + 1, _BASELINE_POINTS // 2), "reflect"))
    level: Doubles = smooth - (sums[_BASELINE_POINTS:] - sums[:-_BASELINE_POINTS]) / _BASELINE_POINTS
    return level


def _ranked(values: NDArray[np.floating], *shares: float) -> Doubles:
    """Quantiles, several times faster than NumPy's for so few values."""
    ordered = np.sort(values).astype(float)
    return ordered[[round(share * (len(ordered) - 1)) for share in shares]]


def _rhythm(beats: Beats, seconds: float) -> list[float]:
    intervals = np.log(np.diff(beats.times) + 0.01)
    shortest, low, middle, high, longest = _ranked(intervals, 0, 0.15, 0.5, 0.85, 1)
    changes = np.diff(intervals)
    sizes, bends = abs(changes), abs(np.diff(changes))
    alike = np.mean(abs(intervals[:, None] - intervals) < 0.04)
    mean_bpm = 60 / np.exp(intervals).mean()
    return [
        middle, np.log(mean_bpm), np.tanh((mean_bpm - 100) / 4), np.tanh((mean_bpm - 50) / 3),
        *np.log(np.array([middle - shortest, middle - low, high - middle, longest - middle]) + 0.02),
        *np.log(_ranked(sizes, 0.25, 0.5, 0.8, 1) + 0.01), np.log(0.02 - min(changes.min(), 0)),
        np.log((bends.mean() + 0.01) / (sizes.mean() + 0.01)), float(np.mean(sizes > 0.12)), float(alike),
        np.isnan(beats.rr[1:]).mean(), min(1, len(beats) * np.exp(middle) / seconds),
    ]  # fmt: skip


def _labels(beats: Beats) -> list[float]:
    measures = [np.log(1.01 - beats.confidences.mean()), np.log(1.01 - beats.confidences.min())]
    for labels in (SUPRAVENTRICULAR, ("V", "F"), ("Q",)):
        own = beats.confidences[beats.are(labels)]
        measures += [np.sqrt(len(own) / len(beats)), own.max(initial=0)]
    return measures


def _shape(usual: Doubles) -> list[float]:
    """`usual` has a QRS that is upright and 1 high."""
    steepness = np.diff(usual)[abs(_OFFSETS[1:]) <= 2 * _QRS_POINTS] ** 2
    passed = np.cumsum(steepness) / (steepness.sum() + _TINY)
    widths = np.diff(np.interp((0.01, 0.1, 0.9, 0.99), passed, np.arange(len(passed))))
    # Compressed, so that the P wave counts for about as much as the QRS.
    outline = np.arcsinh(12 * (usual[::2] + usual[1::2]) / 2)
    return [*np.log(widths + 0.5), np.log(widths.sum()), np.log(steepness.sum() + 0.01), *outline]


def _likeness(waves: Doubles, usual: Doubles) -> list[float]:
    """How well the QRS repeats, and the waves before and after it."""
    measures: list[float] = []
    for part in (_IS_QRS, (_OFFSETS > -28) & (_OFFSETS < -_QRS_POINTS), _OFFSETS > _QRS_POINTS):
        slopes, usual_slopes = np.diff(waves[:, part]), np.diff(usual[part])
        own, usual_size = np.sqrt((slopes**2).sum(axis=1)), np.sqrt(usual_slopes @ usual_slopes)
        cosines = slopes @ usual_slopes / (own * usual_size + _TINY)
        measures += [*np.log(1.01 - _ranked(cosines, 0, 0.2, 0.5)), *np.log(_ranked(own, 0.5, 0.9) + 0.005)]
        measures.append(float(np.log(usual_size + 0.005)))
    return measures


def _periodicity(signal: Doubles, is_between: NDArray[np.bool_]) -> list[float]:
    """The size of the slopes between the QRS complexes, and how they repeat at the rates of flutter and of P waves."""
    slopes = (signal[3:] - signal[:-3]) * is_between[2:-1]
    sizes = _ranked(abs(slopes[is_between[2:-1]]) if is_between[2:-1].any() else slopes, 0.25, 0.5, 0.9, 0.99)
    slopes = slopes.clip(-sizes[2], sizes[2])
    size = 1 << (len(slopes) + _SINUS_LAGS.stop).bit_length()
    echoes = np.fft.irfft(abs(np.fft.rfft(slopes, size)) ** 2)[: _SINUS_LAGS.stop]
    echoes /= echoes[0] + _TINY
    cycle = _FLUTTER_LAGS.start + int(echoes[_FLUTTER_LAGS].argmax())
    flutter = echoes[[cycle // 2, cycle, 3 * cycle // 2, 2 * cycle, 3 * cycle]]
    return [*np.log(sizes + 0.002), *echoes[[2, 4, 7]], *flutter, cycle / _RATE_HZ, echoes[_SINUS_LAGS].max()]


def measure(signal: NDArray[np.floating], rate: float, start_s: float, beats: Beats, lost_s: float) -> Doubles:
    """`beats` are at least FEWEST_BEATS. `lost_s` is how much of the stretch the signal events cover."""
    trace, seconds = _at_100_hz(signal, rate), len(signal) / rate
    points, places = np.arange(len(trace)), (beats.times + beats.offsets - start_s) * _RATE_HZ
    waves = np.interp(places[:, None] + _OFFSETS, points, trace)
    waves -= waves[:, ~_IS_QRS].mean(axis=1, keepdims=True)
    is_normal = beats.are(NORMAL)
    typical = np.sort(waves[is_normal] if is_normal.sum() >= FEWEST_BEATS else waves, axis=0)
    usual = typical[len(typical) // 4 : len(typical) - len(typical) // 4].mean(axis=0)
    top, bottom = usual[_IS_QRS].max(), usual[_IS_QRS].min()
    gain = (1 if top > -bottom else -1) / (top - bottom + _TINY * abs(trace).max() + _TINY**4)
    trace, waves, usual = gain * trace, gain * waves, gain * usual

    # What is left without the usual beat. A point belongs to the last beat until the next one's P wave is due.
    handovers = np.maximum(places[1:] - _BEFORE_POINTS, (places[1:] + 2 * places[:-1]) / 3 + _QRS_POINTS)
    since = points - places[np.searchsorted(np.sort(handovers), points)]
    rest = trace - np.interp(since, _OFFSETS, usual * np.hanning(len(usual)) ** 0.25, left=0, right=0)
    is_between = abs(since) > _QRS_POINTS + 2
    measures = [
        lost_s / seconds, *_rhythm(beats, seconds), *_labels(beats), *_likeness(waves, usual),
        *_periodicity(trace, is_between), *_periodicity(rest, is_between), *_shape(usual),
    ]  # fmt: skip
    return np.array(measures)
