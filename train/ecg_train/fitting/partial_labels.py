"""The loss and the accuracy for the partial labels of data/targets.py."""

from typing import Any

from ecg_train.data.targets import KINDS
from ecg_train.fitting.layers import load_keras

_AF_WEIGHT = 0.5
_LEAST = 1e-7


def partial_loss(targets: Any, scores: Any) -> Any:
    ops = load_keras().ops
    allowed = ops.cast(targets, "float32") * scores
    kind, rhythm = ops.sum(allowed[:, : len(KINDS)], axis=1), ops.sum(allowed[:, len(KINDS) :], axis=1)
    return -ops.log(kind + _LEAST) - _AF_WEIGHT * ops.log(rhythm + _LEAST)


def accuracy(targets: Any, scores: Any) -> Any:
    """Whether the highest-scoring class is one that the target allows."""
    ops = load_keras().ops
    called = ops.one_hot(ops.argmax(scores[:, : len(KINDS)], axis=1), len(KINDS))
    return ops.sum(called * ops.cast(targets[:, : len(KINDS)], "float32"), axis=1)
