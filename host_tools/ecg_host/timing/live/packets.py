"""Counts the samples lost between packets of a known rate, each of which has a stamp from the sensor's clock."""

# Only whole packets are lost, so an error in a stamp under this fraction of a packet is not a loss.
_TOLERANCE = 0.5
# This many consecutive stamps that are off, but consistent with each other, mean that the sensor's clock was set.
_PROOF_PACKETS = 5
# A stamp that jumps this much further than the host's clock is a clock change, and not a loss.
_MAX_LEAD_S = 30.0


class PacketCounter:
    """Each stamp is compared with the last trusted one, so that clock drift cannot accumulate into a gap."""

    def __init__(self, rate: float) -> None:
        self._rate, self._counter, self._in_step = rate, 0, 0
        self._previous_s = self._arrived_at = 0.0
        self._trusted: tuple[float, int] | None = None  # a stamp, and the counter at the end of its packet
        self.reconnected = False

    def _lost_before(self, stamp_s: float, count: int, now: float) -> int | None:
        """The samples missing before this packet, or None if its stamp cannot be trusted."""
        if self._trusted is None:
            return 0
        trusted_s, trusted_counter = self._trusted
        ahead = (stamp_s - trusted_s) * self._rate - (self._counter + count - trusted_counter)
        waited_s, tolerance = now - self._arrived_at, _TOLERANCE * count
        if abs(ahead) <= tolerance:
            return 0
        if 0 < ahead <= (waited_s + _MAX_LEAD_S) * self._rate:
            return round(ahead)
        if self.reconnected:  # a sensor may restart its clock when it sleeps
            return max(round(waited_s * self._rate) - count, 0)
        step = (stamp_s - self._previous_s) * self._rate
        self._in_step = self._in_step + 1 if abs(step - count) <= tolerance else 0
        return 0 if self._in_step >= _PROOF_PACKETS else None

    def first_sample(self, stamp_s: float, count: int, now: float) -> int:
        """The number of the first of a packet's `count` samples, which arrived at `now`."""
        lost = self._lost_before(stamp_s, count, now)
        self._counter += (lost or 0) + count
        if lost is not None:
            self._trusted, self._in_step = (stamp_s, self._counter), 0
        self._previous_s, self._arrived_at, self.reconnected = stamp_s, now, False
        return self._counter - count
