"""Opens an ECG file as its device or app saved it. docs/files.md lists the formats."""

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, speaks
from ecg_edge.toolkit import Block
from ecg_host.readers.formats import archives
from ecg_host.readers.formats.signatures import file_format
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.stdin import standard_input_chunks
from ecg_host.readers.text.lines import looks_like_text

STANDARD_INPUT = "-"
SUFFIXES = {
    ".hea", ".edf", ".bdf", ".rec", ".npy", ".csv", ".tsv", ".txt", ".log", ".bin", ".raw", ".dat",
    ".gz", ".zip", ".json", ".jsonl", ".ndjson", ".xlsx", ".mat", ".wav",
}  # fmt: skip
_CHUNK_BYTES = 1 << 20
# The module and function that read each format that needs a whole file.
_READERS = {
    "npy": ("arrays", "read_array"),
    "edf": ("edf", "read_edf"),
    "mat": ("matlab", "read_matlab"),
    "wav": ("sound", "read_sound"),
    "xlsx": ("workbook", "read_workbook"),
}
# A .gz within a .zip is the deepest that is unpacked.
_MAX_NESTING = 2


def _file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def wfdb_base(path: Path) -> Path | None:
    """The record that a path names, with or without the extension."""
    if path.suffix == ".hea" or (path.suffix in (".dat", ".atr", ".mat") and path.with_suffix(".hea").is_file()):
        return path.with_suffix("") if path.with_suffix(".hea").is_file() else None
    return path if not path.is_file() and Path(f"{path}.hea").is_file() else None


def recordings_in(archive: Path) -> tuple[list[str], list[str]]:
    """The members of a zip archive that may be recordings, and the others. A WFDB record counts once."""
    names = archives.members(archive)
    records = {name.removesuffix(".hea") for name in names if name.endswith(".hea")}
    names = [name for name in names if name.endswith(".hea") or os.path.splitext(name)[0] not in records]
    wanted = [name for name in names if os.path.splitext(name)[1].lower() in SUFFIXES - {".zip"}]
    return wanted, sorted(set(names) - set(wanted))


def _unpacked(unpack: Callable[[Path], Path], options: Options, nesting: int) -> Recording:
    if nesting == _MAX_NESTING:
        raise InputError("it is an archive within an archive. Unpack it first.")
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # Windows cannot remove a file that is open
    try:
        recording = open_recording(str(unpack(Path(folder.name))), options, nesting + 1)
    except BaseException:
        folder.cleanup()
        raise

    def blocks() -> Iterator[Block]:
        with folder:
            yield from recording.blocks

    return replace(recording, blocks=blocks())


def _open_file(kind: str, path: Path, options: Options, nesting: int) -> Recording:
    if kind == "gzip":
        return _unpacked(lambda folder: archives.unpack_gzip(path, folder), options, nesting)
    if kind == "zip" and not archives.is_workbook(path):
        names, _ = recordings_in(path)
        if len(names) != 1:
            advice = f" Name one, as in {path.name}/{names[0]}." if names else ""
            raise InputError(f"this zip archive holds {len(names)} recordings.{advice}")
        return _unpacked(lambda folder: archives.unpack_member(path, names[0], folder), options, nesting)
    module, function = _READERS["xlsx" if kind == "zip" else kind]
    recording: Recording = getattr(import_module(f"{__name__}.formats.{module}"), function)(path, options)
    return recording


def open_recording(source: str, options: Options, nesting: int = 0) -> Recording:
    """Each reader is imported when it is needed, because some need the extra `host`."""
    path = Path(source)
    if source != STANDARD_INPUT and (base := wfdb_base(path)):
        from ecg_host.readers.formats.physionet import read_wfdb

        return read_wfdb(base, options)
    if not path.exists() and (member := archives.split_member(path)):
        return _unpacked(lambda folder: archives.unpack_member(*member, folder), options, nesting)
    chunks = standard_input_chunks(_CHUNK_BYTES) if source == STANDARD_INPUT else _file_chunks(path)
    try:
        start = next(chunks, b"")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if kind := file_format(start, path.suffix.lower()):
        if not path.is_file():
            raise InputError("this format cannot be streamed. Give the file's path.")
        return _open_file(kind, path, options, nesting)
    if looks_like_text(start):
        from ecg_host.readers.formats.documents import looks_like_json, read_json
        from ecg_host.readers.text import read_text

        return (read_json if looks_like_json(start) else read_text)(start, chunks, options)
    board = next((b for b in BOARDS.values() if speaks(b, start[:32768])), None)
    if board is None:
        hint = " A WFDB signal file needs its .hea beside it." if path.suffix == ".dat" else ""
        raise InputError(f"it is not WFDB, EDF, NumPy, text, or any other format in docs/files.md.{hint}")
    from ecg_host.readers import text
    from ecg_host.readers.formats import capture

    if board.name == "text":
        return text.read_text(start, chunks, options)
    return capture.read_capture(board, start, chunks, options)
