"""Makes a Holter record look as if a cheap board had recorded it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, resample_poly, sosfilt

from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record
from ecg_train.data.splits import NOISE

Doubles = NDArray[np.float64]
NOISE_RATE = 360
BOARD_RATES = (100, 125, 130, 192, 250, 500)
_BURST_S = 20


def pass_band(signal: Doubles, rate: float, random: np.random.Generator) -> Doubles:
    """The AD8232 data sheet's two filters: 0.5 to 40 Hz for monitoring, 7 to 24 Hz for exercise."""
    low, high = ((0.5, 40), (random.uniform(1, 7), 24))[random.choice(2, p=(0.75, 0.25))]
    sections = butter(2, (low, min(high, 0.45 * rate)), "bandpass", fs=rate, output="sos")
    result: Doubles = sosfilt(sections, signal - signal[0])
    return result


def _noise(length: int, rate: float, sources: Sequence[Doubles], random: np.random.Generator, severe: bool) -> Doubles:
    """Bursts of recorded noise, scaled for a QRS of height 1. The SNR in dB follows nstdb's definition."""
    share, ratios_db = (0.75, (-8, 6)) if severe else (0.45, (-2, 24))
    burst = int(_BURST_S * rate)
    noise, fade = np.zeros(length + burst), np.minimum(np.hanning(burst) * 20, 1)
    for start in range(0, length, burst):
        if sources and random.random() < share:
            source = sources[int(random.integers(len(sources)))]
            at = random.uniform(0, len(source) - _BURST_S * NOISE_RATE)
            piece = np.interp(at + np.arange(burst) * NOISE_RATE / rate, np.arange(len(source)), source)
            gain = 8**-0.5 * 10 ** (-random.uniform(*ratios_db) / 20)
            noise[start : start + burst] = (piece - piece.mean()) * fade * gain
    return noise[:length]


def noise_sources(records: Sequence[Record]) -> list[Doubles]:
    """The first half of each lead of the noise records; the second half is kept for testing.

    Each is normalised by its mean variance in 1 s windows, so that baseline wander does not count in the SNR.
    """
    sources = []
    for record in records:
        for lead in record.leads.astype(np.float64):
            half = lead[: len(lead) // 2 // NOISE_RATE * NOISE_RATE]
            scaled = half / np.sqrt(half.reshape(-1, NOISE_RATE).var(1).mean())
            # Electrode motion causes most misclassifications, so it is sampled three times as often.
            sources += [scaled] * (3 if record.name.endswith("em") else 1)
    return sources


@cache
def noise_of(databases: Databases) -> list[Doubles]:
    return noise_sources([read_record(path, annotated=False) for path in databases.fetch(NOISE)])


def qrs_height(record: Record, signal: NDArray[np.floating]) -> float:
    reach = int(0.05 * record.rate)
    heights = [np.ptp(signal[max(b - reach, 0) : b + reach]) for b in record.beats[:300] if b < len(signal)]
    return float(np.median(heights or [0]))


def augment(
    record: Record,
    lead: int,
    sources: Sequence[Doubles],
    random: np.random.Generator,
    tilt: float = 0.6,
    severe: bool = False,
) -> Record:
    """Augment one lead: mix in up to `tilt` of the other, add noise, filter, resample, and vary speed and gain."""
    leads = np.nan_to_num(record.leads.astype(np.float64))
    signal = leads[lead] + random.uniform(-tilt, tilt) * leads[lead - 1]
    signal = signal + qrs_height(record, signal) * _noise(len(signal), record.rate, sources, random, severe)
    if random.random() < 0.6:
        signal = pass_band(signal, record.rate, random)
    rate = int(random.choice(BOARD_RATES))
    signal = resample_poly(signal - signal[0], rate, round(record.rate))
    signal *= random.choice((-1, 1)) * 10 ** random.uniform(-1, 3)
    ratio = rate / round(record.rate)
    return replace(
        record,
        rate=rate * random.uniform(0.87, 1.15),  # a time stretch, which changes the heart rate
        leads=signal[None].astype(np.float32),
        beats=np.round(record.beats * ratio).astype(np.int64),
        rhythms={},
        flutter=[(int(start * ratio), int(end * ratio)) for start, end in record.flutter],
    )
