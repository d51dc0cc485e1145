"""Adds electrode motion to a record, as WFDB's nst does, from the half of the noise that training never sees."""

from dataclasses import replace

import numpy as np

from ecg_train.data.augmentation.augment import NOISE_RATE, qrs_height
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record

_MOTION = "nstdb/em"


def with_motion(record: Record, databases: Databases, ratio_db: float) -> Record:
    """The first lead, with the noise repeated throughout. The signal's power is its QRS height squared, over 8."""
    lead = read_record(databases.fetch([_MOTION])[0], annotated=False).leads[0]
    half = lead[len(lead) // 2 :][: len(lead) // 2 // NOISE_RATE * NOISE_RATE].astype(np.float64)
    unit = (half - half.mean()) / np.sqrt(half.reshape(-1, NOISE_RATE).var(axis=1).mean())
    signal = record.leads[0]
    noise = np.interp(np.arange(len(signal)) * NOISE_RATE / record.rate, np.arange(len(unit)), unit, period=len(unit))
    gain = qrs_height(record, signal) * 8**-0.5 * 10 ** (-ratio_db / 20)
    return replace(record, leads=(signal + gain * noise)[None].astype(np.float32))
