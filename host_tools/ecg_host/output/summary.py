"""The one-line summary of a recording."""

from collections import Counter
from collections.abc import Iterable

from ecg_edge import Beat, Segment
from ecg_edge.toolkit import QUALITY_KINDS, Item

# A mean heart rate outside this range is more likely to mean a wrong sample rate.
_LIKELY_BPM = (38, 160)
# Bundle branch block beats, which some models name, come from the sinus node too.
NORMAL = ("N", "L", "R")
# A recording with a length in this range gets a rhythm verdict.
_SHORTEST_S, SHORT_S = 8, 120
# A verdict needs this many beats, and usable signal for this fraction of the time.
_FEWEST_BEATS, _LEAST_USABLE = 5, 0.5
REGULAR, IRREGULAR, OTHER, UNCLEAR = "Regular rhythm", "Irregular, as in AF", "Other findings", "Too noisy to tell"
# The findings that a verdict names, gravest first.
_GRAVE = {"vf": "Possible ventricular fibrillation", "vt": "Possible ventricular tachycardia", "af": IRREGULAR}


class Summary:
    def __init__(self) -> None:
        self.labels = Counter[str]()
        self.events = Counter[str]()
        self.unusable_s = self._rr_sum = 0.0
        self._intervals = 0
        self._unit = "beat"

    def add(self, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, Beat):
                self.labels[item.label] += 1
                if item.rr is not None:
                    self._rr_sum += item.rr
                    self._intervals += 1
            elif isinstance(item, Segment):
                self._unit = "segment"
                self.labels[item.label] += 1
            elif item.end is not None:
                self.events[item.kind] += 1
                self.unusable_s += (item.end - item.start) * (item.kind in QUALITY_KINDS)

    @property
    def bpm(self) -> float | None:
        return 60 * self._intervals / self._rr_sum if self._rr_sum else None

    def rhythm(self, seconds: float) -> str | None:
        """The verdict on a short recording. A long one, or a model of segments, gets none."""
        if not _SHORTEST_S <= seconds <= SHORT_S or self._unit != "beat":
            return None
        for kind, verdict in _GRAVE.items():
            if self.events[kind]:
                return verdict
        findings = set(self.events) - set(QUALITY_KINDS)
        too_little = self.labels.total() < _FEWEST_BEATS or self.unusable_s > (1 - _LEAST_USABLE) * seconds
        if too_little and not findings & {"vf", "pause"}:
            return UNCLEAR
        return OTHER if findings or set(self.labels) - set(NORMAL) else REGULAR

    def text(self, classes: Iterable[str], reason: str | None, seconds: float) -> str:
        total = self.labels.total()
        counts = ", ".join(f"{label} {self.labels[label]:,}" for label in classes if self.labels[label])
        parts = [
            f"{total:,} {self._unit}{'s' * (total != 1)} ({counts})"
            if total
            else f"No beats: {reason or 'the input is shorter than one segment'}"
        ]
        if self.bpm:
            parts.append(f"mean {self.bpm:.0f} bpm")
        if self.events:
            parts.append("events: " + ", ".join(f"{kind} {count:,}" for kind, count in self.events.items()))
        verdict = self.rhythm(seconds)
        return (f"{verdict}. " if verdict else "") + "; ".join(parts) + "."

    def doubt_about(self, rate: float) -> str | None:
        if self.bpm and self._intervals > 4 and not _LIKELY_BPM[0] <= self.bpm <= _LIKELY_BPM[1]:
            return (
                f"the mean heart rate comes to {self.bpm:.0f} bpm. If it was not that, "
                f"the sample rate is not {rate:g} Hz: give the right one with --rate."
            )
        return None
