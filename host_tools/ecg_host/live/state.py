"""What the terminal and the page show: the last seconds of signal, the counts and the events."""

import math
import threading
import time
from collections import Counter, deque
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ecg_edge import Beat, Event
from ecg_edge.toolkit import QUALITY_KINDS, Block, Doubles, Item, Outage, Summary
from ecg_host.live.marker import Marker

# AF is announced half a minute after it starts, and its strip needs the signal from then.
_KEPT_S = 60
STRIP_S, _STRIP_LEAD_S = 10, 3
_MAX_EVENTS = 200
# The verdict is brought up to date after this much signal, and at each event.
_SUMMARY_S = 1
# While one of these lasts it is shown above all else, the gravest first.
_URGENT_KINDS = ("vf", "vt", "pause")


@dataclass
class _Listed:
    id: int
    event: Event
    strip: dict[str, Any] | None = field(default=None, repr=False)


class LiveState:
    """One thread adds to it and others read it. No method holds the lock for long."""

    def __init__(self, rate: float, classes: tuple[str, ...], title: str, millivolts: float | None = None) -> None:
        self.rate, self.classes, self.title, self._millivolts = rate, classes, title, millivolts
        self.link = "live"
        # These three are the Monitor's.
        self.grade = "good"
        self.bpm: float | None = None
        self.summary: Summary | None = None
        self._summarised_at = -math.inf
        self.marker = Marker()
        self._lock = threading.Lock()
        self._ring = np.full(round(_KEPT_S * rate), np.nan, np.float32)
        self._seconds = 0.0
        self._count, self._fed_at = 0, time.monotonic()
        self._beats: deque[Beat] = deque(maxlen=5 * _KEPT_S)
        self._labels = Counter[str]()
        self._events: deque[_Listed] = deque(maxlen=_MAX_EVENTS)
        self._open: dict[str, _Listed] = {}
        self._unstripped: list[_Listed] = []

    def change_rate(self, rate: float) -> None:
        with self._lock:
            self.rate, self._ring = rate, np.full(round(_KEPT_S * rate), np.nan, np.float32)

    def add(self, block: Block, items: list[Item], seconds: float | None = None) -> None:
        """`seconds` is the time at the end of the block, if it is not just the count over the rate."""
        size = min(len(block), len(self._ring))
        with self._lock:
            self._count += len(block)
            self._seconds = self._count / self.rate if seconds is None else seconds
            if size:
                values = np.nan if isinstance(block, Outage) else block[-size:]
                self._ring[np.arange(self._count - size, self._count) % len(self._ring)] = values
                self._fed_at = time.monotonic()
            for item in items:
                if isinstance(item, Event):
                    self._list(item)
                else:
                    self._labels[item.label] += 1
                    if isinstance(item, Beat):
                        self._beats.append(item)
            while self._unstripped and self._seconds > self._unstripped[0].event.start + STRIP_S:
                listed = self._unstripped.pop(0)
                listed.strip = self._strip(listed.event)

    def wants_summary(self, items: list[Item]) -> bool:
        """Whether `summary` is due to be renewed, which the caller then does."""
        if self._seconds - self._summarised_at < _SUMMARY_S and not any(isinstance(item, Event) for item in items):
            return False
        self._summarised_at = self._seconds
        return True

    def _list(self, event: Event) -> None:
        listed = self._open.pop(event.kind, None)
        if not listed:
            listed = _Listed(self._events[-1].id + 1 if self._events else 0, event)
            self._events.append(listed)
            self._unstripped.append(listed)
        # The count that a run was announced with is soon out of date.
        listed.event = replace(event, beats=None, bpm=None) if event.end is None else event
        if event.end is None:
            self._open[event.kind] = listed

    def _samples(self, first: int, last: int) -> Doubles:
        index = np.arange(first, last)
        held = (index >= max(0, self._count - len(self._ring))) & (index < self._count)
        return np.where(held, self._ring[index % len(self._ring)] * (self._millivolts or 1.0), np.nan)

    def _window(self, first: int, last: int) -> dict[str, Any]:
        beats = [(b.sample, b.label) for b in self._beats if first - 5 * self.rate <= b.sample < last]
        return {"first": first, "samples": self._samples(first, last).astype(np.float32), "beats": beats}

    def _strip(self, event: Event) -> dict[str, Any]:
        first = max(0, self._count + round((event.start - _STRIP_LEAD_S - self._seconds) * self.rate))
        return self._window(first, first + round(STRIP_S * self.rate))

    def strip(self, identifier: int) -> dict[str, Any] | None:
        with self._lock:
            listed = next((e for e in self._events if e.id == identifier), None)
            return (listed.strip or self._strip(listed.event)) if listed else None

    def snapshot(self, since: int, longest_s: float) -> dict[str, Any]:
        """The present state, with the samples from number `since` on, or the last `longest_s`."""
        with self._lock:
            fresh = self.link == "live" and time.monotonic() - self._fed_at < 2
            bpm, summary = self.bpm if fresh else None, self.summary
            poor = [kind for kind in ("vf", *QUALITY_KINDS) if kind in self._open]
            ongoing = [kind for kind in _URGENT_KINDS if kind in self._open]
            # Lost signal that is uncertain may be a heart that has stopped.
            ongoing += ["pause" for kind in QUALITY_KINDS if kind in self._open and self._open[kind].event.uncertain]
            return {
                **self._window(max(since, self._count - round(longest_s * self.rate)), self._count),
                "count": self._count,
                "rate": self.rate,
                "unit": "mV" if self._millivolts else None,
                "title": self.title,
                "link": self.link if fresh or self.link != "live" else "silent",
                "quality": poor[0] if poor else "good" if bpm else "searching",
                "grade": self.grade,
                "ongoing": ongoing[0] if ongoing else None,
                "bpm": bpm and round(bpm),
                "summary": summary and {"verdict": summary.verdict, "text": summary.text, "more": summary.more},
                "counts": {label: self._labels[label] for label in self.classes},
                "events": [{"id": e.id, **asdict(e.event)} for e in self._events],
            }
