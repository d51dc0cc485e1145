"""Tables in which a column says what each row measures: "0.004,ECG,512" beside "0.004,Heart Rate,85"."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from ecg_host.readers.channels import is_ecg, is_other
from ecg_host.readers.recording import Options
from ecg_host.readers.text.cells import DIALECTS, Dialect, is_value
from ecg_host.readers.text.rewriting import GLANCE_LINES, OTHER_KIND, TAB, Rewrite, choose_kind
from ecg_host.timing.columns import is_time

_SOURCE = re.compile(r"(source|sensor|channel|lead|signal|stream|device|topic)[ _]?(id|no|name|type)?", re.IGNORECASE)
_WORD = re.compile(r"(?!nan$|inf$)[^\W\d][\w ./()\[\]-]{0,39}", re.IGNORECASE)
_CODE = re.compile(r"\d{1,2}")
_MAX_KINDS = 32
_SEARCHED_COLUMNS = 8
_GLANCE_CHARACTERS = 300
_HEADER_LINES = 50
# The fraction of rows that must name a kind, and the fraction that must change kind for kinds to be interleaved.
_NAMED_SHARE, _TURNS_SHARE = 0.9, 0.3


def _heading(lines: Sequence[str], dialect: Dialect, column: int) -> list[str]:
    """The last all-text line among the first lines, which is taken as the heading."""
    heading: list[str] = []
    for line in lines[:_HEADER_LINES]:
        cells = dialect.split(line[: _GLANCE_CHARACTERS * _SEARCHED_COLUMNS])
        if len(cells) > max(column, 1) and not any(map(is_value, cells)):
            heading = cells
    return heading


def is_source(cells: Sequence[str], title: str) -> bool:
    """Whether a column names each row's source, as opposed to notes on one signal such as "rest" and "walk"."""
    kinds, titled = set(cells), bool(_SOURCE.fullmatch(title))
    if len(kinds) > _MAX_KINDS:
        return False
    take_turns = sum(a != b for a, b in pairwise(cells)) > _TURNS_SHARE * len(cells)
    if all(map(_CODE.fullmatch, kinds)):
        return titled and (take_turns or not title.lower().startswith(("lead", "signal", "sensor")))
    if sum(bool(_WORD.fullmatch(cell)) for cell in cells) < _NAMED_SHARE * len(cells):
        return False
    if titled or any(map(is_ecg, kinds)):
        return True
    return not is_other(title) and (take_turns or (len(kinds) > 1 and any(map(is_other, kinds))))


def _source_column(lines: Sequence[str]) -> tuple[Dialect, int, list[str]] | None:
    glance = [line[:_GLANCE_CHARACTERS] for line in lines[-GLANCE_LINES:]]
    for dialect in DIALECTS:
        rows = [dialect.split(line) for line in glance if (dialect.delimiter or "") in line]
        rows = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
        if len(rows) < max(_SEARCHED_COLUMNS, _NAMED_SHARE * len(glance)):
            continue
        for column in range(min(_SEARCHED_COLUMNS, *map(len, rows))):
            cells = [row[column] for row in rows]
            if len(set(cells)) <= _MAX_KINDS:
                heading = _heading(lines, dialect, column)
                if is_source(cells, heading[column] if heading else ""):
                    return dialect, column, heading
        break
    return None


def find_sources(lines: Sequence[str], options: Options) -> Rewrite[str] | None:
    """Keeps the rows of the ECG's kind, without the column that names it."""
    if not (found := _source_column(lines)):
        return None
    dialect, column, heading = found
    split = [dialect.split(line) for line in lines]
    seen = defaultdict(list)
    for cells in split:
        if len(cells) > column and (values := list(filter(is_value, cells[:column] + cells[column + 1 :]))):
            seen[cells[column]].append(values[-1])
    kinds = {kind: values for kind, values in seen.items() if len(values) > 1}
    if not kinds:
        return None
    names_a_column = (options.channel or "").lower() in map(str.lower, filter(None, heading))
    signal = choose_kind(kinds, Options() if names_a_column else options)

    def rows(line: str) -> list[str] | str:
        cells = dialect.split(line)
        return (
            [TAB.join(cells[:column] + cells[column + 1 :])] if cells[column : column + 1] == [signal] else OTHER_KIND
        )

    skip = next(i for i, cells in enumerate(split) if cells[column : column + 1] == [signal])
    header = [
        line
        for line, cells in zip(lines[:skip], split, strict=False)
        if cells != heading and not kinds.keys() & cells[column : column + 1]
    ]
    names = heading[:column] + heading[column + 1 :]
    if sum(not is_time(name) for name in names) == 1 and not names_a_column and _WORD.fullmatch(signal):
        names = [name if is_time(name) or is_other(signal) else f"{signal} {name}" for name in names]
    return Rewrite([*header, TAB.join(names)] if names else header, skip, rows, took_channel=not names_a_column)
