"""Scenes from the hand-held and twelve-lead recordings, whose beats are model-labelled: see labelling.py."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_train.data.augmentation import grafts
from ecg_train.data.augmentation.exercise import quickened
from ecg_train.data.labelling import Labelled
from ecg_train.data.records import Record
from ecg_train.data.sampling import ALTERED, GRAFTED
from ecg_train.data.scenes.disturbing import CLEAN, HAND_HELD, ORDINARY, RUNNING, disturbed, noisiness
from ecg_train.data.scenes.scene import Scene, scene_of
from ecg_train.data.simulation.hearts import Random
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.splits import CHALLENGE, PTB_XL
from ecg_train.data.targets import AF, ARTEFACT, KINDS, NO_AF

HEALTHY, HAND_HELD_GROUP, TWELVE_LEAD = "healthy", "hand-held", "twelve-lead"
# Watches and chest straps record approximately leads I and II.
_LIMB_LEADS = (0, 1)
_DONOR_LEADS = (0, 1, 10)
# How many of the other leads are used: more for the rare groups, and for those with ectopic beats.
_OTHER_LEADS = {"PVC": 5, "PAC": 8, "sinus arrhythmia": 8, "bundle branch block": 10, "AF": 6, "paced": 4}
# An RR interval up to this multiple of the recording's median is assumed to hide no unlisted beat.
_WHOLE_INTERVAL, _WHOLE_INTERVAL_IN_AF = 1.4, 1.6
# Experts call a recording noisy if most of it is.
_NOISY_SHARE = 0.8
_RUNNING_BPM = (90, 180)


@dataclass(frozen=True)
class Material:
    """What may be added to a recording. It comes from the recordings of the same fold."""

    recorded: Recorded
    donors: dict[str, list[grafts.Donor]]


def _is_healthy(item: Labelled) -> bool:
    return (item.entry.database, item.entry.group) == (CHALLENGE, "normal")


def material_of(items: Sequence[Labelled], noise: Recorded) -> Material:
    clinical = [item.record for item in items if item.entry.database == PTB_XL and item.rhythm == NO_AF]
    donors = [donor for record in clinical for lead in _DONOR_LEADS for donor in grafts.donors(record, lead)]
    artefacts = [rest for item in items if _is_healthy(item) and len(rest := grafts.artefacts(item.record))]
    return Material(replace(noise, artefacts=artefacts), {k: [d for d in donors if d.kind == k] for k in "SV"})


def _scene(item: Labelled, record: Record, lead: int = 0, version: int = 0) -> Scene:
    entry = item.entry
    group = HEALTHY if _is_healthy(item) else HAND_HELD_GROUP if entry.database == CHALLENGE else TWELVE_LEAD
    named = replace(record, name=f"{entry.database}/{entry.patient}")
    scene = scene_of(named, record.leads[lead], group, np.full(max(len(record.beats), 1), item.rhythm))
    marks = np.concatenate([[0], record.beats, [len(scene.signal)]])
    longest = (_WHOLE_INTERVAL_IN_AF if item.rhythm == AF else _WHOLE_INTERVAL) * np.median(np.diff(marks))
    is_long = np.diff(marks) > longest if len(record.beats) else np.ones(1, bool)
    is_long[[0, -1]] |= np.diff(marks)[[0, -1]] > longest / 2
    doubtful = [(int(marks[k]), int(marks[k + 1])) for k in np.flatnonzero(is_long)]
    scene.mark("complete", doubtful, 0)
    if entry.database == CHALLENGE:
        scene.mark("noise", doubtful, np.nan)
    if entry.group == "noisy":
        scene.track("complete")[:] = 0
        scene.track("noise")[:] = _NOISY_SHARE
    elif entry.database == CHALLENGE and len(rest := grafts.residual(record)):
        # An ectopic beat is left in the residual, so it measures the noise only of healthy recordings.
        own = noisiness(scene, rest)
        is_known = (own < 0.1) | (group == HEALTHY and version < GRAFTED)
        scene.track("noise")[:] = np.where(is_known, np.maximum(own, scene.track("noise")), np.nan)
    if entry.group in ("other", "PVC", "AF"):  # any of these may hold a run of V beats that is not listed
        maybe_v = [(beat, beat) for beat in scene.beats[(np.char.find(scene.kinds, "V") >= 0) & (scene.kinds != "V")]]
        scene.mark("vt", [*doubtful, *maybe_v], np.nan, 0.3)
    is_free_of_ectopy = entry.group in ("normal", "noisy")
    return replace(scene, version=version, unlisted="N" + ARTEFACT if is_free_of_ectopy else KINDS)


def _hand_held_scenes(item: Labelled, material: Material, random: Random) -> Iterator[Scene]:
    record, recorded = item.record, material.recorded
    plain = _scene(item, record)
    yield plain
    yield disturbed(plain, ALTERED, HAND_HELD if random.random() < 0.5 else ORDINARY, recorded, random)
    longer = grafts.looped(record, 4 if item.rhythm == AF else 2)
    yield disturbed(_scene(item, longer), ALTERED + 1, CLEAN, recorded, random)
    for k, kind in enumerate({"normal": "VS", "AF": "V"}.get(item.entry.group, "")):
        if donors := material.donors[kind]:
            graft = grafts.with_extra_v if kind == "V" and random.random() < 0.5 else grafts.with_ectopy
            yield _scene(item, graft(record, donors[int(random.integers(len(donors)))], random), 0, GRAFTED + k)
    if _is_healthy(item) and len(record.beats) > 1:
        running = _scene(item, quickened(longer, random.uniform(*_RUNNING_BPM)))
        yield disturbed(running, ALTERED + 2, RUNNING, recorded, random)


def _twelve_lead_scenes(item: Labelled, material: Material, random: Random) -> Iterator[Scene]:
    record = item.record
    others = random.permutation(np.arange(len(_LIMB_LEADS), len(record.leads))).tolist()
    for version, lead in enumerate((*_LIMB_LEADS, *others[: _OTHER_LEADS.get(item.entry.group, 3)])):
        yield _scene(item, record, lead, version)
    # AF is not looped, because repeating ten seconds of it would make its RR intervals periodic.
    longer = record if item.rhythm == AF else grafts.looped(record, 3)
    for k, lead in enumerate((*_LIMB_LEADS, *others[-2:])):
        scene = _scene(item, longer if random.random() < 0.6 else record, lead)
        mix = HAND_HELD if random.random() < 0.5 else ORDINARY
        yield disturbed(scene, ALTERED + k, mix, material.recorded, random)


def short_scenes(item: Labelled, material: Material, random: Random) -> Iterator[Scene]:
    scenes = _hand_held_scenes if item.entry.database == CHALLENGE else _twelve_lead_scenes
    return scenes(item, material, random)
