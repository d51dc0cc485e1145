"""Model files: finding one, and reading what it says about itself."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from struct import error as StructError
from typing import Any

import tflite

from ecg_edge._core import FRONT_ENDS, MAX_RATE_HZ, MIN_RATE_HZ, front_end_size
from ecg_edge._errors import InputError

FORMAT_VERSION = 1
METADATA_NAME = "ecg_edge"
SHIPPED = ("default", "paper")
SHIPPED_FOLDER = Path(__file__).with_name("models")
MAX_MODEL_BYTES = 64 << 20
SUMMARY_POINTS = 50
_MAX_CLASSES = 100
_MAX_EXCERPT_S = 120


@dataclass(frozen=True)
class FrontEnd:
    """How signal becomes a model's input.

    `window` and `context` are in the C core. An `excerpt` is `length` samples at `rate` that start
    `before` samples ahead of an R peak, and a `segment` is each successive `length` samples.
    Both are denoised with `wavelet`, a name or low-pass taps, if there is one, and then z-scored.
    The wavelet's approximation at `baseline_level`, unless that is 0, is taken off as wander.
    With `summary`, the model gets measures that do not depend on where the beats fall.
    """

    name: str
    rate: float = 0
    length: int = 0
    before: int = 0
    wavelet: str | list[float] | None = None
    baseline_level: int = 0
    summary: bool = False

    @property
    def size(self) -> int:
        return 3 * SUMMARY_POINTS if self.summary else self.length or front_end_size(self.name)


@dataclass(frozen=True)
class Model:
    name: str
    data: bytes
    front_end: FrontEnd
    classes: tuple[str, ...]
    training_records: tuple[str, ...]

    @property
    def is_tflite(self) -> bool:
        return _is_tflite(self.data)


def _is_tflite(data: bytes) -> bool:
    return data[4:8] == b"TFL3"


@contextmanager
def reading(name: str) -> Iterator[None]:
    """FlatBuffers checks no offsets, so damage shows up as one of these errors."""
    try:
        yield
    except InputError:
        raise
    except (StructError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as e:
        raise InputError(f"{name} is damaged ({e}). Copy or export it again.") from None


def bounded(count: int, what: str, limit: int = 2000) -> range:
    if count > limit:
        raise ValueError(f"{count} {what}, of at most {limit}")
    return range(count)


def weights_checksum(root: Any) -> int:
    """The CRC-32 of every tensor's constant data."""
    graph, checksum = root.Subgraphs(0), 0
    for index in bounded(graph.TensorsLength(), "tensors"):
        buffer = root.Buffers(graph.Tensors(index).Buffer())
        if buffer.DataLength():
            checksum = zlib.crc32(buffer.DataAsNumpy(), checksum)
    return checksum


def _tflite_metadata(name: str, data: bytes) -> Any:
    root = tflite.Model.GetRootAs(data)
    for index in bounded(root.MetadataLength(), "metadata entries"):
        entry = root.Metadata(index)
        if entry.Name() == METADATA_NAME.encode():
            metadata = json.loads(root.Buffers(entry.Buffer()).DataAsNumpy().tobytes())
            if metadata["format"] <= FORMAT_VERSION and metadata["crc32"] != weights_checksum(root):
                raise ValueError("its weights do not match their checksum")
            return metadata
    raise InputError(f"{name} has no ecg-edge metadata. Make the file with `ecg-edge export`.")


def parse_model(name: str, data: bytes) -> Model:
    with reading(name):
        if _is_tflite(data):
            metadata = _tflite_metadata(name, data)
        elif data[:2] == b"PK":
            from ecg_edge._classical import read_arrays

            metadata = json.loads(str(read_arrays(data)[METADATA_NAME]))
        else:
            raise InputError(f"{name} is not a model file. Make one with `ecg-edge export`.")
        if metadata["format"] > FORMAT_VERSION:
            raise InputError(f"{name} has model format {metadata['format']}. Upgrade ecg-edge.")
        front, classes = FrontEnd(**metadata["front_end"]), tuple(map(str, metadata["classes"]))
        if front.name in FRONT_ENDS:
            sound = front.length == 0 and (front.name != "context" or classes == tuple("NSVFQ"))
        else:
            sound = (
                front.name in ("excerpt", "segment")
                and MIN_RATE_HZ <= front.rate <= MAX_RATE_HZ
                and 0 <= front.before < front.length <= _MAX_EXCERPT_S * front.rate
                and front.baseline_level in range(16)
            )
        if not sound or not 2 <= len(classes) <= _MAX_CLASSES:
            raise ValueError("its front end or classes make no sense")
        return Model(name, data, front, classes, tuple(metadata["training_records"]))


def load_model(source: str | os.PathLike[str]) -> Model:
    """`source` is the name of a shipped model, or a path."""
    path = SHIPPED_FOLDER / f"{source}.tflite" if source in SHIPPED else Path(source)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MODEL_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the model {source}: {error.strerror}. "
            f"Give {', '.join(SHIPPED)} or a file from `ecg-edge export`."
        ) from None
    if len(data) > MAX_MODEL_BYTES:
        raise InputError(f"{source} is over the limit of {MAX_MODEL_BYTES >> 20} MB for a model")
    return parse_model(os.fspath(source), data)
