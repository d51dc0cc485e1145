"""A source on a simulated clock, so that hours of a link can be replayed in seconds, deterministically."""

from collections import deque
from collections.abc import Iterable

from ecg_host.link.source import Source


class SimulatedSource(Source):
    """`arrivals` are (time, bytes) pairs. None for the bytes means that the cable is unplugged until the next."""

    name = "simulation"

    def __init__(self, arrivals: Iterable[tuple[float, bytes | None]]) -> None:
        self._arrivals, self._now, self._open = deque(arrivals), 0.0, True

    @property
    def is_open(self) -> bool:
        return self._open

    def reopen(self) -> bool:
        self._open = not self._arrivals or self._arrivals[0][0] <= self._now + 0.5
        return self._open

    def read(self) -> bytes:
        data = b""
        while self._open and self._arrivals and self._arrivals[0][0] <= self._now:
            piece = self._arrivals.popleft()[1]
            data, self._open = data + (piece or b""), piece is not None
        self.exhausted = not self._arrivals and not data
        return data

    def close(self) -> None:
        self._open = False

    def now(self) -> float:
        return self._now

    def wait(self, seconds: float) -> None:
        self._now += seconds
