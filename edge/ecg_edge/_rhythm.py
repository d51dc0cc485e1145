"""Turns labelled beats into rhythm events. docs/events.md gives the definitions and their sources."""

from collections import deque
from dataclasses import dataclass, fields

from ecg_edge._errors import InputError
from ecg_edge._items import Beat, Event, Item

# What the core saw between a beat and the one before: its ecg_interval.
_QUIET, _RIPPLED, _NOISY = range(3)
# The heart rate is the mean over this many intervals.
_RATE_BEATS = 8
# A rate must come back this far inside its limit to end an event, or it would flicker.
_RATE_MARGIN = 1.05
# A rhythm is taken to go on through a loss of signal that is shorter than this.
_BRIDGED_S = 3.0
# The core announces a silence that has lasted this long.
_PAUSE_ANNOUNCED_S = 4.2
_RUNS = {"V": "v_run", "S": "s_run", "A": "s_run"}
_PATTERNS = {2: "bigeminy", 3: "trigeminy"}


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """What counts as a rhythm event."""

    pause_s: float = 2.0
    bradycardia_bpm: float = 50
    tachycardia_bpm: float = 100
    # How long a slow or fast rate, and AF, must last.
    sustained_s: float = 10
    af_s: float = 30
    # Ectopic beats in a row for a run, and V beats in step for bigeminy or trigeminy.
    run_beats: int = 3
    pattern_beats: int = 3

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            least = {"run_beats": 3, "pattern_beats": 2, "sustained_s": 0, "af_s": 0}.get(name, 1)
            if not least <= getattr(self, name) < 1e6:
                raise InputError(f"the threshold {name} must be {least} or more, and finite")
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise InputError("the threshold bradycardia_bpm must be below tachycardia_bpm")


class Rhythm:
    """Each method appends what it makes known to `output`, the beat or event that it took included."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._limits = thresholds
        self._slow_s, self._fast_s = (60 / thresholds.bradycardia_bpm, 60 / thresholds.tachycardia_bpm)
        self._open: dict[str, float] = {}
        self._time = 0.0
        self._forget()

    def _forget(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_RATE_BEATS)
        self._pace, self._pace_start = "", 0.0
        self._run, self._run_start, self._run_beats = "", 0.0, 0
        self._spacing = self._pattern_beats = self._since_v = 0
        self._pattern_start = self._last_v = 0.0
        self._af_evidence = self._af_start = self._af_end = 0.0

    def _begin(self, kind: str, start: float, output: list[Item]) -> None:
        if kind not in self._open:
            self._open[kind] = start
            output.append(Event(kind, start, None))

    def _end(self, kind: str, end: float, output: list[Item], uncertain: bool = False) -> None:
        if kind in self._open:
            start = self._open.pop(kind)
            output.append(Event(kind, start, max(start, end), uncertain))

    def add(self, beat: Beat, af_evidence: float, interval: int, output: list[Item]) -> None:
        rr = beat.rr
        if rr is None:
            if beat.time - self._time > _BRIDGED_S:
                self.finish(beat.time, output)
        elif rr >= self._limits.pause_s:
            self._pause(beat.time, interval, output)
        output.append(beat)
        if self._run or self._since_v or beat.label in _RUNS:
            self._follow_ectopy(beat, output)
        if rr is not None and (self._pace or not self._fast_s <= rr <= self._slow_s):
            self._follow_rate(beat.time, rr, output)
        if af_evidence or self._af_evidence:
            self._follow_af(beat, af_evidence, output)
        self._time = beat.time

    def _pause(self, time: float, interval: int, output: list[Item]) -> None:
        if "pause" in self._open:
            self._end("pause", time, output, interval != _QUIET)
        else:
            kind = "noise" if interval == _NOISY else "pause"
            output.append(Event(kind, self._time, time, interval != _QUIET))

    def _end_run(self, output: list[Item]) -> None:
        if self._run == "v_run" and self._run_beats == 2:
            output.append(Event("couplet", self._run_start, self._time))
        self._end(self._run, self._time, output)

    def _end_pattern(self, output: list[Item]) -> None:
        self._end(_PATTERNS.get(self._spacing, ""), self._last_v, output)

    def _follow_ectopy(self, beat: Beat, output: list[Item]) -> None:
        run = _RUNS.get(beat.label, "")
        if run != self._run:
            self._end_run(output)
            self._run, self._run_start, self._run_beats = run, beat.time, 0
        self._run_beats += 1
        if run and self._run_beats == self._limits.run_beats:
            self._begin(run, self._run_start, output)

        if run == "v_run":
            if self._since_v != self._spacing:
                self._end_pattern(output)
                self._spacing, self._pattern_start, self._pattern_beats = (self._since_v, self._last_v, 1)
            self._pattern_beats += 1
            self._since_v, self._last_v = 1, beat.time
            if self._spacing in _PATTERNS and self._pattern_beats >= self._limits.pattern_beats:
                self._begin(_PATTERNS[self._spacing], self._pattern_start, output)
        elif self._since_v == max(_PATTERNS):
            self._end_pattern(output)
            self._since_v = self._spacing = 0
        elif self._since_v:
            self._since_v += 1

    def _follow_rate(self, time: float, rr: float, output: list[Item]) -> None:
        """Intervals are gathered only from one that is out of range: most beats cost nothing."""
        intervals = self._intervals
        intervals.append(min(rr, 1.5 * self._slow_s))  # so that a pause is not a slow rate
        if len(intervals) == 1:
            self._pace_start = time - rr
        mean = sum(intervals) / len(intervals)
        margin = _RATE_MARGIN if self._pace in self._open else 1
        slow, fast = mean > self._slow_s / margin, mean < self._fast_s * margin
        pace = "bradycardia" if slow else "tachycardia" if fast else ""
        if self._pace and pace != self._pace:
            # The mean lags, so the event ended with the last interval that was out of range.
            end = time
            while intervals and (
                intervals[-1] <= self._slow_s if self._pace == "bradycardia" else intervals[-1] >= self._fast_s
            ):
                end -= intervals.pop()
            self._end(self._pace, end, output)
            intervals.clear()
            pace = ""
        self._pace = pace
        if pace and time - self._pace_start >= self._limits.sustained_s and len(intervals) >= _RATE_BEATS // 2:
            self._begin(pace, self._pace_start, output)

    def _follow_af(self, beat: Beat, evidence: float, output: list[Item]) -> None:
        """AF runs from where the core's evidence left 0 to where it last stood at 1."""
        time = beat.time
        if not self._af_evidence:
            self._af_start = time if beat.rr is None else self._time
        self._af_evidence = evidence
        if evidence == 1:
            self._af_end = time
            if time - self._af_start >= self._limits.af_s:
                self._begin("af", self._af_start, output)
        elif not evidence:
            self._end("af", self._af_end, output)

    def interrupt(self, event: Event, output: list[Item]) -> None:
        """Take an event from the core: bad signal, VF, or a pause that has not ended."""
        if event.kind == "pause":
            if self._limits.pause_s > _PAUSE_ANNOUNCED_S:
                return
            self._open["pause"] = event.start
        elif event.end is None or event.end - event.start > _BRIDGED_S or "pause" in self._open:
            self.finish(event.start, output)
        output.append(event)

    def finish(self, time: float, output: list[Item]) -> None:
        """End a pause at `time`, and every other rhythm at the last beat."""
        self._end("pause", time, output, uncertain=True)
        self._end_run(output)
        self._end_pattern(output)
        for kind in list(self._open):
            self._end(kind, self._time, output)
        self._forget()
