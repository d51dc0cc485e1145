"""The figures of a report, from a recording's beats and events."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Beat, Event
from ecg_edge.toolkit import QUALITY_KINDS, Doubles, Item
from ecg_host.output.summary import NORMAL

# The least and greatest heart rates are means over this many intervals.
RATE_BEATS = 8
# The most serious first.
IMPORTANCE = (
    "vf",
    "vt",
    "v_run",
    "pause",
    "af",
    "s_run",
    "couplet",
    "bradycardia",
    "tachycardia",
    "bigeminy",
    "trigeminy",
)
_LEAST_INTERVALS = 10
# An NN interval must be within this fraction of the previous one, or a beat was probably mislabelled or missed.
_NORMAL_CHANGE = 0.2


@dataclass(frozen=True)
class Period:
    start: float
    usable_s: float
    labels: Counter[str]
    events: Counter[str]
    bpm: tuple[float, float, float] | None  # least, mean and greatest

    @property
    def rhythm_events(self) -> int:
        return sum(self.events[kind] for kind in IMPORTANCE)


class Analysis:
    def __init__(self, batches: Iterable[Sequence[Item]]) -> None:
        self.events: list[Event] = []
        numbers, labels = [np.zeros((0, 2))], [np.zeros(0, str)]
        for items in batches:
            beats = [item for item in items if isinstance(item, Beat)]
            numbers.append(np.array([(b.time, b.rr or np.nan) for b in beats]).reshape(-1, 2))
            labels.append(np.array([b.label for b in beats], str))
            self.events += [item for item in items if isinstance(item, Event) and item.end is not None]
        self.events.sort(key=lambda event: event.start)
        self.times, self.rr = np.concatenate(numbers).T
        self.labels: NDArray[np.str_] = np.concatenate(labels)
        for event in self.events:
            if event.kind == "noise":  # beats may be hidden in it
                self.rr[np.searchsorted(self.times, event.start, "right") :][:1] = np.nan
        self.bpm: Doubles = np.full(len(self.rr), np.nan)
        if len(self.rr) > RATE_BEATS:
            self.bpm[RATE_BEATS - 1 :] = 60 * RATE_BEATS / np.convolve(self.rr, np.ones(RATE_BEATS), "valid")

    def period(self, start: float, end: float) -> Period:
        part = slice(*np.searchsorted(self.times, (start, end)))
        poor = (e for e in self.events if e.kind in QUALITY_KINDS)
        lost = sum(max(0, min(e.end or 0, end) - max(e.start, start)) for e in poor)
        rr, rates, bpm = self.rr[part], self.bpm[part], None
        if np.isfinite(rr).any():
            mean = 60 / float(np.nanmean(rr))
            known = np.append(rates[np.isfinite(rates)], mean)
            bpm = float(known.min()), mean, float(known.max())
        events = Counter(e.kind for e in self.events if start <= e.start < end)
        return Period(start, max(0, end - start - lost), Counter(self.labels[part].tolist()), events, bpm)

    def variability(self) -> tuple[float, float, int] | None:
        """SDNN and RMSSD in ms, and the number of intervals between normal beats, outside AF and noise."""
        normal = np.isin(self.labels, NORMAL)
        for event in self.events:
            if event.kind in ("af", "noise"):
                normal[slice(*np.searchsorted(self.times, (event.start, event.end or 0)))] = False
        nn = np.where(normal & np.roll(normal, 1), 1000 * self.rr, np.nan)
        nn[1:][abs(nn[1:] / nn[:-1] - 1) > _NORMAL_CHANGE] = np.nan
        changes, count = np.diff(nn), int(np.isfinite(nn).sum())
        if np.isfinite(changes).sum() < _LEAST_INTERVALS:
            return None
        return float(np.nanstd(nn, ddof=1)), float(np.sqrt(np.nanmean(changes**2))), count

    def longest(self, kind: str, uncertain_only: bool = False) -> list[Event]:
        """Sure ones before uncertain ones, and then the longest first."""
        events = (e for e in self.events if e.kind == kind and (e.uncertain or not uncertain_only))
        return sorted(events, key=lambda e: (e.uncertain, e.start - (e.end or 0)))
