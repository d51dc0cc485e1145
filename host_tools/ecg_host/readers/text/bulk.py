"""A vectorised parser for the regular lines of a batch, which flags the lines that it cannot parse reliably.

Its results are bit-identical to those of `cells`, which parses one line at a time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import Doubles
from ecg_host.readers.text.cells import ARROW, Dialect
from ecg_host.timing.dates import CLOCK, Calendar

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_TAB, _NEWLINE, _SPACE, _QUOTE, _COMMA, _MINUS, _POINT, _ZERO, _COLON, _NOT_ASCII = b'\t\n ",-.0:?'
_LONGEST_CELL = 64
# Any more digits could overflow 64 bits.
_MOST_DIGITS = 19
# Below this a double holds every integer exactly, so one division rounds as float() does.
_EXACT_BELOW = 2**53
_POWERS_OF_TEN = np.array([float(10**k) for k in range(_LONGEST_CELL + 1)])
# A timestamp's "shape" is its pattern of digits and separators, which varies if zeros are omitted. At most this many
# shapes are parsed in a batch.
_MOST_SHAPES = 32


@dataclass(frozen=True)
class Cells:
    """Each cell is `text[start:end]`. The text is padded at its start."""

    text: Bytes
    starts: Indices
    ends: Indices

    def only(self, chosen: Indices) -> "Cells":
        return Cells(self.text, self.starts.take(chosen), self.ends.take(chosen))

    def characters(self) -> Bytes:
        """The cells aligned right and padded with spaces: row k holds character k of each."""
        lengths = np.minimum(self.ends - self.starts, _LONGEST_CELL).astype(np.uint8)
        width = max(1, int(lengths.max(initial=0)))
        windows: NDArray[np.void] = np.ndarray(len(self.text) - width + 1, f"V{width}", self.text.data, strides=(1,))
        characters: Bytes = windows[self.ends - width].view(np.uint8).reshape(-1, width).T.copy()
        for k in range(width - int(lengths.min(initial=width))):
            inside = (lengths >= width - k).view(np.uint8)
            characters[k] = characters[k] * inside + (1 - inside) * np.uint8(_SPACE)
        return characters


def _count(mask: Mask) -> Bytes:
    """For each cell, how many of its characters are marked."""
    counts: Bytes = mask.view(np.uint8).sum(0, dtype=np.uint8)
    return counts


def _decimals(characters: Bytes) -> Doubles:
    """Cells such as -12.345, and NaN for any other."""
    digits = characters - np.uint8(_ZERO)
    is_digit, is_point = digits < 10, characters == _POINT
    is_space, is_minus = characters == _SPACE, characters == _MINUS
    count = _count(is_digit)
    plain = (is_digit | is_point | is_space | is_minus).all(0) & (_count(is_point) <= 1)
    plain &= (count > 0) & (count <= _MOST_DIGITS)
    plain &= ~((is_space | is_minus)[1:] & ~is_space[:-1]).any(0)  # spaces and a minus sign may only come first

    digits *= is_digit
    factors = is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
    whole: NDArray[np.unsignedinteger[Any]] = np.zeros(
        len(count), np.uint32 if count.max(initial=0) <= 9 else np.uint64
    )
    for factor, digit in zip(factors, digits, strict=True):
        whole *= factor
        whole += digit
    values = whole.astype(np.float64)
    if is_point.any():
        from_right = np.arange(len(characters), dtype=np.uint8)[::-1, None]
        places = (is_point * from_right).max(0)
        values /= _POWERS_OF_TEN.take(places)
        plain &= (whole.astype(np.uint64) < _EXACT_BELOW) | (places == 0)
    values *= 1 - 2 * is_minus.any(0).view(np.int8)
    values[~plain] = np.nan
    return values


def _any_numbers(characters: Bytes) -> Doubles:
    """Slower, for exponents, plus signs and long fractions."""
    cells = characters.T.copy().view(f"S{len(characters)}").ravel().tolist()
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return np.array([Dialect(None).number(cell.decode()) for cell in cells])


def read_numbers(cells: Cells, decimal: str) -> Doubles:
    characters = cells.characters()
    if decimal == ",":
        characters[characters == _COMMA] = _POINT
    values = _decimals(characters)
    others = np.flatnonzero(np.isnan(values) & (characters[-1] - np.uint8(_ZERO) < 10))
    if len(others):
        values[others] = _any_numbers(characters[:, others])
    return values


def _clocks_of_one_shape(characters: Bytes, start: int, end: int, calendar: Calendar) -> Doubles:
    """Parse timestamps whose seconds are in rows `start` to `end`. The rest is parsed only when it changes."""
    rest = np.delete(characters, slice(start, end), axis=0)
    changes = np.flatnonzero(np.append(True, (rest[:, 1:] != rest[:, :-1]).any(0)))
    texts = (rest[:, row].tobytes().decode() for row in changes)
    minutes = [calendar.seconds(f"{text[:start]}00{text[start:]}".lstrip()) for text in texts]
    seconds = characters[start:end].copy()
    seconds[(seconds == _COMMA) | (seconds == _COLON)] = _POINT
    times: Doubles = np.repeat(minutes, np.diff(changes, append=rest.shape[1])) + _decimals(seconds)
    return times


def read_clocks(cells: Cells, calendar: Calendar) -> Doubles:
    """Parse timestamps in groups of one shape, within which the seconds are at the same position."""
    times = np.full(len(cells.starts), np.nan)
    unread = np.flatnonzero(cells.ends > cells.starts)
    characters = cells.only(unread).characters()
    for _ in range(_MOST_SHAPES):
        if not len(unread):
            break
        digits = characters - np.uint8(_ZERO)
        shapes = characters - digits * (digits < 10)
        example = shapes[:, len(unread) // 2]
        alike = (shapes == example[:, None]).all(0)
        shape = characters[:, len(unread) // 2].tobytes().decode()
        if match := CLOCK.fullmatch(shape, len(shape) - len(shape.lstrip(" "))):
            chosen = characters if alike.all() else characters.compress(alike, axis=1)
            times[unread[alike]] = _clocks_of_one_shape(chosen, *match.span("seconds"), calendar)
        unread, characters = unread[~alike], characters.compress(~alike, axis=1)
    return times


def _as_bytes(lines: Sequence[str], dialect: Dialect) -> Bytes:
    text = "\n".join(lines)
    if ">" in text:
        text = "\n".join(line.replace(ARROW, dialect.delimiter or " ", 1) for line in lines)
    return np.frombuffer(f"{'0' * _LONGEST_CELL}\n{text}\n".encode("ascii", "replace"), np.uint8)


def _cell_bounds(text: Bytes, delimiter: str | None) -> tuple[Indices, Indices, Indices]:
    """Where each cell starts and ends, and how many cells lie before each line and after the last."""
    if delimiter:
        marks = np.flatnonzero((text == ord(delimiter)) | (text == _NEWLINE))
        return marks[:-1] + 1, marks[1:], np.flatnonzero(text.take(marks) == _NEWLINE)
    filled = text > _SPACE
    edges = np.flatnonzero(filled[1:] != filled[:-1])[1:] + 1
    return edges[::2], edges[1::2], np.searchsorted(edges[::2], np.flatnonzero(text == _NEWLINE))


def _unquoted(cells: Cells) -> Cells:
    """Blank the quotes that enclose a whole cell, and leave them outside it."""
    text, starts, ends = cells.text, cells.starts, cells.ends
    if not (text == _QUOTE).any():
        return cells
    quoted = (text.take(starts) == _QUOTE) & (text.take(ends - 1) == _QUOTE) & (ends - starts > 1)
    text = text.copy()
    text[starts[quoted]] = text[ends[quoted] - 1] = _SPACE
    return Cells(text, starts + quoted, ends - quoted)


def _lines_with_odd_characters(text: Bytes, delimiter: str | None) -> Indices:
    """Stray quotes and unusual white space change where cells end."""
    odd = (text == _QUOTE) | ((text < _SPACE) & (text != _NEWLINE) & (text != _TAB))
    if not delimiter:
        odd |= text == _NOT_ASCII
    if not odd.any():
        return np.zeros(0, np.intp)
    return np.searchsorted(np.flatnonzero(text == _NEWLINE), np.flatnonzero(odd)) - 1


def read_regular(
    lines: Sequence[str], dialect: Dialect, width: int, columns: Sequence[int], calendars: Mapping[int, Calendar]
) -> tuple[Doubles, Mask]:
    """A row for each line, and a mask of the reliable rows: those with a value and no unparsed cell."""
    text = _as_bytes(lines, dialect)
    starts, ends, firsts = _cell_bounds(text, dialect.delimiter)
    every = _unquoted(Cells(text, starts, ends))
    regular = np.diff(firsts) == width
    regular[_lines_with_odd_characters(every.text, dialect.delimiter)] = False
    rows = np.empty((len(columns), len(lines))).T
    if not regular.any():
        return rows, regular
    # An irregular line gets the cells of a regular one as placeholders, so that rows stay aligned with lines.
    firsts = np.where(regular, firsts[:-1], firsts[regular.argmax()])
    has_value = np.zeros(len(lines), bool)
    for place, column in enumerate(columns):
        cells = every.only(firsts + column)
        calendar = calendars.get(column)
        rows[:, place] = read_clocks(cells, calendar) if calendar else read_numbers(cells, dialect.decimal)
        lengths, known = cells.ends - cells.starts, np.isfinite(rows[:, place])
        regular &= (known | (lengths == 0)) & (lengths <= _LONGEST_CELL)
        has_value |= known
    return rows, regular & has_value
