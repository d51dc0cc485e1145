"""Works out from its first lines how a text file is laid out.

The stages, in order: `find_dialect`, `find_width`, `first_row`, `read_header` and `name_columns`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, zip_longest

import numpy as np

from ecg_edge import InputError
from ecg_host.readers.channels import is_ecg, is_other
from ecg_host.readers.recording import MAX_COLUMNS
from ecg_host.readers.text.cells import ARROW, COMMENT, DIALECTS, NO_READING, Dialect, is_value
from ecg_host.readers.text.header import Header, apple_header, column_names, read_header
from ecg_host.readers.text.lines import BLANK, OUTAGE_LINES
from ecg_host.timing.dates import CLOCK, Calendar, Scale, read_moment
from ecg_host.timing.patterns import advances

MAX_HEADER_LINES = 500
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 3000, 400_000
# A column of numbers has one in this fraction of its rows.
_NUMERIC_SHARE = 0.8
_WORDING = re.compile(r"\D*$|.*[^\W\d]{2}")
# A column with this fraction missing holds text or per-packet timestamps, so it is not part of a run of samples.
_SPARSE_SHARE = 0.4
_PAIR = re.compile(r"-?\d+(,\d+([eE][-+]?\d+)?)?")
# Two numbers separated by a space, the second not a time of day. Commas on such a line are not delimiters.
_SPACED = re.compile(r"\d[Z\"]? +\"?-?\d+(?![\d:])")
_BIOPAC_HEADING = re.compile(r"(\w+[\t,])?(CH\d+[\t, ]*)+")
_SPACE_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
_HUNDREDS = re.compile(r"-?\d{3}")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,' ]\d{3})+")


@dataclass(frozen=True)
class Layout:
    """`many` means that a line holds consecutive samples of one signal, instead of one sample per column.

    `calendars` read the columns of dates and times of day. `numeric` lists the columns that are mostly values.
    """

    dialect: Dialect
    header: Header
    skip: int
    names: Sequence[str]
    calendars: Mapping[int, Calendar] = field(default_factory=dict)
    numeric: Sequence[int] = ()
    many: bool = False


def _cells(dialect: Dialect, line: str) -> list[str]:
    cells = dialect.split(line)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(cells: Sequence[str]) -> bool:
    """Whether the cells are mostly values, unlike a header's key and value."""
    filled = [cell for cell in cells[:MAX_COLUMNS] if cell and (is_value(cell) or not NO_READING.fullmatch(cell))]
    values = sum(map(is_value, filled))
    return bool(values) and (2 * values > len(filled) or values > 1 or is_value(filled[0]))


def _sample(lines: Sequence[str]) -> list[str]:
    """A sample from the end of `lines`, where header lines are least likely."""
    sample, size = [], 0
    for line, copies in groupby(reversed(lines)):
        if line != "!" and not line.startswith(("#", "%")):
            # A message that repeats in place of samples must not crowd them out.
            sample += [line[:_SAMPLE_CHARACTERS]] * (1 if _WORDING.match(line[:200]) else len(list(islice(copies, 8))))
            size += len(line)
        if len(sample) >= _SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
            break
    return sample[::-1]


def _dialect(sample: Sequence[str]) -> Dialect:
    """The first dialect that parses nearly the most lines as rows. Only lines with its delimiter count."""

    def score(dialect: Dialect) -> int:
        lines = [line[:2000] for line in sample[-200:] if (dialect.delimiter or "") in line.rstrip() or ARROW in line]
        rows = [_cells(dialect, line) for line in lines]
        dated = [any(" " in cell and CLOCK.fullmatch(cell) for cell in row) for row in rows]
        undated = (line for line, has_date in zip(lines, dated, strict=True) if not has_date)
        spaced = sum(bool(_SPACED.search(line)) for line in undated) if dialect.delimiter == "," else 0
        return sum(map(_is_row, rows)) - spaced

    scores = [score(dialect) for dialect in DIALECTS]
    if not max(scores):
        raise InputError("it holds no rows of numbers, so it is not a signal. See docs/files.md for what can be read.")
    return next(d for d, s in zip(DIALECTS, scores, strict=True) if s >= 0.7 * max(scores))


def _roughness(values: Sequence[float] | np.ndarray) -> float:
    steps = abs(np.diff(np.asarray(values, float), axis=0))
    return float(np.nanmean(steps, axis=0).min()) if np.isfinite(steps).any(0).all() and len(steps) else np.inf


def _comma_is_decimal(lines: Sequence[str]) -> bool:
    """Whether lines like "27,648" hold one number. Digits after a decimal comma look like noise."""
    lines = [line.strip().rstrip(",;") for line in lines]
    if np.mean([bool(_PAIR.fullmatch(line)) for line in lines]) < 0.95:
        return False
    pairs = [line.split(",") for line in lines if _PAIR.fullmatch(line) and "," in line]
    if len(pairs) < 0.9 * len(lines) or any(a == "-0" or re.match(r"0\d|.*[eE]", b) for a, b in pairs):
        return True
    first, second = np.array(pairs, float).T
    if advances(first) or second.max() <= 1:
        return False
    fractions = second / 10 ** np.array([len(b) for _, b in pairs], float)
    return _roughness(second) > 0.6 * second.std() or _roughness(first + fractions) < 0.8 * _roughness(first)


