"""Turns lines of a known layout into rows of numbers."""

import re
import warnings
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.readers.cells import clock_seconds
from ecg_host.readers.layout import Layout
from ecg_host.readers.table import LEAD_OFF

# A line that starts with a word or a comment mark is a remark, and stands for no sample.
_REMARK = re.compile(r"[\s\"']*(?:[#%/=*`~]|(?!(?:nan|na|n/a|null|none|inf)\b)[^\W\d]{2}|-{2})", re.IGNORECASE)
_OFF = re.compile(r"!|leads?[ _-]?off\W*", re.IGNORECASE)


class Parser:
    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout, self._columns = layout, columns
        self._last_clock = dict.fromkeys(set(layout.clocks) & set(columns), np.nan)
        self._period = 3600
        self.lines = self.unreadable = 0

    def _quickly(self, lines: list[str]) -> Doubles | None:
        """NumPy's parser, where every line is a whole row of plain numbers."""
        layout, dialect, width = self._layout, self._layout.dialect, len(self._layout.names)
        if layout.many or dialect.grouped or dialect.labelled or self._last_clock:
            return None
        text = "\n".join(lines)
        if dialect.delimiter and text.count(dialect.delimiter) != (width - 1) * len(lines):
            return None
        if dialect.decimal == ",":
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                columns = self._columns if dialect.delimiter else None
                rows = np.loadtxt(lines, delimiter=dialect.delimiter, usecols=columns, comments=None, ndmin=2)
        except (ValueError, UserWarning):
            return None
        if not dialect.delimiter:
            if rows.shape[1] != width:
                return None
            rows = rows[:, self._columns]
        return np.where(np.isfinite(rows), rows, np.nan)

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

    def parse(self, lines: list[str]) -> Doubles:
        self.lines += len(lines)
        rows = self._quickly(lines)
        if rows is None:
            parsed = list(chain.from_iterable(map(self._rows, lines)))
            rows = np.array(parsed, float).reshape(-1, len(self._columns))
        for column, last in self._last_clock.items():
            times = rows[:, self._columns.index(column)]
            if len(known := np.flatnonzero(np.isfinite(times))):
                # A time of day wraps at midnight, and minutes and seconds alone wrap each hour.
                period = self._period = max(self._period, 86400 * (times[known].max() >= 3600))
                steps = np.diff(times[known], prepend=last if last == last else times[known[0]])
                times[known] += period * np.cumsum(np.where(steps < -period / 2, np.round(-steps / period), 0))
                self._last_clock[column] = times[known[-1]]
        return rows
