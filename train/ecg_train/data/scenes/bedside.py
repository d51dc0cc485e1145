"""Scenes from vfdb and from the bedside alarms. Experts labelled their rhythms, but not their beats.

A beat is listed where the detector finds it in both leads. Those beats are model-labelled.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from ecg_edge.toolkit import describe_beats
from ecg_train.data.alarms import ASYSTOLE, EVENT_S, VF, VT, Alarm
from ecg_train.data.pairing import pair_beats
from ecg_train.data.records import Indices, Record, Spans, inside
from ecg_train.data.sampling import ALTERED
from ecg_train.data.scenes.disturbing import CLEAN, ORDINARY, disturbed
from ecg_train.data.scenes.scene import SOMEWHERE, Scene, scene_of
from ecg_train.data.simulation.hearts import Random
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.targets import AF, NO_AF, UNKNOWN, one_of

MALIGNANT, TRUE_ALARM, FALSE_ALARM, OTHER_ALARM = "malignant", "true alarm", "false alarm", "other alarm"
_ANY_BEAT = one_of("NSVFQ")
_VF_RHYTHMS, _QUIET_RHYTHMS = ("VF", "VFIB", "VFL"), ("N", "NSR", "AFIB", "SVTA", "NOD", "SBR", "PM", "B", "BI", "ASYS")
# An interval is complete if it is within this factor of the median of those around it.
_STEADY, _AROUND_BEATS = 1.3, 9
# An alarm is scored from this long before it, so a false one has no VT from then on.
_FALSE_S, _ASYSTOLE_S = 16, 4
_PART_S, _ALTERED_COPIES = 300, 3


def _agreed_beats(record: Record) -> tuple[Indices, Spans]:
    """The beats that both leads show, and the steady intervals between them in which neither lead shows another."""
    first, second = (describe_beats(record.leads[lead], record.rate, "")[0]["start"] for lead in (0, -1))
    pairs = pair_beats(first, second, record.rate)
    agreed = np.flatnonzero((pairs >= 0).all(axis=1))
    beats = (first[pairs[agreed, 0]] + second[pairs[agreed, 1]]) // 2
    if len(beats) < _AROUND_BEATS:
        return beats[:0], []
    intervals = np.diff(beats)
    is_steady = abs(np.log(intervals / median_filter(intervals, _AROUND_BEATS, mode="mirror"))) < np.log(_STEADY)
    is_whole = is_steady & (np.diff(agreed) == 1)
    # Motion shakes both leads at once, so a beat counts only next to a whole interval.
    kept = np.append(is_whole, False) | np.append(False, is_whole)
    return beats[kept], [(int(beats[k]), int(beats[k + 1])) for k in np.flatnonzero(is_whole)]


def _spans(record: Record, *rhythms: str) -> Spans:
    return [span for rhythm in rhythms for span in record.rhythms.get(rhythm, [])]


def _unknown_scene(record: Record, signal: np.ndarray, group: str, whole: Spans, rhythms: np.ndarray) -> Scene:
    scene = scene_of(replace(record, flutter=[]), signal, group, rhythms)
    scene.track("complete")[:] = 0
    scene.track("noise")[:] = scene.track("vt")[:] = np.nan
    scene.mark("complete", whole, 1)
    scene.mark("noise", whole, 0)
    return scene


def _mixes(record: Record, random: Random) -> Iterator[tuple[int, np.ndarray]]:
    """Versions 0 and 1 are the two leads. The others are mixes of them."""
    leads = np.nan_to_num(record.leads[[0, -1]])
    yield from enumerate(leads)
    for copy in range(_ALTERED_COPIES):
        yield ALTERED + copy, leads[copy % 2] + random.uniform(-0.8, 0.8) * leads[1 - copy % 2]


def malignant_scenes(record: Record, recorded: Recorded, random: Random) -> Iterator[Scene]:
    """From a record of vfdb. Its noisy spans keep the rhythm before them, so they are taught as that."""
    beats, whole = _agreed_beats(record)
    vt, vf = _spans(record, "VT"), _spans(record, *_VF_RHYTHMS)
    beats = beats[~inside(beats, vf + _spans(record, "ASYS"))]
    record = replace(record, beats=beats, symbols=np.where(inside(beats, vt), "V", _ANY_BEAT))
    in_sinus = np.where(inside(beats, _spans(record, "NSR")), NO_AF, UNKNOWN)
    rhythms = np.where(inside(beats, _spans(record, "AFIB")), AF, in_sinus)
    for version, signal in _mixes(record, random):
        scene = _unknown_scene(record, signal, MALIGNANT, whole, rhythms)
        scene.mark("vt", _spans(record, *_QUIET_RHYTHMS), 0)
        scene.mark("complete", vf + _spans(record, "ASYS"), 0)
        scene.mark("noise", vt + vf, 0)
        scene.mark_episodes("vt", vt)
        scene.mark("vt", vf, np.nan, 1)
        scene.mark_episodes("vf", vf, 1)
        if version < ALTERED:
            yield replace(scene, version=version)
            continue
        length = round(_PART_S * record.rate)
        for start in range(0, len(signal) - length + 1, length):
            yield disturbed(scene.part(start, start + length), version, CLEAN, recorded, random)


def alarm_scenes(alarm: Alarm, record: Record, alarm_s: float, recorded: Recorded, random: Random) -> Iterator[Scene]:
    beats, whole = _agreed_beats(record)
    is_ventricular = alarm.kind in (VT, VF)
    group = OTHER_ALARM if not is_ventricular else TRUE_ALARM if alarm.is_true else FALSE_ALARM

    def last(seconds: float) -> Spans:
        return [(round((alarm_s - seconds) * record.rate), round(alarm_s * record.rate))]

    # The detector is least to be trusted at the event itself.
    beats = beats[~inside(beats, last(EVENT_S))] if is_ventricular or alarm.kind == ASYSTOLE else beats
    record = replace(record, beats=beats, symbols=np.full(len(beats), _ANY_BEAT))
    for version, signal in _mixes(record, random):
        scene = _unknown_scene(record, signal, group, whole, np.full(1, UNKNOWN))
        if is_ventricular or alarm.kind == ASYSTOLE:
            scene.mark("complete", last(EVENT_S), 0)
            scene.mark("noise", last(EVENT_S), np.nan)
        if group == TRUE_ALARM:
            scene.track("vf")[:] = np.nan
            scene.mark("vt", last(EVENT_S), SOMEWHERE)
        else:
            scene.mark("vt", last(_FALSE_S if is_ventricular else alarm_s), 0)
        if alarm.kind == ASYSTOLE and alarm.is_true:
            scene.mark("noise", last(_ASYSTOLE_S), 0)
        mix = ORDINARY if version == ALTERED and group != TRUE_ALARM else CLEAN
        yield replace(scene, version=version) if version < ALTERED else disturbed(scene, version, mix, recorded, random)
