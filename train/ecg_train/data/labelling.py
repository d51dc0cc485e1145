"""Pseudo-labels the beats of a recording, from its diagnosis, a teacher model's scores, and the beats around each.

The results are model-labelled. Where the evidence is ambiguous, a beat gets a partial label: see targets.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from ecg_edge.toolkit import Doubles
from ecg_train.data.catalogue import Entry
from ecg_train.data.records import Indices, Record
from ecg_train.data.splits import CHALLENGE
from ecg_train.data.targets import AF, KINDS, NO_AF, UNKNOWN, one_of

# For a signal and its rate: where the detector finds beats, and the teacher's scores for each.
Teacher = Callable[[NDArray[np.float32], float], tuple[Indices, Doubles]]
Mask = NDArray[np.bool_]
_N, _S, _V, _F, _Q, _X = range(len(KINDS))

# I, II and V1 to V6. The other four are linear combinations of the first two.
_INDEPENDENT_LEADS = (0, 1, 6, 7, 8, 9, 10, 11)
_LEAST_LEADS = 3
# Detections of one beat in different leads lie within this time of each other.
_SAME_BEAT_S = 0.12
_QRS_REACH_S, _ALIGNMENT_S = 0.12, 0.04
_QRS_BAND_HZ = (2, 30)
# Correlation with the usual QRS: above the first value the shape is the same, and below the second it is different.
_SAME_SHAPE, _OTHER_SHAPE = 0.9, 0.8
# An interval under _EARLY times the local median is premature. One within _ON_TIME of it is on time.
_EARLY, _ON_TIME = 0.87, 0.15
# A paced rhythm has RR jitter under this fraction, and a QRS wider than this (as the spread of its squared slope).
_PACED_SPREAD, _PACED_WIDTH_S = 0.006, 0.03
_SURE = 0.8


@dataclass(frozen=True)
class Labelled:
    """`rhythm` is NO_AF, AF or UNKNOWN."""

    entry: Entry
    record: Record
    rhythm: int


def _complexes(leads: NDArray[np.floating], rate: float, beats: Indices) -> Doubles:
    """Each beat's QRS in all the leads, at each of several alignments, scaled to unit norm."""
    reach, slack = round(_QRS_REACH_S * rate), round(_ALIGNMENT_S * rate)
    filtered = sosfiltfilt(butter(2, _QRS_BAND_HZ, "bandpass", fs=rate, output="sos"), leads)
    places = beats[:, None, None] + np.arange(-slack, slack + 1)[:, None] + np.arange(-reach, reach + 1)
    cut = np.moveaxis(filtered.take(places, axis=1, mode="clip"), 0, 2).reshape(len(beats), 2 * slack + 1, -1)
    scaled: Doubles = cut / (np.linalg.norm(cut, axis=2, keepdims=True) + 1e-12)
    return scaled


