"""Splits lines into cells, and reads the numbers and times in them."""

import contextlib
import csv
import math
import re
from dataclasses import dataclass
from datetime import date

NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
CLOCK = re.compile(
    r"\[?(?:(\d{4})-(\d\d)-(\d\d)[T ]|[\d./-]{6,10},? )?(?:(\d{1,3}):)?(\d\d?):(?P<seconds>\d\d(?:[.,:]\d+)?)"
    r" ?([AP]M)?(?:Z| ?[-+]\d\d:?\d\d)?\]?",
    re.IGNORECASE,
)
# The Arduino IDE puts an arrow after its time stamp, and Serial Plotter lines label their values.
ARROW = " -> "
LABEL = re.compile(r">?([A-Za-z_]\w{0,30}) ?[:=] *(?=[-+]?\.?\d)")
# Negative numbers in accounting formats: (12.5) and 12.5-.
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_MARKS = {",": str.maketrans(",", ".", ".' "), ".": str.maketrans("", "", ",' ")}


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for white space. `grouped` says that numbers have thousands separators."""

    delimiter: str | None
    decimal: str = "."
    grouped: bool = False
    labelled: bool = False

    def split(self, line: str) -> list[str]:
        if ARROW in line:
            line = line.replace(ARROW, self.delimiter or " ", 1)
        if self.labelled:
            line = LABEL.sub("", line)
        if '"' in line and len(line) < csv.field_size_limit():
            with contextlib.suppress(csv.Error):
                row = line if self.delimiter else line.strip().replace("\t", " ")
                cells = next(csv.reader([row], delimiter=self.delimiter or " ", skipinitialspace=True))
                return [cell.strip(" '") for cell in cells]
        return [cell.strip(" \t'\"") for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> float:
        if self.grouped and (self.decimal == "," or NUMBER.fullmatch(cell)):
            cell = cell.translate(_MARKS[self.decimal])
        elif self.decimal == ",":
            cell = cell.replace(",", ".")
        try:
            value = float(cell)
        except ValueError:
            negative = _NEGATIVE.fullmatch(cell)
            return -self.number((negative[1] or negative[2]).replace(".", self.decimal)) if negative else math.nan
        return value if math.isfinite(value) else math.nan


def clock_seconds(cell: str) -> float:
    """A time of day or an elapsed time, in seconds. An ISO date adds its days."""
    match = CLOCK.fullmatch(cell)
    if not match:
        return math.nan
    year, month, day, hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
    try:
        days = date(int(year), int(month), int(day)).toordinal() - 730_000 if year else 0
    except ValueError:
        return math.nan
    return 86400 * days + 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds))


def is_value(cell: str) -> bool:
    return len(cell) < 64 and bool(NUMBER.fullmatch(cell) or _NEGATIVE.fullmatch(cell) or CLOCK.fullmatch(cell))
