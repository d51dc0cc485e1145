"""BITalino, started with one channel: A2, where its kits have the ECG sensor."""

from collections.abc import Sequence

from ecg_edge._errors import InputError
from ecg_edge.boards.base import Board, Decoder, FixedFrames, Frame, frame_by_frame

_RATE_COMMANDS = {1000: b"\xc3", 100: b"\x83"}
_STOP, _START_A2 = b"\x00", b"\x09"
# The frame sizes for one to six channels. Five and six look alike.
_CHANNELS = {3: 1, 4: 2, 6: 3, 7: 4, 8: 6}
_PROOF_FRAMES = 8


def _remainder(x: int) -> int:
    for bit in range(11, 3, -1):
        x ^= (x >> bit & 1) * (0b10011 << bit - 4)
    return x


_REMAINDERS = [_remainder(x) for x in range(1 << 12)]


def _crc(frame: bytes) -> int:
    """The frame, with its own CRC field cleared, modulo x^4 + x + 1."""
    crc = 0
    for byte in frame[:-1]:
        crc = _REMAINDERS[crc << 8 | byte]
    return _REMAINDERS[crc << 8 | frame[-1] & 0xF0]


class _OneSize(FixedFrames):
    # With no sync byte and a 4-bit CRC, random bytes pass as a frame one time in sixteen.
    modulus, witnesses = 16, 3

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size

    def size(self, data: bytes, at: int) -> int:
        return self._size

    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        if _crc(frame) != frame[-1] & 0x0F:
            return None
        whole, shift, values = int.from_bytes(frame, "little"), 8 * len(frame) - 12, []
        for bits in (10, 10, 10, 10, 6, 6)[: _CHANNELS[len(frame)]]:
            shift -= bits
            values.append(whole >> shift & (1 << bits) - 1)
        return frame[-1] >> 4, [Frame(values)]


class _Decoder(Decoder):
    """Tries every frame size until one decodes consistently, since another program may have started the board."""

    modulus = _OneSize.modulus

    def __init__(self) -> None:
        self._trials = [(_OneSize(size), list[Frame]()) for size in _CHANNELS]

    def feed(self, data: bytes) -> list[Frame]:
        for decoder, frames in self._trials:
            frames += decoder.feed(data)
            if len(frames) >= _PROOF_FRAMES or len(self._trials) == 1:
                self._trials = [(decoder, [])]
                return frames
        return []


def _encode(index: int, value: int) -> bytes:
    whole = index % 16 << 20 | value << 2
    return (whole | _crc(whole.to_bytes(3, "little")) << 16).to_bytes(3, "little")


def _start(rate: float | None) -> Sequence[bytes]:
    if (rate or 1000) not in _RATE_COMMANDS:
        raise InputError(f"a BITalino cannot sample at {rate:g} Hz. Give --rate 100 or 1000.")
    return _STOP, _RATE_COMMANDS[int(rate or 1000)], _START_A2


BOARD = Board(
    name="bitalino",
    summary="BITalino",
    decoder=_Decoder,
    encode=frame_by_frame(_encode),
    limits=(0, 1023),
    bauds=(115200,),
    rates=tuple(_RATE_COMMANDS),
    millivolts=3 / 1024,
    start=_start,
    stop=[_STOP],
)
