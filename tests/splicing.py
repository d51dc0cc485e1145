"""Real hearts, with faults and dangers spliced into them. All signals are in mV, at RATE."""

from functools import cache

import numpy as np
from scipy.signal import resample_poly

from ecg_train.data.records import read_record

RATE = 360
# Records in sinus rhythm, and the beats of each that are all N and clean.
HEARTS = {"mitdb/122": (5, 900), "mitdb/115": (5, 700), "mitdb/101": (500, 900), "mitdb/100": (20, 220)}
# Each danger's record, and the seconds of it to take.
DANGERS = {"af": ("mitdb/201", 20, 170), "vt": ("mitdb/205", 285, 315), "vf": ("vfdb/422", 1400, 1440)}
_BEFORE_P, _BEFORE_QRS, _AFTER_T = 110, 25, 170


def samples(seconds):
    return round(seconds * RATE)


@cache
def _heart(data, name):
    record = read_record(data / name)
    beats = record.beats[slice(*HEARTS[name])]
    signal = record.leads[0, beats[0] - _BEFORE_P : beats[-1] - _BEFORE_P].astype(float)
    signal -= np.linspace(signal[0], signal[-1], len(signal))
    return signal - np.median(signal), beats[:-1] - beats[0] + _BEFORE_P


def sinus(data, name, seconds):
    """Whole beats for about this long, and the sample of each."""
    signal, beats = _heart(data, name)
    rounds = np.arange(samples(seconds) // len(signal) + 2)
    beats = (beats + len(signal) * rounds[:, None]).ravel()
    count = beats.searchsorted(samples(seconds))
    return np.resize(signal, beats[count] - _BEFORE_P), beats[:count]


def hiss(seconds, random, level=0.0):
    return level + random.normal(0, 0.008, samples(seconds))


def without_beats(signal, beats, random):
    """Their P waves stay."""
    signal = signal.copy()
    for beat in beats:
        start, end = beat - _BEFORE_QRS, beat + _AFTER_T
        signal[start:end] = np.linspace(signal[start], signal[end], end - start) + random.normal(0, 0.006, end - start)
    return signal


def with_hum(signal, random):
    hertz, height = random.choice([50, 60]), random.uniform(0.05, 0.6)
    return signal + height * np.sin(2 * np.pi * hertz * np.arange(len(signal)) / RATE + random.uniform(0, 6))


@cache
def _lead(data, name):
    record = read_record(data / name, annotated=False)
    signal = record.leads[0].astype(float)
    return resample_poly(signal - np.median(signal), RATE, round(record.rate))


def motion(data, seconds, random):
    noise = _lead(data, "nstdb/em")
    piece = noise[random.integers(len(noise) // 2, len(noise) - samples(seconds)) :][: samples(seconds)]
    return random.uniform(1, 2) * (piece - np.linspace(piece[0], piece[-1], len(piece))) / noise.std()


def fault(data, random, longest_s):
    """A stretch in which nothing can be seen: a gap, a rail or motion."""
    seconds, kind = random.uniform(0.05, longest_s), random.integers(3)
    return motion(data, seconds, random) if kind == 2 else np.full(samples(seconds + 0.4 * kind), (np.nan, 5.0)[kind])


def danger(data, kind, name, random):
    if kind in DANGERS:
        record, start_s, end_s = DANGERS[kind]
        return _lead(data, record)[samples(start_s) : samples(end_s)]
    signal, beats = sinus(data, name, 70)
    dropped = beats[20:24] if kind == "pause" else beats[10 : -10 : random.integers(3, 7)]
    return without_beats(signal, dropped, random)


def at_rates(data, name, rates_bpm):
    """The heart's own beats, at one of these rates each."""
    signal, beats = sinus(data, name, 2 * len(rates_bpm))
    parts = []
    for beat, following, bpm in zip(beats[1:], beats[2:], rates_bpm, strict=False):
        length = samples(60 / bpm)
        wave = signal[beat - 75 :][: min(length, 215)]
        parts += [wave, np.linspace(wave[-1], signal[following - 75], length - len(wave))]
    joined = np.concatenate(parts)
    return joined + np.random.default_rng(0).normal(0, 0.006, len(joined))
