"""Tables on their side, with a line for each column: "time,0,0.004,..." above "ecg,512,514,..."."""

import re
from collections.abc import Sequence

from ecg_edge import InputError
from ecg_host.readers.shapes import are_simultaneous
from ecg_host.readers.text.cells import is_value
from ecg_host.readers.text.rewriting import TAB, numbers
from ecg_host.timing.dates import CLOCK
from ecg_host.timing.patterns import advances

# Such a table is turned in memory.
MAX_LINES, MAX_CHARACTERS = 40, 24_000_000
_LEAST_CELLS, _GLANCE_CELLS = 300, 20_000
_LONG_CELL = re.compile(r'"[^"]{300}|\[[^][]{300}')


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in "\t;|," if line.count(mark) >= _LEAST_CELLS), None)
    return [cell.strip(" \"'") for cell in line.rstrip(delimiter).split(delimiter)]


def _are_columns(rows: Sequence[Sequence[str]]) -> bool:
    """Whether lines are different quantities, and not one signal that runs on from line to line."""
    names = [row[0] for row in rows if not is_value(row[0])]
    if names:
        return len(set(names)) == len(names)
    series = [numbers(row[:_GLANCE_CELLS]) for row in rows]
    has_times = any(CLOCK.fullmatch(row[1]) for row in rows) or any(map(advances, series))
    return len(rows) > 1 and (has_times or are_simultaneous(series))


def upright(lines: Sequence[str], is_whole: bool) -> list[str] | None:
    """The lines of the same table the usual way up, or None if it is not on its side."""
    if len(lines) > MAX_LINES or any(map(_LONG_CELL.search, lines)):
        return None
    split = [_cells(line) for line in lines]
    is_long = [len(row) >= _LEAST_CELLS and is_value(row[1]) and is_value(row[-2]) for row in split]
    rows = [row for row, long in zip(split, is_long, strict=True) if long]
    if not rows or not _are_columns(rows):
        return None
    if not is_whole:
        raise InputError(f"it is on its side, and over the limit of {MAX_CHARACTERS:,} characters. Save it as columns.")
    if len({len(row) for row in rows}) > 1:
        raise InputError("it has a line for each signal, and their lengths differ. Save the ECG alone.")
    header = [line for line, long in zip(lines, is_long, strict=True) if not long]
    return header + [TAB.join(cells) for cells in zip(*rows, strict=True)]
