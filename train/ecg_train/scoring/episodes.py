"""Scores rhythm events against a record's annotations. All spans are in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ecg_edge.toolkit import Span as Span
from ecg_edge.toolkit import merged as merged
from ecg_train.data.records import AAMI, Record
from ecg_train.scoring.ec57 import percent

_VF_RHYTHMS = ("VF", "VFIB", "VFL")
# An episode of VF must be announced within this time, so episodes at least this long are also scored separately.
VF_DEADLINE_S = 8


def overlap(span: Span, others: Sequence[Span]) -> float:
    return sum(max(0, min(span[1], end) - max(span[0], start)) for start, end in others)


def rhythm_spans(record: Record, *rhythms: str) -> list[Span]:
    spans = [span for rhythm in rhythms for span in record.rhythms.get(rhythm, [])]
    return merged((start / record.rate, end / record.rate) for start, end in spans)


def vf_spans(record: Record) -> list[Span]:
    marked = [(start / record.rate, end / record.rate) for start, end in record.flutter]
    return merged(marked or rhythm_spans(record, *_VF_RHYTHMS))


def pauses(record: Record, shortest_s: float) -> list[Span]:
    """The long intervals between reference beats, less 150 ms at each end, so that neighbours do not touch."""
    spans = pairwise((record.beats / record.rate).tolist())
    return [(start + 0.15, end - 0.15) for start, end in spans if end - start >= shortest_s]


def ventricular_runs(record: Record, shortest: int, longest: float, least_bpm: float = 0) -> list[Span]:
    """Runs of reference V beats, widened at each end by EC57's 150 ms matching window."""
    spans = []
    beats = zip(record.beats / record.rate, record.symbols, strict=True)
    for is_v, group in groupby(beats, lambda beat: AAMI[beat[1]] == "V"):
        times = [float(time) for time, _ in group]
        if is_v and shortest <= len(times) <= longest and 60 * (len(times) - 1) > least_bpm * (times[-1] - times[0]):
            spans.append((times[0] - 0.15, times[-1] + 0.15))
    return spans


@dataclass
class Tally:
    """How many episodes there were and how many were matched, on each side, and the same of their time."""

    reference: int = 0
    found: int = 0
    reported: int = 0
    true: int = 0
    reference_s: float = 0
    found_s: float = 0
    reported_s: float = 0
    true_s: float = 0
    # From the start of each reference episode that was found to its announcement.
    delays_s: list[float] = field(default_factory=list)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def figures(self) -> dict[str, Any]:
        delays = np.array(self.delays_s)
        return {
            "reference": self.reference,
            "reported": self.reported,
            "false": self.reported - self.true,
            "se": percent(self.found, self.reference),
            "ppv": percent(self.true, self.reported),
            "duration_se": percent(self.found_s, self.reference_s),
            "duration_ppv": percent(self.true_s, self.reported_s),
            "median_delay_s": float(np.median(delays)) if len(delays) else None,
            "in_time": percent(int((delays <= VF_DEADLINE_S).sum()), len(delays)),
        }


def tally(
    reference: Sequence[Span], reported: Sequence[Span], excused: Sequence[Span] = (), announced_s: Sequence[float] = ()
) -> Tally:
    """Score `reported` against `reference`. In `excused` spans a report is not false, and its absence is no miss."""
    allowed = merged([*reference, *excused])
    found = [overlap(span, reported) for span in reference]
    true = [overlap(span, allowed) for span in reported]
    delays = [
        max(0, next(t for t, span in zip(announced_s, reported, strict=True) if overlap(episode, [span])) - episode[0])
        for episode, seconds in zip(reference, found, strict=True)
        if seconds and announced_s
    ]
    return Tally(
        len(reference),
        sum(map(bool, found)),
        len(reported),
        sum(map(bool, true)),
        sum(end - start for start, end in reference),
        sum(found),
        sum(end - start for start, end in reported),
        sum(true),
        delays,
    )


def vf_tallies(record: Record, reported: Sequence[Span], announced_s: Sequence[float]) -> dict[str, Tally]:
    episodes = vf_spans(record)
    lasting = [span for span in episodes if span[1] - span[0] >= VF_DEADLINE_S]
    return {
        "vf": tally(episodes, reported, (), announced_s),
        "vf of 8 s or more": tally(lasting, reported, episodes, announced_s),
        "the same, VT excused": tally(lasting, reported, episodes + rhythm_spans(record, "VT"), announced_s),
    }
