"""Fetches all that `default` trains on, at once, so that no worker has to."""

from collections.abc import Sequence

from ecg_train.data.alarms import listed_alarms
from ecg_train.data.catalogue import listed
from ecg_train.data.databases import Databases
from ecg_train.data.records import files_of
from ecg_train.data.splits import CHALLENGE, NOISE, PTB_XL, VFDB
from ecg_train.provenance import digest, digest_of_files


def fetch_sources(databases: Databases, holter: Sequence[str]) -> str:
    """Returns a digest of the records, and of what experts said of each."""
    entries, alarms = [*listed(databases, CHALLENGE), *listed(databases, PTB_XL)], listed_alarms(databases)
    diagnoses = [(entry.name, entry.group, entry.patient, sorted(entry.codes)) for entry in entries]
    names = [*holter, *VFDB, *NOISE, *(entry.name for entry in entries), *(alarm.name for alarm in alarms)]
    return digest(digest_of_files(files_of(databases.fetch(names))), repr(diagnoses), repr(alarms))
