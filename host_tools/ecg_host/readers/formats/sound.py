"""WAV files from sound-card ECGs, through soundfile."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from ecg_edge import InputError
from ecg_edge.toolkit import MAX_RATE_HZ, Doubles
from ecg_host.readers.channels import PREVIEW_S
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.table import Table, read_table

# A file above the supported rates is decimated to at most this, by averaging blocks of samples.
_REDUCED_HZ = 1000
_PIECE_ROWS = 10_000


def read_sound(path: Path, options: Options) -> Recording:
    try:
        info = soundfile.info(path)
    except soundfile.SoundFileError as error:
        raise InputError(f"it is a damaged WAV file ({str(error).rpartition(': ')[2].rstrip('.')})") from None
    factor = math.ceil(info.samplerate / _REDUCED_HZ) if info.samplerate > MAX_RATE_HZ else 1
    rate = info.samplerate / factor

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        for piece in soundfile.blocks(path, factor * _PIECE_ROWS, always_2d=True):
            whole = piece[: len(piece) // factor * factor, columns]
            yield whole.reshape(-1, factor, len(columns)).mean(axis=1)

    pieces = zip(range(math.ceil(PREVIEW_S * rate / _PIECE_ROWS)), read(range(info.channels)), strict=False)
    head = np.concatenate([np.zeros((0, info.channels)), *(piece for _, piece in pieces)])
    kind = "WAV" if factor == 1 else f"WAV at {info.samplerate} Hz"
    return read_table(Table(kind, [""] * info.channels, head, read, rate=rate), options)
