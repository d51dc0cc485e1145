"""Turns lines of a known layout into rows of numbers."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.readers.table import LEAD_OFF
from ecg_host.readers.text.bulk import read_regular
from ecg_host.readers.text.cells import clock_seconds
from ecg_host.readers.text.layout import Layout

# A line that starts with a word or a comment mark is a remark, and does not count as a missing sample.
_REMARK = re.compile(r"[\s\"']*(?:[#%/=*`~]|(?!(?:nan|na|n/a|null|none|inf)\b)[^\W\d]{2}|-{2})", re.IGNORECASE)
_OFF = re.compile(r"!|leads?[ _-]?off\W*", re.IGNORECASE)
# In a newest-first file, a forward step within this time of the clock's period is a wrap-around.
_BACKWARD_WRAP_S = 1.0
# The bulk reader's arrays stay in the processor's cache for this many lines.
_BULK_LINES = 16_384


class Parser:
    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout, self._columns = layout, columns
        self._last_clock = dict.fromkeys(set(layout.clocks) & set(columns), np.nan)
        self._period = 3600
        self.lines = self.unreadable = 0

    def _rows(self, line: str) -> list[list[float]]:
        layout, dialect, width = self._layout, self._layout.dialect, len(self._layout.names)
        cells = dialect.split(line.rstrip(",") if width == 1 else line)
        if layout.many and not _REMARK.match(line):
            return [[LEAD_OFF if cell == "!" else dialect.number(cell)] for cell in cells if cell]
        if not any(cells):
            return []
        if _OFF.fullmatch(cells[-1]) and len(cells) < width:
            cells += cells[-1:] * (width - len(cells))
        whole = len(cells) >= width - 1 and not any(cells[width:])
        cells += [""] * width
        row = [clock_seconds(cells[c]) if c in layout.clocks else dialect.number(cells[c]) for c in self._columns]
        if any(x != x for x in row):
            row = [LEAD_OFF if _OFF.fullmatch(cells[c]) else x for c, x in zip(self._columns, row, strict=True)]
            if all(x != x for x in row) and _REMARK.match(line):
                return []
        if not whole and len(cells) < 2 * width and cells[max(self._columns) + 1]:
            whole = True  # only empty cells at the end were left out
        if not whole or (row[-1] != row[-1] and cells[self._columns[-1]].lower() not in ("", "nan")):
            self.unreadable += 1
        return [row if whole else [np.nan] * len(row)]

    def carefully(self, lines: list[str]) -> Doubles:
        """One line at a time."""
        parsed = list(chain.from_iterable(map(self._rows, lines)))
        return np.array(parsed, float).reshape(-1, len(self._columns))

    def in_bulk(self, lines: list[str]) -> Doubles:
        """The same rows as `carefully` gives, with only the odd lines read one at a time."""
        layout = self._layout
        if layout.many or layout.dialect.grouped or not lines:
            return self.carefully(lines)
        rows, regular = read_regular(lines, layout.dialect, len(layout.names), self._columns, layout.clocks)
        remarks = []
        for index in np.flatnonzero(~regular).tolist():
            if found := self._rows(lines[index]):
                rows[index] = found[0]
            else:
                remarks.append(index)
        return np.delete(rows, remarks, axis=0) if remarks else rows

    def parse(self, lines: list[str]) -> Doubles:
        self.lines += len(lines)
        starts = range(0, max(1, len(lines)), _BULK_LINES)
        rows = np.concatenate([self.in_bulk(lines[start : start + _BULK_LINES]) for start in starts])
        self._unwrap_clocks(rows)
        return rows

    def _unwrap_clocks(self, rows: Doubles) -> None:
        for column, last in self._last_clock.items():
            times = rows[:, self._columns.index(column)]
            if len(known := np.flatnonzero(np.isfinite(times))):
                # A time of day wraps at midnight, and minutes and seconds alone wrap each hour.
                period = self._period = max(self._period, 86400 * (times[known].max() >= 3600))
                steps = np.diff(times[known], prepend=last if last == last else times[known[0]])
                if abs(steps).max() > period / 2:
                    beyond = abs(steps - period * np.round(steps / period))
                    backward = (steps > period / 2) & (beyond < _BACKWARD_WRAP_S) & (times[known] < period)
                    wraps = np.where((steps < -period / 2) | backward, np.round(-steps / period), 0)
                    times[known] += period * np.cumsum(wraps)
                self._last_clock[column] = times[known[-1]]
