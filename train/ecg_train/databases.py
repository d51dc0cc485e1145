"""Where the PhysioNet databases are, and fetching their records on first use."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pooch
from rich.console import Console
from rich.progress import track

from ecg_edge import InputError
from ecg_train.splits import NOISE

PHYSIONET = "https://physionet.org/files"
_VERSION = "1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
_TIMEOUT_S = 20


def _files(record: str) -> list[str]:
    return [f"{record}.{suffix}" for suffix in ("hea", "dat", "atr")[: 2 if record in NOISE else 3]]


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
        missing = [f for record in records for f in _files(record) if not (self.root / f).exists()]
        if missing:
            pooch.get_logger().setLevel("WARNING")
            for file in track(missing, "Downloading", console=Console(stderr=True)):
                self._download(*file.split("/"))
        return [self.root / record for record in records]

    def _download(self, database: str, name: str) -> None:
        folder, source = self.root / database, f"{self.url}/{database}/{_VERSION}/"
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S)
        try:
            if not (folder / _CHECKSUMS).exists():
                pooch.retrieve(source + _CHECKSUMS, None, _CHECKSUMS, folder, downloader=downloader)
            lines = map(str.split, (folder / _CHECKSUMS).read_text(errors="replace").splitlines())
            checksum = next((line[0] for line in lines if line[1:] == [name]), None)
            if checksum is None:
                raise ValueError(f"{folder / _CHECKSUMS} does not list it")
            pooch.retrieve(source + name, f"sha256:{checksum}", name, folder, downloader=downloader)
        except (OSError, ValueError) as error:
            cause = "no connection" if "Connection" in type(error).__name__ else str(error)
            raise InputError(
                f"cannot download {database}/{name}: {cause.rstrip('.')}. Put the files from {source} "
                f"in {folder}, or point --data or ECG_EDGE_DATA at a folder that holds {database}/."
            ) from None
