"""ProtoCentral's OpenView packets. The length of the payload tells the three boards apart."""

import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ecg_edge.boards.base import Board, FixedFrames, Frame, frame_by_frame

_SYNC, _END, _HEADER = b"\x0a\xfa", b"\x00\x0b", 5
# For each packet type and payload length, what gives the ECG samples of a payload.
_Payloads = Mapping[tuple[int, int], Callable[[bytes], Sequence[int]]]


class _Decoder(FixedFrames):
    sync = _SYNC

    def __init__(self, payloads: _Payloads) -> None:
        super().__init__()
        self._payloads = payloads

    def size(self, data: bytes, at: int) -> int:
        if len(data) < at + _HEADER or (data[at + 4], data[at + 2]) not in self._payloads:
            return _HEADER
        return _HEADER + data[at + 2] + len(_END)

    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        if len(frame) == _HEADER or frame[3] or not frame.endswith(_END):
            return None
        return 0, [Frame((x,)) for x in self._payloads[frame[4], frame[2]](frame[_HEADER:])]


class _Max30003(_Decoder):
    """Older sketches split the 18-bit sample across the word; newer ones send the chip's register.

    In the register, bits 2 to 15 are seldom all zero, so the last few words vote on which it is.
    """

    def __init__(self) -> None:
        super().__init__({(2, 12): self._sample})
        self._register_votes = 0

    def _sample(self, payload: bytes) -> Sequence[int]:
        (word,) = struct.unpack_from("<i", payload)
        is_register = bool(word & 0xFFFC)
        self._register_votes = max(-8, min(8, self._register_votes + (1 if is_register else -1)))
        if self._register_votes > 0:
            return (word >> 6,)
        return () if is_register else (4 * (word >> 16) + (word & 3),)


def _packet(length: int, layout: str, value: int) -> bytes:
    payload = struct.pack(layout, value).ljust(length, b"\0")
    return _SYNC + bytes([length, 0, 2]) + payload + _END


def _no_ecg(payload: bytes) -> Sequence[int]:
    return ()


_short, _long, _eight = (struct.Struct(layout).unpack_from for layout in ("<h", "<i", "<8i"))

ADS1292R = Board(
    name="ads1292r",
    summary="ProtoCentral ADS1292R",
    decoder=partial(_Decoder, {(2, 8): _short, (2, 9): _short}),
    encode=frame_by_frame(lambda index, x: _packet(9, "<h", x)),
    limits=(-(1 << 15), (1 << 15) - 1),
    bauds=(57600, 115200),
    rates=(125,),
    fixed_rate=True,
)
MAX30003 = Board(
    name="max30003",
    summary="ProtoCentral MAX30003",
    decoder=_Max30003,
    encode=frame_by_frame(lambda index, x: _packet(12, "<i", x << 6)),
    limits=(-(1 << 17), (1 << 17) - 1),
    bauds=(57600, 115200),
    rates=(128,),  # the chip's rate; its sketches forward a few per cent fewer samples
)
HEALTHYPI = Board(
    name="healthypi",
    summary="ProtoCentral HealthyPi 5",
    decoder=partial(_Decoder, {(2, 22): _long, (3, 50): _eight, (4, 19): _no_ecg}),
    encode=frame_by_frame(lambda index, x: _packet(22, "<i", x)),
    limits=(-(1 << 17), (1 << 17) - 1),
    bauds=(115200,),
    rates=(128,),
    fixed_rate=True,
)
