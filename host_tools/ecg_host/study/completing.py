"""Hands a person's labels to the core's timeline, which gives their events as it gives a model's."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Event
from ecg_edge.toolkit import (
    QUALITY_KINDS,
    SIGNS,
    TIMED,
    UNREADABLE,
    UNTIMED,
    Beats,
    Doubles,
    Looks,
    Stored,
    of_kind,
    overlaps_s,
    replay,
    span_of,
)
from ecg_host.study.episodes import are_among, shares_in
from ecg_host.study.labels import Labels, nearest
from ecg_host.study.study import Study

# The events that do not follow from the beats alone. The model or a person has to state them.
STATED_KINDS = (*QUALITY_KINDS, "vf", "vt", "af")
# Beats may be there in these, and not be found.
_HIDING_KINDS = ("noise", "vf", "vt")
# Times in seconds that come from the same sample may differ by rounding.
_ROUNDING_S = 1e-6


def stated_among(events: Iterable[Event]) -> list[Event]:
    """Those that beats cannot show. That includes a pause whose silence was in doubt."""
    return [event for event in events if event.kind in STATED_KINDS or (event.kind == "pause" and event.uncertain)]


def is_undone(vt: Event, own: Beats, beats: Beats, run_beats: int) -> bool:
    """Whether V beats of the model's have been taken out of a VT, and too few are left for a run."""
    before, after = (
        int((each.between(vt.start, span_of(vt)[1] + _ROUNDING_S).labels == "V").sum()) for each in (own, beats)
    )
    return after < min(before, run_beats)


def looks_after(looks: Looks, changed_s: Doubles, rejected: Sequence[Event]) -> Looks:
    """What the screen made of the model's labels does not hold where those were changed, or where it was rejected."""
    revised, starts, ends = looks.copy(), looks["start_s"], looks["end_s"]
    settled = {kind: overlaps_s(map(span_of, of_kind(rejected, kind)), starts, ends) > 0 for kind in (*SIGNS, "noise")}
    settled["noisy"] = settled["noise"]
    settled["af"] |= changed_s.searchsorted(ends, "right") > changed_s.searchsorted(starts)
    settled["unusual"] |= settled["af"]
    revised["chances"][np.column_stack([settled[sign] for sign in SIGNS])] = 0
    return revised


def _between_beats(pause: Event, beats: Beats, least_s: float) -> Iterator[Event]:
    """What is left of a pause when beats have been put into it."""
    inside = beats.times[slice(*beats.times.searchsorted((pause.start + _ROUNDING_S, span_of(pause)[1] - _ROUNDING_S)))]
    for start, end in pairwise((pause.start, *inside.tolist(), span_of(pause)[1])):
        if end - start >= least_s or not len(inside):
            yield replace(pause, start=start, end=end)


def _edges_s(beats: Beats, study: Study) -> Doubles:
    return np.concatenate([[0], beats.times, [study.seconds]])


def _was_unreadable(beats: Beats, study: Study) -> NDArray[np.bool_]:
    """For the time up to each beat and after the last: whether the model could find no beats in some of it."""
    edges = _edges_s(study.labels.beats, study)
    rows = np.flatnonzero(np.diff(edges) >= study.thresholds.pause_s)
    hiding = (span_of(event) for event in study.labels.events if event.kind in _HIDING_KINDS)
    rows = rows[overlaps_s(hiding, edges[rows], edges[rows + 1]) > _ROUNDING_S]
    spans, edges = zip(edges[rows].tolist(), edges[rows + 1].tolist(), strict=True), _edges_s(beats, study)
    return overlaps_s(spans, edges[:-1], edges[1:]) > _ROUNDING_S


def _intervals(labels: Labels, study: Study) -> NDArray[np.uint8]:
    """Between two beats that were neighbours for the model too, its word on lost beats stands."""
    own = study.labels.beats
    rows = nearest(labels.beats.samples, own.samples, 0)
    is_same = (rows > 0) & (np.diff(rows, prepend=-1) == 1)
    intervals = np.append(is_same * np.where(np.isnan(np.append(own.rr, 0)[rows]), UNTIMED, TIMED), 0).astype(np.uint8)
    if labels.is_review:
        intervals[_was_unreadable(labels.beats, study)] |= UNREADABLE
    return intervals


def _as_decided(events: list[Event], labels: Labels) -> Iterator[Event]:
    """Time with no beats stays unread, whatever a person says that it was not."""
    is_decided = shares_in(events, map(span_of, [*labels.confirmed, *labels.rejected])) > 0
    yield from compress(events, (~is_decided).tolist())
    events = list(compress(events, is_decided.tolist()))
    noise = [span_of(event) for event in of_kind(labels.confirmed, "noise")]
    is_confirmed = are_among(events, labels.confirmed) | (shares_in(events, noise) >= 1 / 2)
    for event, confirmed, rejected in zip(events, is_confirmed, are_among(events, labels.rejected), strict=True):
        if not rejected:
            yield replace(event, uncertain=False) if confirmed and event.uncertain else event
        elif event.kind in ("pause", "noise"):
            yield replace(event, kind="noise", uncertain=False)


def completed(labels: Labels, study: Study) -> Labels:
    """`labels` has only its stated events so far. This adds the others, and each beat's `rr`."""
    beats, pause_s = labels.beats, study.thresholds.pause_s
    stated = [event for event in labels.events if event.kind not in ("af", "pause")]
    stated += [piece for pause in of_kind(labels.events, "pause") for piece in _between_beats(pause, beats, pause_s)]
    given = Stored(
        beats.samples, beats.roles(), _intervals(labels, study), stated, study.samples, study.rate, study.thresholds
    )
    is_timed, events = replay(given)
    events += of_kind(labels.events, "af")
    if labels.confirmed or labels.rejected:
        events = [*_as_decided(events, labels)]
    rr = np.where(is_timed, np.diff(beats.samples, prepend=0) / study.rate, np.nan)
    events.sort(key=attrgetter("kind"))
    events.sort(key=attrgetter("start"))
    return replace(labels, beats=replace(beats, rr=rr), events=events)
