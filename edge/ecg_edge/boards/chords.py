"""Upside Down Labs' Chords firmware, on any of its boards."""

import struct

from ecg_edge.boards.base import Board, FixedFrames, Frame, frame_by_frame

_MAX_CHANNELS = 16
_SIZES = range(6, 2 * _MAX_CHANNELS + 5, 2)


class _Decoder(FixedFrames):
    """One board name can mean 3 or 6 channels, so the spacing of the frames gives the number."""

    sync, modulus = b"\xc7\x7c", 256
    _size = 0

    def size(self, data: bytes, at: int) -> int:
        enough = 4 * _SIZES[-1]
        if self._size or len(data) < at + enough:
            return self._size or enough
        for size in _SIZES:
            marks = (b"\x01" + self.sync + bytes([(data[at + 2] + k) % 256]) for k in (1, 2, 3))
            if all(data.startswith(mark, at + k * size - 1) for k, mark in enumerate(marks, 1)):
                self._size = size
                break
        return self._size or 1

    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        if frame[-1] != 1 or not self._size:
            return None
        return frame[2], [Frame(struct.unpack_from(f">{len(frame) // 2 - 2}H", frame, 3))]


BOARD = Board(
    name="chords",
    summary="Upside Down Labs Chords",
    decoder=_Decoder,
    encode=frame_by_frame(lambda index, x: struct.pack(">2sB6HB", _Decoder.sync, index % 256, x, *[512] * 5, 1)),
    limits=(0, 1023),
    bauds=(230400, 115200),
    rates=(250, 500),
    start=lambda rate: [b"START\n"],
    stop=[b"STOP\n"],
)
