"""Reads standard input in chunks. A thread reads the start, because Windows cannot poll a pipe."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait

# Once a live pipe has sent this many bytes, it is read for this much longer before its layout is detected.
_FIRST_BYTES, _LISTEN_S = 1000, 2.0
# On Windows, Ctrl-C is noticed only between waits.
_WAIT_S = 0.1


def _begin_reading(source: int, size: int) -> Future[bytes]:
    """Read in a daemon thread. An executor's thread would keep Python from exiting while the pipe is silent."""
    reading: Future[bytes] = Future()

    def read() -> None:
        try:
            reading.set_result(os.read(source, size))
        except OSError as error:
            reading.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    return reading


def _arrives(reading: Future[bytes], deadline: float | None = None) -> bool:
    while not wait([reading], _WAIT_S).done:
        if deadline and time.monotonic() > deadline:
            return False
    return True


def standard_input_chunks(size: int) -> Iterator[bytes]:
    """Yield enough to detect the layout, and then whatever has arrived, in chunks of up to `size` bytes."""
    source, start, deadline = sys.stdin.fileno(), b"", None
    reading = _begin_reading(source, size)
    while len(start) < size and _arrives(reading, deadline) and (chunk := reading.result()):
        start += chunk
        reading = _begin_reading(source, size - len(start) or size)
        if deadline and time.monotonic() > deadline:
            break
        if not deadline and len(start) > _FIRST_BYTES:
            deadline = time.monotonic() + _LISTEN_S
    yield start
    _arrives(reading)
    chunk = reading.result()
    while chunk:
        yield chunk
        chunk = os.read(source, size)
