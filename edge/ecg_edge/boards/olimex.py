"""Olimex SHIELD-EKG-EMG, which sends OpenEEG's P2 packets."""

from struct import Struct

from ecg_edge.boards.base import Board, FixedFrames, Frame, frame_by_frame

_PACKET = Struct(">3sB6HB")


class _Decoder(FixedFrames):
    sync, modulus = b"\xa5\x5a\x02", 256

    def size(self, data: bytes, at: int) -> int:
        return _PACKET.size

    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        _, count, *values, switches = _PACKET.unpack(frame)
        # With no checksum or end marker, only out-of-range values reveal a lost byte.
        return (count, [Frame(values)]) if max(values) < 1024 and switches < 16 else None


BOARD = Board(
    name="olimex",
    summary="Olimex SHIELD-EKG-EMG (OpenEEG P2)",
    decoder=_Decoder,
    encode=frame_by_frame(lambda index, x: _PACKET.pack(_Decoder.sync, index % 256, x, *[512] * 5, 1)),
    limits=(0, 1023),
    bauds=(57600, 115200),
    rates=(250,),  # its sketch says 256, and sets a timer of 4 ms
)
