"""Augmentation that time-warps a record, to simulate rhythms that the training patients lack.

Each rhythm of S beats has a similar one of normal beats as a hard negative, so that the network cannot infer an S from
a long pause or a fast rate alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np

from ecg_train.data.records import AAMI, Record

_EPISODE_BEATS = 300
# From the start of the P wave to the R peak, and half of a QRS.
_P_START_S, _QRS_S = 0.26, 0.06
_STEADY_RR_S = (0.58, 1.1)
# For each beat, what its interval is multiplied by, and whether it becomes an S.
_Plan = Iterator[tuple[float, bool]]


def _slow_sinus(random: np.random.Generator, rr_s: float) -> _Plan:
    """Runs of atrial beats that outnumber the sinus beats, and are premature only relative to a slow sinus rate."""
    stretch, longest_run = random.uniform(1.7, 2.9), random.integers(2, 12)
    while True:
        for _ in range(random.geometric(0.65)):
            yield stretch * random.uniform(0.85, 1.2), False
        yield from repeat((1.0, True), int(random.integers(1, longest_run + 1)))


def _block(random: np.random.Generator, rr_s: float) -> _Plan:
    """Heart block: an occasional dropped beat, or a stretch of 2:1 block."""
    while True:
        yield from repeat((1.0, False), int(random.integers(8, 40)))
        yield from repeat((2.0, False), int(random.choice((1, 1, 1, 20))))


def _paroxysms(random: np.random.Generator, rr_s: float) -> _Plan:
    """Paroxysmal atrial tachycardia, with an abrupt onset and end."""
    squeeze = min(random.uniform(0.33, 0.5) / rr_s, 0.68)
    while True:
        yield from repeat((squeeze, True), int(random.choice((4, 10, 40, 250))))
        yield from repeat((1.0, False), int(random.integers(20, 80)))


def _exercise(random: np.random.Generator, rr_s: float) -> _Plan:
    """Sinus tachycardia, with a gradual onset and end."""
    squeeze, ramp = random.uniform(0.33, 0.5) / rr_s, random.integers(25, 100)
    for k in range(_EPISODE_BEATS):
        yield squeeze ** min(k / ramp, 1, (_EPISODE_BEATS - k) / ramp), False


def _breathing(random: np.random.Generator, rr_s: float) -> _Plan:
    """Respiratory sinus arrhythmia: the rate slows with each exhalation, and the P wave is unchanged."""
    depth, breath_s, phase = random.uniform(0.15, 0.7), random.uniform(3.5, 8), 0.0
    while True:
        stretch = 1 + depth * random.uniform(0.7, 1) * np.sin(phase) ** 4
        phase += np.pi * stretch * rr_s / breath_s * random.uniform(0.7, 1.3)
        yield stretch, False


def retimed(record: Record, random: np.random.Generator) -> Record:
    """Insert episodes of the rhythms above. Only stretches of steady normal beats are changed."""
    leads, rate, beats = np.nan_to_num(record.leads), record.rate, record.beats
    symbols, rr = record.symbols.copy(), np.diff(beats, prepend=0)
    steady = (rr > _STEADY_RR_S[0] * rate) & (rr < _STEADY_RR_S[1] * rate) & (abs(rr / np.roll(rr, 1) - 1) < 0.12)
    normal = np.array([AAMI[symbol] == "N" for symbol in symbols])
    qrs, p_starts = int(_QRS_S * rate), beats - np.minimum(_P_START_S * rate, 0.36 * rr).astype(int)
    # How long each sample lasts in the new record.
    lengths, added = np.ones(leads.shape[1]), np.zeros(leads.shape[1], bool)
    for first in range(100, 0 if record.flutter else len(beats) - _EPISODE_BEATS, _EPISODE_BEATS + 100):
        episode = range(first, first + _EPISODE_BEATS)
        if (steady & normal)[episode].mean() < 0.85 or random.random() < 0.3:
            continue
        rhythm = (_slow_sinus, _block, _paroxysms, _exercise, _breathing)[random.integers(5)]
        p_gain = random.uniform(-1, 0.6)  # an ectopic focus gives a different P wave
        for k, (stretch, atrial) in zip(episode, rhythm(random, np.median(rr[episode]) / rate), strict=False):
            if rr[k] < 6 * qrs:
                continue
            if atrial and normal[k]:
                symbols[k] = "A"
                wave = leads[:, p_starts[k] : beats[k] - qrs]
                wave -= (1 - p_gain) * (wave - np.linspace(wave[:, 0], wave[:, -1], wave.shape[1], axis=1))
            if stretch < 1:
                lengths[beats[k - 1] + qrs : beats[k] - qrs] = max(stretch * rr[k] - 2 * qrs, 2 * qrs) / (
                    rr[k] - 2 * qrs
                )
            elif stretch > 1 and steady[k]:
                lengths[p_starts[k]] += (stretch - 1) * rr[k]
                added[p_starts[k]] = True
    times = np.cumsum(lengths)
    source = np.interp(np.arange(times[-1]), times, np.arange(len(times)))
    warped = np.array([np.interp(source, np.arange(len(times)), lead) for lead in leads], np.float32)
    # "Hiss" is the record's own high-frequency noise. Add it to the inserted stretches, which would be too smooth.
    hiss = np.median(abs(np.diff(leads, 2)), axis=1, keepdims=True) / 2
    warped += hiss * random.normal(size=warped.shape) * added[np.ceil(source).astype(int)]
    return replace(
        record, leads=warped, beats=np.round(times.take(beats, mode="clip")).astype(np.int64), symbols=symbols
    )
