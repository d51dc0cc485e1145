"""Fits the per-beat network to one wearer, while it keeps its answers on other hearts."""

from typing import Any

import numpy as np

from ecg_edge.toolkit import Floats
from ecg_train.data.records import Indices
from ecg_train.data.targets import ARTEFACT, KINDS
from ecg_train.fitting.layers import load_keras
from ecg_train.fitting.network import as_inputs, predict

# These were chosen on the Holter training records, each with a model that had not seen it.
_STEPS, _BATCH, _LEARNING_RATE = 512, 128, 1e-3
# The wearer's share of each batch, the noise on their features, and the power by which their rare classes gain.
_OWN_SHARE, _JITTER, _BALANCE = 0.15, 0.05, 0.25
_LEAST = 1e-7
_V, _ARTEFACT = KINDS.index("V"), KINDS.index(ARTEFACT)


def _loss(targets: Any, scores: Any) -> Any:
    ops = load_keras().ops
    return -ops.sum(targets * ops.log(scores + _LEAST), axis=1)


def fit_to_wearer(
    network: Any,
    own: Floats,
    kinds: Indices,
    rehearsed: Floats,
    random: np.random.Generator,
    ventricular: Floats | None = None,
) -> None:
    """Part of each batch is the wearer's beats with their reviewed labels. The rest is rehearsed beats with the
    scores that the network gave them before, and its word on AF stays as it was for all.

    `ventricular` are rehearsed too, but never as artefacts: a beat that is barely kept is lost by any change.
    """
    ventricular = own[:0] if ventricular is None else ventricular
    rehearsed = np.concatenate([ventricular, rehearsed])
    keras, values = load_keras(), np.concatenate([own, rehearsed])
    targets = predict(network, values)
    targets[: len(own), : len(KINDS)] = np.eye(len(KINDS))[kinds]
    of_vt = targets[len(own) : len(own) + len(ventricular)]
    of_vt[:, _V] += of_vt[:, _ARTEFACT]
    of_vt[:, _ARTEFACT] = 0
    weights = np.bincount(kinds)[kinds] ** -_BALANCE
    chances = np.append(
        _OWN_SHARE * weights / weights.sum(), np.full(len(rehearsed), (1 - _OWN_SHARE) / len(rehearsed))
    )
    rows = random.choice(len(values), _STEPS * _BATCH, p=chances)
    drawn = values[rows]
    is_own = rows < len(own)
    drawn[is_own] += _JITTER * random.standard_normal((is_own.sum(), drawn.shape[1]), np.float32)

    schedule = keras.optimizers.schedules.CosineDecay(_LEARNING_RATE, _STEPS)
    network.compile(keras.optimizers.Adam(schedule), _loss, steps_per_execution=32, jit_compile=False)
    inputs = as_inputs(network, drawn)
    network.fit(inputs if len(inputs) > 1 else inputs[0], targets[rows], _BATCH, shuffle=False, verbose=0)
