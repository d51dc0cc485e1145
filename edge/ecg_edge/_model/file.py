"""Finding a model file, and opening it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import tflite

from ecg_edge._core.front_end import FrontEnd
from ecg_edge._errors import InputError
from ecg_edge._items import aami_class
from ecg_edge._model.arrays import read_arrays
from ecg_edge._model.checksum import verify
from ecg_edge._model.damage import MAX_MODEL_BYTES, bounded, reading
from ecg_edge._model.metadata import FORMAT_VERSION, METADATA_NAME, refuse_newer, understand

SHIPPED = ("default", "paper")
SHIPPED_FOLDER = Path(__file__).parents[1] / "models"
KEPT_MODELS = 4
# Read this much first, because a read of MAX_MODEL_BYTES would allocate that much memory each time.
_USUAL_BYTES = 1 << 17


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    data: bytes
    front_end: FrontEnd
    classes: tuple[str, ...]
    settings: Mapping[str, float]
    training_records: tuple[str, ...]

    @property
    def is_tflite(self) -> bool:
        return _is_tflite(self.data)

    @property
    def outputs(self) -> int:
        return len(self.classes) + len(self.front_end.extra_outputs)

    @property
    def roles(self) -> str:
        """One character for each class, as ecg_model.h has it."""
        return "".join(map(aami_class, self.classes))


def _is_tflite(data: bytes) -> bool:
    return data[4:8] == b"TFL3"


def _tflite_metadata(name: str, data: bytes) -> Any:
    root = tflite.Model.GetRootAs(data)
    for index in bounded(root.MetadataLength(), "metadata entries"):
        entry = root.Metadata(index)
        if entry.Name() == METADATA_NAME.encode():
            return json.loads(root.Buffers(entry.Buffer()).DataAsNumpy().tobytes())
    raise InputError(f"{name} has no ecg-edge metadata. Make the file with `ecg-edge export`.")


def read_metadata(name: str, data: bytes) -> Any:
    """Call it within `reading`."""
    if _is_tflite(data):
        return _tflite_metadata(name, data)
    if data[:2] == b"PK":
        return json.loads(str(read_arrays(data)[METADATA_NAME]))
    raise InputError(f"{name} is not a model file. Make one with `ecg-edge export`.")


# The cache key includes the content, so a changed file never gets a stale entry.
@lru_cache(maxsize=KEPT_MODELS)
def parse_model(name: str, data: bytes) -> Model:
    with reading(name):
        metadata = read_metadata(name, data)
        if metadata["format"] > FORMAT_VERSION:
            raise refuse_newer(name, f"model format {metadata['format']}")
        if _is_tflite(data):
            verify(data, metadata)
        return Model(name, data, *understand(name, metadata), tuple(metadata["training_records"]))


def load_model(source: str | os.PathLike[str]) -> Model:
    """`source` is the name of a shipped model, or a path."""
    path = SHIPPED_FOLDER / f"{source}.tflite" if source in SHIPPED else Path(source)
    try:
        with path.open("rb") as file:
            data = file.read(_USUAL_BYTES)
            data += file.read(MAX_MODEL_BYTES) if len(data) == _USUAL_BYTES else b""
    except OSError as error:
        raise InputError(
            f"cannot read the model {source}: {error.strerror}. "
            f"Give {', '.join(SHIPPED)} or a file from `ecg-edge export`."
        ) from None
    if len(data) > MAX_MODEL_BYTES:
        raise InputError(f"{source} is over the limit of {MAX_MODEL_BYTES >> 20} MB for a model")
    return parse_model(os.fspath(source), data)