def _with_marks(dialect: Dialect, rows: Sequence[Sequence[str]]) -> Dialect:
    """Tell a decimal mark from a thousands separator."""
    cells = [cell for row in rows for cell in row if is_value(cell) and ":" not in cell]
    marked = [cell for cell in cells if re.search(r"\d[.,' ]\d", cell)]
    for cell in marked:
        if "," in cell and "." in cell:
            return replace(dialect, decimal=cell[max(cell.rfind(","), cell.rfind("."))], grouped=True)
    # Integers such as 998 beside 1,023 imply a thousands separator. Decimals would vary in length.
    columns = [[cell for cell in column if is_value(cell)] for column in zip_longest(*rows, fillvalue="")]
    columns = [cells] if len(columns) > len(rows) else columns
    mixed = any(any(map(_THOUSANDS.fullmatch, column)) and any(map(_HUNDREDS.fullmatch, column)) for column in columns)
    if mixed and marked and all(map(_THOUSANDS.fullmatch, marked)):
        return replace(dialect, decimal="," if "." in marked[0] else ".", grouped=True)
    commas = sum("," in cell for cell in marked)
    spaced = any(" " in cell or "'" in cell for cell in marked)
    if commas and commas < 0.05 * sum("." in cell for cell in marked):
        commas = 0
    return replace(dialect, decimal="," if commas else ".", grouped=spaced and dialect.delimiter is not None)


def _runs_along_lines(dialect: Dialect, rows: Sequence[Sequence[str]], width: int) -> bool:
    """Whether time runs along each line instead of down the columns, judged by which direction is smoother."""
    if width < 2 or any(":" in cell for cell in rows[-1]):
        return False
    full = np.array([[dialect.number(cell) for cell in row] for row in rows if len(row) == width])
    if len(full) < max(3, len(rows) / 2):
        return width > 8
    if (np.isnan(full).mean(0) > _SPARSE_SHARE).any():
        return False
    along = _roughness([dialect.number(cell) for row in rows for cell in row])
    if width > 100 and np.isin(full[:, -1], range(5)).all() and np.mean(full[:, -2] == 0) > 0.5:
        raise InputError("each of its rows is one beat, already cut out and labelled. Give a continuous recording.")
    return along < 0.8 * _roughness(full)


def first_row(lines: Sequence[str], dialect: Dialect, width: int) -> int:
    """Where the numbers begin. `width` is 0 if rows vary in length."""

    # A message that is repeated many times over stands for samples, even before the first.
    top = groupby(lines[: MAX_HEADER_LINES + OUTAGE_LINES])
    runs = (line for line, copies in top if len(list(copies)) >= OUTAGE_LINES)
    repeated = {line for line in runs if re.search(r"[^\W\d]{2}", line) and not COMMENT.match(line)}

    def fits(line: str) -> bool:
        cells = dialect.split(line[:20_000])
        if line in repeated:
            return True
        return line == "!" or (_is_row(cells) and len(cells) >= width >= len(_cells(dialect, line)) * bool(width))

    marks = [fits(line) for line in lines[: MAX_HEADER_LINES + 8]]
    for index in range(len(marks)):
        if marks[index] and np.mean(marks[index : index + 8]) > 0.6:
            return index
    raise InputError(f"no rows of numbers begin within its first {MAX_HEADER_LINES} lines")


def _has_split_decimals(heading: str, dialect: Dialect, row: Sequence[str]) -> bool:
    count = len(_cells(dialect, heading))
    short = dialect.delimiter == "," and 1 < count < len(row) <= 2 * count and not re.search(r"\w \w+ \w", heading)
    return short and all(column_names([heading], dialect, count)) and all(re.fullmatch(r"-?\d+", cell) for cell in row)


def _usual(counts: Iterable[int]) -> tuple[int, int]:
    """The commonest count, and how often it comes."""
    return Counter(counts).most_common(1)[0]


def _spaces_part_columns(sample: Sequence[str]) -> bool:
    """Whether a log with tabs has spaces between columns too, and not within its cells."""
    lines = [line[:2000] for line in sample[-200:]]
    cells = [cell for line in lines for cell in _cells(Dialect("\t"), line)]
    spaced = [cell for cell in cells if " " in cell and all(map(is_value, cell.split())) and not CLOCK.fullmatch(cell)]
    grouped = all(_SPACE_GROUPED.fullmatch(cell) for cell in spaced)
    widths = [len(_cells(Dialect("\t"), line)) for line in lines]
    steadier = _usual(len(line.split()) for line in lines)[1] > _usual(widths)[1]
    return bool(spaced) and all(cells) and (not grouped or steadier)


