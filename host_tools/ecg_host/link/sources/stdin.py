"""Standard input as a source. A thread reads it, because Windows cannot poll a pipe."""

import os
import sys
import threading

from ecg_edge import InputError
from ecg_host.link.source import Source
from ecg_host.link.sources.inbox import READ_BYTES, Inbox

_PAUSE_S = 0.02


class StandardInput(Source):
    """A full buffer blocks the writer, so nothing is lost."""

    name = "standard input"

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped to standard input. Run it as: PROGRAM | ecg-edge monitor -")
            descriptor = sys.stdin.fileno()
        self._descriptor = descriptor
        self._inbox = Inbox()
        self._closing = threading.Event()
        self._fault: OSError | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._closing.is_set():
            if self._inbox.is_full:
                self._closing.wait(_PAUSE_S)
                continue
            try:
                # A blocked read of sys.stdin would hold a lock that Python needs in order to exit.
                data = os.read(self._descriptor, READ_BYTES)
            except BlockingIOError:
                self._closing.wait(_PAUSE_S)
                continue
            except OSError as error:
                self._fault = error
                return
            if not data:
                return
            self._inbox.put(data)

    @property
    def is_open(self) -> bool:
        return not (self.exhausted or self._closing.is_set())

    def read(self) -> bytes:
        ended = not self._thread.is_alive()
        data = self._inbox.take()
        if ended and not data:
            if self._fault:
                raise InputError(f"cannot read {self.name}: {self._fault.strerror}")
            self.exhausted = True
        return data

    def close(self) -> None:
        self._closing.set()
