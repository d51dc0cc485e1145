"""Turns a network's scores into probabilities that hold on patients it has not seen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from ecg_train.layers import SCORES
from ecg_train.records import CLASSES, Indices

Doubles = NDArray[np.float64]


def _ectopic_f1(logits: Doubles, labels: Indices) -> float:
    called = logits.argmax(1)
    masks = [(called == k, labels == k) for k in map(CLASSES.index, "SV")]
    return float(sum(2 * (a & b).sum() / max(a.sum() + b.sum(), 1) for a, b in masks))


def fit_calibration(scores: NDArray[np.floating], labels: Indices) -> tuple[Doubles, float]:
    """Class offsets, then a temperature.

    Training draws rare classes more often than they occur. The offsets of S and V take back as
    much of that as gives the best F1, and the temperature then gives the best likelihood.
    """
    logits, offsets = np.log(scores.astype(np.float64) + 1e-12), np.zeros(scores.shape[1])
    for k in map(CLASSES.index, "SVSV"):
        trials = [np.where(np.arange(len(offsets)) == k, x, offsets) for x in np.arange(0.5, -3, -0.25)]
        offsets = max(trials, key=lambda trial: _ectopic_f1(logits + trial, labels))

    def loss(temperature: float) -> float:
        return float(-log_softmax((logits + offsets) / temperature, 1)[range(len(labels)), labels].mean())

    return offsets, float(minimize_scalar(loss, bounds=(0.3, 4), method="bounded").x)


def calibrated(scores: NDArray[np.floating], offsets: Doubles, temperature: float) -> Doubles:
    result: Doubles = np.exp(log_softmax((np.log(scores + 1e-12) + offsets) / temperature, 1))
    return result


def fold_into(network: Any, offsets: Doubles, temperature: float) -> None:
    layer = network.get_layer(SCORES)
    weights, bias = layer.get_weights()
    layer.set_weights([weights / temperature, (bias + offsets) / temperature])
