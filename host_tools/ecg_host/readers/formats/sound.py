"""WAV files from sound-card ECGs, through soundfile."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ecg_edge import InputError
from ecg_edge.toolkit import Block, Bridge, Doubles
from ecg_host.readers.channels import PREVIEW_S, pick_channel
from ecg_host.readers.leads import watched
from ecg_host.readers.recording import CHUNK, Options, Recording, header_rate
from ecg_host.resampling import averaged, reduction

_RIFF_SIZE_AT, _FIRST_CHUNK_AT, _LARGEST_SIZE = 4, 12, 2**32 - 1
_CHUNK_HEAD = struct.Struct("<4sI")
_MAX_CHUNKS = 100


class _Mended(io.FileIO):
    """A file as it would read with other sizes in its header. `sizes` gives each by its offset."""

    def __init__(self, path: Path, sizes: dict[int, int]) -> None:
        super().__init__(path)
        self._bytes = {at + k: byte for at, size in sizes.items() for k, byte in enumerate(size.to_bytes(4, "little"))}

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for at, byte in self._bytes.items():
            if start <= at < start + count:
                memoryview(buffer)[at - start] = byte
        return count


def _true_sizes(path: Path, options: Options) -> dict[int, int]:
    """A recorder writes the sizes last, or now and then, so after a power cut they leave out some or all samples."""
    length = path.stat().st_size
    with path.open("rb") as file:
        if file.read(_FIRST_CHUNK_AT)[:4] != b"RIFF":
            return {}
        for _ in range(_MAX_CHUNKS):
            name, size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size).ljust(_CHUNK_HEAD.size))
            start = file.tell()
            file.seek(size + size % 2, io.SEEK_CUR)
            if name == b"data":
                break
        else:
            return {}
        next_name, next_size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size).ljust(_CHUNK_HEAD.size))
    spare = length - start - size
    if 0 <= spare < _CHUNK_HEAD.size or (next_name.strip().isalnum() and next_size <= spare):
        return {}
    options.warn("its header gives the wrong length, as after an interrupted recording. All that is there was read")
    return {_RIFF_SIZE_AT: min(length - 8, _LARGEST_SIZE), start - 4: min(length - start, _LARGEST_SIZE)}


def read_sound(path: Path, options: Options) -> Recording:
    sizes = _true_sizes(path, options)

    def read(rows: int) -> Iterator[Doubles]:
        with _Mended(path, sizes) as file:
            yield from soundfile.blocks(file, rows, always_2d=True)

    try:
        with _Mended(path, sizes) as file:
            info = soundfile.info(file)
    except soundfile.SoundFileError as error:
        raise InputError(f"it is a damaged WAV file ({str(error).rpartition(': ')[2].rstrip('.')})") from None
    rate, source = header_rate(info.samplerate, options)
    factor = reduction(rate)
    rows = max(1, CHUNK // info.channels // factor) * factor

    def preview(channel: int) -> tuple[Doubles, float]:
        pieces = zip(range(0, round(PREVIEW_S * rate), rows), read(rows), strict=False)
        return np.concatenate([[], *(averaged(piece[:, channel], factor) for _, piece in pieces)]), rate / factor

    def blocks() -> Iterator[Block]:
        bridge = Bridge(rate)
        for piece in read(rows):
            yield from bridge.take(piece[:, channel])
        yield from bridge.finish()

    names = [""] * info.channels
    channel = pick_channel(names, preview, options)
    return Recording("WAV", f"column {channel}", rate, source, watched(blocks(), rate, names, channel, options))
