"""The project's own protocol, which docs/protocol.md specifies."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from dataclasses import dataclass

from ecg_edge._core.library import KINDS
from ecg_edge._errors import InputError
from ecg_edge.boards.base import Board, Decoder, Frame

VERSION = 1
MAX_SAMPLES = 60
COUNTER_MODULUS = 1 << 32
_SYNC, _HEADER, _CRC = b"\xec\x6e", 5, 2
_SAMPLES, _BEAT, _EVENT, _END = range(1, 5)
_LEAD_OFF, _WIDE = 1, 2
_UNCERTAIN = 1
_STILL_OPEN = COUNTER_MODULUS - 1
_SAMPLES_HEAD, _BEAT_BODY, _EVENT_BODY = map(struct.Struct, ("<IIB", "<IIIcB", "<IIB"))
# After its flags, a run has its count of beats, and their rate in tenths of a beat a minute.
_RUN, _RUN_AT, _MOST_BEATS = struct.Struct("<HH"), _EVENT_BODY.size + 1, 0xFFFF


@dataclass(frozen=True, slots=True)
class Samples:
    counter: int
    rate: float
    values: Sequence[int]
    lead_off: bool = False


@dataclass(frozen=True, slots=True)
class DeviceBeat:
    """`sample` is the counter of the R peak, and `known_at` that of the first sample not yet used."""

    sample: int
    known_at: int
    compute_us: int
    label: str
    confidence: float


@dataclass(frozen=True, slots=True)
class DeviceEvent:
    start: int
    end: int | None
    kind: str
    uncertain: bool = False
    beats: int | None = None
    bpm: float | None = None


@dataclass(frozen=True, slots=True)
class End:
    """No more samples follow. A device answers with its last beats, and then with an End."""


Message = Samples | DeviceBeat | DeviceEvent | End


def _body(message: Message) -> tuple[int, bytes]:
    if isinstance(message, Samples):
        wide = not all(-(1 << 15) <= x < 1 << 15 for x in message.values)
        flags = _LEAD_OFF * message.lead_off | _WIDE * wide
        head = _SAMPLES_HEAD.pack(message.counter % COUNTER_MODULUS, round(1000 * message.rate), flags)
        return _SAMPLES, head + struct.pack(f"<{len(message.values)}{'hi'[wide]}", *message.values)
    if isinstance(message, DeviceBeat):
        counters = (message.sample, message.known_at, message.compute_us)
        label = message.label[:1].encode("ascii", "replace")
        confidence = min(round(256 * message.confidence), 255)
        return _BEAT, _BEAT_BODY.pack(*(x % COUNTER_MODULUS for x in counters), label, confidence)
    if isinstance(message, DeviceEvent):
        end = _STILL_OPEN if message.end is None else message.end % COUNTER_MODULUS
        body = _EVENT_BODY.pack(message.start % COUNTER_MODULUS, end, KINDS.index(message.kind))
        run = _RUN.pack(min(message.beats, _MOST_BEATS), round(10 * (message.bpm or 0))) if message.beats else b""
        return _EVENT, body + bytes([_UNCERTAIN * message.uncertain]) + run
    return _END, b""


def encode(message: Message) -> bytes:
    kind, body = _body(message)
    checked = bytes([VERSION, kind, len(body)]) + body
    return _SYNC + checked + crc_hqx(checked, 0xFFFF).to_bytes(_CRC, "little")


def encode_samples(values: Sequence[int], first: int, rate: float, lead_off: bool = False) -> bytes:
    starts = range(0, len(values), MAX_SAMPLES)
    return b"".join(encode(Samples(first + i, rate, values[i : i + MAX_SAMPLES], lead_off)) for i in starts)


def _message(kind: int, body: bytes) -> Message | None:
    """None for a kind from a later revision, or a body too short for its kind."""
    if kind == _SAMPLES and len(body) >= _SAMPLES_HEAD.size:
        counter, millihertz, flags = _SAMPLES_HEAD.unpack_from(body)
        code = "i" if flags & _WIDE else "h"
        count = (len(body) - _SAMPLES_HEAD.size) // struct.calcsize(code)
        values = struct.unpack_from(f"<{count}{code}", body, _SAMPLES_HEAD.size)
        return Samples(counter, millihertz / 1000, values, bool(flags & _LEAD_OFF))
    if kind == _BEAT and len(body) >= _BEAT_BODY.size:
        sample, known_at, compute_us, label, confidence = _BEAT_BODY.unpack_from(body)
        return DeviceBeat(sample, known_at, compute_us, label.decode("latin-1"), confidence / 256)
    if kind == _EVENT and len(body) >= _EVENT_BODY.size and body[8] < len(KINDS):
        start, end, event = _EVENT_BODY.unpack_from(body)
        flags = int.from_bytes(body[_EVENT_BODY.size :][:1], "little")  # a device may leave them out
        beats, tenths = _RUN.unpack_from(body, _RUN_AT) if len(body) >= _RUN_AT + _RUN.size else (0, 0)
        run = (beats, tenths / 10) if beats else (None, None)
        return DeviceEvent(start, None if end == _STILL_OPEN else end, KINDS[event], bool(flags & _UNCERTAIN), *run)
    return End() if kind == _END else None


class Messages:
    """Finds the messages in a stream of bytes."""

    def __init__(self) -> None:
        self._buffer = b""
        self._foreign = 0

    def feed(self, data: bytes) -> list[Message]:
        data, at, messages = self._buffer + data, 0, []
        while (start := data.find(_SYNC, at)) >= 0:
            at = start
            if len(data) < at + _HEADER or len(data) < (end := at + _HEADER + data[at + 4]) + _CRC:
                break
            if crc_hqx(data[at + 2 : end], 0xFFFF) != int.from_bytes(data[end : end + _CRC], "little"):
                at += 1
                continue
            self._foreign = 0 if data[at + 2] == VERSION else self._foreign + 1
            if self._foreign > 2:  # a single one could be a chance CRC match
                raise InputError(f"the device speaks protocol version {data[at + 2]}. Upgrade ecg-edge.")
            if not self._foreign and (message := _message(data[at + 3], data[at + _HEADER : end])):
                messages.append(message)
            at = end + _CRC
        self._buffer = data[at if start >= 0 else max(at, len(data) - 1) :]
        return messages


class _Decoder(Decoder):
    modulus = COUNTER_MODULUS

    def __init__(self) -> None:
        self._messages = Messages()
        self._last: Samples | None = None

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        for message in self._messages.feed(data):
            if not isinstance(message, Samples) or not message.values or message == self._last:
                continue
            first, last = len(frames), self._last
            frames += [Frame((x,), 1, message.lead_off) for x in message.values]
            if last:
                frames[first].step += (message.counter - last.counter - len(last.values)) % self.modulus
            if message.rate != self.rate:
                frames[first].rate = message.rate
            self._last, self.rate = message, message.rate
        return frames


BOARD = Board(
    name="ecg-edge",
    summary="this project's protocol",
    decoder=_Decoder,
    encode=encode_samples,
    encode_lead_off=lambda count, first, rate: encode_samples([0] * count, first, rate, True),
    limits=(-(1 << 15), (1 << 15) - 1),
    bauds=(115200,),
)
