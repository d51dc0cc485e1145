"""A thread-safe byte buffer between a receiving thread and the main loop."""

import threading

from ecg_host.link.source import READ_BYTES

# Several minutes of signal in any format.
MAX_WAITING_BYTES = 1 << 20


class Inbox:
    def __init__(self) -> None:
        self._waiting = bytearray()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def is_full(self) -> bool:
        return len(self) >= MAX_WAITING_BYTES

    def put(self, data: bytes) -> None:
        """Data that arrives while the buffer is full is dropped, as on a serial line."""
        with self._lock:
            if not self.is_full:
                self._waiting += data

    def take(self) -> bytes:
        with self._lock:
            data = bytes(self._waiting[:READ_BYTES])
            del self._waiting[:READ_BYTES]
        return data
