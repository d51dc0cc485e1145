"""Draws signals from Gaussian waves. Each wave is (seconds from the beat, width in seconds, height in mV)."""

import numpy as np

from support import beats_of, unmatched


def draw(beats, duration_s, rate, noise_mv=0.01):
    """A signal from pairs of a time and its waves."""
    clock = np.arange(round(duration_s * rate)) / rate
    signal = np.random.default_rng(0).normal(0, noise_mv, len(clock))
    for time, waves in beats:
        for offset, width, height in waves:
            signal += height * np.exp(-0.5 * ((clock - time - offset) / width) ** 2)
    return signal


def at(times, waves):
    return [(time, waves) for time in times]


def wrong_beats(true_times, items):
    """The times of the missed beats and the false ones."""
    found = [beat.time for beat in beats_of(items)]
    return unmatched(true_times, found, 0.1) + unmatched(found, true_times, 0.1)
