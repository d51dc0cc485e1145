"""What a live run takes its signal from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime

from ecg_edge.toolkit import Block
from ecg_host.timing.live.clock import Clock
from ecg_host.timing.live.deliveries import RateChange

LIVE, SILENT, UNPLUGGED = "live", "silent", "unplugged"


class Link(ABC):
    """Call `begin`, which sets the attributes, and then read `blocks`. Both return soon after a stop is asked for."""

    clock: Clock
    # When the first sample was taken.
    start: datetime
    millivolts: float | None = None
    # Whether the samples are whole numbers.
    is_whole = False
    state = LIVE

    @abstractmethod
    def begin(self) -> bool:
        """Find the format and the rate. Returns False if stopped first."""

    @abstractmethod
    def blocks(self) -> Iterator[Block | RateChange]: ...

    @property
    def lost(self) -> int:
        """Samples that were lost or damaged on the way."""
        return 0

    @abstractmethod
    def close(self) -> None: ...
