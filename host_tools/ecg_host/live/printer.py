"""Writes to stdout from a thread, so that a slow reader does not hold up the signal."""

import os
import queue
import sys
import threading

from ecg_host.output.messages import warn
from ecg_host.output.pipes import is_broken_pipe

# About a day of beats.
MAX_WAITING_LINES = 100_000
# On closing, stop waiting for a reader that reads nothing for this long.
_PATIENCE_S = 5


class Printer:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._target = sys.stdout.fileno()
        self._dropped = 0
        self.closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            while (data := self._waiting.get()) is not None:
                while data:
                    data = data[os.write(self._target, data) :]
        except OSError as error:
            if not is_broken_pipe(error):
                warn(f"cannot write the output: {error.strerror}")
            self.closed = True

    def write(self, text: str) -> None:
        for line in () if self.closed else text.encode(errors="replace").splitlines(keepends=True):
            if self._waiting.qsize() < MAX_WAITING_LINES:
                self._waiting.put(line)
            else:
                self._dropped += 1

    def close(self) -> None:
        self._waiting.put(None)
        before = None
        while self._thread.is_alive() and before != (before := self._waiting.qsize()):
            self._thread.join(_PATIENCE_S)
        if lost := self._dropped + self._thread.is_alive() * self._waiting.qsize():
            warn(f"{lost:,} lines were dropped, because nothing read the output")
