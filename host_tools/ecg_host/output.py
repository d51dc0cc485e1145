"""Beats and events as lines of a table, JSONL or CSV, and the summary that follows them."""

import contextlib
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable

from ecg_edge import Beat, Event, Segment
from ecg_edge._items import QUALITY_KINDS, Item

FORMATS = ("table", "jsonl", "csv")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# A wearer whose mean heart rate lies outside these is rarer than a wrong sample rate.
_LIKELY_BPM = (38, 160)


def printable(text: str) -> str:
    """A name from outside must not move the terminal's cursor."""
    return _CONTROLS.sub("?", text)


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # a closed stderr must not stop a recording
        print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def duration(seconds: float) -> str:
    return (
        f"{seconds:.1f} s"
        if seconds < 120
        else f"{seconds / 60:.1f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )


def _cell(text: str) -> str:
    """Quoted, and marked as text where a spreadsheet would take it for a formula."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"]', text) else text


_QUOTES: dict[str, Callable[[str], str]] = {"table": printable, "jsonl": json.dumps, "csv": _cell}


class Formatter:
    """With `source`, each line says which input it came from."""

    def __init__(self, style: str, classes: Iterable[str], source: str | None = None) -> None:
        self._line = {"table": self._table, "jsonl": self._jsonl, "csv": self._csv}[style]
        quote = _QUOTES[style]
        self._labels = {label: quote(str(label)) for label in classes}
        self._tail = "\n"
        if style == "jsonl":
            self._tail = "}\n" if source is None else f', "input": {quote(source)}}}\n'
        elif source is not None:
            self._tail = {"table": "  ", "csv": ","}[style] + quote(source) + "\n"

    @staticmethod
    def heading(style: str, with_source: bool = False) -> str:
        if style == "csv":
            return "type,sample,time,label,confidence,rr,kind,start,end,uncertain" + ",input" * with_source + "\n"
        return (
            "    time      sample  label  confidence     rr" + "  input" * with_source + "\n"
            if style == "table"
            else ""
        )

    def lines(self, items: Iterable[Item]) -> str:
        line, tail = self._line, self._tail
        return "".join([line(item) + tail for item in items])

    def _jsonl(self, item: Item) -> str:
        if isinstance(item, Beat):
            rr = "null" if item.rr is None else f"{item.rr:.3f}"
            return (
                f'{{"type": "beat", "sample": {item.sample}, "time": {item.time:.3f}, '
                f'"label": {self._labels[item.label]}, "confidence": {item.confidence:.3f}, "rr": {rr}'
            )
        span = f'"start": {item.start:.3f}, "end": {"null" if item.end is None else f"{item.end:.3f}"}'
        if isinstance(item, Segment):
            return (
                f'{{"type": "segment", {span}, "label": {self._labels[item.label]}, "confidence": {item.confidence:.3f}'
            )
        return f'{{"type": "event", "kind": "{item.kind}", {span}, "uncertain": {json.dumps(item.uncertain)}'

    def _csv(self, item: Item) -> str:
        if isinstance(item, Beat):
            rr = "" if item.rr is None else f"{item.rr:.3f}"
            return f"beat,{item.sample},{item.time:.3f},{self._labels[item.label]},{item.confidence:.3f},{rr},,,,"
        span = f"{item.start:.3f},{'' if item.end is None else f'{item.end:.3f}'}"
        if isinstance(item, Segment):
            return f"segment,,,{self._labels[item.label]},{item.confidence:.3f},,,{span},"
        return f"event,,,,,,{item.kind},{span},{json.dumps(item.uncertain)}"

    def _table(self, item: Item) -> str:
        if isinstance(item, Beat):
            rr = "-" if item.rr is None else f"{item.rr:.3f}"
            return f"{item.time:8.3f} {item.sample:11}  {self._labels[item.label]:5}  {item.confidence:10.2f} {rr:>6}"
        if isinstance(item, Segment):
            return f"{item.start:8.3f}  to {item.end:7.1f}  {self._labels[item.label]:5}  {item.confidence:10.2f}"
        what = item.kind + " (uncertain)" * item.uncertain
        return f"{item.start:8.3f}  {what} {'begins' if item.end is None else f'until {item.end:.3f}'}"


def as_json(item: Item) -> str:
    return Formatter("jsonl", [] if isinstance(item, Event) else [item.label]).lines([item])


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

    def text(self, classes: Iterable[str], reason: str | None) -> str:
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
        return "; ".join(parts) + "."

    def doubt_about(self, rate: float) -> str | None:
        if self.bpm and self._intervals > 4 and not _LIKELY_BPM[0] <= self.bpm <= _LIKELY_BPM[1]:
            return (
                f"the mean heart rate comes to {self.bpm:.0f} bpm. If it was not that, "
                f"the sample rate is not {rate:g} Hz: give the right one with --rate."
            )
        return None
