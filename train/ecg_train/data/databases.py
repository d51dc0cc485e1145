"""Where the PhysioNet databases are, and fetching their records on first use."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pooch

from ecg_train.data.downloading import download
from ecg_train.data.splits import ALARMS, CHALLENGE, NOISE, PTB_XL

PHYSIONET = "https://physionet.org/files"


def _files(record: str) -> list[str]:
    if record.startswith(CHALLENGE):
        return [f"{record}.hea", f"{record}.mat"]
    if record.startswith(ALARMS):
        return [f"{record}.hea"]  # it names the file of the signals
    annotated = record not in NOISE and not record.startswith(PTB_XL)
    return [f"{record}.hea", f"{record}.dat", *[f"{record}.atr"] * annotated]


@dataclass(frozen=True)
class Databases:
    """A folder with one subfolder for each database. Records are named like "mitdb/100"."""

    root: Path
    url: str = PHYSIONET

    @classmethod
    def at(cls, root: Path | None = None) -> "Databases":
        """`root`, else $ECG_EDGE_DATA, else the user's cache. $ECG_EDGE_MIRROR replaces PhysioNet."""
        folder = root or os.environ.get("ECG_EDGE_DATA") or pooch.os_cache("ecg-edge")
        return cls(Path(folder), os.environ.get("ECG_EDGE_MIRROR", PHYSIONET))

    def fetch(self, records: Iterable[str]) -> list[Path]:
        """The path of each record, after downloading whatever is missing."""
        records = list(records)
        self._complete(file for record in records for file in _files(record))
        self._complete(self._signal_file(record) for record in records if record.startswith(ALARMS))
        return [self.root / record for record in records]

    def _signal_file(self, record: str) -> str:
        """PhysioNet has an alarm's signals in a .mat file. A copy may have them in another form."""
        is_mat = ".mat" in (self.root / f"{record}.hea").read_text(errors="replace")
        return f"{record}.mat" if is_mat else f"{record}.dat"

    def fetch_file(self, file: str) -> Path:
        self._complete([file])
        return self.root / file

    def _complete(self, files: Iterable[str]) -> None:
        if missing := [file for file in files if not (self.root / file).exists()]:
            self._download(missing)

    def _download(self, files: list[str]) -> None:
        download(self.url, self.root, files)
