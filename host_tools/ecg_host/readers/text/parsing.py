"""Turns lines of a known layout into rows of numbers, and accounts for the lines that hold none."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_LINE
from ecg_edge.toolkit import Doubles, runs
from ecg_host.ledger import ROUTINE, Account
from ecg_host.readers.text.bulk import read_regular
from ecg_host.readers.text.cells import COMMENT, NO_READING, is_value
from ecg_host.readers.text.layout import Layout
from ecg_host.readers.text.lines import BLANK, OUTAGE_LINES
from ecg_host.timing.stamps import LEAD_OFF

# A line that starts with a word or a comment mark is a remark, and not a damaged sample.
_REMARK = re.compile(r"[\s\"']*(?:[#%/=*`~]|[^\W\d]{2}|-{2})")
# A status report has a word next to a number or to another word. A lone word may replace a reading.
_REPORT = re.compile(r"[^\W\d]\W*\d|[^\W\d] [^\W\d]|\d [^\W\d]{3}")
_WORD = re.compile(r"[^\W\d]{2}")
_UNIT_AFTER = re.compile(r"[\d.]+ ?bpm\W*", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")
# Lines that stand in for samples are alike: there are at least this many for each wording.
_LINES_A_WORDING = 4
_FOOTER_LINES = 50
# The bulk reader's arrays stay in the processor's cache for this many lines.
_BULK_LINES = 16_384

Rows = list[list[float]]


class Parser:
    """A run of like lines between samples, such as a board's complaint, stands for a missing sample each."""

    def __init__(self, layout: Layout, columns: Sequence[int], account: Account) -> None:
        self._layout, self._account, self._width = layout, account, len(columns)
        # The first column of numbers is always read, because a word there gives a status line away.
        self._columns = [*columns, *(c for c in layout.numeric[:1] if c not in columns)]
        self._calendars = layout.calendars
        self._read_line = lru_cache(maxsize=64)(self._parse_line)
        # The lines since the last sample, by their wording.
        self._remarks = Counter[str]()
        self.misfits = 0

    def _is_status(self, line: str, cells: Sequence[str]) -> bool:
        """Whether a line has a word in a column of numbers, together with a number or more words."""
        numeric = self._layout.numeric
        if len(numeric) == 1 and _UNIT_AFTER.fullmatch(line):
            return True
        read = (cells[c] for c in self._columns if c in numeric and c < len(cells))
        words = (cell for cell in read if _WORD.search(cell) and not is_value(cell))
        unknown = any(not NO_READING.fullmatch(word) and not LEAD_OFF_LINE.fullmatch(word) for word in words)
        return unknown and bool(_REPORT.search(line))

    def _value(self, cell: str, column: int) -> float:
        calendar = self._calendars.get(column)
        value = calendar.seconds(cell) if calendar else self._layout.dialect.number(cell)
        return LEAD_OFF if value != value and LEAD_OFF_LINE.fullmatch(cell) else value

    def _parse_line(self, line: str) -> tuple[Rows, bool]:
        """The line's rows, of which a remark has none; and whether it fits the layout."""
        layout, width = self._layout, len(self._layout.names)
        cells = layout.dialect.split(line.rstrip(",") if width == 1 else line)
        if LEAD_OFF_LINE.fullmatch(line.strip()):
            return [[LEAD_OFF] * len(self._columns)], True
        if not any(cells):
            return [], True
        if NO_READING.fullmatch(cells[0]) and len(cells) == 1:
            return [[np.nan] * len(self._columns)], True
        if layout.many:
            is_remark = _REMARK.match(line) and not NO_READING.fullmatch(cells[0])
            return [] if is_remark else [[self._value(cell, 0)] for cell in cells if cell], True
        if self._is_status(line, cells):
            return [], True
        if LEAD_OFF_LINE.fullmatch(cells[-1]):
            cells += cells[-1:] * (width - len(cells))
        # Empty cells at the end may have been left out.
        last = max(self._columns)
        whole = not any(cells[width:]) and (len(cells) >= width - 1 or any(cells[last + 1 :]))
        cells += [""] * width
        row = [self._value(cells[c], c) for c in self._columns]
        unread = [cells[c] for c, value in zip(self._columns, row, strict=True) if value != value]
        if len(unread) == len(row) and _REMARK.match(line) and not all(map(NO_READING.fullmatch, unread)):
            return [], True
        fits = whole and (row[self._width - 1] == row[self._width - 1] or all(map(NO_READING.fullmatch, unread)))
        return [row if whole else [np.nan] * len(row)], fits

    def _rows_of(self, line: str) -> Rows:
        rows, fits = self._read_line(line)
        self.misfits += not fits
        return rows

    def _stretches(self, lines: list[str], in_bulk: bool) -> Iterator[tuple[list[str], Doubles | None]]:
        """Each run of lines that hold samples, with its rows; and each run of remarks, with None."""
        layout = self._layout
        if layout.many or layout.dialect.grouped or not in_bulk:
            parsed = list(map(self._rows_of, lines))
            for start, end, is_remark in runs(np.array([not rows for rows in parsed])):
                found = [row for rows in parsed[start:end] for row in rows]
                yield lines[start:end], None if is_remark else np.array(found)
            return
        rows, regular = read_regular(lines, layout.dialect, len(layout.names), self._columns, self._calendars)
        remarks = np.zeros(len(lines), bool)
        for index in np.flatnonzero(~regular).tolist():
            if found := self._rows_of(lines[index]):
                rows[index] = found[0]
            else:
                remarks[index] = True
        for start, end, is_remark in runs(remarks):
            yield lines[start:end], None if is_remark else rows[start:end]

    def _settle_remarks(self, is_footer: bool = False) -> Doubles:
        """Account for the remarks since the last sample. Returns a missing row for each that replaced one."""
        remarks, account = self._remarks, self._account
        account.skip(ROUTINE, remarks.pop("#", 0))
        count, blanks = remarks.total(), sum(n for line, n in remarks.items() if not line.strip(" \t,;|\"'"))
        is_outage = count >= max(OUTAGE_LINES, _LINES_A_WORDING * len(remarks))
        # A lone empty cell is how a program writes a missing sample in a file of one column.
        missing = 0 if is_footer else count if is_outage else remarks[BLANK] * (len(self._layout.names) == 1)
        blanks = count if is_footer and count - blanks <= _FOOTER_LINES else max(blanks - missing, 0)
        account.kept += missing
        account.skip(ROUTINE, blanks)
        account.skip("they are status lines or remarks", count - missing - blanks)
        remarks.clear()
        return np.full((missing, self._width), np.nan)

    def parse(self, lines: list[str], in_bulk: bool = True) -> Doubles:
        """Without `in_bulk`, the same rows are found one line at a time."""
        account, parts = self._account, [np.zeros((0, self._width))]
        account.found += len(lines)
        for start in range(0, len(lines), _BULK_LINES):
            for stretch, rows in self._stretches(lines[start : start + _BULK_LINES], in_bulk):
                if rows is None:
                    for line, count in Counter(stretch).items():
                        self._remarks["#" if COMMENT.match(line) else _DIGITS.sub("0", line[:80])] += count
                    continue
                if self._remarks:
                    parts.append(self._settle_remarks())
                account.kept += len(stretch)
                parts.append(rows[:, : self._width])
        account.refuse_if_barren()
        return np.concatenate(parts)

    def check_fit(self) -> None:
        if self.misfits > 20 + self._account.found / 4:
            raise InputError(
                f"{self.misfits:,} of its first {self._account.found:,} lines do not fit the layout of "
                "the others. Save one table to a file, or pick another column with --channel."
            )

    def finish(self) -> None:
        self._settle_remarks(is_footer=True)
