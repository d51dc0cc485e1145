"""What every reader gives: one lead, as blocks, with what was assumed to read it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ecg_edge.toolkit import MAX_RATE_HZ, Block, check_rate
from ecg_host.ledger import Ledger
from ecg_host.timing.columns import FROM_HEADER, choose_rate
from ecg_host.timing.dates import Origin, iso

# Long files are read this many samples at a time.
CHUNK = 1 << 19
MAX_COLUMNS = 256
# A file that states a rate above MAX_RATE_HZ, and up to this, is averaged down.
_FASTEST_FILE_HZ = 384_000
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


def ignore(message: str) -> None:
    """In place of a warning. Unlike a lambda, it can be sent to another process."""


@dataclass(frozen=True)
class Options:
    """What the user said of the file, where to send warnings, and where to account for what it holds."""

    rate: float | None = None
    channel: str | None = None
    warn: Callable[[str], None] = ignore
    time_column: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    sheets: Sequence[str] = ()
    start: str | None = None
    ledger: Ledger = field(default_factory=Ledger)


@dataclass(frozen=True)
class Recording:
    """`blocks` can be read once. `millivolts` is the size of one unit, where the file gives it."""

    format: str
    channel: str
    rate: float
    rate_source: str
    blocks: Iterable[Block]
    millivolts: float | None = None
    origin: Origin | None = None

    @property
    def start(self) -> datetime | None:
        """The date and time of the first sample, with the zone if the file has one."""
        return self.origin.moment if self.origin else None

    def describe(self, length: str = "") -> str:
        start = f"starting {iso(self.start)}" if self.start else ""
        parts = (self.format, self.channel, f"{self.rate:g} Hz from {self.rate_source}", length, start)
        return ", ".join(filter(None, parts))


def millivolts_of(unit: str | None) -> float | None:
    return _MILLIVOLTS.get((unit or "").strip().lower())


def check_file_rate(rate: float) -> None:
    if not MAX_RATE_HZ < rate <= _FASTEST_FILE_HZ:
        check_rate(rate)


def header_rate(stated: float, options: Options) -> tuple[float, str]:
    """The rate of a format that always states one, unless the user overrides it; and its source."""
    rate, source = choose_rate(stated, FROM_HEADER, options.rate, options.warn)
    check_file_rate(rate)
    return rate, source
