"""Makes training examples from the short recordings, with pseudo-labels from a teacher model.

The teacher is the same network, trained briefly on the Holter records alone.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import Doubles, FrontEnd, describe_beats
from ecg_train.data.augmentation import grafts
from ecg_train.data.augmentation.augment import augment, noise_of
from ecg_train.data.augmentation.exercise import exercising
from ecg_train.data.catalogue import catalogue
from ecg_train.data.context_examples import annotated_rhythms, context_examples
from ecg_train.data.examples import Examples
from ecg_train.data.labelling import Labelled, Teacher, label
from ecg_train.data.records import Indices, Record, read_record
from ecg_train.data.sampling import ALTERED, GRAFTED
from ecg_train.data.splits import CHALLENGE, PACED_TRAINING, PTB_XL
from ecg_train.data.targets import AF, NO_AF
from ecg_train.fitting.network import fit_network, predict
from ecg_train.progress import each
from ecg_train.recipe import Job

# The teacher trains for this share of the recipe's epochs.
_TEACHER_SHARE = 0.3
# Watches and chest straps record approximately leads I and II.
_LIMB_LEADS = (0, 1)
# How many of the other leads are used: more for the rare groups, and for those with ectopic beats.
_OTHER_LEADS = {"PVC": 5, "PAC": 8, "sinus arrhythmia": 8, "bundle branch block": 10, "AF": 6, "paced": 0}
# The versions of a Holter record that get hand-held artefacts are numbered from here.
_GRAFTED_VERSION = 100
_WATCH_S = 30
# Each version of a recording, with its number.
_Versions = Iterator[tuple[int, Record]]


@dataclass(frozen=True)
class _Material:
    """The noise, artefacts and donor beats that augmentation may add to a recording."""

    noise: Sequence[Doubles]
    artefacts: Sequence[Doubles]
    donors: dict[str, list[grafts.Donor]]


def _random(job: Job, name: str) -> np.random.Generator:
    return np.random.default_rng([job.seed, zlib.crc32(name.encode()), 1])


def teacher_of(network: Any, front_end: FrontEnd) -> Teacher:
    def teacher(signal: NDArray[np.float32], rate: float) -> tuple[Indices, Doubles]:
        beats, values = describe_beats(signal, rate, front_end)
        scores = predict(network, values) if len(values) else np.zeros((0, network.output.shape[1]))
        return beats["start"], scores.astype(np.float64)

    return teacher


def _material(job: Job, recordings: Sequence[Labelled]) -> _Material:
    """Donor beats come only from PTB-XL, so that a held-out Holter patient's beats cannot leak into training."""
    donors = [
        donor
        for item in recordings
        if item.entry.database == PTB_XL and item.rhythm == NO_AF
        for lead in (0, 1, 10)
        for donor in grafts.donors(item.record, lead)
    ]
    normal = (item.record for item in recordings if (item.entry.database, item.entry.group) == (CHALLENGE, "normal"))
    artefacts = [rest for rest in map(grafts.artefacts, normal) if len(rest)]
    return _Material(noise_of(job.databases), artefacts, {k: [d for d in donors if d.kind == k] for k in "SV"})


def _disturbed(record: Record, lead: int, material: _Material, random: np.random.Generator) -> Record:
    """One lead as another board would record it, half of the time with hand-held artefacts."""
    if material.artefacts and random.random() < 0.5:
        return augment(grafts.with_artefacts(record, lead, material.artefacts, random), 0, [], random, tilt=0)
    return augment(record, lead, material.noise, random, tilt=0.6 * (len(record.leads) > 1))


def _hand_held_versions(item: Labelled, material: _Material, random: np.random.Generator) -> _Versions:
    record = item.record
    yield 0, record
    yield ALTERED, _disturbed(record, 0, material, random)
    yield ALTERED + 1, augment(grafts.looped(record, 4 if item.rhythm == AF else 2), 0, [], random, tilt=0)
    for k, kind in enumerate({"normal": "VS", "AF": "V"}.get(item.entry.group, "")):
        if donors := material.donors[kind]:
            graft = grafts.with_extra_v if kind == "V" and random.random() < 0.5 else grafts.with_ectopy
            yield GRAFTED + k, graft(record, donors[int(random.integers(len(donors)))], random)
    if item.entry.group == "normal" and len(record.beats) > 1 and random.random() < 0.6:
        yield ALTERED + 2, exercising(record, material.noise, random)


def _twelve_lead_versions(item: Labelled, material: _Material, random: np.random.Generator) -> _Versions:
    record = item.record
    others = random.permutation(np.arange(len(_LIMB_LEADS), len(record.leads))).tolist()
    for k, lead in enumerate((*_LIMB_LEADS, *others[: _OTHER_LEADS.get(item.entry.group, 3)])):
        yield k, replace(record, leads=record.leads[[lead]])
    # AF is not looped, because repeating ten seconds of it would make its RR intervals periodic.
    longer = record if item.rhythm == AF else grafts.looped(record, 3)
    for k, lead in enumerate((*_LIMB_LEADS, *others[-2:])):
        yield ALTERED + k, _disturbed(longer if random.random() < 0.6 else record, lead, material, random)


def _examples(job: Job, item: Labelled, material: _Material) -> Examples:
    versions = _hand_held_versions if item.entry.database == CHALLENGE else _twelve_lead_versions
    name, front_end = f"{item.entry.database}/{item.entry.patient}", job.recipe.front_end
    parts = []
    for version, record in versions(item, material, _random(job, item.entry.name)):
        rhythms = np.full(len(record.beats), item.rhythm, np.int8)
        parts.append(context_examples(replace(record, name=name), rhythms, front_end, version=version, complete=False))
    return Examples.join(parts)


def _holter_examples(job: Job, path: Path, material: _Material) -> Examples:
    """Both leads with hand-held artefacts added. The first is cut into segments as short as a smartwatch recording."""
    record = read_record(path)
    rhythms, random = annotated_rhythms(record), _random(job, record.name)
    return Examples.join(
        context_examples(
            grafts.with_artefacts(record, lead, material.artefacts, random),
            rhythms,
            job.recipe.front_end,
            version=_GRAFTED_VERSION + lead,
            restart_s=None if lead else _WATCH_S,
        )
        for lead in range(min(len(record.leads), 2))
    )


def label_all(job: Job, teacher: Teacher) -> list[Labelled]:
    entries = [entry for database in (CHALLENGE, PTB_XL) for entry in catalogue(job.databases, database)]
    labelled = each(lambda entry: label(entry, entry.read(job.databases), teacher), entries, "Labelling recordings")
    return [item for item in labelled if len(item.record.beats)]


def examples_of(job: Job, recordings: Sequence[Labelled]) -> Examples:
    material = _material(job, recordings)
    parts = each(lambda item: _examples(job, item, material), recordings, "Making examples")
    if material.artefacts:
        paths = job.databases.fetch(name for name in job.recipe.records if name not in PACED_TRAINING)
        parts += each(lambda path: _holter_examples(job, path, material), paths, "Adding artefacts")
    return Examples.join(parts)


def with_wearers(job: Job, holter: Examples, folder: Path) -> Examples:
    """The Holter examples and those of the short recordings. The teacher's checkpoint goes in `folder`."""
    recipe = job.recipe
    brief = replace(recipe, epochs=max(1, round(_TEACHER_SHARE * recipe.epochs)))
    network = fit_network(brief, holter, folder / "teacher", job.seed)
    return Examples.join([holter, examples_of(job, label_all(job, teacher_of(network, recipe.front_end)))])
