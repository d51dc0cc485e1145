"""OpenBCI Cyton, without the Daisy module."""

from ecg_edge.boards.base import Board, FixedFrames, Frame, frame_by_frame


class _Decoder(FixedFrames):
    sync, modulus = b"\xa0", 256

    def size(self, data: bytes, at: int) -> int:
        return 33

    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        if frame[32] & 0xF0 != 0xC0:
            return None
        values = [int.from_bytes(frame[i : i + 3], "big", signed=True) for i in range(2, 26, 3)]
        return frame[1], [Frame(values)]


def _encode(index: int, value: int) -> bytes:
    return bytes([0xA0, index % 256]) + value.to_bytes(3, "big", signed=True) + bytes(27) + b"\xc0"


BOARD = Board(
    name="cyton",
    summary="OpenBCI Cyton",
    decoder=_Decoder,
    encode=frame_by_frame(_encode),
    limits=(-(1 << 23), (1 << 23) - 1),
    bauds=(115200,),
    rates=(250,),
    fixed_rate=True,
    start=lambda rate: [b"b"],
    stop=[b"s"],
)
