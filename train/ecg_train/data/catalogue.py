"""The training and test recordings of Challenge 2017 and PTB-XL, with the experts' diagnosis of each."""

import ast
import csv
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecg_edge import InputError
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record
from ecg_train.data.splits import CHALLENGE, PTB_XL

_CHALLENGE_RECORDS = 8528
_CHALLENGE_GROUPS = {"N": "normal", "A": "AF", "O": "other", "~": "noisy"}
# A PTB-XL record belongs to the first group with which it shares an SCP code.
_PTB_XL_GROUPS = {
    "paced": {"PACE"},
    "PVC": {"PVC"},
    "PAC": {"PAC"},
    "AF": {"AFIB"},
    "sinus arrhythmia": {"SARRH"},
    "bundle branch block": {"CLBBB", "CRBBB"},
    "normal": {"NORM"},
}
GROUPS = {CHALLENGE: tuple(_CHALLENGE_GROUPS.values()), PTB_XL: (*_PTB_XL_GROUPS, "other")}


@dataclass(frozen=True)
class Entry:
    """`codes` are PTB-XL's SCP codes. Challenge 2017 has no patient IDs, so each of its records is a `patient`."""

    name: str
    group: str
    patient: int
    codes: frozenset[str] = frozenset()

    @property
    def database(self) -> str:
        return self.name.split("/")[0]

    def read(self, databases: Databases) -> Record:
        record = read_record(databases.root / self.name, annotated=False)
        return replace(record, name=self.name, leads=np.nan_to_num(record.leads))


def _missing(file: Path, what: object) -> InputError:
    return InputError(f"{file} does not list {what}. Remove the file, and it will be downloaded again.")


def _challenge(databases: Databases, test: bool) -> list[Entry]:
    """Split by record number modulo 4: 3 is for testing, and 2 for training, as is 1 unless it is normal."""
    file = databases.fetch_file(f"{CHALLENGE}/training/REFERENCE-v3.csv")
    with file.open(newline="") as rows:
        labels = {row[0]: row[1] for row in csv.reader(rows) if len(row) == 2}
    entries = []
    for number in range(1, _CHALLENGE_RECORDS + 1):
        name = f"A{number // 1000:02}/A{number:05}"
        is_extra = number % 4 == 1 and not test and labels.get(name, "N") != "N"
        if number % 4 == (3 if test else 2) or is_extra:
            if labels.get(name) not in _CHALLENGE_GROUPS:
                raise _missing(file, name)
            entries.append(Entry(f"{CHALLENGE}/training/{name}", _CHALLENGE_GROUPS[labels[name]], number))
    return entries


def _ptb_xl_numbers(section: str) -> Iterable[str]:
    _, listed = Path(__file__).with_name("ptb-xl.txt").read_text().split(f"[{section}]")
    return listed.split("[")[0].split()


def _ptb_xl(databases: Databases, test: bool, part: str = "") -> list[Entry]:
    file = databases.fetch_file(f"{PTB_XL}/ptbxl_database.csv")
    with file.open(newline="", encoding="utf-8") as text:
        rows = {row["ecg_id"]: row for row in csv.DictReader(text)}
    entries = []
    for number in _ptb_xl_numbers(part + ("test" if test else "train")):
        if number not in rows:
            raise _missing(file, number)
        codes = frozenset(ast.literal_eval(rows[number]["scp_codes"]))
        group = next((group for group, wanted in _PTB_XL_GROUPS.items() if codes & wanted), "other")
        name = f"{PTB_XL}/records100/{int(number) // 1000 * 1000:05}/{int(number):05}_lr"
        entries.append(Entry(name, group, int(float(rows[number]["patient_id"])), codes))
    return entries


def listed(databases: Databases, database: str, test: bool = False) -> list[Entry]:
    """The training or the test set of one database, whether or not its records have been downloaded."""
    return (_challenge if database == CHALLENGE else _ptb_xl)(databases, test)


def catalogue(databases: Databases, database: str, test: bool = False) -> list[Entry]:
    """The same, after downloading what is missing."""
    entries = listed(databases, database, test)
    databases.fetch(entry.name for entry in entries)
    return entries


def rare_rhythms(databases: Databases, test: bool = False) -> list[Entry]:
    """More of PTB-XL, for the verdict alone: flutter, block, SVT, and fast and slow sinus rhythms."""
    entries = _ptb_xl(databases, test, "rare ")
    databases.fetch(entry.name for entry in entries)
    return entries
