"""The model for unseen wearers: a db2 CNN on the stream, and a small network that weighs its word for each beat against
the wearer's usual beat and rhythm. fitting/joined trains it from the databases. `examples` is for a user's records.
"""

import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FEATURES, WAVE_CHANNELS, WAVE_POINTS, FrontEnd, load_model, stream_net_in
from ecg_train.data.augmentation.augment import augment
from ecg_train.data.context_examples import annotated_rhythms, context_examples
from ecg_train.data.examples import Examples
from ecg_train.data.records import AAMI, CLASSES, Record
from ecg_train.data.sampling import by_record, chances
from ecg_train.data.splits import DS1, PACED_TRAINING, SVDB
from ecg_train.data.targets import KINDS
from ecg_train.fitting.layers import SCORES, classifier, conv, dense, load_keras, signal_input
from ecg_train.recipe import Job, Recipe

# The core has other features too. Leaving those out, ten at a time, did not raise the loss in cross-validation.
_FEATURES = """
    rr_to_previous rr_to_sinus rr_to_median earlier_change log_rr log_sinus next_to_rr large_change run_onset
    early_run rr_unknown rr_recurrence mean_recurrence early_compensation qrs_distance qrst_unlikeness qrs_size
    qrs_width usual_width p_error_excess p_size p_clarity usual_p_likeness p_repeat t_likeness distance_to_previous
    previous_distance novelty kin_count slow_clearance unfamiliarity kin_distance coupling_error kin_p_likeness
    kin_p_size discordance intervals_seen mean_change change_over_two bend steady_share wild_share any_change
    previous_change p_slope_likeness p_residue usual_p_slope mean_p_slope_repeat mean_p_residue p_later_likeness
    p_sooner_likeness sharp_distance sharp_gain ahead_distance atypicality hiss_before hiss_after usual_t_error
    stream_qrs stream_v stream_s stream_paced stream_vt stream_noise signed_margin previous_v mean_qrs mean_paced
    mean_af kin_v kin_qrs stray_share rr_to_long previous_p_likeness
"""
FRONT_END = FrontEnd("context", revision=3, features=tuple(_FEATURES.split()))
_STRAY_FEATURES = 0.04
_AUGMENTED_COPIES = 3
# One copy is cut into segments as short as a smartwatch recording, to train on the beats just after start-up.
_WATCH_S = 30


def _with_heads(inputs: Any, x: Any) -> Any:
    keras = load_keras()
    kinds = keras.layers.Dense(len(KINDS), activation="softmax", name=SCORES)(x)
    rhythm = keras.layers.Dense(2, activation="softmax", name="rhythm")(x)
    return keras.Model(inputs, keras.layers.Concatenate()([kinds, rhythm]))


def network(front_end: FrontEnd = FRONT_END) -> Any:
    features = load_keras().Input((len(front_end.features),), name="features")
    return _with_heads(features, dense(dense(dense(features, 56), 40), 24))


def _earlier_network(front_end: FrontEnd) -> Any:
    """That of revisions 1 and 2, which also reads the beat's wave."""
    keras = load_keras()
    x = wave = signal_input(WAVE_POINTS, WAVE_CHANNELS)
    features = keras.Input((len(front_end.features),), name="features")
    for filters, width in ((8, 5), (16, 5), (16, 3)):
        x = conv(x, filters, width, 2)
    shape = keras.layers.Dropout(0.5, noise_shape=(None, 1))(dense(x, 16))
    x = dense(dense(keras.layers.Concatenate()([shape, dense(features, 64)]), 48), 24)
    return (
        _with_heads([wave, features], x) if front_end.extra_outputs else classifier([wave, features], x, len(CLASSES))
    )


def examples(record: Record, job: Job) -> Examples:
    """Both leads of a user's record, as recorded and as other boards would have."""
    random = np.random.default_rng([job.seed, zlib.crc32(record.name.encode())])
    leads = range(min(len(record.leads), 2))
    versions = [(record, lead) for lead in leads]
    versions += [(augment(record, lead, [], random), 0) for lead in [*leads] * _AUGMENTED_COPIES]
    front_end, rhythms = job.recipe.front_end, annotated_rhythms(record)
    net = stream_net_in(job.stream or load_model("default").data) if front_end.has_stream_net else None
    parts = Examples.join(
        context_examples(
            source,
            rhythms,
            front_end,
            net,
            lead=lead,
            version=version,
            restart_s=_WATCH_S if version == len(versions) - 1 else None,
        )
        for version, (source, lead) in enumerate(versions)
    )
    return parts if front_end.extra_outputs else replace(parts, targets=parts.targets[:, :0])


def vary(
    front_end: FrontEnd, values: NDArray[np.floating], targets: NDArray[np.bool_], random: np.random.Generator
) -> None:
    """Feature-swap augmentation, which stops the network from recognising a patient by a combination of features.

    Half of the beats take their timing features from another beat with the same target. A few single features
    (_STRAY_FEATURES) are then taken from a beat of any class.
    """
    timing = np.flatnonzero([FEATURES[name].group == "timing" for name in front_end.features])
    codes = np.packbits(targets, axis=1)[:, 0]
    for code in np.unique(codes):
        rows = np.flatnonzero((codes == code) & (random.random(len(codes)) < 0.5))
        values[np.ix_(rows, timing)] = values[np.ix_(random.permutation(rows), timing)]
    stray = random.random(values.shape, np.float32) < _STRAY_FEATURES
    np.copyto(values, np.roll(values, 1, axis=0), where=stray)


def _from_databases(job: Job, folder: Path) -> dict[str, Any]:
    from ecg_train.fitting.joined.run import train_joined  # listing the recipes should not wait for its imports

    return train_joined(job, folder)


_RECIPE = Recipe(
    name="default",
    summary="db2 CNN on the stream, joined to the wearer's usual beat and rhythm; for new wearers",
    front_end=FRONT_END,
    classes=CLASSES,
    symbols=AAMI,
    records=DS1 + SVDB + PACED_TRAINING,
    build=network,
    examples=examples,
    from_databases=_from_databases,
    chances=chances,
    vary=vary,
    by_patient=True,
    folds=5,
    calibrate=True,
    # In cross-validation these trade a little F1 on Holter records for fewer false beats on dry electrodes.
    caution={"S": 0.55, "V": 0.6},
    settings={"sure_artefact": 0.6, "af_evidence": 45, "af_offset": 0.1},
    epochs=12,
    batch_size=512,
    learning_rate=4e-3,
    weight_decay=0.1,
)
# The feature table is append-only, so the rows up to a given name never change.
_NAMES = tuple(FEATURES)
_FIRST = FrontEnd("context")
_SECOND = FrontEnd("context", revision=2, features=_NAMES[: _NAMES.index("usual_t_error") + 1])
_EARLIER = [
    replace(
        _RECIPE,
        front_end=front_end,
        build=partial(_earlier_network, front_end),
        chances=lambda data, _: by_record(data),
    )
    for front_end in (_FIRST, _SECOND)
]
RECIPES = [replace(_RECIPE, earlier=_EARLIER)]
