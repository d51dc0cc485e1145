"""Drops status lines, such as "BPM: 85" or "HR,85", from among rows of numbers."""

import re
from collections.abc import Sequence

import numpy as np

from ecg_host.readers.text.cells import ARROW, is_value
from ecg_host.readers.text.layout import Layout
from ecg_host.readers.text.rewriting import GLANCE_LINES

_WORD = re.compile(
    r"(?<![^\W\d])(?!(?:nan|na|null|none|inf|err|error|ovf|leads?[ _-]?off|off|[ap]m)\b)[^\W\d]{2}", re.IGNORECASE
)
# A status report has a word next to a number or to another word. A lone word may replace a reading.
_REPORT = re.compile(r"[^\W\d]\W*\d|[^\W\d] [^\W\d]|\d [^\W\d]{3}")
_UNIT_AFTER = re.compile(r"[\d.]+ ?bpm\W*", re.IGNORECASE)
_NUMERIC_SHARE = 0.8


def _lines_with_words(lines: list[str], delimiter: str | None, columns: Sequence[int]) -> list[int]:
    """Which lines have two letters together in one of the columns. The whole batch is searched at once."""
    text = np.frombuffer("\n".join(lines).encode(errors="replace"), np.uint8)
    letters = text >= ord("A")
    if not letters.any():
        return []
    pairs = letters[1:] & letters[:-1]
    pairs[1:] &= ~letters[:-2]
    words = np.flatnonzero(pairs)
    half_day = (text[words + 1] == ord("M")) & ((text[words] == ord("A")) | (text[words] == ord("P")))
    words = words[~half_day]
    if not len(words):
        return []
    starts = np.append(0, np.flatnonzero(text == ord("\n")) + 1)
    if delimiter:
        separators = np.flatnonzero(text == ord(delimiter))
    else:
        blank = text <= ord(" ")
        separators = np.flatnonzero(blank[1:] & ~blank[:-1])
    line = np.searchsorted(starts, words, "right") - 1
    column = np.searchsorted(separators, words) - np.searchsorted(separators, starts[line])
    # An arrow after a timestamp is a delimiter that is not counted above, so the column numbers are then unreliable.
    suspect = np.isin(column, columns) | (ARROW in lines[0] or (len(columns) == 1 and not delimiter))
    return list(np.unique(line[suspect]).tolist())


class StatusFilter:
    """A status line has a word in a numeric column, together with a number or more words."""

    def __init__(self, layout: Layout, rows: Sequence[str]) -> None:
        self._dialect = layout.dialect
        glance = [] if layout.many else [layout.dialect.split(line) for line in rows[-GLANCE_LINES:]]
        counts = [sum(c < len(row) and is_value(row[c]) for row in glance) for c in range(len(layout.names))]
        self._numeric = [c for c, count in enumerate(counts) if count > _NUMERIC_SHARE * len(glance)]

    def _is_status(self, line: str) -> bool:
        if not _REPORT.search(line):
            return False
        cells = self._dialect.split(line)
        if len(self._numeric) == 1 and _UNIT_AFTER.fullmatch(line):
            return True
        return any(c < len(cells) and _WORD.search(cells[c]) and not is_value(cells[c]) for c in self._numeric)

    def rows(self, lines: list[str]) -> list[str]:
        if not self._numeric:
            return lines
        suspects = _lines_with_words(lines, self._dialect.delimiter, self._numeric)
        dropped = {index for index in suspects if self._is_status(lines[index])}
        return [line for index, line in enumerate(lines) if index not in dropped] if dropped else lines
