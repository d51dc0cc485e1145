"""Reads standard input from a thread, because Windows cannot poll a pipe."""

import os
import queue
import stat
import sys
import threading
import time
from collections.abc import Iterator

from ecg_edge import InputError

STANDARD_INPUT = "-"
READ_BYTES, WAITING_READS = 1 << 14, 256
# On Windows, Ctrl-C is noticed only between waits.
_WAIT_S = 0.05
# Once a live pipe has sent this many bytes, it is read for this much longer before its layout is detected.
_FIRST_BYTES, _LISTEN_S = 1000, 2.0
# No board sends this much in this time.
_FLOOD_BYTES, _FLOOD_S = 1 << 18, 0.3


class Pipe:
    """A full buffer blocks the writer, so nothing is lost."""

    def __init__(self, descriptor: int | None = None) -> None:
        self._descriptor = sys.stdin.fileno() if descriptor is None else descriptor
        self._arrived: queue.Queue[bytes | OSError] = queue.Queue(WAITING_READS)
        self._unread = bytearray()
        self._ended = False
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while True:
            try:
                # A blocked read of sys.stdin would hold a lock that Python needs in order to exit.
                data = os.read(self._descriptor, READ_BYTES)
            except BlockingIOError:
                time.sleep(_WAIT_S)
                continue
            except OSError as error:
                self._arrived.put(error)
                return
            self._arrived.put(data)
            if not data:
                return

    def _gather(self, size: int, seconds: float) -> None:
        """Wait until `size` bytes are unread, but no longer than `seconds`."""
        deadline = time.monotonic() + seconds
        while len(self._unread) < size and not self._ended:
            remaining_s = max(deadline - time.monotonic(), 0)
            try:
                data = self._arrived.get(timeout=min(remaining_s, _WAIT_S))
            except queue.Empty:
                if remaining_s:
                    continue
                return
            if isinstance(data, OSError):
                raise InputError(f"cannot read standard input: {data.strerror}")
            self._unread += data
            self._ended = not data

    @property
    def exhausted(self) -> bool:
        return self._ended and not self._unread

    def read(self, size: int, seconds: float = 0) -> bytes:
        self._gather(size, seconds)
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def is_saved(self) -> bool:
        """Whether it is a file, or as good as one: all there already, or coming far faster than a live signal."""
        if stat.S_ISREG(os.fstat(self._descriptor).st_mode):
            return True
        self._gather(_FLOOD_BYTES, _FLOOD_S)
        return self._ended or len(self._unread) >= _FLOOD_BYTES

    def chunks(self, size: int, stop: threading.Event | None = None) -> Iterator[bytes]:
        """Enough to detect a layout, and then whatever has arrived."""
        self._gather(_FIRST_BYTES, float("inf"))
        yield self.read(size, _LISTEN_S)
        while not self.exhausted and not (stop and stop.is_set()):
            if chunk := self.read(size, _WAIT_S):
                yield chunk
