"""Adds interference to a scene, and passes it through a cheap board. Its `noise` track follows what was added."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, resample_poly, sosfilt

from ecg_edge.toolkit import Doubles
from ecg_train.data.augmentation.augment import BOARD_RATES, pass_band
from ecg_train.data.scenes.scene import TRACK_HZ, Scene
from ecg_train.data.simulation import interference
from ecg_train.data.simulation.hearts import Random, log_uniform
from ecg_train.data.simulation.interference import Recorded, Source, in_bursts

# Each mix gives the share of the time that each source has.
Mix = dict[Source, float]
CLEAN: Mix = {}
ORDINARY: Mix = {
    interference.mild_noise: 0.25,
    interference.hand_held: 0.12,
    interference.severe_noise: 0.05,
    interference.pops: 0.07,
    interference.tremor: 0.03,
    interference.hiss: 0.02,
    interference.aliased_hum: 0.015,
}
SEVERE: Mix = {interference.severe_noise: 0.8, interference.tremor: 0.04}
HAND_HELD: Mix = {interference.hand_held: 0.85, interference.pops: 0.05}
RUNNING: Mix = {interference.running: 0.75, interference.severe_noise: 0.08, interference.hand_held: 0.07}

_QRS_BAND_HZ, _QRS_REACH_S, _MOST_MEASURED = (4, 30), 0.06, 300
# The noise's RMS in that band, over _NOISE_SPAN_S, as a share of the QRS. Labels are trusted under the first value, and
# not over the second. Where there are no beats it takes less, since a small one could be hiding.
_NOISE_SPAN_S, _TRUSTED, _UNTRUSTED, _WITHOUT_BEATS = 1.2, 0.05, 0.13, 0.5
_SILENCE_S = 1.5
_SLOW_RATES = (50, 64, 75)


@cache
def _qrs_band(rate: float) -> Doubles:
    low, high = _QRS_BAND_HZ
    sections: Doubles = butter(2, (low, min(high, 0.45 * rate)), "bandpass", fs=rate, output="sos")
    return sections


def _height(scene: Scene, signal: np.ndarray) -> float:
    """The median peak-to-peak height of `signal` at the scene's beats, leaving out the V beats if there are others."""
    beats = scene.beats if (scene.kinds == "V").all() else scene.beats[scene.kinds != "V"]
    if not len(beats):
        return float(np.ptp(signal)) / 2 or 1.0
    reach = round(_QRS_REACH_S * scene.rate)
    pieces = signal.take(beats[:_MOST_MEASURED, None] + np.arange(-reach, 2 * reach), mode="clip")
    return float(np.median(np.ptp(pieces, axis=1))) or 1.0


def noisiness(scene: Scene, noise: Doubles) -> Doubles:
    """For the `noise` track: how far this noise, in the signal's unit, makes the labels untrustworthy."""
    band = _qrs_band(round(scene.rate))
    measured = scene.signal[: scene.beats[:_MOST_MEASURED].max(initial=0) + round(10 * scene.rate)].astype(np.float64)
    height = _height(scene, sosfilt(band, measured - measured[0]))
    edges = np.linspace(0, len(noise), scene.tracks.shape[1], endpoint=False).astype(int)
    power = np.add.reduceat(sosfilt(band, noise) ** 2, edges) / (len(noise) / len(edges))
    ratio = np.sqrt(np.maximum(uniform_filter1d(power, round(_NOISE_SPAN_S * TRACK_HZ)), 1e-30)) / height
    marks = np.concatenate([[-np.inf], scene.beats, [np.inf]])
    following = np.searchsorted(marks, edges)
    nearest_s = np.minimum(marks[following] - edges, edges - marks[following - 1]) / scene.rate
    ratio[(nearest_s > _SILENCE_S) & (scene.track("complete") == 1)] /= _WITHOUT_BEATS
    graded: Doubles = np.clip(np.log(ratio / _TRUSTED) / np.log(_UNTRUSTED / _TRUSTED), 0, 1)
    return graded


def with_interference(scene: Scene, mix: Mix, recorded: Recorded, random: Random) -> Scene:
    times, height = np.arange(len(scene.signal)) / scene.rate, _height(scene, scene.signal)
    noise = height * in_bursts(mix, times, recorded, random)
    if mix and random.random() < 0.03:
        noise += height * interference.aliased_hum(times, recorded, random) / 3
    # Hum hides no beat, so it does not count as noise.
    hum = height * interference.hum(times, recorded, random) if random.random() < 0.1 and scene.rate > 130 else 0
    added = noisiness(scene, noise)
    changed = replace(scene, signal=scene.signal + noise + hum, tracks=scene.tracks.copy())
    own = changed.track("noise")
    own[:] = np.where(np.isnan(own) & (added > 0.9), added, np.maximum(own, added))
    return changed


def through_a_board(scene: Scene, random: Random) -> Scene:
    """Filter, clip and resample it as a board might, and stretch it in time, which changes the heart rate."""
    signal = scene.signal.astype(np.float64)
    if random.random() < 0.5:
        signal = pass_band(signal, scene.rate, random)
    if random.random() < 0.08:
        reach = _height(scene, signal) * random.uniform(0.5, 2.5)
        signal = np.clip(signal - np.median(signal), -reach * random.uniform(0.8, 2), reach * random.uniform(0.8, 2))
    rate = int(random.choice(_SLOW_RATES if random.random() < 0.04 else BOARD_RATES[:-1]))
    signal = resample_poly(signal - signal[0], rate, round(scene.rate))
    signal += random.normal(0, _height(scene, scene.signal) * log_uniform(random, 0.0005, 0.012), len(signal))
    beats = np.round(scene.beats * rate / round(scene.rate)).astype(np.int64)
    return replace(scene, rate=max(rate * random.uniform(0.9, 1.12), min(_SLOW_RATES)), signal=signal, beats=beats)


def disturbed(scene: Scene, version: int, mix: Mix, recorded: Recorded, random: Random) -> Scene:
    return replace(through_a_board(with_interference(scene, mix, recorded, random), random), version=version)
