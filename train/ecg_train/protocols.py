"""Which examples are trained on and which are tested."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_train.examples import Examples
from ecg_train.splits import DS1, DS2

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
    """Records are dealt out in turn, ordered by what they hold, so that the folds are alike.

    Short recordings are dealt out by their patient's number.
    """
    short, among = among & data.model_labelled, among & ~data.model_labelled
    patients = np.zeros(len(data), np.int64)
    patients[short] = [int(name.rpartition("/")[2]) for name in data.records[short].tolist()]
    names, record = np.unique(data.records[among], return_inverse=True)
    if len(names) < folds:
        raise InputError(f"{folds} folds need as many records, and there are {len(names)}")
    counts = np.zeros((len(names), data.labels.max() + 1))
    np.add.at(counts, (record, data.labels[among]), 1)
    shares = counts / np.maximum(counts.sum(0), 1)
    order = np.lexsort((-shares.max(1), shares.argmax(1)))
    return [
        (among & np.isin(data.records, names[order[k::folds]])) | (short & (patients % folds == k))
        for k in range(folds)
    ]


def by_patient(data: Examples, folds: int, hold_out_ds2: bool) -> Division:
    """Train on DS1 and test on DS2, or train on everything and judge by the folds alone."""
    test = np.isin(data.records, DS2) & hold_out_ds2
    train = np.isin(data.records, DS1) if hold_out_ds2 else ~test
    return Division(train, test, patient_folds(data, train, folds) if folds else [])
