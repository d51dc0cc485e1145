"""Pairs detections with reference beats, by the rules of ANSI/AAMI EC57 as WFDB's bxb applies them."""

import numpy as np

from ecg_train.data.records import Indices, Spans, inside

MATCH_S = 0.15
_FAR = 1 << 60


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
