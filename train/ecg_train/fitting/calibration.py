"""Temperature scaling, which calibrates a network's probabilities for unseen patients."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from ecg_train.data.records import CLASSES, Indices
from ecg_train.fitting.layers import SCORES

Doubles = NDArray[np.float64]


def fit_calibration(
    scores: NDArray[np.floating], labels: Indices, caution: Mapping[str, float]
) -> tuple[Doubles, float]:
    """The logit offsets, which are minus `caution` for each class, and the maximum-likelihood temperature."""
    logits, offsets = np.log(scores.astype(np.float64) + 1e-12), np.zeros(scores.shape[1])
    for name, amount in caution.items():
        offsets[CLASSES.index(name)] = -amount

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
