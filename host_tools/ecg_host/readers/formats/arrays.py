"""NumPy's .npy files: one signal, its packets, or a table with its longer side along time."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.shapes import holds_packets
from ecg_host.readers.table import read_table, table_of


def _mapped(path: Path, as_packets: bool = False) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.atleast_1d(np.load(path, mmap_mode="r", allow_pickle=False).squeeze())
    except Exception as error:  # NumPy parses the header as Python, and lets those errors through
        raise InputError(f"it is not an array of numbers that NumPy can map: {error}") from None
    if array.dtype.kind not in "fiu" or array.ndim > 2:
        raise InputError(
            f"it holds {array.dtype} of shape {array.shape}. Save the samples as numbers, in one or two dimensions."
        )
    if array.ndim == 1 or as_packets:
        return array.reshape(-1, 1)
    return array.T if array.shape[0] < array.shape[1] else array


def read_array(path: Path, options: Options) -> Recording:
    as_packets = _mapped(path).shape[1] > 1 and holds_packets(np.load(path, mmap_mode="r").squeeze())
    length, width = _mapped(path, as_packets).shape
    # Mapped afresh each time, so that pages already read do not stay in memory.
    table = table_of("NumPy array", [""] * width, length, lambda rows: _mapped(path, as_packets)[rows])
    return read_table(table, options)
