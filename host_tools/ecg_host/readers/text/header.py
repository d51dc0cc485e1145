"""What the lines above the numbers say: the device, the rate, the unit and the columns' names."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecg_host.readers.recording import millivolts_of
from ecg_host.readers.text.cells import Dialect, is_value
from ecg_host.readers.text.stated_rate import stated_rate
from ecg_host.timing.dates import Origin, read_moment, stated_start

_FIGURE = r"(\d{2,4}(?:[.,]\d+)?)"
# Apple's export has a key and a value on each line. The keys are localised, so match the unit and the layout.
_APPLE_UNIT = re.compile(r"^[^,;\t]+[,;\t]\W*([µμu\ufffd?]V|мкВ|微伏)\W*$")
_APPLE_RATE = re.compile(rf"^[^,;\t]+[,;\t][\s\"]*{_FIGURE} ?[^\d\s\",;./-]{{2,}}[\s\",;]*$")
_UNIT = re.compile(r"\bunits?\W+([uµμm]V)\b", re.IGNORECASE)
_BIOPAC_COUNT = re.compile(r"(\d{1,3}) channels?\s*", re.IGNORECASE)
_CHANNEL_LIST = re.compile(
    r"[#%/ ]*(?:channel[ _]?(?:title|name|label)s?|channels|signals|columns|labels|leads)\s*[:=,;\t]+\s*(.+)",
    re.IGNORECASE,
)
_UNIT_LIST = re.compile(r"[#%/ ]*(?:unitname|units)\s*[:=,;\t]+\s*(.+)", re.IGNORECASE)
_ONE_CHANNEL = re.compile(
    r"[#%/ ]*(?:channel|ch|signal) ?(\d{1,3})(?: name| label)? ?[:=]\s*([^\W\d].*)", re.IGNORECASE
)
_MAX_LINE, _MAX_JSON_LINE = 300, 5000
_APPLE_LINES = 30
_PERSONAL = re.compile(r"name|patient|subject|birth|nom\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`names` are of all columns. `channels` are of the signals alone, which come after any times."""

    format: str = "text"
    rate: float | None = None
    millivolts: float | None = None
    names: Sequence[str] = ()
    one_column: bool = False
    channels: Sequence[str] = ()
    origin: Origin | None = None


def _figure(match: re.Match[str]) -> float:
    return float(match[1].replace(",", "."))


def _opensignals(lines: Sequence[str]) -> Header | None:
    for line in lines:
        try:
            devices = list(json.loads(line.strip("#\t ")).values())
            names = [name for device in devices for name in device["column"]]
            for label, sensor in zip(devices[0]["label"], devices[0]["sensor"], strict=False):
                if label in names and sensor != "RAW":
                    names[names.index(label)] = f"{label} ({sensor})"
            origin = read_moment(f"{devices[0].get('date')} {devices[0].get('time')}")
            rate = float(devices[0]["sampling rate"])
            return Header("OpenSignals text", rate, names=list(map(str, names)), origin=origin)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue
    return None


def apple_header(lines: Sequence[str], date_order: str | None) -> Header | None:
    """Detect Apple's header from the file's first lines, because some of its lines look like rows of numbers."""
    lines = [line[:_MAX_LINE] for line in lines[:_APPLE_LINES]]
    rates = [_figure(m) for line in lines if (m := _APPLE_RATE.match(line))]
    if len(lines) > 4 and rates and any(map(_APPLE_UNIT.match, lines)):
        origin = stated_start(lines, date_order, any_key=True)  # a date of birth has no time of day
        return Header("Apple Watch CSV", rates[-1], 1e-3, ["Lead I"], one_column=True, origin=origin)
    return None


def _listed(pattern: re.Pattern[str], lines: Sequence[str]) -> list[str]:
    for match in filter(None, map(pattern.fullmatch, lines)):
        items = [item.strip(" \"'") for item in re.split("\t" if "\t" in match[1] else "[,;|]", match[1].strip())]
        if not all(map(is_value, items)):  # else a count of channels
            return items
    return []


def _biopac_channels(lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """Below "2 channels", a line with each one's name and a line with its unit."""
    for index, line in enumerate(lines):
        if count := _BIOPAC_COUNT.fullmatch(line):
            listed = [item.strip() for item in lines[index + 1 :][: 2 * int(count[1])]]
            if len(listed) == 2 * int(count[1]):
                return listed[::2], listed[1::2]
    return [], []


def channel_names(lines: Sequence[str]) -> list[str]:
    """The signals that a header lists, each with its unit if that is a voltage."""
    names, units = _biopac_channels(lines)
    if not names:
        numbered = {int(m[1]): m[2].strip() for m in map(_ONE_CHANNEL.fullmatch, lines) if m}
        names = _listed(_CHANNEL_LIST, lines) or [numbered[number] for number in sorted(numbered)]
        units = _listed(_UNIT_LIST, lines)
    if len(units) != len(names):
        return names
    return [f"{name} [{unit}]" if millivolts_of(unit) else name for name, unit in zip(names, units, strict=True)]


def read_header(lines: Sequence[str], date_order: str | None) -> Header:
    if found := _opensignals([line[:_MAX_JSON_LINE] for line in lines if line.startswith(("# {", "#{"))]):
        return found
    lines = [line[:_MAX_LINE] for line in lines]
    rate, origin = stated_rate(lines), stated_start(lines, date_order)
    if any("OpenBCI" in line for line in lines):
        return Header("OpenBCI text", rate, 1e-3, origin=origin)
    units = [millivolts_of(m[1]) for line in lines if (m := _UNIT.search(line))]
    millivolts = units[0] if len(units) == 1 else None
    return Header(rate=rate, millivolts=millivolts, channels=channel_names(lines), origin=origin)


def column_names(lines: Sequence[str], dialect: Dialect, width: int) -> list[str]:
    """The nearest line above the numbers that has a cell for each column, with any units below it."""
    rows = []
    for line in reversed(lines[-8:]):
        if line.startswith(("#", "%", "//")):
            line = re.sub(r"^[#%/ ]+([\w ]+: )?", "", line)
        if dialect.delimiter is None:
            line = re.sub(r" +(?=[\[(])", "", line)
        cells = [cell.strip("#% ") or cell for cell in dialect.split(line[:20_000])]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) != width or sum(map(bool, cells)) < max(1, width - 1) or _PERSONAL.search(cells[0]):
            continue
        if not (cells[0] and width > 1 and all(map(is_value, cells[1:]))):  # else a key and its value
            rows.append(cells)
    if not rows:
        return [""] * width
    if len(rows) > 1 and any(millivolts_of(cell.strip("[]()")) for cell in rows[0]):
        return [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(rows[1], rows[0], strict=True)]
    return rows[0]
