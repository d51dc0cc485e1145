"""What the lines above the numbers say: the device, the rate, the unit and the columns' names."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecg_host.readers.cells import Dialect, is_value
from ecg_host.readers.recording import millivolts_of

_FIGURE = r"(\d{2,4}(?:[.,]\d+)?)"
_RATE_WORDS = r"sampl|\brate|\bfs\b|\bsr\b|abtast|messrate|chantillon|muestreo|campiona|amostra|дискрет|采样|サンプ"
_HERTZ = re.compile(_FIGURE + r" ?(?:hz|hertz|herc|sps|samples? ?(?:/|per )s|гц|герц|赫兹|ヘルツ)", re.IGNORECASE)
_STATED = re.compile(rf"(?:{_RATE_WORDS})[^\d,;]{{0,24}}[,;]?[\s\"]*{_FIGURE}[\s\",;]*$", re.IGNORECASE)
_NOT_THE_RATE = re.compile(r"filter|notch|mains|pass|line freq|cut-?off|heart|pulse|baud", re.IGNORECASE)
# Apple's export is a key and a value on each line, translated. The unit and the layout are not.
_APPLE_UNIT = re.compile(r"^[^,;\t]+[,;\t]\W*([µμu\ufffd?]V|мкВ|微伏)\W*$")
_APPLE_RATE = re.compile(rf"^[^,;\t]+[,;\t][\s\"]*{_FIGURE} ?[^\d\s\",;./-]{{2,}}[\s\",;]*$")
_UNIT = re.compile(r"\bunits?\W+([uµμm]V)\b", re.IGNORECASE)
_PERSONAL = re.compile(r"name|patient|subject|birth|nom\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    format: str = "text"
    rate: float | None = None
    millivolts: float | None = None
    names: Sequence[str] = ()
    one_column: bool = False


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
            return Header("OpenSignals text", float(devices[0]["sampling rate"]), names=list(map(str, names)))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue
    return None


def read_header(lines: Sequence[str]) -> Header:
    lines = [line[:5000] for line in lines]
    if found := _opensignals([line for line in lines if line.startswith(("# {", "#{"))]):
        return found
    lines = [line[:300] for line in lines]
    rates = [_figure(m) for line in lines if (m := _APPLE_RATE.match(line))]
    if len(lines) > 4 and rates and any(map(_APPLE_UNIT.match, lines)):
        return Header("Apple Watch CSV", rates[-1], 1e-3, ["Lead I"], one_column=True)
    stated = {
        _figure(match)
        for line in lines
        for part in ([line] if not _NOT_THE_RATE.search(line) else re.split("[,;|]", line))
        if not _NOT_THE_RATE.search(part) and (match := _HERTZ.search(part) or _STATED.search(part))
    }
    rate = stated.pop() if len(stated) == 1 else None
    if any("OpenBCI" in line for line in lines):
        return Header("OpenBCI text", rate, 1e-3)
    units = [millivolts_of(m[1]) for line in lines if (m := _UNIT.search(line))]
    return Header(rate=rate, millivolts=units[0] if len(units) == 1 else None)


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
