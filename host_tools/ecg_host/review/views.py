"""What the review page draws, as JSON."""

import math
from collections import Counter, defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from ecg_edge import Event
from ecg_edge.toolkit import AAMI_CLASSES, QUALITY_KINDS, Doubles, Impression, length_of, of_kind, span_of
from ecg_host.review.candidates import ARTEFACT
from ecg_host.review.review import Group, Review
from ecg_host.study.analysis import EVENT_NAMES
from ecg_host.study.clock import Clock
from ecg_host.study.episodes import are_among, edges_of
from ecg_host.study.labels import Samples

View = dict[str, Any]
_OVERLAY_S = np.arange(-0.35, 0.55, 0.005)
_OVERLAID, _USUAL_BEATS, _EXAMPLES, _EXAMPLE_S = 40, 30, 3, 5
_MOST_RANKED, _COLUMNS = 3000, 480
# Of each kind of event, this many of the longest are listed. The overview shows them all.
_LISTED = 100
_DRAWN_HZ, _DIGITS = 500, 4
_SUSPICIONS = {
    "af": "Suspected AF", "flutter": "Suspected flutter", "block": "Suspected block", "wide": "Wide QRS",
    "unusual": "Unusual rhythm",
}  # fmt: skip


def _numbers(values: np.ndarray) -> list[float | None]:
    """Rounded to _DIGITS of their range, with None for what is missing."""
    known = values[np.isfinite(values)]
    span = np.ptp(known) if len(known) else 0
    rounded = values.astype(float).round(_DIGITS - math.ceil(math.log10(span or 1)))
    return [x if x == x else None for x in rounded.tolist()]


def _spread(rows: Samples, count: int) -> Samples:
    chosen: Samples = rows[np.unique(np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int))]
    return chosen


def _group_entry(review: Review, group: Group) -> View:
    corrected = review.corrected
    rows = group.rows[~corrected.in_noise[group.rows]]
    labels = corrected.current[rows]
    now = {label: count for label in (*AAMI_CLASSES, ARTEFACT) if (count := int(np.count_nonzero(labels == label)))}
    is_decided = bool((corrected.given[rows] != "").all())
    return {"name": group.name, "label": group.label, "count": len(group.rows), "now": now, "decided": is_decided}


def _findings(review: Review, by_kind: dict[str, list[Event]]) -> list[View]:
    """The gravest kinds first, and each in order of time. Rejected ones stay, so that they can be restored."""
    labels, impression, named = review.labels, Impression().after(review.study.labels.looks), []
    for kind, name in EVENT_NAMES.items():
        longest = sorted(by_kind[kind], key=length_of, reverse=True)[:_LISTED]
        named += [(event, name) for event in sorted([*longest, *of_kind(labels.rejected, kind)], key=lambda e: e.start)]
    for sign, name in _SUSPICIONS.items():
        is_told = sign == "af" and any(event.kind == "af" for event, _ in named)
        is_named = sign == "unusual" and sign not in review.summary.findings and not of_kind(labels.rejected, sign)
        if impression.shows(sign) and not is_told and not is_named:
            named.append((Event(sign, 0, review.study.seconds), name))
    is_confirmed = are_among([event for event, _ in named], labels.confirmed)
    rejected = {(event.kind, *span_of(event)) for event in labels.rejected}
    return [
        {
            **asdict(event),
            "name": name,
            "said": "rejected" if (event.kind, *span_of(event)) in rejected else "confirmed" if confirmed else None,
        }
        for (event, name), confirmed in zip(named, is_confirmed, strict=True)
    ]


