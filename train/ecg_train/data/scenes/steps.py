"""What the stream network is given for a scene, and what it should say at each step."""

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import DELAY_STEPS, STEP_S, STREAM_OUTPUTS, stream_input
from ecg_train.data.scenes.scene import SOMEWHERE, Scene
from ecg_train.data.targets import ARTEFACT

Int8s = NDArray[np.int8]
OUTPUTS = tuple(STREAM_OUTPUTS)
# A target is a probability in per cent, or one of these.
UNKNOWN_TARGET, SOMEWHERE_TARGET = -1, 101
# The core's filters delay the trace by about this much.
_FILTER_DELAY_S = 0.014
_HALF_STEP_S = STEP_S / 2
# Annotators mark a beat at different points of its QRS, so the moments this near to a mark are not taught as empty.
_NARROW_S, _WIDE_S = 0.06, 0.1
# Beats that are closer together than this need empty moments between them, so they count as narrow.
_CROWDED_S = 0.3
# A beat's class is taught at the steps whose middle is this near to it, since its QRS may be found in either.
_CLASS_S, _CLASS_EDGE_S = 0.08, 0.16
_FLUTTER_RR_S, _TELLING_BEATS = 0.27, 6


def _near(times: NDArray[np.float64], marks: NDArray[np.float64], reach_s: float) -> NDArray[np.bool_]:
    """Which of `times` have one of the sorted `marks` within `reach_s`."""
    found: NDArray[np.bool_] = np.searchsorted(marks, times + reach_s) > np.searchsorted(marks, times - reach_s)
    return found


def _qrs(scene: Scene, times: NDArray[np.float64], may_be: dict[str, NDArray[np.bool_]]) -> NDArray[np.float64]:
    beats = scene.beats / scene.rate
    targets = np.where(scene.at("complete", times * scene.rate) == 1, 0, np.nan)
    is_wide = np.diff(beats, prepend=-np.inf) > _CROWDED_S
    targets[_near(times, beats, _NARROW_S) | _near(times, beats[is_wide], _WIDE_S)] = np.nan
    targets[_near(times, beats[~may_be[ARTEFACT]], _HALF_STEP_S / 2)] = 1
    return targets


def _class(scene: Scene, times: NDArray[np.float64], kind: str, may_be: NDArray[np.bool_]) -> NDArray[np.float64]:
    """V is taught between the beats too, so that the network learns that motion is no V beat."""
    beats, targets = scene.beats / scene.rate, np.full(len(times), np.nan)
    targets[_near(times, beats, _CLASS_S)] = 0
    if kind == "V":
        targets[(scene.at("complete", times * scene.rate) == 1) | ("V" not in scene.unlisted)] = 0
        may_be = may_be | (scene.kinds == "F")
    # Far into a run of S beats, nothing within the network's reach tells them from a fast sinus rhythm.
    is_sure = scene.kinds == kind
    if kind == "S" and len(beats):
        is_sure &= np.convolve(is_sure, np.ones(_TELLING_BEATS + 1))[: len(beats)] <= _TELLING_BEATS
    targets[_near(times, beats[may_be], _CLASS_EDGE_S)] = np.nan
    targets[_near(times, beats[is_sure], _CLASS_S)] = 1
    return targets


def steps_of(scene: Scene) -> tuple[Int8s, Int8s]:
    """For each step, a row of inputs and a row of targets."""
    inputs = stream_input(scene.signal, scene.rate)
    times = (np.arange(len(inputs)) - DELAY_STEPS + 0.5) * STEP_S - _FILTER_DELAY_S
    may_be = {kind: np.char.find(scene.kinds, kind) >= 0 for kind in ("S", "V", "Q", ARTEFACT)}
    columns: dict[str, NDArray[np.floating]] = {
        "qrs_early": _qrs(scene, times - _HALF_STEP_S / 2, may_be),
        "qrs_late": _qrs(scene, times + _HALF_STEP_S / 2, may_be),
        **{name: _class(scene, times, kind, may_be[kind]) for name, kind in {"v": "V", "s": "S", "paced": "Q"}.items()},
        **{name: scene.at(name, times * scene.rate) for name in ("vt", "vf", "noise", "af")},
    }
    # VF counts as VT too, and the fastest VT differs from flutter only by convention.
    columns["vt"] = np.where(columns["vf"] == 1, 1, columns["vt"])
    v_times = scene.beats[scene.kinds == "V"] / scene.rate
    fastest = v_times[np.diff(v_times, prepend=-np.inf) < _FLUTTER_RR_S]
    columns["vf"] = np.where(_near(times, fastest, _FLUTTER_RR_S) & (columns["vf"] == 0), np.nan, columns["vf"])
    chances = np.column_stack([columns[name] for name in OUTPUTS])
    targets = np.where(chances == SOMEWHERE, SOMEWHERE_TARGET, np.round(100 * chances))
    targets[np.isnan(chances)] = UNKNOWN_TARGET
    # Before the signal starts and after it ends there is nothing to tell, except that there is no beat.
    outside = (times < -_NARROW_S) | (times > len(scene.signal) / scene.rate + _NARROW_S)
    targets[outside] = [0 if name.startswith(("qrs", "v")) else UNKNOWN_TARGET for name in OUTPUTS]
    return inputs, targets.astype(np.int8)
