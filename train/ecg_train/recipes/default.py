"""The model for unseen wearers. It compares each beat with the wearer's usual beat, and reads its RR timing."""

import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FEATURES, WAVE_CHANNELS, WAVE_POINTS, WAVE_VALUES, FrontEnd
from ecg_train.data.augmentation.augment import augment, noise_of
from ecg_train.data.augmentation.ectopy import with_ventricular_beats
from ecg_train.data.augmentation.retiming import retimed
from ecg_train.data.context_examples import annotated_rhythms, context_examples
from ecg_train.data.examples import Examples
from ecg_train.data.records import AAMI, CLASSES, Record
from ecg_train.data.sampling import by_record, chances
from ecg_train.data.splits import DS1, PACED_TRAINING, SVDB
from ecg_train.data.targets import KINDS
from ecg_train.fitting.layers import SCORES, classifier, conv, dense, load_keras, signal_input
from ecg_train.fitting.teaching import with_wearers
from ecg_train.recipe import Job, Recipe

# The feature table is append-only, so the rows up to a given name never change.
_NAMES = tuple(FEATURES)
FRONT_END = FrontEnd("context", revision=2, features=_NAMES[: _NAMES.index("usual_t_error") + 1])
_TIMING = np.flatnonzero([FEATURES[name].group == "timing" for name in FRONT_END.features])
_STRAY_FEATURES = 0.04
AUGMENTED_COPIES = 3
# One copy is cut into segments as short as a smartwatch recording, to train on the beats just after start-up.
_WATCH_S = 30


def network(front_end: FrontEnd = FRONT_END) -> Any:
    keras = load_keras()
    x = wave = signal_input(WAVE_POINTS, WAVE_CHANNELS)
    features = keras.Input((len(front_end.features),), name="features")
    for filters, width in ((8, 5), (16, 5), (16, 3)):
        x = conv(x, filters, width, 2)
    # The waveform branch is narrow and is dropped whole half of the time. Otherwise it overfits to the few patients.
    shape = keras.layers.Dropout(0.5, noise_shape=(None, 1))(dense(x, 16))
    x = dense(dense(keras.layers.Concatenate()([shape, dense(features, 64)]), 48), 24)
    if not front_end.extra_outputs:
        return classifier([wave, features], x, len(CLASSES))
    kinds = keras.layers.Dense(len(KINDS), activation="softmax", name=SCORES)(x)
    rhythm = keras.layers.Dense(2, activation="softmax", name="rhythm")(x)
    return keras.Model([wave, features], keras.layers.Concatenate()([kinds, rhythm]))


def examples(record: Record, job: Job) -> Examples:
    """Both leads, as recorded and augmented."""
    random = np.random.default_rng([job.seed, zlib.crc32(record.name.encode())])
    leads = range(min(len(record.leads), 2))
    versions = [(record, lead) for lead in leads]
    noise = [] if job.own_records else noise_of(job.databases)
    # There are only three paced patients, so they get more copies and stronger lead mixing.
    paced = record.name in PACED_TRAINING
    made_up_beats = not (paced or job.own_records)
    for copy, lead in enumerate([*leads] * (3 * AUGMENTED_COPIES if paced else AUGMENTED_COPIES)):
        source = retimed(record, random) if copy == len(leads) and made_up_beats else record
        versions.append((augment(source, lead, noise, random, 1.5 if paced else 0.6), 0))
    if made_up_beats:
        # Insert these before the last copy, which is the one that is cut into short segments.
        versions[-1:-1] = [
            *((augment(with_ventricular_beats(record, random), k, n, random), 0) for k in leads for n in ([], noise)),
            *((augment(record, lead, noise, random, severe=True), 0) for lead in leads),
            *((augment(retimed(record, random), lead, noise, random), 0) for lead in leads),
        ]
    front_end, rhythms = job.recipe.front_end, annotated_rhythms(record)
    parts = Examples.join(
        context_examples(
            source,
            rhythms,
            front_end,
            lead=lead,
            version=version,
            restart_s=_WATCH_S if version == len(versions) - 1 else None,
        )
        for version, (source, lead) in enumerate(versions)
    )
    return parts if front_end.extra_outputs else replace(parts, targets=parts.targets[:, :0])


def vary(values: NDArray[np.floating], targets: NDArray[np.bool_], random: np.random.Generator) -> None:
    """Feature-swap augmentation, which stops the network from recognising a patient by a combination of features.

    Half of the beats take their timing features from another beat with the same target. A few single features
    (_STRAY_FEATURES) are then taken from a beat of any class.
    """
    features, codes = values[:, WAVE_VALUES:], np.packbits(targets, axis=1)[:, 0]
    for code in np.unique(codes):
        rows = np.flatnonzero((codes == code) & (random.random(len(codes)) < 0.5))
        features[np.ix_(rows, _TIMING)] = features[np.ix_(random.permutation(rows), _TIMING)]
    stray = random.random(features.shape, np.float32) < _STRAY_FEATURES
    np.copyto(features, np.roll(features, 1, axis=0), where=stray)


_RECIPE = Recipe(
    name="default",
    summary="db2 beat beside the wearer's usual beat, with timing; for new wearers",
    front_end=FRONT_END,
    classes=CLASSES,
    symbols=AAMI,
    records=DS1 + SVDB + PACED_TRAINING,
    build=network,
    examples=examples,
    enrich=with_wearers,
    chances=chances,
    vary=vary,
    by_patient=True,
    folds=5,
    calibrate=True,
    # In cross-validation these trade a little F1 on Holter records for fewer false beats on dry electrodes.
    caution={"S": 0.25, "V": 0.25},
    settings={
        "sure_artefact": 0.9,
        "likely_artefact": 0.78,
        "paced_gain": 3,
        "sure_label": 0.6,
        "af_evidence": 45,
        "af_offset": 0.5,
    },
    epochs=16,
    batch_size=256,
    learning_rate=4e-3,
    weight_decay=0.1,
)
_FIRST = FrontEnd("context")
_FIRST_RECIPE = replace(_RECIPE, front_end=_FIRST, build=partial(network, _FIRST), chances=by_record)
RECIPES = [replace(_RECIPE, earlier=[_FIRST_RECIPE])]