def _likenesses(complexes: Doubles) -> Doubles:
    """The correlation of every pair of beats, at their best alignment."""
    middle = complexes[:, complexes.shape[1] // 2]
    best: Doubles = (complexes @ middle.T).max(axis=1)
    return best


def _likeness_to_usual(likenesses: Doubles, scores: Doubles) -> Doubles:
    """Each beat's correlation with the usual beat, which is the one most like those that the teacher labels N or S."""
    usual = (np.maximum(likenesses, 0) ** 4 @ (scores[:, _N] + scores[:, _S] + 0.01)).argmax()
    return likenesses[:, usual]


def _local_interval(beats: Indices) -> Doubles:
    """The median of the intervals around each beat."""
    intervals = np.diff(beats).astype(float)
    around: Doubles = median_filter(np.append(intervals[0], intervals), 9, mode="mirror")
    return around


def _relative_intervals(beats: Indices) -> tuple[Doubles, Doubles]:
    """The RR intervals before and after each beat, relative to the local median. At the ends they are NaN."""
    intervals, usual = np.diff(beats), _local_interval(beats)
    return np.append(np.nan, intervals) / usual, np.append(intervals, np.nan) / usual


def _extra_detections(beats: Indices, likeness: Doubles) -> Mask:
    """Likely false detections in sinus rhythm: those of another shape that split a normal RR interval."""
    usual_beats = beats[likeness > _SAME_SHAPE]
    extra = np.zeros(len(beats), bool)
    if len(usual_beats) < 4:
        return extra
    interval = np.interp(beats, usual_beats, _local_interval(usual_beats))
    interval = np.minimum(interval, 1.2 * np.median(np.diff(usual_beats)))
    for k in np.argsort(likeness):
        before, after = beats[:k][~extra[:k]], beats[k + 1 :][~extra[k + 1 :]]
        if likeness[k] < _SAME_SHAPE and len(before) and len(after):
            extra[k] = after[0] - before[-1] < 1.35 * interval[k]
    return extra


def _hand_held(entry: Entry, record: Record, teacher: Teacher) -> tuple[Indices, list[str]]:
    beats, scores = teacher(record.leads[0], record.rate)
    if len(beats) < 4:
        return beats[:0], []
    likenesses = _likenesses(_complexes(record.leads, record.rate, beats))
    likeness = _likeness_to_usual(likenesses, scores)
    # A ventricular focus repeats its shape, and motion artefacts do not.
    twins = (likenesses > 0.95) & ~np.eye(len(beats), dtype=bool)
    recurs = np.count_nonzero(twins & (scores[:, _V] > 0.5), axis=1) > 0
    extra = _extra_detections(beats, likeness) & (entry.group != "AF") & ~(recurs & (entry.group == "other"))
    before, after = np.full((2, len(beats)), np.nan)
    before[~extra], after[~extra] = _relative_intervals(beats[~extra])
    # A detection between two undistorted beats is probably a real beat too.
    calm: Mask = np.minimum(np.roll(likeness, 1), np.roll(likeness, -1)) > 0.95
    on_time = (abs(before - 1) < _ON_TIME) | (np.isnan(before) & (abs(after - 1) < _ON_TIME))
    premature: Mask = (before < _EARLY) & (after > 1.05) & calm

    def kinds(k: int) -> str:
        usual, score = likeness[k] > _SAME_SHAPE, scores[k]
        if extra[k]:
            return "X" if entry.group in ("normal", "noisy") or not calm[k] else "VX"
        if entry.group == "noisy":
            return "N" if usual and on_time[k] else "NX"
        if entry.group == "normal":
            if (premature[k] and score[_S] + score[_V] > _SURE) or (recurs[k] and score[_V] > _SURE):
                return "NSV"  # recordings labelled normal can hold a few ectopic beats
            return "N" if usual or on_time[k] else "NX"
        if score[_V] > 0.5 and (recurs[k] or (premature[k] and score[_V] > _SURE and likeness[k] < _OTHER_SHAPE)):
            return "V" if likeness[k] < _SAME_SHAPE or score[_V] > _SURE else "NSV"
        if entry.group == "AF":
            return "N" if usual else "NVX" if calm[k] else "NX"
        if not usual:
            return "N" if on_time[k] and not calm[k] and not recurs[k] else "NSVX" if calm[k] or recurs[k] else "NSX"
        if score[_S] > 0.6 and before[k] < _EARLY and calm[k]:
            return "S"
        return "N" if score[_S] < 0.2 and not before[k] < _EARLY else "NS"

    return beats, [kinds(k) for k in range(len(beats))]


def _consensus(record: Record, teacher: Teacher) -> tuple[Indices, Doubles]:
    """The beats detected in several leads, with the mean of the teacher's scores for each."""
    found = [teacher(record.leads[lead], record.rate) for lead in _INDEPENDENT_LEADS]
    marks, scores = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(marks, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(marks[order]) > _SAME_BEAT_S * record.rate) + 1)
    groups = [group for group in groups if len(group) >= _LEAST_LEADS]
    beats = np.array([np.median(marks[group]) for group in groups], np.int64)
    return beats, np.array([scores[group].mean(axis=0) for group in groups])


