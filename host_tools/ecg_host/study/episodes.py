"""Cuts and joins the episodes that a model, a file or a person states."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Event
from ecg_edge.toolkit import Span, merged, outside, overlaps_s, span_of


def edges_of(events: Sequence[Event]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The starts and the ends of events that have ended."""
    return np.array([event.start for event in events], float), np.array([event.end for event in events], float)


def shares_in(events: Sequence[Event], spans: Iterable[Span]) -> NDArray[np.float64]:
    """How much of each event the spans cover, from 0 to 1."""
    starts, ends = edges_of(events)
    shares: NDArray[np.float64] = overlaps_s(spans, starts, ends) / np.maximum(ends - starts, np.finfo(float).tiny)
    return shares


def are_among(events: Sequence[Event], others: Sequence[Event]) -> NDArray[np.bool_]:
    """For each event, whether most of it lies in those of `others` that are of its kind."""
    found = np.zeros(len(events), bool)
    for kind in {other.kind for other in others}:
        rows = [row for row, event in enumerate(events) if event.kind == kind]
        spans = (span_of(other) for other in others if other.kind == kind)
        found[rows] = shares_in([events[row] for row in rows], spans) >= 1 / 2
    return found


def _pieces(event: Event, spans: Sequence[Span]) -> list[Event]:
    return [replace(event, start=start, end=end) for start, end in outside([span_of(event)], spans)]


def without(events: Sequence[Event], spans: Iterable[Span], least_s: float = 0) -> list[Event]:
    """What is left outside the spans. A piece is dropped if it is under `least_s`, and under half of its event."""
    spans = merged(spans)
    if not spans:
        return list(events)
    left = []
    for event, share in zip(events, shares_in(events, spans).tolist(), strict=True):
        shortest_s = min(least_s, (span_of(event)[1] - event.start) / 2)
        pieces = _pieces(event, spans) if share > 0 else [event]
        left += [piece for piece in pieces if span_of(piece)[1] - piece.start >= shortest_s]
    return left


def united(events: Iterable[Event]) -> list[Event]:
    """Events of one kind that overlap become one, which is sure if either was."""
    whole: list[Event] = []
    for event in sorted(events, key=lambda event: (event.kind, event.start)):
        if whole and whole[-1].kind == event.kind and event.start < span_of(whole[-1])[1]:
            last = whole.pop()
            end = max(span_of(last)[1], span_of(event)[1])
            event = replace(last, end=end, uncertain=last.uncertain and event.uncertain)
        whole.append(event)
    return whole
