"""Unpacks .gz and .zip files into a temporary folder, within limits."""

import contextlib
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from ecg_edge import InputError
from ecg_host.ledger import ROUTINE, Account
from ecg_host.readers.formats.signatures import SUFFIXES

MAX_UNPACKED_BYTES, MAX_MEMBERS = 4_000_000_000, 100_000
# A guard against zip bombs: no recording over _SMALL_BYTES compresses by more than _MAX_RATIO.
_MAX_RATIO, _SMALL_BYTES = 100, 100_000_000
_PIECE = 1 << 20
# Apple Health's export holds years of other measurements beside this folder.
_APPLE_FOLDER = "electrocardiograms"


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES or unpacked > max(_SMALL_BYTES, _MAX_RATIO * packed):
        raise InputError(
            f"it unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB, or to over {_SMALL_BYTES // 10**6} MB and "
            f"{_MAX_RATIO} times its own size, which is the limit. If it is a recording, unpack it yourself."
        )


@contextlib.contextmanager
def unpacking(what: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"it is a damaged {what} file ({error}). Copy it again.") from None
    except (RuntimeError, NotImplementedError):
        raise InputError(f"this {what} file needs a password, or is packed in a rare way. Unpack it first.") from None


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    with unpacking("zip"), zipfile.ZipFile(path) as archive:
        if len(archive.infolist()) > MAX_MEMBERS:
            raise InputError(f"it has over {MAX_MEMBERS:,} members, which is the limit. Unpack the recording first.")
        yield archive


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, packed: int) -> None:
    with source, target.open("wb") as file:
        while piece := source.read(_PIECE):
            file.write(piece)
            check_size(file.tell(), packed)


def unpack_gzip(path: Path, folder: Path) -> Path:
    target = folder / (path.stem if path.suffix.lower() == ".gz" else path.name)
    with unpacking("gzip"):
        _copy(gzip.open(path), target, path.stat().st_size)  # noqa: SIM115
    return target


def is_workbook(path: Path) -> bool:
    with _opened(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _path_of(info: zipfile.ZipInfo) -> PurePosixPath:
    """Programs write a member's name as a/b, ./a/b, /a/b or a\\b."""
    return PurePosixPath(info.filename.replace("\\", "/").lstrip("/"))


def members(path: Path, account: Account) -> list[str]:
    """The files in a zip archive that may be recordings, by name. A WFDB record counts once."""
    with _opened(path) as archive:
        names = sorted(_path_of(info) for info in archive.infolist() if not info.is_dir())
    records = {name.with_suffix("") for name in names if name.suffix == ".hea"}
    is_apple = any(_APPLE_FOLDER in name.parts for name in names)
    account.found += len(names)
    wanted: dict[str, None] = {}
    for name in names:
        is_hidden = not name.name or any(part.startswith((".", "__MACOSX")) and part != ".." for part in name.parts)
        if is_hidden or (name.suffix != ".hea" and name.with_suffix("") in records):
            account.skip(ROUTINE)
        elif is_apple and _APPLE_FOLDER not in name.parts:
            account.skip("they are Apple Health's other measurements")
        elif name.suffix.lower() not in SUFFIXES - {".zip"}:
            account.skip(f"their names end in {name.suffix.lower()[:12] or 'no extension'}")
        elif str(name) in wanted:
            account.skip("a later member has the same name")
        else:
            wanted[str(name)] = None
    account.kept += len(wanted)
    return list(wanted)


def split_member(path: Path) -> tuple[Path, str] | None:
    """For a path such as export.zip/folder/one.csv, the archive and the name within it."""
    archive = next((parent for parent in path.parents if parent.is_file()), None)
    return (archive, path.relative_to(archive).as_posix()) if archive and zipfile.is_zipfile(archive) else None


def unpack_member(path: Path, member: str, folder: Path) -> Path:
    """Extract a member, with its signal files and segments if it is a WFDB header. All paths stay in `folder`."""
    wanted = PurePosixPath(member)
    with _opened(path) as archive:
        infos = {_path_of(info): info for info in archive.infolist() if not info.is_dir()}
        if wanted not in infos:
            raise InputError(f"{path.name} holds no such file")
        for name, info in infos.items():
            is_part = wanted.suffix == ".hea" and name.parent == wanted.parent and name.name.startswith(wanted.stem)
            if name == wanted or is_part:
                check_size(info.file_size, info.compress_size)
                _copy(archive.open(info), folder / _local_name(name), info.compress_size)
    return folder / _local_name(wanted)


def _local_name(name: PurePosixPath) -> str:
    return name.name.replace("\\", "_").replace(":", "_").lstrip(".") or "member"
