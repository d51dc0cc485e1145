"""Converts a Polar H10's ECG notifications to the project's protocol, with a counter from their timestamps."""

import struct

from ecg_edge.boards import protocol

RATE = 130
_HEAD = struct.Struct("<BQB")
_ECG, _PLAIN, _SAMPLE_BYTES = 0, 0, 3
_NS_PER_S = 1e9
# Only whole frames are lost, so a timestamp error under this fraction of a frame is not a loss.
_TOLERANCE = 0.5
# This many consecutive timestamps that are off, but consistent with each other, mean that the strap's clock was set.
_PROOF_FRAMES = 5
# A timestamp that jumps this much further than the host's clock is a clock change, and not a loss.
_MAX_LEAD_S = 30.0


class Frames:
    """Each timestamp is compared with the last trusted one, so that clock drift cannot accumulate into a gap."""

    def __init__(self) -> None:
        self._counter = 0
        self._previous = b""
        self._previous_stamp = 0
        self._arrived_at = 0.0
        self._trusted: tuple[int, int] | None = None  # a stamp, and the counter at the end of its frame
        self._in_step = 0
        self._reconnected = False

    def restart(self) -> None:
        self._reconnected = True

    def _lost_before(self, stamp: int, count: int, now: float) -> int | None:
        """The samples missing before this frame, or None if its stamp cannot be trusted."""
        if self._trusted is None:
            return 0
        trusted_stamp, trusted_counter = self._trusted
        ahead = (stamp - trusted_stamp) / _NS_PER_S * RATE - (self._counter + count - trusted_counter)
        waited_s, tolerance = now - self._arrived_at, _TOLERANCE * count
        if abs(ahead) <= tolerance:
            return 0
        if 0 < ahead <= (waited_s + _MAX_LEAD_S) * RATE:
            return round(ahead)
        if self._reconnected:  # the strap restarts its clock when it sleeps
            return max(round(waited_s * RATE) - count, 0)
        step = (stamp - self._previous_stamp) / _NS_PER_S * RATE
        self._in_step = self._in_step + 1 if abs(step - count) <= tolerance else 0
        return 0 if self._in_step >= _PROOF_FRAMES else None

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
        lost = self._lost_before(stamp, len(values), now)
        first = self._counter + (lost or 0)
        self._counter = first + len(values)
        if lost is not None:
            self._trusted, self._in_step = (stamp, self._counter), 0
        self._previous, self._previous_stamp, self._arrived_at = notification, stamp, now
        self._reconnected = False
        return protocol.encode_samples(values, first, RATE)
