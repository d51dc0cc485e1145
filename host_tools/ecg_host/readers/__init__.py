"""Opens an ECG file as its device or app saved it. docs/files.md lists the formats."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, speaks
from ecg_edge.toolkit import Block, Outage
from ecg_host.ledger import Ledger
from ecg_host.pipe import STANDARD_INPUT, Pipe
from ecg_host.readers.formats import archives
from ecg_host.readers.formats.capture import read_capture
from ecg_host.readers.formats.documents import looks_like_json, read_json
from ecg_host.readers.formats.physionet import read_wfdb
from ecg_host.readers.formats.signatures import file_format
from ecg_host.readers.joining import join
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.text import read_text
from ecg_host.readers.text.lines import looks_like_text
from ecg_host.resampling import reduced, reduction
from ecg_host.timing.dates import Scale, given_start

CHUNK_BYTES = 1 << 20
# The module and function that read each format that needs a whole file. Each is imported only when it is
# needed, because most need the extra `host`.
_READERS = {
    "npy": ("arrays", "read_array"),
    "edf": ("edf", "read_edf"),
    "mat": ("matlab", "read_matlab"),
    "wav": ("sound", "read_sound"),
    "xlsx": ("workbook", "read_workbook"),
}
# A .gz within a .zip is the deepest that is unpacked.
_MAX_NESTING = 2
_SPARE_GAPS = 2000


def _file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def wfdb_base(path: Path) -> Path | None:
    """The record that a path names, with or without the extension."""
    if path.suffix == ".hea" or (path.suffix in (".dat", ".atr", ".mat") and path.with_suffix(".hea").is_file()):
        return path.with_suffix("") if path.with_suffix(".hea").is_file() else None
    return path if not path.is_file() and Path(f"{path}.hea").is_file() else None


def _unpacked(unpack: Callable[[Path], Path], options: Options, nesting: int) -> Recording:
    if nesting == _MAX_NESTING:
        raise InputError("it is an archive within an archive. Unpack it first.")
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # Windows cannot remove a file that is open
    try:
        recording = _open_path(unpack(Path(folder.name)), options, nesting + 1)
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
        names = archives.members(path, options.ledger.open("archive members"))
        if len(names) != 1:
            advice = f" Name one, as in {path.name}/{names[0]}." if names else ""
            raise InputError(f"this zip archive holds {len(names)} recordings.{advice}")
        return _unpacked(lambda folder: archives.unpack_member(path, names[0], folder), options, nesting)
    module, function = _READERS["xlsx" if kind == "zip" else kind]
    recording: Recording = getattr(import_module(f"{__name__}.formats.{module}"), function)(path, options)
    return recording


def _saved(chunks: Iterator[bytes], folder: Path) -> Path:
    with (folder / "input").open("wb") as file:
        file.writelines(chunks)
    return folder / "input"


def _open_stream(chunks: Iterator[bytes], path: Path | None, options: Options, nesting: int) -> Recording:
    try:
        start = next(chunks, b"")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    suffix = path.suffix.lower() if path else ""
    if kind := file_format(start, suffix):
        if path and path.is_file():
            return _open_file(kind, path, options, nesting)
        return _unpacked(partial(_saved, chain([start], chunks)), options, nesting - 1)
    if looks_like_text(start):
        return (read_json if looks_like_json(start) else read_text)(start, chunks, options)
    board = next((b for b in BOARDS.values() if speaks(b, start[:32768])), None)
    if board is None:
        hint = " A WFDB signal file needs its .hea beside it." if suffix == ".dat" else ""
        raise InputError(f"it is not WFDB, EDF, NumPy, text, or any other format in docs/files.md.{hint}")
    return read_text(start, chunks, options) if board.name == "text" else read_capture(board, start, chunks, options)


def _open_path(path: Path, options: Options, nesting: int = 0) -> Recording:
    if base := wfdb_base(path):
        return read_wfdb(base, options)
    if not path.exists() and (member := archives.split_member(path)):
        return _unpacked(lambda folder: archives.unpack_member(*member, folder), options, nesting)
    return _open_stream(_file_chunks(path), path, options, nesting)


def _unless_scattered(recording: Recording) -> Iterator[Block]:
    """Each long gap costs time, so refuse what has far more of them than seconds of signal."""
    gaps = samples = 0
    for block in recording.blocks:
        if not isinstance(block, Outage):
            samples += len(block)
        elif block.count > recording.rate and (gaps := gaps + 1) > _SPARE_GAPS + samples / recording.rate:
            raise InputError(f"it has {gaps:,} gaps in {samples:,} samples, so it is not a continuous signal")
        yield block


def _finished(opener: Callable[[Options], Recording], options: Options) -> Recording:
    """What is done for every input: a rate that the model takes, the user's start, and the closing of the ledger."""
    options = replace(options, ledger=Ledger())
    recording = opener(options)
    if (factor := reduction(recording.rate)) > 1:
        kind = f"{recording.format} at {recording.rate:g} Hz"
        recording = replace(
            recording, format=kind, rate=recording.rate / factor, blocks=reduced(recording.blocks, factor)
        )
    origin = given_start(options.start, options.date_order) if options.start else recording.origin
    if origin and origin.scale is Scale.AMBIGUOUS:
        options.warn(f"it has {origin.scale.value}, so its start is not known. Give --date-order or --start")

    def blocks() -> Iterator[Block]:
        yield from _unless_scattered(recording)
        for remark in options.ledger.close():
            options.warn(remark)

    return replace(recording, blocks=blocks(), origin=origin)


def open_stream(chunks: Iterator[bytes], options: Options) -> Recording:
    """The first chunk should be enough to tell the layout."""
    return _finished(lambda options: _open_stream(chunks, None, options, 0), options)


def open_recording(source: str, options: Options) -> Recording:
    if source == STANDARD_INPUT:
        return open_stream(Pipe().chunks(CHUNK_BYTES), options)
    return _finished(partial(_open_path, Path(source)), options)


def open_joined(sources: Sequence[str], options: Options) -> Recording:
    """One recording from its parts, in any order."""
    if len(sources) == 1:
        return open_recording(sources[0], options)
    if STANDARD_INPUT in sources or len(set(sources)) < len(sources):
        raise InputError("each part must be a file, and be given once")
    return _finished(partial(join, {source: partial(open_recording, source) for source in sources}), options)