def _overview(review: Review, by_kind: dict[str, list[Event]]) -> View:
    beats, seconds = review.labels.beats, review.study.seconds or 1
    columns = max(1, min(_COLUMNS, len(beats) // 2))
    places = np.minimum(beats.times / seconds * columns, columns - 1).astype(int)
    is_timed = np.isfinite(beats.rr)
    counts, sums = (np.bincount(places[is_timed], weights, columns) for weights in (None, beats.rr[is_timed]))
    lanes: dict[str, list[int]] = {}
    for kind, name in EVENT_NAMES.items():
        is_on = np.zeros(_COLUMNS + 1, bool)
        firsts, lasts = ((edges / seconds * _COLUMNS).astype(int).tolist() for edges in edges_of(by_kind[kind]))
        for first, last in set(zip(firsts, lasts, strict=True)):
            is_on[first : last + 1] = True
        if is_on.any():
            lanes[name] = np.flatnonzero(is_on).tolist()
    for label in "VS":
        if len(times := beats.times[beats.labels == label]):
            lanes[f"{label} beats"] = np.unique((times / seconds * _COLUMNS).astype(int)).tolist()
    return {"bpm": _numbers(60 * counts / np.where(counts, sums, np.nan)), "columns": _COLUMNS, "lanes": lanes}


def state_view(review: Review) -> View:
    study, summary = review.study, review.summary
    by_kind: dict[str, list[Event]] = defaultdict(list)
    for event in review.labels.events:
        by_kind[event.kind].append(event)
    return {
        "revision": review.revision,
        "decisions": len(review.steps),
        "seconds": study.seconds,
        "rate": study.rate,
        "unit": "mV" if study.recording.millivolts else None,
        "since_midnight": Clock(study.recording.origin, study.seconds).since_midnight_s,
        "file": review.path.name,
        "verdict": summary.verdict,
        "text": summary.text,
        "more": summary.more,
        "counts": summary.classes,
        "reviewed": int(review.labels.reviewed.sum()),
        "groups": [_group_entry(review, group) for group in review.groups],
        "findings": _findings(review, by_kind),
        "overview": _overview(review, by_kind),
    }


def trace_view(review: Review, start: float, seconds: float) -> View:
    """Each mark is a beat, or a detection that is labelled as an artefact."""
    study, corrected, candidates = review.study, review.corrected, review.candidates
    start = max(0, min(start, study.seconds - seconds))
    rows = np.arange(*candidates.times.searchsorted((start, start + seconds)))
    marks = [
        (int(candidates.samples[row]), str(corrected.current[row]), bool(corrected.given[row]))
        for row in rows[~corrected.in_noise[rows]]
    ]
    marks += [(at, label, True) for at, label in corrected.added.items() if 0 <= at / study.rate - start < seconds]
    events = [event for event in review.labels.events if event.start < start + seconds and span_of(event)[1] > start]
    stride = max(1, int(study.rate // _DRAWN_HZ))
    return {
        "start": start,
        "rate": study.rate / stride,
        "samples": _numbers(study.excerpts.cut(start, seconds)[::stride]),
        "marks": [{"time": at / study.rate, "label": label, "reviewed": done} for at, label, done in sorted(marks)],
        "events": [{**asdict(e), "name": EVENT_NAMES[e.kind], "lost": e.kind in QUALITY_KINDS} for e in events],
    }


def usual_beat(review: Review) -> list[float | None]:
    """The median of the commonest label's beats."""
    beats = review.study.labels.beats
    if not len(beats):
        return []
    ((label, _),) = Counter(beats.labels.tolist()).most_common(1)
    times = beats.times[_spread(np.flatnonzero(beats.labels == label), _USUAL_BEATS)]
    return _numbers(np.median(np.nan_to_num(review.study.excerpts.waves(times, _OVERLAY_S)), axis=0))


def group_view(review: Review, index: int, turn: int) -> View:
    """The examples run from the group's most typical beat to its least. Each `turn` shows others."""
    rows = _spread(review.groups[index].rows, _MOST_RANKED)
    traits = review.traits[rows]
    distances: Doubles = ((traits - traits.mean(axis=0)) ** 2).sum(axis=1)
    ranked = rows[np.argsort(distances)]
    examples = [part[turn % len(part)] for part in np.array_split(ranked, min(_EXAMPLES, len(ranked)))]
    times = review.candidates.times
    return {
        "offsets": [_OVERLAY_S[0], _OVERLAY_S[-1]],
        "waves": [*map(_numbers, review.study.excerpts.waves(times[np.sort(_spread(ranked, _OVERLAID))], _OVERLAY_S))],
        "examples": [
            {**trace_view(review, t - _EXAMPLE_S / 2, _EXAMPLE_S), "time": t} for t in times[examples].tolist()
        ],
    }
