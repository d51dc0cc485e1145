"""A saved file on standard input. It has no arrival times to go by, so it is read as `classify` reads it."""

import threading
from collections.abc import Iterator
from datetime import datetime

from ecg_edge.toolkit import Block, Outage
from ecg_host.link.link import Link
from ecg_host.output.messages import say
from ecg_host.pipe import Pipe
from ecg_host.readers import CHUNK_BYTES, open_stream
from ecg_host.readers.joining import naming
from ecg_host.readers.recording import Options
from ecg_host.timing.live.clock import Clock
from ecg_host.timing.live.rates import Rate

_NAME = "standard input"


class Playback(Link):
    def __init__(self, pipe: Pipe, options: Options, stop: threading.Event) -> None:
        self._pipe, self._options, self._stop = pipe, options, stop

    def begin(self) -> bool:
        with naming(_NAME):
            recording = self._recording = open_stream(self._pipe.chunks(CHUNK_BYTES, self._stop), self._options)
        self.clock, self.millivolts = Clock(Rate(recording.rate, recording.rate_source)), recording.millivolts
        self.start = recording.start or datetime.now().astimezone()
        say(f"{_NAME}: {recording.describe()}.")
        return True

    def blocks(self) -> Iterator[Block]:
        """A second at a time, so that a run can stop where it is asked to."""
        size = round(self._recording.rate)
        with naming(_NAME):
            for block in self._recording.blocks:
                parts = (
                    [block] if isinstance(block, Outage) else (block[k : k + size] for k in range(0, len(block), size))
                )
                for part in parts:
                    if self._stop.is_set():
                        return
                    yield part

    def close(self) -> None:
        """Standard input belongs to the process."""
