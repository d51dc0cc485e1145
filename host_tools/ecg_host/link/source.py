"""Where a live signal's bytes come from, and the clock by which they arrive."""

import sys
import time
from abc import ABC, abstractmethod

from ecg_edge.boards.base import Board

READ_BYTES = 4096


class Source(ABC):
    """No method blocks. `name` is shown to the user, so it must hold no password."""

    name: str
    # The speed of a serial line, or None where there is no such thing.
    baud: int | None = None
    # The format of the bytes, and the size of one unit, where the source itself knows them.
    board: Board | None = None
    millivolts: float | None = None
    # Set once the last byte has been read, and no more can come.
    exhausted = False
    # Whether the peer can disappear unnoticed, so that a long silence calls for `disconnect` and `reopen`.
    is_remote = False

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """False while the connection is lost."""

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived since the last call. It may raise InputError for a fault that retrying cannot mend."""

    @abstractmethod
    def close(self) -> None:
        """Close the source permanently."""

    def reopen(self) -> bool:
        """Called twice a second while the connection is lost. A source may also reconnect by itself."""
        return self.is_open

    def disconnect(self) -> None:
        """Drop a connection that seems dead."""
        return

    def write(self, data: bytes) -> bool:
        """Send a command to the board. False if it was not sent."""
        return False

    def set_baud(self, baud: int) -> None:
        return

    def now(self) -> float:
        """Seconds on a clock that is never set, and runs on while the computer sleeps, as Windows's usual one does."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.monotonic()

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)
