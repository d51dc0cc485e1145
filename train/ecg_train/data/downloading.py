"""Downloads files from PhysioNet or a mirror, over one connection, and checks each against its published digest."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

import pooch
import requests
from rich.console import Console
from rich.filesize import decimal

from ecg_edge import InputError
from ecg_edge.toolkit import counted
from ecg_train.data.splits import PTB_XL
from ecg_train.progress import each

T = TypeVar("T")
_VERSIONS = {PTB_XL: "1.0.3"}
_USUAL_VERSION = "1.0.0"
_TIMEOUT_S = 20
# The wait before each further try of a request.
_WAITS_S = (0.25, 1, 4)
_BUSY = (408, 429, 500, 502, 503, 504)
_BROKEN = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)
_ABSENT = (403, 404)  # a mirror in a storage bucket gives the first
# An older database may have only the second, and may keep one in each of its folders.
_LISTS = {"sha256": "SHA256SUMS.txt", "md5": "MD5SUMS"}
_ENTRY = re.compile(r"^([0-9a-fA-F]{32,64}) +\*?(?:\./)?(.+)$", re.MULTILINE)
# The size is estimated from this many files of each database and extension.
_SIZED_FILES = 3


def _status_of(error: requests.RequestException) -> int | None:
    return None if error.response is None else error.response.status_code


def _with_retries(attempt: Callable[[], T]) -> T:
    """A broken connection and a busy server may pass. Any other answer is final."""
    for wait_s in _WAITS_S:
        try:
            return attempt()
        except requests.RequestException as error:
            if not isinstance(error, _BROKEN) and _status_of(error) not in _BUSY:
                raise
        time.sleep(wait_s)
    return attempt()


class _Mirror:
    """Files are named like "mitdb/100.dat"."""

    def __init__(self, url: str, root: Path) -> None:
        self._url, self._root, self._session = url, root, requests.Session()
        self._listed: dict[PurePosixPath, dict[str, str]] = {}

    def close(self) -> None:
        self._session.close()

    def address(self, file: str) -> str:
        database, _, name = file.partition("/")
        return f"{self._url}/{database}/{_VERSIONS.get(database, _USUAL_VERSION)}/{name}"

    def size(self, file: str) -> int | None:
        """In bytes, if the server says."""
        plain = {"Accept-Encoding": "identity"}
        try:
            answer = self._session.head(self.address(file), headers=plain, allow_redirects=True, timeout=_TIMEOUT_S)
            return int(answer.headers["Content-Length"]) if answer.ok else None
        except (requests.RequestException, KeyError, ValueError):
            return None

    def _write(self, url: str, output: str, _: object) -> None:
        answer = self._session.get(url, timeout=_TIMEOUT_S)
        answer.raise_for_status()
        Path(output).write_bytes(answer.content)

    def _retrieve(self, file: str, digest: str | None) -> None:
        target = self._root / file
        _with_retries(
            partial(pooch.retrieve, self.address(file), digest, target.name, target.parent, downloader=self._write)
        )

    def _entries(self, listing: PurePosixPath) -> dict[str, str]:
        """The digests in one list, by name. There are none if the server lacks the list."""
        copy = self._root / listing
        try:
            if not copy.exists():
                self._retrieve(str(listing), None)
        except requests.RequestException as error:
            if _status_of(error) in _ABSENT:
                return {}
            raise
        return {name: digest for digest, name in _ENTRY.findall(copy.read_text(errors="replace"))}

    def _digest(self, file: PurePosixPath) -> str:
        """As pooch takes it. The lists are tried from the database's top folder down."""
        for folder in reversed(file.parents[:-1]):
            for algorithm, name in _LISTS.items():
                if (listing := folder / name) not in self._listed:
                    self._listed[listing] = self._entries(listing)
                if digest := self._listed[listing].get(str(file.relative_to(folder))):
                    return f"{algorithm}:{digest}"
        raise ValueError(f"no {' or '.join(_LISTS.values())} lists it")

    def fetch(self, file: str) -> None:
        try:
            self._retrieve(file, self._digest(PurePosixPath(file)))
        except (OSError, ValueError) as error:
            database = file.partition("/")[0]
            cause = "no connection" if isinstance(error, requests.ConnectionError) else str(error)
            raise InputError(
                f"cannot download {file}: {cause.rstrip('.')}. Put the files from {self.address(database)} "
                f"in {self._root / database}, or point --data or ECG_EDGE_DATA at a folder that holds {database}/."
            ) from None


def _estimated_size(mirror: _Mirror, files: Sequence[str]) -> int | None:
    alike = defaultdict(list)
    for path in map(PurePosixPath, files):
        alike[path.parts[0], path.suffix].append(str(path))
    total = 0.0
    for group in alike.values():
        sample = group[:: max(1, len(group) // _SIZED_FILES)][:_SIZED_FILES]
        for file in sample:
            if (size := mirror.size(file)) is None:
                return None
            total += size * len(group) / len(sample)
    return round(total)


def download(url: str, root: Path, files: Sequence[str]) -> None:
    """Says first how much it is. A file appears under `root` only once it is whole and checked."""
    pooch.get_logger().setLevel("WARNING")
    console = Console(stderr=True, highlight=False, markup=False)
    with closing(_Mirror(url, root)) as mirror:
        size = _estimated_size(mirror, files)
        amount = counted(len(files), "file") + (f", about {decimal(size)}," if size else "")
        console.print(f"Downloading {amount} to {root}", soft_wrap=True)
        each(mirror.fetch, files, "Downloading")
