"""Makes a resting recording look as if its wearer walked or ran."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_train.data.augmentation.augment import NOISE_RATE
from ecg_train.data.records import Record

_STEPS_PER_S = (1.6, 3.0)
# As the heart rate rises, the QRS keeps its length, the P and T waves shorten a little, and the TP segment shrinks.
_QRS_S, _P_START_S, _T_END_S = 0.06, 0.2, 0.36
_SHORTEST_REST = 0.02


def quickened(record: Record, bpm: float) -> Record:
    rate, beats = record.rate, record.beats
    intervals = np.diff(beats) / rate
    # Respiratory sinus arrhythmia is weaker at a high heart rate.
    usual = np.median(intervals)
    wanted = 60 / bpm * np.where(abs(intervals / usual - 1) < 0.25, (intervals / usual) ** 0.3, intervals / usual)
    lengths = np.ones(record.leads.shape[1])
    for beat, following, interval, goal in zip(beats, beats[1:], intervals, wanted, strict=False):
        rest, waves = interval - _T_END_S - _P_START_S, _T_END_S + _P_START_S - 2 * _QRS_S
        if rest <= 0 or goal >= interval:
            continue
        squeeze = np.clip((goal - 2 * _QRS_S) / waves * 0.95, 0.3, 1)
        lengths[beat + round(_QRS_S * rate) : following - round(_QRS_S * rate)] = squeeze
        left = max((goal - 2 * _QRS_S - squeeze * waves) / rest, _SHORTEST_REST)
        lengths[beat + round(_T_END_S * rate) : following - round(_P_START_S * rate)] = left
    times = np.cumsum(lengths)
    signal = np.interp(np.arange(times[-1]), times, record.leads[0])
    return replace(record, leads=signal[None], beats=np.round(times[beats]).astype(np.int64))


def footfalls(length: int, rate: float, sources: Sequence[Doubles], random: np.random.Generator) -> Doubles:
    """Periodic motion artefact: one piece of recorded electrode motion, repeated with jitter at each footstep."""
    step_s, source = 1 / random.uniform(*_STEPS_PER_S), sources[int(random.integers(len(sources)))]
    places = np.arange(round(1.5 * step_s * rate)) * NOISE_RATE / rate
    span = int(places[-1]) + 2

    def piece() -> Doubles:
        recorded = source[random.integers(len(source) - span) :][:span]
        wave = np.interp(places, np.arange(span), recorded)
        wave = (wave - wave.mean()) * np.hanning(len(wave))
        return np.asarray(wave / (np.ptp(wave) + 1e-12))

    jolt, noise, at = piece(), np.zeros(length + len(places)), 0
    while at < length:
        noise[at : at + len(jolt)] += jolt * random.normal(1, 0.2) + 0.4 * piece()
        at += round(step_s * rate * random.normal(1, 0.03))
    return noise[:length]