def find_dialect(lines: Sequence[str], one_column: bool = False) -> tuple[Dialect, list[str]]:
    """How cells and numbers are written, and a sample of the lines that are rows."""
    sample = _sample(lines)
    dialect = _dialect(sample) if sample else Dialect(None)
    if dialect.delimiter == "\t" and _spaces_part_columns(sample):
        dialect = replace(dialect, delimiter=None)
    above = lines[: first_row(lines, dialect, 0)]
    sample = [line for line in sample if _is_row(_cells(dialect, line))]
    if dialect.delimiter == "," and sample:
        titled = all(column_names(above, dialect, 2))
        known_decimal = one_column and any(re.search(r"^-?\d+,\d", line) for line in sample)
        if known_decimal or (not titled and _comma_is_decimal(sample)):
            dialect = Dialect(";")
            sample = [line.rstrip(",") for line in sample]
    sample = sample or ["0"]
    return _with_marks(dialect, [_cells(dialect, line) for line in sample]), sample


def find_width(dialect: Dialect, sample: Sequence[str]) -> int:
    """The usual number of cells, including mostly empty columns such as a heart rate."""
    width, _ = _usual(len(dialect.split(line)) for line in sample)
    if width > MAX_COLUMNS:
        raise InputError(f"it has {width} columns, and the limit is {MAX_COLUMNS}. Save the ECG column alone.")
    return width


def _is_sample_count(above: Sequence[str], row: Sequence[str], header: Header) -> bool:
    """Biopac writes each channel's length below its heading, where it looks like a first sample."""
    biopac = bool(header.channels and above and _BIOPAC_HEADING.fullmatch(above[-1][:2000]))
    return biopac and all(cell.isdecimal() for cell in row if cell)


def _with_channels(names: list[str], channels: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Channels that the header lists are the last columns, if those before them are times."""
    times = len(names) - len(channels)
    firsts = [row[0] for row in rows if row]
    timed = bool(firsts) and (":" in firsts[-1] or advances(np.array([Dialect(None, ",").number(c) for c in firsts])))
    if not channels or times < 0 or (times and not timed):
        return names
    if names[0].endswith(("=", ":")):  # a line of settings, and not a heading
        names = [""] * len(names)
    listed = zip(names[times:], channels, strict=True)
    return names[:times] + [name if is_ecg(name) or is_other(name) else channel for name, channel in listed]


def name_columns(above: Sequence[str], header: Header, dialect: Dialect, sample: Sequence[str]) -> list[str]:
    """From the header's own list, a heading, or the labels on the rows. A name is empty if none is given."""
    width = find_width(dialect, sample)
    rows = [_cells(dialect, line) for line in sample]
    filled = max(len(row) for row in rows if len(row) <= width)
    names = list(header.names)
    for count in range(width, filled - 1, -1):
        if not header.one_column and (len(names) != count or not any(names)):
            names = column_names(above, dialect, count)
        if any(names):
            break
    if not any(names) and above and _has_split_decimals(above[-1], dialect, rows[-1]):
        raise InputError(
            "its rows have more cells than its header, as when commas mark both decimals and "
            "columns. Save it with semicolons between the columns, or with decimal points."
        )
    names = (names + [""] * width)[:width]
    return _with_channels(names[:filled], header.channels, rows) + names[filled:]


def _calendars(rows: Sequence[Sequence[str]], width: int, order: str | None) -> dict[int, Calendar]:
    """`rows` begin with the file's first. Only a packet's first row may have a stamp."""
    calendars = {}
    for column in range(width):
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        if cells and CLOCK.fullmatch(cells[len(cells) // 2]):
            calendars[column] = Calendar(cells[:OUTAGE_LINES] + cells[-1:], order)
    return calendars


def _with_date_column(
    header: Header, calendars: Mapping[int, Calendar], rows: Sequence[Sequence[str]], order: str | None
) -> Header:
    """Take the start from the first row, if its date and its time of day are in columns side by side."""
    for column, calendar in calendars.items():
        if calendar.scale is Scale.DAILY and 0 < column < min(map(len, rows[:2])):
            first, second = (read_moment(" ".join(row[column - 1 : column + 1]), order) for row in rows[:2])
            if first and second and first.seconds <= second.seconds:
                return replace(header, origin=first)
    return header


def find_layout(lines: Sequence[str], date_order: str | None = None) -> Layout:
    apple = apple_header(lines, date_order)
    dialect, sample = find_dialect(lines, one_column=bool(apple))
    rows = [_cells(dialect, line) for line in sample]
    many = _runs_along_lines(dialect, rows, _usual(map(len, rows))[0])
    skip = first_row(lines, dialect, 0 if many else find_width(dialect, sample))
    above = [line for line in lines[:skip] if line != BLANK]
    header = apple or read_header(above, date_order)
    if many:
        return Layout(dialect, header, skip, [""], many=True)
    if _is_sample_count(above, dialect.split(lines[skip]), header):
        skip += 1
    names, glance = name_columns(above, header, dialect, sample), rows[-200:]
    counts = [sum(c < len(row) and is_value(row[c]) for row in glance) for c in range(len(names))]
    numeric = [c for c, count in enumerate(counts) if count > _NUMERIC_SHARE * len(glance)]
    rows = [dialect.split(line) for line in lines[skip : skip + 2]] + rows
    calendars = _calendars(rows, len(names), date_order)
    return Layout(dialect, _with_date_column(header, calendars, rows, date_order), skip, names, calendars, numeric)
