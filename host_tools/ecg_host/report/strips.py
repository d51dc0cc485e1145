"""Chooses the strips of a report, and has them drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecg_edge import Event
from ecg_edge.toolkit import NORMAL, QUALITY_KINDS, aami_class, counted, duration, length_of, span_of
from ecg_host.output.formats import run_figures
from ecg_host.output.marks import Mark
from ecg_host.report import charts
from ecg_host.report.charts import STRIP_S
from ecg_host.study.analysis import EVENT_NAMES, GRAVE_KINDS, RHYTHM_KINDS, Analysis, Period
from ecg_host.study.clock import Clock
from ecg_host.study.episodes import are_among
from ecg_host.study.study import Study

MAX_OTHER_STRIPS = 12
# A recording this short is printed whole.
WHOLE_S = 9 * STRIP_S
# A strip shows this much before a finding that does not fit in it.
_LEAD_S = 1.5
# A wearer takes a while to mark a symptom, so the rhythm is told from this long before the mark to this long after.
_BEFORE_MARK_S, _AFTER_MARK_S = 30, 10
BEAT_NAMES = {"V": "PVC", "S": "PAC", "F": "fusion beat", "Q": "paced or unclassified beat"}


@dataclass(frozen=True)
class Strip:
    """`time` is that of what it shows, and `gain` is in mm/mV, or None where the height is not calibrated."""

    time: float
    caption: str
    url: str
    gain: float | None


@dataclass(frozen=True)
class Symptom:
    mark: Mark
    rhythm: str
    strip: Strip | None


def is_measured(event: Event) -> bool:
    """Uncertain AF is suspected of a short recording as a whole, and may fill only a part of it."""
    return not (event.kind == "af" and event.uncertain)


def describe(event: Event) -> str:
    length = f", {duration(length_of(event))}" * is_measured(event)
    return f"{EVENT_NAMES[event.kind]}{' (uncertain)' * event.uncertain}{length}{run_figures(event)}"


class Strips:
    def __init__(self, study: Study, analysis: Analysis, clock: Clock, marks: Sequence[Mark]) -> None:
        self._study, self._analysis, self._clock, self._marks = study, analysis, clock, marks
        self._is_calibrated = bool(study.recording.millivolts)

    def _drawn(self, time: float, caption: str, start: float, gain: float | None = None) -> Strip:
        values, beats = self._study.excerpts.cut(start, STRIP_S), self._analysis.beats.between(start, start + STRIP_S)
        gain = gain or charts.gain_for(values, self._is_calibrated)
        labels = list(zip((beats.times - start).tolist(), beats.labels.tolist(), strict=True))
        marks = [mark.time - start for mark in self._marks if start <= mark.time < start + STRIP_S]
        lost = (event for event in self._analysis.events if event.kind in QUALITY_KINDS)
        shaded = [(a - start, b - start) for a, b in map(span_of, lost) if a < start + STRIP_S and b > start]
        corner = self._clock.at(start) + f"{start % 1:.1f}"[1:] * (self._study.seconds <= WHOLE_S)
        url = charts.strip(values, gain, labels, marks, shaded, corner)
        return Strip(time, caption, url, gain if self._is_calibrated else None)

    def _around(self, time: float, caption: str, length_s: float = 0) -> Strip:
        start = time - max((STRIP_S - length_s) / 2, _LEAD_S)
        return self._drawn(time, caption, max(0, min(start, self._study.seconds - STRIP_S)))

    def _of(self, event: Event) -> Strip:
        return self._around(event.start, describe(event), length_of(event))

    def whole(self) -> list[Strip]:
        """The whole recording in rows, at one gain."""
        starts = np.arange(0, self._study.seconds, STRIP_S).tolist()
        gains = [charts.gain_for(self._study.excerpts.cut(start, STRIP_S), self._is_calibrated) for start in starts]
        # One jolt may run off the paper, rather than shrink every row to nothing.
        gain = max(min(gains), sorted(gains)[(len(gains) - 1) // 2] / 2) if gains else 1
        return [self._drawn(start, "", start, gain) for start in starts]

    def grave_events(self) -> list[Event]:
        """The longest of each grave kind, the fastest run, and lost signal that may be a pause."""
        kinds = (*GRAVE_KINDS, *QUALITY_KINDS)
        chosen = [event for kind in kinds for event in self._analysis.longest(kind)[:1]]
        if (fastest := self._analysis.ectopy("V").fastest) and fastest not in chosen:
            chosen.append(fastest)
        as_runs = [Event("v_run", event.start, event.end) for event in chosen if event.kind == "vt"]
        kept = [event for event, is_vt in zip(chosen, are_among(chosen, as_runs), strict=True) if not is_vt]
        return sorted(kept, key=lambda event: kinds.index(event.kind))

    def grave(self) -> list[Strip]:
        return [self._of(event) for event in self.grave_events()]

    def _others(self, whole: Period) -> Iterator[Strip]:
        for word, rate in (("Lowest", whole.lowest), ("Highest", whole.highest)):
            if rate:
                yield self._around(rate.time, f"{word} heart rate, {rate.bpm:.0f} bpm")
        beats, shown = self._analysis.beats, self.grave_events()
        for kind in RHYTHM_KINDS[len(GRAVE_KINDS) :]:
            yield from map(self._of, self._analysis.longest(kind)[:1])
        for label in sorted(set(beats.labels.tolist()) - set(NORMAL)):
            times = beats.times[beats.labels == label]
            yield self._around(times[len(times) // 2], f"A {BEAT_NAMES[aami_class(label)]}")
        for kind in ("vf", "vt", "pause", "af"):
            yield from (self._of(event) for event in self._analysis.longest(kind)[1:3] if event not in shown)

    def others(self, whole: Period) -> list[Strip]:
        strips = [strip for _, strip in zip(range(MAX_OTHER_STRIPS), self._others(whole), strict=False)]
        return strips or [self._around(self._study.seconds / 2, "The middle of the recording")]

    def _rhythm_at(self, time: float) -> str:
        start, end = max(0, time - _BEFORE_MARK_S), min(self._study.seconds, time + _AFTER_MARK_S)
        period = self._analysis.period(start, end)
        kinds = {event.kind for event in self._analysis.events if event.start < end and span_of(event)[1] > start}
        found = [EVENT_NAMES[kind] for kind in RHYTHM_KINDS if kind in kinds]
        found += [counted(period.classes[label], name) for label, name in BEAT_NAMES.items() if period.classes[label]]
        if (lost_s := end - start - period.usable_s) >= 1:
            found.append(f"{duration(lost_s)} that could not be read")
        rate = f"{period.mean_bpm:.0f} bpm" if period.mean_bpm else "No rate"
        return f"{rate}; {', '.join(found) or 'no ectopic beats or events'}"

    def symptoms(self) -> Iterator[Symptom]:
        """A mark on a recording that is printed whole needs no strip of its own."""
        seconds = self._study.seconds
        for mark in self._marks:
            if not 0 <= mark.time <= seconds + _AFTER_MARK_S:
                yield Symptom(mark, "It is outside the recording", None)
                continue
            start = max(0, min(mark.time + _LEAD_S, seconds) - STRIP_S)
            strip = self._drawn(mark.time, "", start) if seconds > WHOLE_S else None
            yield Symptom(mark, self._rhythm_at(mark.time), strip)
