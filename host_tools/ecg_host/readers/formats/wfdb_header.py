"""Reads a WFDB header as leniently as WFDB's own tools do. The wfdb package refuses some that they take."""

import re
from dataclasses import dataclass
from pathlib import Path

from ecg_edge import InputError
from ecg_host.timing.dates import Origin, Scale, read_moment

_MAX_BYTES = 1 << 22
_DEFAULT_RATE_HZ, _DEFAULT_GAIN = 250.0, 200.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Format, samples a frame, skew and offset; and gain, baseline and unit.
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\((-?\d+)\))?(?:/(\S*))?")


@dataclass(frozen=True)
class Signal:
    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    name: str
    first: int  # the value that format 8 starts from


@dataclass(frozen=True)
class Header:
    """`length` is 0 if it is not stated. A record has either `signals`, or `segments` with their lengths."""

    rate: float
    length: int
    signals: list[Signal]
    segments: list[tuple[str, int]]
    origin: Origin | None


def _signal(line: str) -> Signal:
    file, layout, gain, _, zero, first, _, _, name = [*line.split(None, 8), *[""] * 8][:9]
    stored, scale = _FORMAT.fullmatch(layout), _GAIN.match(gain or "0")
    if not stored or not scale:
        raise ValueError("a signal's format or gain is unreadable")
    per_frame, skew, offset = (int(part or 0) for part in stored.groups()[1:])
    baseline = int(scale[2] or zero or 0)
    gain_value = float(scale[1]) or _DEFAULT_GAIN
    return Signal(
        file,
        stored[1],
        per_frame or 1,
        skew,
        offset,
        gain_value,
        baseline,
        scale[3] or "mV",
        name.strip(),
        int(first or zero or 0),
    )


def _origin(fields: list[str], comments: list[str]) -> Origin | None:
    """`fields` are the time and the date, which some programs swap or fill with anything. They have no zone."""
    stated = (read_moment(fields[k] + " " + fields[1 - k], "dmy") for k in (1, 0) if len(fields) == 2)
    origin = next(filter(None, stated), None)
    for comment in comments:  # the recorder's, which adds the zone
        zoned = read_moment(comment.removeprefix("# Start:")) if comment.startswith("# Start:") else None
        if zoned and zoned.moment and origin and origin.moment == zoned.moment.replace(tzinfo=None):
            return zoned
    return origin if origin and origin.scale is Scale.DATED else None


def read_header(base: Path) -> Header:
    with open(f"{base}.hea", encoding="utf-8-sig", errors="replace") as file:
        text = [line for line in map(str.strip, file.read(_MAX_BYTES).splitlines()) if line]
    lines = [line for line in text if line[0] != "#"]
    try:
        name, signals, rate, length = [*lines[0].split(), "", ""][:4]
        in_segments = "/" in name
        promised = int(name.partition("/")[2] if in_segments else signals)
        if len(lines) - 1 < promised or promised < 1:
            raise ValueError(
                f"it promises {promised} {'segments' if in_segments else 'signals'} and lists {len(lines) - 1}"
            )
        listed = lines[1 : promised + 1]
        return Header(
            float(rate.partition("/")[0] or _DEFAULT_RATE_HZ),
            max(int(length or 0), 0),
            [] if in_segments else [_signal(line) for line in listed],
            [(line.split()[0], int(line.split()[1])) for line in listed if in_segments],
            _origin(lines[0].split()[4:6], text),
        )
    except (ValueError, IndexError) as error:
        cause = error if "promises" in str(error) or "unreadable" in str(error) else "its header is unreadable"
        raise InputError(f"it is not a sound WFDB record ({cause})") from None
