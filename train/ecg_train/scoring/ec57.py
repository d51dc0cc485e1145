"""Beat-by-beat scoring by the rules of ANSI/AAMI EC57, as WFDB's bxb applies them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_train.data.pairing import MATCH_S as MATCH_S
from ecg_train.data.pairing import pair_beats as pair_beats
from ecg_train.data.pairing import scored_pairs as scored_pairs
from ecg_train.data.records import CLASSES, Indices

LEARNING_S = 300
# The row of extra beats, and the column of missed ones.
NONE = len(CLASSES)

Matrix = NDArray[np.int64]


def confusion(pairs: Indices, reference: Sequence[str], test: Sequence[str]) -> Matrix:
    """Counts, with a row for each reference class and a column for each label, then NONE."""
    matrix = np.zeros((NONE + 1, NONE + 1), np.int64)
    rows, columns = (np.array([*map(CLASSES.index, labels), NONE]) for labels in (reference, test))
    np.add.at(matrix, (rows[pairs[:, 0]], columns[pairs[:, 1]]), 1)
    return matrix


@dataclass(frozen=True)
class Score:
    """Each figure is a percentage, or None where there is nothing to count."""

    hits: float
    missed: float
    false: float

    @property
    def se(self) -> float | None:
        return percent(self.hits, self.hits + self.missed)

    @property
    def ppv(self) -> float | None:
        return percent(self.hits, self.hits + self.false)

    @property
    def f1(self) -> float | None:
        return percent(2 * self.hits, 2 * self.hits + self.missed + self.false)

    def figures(self) -> dict[str, float | None]:
        return {"count": self.hits + self.missed, "se": self.se, "ppv": self.ppv, "f1": self.f1}


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def score(matrix: Matrix, label: str) -> Score:
    """`label` is a class, or "QRS" for detection alone."""
    if label == "QRS":
        return Score(*(int(m.sum()) for m in (matrix[:NONE, :NONE], matrix[:, NONE], matrix[NONE])))
    k = CLASSES.index(label)
    # EC57 does not count these reference classes against the label.
    excused = [CLASSES.index(c) for c in {"V": "FQ", "S": "Q"}.get(label, "")]
    hits = int(matrix[k, k])
    return Score(hits, int(matrix[k].sum()) - hits, int(np.delete(matrix[:, k], excused).sum()) - hits)
