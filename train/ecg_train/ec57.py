"""Beat-by-beat scoring by the rules of ANSI/AAMI EC57, as WFDB's bxb applies them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_train.records import CLASSES, Indices, Spans, inside

LEARNING_S = 300
MATCH_S = 0.15
# The row of extra beats, and the column of missed ones.
NONE = len(CLASSES)
_FAR = 1 << 60

Matrix = NDArray[np.int64]


def pair_beats(reference: Indices, test: Indices, rate: float, start: int = 0) -> Indices:
    """Rows of (reference index, test index), with -1 where a beat has no partner."""
    window = round(MATCH_S * rate)
    ref, found = [*reference.tolist(), _FAR, 2 * _FAR], [*test.tolist(), _FAR, 2 * _FAR]
    i, j = int(np.searchsorted(reference, start)), int(np.searchsorted(test, start))
    pairs = []
    if j and ref[i] - found[j - 1] <= window and ref[i] - found[j - 1] < abs(ref[i] - found[j]):
        pairs.append((i, j - 1))
        i += 1
    elif start and found[j] - start <= window and abs(ref[i] - found[j + 1]) < abs(ref[i] - found[j]):
        j += 1
    while i < len(reference) or j < len(test):
        test_first = found[j] < ref[i]
        distance = abs(ref[i] - found[j])
        rival = abs(found[j + 1] - ref[i]) if test_first else abs(ref[i + 1] - found[j])
        if distance <= window and (distance < rival or abs(ref[i + 1] - found[j + 1]) < rival):
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif test_first:
            pairs.append((-1, j))
            j += 1
        else:
            pairs.append((i, -1))
            i += 1
    return np.array(pairs, np.int64).reshape(-1, 2)


def scored_pairs(reference: Indices, test: Indices, rate: float, start_s: float, flutter: Spans) -> Indices:
    """`pair_beats`, leaving out reference beats and unpaired test beats in ventricular flutter."""
    kept = np.flatnonzero(~inside(reference, flutter))
    pairs = pair_beats(reference[kept], test, rate, round(start_s * rate))
    pairs[:, 0] = np.append(kept, -1)[pairs[:, 0]]
    scored: Indices = pairs[(pairs[:, 0] >= 0) | ~np.append(inside(test, flutter), False)[pairs[:, 1]]]
    return scored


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
