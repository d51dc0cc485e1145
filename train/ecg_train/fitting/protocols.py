"""Which examples are trained on and which are tested."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_train.data.examples import Examples
from ecg_train.data.splits import DS1, DS2

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Division:
    """`folds` holds, for each fold of the training part, the examples that it holds out."""

    train: Mask
    test: Mask
    folds: list[Mask]


def at_random(data: Examples, test_share: float, folds: int, seed: int) -> Division:
    """The papers' way, which is intra-patient: every patient is on both sides."""
    order = np.random.default_rng(seed).permutation(len(data))
    test = order < test_share * len(data)
    return Division(~test, test, [~test & (order % folds == k) for k in range(folds)])


def patient_folds(data: Examples, among: Mask, folds: int) -> list[Mask]:
    """Records are dealt out in turn, ordered by what they hold, so that the folds are alike."""
    names, record = np.unique(data.records[among], return_inverse=True)
    if len(names) < folds:
        raise InputError(f"{folds} folds need as many records, and there are {len(names)}")
    counts = np.zeros((len(names), data.labels.max() + 1))
    np.add.at(counts, (record, data.labels[among]), 1)
    shares = counts / np.maximum(counts.sum(0), 1)
    order = np.lexsort((-shares.max(1), shares.argmax(1)))
    return [among & np.isin(data.records, names[order[k::folds]]) for k in range(folds)]


def by_patient(data: Examples, folds: int, hold_out_ds2: bool) -> Division:
    """Train on DS1 and test on DS2, or train on everything and judge by the folds alone."""
    test = np.isin(data.records, DS2) & hold_out_ds2
    train = np.isin(data.records, DS1) if hold_out_ds2 else ~test
    return Division(train, test, patient_folds(data, train, folds) if folds else [])


def _overlapping(data: Examples, others: Mask, length_s: float) -> Mask:
    """The examples that share signal with any of `others`."""
    found = np.zeros(len(data), bool)
    for record in np.unique(data.records[others]):
        rows = data.records == record
        distances = abs(data.times[rows, None] - data.times[rows & others])
        found[rows] = (distances < length_s).any(axis=1)
    return found


def with_overlaps(data: Examples, divide: Callable[[Examples], Division], length_s: float) -> Division:
    """Divide the examples of version 0, which do not overlap, and add the others to the training side.

    One is added only if its record is already on that side, and if it shares no signal with the other side.
    """
    plain = data.version == 0

    def among_all(mask: Mask) -> Mask:
        whole = np.zeros(len(data), bool)
        whole[plain] = mask
        return whole

    def trainable(train: Mask, held_out: Mask) -> Mask:
        in_training_record = np.isin(data.records, data.records[among_all(train)])
        added = ~plain & in_training_record & ~_overlapping(data, among_all(held_out), length_s)
        whole: Mask = among_all(train) | added
        return whole

    division = divide(data[plain])
    train = trainable(division.train, division.test)
    folds = [train & ~trainable(division.train & ~fold, fold) for fold in division.folds]
    return Division(train, among_all(division.test), folds)
