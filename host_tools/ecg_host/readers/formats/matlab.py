"""MATLAB's .mat files up to version 7, through SciPy."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from scipy.io import loadmat

from ecg_edge import InputError
from ecg_host.readers.formats.trees import read_tree
from ecg_host.readers.recording import Options, Recording

# SciPy reads the whole file, and makes an object of every array in a struct or a cell.
MAX_BYTES, MAX_ARRAYS = 250_000_000, 300_000
_HEADER_BYTES, _PIECE = 128, 1 << 20
_COMPRESSED = 15
# Each array has a tag for its flags, which this matches in either byte order. An empty one has only its own tag, and
# is counted in runs, because one alone could be a number.
_FLAGS_TAG, _EMPTY_ARRAY, _RUN = b"\6\0\0\0\x08", b"\x0e" + bytes(7), 16


def _unpacked(path: Path) -> Iterator[bytes]:
    """The file's bytes, with each compressed variable unpacked a piece at a time."""
    with path.open("rb") as file:
        order: Literal["big", "little"] = "big" if file.read(_HEADER_BYTES).endswith(b"MI") else "little"
        while tag := file.read(8):
            yield tag
            unpacker = zlib.decompressobj() if int.from_bytes(tag[:4], order) == _COMPRESSED else None
            remaining = int.from_bytes(tag[4:], order)
            while data := file.read(min(remaining, _PIECE)):
                remaining -= len(data)
                while unpacker and data:
                    yield unpacker.decompress(data, _PIECE)
                    data = unpacker.unconsumed_tail
                yield data


def _check_size(path: Path) -> None:
    size, arrays = 0, 0
    with path.open("rb") as file:
        is_version_4 = file.read(6) != b"MATLAB"
    for piece in () if is_version_4 else _unpacked(path):
        size += len(piece)
        arrays += piece.count(_FLAGS_TAG) + _RUN * piece.count(_EMPTY_ARRAY * _RUN)
        if size > MAX_BYTES or arrays > MAX_ARRAYS:
            break
    if max(size, path.stat().st_size) > MAX_BYTES or arrays > MAX_ARRAYS:
        raise InputError(
            f"it unpacks to over {MAX_BYTES // 10**6} MB or {MAX_ARRAYS:,} arrays, which is the limit. "
            "Save the ECG alone, or as EDF."
        )


def read_matlab(path: Path, options: Options) -> Recording:
    try:
        _check_size(path)
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("it is a MATLAB 7.3 file. Save it again with the option -v7.") from None
    except Exception as error:  # SciPy raises many kinds of exception
        raise InputError(f"it is a damaged MATLAB file ({error})") from None
    return read_tree("MATLAB", {name: x for name, x in variables.items() if not name.startswith("__")}, options)
