"""Opens an ECG file as its device or app saved it. docs/files.md lists the formats."""

import os
import select
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, speaks
from ecg_host.readers.lines import looks_like_text
from ecg_host.readers.recording import Options, Recording

STANDARD_INPUT = "-"
SUFFIXES = {".hea", ".edf", ".bdf", ".rec", ".npy", ".csv", ".tsv", ".txt", ".log", ".bin", ".raw", ".dat"}
_CHUNK_BYTES = 1 << 20
# A live pipe is listened to for this long before its layout is settled.
_LISTEN_S = 2.0
_IMAGE = "an image, and a picture of a trace holds no samples. Export the recording as CSV or EDF."
_ARCHIVE = "an archive. Unpack it first."
_REFUSED = {
    b"%PDF": "a PDF, and a picture of a trace holds no samples. Export the recording as CSV or EDF.",
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"<svg"), _IMAGE),
    **dict.fromkeys((b"\x1f\x8b\x08", b"7z\xbc\xaf", b"BZh9", b"\xfd7zXZ"), _ARCHIVE),
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV.",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV.",
    b"MATLAB": "a MATLAB file. Give its WFDB header if it has one, or save the samples as CSV.",
}


def _file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _standard_input() -> Iterator[bytes]:
    """First enough to tell the layout by, and then whatever has arrived."""
    source, start, deadline = sys.stdin.fileno(), b"", None
    while len(start) < _CHUNK_BYTES:
        if deadline and not select.select([source], [], [], max(0, deadline - time.monotonic()))[0]:
            break
        if not (chunk := os.read(source, _CHUNK_BYTES - len(start))):
            break
        start += chunk
        if not deadline and len(start) > 1000:
            deadline = time.monotonic() + _LISTEN_S
    yield start
    while chunk := os.read(source, _CHUNK_BYTES):
        yield chunk


def wfdb_base(path: Path) -> Path | None:
    """The record that a path names, with or without the extension."""
    if path.suffix == ".hea" or (path.suffix in (".dat", ".atr", ".mat") and path.with_suffix(".hea").is_file()):
        return path.with_suffix("") if path.with_suffix(".hea").is_file() else None
    return path if not path.is_file() and Path(f"{path}.hea").is_file() else None


def open_recording(source: str, options: Options) -> Recording:
    """Each reader is imported when it is needed, because some need the extra `host`."""
    path = Path(source)
    if source != STANDARD_INPUT and (base := wfdb_base(path)):
        from ecg_host.readers.physionet import read_wfdb

        return read_wfdb(base, options)
    chunks = _standard_input() if source == STANDARD_INPUT else _file_chunks(path)
    try:
        start = next(chunks, b"")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    for magic, what in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}")
    if start[4:8] == b"ftyp" or start[8:12] == b"WEBP" or (start[:2] == b"BM" and start[6:10] == bytes(4)):
        raise InputError(f"it is {_IMAGE}")
    is_array = start.startswith(b"\x93NUMPY")
    is_edf = start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start[:256]
    if (is_array or is_edf) and not path.is_file():
        raise InputError("this format cannot be streamed. Give the file's path.")
    if is_array:
        from ecg_host.readers.arrays import read_array

        return read_array(path, options)
    if is_edf:
        from ecg_host.readers.edf import read_edf

        return read_edf(path, options)
    if looks_like_text(start):
        from ecg_host.readers.text import read_text

        return read_text(start, chunks, options)
    board = next((b for b in BOARDS.values() if speaks(b, start[:32768])), None)
    if board is None:
        hint = " A WFDB signal file needs its .hea beside it." if path.suffix == ".dat" else ""
        raise InputError(f"it is not WFDB, EDF, NumPy, text or a capture from a known board.{hint}")
    from ecg_host.readers import capture, text

    if board.name == "text":
        return text.read_text(start, chunks, options)
    return capture.read_capture(board, start, chunks, options)
