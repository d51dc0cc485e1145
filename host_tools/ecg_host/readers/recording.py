"""What every reader gives: one lead, as blocks, with what was assumed to read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ecg_edge import InputError
from ecg_edge.toolkit import Block

# Long files are read this many samples at a time.
CHUNK = 1 << 19
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


@dataclass(frozen=True)
class Options:
    """What the user said of the file, and where to send warnings."""

    rate: float | None = None
    channel: str | None = None
    warn: Callable[[str], None] = lambda message: None


@dataclass(frozen=True)
class Recording:
    """`blocks` can be read once. `millivolts` is the size of one unit, where the file gives it."""

    format: str
    channel: str
    rate: float
    rate_source: str
    blocks: Iterable[Block]
    millivolts: float | None = None


def millivolts_of(unit: str | None) -> float | None:
    return _MILLIVOLTS.get((unit or "").strip().lower())


def choose_rate(stated: float | None, source: str, options: Options) -> tuple[float, str]:
    """--rate, else the rate that the file states. One is never guessed."""
    if options.rate is None:
        if stated is None:
            raise InputError("the file does not give its sample rate. Give it with --rate HZ.")
        return stated, source
    if stated and abs(stated / options.rate - 1) > 0.01:
        options.warn(f"--rate {options.rate:g} overrides the {stated:.6g} Hz from {source}")
    return options.rate, "--rate"
