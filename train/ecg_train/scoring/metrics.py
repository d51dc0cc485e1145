"""Figures for a classifier's labels against the true ones."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecg_train.data.records import Indices
from ecg_train.scoring.ec57 import Score

_BINS = 15
Measure = Literal["accuracy", "mean sensitivity"]


def class_figures(truth: Indices, called: Indices, classes: Sequence[str]) -> dict[str, Any]:
    """Accuracy, the confusion matrix with a row for each true class, and each class's figures."""
    size = len(classes)
    matrix = np.bincount(truth * size + called, minlength=size * size).reshape(size, size)
    hits = matrix.diagonal()
    counts = np.stack([hits, matrix.sum(1) - hits, matrix.sum(0) - hits], 1).tolist()
    return {
        "accuracy": 100 * float(hits.sum()) / len(truth),
        "confusion": matrix.tolist(),
        "classes": {name: Score(*row).figures() for name, row in zip(classes, counts, strict=True)},
    }


def measure_of(figures: dict[str, Any], measure: Measure) -> float:
    """One number from what `class_figures` returns. The mean is over the classes that have examples."""
    if measure == "accuracy":
        return float(figures["accuracy"])
    return float(np.mean([each["se"] for each in figures["classes"].values() if each["count"]]))


def calibration_error(confidence: NDArray[np.floating], correct: NDArray[np.bool_]) -> float | None:
    """The expected calibration error in per cent, over 15 bins of equal width."""
    if not len(confidence):
        return None
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    return 100 * float(abs(np.bincount(bins, confidence - correct)).sum()) / len(confidence)