def _is_paced_in_the_ventricle(record: Record, beats: Indices) -> bool:
    """Pacing spikes are invisible at 100 Hz, so this looks for a wide QRS with a very regular rhythm."""
    intervals, reach = np.diff(beats), round(_QRS_REACH_S * record.rate)
    offsets = np.arange(-reach, reach + 1)
    power = (np.diff(record.leads) ** 2).sum(axis=0).take(beats[:, None] + offsets, mode="clip")
    power = np.median(power, axis=0)
    width = np.sqrt(np.cov(offsets, aweights=power + 1e-12, bias=True)) / record.rate
    steady = np.median(abs(intervals - np.median(intervals))) <= max(1, _PACED_SPREAD * np.median(intervals))
    return bool(steady and width > _PACED_WIDTH_S)


def _twelve_leads(entry: Entry, record: Record, teacher: Teacher) -> tuple[Indices, list[str]]:
    beats, scores = _consensus(record, teacher)
    if len(beats) < 4:
        return beats[:0], []
    likenesses = _likenesses(_complexes(record.leads[list(_INDEPENDENT_LEADS)], record.rate, beats))
    likeness = _likeness_to_usual(likenesses, scores)
    before, _ = _relative_intervals(beats)
    cut_off = np.minimum(beats, record.leads.shape[1] - beats) < _QRS_REACH_S * record.rate
    has_pvc, has_pac = "PVC" in entry.codes, bool({"PAC", "SVARR", "SVTAC", "PSVT"} & entry.codes)
    in_af, paced = "AFIB" in entry.codes, entry.group == "paced"
    surely_paced = paced and _is_paced_in_the_ventricle(record, beats)
    # The diagnosis says that there is an ectopic beat, so the likeliest candidate gets a lower threshold.
    likeliest_v = (scores[:, _V] + 1 - likeness - cut_off).argmax()
    likeliest_s = (scores[:, _S] + scores[:, _V] * (not has_pvc) - cut_off).argmax()

    def kinds(k: int) -> str:
        usual, score, early = likeness[k] > _SAME_SHAPE, scores[k], before[k] < _EARLY
        if paced:
            return "NSVFQ" if not usual else "Q" if surely_paced else "NQ"
        if cut_off[k]:
            return "NSV" if has_pvc or has_pac else "N"
        odd = likeness[k] < _OTHER_SHAPE or (not usual and (score[_V] > 0.4 or k == likeliest_v))
        if has_pvc and odd:
            return "V" if score[_V] > 0.2 or early else "NVF"
        if has_pvc and (not usual or score[_V] > 0.4):
            return "NSV" if early or score[_V] > 0.4 else "NF"
        ectopic = score[_S] + score[_V]
        if has_pac and not in_af and (ectopic > 0.5 or (k == likeliest_s and (early or ectopic > 0.2))):
            return "S" if likeness[k] > 0.5 else "SV"
        if odd and score[_V] > 0.5:
            return "NSV"
        unexplained = (has_pac or has_pvc) and not in_af and (early or ectopic > 0.25 or np.isnan(before[k]))
        return "NS" if unexplained or (score[_S] > 0.9 and not in_af) else "N"

    return beats, [kinds(k) for k in range(len(beats))]


def _rhythm(entry: Entry) -> int:
    if entry.group in ("paced", "noisy") or "AFLT" in entry.codes:
        return UNKNOWN
    return AF if entry.group == "AF" or "AFIB" in entry.codes else NO_AF


def label(entry: Entry, record: Record, teacher: Teacher) -> Labelled:
    """Annotate the record with its certain and possible beats. Certain artefacts are left out."""
    beats, kinds = (_hand_held if entry.database == CHALLENGE else _twelve_leads)(entry, record, teacher)
    real = np.array([kind != "X" for kind in kinds], bool)
    symbols = np.array([one_of(kind) for kind in kinds], "U11")
    return Labelled(entry, replace(record, beats=beats[real], symbols=symbols[real]), _rhythm(entry))
