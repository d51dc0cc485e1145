"""Puts the parts of one recording in order of time, and finds the gaps between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ecg_edge import InputError
from ecg_host.timing.dates import DAY_S, Origin, Scale
from ecg_host.timing.gaps import MAX_GAP_S

# Parts whose times come from their stamps may overlap by the jitter of those. A header's start may be cut to a whole
# second, and a board's clock may be out by half a per cent.
_STAMP_SLACK_S, _HEADER_SLACK_S, _CLOCK_ERROR = 0.25, 1.0, 0.005


@dataclass(frozen=True)
class Span:
    """One part. It is `stamped` if its length comes from stamps, and not from a nominal rate."""

    name: str
    origin: Origin | None
    seconds: float
    stamped: bool


def _kind(span: Span) -> str:
    if not span.origin:
        return "no time"
    return span.origin.scale.value + (" with a zone" if span.origin.zone else "")


def _starts(origins: Sequence[Origin]) -> list[float]:
    """Times of day are put round the clock so that the longest break between them is left out."""
    if origins[0].scale is not Scale.DAILY:
        return [origin.seconds for origin in origins]
    times = sorted(origin.seconds for origin in origins)
    _, first = max(((later - earlier) % DAY_S, later) for earlier, later in pairwise([times[-1], *times]))
    return [(origin.seconds - first) % DAY_S for origin in origins]


def in_order(spans: Sequence[Span], warn: Callable[[str], None]) -> list[tuple[int, float | None]]:
    """Each part's index, with its start in seconds after the first's, or None where that is not known."""
    for span in spans:
        if span.origin and span.origin.scale is Scale.AMBIGUOUS:
            raise InputError(f"{span.name} has {Scale.AMBIGUOUS.value}. Give --date-order.")
        if _kind(span) != _kind(spans[0]):
            raise InputError(
                f"{spans[0].name} has {_kind(spans[0])} and {span.name} has {_kind(span)}, so they cannot be put in "
                "order. Read them one at a time."
            )
    origins = [span.origin for span in spans if span.origin]
    if not origins:
        warn("the parts have no times, so they were joined in the order given, and any time between them is left out")
        return [(index, None) for index in range(len(spans))]
    starts = _starts(origins)
    order = sorted(range(len(spans)), key=starts.__getitem__)
    for earlier, later in pairwise(order):
        part, names = spans[earlier], f"{spans[earlier].name} and {spans[later].name}"
        overlap_s = min(starts[earlier] + part.seconds - starts[later], spans[later].seconds)
        if overlap_s > (_STAMP_SLACK_S if part.stamped else _HEADER_SLACK_S + _CLOCK_ERROR * part.seconds):
            raise InputError(
                f"{names} overlap by {overlap_s:.1f} s, so they are not parts of one recording, or a clock was "
                "restarted. Read them one at a time."
            )
        if overlap_s > _HEADER_SLACK_S:
            warn(f"{names} overlap by {overlap_s:.1f} s, which was taken for an error of the board's clock")
        if -overlap_s > MAX_GAP_S:
            raise InputError(f"{names} are over {MAX_GAP_S // DAY_S} days apart, which is the limit")
    return [(index, starts[index] - starts[order[0]]) for index in order]
