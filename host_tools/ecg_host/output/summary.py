"""A recording's summary, as a line for the terminal and as a row of a table."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ecg_edge import Event
from ecg_edge.toolkit import AAMI_CLASSES, Item, Summary, counted
from ecg_host.output.formats import csv_cell
from ecg_host.output.messages import printable
from ecg_host.timing.dates import iso

# A mean heart rate outside this range is more likely to mean a wrong sample rate.
_LIKELY_BPM = (38, 160)
_FEWEST_INTERVALS = 5
_FIGURES = ("duration", "usable", "beats", *AAMI_CLASSES, "mean_bpm", "sdnn_ms", "rmssd_ms")
_KEYS = ("type", "input", "start", *_FIGURES, "verdict", "text", "findings")
# The table's columns and their widths. Negative ones are aligned to the left.
_WIDTHS = {
    "verdict": -8, "start": -19, "duration": 9, "usable": 6, "beats": 7, "N": 7, "S": 6, "V": 6, "F": 4, "Q": 5,
    "mean_bpm": 8, "sdnn_ms": 7, "rmssd_ms": 8, "input": -1, "text": -1,
}  # fmt: skip

Row = dict[str, Any]


@dataclass
class Counts:
    """How many items had each of the model's own labels, and how many events of each kind have ended."""

    labels: Counter[str] = field(default_factory=Counter)
    kinds: Counter[str] = field(default_factory=Counter)

    def add(self, items: Iterable[Item]) -> None:
        for item in items:
            if not isinstance(item, Event):
                self.labels[item.label] += 1
            elif item.end is not None:
                self.kinds[item.kind] += 1


def conclusion(summary: Summary, counts: Counts, classes: Iterable[str], reason: str | None) -> str:
    """The verdict's sentence, and the counts. `reason` says why there are no beats."""
    labels = ", ".join(f"{label} {counts.labels[label]:,}" for label in classes if counts.labels[label])
    total = counted(counts.labels.total(), "beat" if summary.has_beat_labels else "segment")
    parts = [f"{total} ({labels})" if labels else f"No beats: {reason or 'the input is shorter than one segment'}"]
    if summary.has_beat_labels and summary.figures.mean_bpm:
        parts.append(f"mean {summary.figures.mean_bpm:.0f} bpm")
    if counts.kinds:
        parts.append("events: " + ", ".join(f"{kind} {count:,}" for kind, count in counts.kinds.items()))
    return f"{summary.text} " * summary.has_beat_labels + "; ".join(parts) + "."


def doubt_about_rate(summary: Summary, rate: float) -> str | None:
    bpm, is_measured = summary.figures.mean_bpm, summary.figures.intervals >= _FEWEST_INTERVALS
    if summary.has_beat_labels and is_measured and not _LIKELY_BPM[0] <= bpm <= _LIKELY_BPM[1]:
        return (
            f"the mean heart rate comes to {bpm:.0f} bpm. If it was not that, "
            f"the sample rate is not {rate:g} Hz: give the right one with --rate."
        )
    return None


def summary_row(source: str | None, start: datetime | None, summary: Summary) -> Row:
    return {**summary.row(), "input": source, "start": iso(start) if start else None}


def unread_row(source: str, cause: str) -> Row:
    text = f"It could not be read: {cause.rstrip('.')}."
    return {
        **dict.fromkeys(_KEYS),
        "type": "summary",
        "input": source,
        "verdict": "unclear",
        "text": text,
        "findings": [],
    }


def _table_line(cells: Mapping[str, Any]) -> str:
    texts = {key: "-" if cells[key] is None else printable(str(cells[key])) for key in _WIDTHS}
    return "  ".join(texts[key].rjust(width).ljust(-width) for key, width in _WIDTHS.items()) + "\n"


def summary_heading(style: str) -> str:
    return {"csv": ",".join(_KEYS) + "\n", "table": _table_line({key: key for key in _KEYS}), "jsonl": ""}[style]


def summary_line(row: Row, style: str) -> str:
    if style == "csv":
        cells = {**row, "findings": " ".join(row["findings"])}
        return ",".join("" if cells[key] is None else csv_cell(str(cells[key])) for key in _KEYS) + "\n"
    return _table_line(row) if style == "table" else json.dumps(row) + "\n"
