"""Stretches of time, and the events that lie in them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecg_edge._items import Event
from ecg_edge._signal.blocks import Doubles

Span = tuple[float, float]


def span_of(event: Event) -> Span:
    return event.start, math.inf if event.end is None else event.end


def length_of(event: Event) -> float:
    return 0 if event.end is None else event.end - event.start


def of_kind(events: Sequence[Event], kind: str) -> list[Event]:
    return [event for event in events if event.kind == kind]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same time, as spans in order that do not overlap."""
    union: list[Span] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((start, end))
    return union


def outside(spans: Iterable[Span], others: Iterable[Span]) -> list[Span]:
    """The pieces of `spans` that `others` do not cover."""
    covers, pieces = merged(others), []
    for start, end in spans:
        for first, last in covers:
            if first < end and last > start:
                if first > start:
                    pieces.append((start, first))
                start = last
        if start < end:
            pieces.append((start, end))
    return pieces


def covered_s(spans: Iterable[Span], start: float = 0, end: float = math.inf) -> float:
    """How much of the time from `start` to `end` the spans cover."""
    return sum(max(0, min(last, end) - max(first, start)) for first, last in merged(spans))


def overlaps_s(spans: Iterable[Span], starts: ArrayLike, ends: ArrayLike) -> Doubles:
    """The same for many stretches at once. The spans are finite."""
    edges = np.array(merged(spans) or [(0, 0)], float)
    covered = np.cumsum(edges - edges[:, :1])
    until_start, until_end = (np.interp(np.asarray(times, float), edges.ravel(), covered) for times in (starts, ends))
    overlaps: Doubles = until_end - until_start
    return overlaps
