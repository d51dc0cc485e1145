"""The model for wearers it has never seen: a beat beside their usual beat, and its timing."""

import zlib
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FEATURES, WAVE_CHANNELS, WAVE_POINTS, WAVE_VALUES, FrontEnd
from ecg_train.augment import Doubles, augment, noise_sources
from ecg_train.databases import Databases
from ecg_train.ectopy import with_ventricular_beats
from ecg_train.examples import FALSE_BEAT, Examples, beat_examples
from ecg_train.layers import classifier, conv, dense, load_keras, signal_input
from ecg_train.recipe import Job, Recipe
from ecg_train.records import AAMI, CLASSES, Indices, Record, read_record
from ecg_train.retiming import retimed
from ecg_train.splits import DS1, NOISE, PACED_TRAINING, SVDB

FRONT_END = FrontEnd("context")
_TIMING = np.flatnonzero([FEATURES[name].group == "timing" for name in FRONT_END.features])
_STRAY_FEATURES = 0.04
AUGMENTED_COPIES, _AUGMENTED_CHANCE = 3, 0.4
# One copy is cut into recordings as short as a watch's, to teach the first beats of a wearer.
_WATCH_S = 30
_LABELS = {symbol: CLASSES.index(name) for symbol, name in AAMI.items()}


def network() -> Any:
    keras = load_keras()
    x = wave = signal_input(WAVE_POINTS, WAVE_CHANNELS)
    features = keras.Input((len(FRONT_END.features),), name="features")
    for filters, width in ((8, 5), (16, 5), (16, 3)):
        x = conv(x, filters, width, 2)
    # A wider branch, or one that is always there, learns to know its few patients by their waves.
    shape = keras.layers.Dropout(0.5, noise_shape=(None, 1))(dense(x, 16))
    x = keras.layers.Concatenate()([shape, dense(features, 64)])
    return classifier([wave, features], dense(dense(x, 48), 24), len(CLASSES))


@cache
def _noise(databases: Databases) -> list[Doubles]:
    return noise_sources([read_record(path, annotated=False) for path in databases.fetch(NOISE)])


def examples(record: Record, job: Job) -> Examples:
    """Both leads, as recorded and augmented. What the detector takes for a beat wrongly is a Q."""
    random = np.random.default_rng([job.seed, zlib.crc32(record.name.encode())])
    leads = range(min(len(record.leads), 2))
    versions = [(record, lead) for lead in leads]
    noise = [] if job.own_records else _noise(job.databases)
    # Three paced patients must stand for all, so their leads are mixed in more ways.
    paced = record.name in PACED_TRAINING
    made_up_beats = not (paced or job.own_records)
    for copy, lead in enumerate([*leads] * (3 * AUGMENTED_COPIES if paced else AUGMENTED_COPIES)):
        source = retimed(record, random) if copy == len(leads) and made_up_beats else record
        versions.append((augment(source, lead, noise, random, 1.5 if paced else 0.6), 0))
    if made_up_beats:
        # Before the last copy, which is the one that is cut up.
        versions[-1:-1] = [
            *((augment(with_ventricular_beats(record, random), k, n, random), 0) for k in leads for n in ([], noise)),
            *((augment(record, lead, noise, random, severe=True), 0) for lead in leads),
            *((augment(retimed(record, random), lead, noise, random), 0) for lead in leads),
        ]
    parts = Examples.join(
        beat_examples(
            source,
            FRONT_END,
            _LABELS,
            lead=lead,
            version=version,
            false_beats=True,
            restart_s=_WATCH_S if version == len(versions) - 1 else None,
        )
        for version, (source, lead) in enumerate(versions)
    )
    labels = np.where(parts.labels == FALSE_BEAT, CLASSES.index("Q"), parts.labels)
    return replace(parts, values=parts.values.astype(np.float16), labels=labels)


def chances(data: Examples) -> NDArray[np.float64]:
    """A record's share of a class grows as the root of its count, so that no patient dominates."""
    _, record = np.unique(data.records, return_inverse=True)
    group = record * len(CLASSES) + data.labels
    versions = np.zeros(record.max() + 1, np.int64)
    np.maximum.at(versions, record, data.version + 1)
    per_version = np.bincount(group)[group] / versions[record]
    weights: NDArray[np.float64] = np.minimum(1, np.sqrt(120 / per_version))
    weights[data.version > 1] *= _AUGMENTED_CHANCE
    return weights


def vary(values: NDArray[np.floating], labels: Indices, random: np.random.Generator) -> None:
    """Break up the combinations by which the network would know a patient.

    Half of the beats take the timing of another of their class, and a few single features come
    from any other beat.
    """
    features = values[:, WAVE_VALUES:]
    for label in range(len(CLASSES)):
        rows = np.flatnonzero((labels == label) & (random.random(len(labels)) < 0.5))
        features[np.ix_(rows, _TIMING)] = features[np.ix_(random.permutation(rows), _TIMING)]
    np.copyto(features, np.roll(features, 1, axis=0), where=random.random(features.shape) < _STRAY_FEATURES)


RECIPES = [
    Recipe(
        name="default",
        summary="db2 beat beside the wearer's usual beat, with timing; for new wearers",
        front_end=FRONT_END,
        classes=CLASSES,
        symbols=AAMI,
        records=DS1 + SVDB + PACED_TRAINING,
        build=network,
        examples=examples,
        chances=chances,
        vary=vary,
        by_patient=True,
        folds=5,
        calibrate=True,
        epochs=24,
        batch_size=256,
        learning_rate=4e-3,
        weight_decay=0.1,
    )
]
