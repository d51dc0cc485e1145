"""Partial labels: the set of classes that a beat may belong to.

A target has one flag for each output of the `default` network: N, S, V, F, Q, artefact, no AF and AF. The loss
maximises the summed probability of the flagged classes, and that of the flagged rhythms. So a target that flags N and S
means "either of these", and one that flags both rhythms says nothing about AF.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg_train.data.records import AAMI, CLASSES

Flags = NDArray[np.bool_]
ARTEFACT = "X"
KINDS = CLASSES + ARTEFACT
# What is known of the rhythm at a beat.
NO_AF, AF, UNKNOWN = 0, 1, -1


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
