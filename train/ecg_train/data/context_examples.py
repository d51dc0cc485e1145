"""Examples for the `default` network: every detection in a signal, with its partial label."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from ecg_edge.toolkit import FrontEnd, StreamNet
from ecg_train.data.examples import Examples, described
from ecg_train.data.pairing import scored_pairs
from ecg_train.data.records import CLASSES, Record, inside
from ecg_train.data.targets import AF, ARTEFACT, NO_AF, UNKNOWN, kinds_of, targets_of

Rhythms = NDArray[np.int8]
# Regularity is judged over this many beats. A rhythm is regular if its median RR change is under this fraction.
_RHYTHM_BEATS, _REGULAR = 31, 0.05


def annotated_rhythms(record: Record) -> Rhythms:
    """For each reference beat, AF, NO_AF or UNKNOWN.

    In a record with no rhythm labels, a beat is NO_AF if the rhythm around it is regular or has annotated S beats.
    """
    if record.rhythms:
        rhythms = np.where(inside(record.beats, record.rhythms.get("AFIB", [])), AF, NO_AF)
        rhythms[inside(record.beats, record.rhythms.get("AFL", []))] = UNKNOWN
        return rhythms.astype(np.int8)
    intervals = np.log(np.maximum(np.diff(record.beats, prepend=0), 1))
    regular = median_filter(abs(np.diff(intervals, prepend=0)), _RHYTHM_BEATS) < _REGULAR
    ectopic = np.array([kinds_of(symbol) == "S" for symbol in record.symbols], float)
    return np.where(regular | (uniform_filter1d(ectopic, _RHYTHM_BEATS) > 0.01), NO_AF, UNKNOWN).astype(np.int8)


def context_examples(
    record: Record,
    rhythms: Rhythms,
    front_end: FrontEnd,
    net: StreamNet | None = None,
    *,
    lead: int = 0,
    version: int = 0,
    restart_s: float | None = None,
) -> Examples:
    """An example for each detection. One with no reference beat is labelled as an artefact."""
    beats, values = described(record.leads[lead], record.rate, front_end, restart_s, net)
    pairs = scored_pairs(record.beats, beats["start"], record.rate, 0, record.flutter)
    reference, found = pairs[(pairs[:, 1] >= 0) & (len(record.beats) > 0)].T
    peaks = beats["start"][found]
    symbols = np.append(record.symbols, ARTEFACT).astype("U11")[reference]
    nearest = np.where(reference >= 0, reference, np.minimum(np.searchsorted(record.beats, peaks), len(rhythms) - 1))
    targets = targets_of(symbols, rhythms[nearest])
    # Where a single class is needed, an artefact counts as Q.
    labels = np.minimum(targets.argmax(axis=1), CLASSES.index("Q"))
    return Examples.of(record.name, values[found].astype(np.float16), labels, peaks / record.rate, version, targets)
