"""The arrays of an .npz model. The zip format has checksums of its own."""

import io
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge._model.damage import MAX_MODEL_BYTES

Arrays = dict[str, NDArray[Any]]


def read_arrays(data: bytes) -> Arrays:
    try:
        if sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist) > MAX_MODEL_BYTES:
            raise ValueError("it unpacks to more than a model may hold")
        return dict(np.load(io.BytesIO(data), allow_pickle=False))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise ValueError(error) from None
