"""Reads several files, or sheets, as one recording."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ecg_edge import InputError
from ecg_edge.toolkit import Block, Outage
from ecg_host.ledger import Ledger
from ecg_host.readers.recording import Options, Recording, ignore
from ecg_host.resampling import resampled
from ecg_host.timing.columns import FROM_STAMPS
from ecg_host.timing.joining import Span, in_order

Opener = Callable[[Options], Recording]
# A part whose rate differs from the first's by less than this, over its whole length, is not resampled.
_NEGLIGIBLE_S = 0.01
# Parts that meet within this time run on with no gap.
_SEAMLESS_S = 0.025


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Says which input an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _part_options(name: str, options: Options) -> Options:
    return replace(options, start=None, warn=lambda message: options.warn(f"{name}: {message}"))


def _like(first: Recording, part: Recording, seconds: float) -> Iterator[Block]:
    """A part's signal, at the rate and in the unit of the first."""
    same_rate = abs(part.rate / first.rate - 1) * seconds < _NEGLIGIBLE_S
    scale = part.millivolts / first.millivolts if part.millivolts and first.millivolts else 1
    for block in part.blocks if same_rate else resampled(part.blocks, part.rate, first.rate):
        yield block if isinstance(block, Outage) or scale == 1 else scale * block


def join(parts: Mapping[str, Opener], options: Options) -> Recording:
    """Each part is read twice: first for its length, so that an overlap is refused before anything is labelled."""
    quiet, spans, surveyed = replace(options, warn=ignore, start=None, ledger=Ledger()), [], []
    for name, opener in parts.items():
        with naming(name):
            part = opener(quiet)
            seconds = sum(map(len, part.blocks)) / part.rate
        spans.append(Span(name, part.origin, seconds, part.rate_source == FROM_STAMPS))
        surveyed.append(replace(part, blocks=()))
    order = in_order(spans, options.warn)
    first = surveyed[order[0][0]]
    if len(channels := {part.channel for part in surveyed}) > 1:
        options.warn(f"the parts' leads differ: {', '.join(sorted(channels))}. --channel picks one")

    def blocks() -> Iterator[Block]:
        count = 0
        for index, start_s in order:
            name = spans[index].name
            early = math.nan if start_s is None else round(start_s * first.rate) - count
            # A part that does not follow on within a few samples comes after a gap, which no interval spans.
            if count and not abs(early) <= _SEAMLESS_S * first.rate:
                gap = Outage(int(early) if early > 0 else 1)
                count += gap.count
                yield gap
            with naming(name):
                part = parts[name](_part_options(name, options))
                for block in _like(first, part, spans[index].seconds):
                    count += len(block)
                    yield block

    millivolts = first.millivolts if all(part.millivolts for part in surveyed) else None
    return replace(first, format=f"{first.format} in {len(parts)} parts", blocks=blocks(), millivolts=millivolts)
