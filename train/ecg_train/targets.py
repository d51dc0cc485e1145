"""Partial labels: the set of classes that a beat may belong to.

A target has one flag for each output of the `default` network: N, S, V, F, Q, artefact, no AF and AF. The loss
maximises the summed probability of the flagged classes, and that of the flagged rhythms. So a target that flags N and S
means "either of these", and one that flags both rhythms says nothing about AF.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_train.layers import load_keras
from ecg_train.records import AAMI, CLASSES

Flags = NDArray[np.bool_]
ARTEFACT = "X"
KINDS = CLASSES + ARTEFACT
# What is known of the rhythm at a beat.
NO_AF, AF, UNKNOWN = 0, 1, -1
_AF_WEIGHT = 0.5
_LEAST = 1e-7


def one_of(kinds: str) -> str:
    """The annotation symbol for a model-labelled beat that may be any of `kinds`."""
    return "|".join(kinds) if len(kinds) > 1 else {"S": "A", "Q": "/"}.get(kinds, kinds)


def kinds_of(symbol: str) -> str:
    return AAMI.get(symbol) or symbol.replace("|", "")


def targets_of(symbols: Sequence[str] | NDArray[np.str_], rhythms: NDArray[np.integer]) -> Flags:
    distinct, index = np.unique(np.array(symbols, str), return_inverse=True)
    flags = [[kind in kinds_of(symbol) for kind in KINDS] for symbol in distinct]
    kinds = np.array(flags, bool).reshape(-1, len(KINDS))
    return np.column_stack([kinds[index], rhythms != AF, rhythms != NO_AF])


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
