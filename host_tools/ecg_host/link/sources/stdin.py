"""Standard input as a live source."""

import sys

from ecg_edge import InputError
from ecg_host.link.source import READ_BYTES, Source
from ecg_host.pipe import Pipe


class StandardInput(Source):
    name = "standard input"

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("nothing is piped to standard input. Run it as: PROGRAM | ecg-edge monitor -")
        self.pipe = Pipe(descriptor)

    @property
    def is_open(self) -> bool:
        return not self.exhausted

    def read(self) -> bytes:
        data = self.pipe.read(READ_BYTES)
        self.exhausted = self.pipe.exhausted and not data
        return data

    def close(self) -> None:
        """The descriptor belongs to the process."""
