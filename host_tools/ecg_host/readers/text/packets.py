"""Rows that hold many samples: a stamp and a packet, in columns or in one cell, or a whole recording in a cell."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_host.readers.recording import Options
from ecg_host.readers.shapes import MIN_PACKETS, continues_across_rows
from ecg_host.readers.text.cells import ARROW, is_value
from ecg_host.readers.text.rewriting import (
    GLANCE_LINES,
    TAB,
    Rewrite,
    as_remark,
    choose_kind,
    numbers,
    once_each,
    packet_rows,
)
from ecg_host.readers.text.stated_rate import stated_rate
from ecg_host.timing.dates import CLOCK
from ecg_host.timing.patterns import advances

_DELIMITERS = ("\t", ";", "|", ",", " ")
_ENCLOSED = re.compile(r'"[^"]*"|\[[^\[\]]*\]')
_BETWEEN_SAMPLES = re.compile(r"\s*[,;|]\s*|\s+")
_INDEX = re.compile(r"[ _\[]*\d+\]?")
_GLANCE_CHARACTERS, _HEADING_CHARACTERS = 200_000, 300
# A cell with fewer numbers may be one number with separators. In brackets, two are enough for a list.
_MIN_LIST = 5
# A cell with this many samples is a recording, and not a packet.
_RECORDING_SAMPLES = 2000

Samples = Callable[[list[str]], list[str]]
Rows = Callable[[str], list[str] | str]


def split_row(line: str, delimiter: str) -> list[str]:
    """Split a line into cells of any length, ignoring delimiters inside quotes or brackets."""
    line = line.replace(ARROW, delimiter, 1)
    if '"' in line or "[" in line:
        line = _ENCLOSED.sub(lambda match: match[0].replace(delimiter, "\n"), line)
    cells = line.split(delimiter)
    return [cell.replace("\n", delimiter).strip(" \"'") for cell in cells if cell or delimiter != " "]


def listed(cell: str) -> list[str]:
    cell = cell.strip("[](){} ,;")
    if ";" in cell:  # commas may then be decimal marks
        return [sample.strip() for sample in cell.split(";")]
    return _BETWEEN_SAMPLES.split(cell) if cell else []


def is_list(cell: str) -> bool:
    samples = listed(cell[:1000])[: 2 * _MIN_LIST]
    return len(samples) >= (2 if cell.startswith("[") else _MIN_LIST) and all(map(is_value, samples))


def _is_row(cells: list[str]) -> bool:
    return len(cells) > 1 and (
        any(map(is_list, cells[:MIN_PACKETS] + cells[-1:])) or sum(map(is_value, cells[:32])) > 1
    )


def _glance(lines: Sequence[str]) -> list[str]:
    glance, size = [], 0
    for line in reversed(lines[-GLANCE_LINES:]):
        glance.append(line)
        size += len(line)
        if size > _GLANCE_CHARACTERS:
            break
    return glance[::-1]


def _in_cell(column: int) -> Samples:
    return lambda cells: listed(cells[column]) if column < len(cells) else []


def _in_columns(first: int, end: int | None) -> Samples:
    def samples(cells: list[str]) -> list[str]:
        run = cells[first:end]
        while run and not run[-1]:
            run.pop()
        return run

    return samples


def _packet_places(rows: Sequence[list[str]], names: Sequence[str], counting: Sequence[int]) -> dict[str, Samples]:
    """Where packets may be, by name: each cell that holds a list, and each run of columns that share a name."""
    places, example = {}, rows[len(rows) // 2]
    for column, cell in enumerate(example):
        if is_list(cell):
            places[names[column] or "value"] = _in_cell(column)

    def stem(column: int) -> str | None:
        steady = len({row[column] for row in rows if column < len(row)}) < _MIN_LIST
        if column in counting or not is_value(example[column]) or (steady and not names[column]):
            return None
        return _INDEX.sub("", names[column]) or "value"

    for name, group in groupby(range(len(example)), stem):
        run = list(group)
        if name and len(run) > 1:
            places[name] = _in_columns(run[0], run[-1] + 1 if any(example[run[-1] + 1 :]) else None)
    return places


def _unpacker(stamps: Sequence[int], flags: Sequence[int], samples: Samples, delimiter: str) -> Rows:
    def rows(line: str) -> list[str] | str:
        cells = split_row(line, delimiter)
        values = samples(cells)
        if not any(map(is_value, values)):
            return as_remark(line)
        cells += [""] * (1 + max([*stamps, *flags, 0]))
        return packet_rows([cells[column] for column in stamps], values, [cells[column] for column in flags])

    return once_each(rows) if stamps else rows


def _first_recording(samples: Samples, delimiter: str) -> Rows:
    """Rows are separate recordings, so they are not joined."""
    taken = False

    def rows(line: str) -> list[str] | str:
        nonlocal taken
        values = samples(split_row(line, delimiter))
        if len(values) < 2:
            return as_remark(line)
        if taken:
            return "each is a recording, and only the first was read. Save each to its own file"
        taken = True
        return packet_rows([], values, [])

    return rows


def _heading(line: str, delimiter: str, width: int) -> list[str]:
    """The column names. There may be fewer than `width`, unless the line looks like a comment or a setting."""
    cells = split_row(line.lstrip("#% "), delimiter)
    if len(cells) < 2 or is_value(cells[0]) or stated_rate([line[:_HEADING_CHARACTERS]]):
        return []
    remark = line.startswith(("#", "%")) or any(map(is_value, cells))
    return [] if remark and len(cells) < width else cells


def _find(lines: Sequence[str], delimiter: str, rows: list[list[str]], options: Options) -> Rewrite[str] | None:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) >= width / 2]
    width = len(rows[len(rows) // 2])
    if width == 2 and not any(map(is_list, rows[len(rows) // 2])):
        return None
    split = (split_row(line, delimiter) for line in lines)
    skip, first_row = next((i, cells) for i, cells in enumerate(split) if _is_row(cells) and len(cells) >= width / 2)
    heading = _heading(lines[skip - 1], delimiter, width) if skip else []
    titled = bool(heading)
    names = (heading + [""] * width)[:width]
    if titled and len(heading) < width:
        names[len(heading) :] = heading[-1:] * (width - len(heading))  # "time,samples" above a whole packet
    columns = [[row[c] for row in rows if c < len(row)] for c in range(width)]
    clocks = [c for c in range(width) if CLOCK.fullmatch(columns[c][-1])]
    counting = [c for c in range(width) if c in clocks or advances(numbers(columns[c]))]
    places = _packet_places(rows, names, counting)
    header = list(lines[: skip - titled])
    if rate := stated_rate([f"{name}: {cell[:20]}" for name, cell in zip(names, first_row, strict=False) if name]):
        header.append(f"Sample rate: {rate} Hz")

    whole = {name: place(first_row) for name, place in places.items() if len(place(first_row)) >= _RECORDING_SAMPLES}
    if whole and width < _RECORDING_SAMPLES:
        name = choose_kind(whole, options)
        return Rewrite([*header, name], skip, _first_recording(places[name], delimiter))
    packed = {
        name: [sample for row in rows for sample in place(row)]
        for name, place in places.items()
        if continues_across_rows([numbers(place(row)) for row, _ in groupby(rows)])
    }
    if not packed and any(is_list(column[-1]) and column[-1].startswith("[") for column in columns):
        raise InputError("its cells hold lists that do not join into one signal. Save one sample on each line.")
    if not packed or (not counting and not titled and all(map(is_value, filter(None, first_row)))):
        return None  # lines of samples and nothing else need no rewriting
    name = choose_kind(packed, options)
    flags = [c for c in range(width) if LEAD_OFF_NAME.match(names[c])]
    for c in counting:  # a column that rises by one counts packets
        names[c] = names[c] or (
            "counter" if c not in clocks and np.nanmedian(np.diff(numbers(columns[c]))) == 1 else "time"
        )
    header.append(TAB.join([*(names[c] for c in counting), name, *(names[c] for c in flags)]))
    return Rewrite(header, skip, _unpacker(counting, flags, places[name], delimiter))


def _has_packet_cell(lines: Sequence[str], delimiter: str) -> bool:
    """Whether a delimiter leaves a whole packet in the last cell, as the comma does in "1700,512;514;519"."""
    rows = [split_row(line, delimiter) for line in lines if delimiter in line]
    cells = [row[-1] for row in rows if row and is_list(row[-1]) and not any(map(is_list, row[:-1]))]
    return 2 * len(cells) > len(lines) and continues_across_rows([numbers(listed(cell)) for cell, _ in groupby(cells)])


def find_packets(lines: Sequence[str], options: Options) -> Rewrite[str] | None:
    """Gives each sample a row of its own."""
    glance = _glance(lines)
    size = sum(map(len, glance))
    for delimiter in sorted(_DELIMITERS, key=lambda delimiter: not _has_packet_cell(glance, delimiter)):
        split = [(line, split_row(line, delimiter)) for line in glance if delimiter in line]
        rows = [(line, cells) for line, cells in split if _is_row(cells)]
        if 2 * sum(len(line) for line, _ in rows) > size:
            return _find(lines, delimiter, [cells for _, cells in rows], options)
    return None
