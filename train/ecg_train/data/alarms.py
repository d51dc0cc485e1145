"""The bedside alarms of Challenge 2015, which experts judged true or false."""

import csv
from dataclasses import dataclass, replace

import numpy as np

from ecg_edge import InputError
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record
from ecg_train.data.splits import ALARMS

ASYSTOLE, VT, VF = "Asystole", "Ventricular_Tachycardia", "Ventricular_Flutter_Fib"
# The records whose number modulo 4 is one of these are used. The others are never trained on.
_USED_REMAINDERS, _USED_RECORDS = (0, 1), 376
# A record whose name ends in "l" goes on for this long after its alarm. Only the minute before the alarm is used.
_AFTERMATH_S, _BEFORE_S = 30, 60
# The event that set an alarm off lies within this time before it.
EVENT_S = 10


@dataclass(frozen=True)
class Alarm:
    name: str
    kind: str
    is_true: bool

    @property
    def number(self) -> int:
        return int(self.name[-4:-1])

    def read(self, databases: Databases) -> tuple[Record, float]:
        """Its first two leads, with NaN for missing samples, and the time of the alarm in them."""
        record = read_record(databases.root / self.name, annotated=False)
        after_s = _AFTERMATH_S if self.name.endswith("l") else 0
        leads = np.ascontiguousarray(record.leads[:2, -round((_BEFORE_S + after_s) * record.rate) :])
        return replace(record, name=self.name, leads=leads), leads.shape[1] / record.rate - after_s


def listed_alarms(databases: Databases) -> list[Alarm]:
    file = databases.fetch_file(f"{ALARMS}/training/ALARMS")
    with file.open(newline="") as rows:
        listed = [Alarm(f"{ALARMS}/training/{row[0]}", row[1], row[2] == "1") for row in csv.reader(rows) if row]
    used = [alarm for alarm in listed if alarm.number % 4 in _USED_REMAINDERS]
    if len(used) != _USED_RECORDS:
        raise InputError(
            f"{file} does not list all {_USED_RECORDS} records. Remove it, and it will be downloaded again."
        )
    return used


def alarms(databases: Databases) -> list[Alarm]:
    """What is missing of them is downloaded."""
    used = listed_alarms(databases)
    databases.fetch(alarm.name for alarm in used)
    return used
