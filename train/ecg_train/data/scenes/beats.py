"""Examples for the per-beat network: each detection that the signal path makes in a scene, with what it may be."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import Floats, FrontEnd, StreamNet, describe_beats
from ecg_train.data.examples import Examples
from ecg_train.data.pairing import pair_beats
from ecg_train.data.records import CLASSES, Indices
from ecg_train.data.sampling import Chances, chances, feature_of, lookalikes
from ecg_train.data.scenes import bedside, made
from ecg_train.data.scenes.scene import SOMEWHERE, Scene
from ecg_train.data.targets import AF, ARTEFACT, KINDS, NO_AF, UNKNOWN, targets_of

_NOT_V = KINDS.replace("V", "")
# How often each kind of example is drawn in an epoch, for the scenes that sampling.py does not cover.
_MADE_PLAIN, _MADE_LOOKALIKE, _MADE_ECTOPIC, _MADE_ARTEFACT = 0.06, 0.5, 0.25, 0.4
_BEDSIDE_PLAIN, _BEDSIDE_V, _ALARM_V, _ALARM_NOT_V = 0.04, 0.15, 2.0, 3.0
_BEDSIDE_GROUPS = (bedside.MALIGNANT, bedside.TRUE_ALARM, bedside.FALSE_ALARM, bedside.OTHER_ALARM)
_REAL_DOUBTED, _MADE_DOUBTED = 0.25, 0.2
# A smooth V beat looks like motion to the stream network. Only the clean signal around it tells the two apart.
_MADE_DOUBTED_ECTOPIC, _CLEAN_NOISE = 2.0, -0.5
# Thresholds on the encoded features: log odds of 3 and of 0 for a QRS, and of -1.5 for a V beat.
_DOUBTED_QRS, _DOUBTED_V, _LIKE_V = 1.0, 0.0, -0.5


def _settle_by_alarm(
    scene: Scene, peaks: Indices, values: Floats, front_end: FrontEnd, kinds: NDArray[np.str_]
) -> None:
    """The experts' verdict on an alarm says whether what looks like a run of V beats before it is one."""
    vt = scene.at("vt", peaks)
    looks_v = (feature_of(values, front_end, "stream_v") > -0.3) & (feature_of(values, front_end, "previous_v") > -0.3)
    looks_vt = feature_of(values, front_end, "stream_vt") > -0.5
    if scene.group == bedside.FALSE_ALARM:
        in_a_run = (looks_v & (np.roll(looks_v, 1) | np.roll(looks_v, -1))) | looks_vt
        kinds[(vt == 0) & in_a_run] = _NOT_V
    else:
        kinds[(vt == SOMEWHERE) & looks_vt & (feature_of(values, front_end, "stream_qrs") > 0)] = "V"


def scene_examples(scene: Scene, front_end: FrontEnd, net: StreamNet) -> Examples:
    detections, values = describe_beats(scene.signal, scene.rate, front_end, net)
    peaks = detections["start"]
    kinds = np.where(scene.at("complete", peaks) == 1, ARTEFACT, scene.unlisted).astype("U6")
    pairs = pair_beats(scene.beats, peaks, scene.rate)
    listed, found = pairs[(pairs >= 0).all(axis=1)].T
    kinds[found] = scene.kinds[listed]
    if scene.group in (bedside.TRUE_ALARM, bedside.FALSE_ALARM):
        _settle_by_alarm(scene, peaks, values, front_end, kinds)
    af = scene.at("af", peaks)
    targets = targets_of(kinds, np.select([af == 1, af == 0], [AF, NO_AF], UNKNOWN))
    says_something = np.flatnonzero(~targets.all(axis=1))
    # Where a single class is needed, an artefact counts as Q.
    labels = np.minimum(targets.argmax(axis=1), CLASSES.index("Q"))
    return Examples.of(scene.patient, values.astype(np.float16), labels, peaks / scene.rate, scene.version, targets)[
        says_something
    ]


def _made_chances(data: Examples, front_end: FrontEnd) -> Chances:
    odd, early = lookalikes(data, front_end)
    is_artefact = data.targets[:, KINDS.index(ARTEFACT)]
    is_plain = data.targets[:, KINDS.index("N")]
    qrs, noise, vt = (feature_of(data.values, front_end, f"stream_{name}") for name in ("qrs", "noise", "vt"))
    is_doubted = (qrs < _DOUBTED_V) & ((noise < _CLEAN_NOISE) | (vt > 0))
    # A T wave in a run is as doubtful as its QRS, so it has to be drawn as often.
    follows_v = feature_of(data.values, front_end, "previous_v") > 0
    is_hard = is_doubted & ~is_plain & (~is_artefact | follows_v | (vt > 0))
    cases = [is_hard, is_artefact, ~is_plain, odd | early]
    return np.select(cases, [_MADE_DOUBTED_ECTOPIC, _MADE_ARTEFACT, _MADE_ECTOPIC, _MADE_LOOKALIKE], _MADE_PLAIN)


def _bedside_chances(data: Examples, groups: NDArray[np.str_]) -> Chances:
    may_be_v, may_be_n = (data.targets[:, KINDS.index(kind)] for kind in "VN")
    cases = [
        may_be_v & ~may_be_n & (groups == bedside.TRUE_ALARM),
        may_be_v & ~may_be_n,
        ~may_be_v & may_be_n,
        ~may_be_n,
    ]
    return np.select(cases, [_ALARM_V, _BEDSIDE_V, _ALARM_NOT_V, _MADE_ARTEFACT], _BEDSIDE_PLAIN)


def _evened(data: Examples, weights: Chances, front_end: FrontEnd, chance: float) -> Chances:
    """Where the stream network has doubts, normal beats and artefacts are drawn as often as they occur.

    If the many plain beats were thinned out there too, the network would learn to drop beats in noise.
    """
    is_doubted = feature_of(data.values, front_end, "stream_qrs") < _DOUBTED_QRS
    looks_ectopic = feature_of(data.values, front_end, "stream_v") > _LIKE_V
    is_plain = ~data.targets[:, [KINDS.index(kind) for kind in "SV"]].any(axis=1)
    return np.where(is_doubted & is_plain & ~looks_ectopic, chance, weights)


def weighted_examples(scenes: Sequence[Scene], front_end: FrontEnd, net: StreamNet) -> tuple[Examples, Chances]:
    """The examples of scenes from one source, and how often to draw each."""
    parts = [scene_examples(scene, front_end, net) for scene in scenes]
    data, groups = Examples.join(parts), np.repeat([scene.group for scene in scenes], [len(part) for part in parts])
    if scenes[0].group in (made.SIMULATED, made.HEARTLESS):
        return data, _evened(data, _made_chances(data, front_end), front_end, _MADE_DOUBTED)
    if scenes[0].group in _BEDSIDE_GROUPS:
        return data, _bedside_chances(data, groups)
    return data, _evened(data, chances(data, front_end), front_end, _REAL_DOUBTED)
