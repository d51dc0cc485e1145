"""NumPy's .npy files: one signal, or a table with its longer side along time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.readers.recording import CHUNK, Options, Recording
from ecg_host.readers.table import Table, read_table
from ecg_host.readers.text.layout import MAX_COLUMNS


def _mapped(path: Path) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.atleast_1d(np.load(path, mmap_mode="r", allow_pickle=False).squeeze())
    except Exception as error:  # NumPy parses the header as Python, and lets those errors through
        raise InputError(f"it is not an array of numbers that NumPy can map: {error}") from None
    if array.dtype.kind not in "fiu" or array.ndim > 2:
        raise InputError(
            f"it holds {array.dtype} of shape {array.shape}. Save the samples as numbers, in one or two dimensions."
        )
    array = array[:, None] if array.ndim == 1 else array.T if array.shape[0] < array.shape[1] else array
    if array.shape[1] > MAX_COLUMNS:
        raise InputError(f"it has {array.shape[1]} columns, and the limit is {MAX_COLUMNS}. Save the ECG alone.")
    return array


def read_array(path: Path, options: Options) -> Recording:
    length, width = _mapped(path).shape
    step = CHUNK // width

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        # Mapped afresh each time, so that pages already read do not stay in memory.
        for start in range(0, length, step):
            rows = _mapped(path)[start : start + step, columns].astype(np.float64)
            yield np.where(np.isfinite(rows), rows, np.nan)

    head = next(read(range(width)), np.zeros((0, width)))
    return read_table(Table("NumPy array", [""] * width, head, read), options)
