"""The figures of a Holter summary, from a recording's labels."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ecg_edge import Event
from ecg_edge.toolkit import (
    QUALITY_KINDS,
    Doubles,
    aami_class,
    covered_s,
    is_unreadable,
    length_of,
    merged,
    of_kind,
    span_of,
)
from ecg_host.study.labels import Labels

# The lowest and highest heart rates are means over this many intervals.
RATE_BEATS = 8
# Each event in words, the gravest first.
EVENT_NAMES = {
    "vf": "VF or flutter", "vt": "Ventricular tachycardia", "v_run": "Ventricular run", "pause": "Pause",
    "af": "Atrial fibrillation", "s_run": "Supraventricular run", "couplet": "Ventricular couplet",
    "bradycardia": "Bradycardia", "tachycardia": "Tachycardia", "bigeminy": "Bigeminy", "trigeminy": "Trigeminy",
    "gap": "Gap", "lead_off": "Lead off", "noise": "Noise",
}  # fmt: skip
RHYTHM_KINDS = tuple(kind for kind in EVENT_NAMES if kind not in QUALITY_KINDS)
GRAVE_KINDS = ("vf", "vt", "v_run", "pause", "af")


@dataclass(frozen=True)
class Rate:
    bpm: float
    time: float


@dataclass(frozen=True)
class Period:
    """`classes` counts the AAMI classes, and `events` those that start in it."""

    start: float
    usable_s: float
    af_s: float
    classes: Counter[str]
    events: Counter[str]
    mean_bpm: float | None
    lowest: Rate | None
    highest: Rate | None


@dataclass(frozen=True)
class Ectopy:
    """Of V or S beats. `burden` is their share of all beats."""

    beats: int
    burden: float
    couplets: int
    runs: int
    longest: Event | None
    fastest: Event | None


class Analysis:
    """`bpm` is the mean rate over the RATE_BEATS intervals up to each beat, outside noise."""

    def __init__(self, labels: Labels) -> None:
        self.beats, self.events = labels.beats, labels.events
        self._lost = merged(span_of(event) for event in self.events if event.kind in QUALITY_KINDS)
        unread = labels.looks[is_unreadable(labels.looks)][["start_s", "end_s"]].tolist()
        self._unusable = merged([*self._lost, *unread])
        rr = np.where(self.beats.within(self._lost), np.nan, self.beats.rr)
        rr[[row for row in self.beats.times.searchsorted([end for _, end in self._lost]) if row < len(rr)]] = np.nan
        self.bpm: Doubles = np.full(len(rr), np.nan)
        if len(rr) > RATE_BEATS:
            self.bpm[RATE_BEATS - 1 :] = 60 * RATE_BEATS / np.convolve(rr, np.ones(RATE_BEATS), "valid")

    def _rate_at(self, row: int) -> Rate:
        return Rate(float(self.bpm[row]), float(self.beats.times[row - RATE_BEATS // 2]))

    def period(self, start: float, end: float) -> Period:
        first, last = self.beats.times.searchsorted((start, end)).tolist()
        rr, rates = self.beats.rr[first:last], self.bpm[first:last]
        has_rates = bool(np.isfinite(rates).any())
        return Period(
            start,
            usable_s=max(0, end - start - covered_s(self._unusable, start, end)),
            af_s=covered_s((span_of(af) for af in of_kind(self.events, "af") if not af.uncertain), start, end),
            classes=Counter(map(aami_class, self.beats.labels[first:last].tolist())),
            events=Counter(event.kind for event in self.events if start <= event.start < end),
            mean_bpm=60 / float(np.nanmean(rr)) if np.isfinite(rr).any() else None,
            lowest=self._rate_at(first + int(np.nanargmin(rates))) if has_rates else None,
            highest=self._rate_at(first + int(np.nanargmax(rates))) if has_rates else None,
        )

    def ectopy(self, label: str) -> Ectopy:
        """Only V beats have an event for a couplet, so pairs of S beats are counted here."""
        is_ectopic = self.beats.roles() == ord(label)
        edges = np.flatnonzero(np.diff(is_ectopic, prepend=False, append=False))
        pairs = int(np.count_nonzero(edges[1::2] - edges[::2] == 2))
        runs = of_kind(self.events, f"{label.lower()}_run")
        return Ectopy(
            beats=int(is_ectopic.sum()),
            burden=float(is_ectopic.mean()) if len(is_ectopic) else 0,
            couplets=len(of_kind(self.events, "couplet")) if label == "V" else pairs,
            runs=len(runs),
            longest=max(runs, key=lambda run: run.beats or 0, default=None),
            fastest=max(runs, key=lambda run: run.bpm or 0, default=None),
        )

    def longest(self, kind: str) -> list[Event]:
        """The events of a kind, the longest first. Lost signal is listed only if it may be a pause."""
        events = (e for e in of_kind(self.events, kind) if e.uncertain or kind not in QUALITY_KINDS)
        return sorted(events, key=length_of, reverse=True)
