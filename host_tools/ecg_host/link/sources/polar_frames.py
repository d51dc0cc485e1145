"""Converts a Polar H10's ECG notifications to the project's protocol, with a counter from their timestamps."""

import struct

from ecg_edge.boards import protocol
from ecg_host.timing.live.packets import PacketCounter

RATE = 130
_HEAD = struct.Struct("<BQB")
_ECG, _PLAIN, _SAMPLE_BYTES = 0, 0, 3
_NS_PER_S = 1e9


class Frames:
    def __init__(self) -> None:
        self._counter, self._previous = PacketCounter(RATE), b""

    def restart(self) -> None:
        self._counter.reconnected = True

    def convert(self, notification: bytes, now: float) -> bytes:
        """Returns no bytes for a duplicate, or for anything but a whole ECG frame."""
        body = notification[_HEAD.size :]
        if not body or len(body) % _SAMPLE_BYTES or notification == self._previous:
            return b""
        measurement, stamp, frame_type = _HEAD.unpack_from(notification)
        if (measurement, frame_type) != (_ECG, _PLAIN):
            return b""
        starts = range(0, len(body), _SAMPLE_BYTES)
        values = [int.from_bytes(body[at : at + _SAMPLE_BYTES], "little", signed=True) for at in starts]
        first, self._previous = self._counter.first_sample(stamp / _NS_PER_S, len(values), now), notification
        return protocol.encode_samples(values, first, RATE)
