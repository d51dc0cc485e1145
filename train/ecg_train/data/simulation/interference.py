"""What a lead picks up besides the heart. Sizes are for a QRS that is 1 high."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ecg_edge.toolkit import Doubles
from ecg_train.data.augmentation.augment import NOISE_RATE
from ecg_train.data.augmentation.exercise import footfalls
from ecg_train.data.simulation.hearts import Random, log_uniform


@dataclass(frozen=True)
class Recorded:
    """The first half of nstdb's noise, and what is left of hand-held recordings without their beats, at NOISE_RATE."""

    noise: Sequence[Doubles]
    artefacts: Sequence[Doubles] = ()


# Takes the times of the samples.
Source = Callable[[Doubles, Recorded, Random], Doubles]


def _excerpt(source: Doubles, times: Doubles, random: Random) -> Doubles:
    """It is played a little faster or slower, and backwards from its end if it is too short."""
    places = random.uniform(0, len(source)) + times * NOISE_RATE * random.uniform(0.8, 1.25)
    last = len(source) - 1
    places = last - abs(places % (2 * last) - last)
    whole = np.minimum(places.astype(int), last - 1)
    piece: Doubles = source[whole] + (places - whole) * (source[whole + 1] - source[whole])
    return (piece - float(piece.mean())) * float(random.choice((-1, 1)))


def _recorded_noise(ratios_db: tuple[float, float]) -> Source:
    """At a signal-to-noise ratio in this range, by nstdb's definition."""

    def source(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
        gain = 8**-0.5 * 10 ** (-random.uniform(*ratios_db) / 20)
        chosen = recorded.noise[int(random.integers(len(recorded.noise)))]
        return float(gain) * _excerpt(chosen, times, random)

    return source


mild_noise, severe_noise = _recorded_noise((2, 24)), _recorded_noise((-7, 6))


def hand_held(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    if not recorded.artefacts:
        return mild_noise(times, recorded, random)
    chosen = recorded.artefacts[int(random.integers(len(recorded.artefacts)))]
    return random.uniform(0.5, 1.4) * _excerpt(chosen, times, random)


def running(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    steps = log_uniform(random, 0.15, 1.5) * footfalls(len(times), 1 / (times[1] - times[0]), recorded.noise, random)
    return steps + mild_noise(times, recorded, random)


def hiss(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """White noise, or noise whose power falls with frequency."""
    noise: Doubles = lfilter([1], [1, -random.choice((0, 0, 0.8, 0.97, 0.999))], random.normal(size=len(times)))
    return noise * log_uniform(random, 0.02, 0.5) / float(np.diff(noise).std() + 1e-9)


def pops(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """Steps that die away, as when an electrode is tapped, and single wrong samples."""
    kicks = np.zeros(len(times))
    places = random.integers(len(times), size=1 + int(times[-1] * log_uniform(random, 0.05, 0.6)))
    kicks[places] = random.choice((-1, 1), len(places)) * np.exp(random.uniform(-1, 1.8, len(places)))
    if random.random() < 0.25:
        return kicks * log_uniform(random, 0.5, 3)
    decayed: Doubles = lfilter([1], [1, -np.exp(-(times[1] - times[0]) / log_uniform(random, 0.02, 0.8))], kicks)
    return decayed


def tremor(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """A rhythmic movement that waxes and wanes, as in scratching or brushing teeth. It is what mimics VT."""
    knots = np.arange(0, times[-1] + 1, 0.5)
    hertz = log_uniform(random, 2, 8) * np.interp(times, knots, random.normal(1, 0.08, len(knots)))
    phase, size = 2 * np.pi * np.cumsum(hertz) * (times[1] - times[0]), random.uniform(0.4, 1, len(knots))
    wave = np.sin(phase) + random.uniform(0, 0.5) * np.sin(2 * phase + random.uniform(0, 6))
    shaken: Doubles = log_uniform(random, 0.08, 1.2) * np.interp(times, knots, size) * wave
    return shaken


def aliased_hum(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """Mains hum as a slow board folds it down. Unlike VF, it never varies."""
    return log_uniform(random, 0.05, 3) * np.sin(2 * np.pi * log_uniform(random, 2, 12) * times + random.uniform(0, 6))


def hum(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """From a railway's 16.7 Hz, or from the mains. A QRS stands out above it."""
    hertz, largest = ((16.7, 0.3), (random.uniform(14, 30), 0.3), (50, 2), (60, 2))[random.integers(4)]
    return log_uniform(random, 0.03, largest) * np.sin(2 * np.pi * hertz * random.normal(1, 0.004) * times)


def calibration_signal(times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """Square pulses, or a ramp that starts again."""
    phase = (times / log_uniform(random, 0.4, 2.5) + random.random()) % 1
    return phase if random.random() < 0.15 else (phase < random.choice((0.5, 0.2, random.uniform(0.1, 0.9)))) * 1.0


def in_bursts(sources: dict[Source, float], times: Doubles, recorded: Recorded, random: Random) -> Doubles:
    """Stretches of 2 to 40 s, each from one of `sources` with the chance given, or else clean."""
    rate, result, start = 1 / (times[1] - times[0]), np.zeros(len(times)), 0
    limits = np.cumsum([*sources.values()])
    while start < len(times) - rate:
        length = min(round(log_uniform(random, 2, 40) * rate), len(times) - start)
        if (index := int(np.searchsorted(limits, random.random()))) < len(sources):
            from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / rate
            fade = np.minimum(from_edge / random.uniform(0.05, 0.5), 1)
            result[start : start + length] = fade * [*sources][index](times[:length], recorded, random)
        start += length
    return result
