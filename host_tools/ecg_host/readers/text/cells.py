"""Splits lines into cells, and reads the numbers and times in them."""

import contextlib
import csv
import math
import re
from dataclasses import dataclass

from ecg_host.timing.dates import CLOCK

NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
# What programs write where they have no reading, and what starts a comment.
NO_READING = re.compile(r"|nan|-?inf|#?n/?a|null|none|err(or)?|ovf|missing|#[a-z/0]+[!?]|[-?.]", re.IGNORECASE)
COMMENT = re.compile(r"[\s\"']*(#|%|//|--|==|\*\*)")
# The Arduino IDE puts an arrow after its time stamp.
ARROW = " -> "
# Negative numbers in accounting formats: (12.5) and 12.5-.
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_MARKS = {",": str.maketrans(",", ".", ".' "), ".": str.maketrans("", "", ",' ")}


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for white space. `grouped` says that numbers have thousands separators."""

    delimiter: str | None
    decimal: str = "."
    grouped: bool = False

    def split(self, line: str) -> list[str]:
        if ARROW in line:
            line = line.replace(ARROW, self.delimiter or " ", 1)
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


# In the order in which they are tried.
DIALECTS = [Dialect(delimiter) for delimiter in ("\t", ";", "|", ",", None)]


def is_value(cell: str) -> bool:
    return len(cell) < 64 and bool(NUMBER.fullmatch(cell) or _NEGATIVE.fullmatch(cell) or CLOCK.fullmatch(cell))
