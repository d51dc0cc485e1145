"""Chooses the column that tells the time, and its unit, and from those the sample rate."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Doubles
from ecg_host.ledger import Account
from ecg_host.timing.dates import DAY_S, Calendar, Origin, Scale
from ecg_host.timing.digits import dated_unit, spelled_scale, spelled_seconds
from ecg_host.timing.gaps import Pattern
from ecg_host.timing.patterns import advances, find_pattern
from ecg_host.timing.stamps import Cleaner, marks_ends, same_as_before, shared_backwards
from ecg_host.timing.unwrapping import unwrapper

FROM_STAMPS, FROM_HEADER, FROM_USER = "the time column", "the header", "--rate"
# Each unit in seconds, and how a column's name may spell it.
UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": float(DAY_S)}
_SPELLINGS = {
    "ns": r"ns|nano", "us": r"us|µs|μs|usec|micro|mikro", "ms": r"ms|msec|milli|mili",
    "s": r"s|sec|secs|seconds?|sek|sekunden|seg|segundos|secondes",
    "min": r"min|minutes?", "h": r"h|hours?", "d": r"days?",
}  # fmt: skip
_TIME = re.compile(
    r"time|zeit|temps|tempo|tiempo|tijd|czas|время|时间|時間|stamp|millis|micros|elapsed|epoch"
    r"|^t\b|^t_|^ts$| ts?$|^[mu]s$",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"index|seq|count|#|number|packet|frame|^(n|nr|no|i|id|idx|samples?)$", re.IGNORECASE)
# Two rates agree within this fraction. A stated one is preferred to a measured one within _SAME.
_AGREEMENT, _SAME = 0.01, 0.001
# Beyond this fraction, two rates cannot be the same clock's.
_CONFLICT = 0.05
_EPOCH_S, _EPOCH_MS = 1e9, 1e11
# A spreadsheet counts days from 1900: these are 1970, 2000 and 2100.
_SHEET_EPOCH, _SHEET_DATES = 25569, (36526, 73051)


def is_time(name: str) -> bool:
    return bool(_TIME.search(name))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.search(name))


def unit_in_name(name: str) -> float | None:
    """Seconds for each unit of a column called, say, "time_ms" or "timestamp [ns]"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    for unit, spelling in _SPELLINGS.items():
        if re.search(rf"(^|[\W_])({spelling})($|[\W_]|s$|s[ei][ck])", words) and (UNITS[unit] <= 1 or is_time(name)):
            return UNITS[unit]
    return None


@dataclass(frozen=True)
class TimeColumn:
    """`unit` is in seconds, or None for a column that only counts. `guessed` says that it may be the wrong unit.

    `spells` is set if the first stamps are numbers whose digits spell a date or a time of day.
    """

    index: int
    pattern: Pattern
    unit: float | None
    guessed: bool = False
    calendar: Calendar | None = None
    modulus: float = 0
    doubled: bool = False
    marks_ends: bool = False
    spells: Scale | None = None

    @property
    def rate(self) -> float:
        """0 for a column that only counts."""
        return float(f"{1 / (self.pattern.step * self.unit):.6g}") if self.unit else 0

    @property
    def is_supported(self) -> bool:
        return (1 - _AGREEMENT) * MIN_RATE_HZ <= self.rate <= (1 + _AGREEMENT) * MAX_RATE_HZ

    def cleaner(self, account: Account, warn: Callable[[str], None]) -> Cleaner:
        return Cleaner(unwrapper(self.calendar, self.modulus, self.unit, warn), self.pattern, self.doubled, account)

    def origin(self, stamp: float) -> Origin | None:
        if not self.unit or not math.isfinite(stamp):
            return None
        if self.spells:
            seconds = float(spelled_seconds(np.array([stamp]), self.unit)[0])
            return Origin(seconds, self.spells) if math.isfinite(seconds) else None
        if self.unit == DAY_S and _SHEET_DATES[0] < stamp < _SHEET_DATES[1]:
            return replace(Origin.counted((stamp - _SHEET_EPOCH) * DAY_S), zone=None)
        return self.calendar.origin(stamp) if self.calendar else Origin.counted(stamp * self.unit)


def _unit_by_step(stamps: Doubles, step: float) -> float:
    """The supported rates span less than a factor of 1,000, so at most one unit fits. Else a slower one is given."""
    if _SHEET_DATES[0] < stamps[0] < _SHEET_DATES[1] and step * DAY_S < 1:
        return DAY_S
    units = [UNITS[name] for name in ("ns", "us", "ms", "s")]
    fastest_s = (1 - _AGREEMENT) / MAX_RATE_HZ
    fitting: float = next((unit for unit in units if step * unit >= fastest_s), 1.0)
    if fitting == UNITS["ms"] and step < 2 and stamps[0] <= _EPOCH_MS and (stamps != stamps.round()).any():
        # Steps such as 0.8 are more often the seconds between beats than the milliseconds between samples.
        is_steady = np.mean(abs(np.diff(stamps) / step - 1) < _AGREEMENT) > 0.99
        if not is_steady or math.isclose(step, round(step, 2), rel_tol=1e-4):
            return 1.0
    return fitting


def _in_unit(column: TimeColumn, unit: float, stamps: Doubles, guessed: bool = False) -> TimeColumn:
    spells = None if column.calendar else spelled_scale(stamps, unit)
    return replace(column, unit=unit, guessed=guessed and not spells, spells=spells)


def _is_doubled(stamps: Doubles, signals: Doubles) -> bool:
    """Whether rows share a stamp only because they are copies."""
    shared = np.diff(stamps) == 0
    if not signals.size or shared.mean() < 0.3:
        return False
    equal = (np.diff(np.nan_to_num(signals), axis=0) == 0).all(1)
    return bool(equal[shared].mean() > 0.99 and equal[~shared].mean() < 0.9)


def _study(index: int, name: str, stamps: Doubles, signals: Doubles, calendar: Calendar | None) -> TimeColumn | None:
    """What a column says of time, or None if it rises for some other reason."""
    if doubled := _is_doubled(stamps, signals):
        single = ~same_as_before(np.c_[stamps, signals[:, 0]])
        stamps, signals = stamps[single], signals[single]
    if at_ends := marks_ends(stamps):
        stamps = np.concatenate(list(shared_backwards([stamps[:, None]])))[:, 0]
    known = stamps[np.isfinite(stamps)]
    steps, unit = np.diff(known), 1.0 if calendar else dated_unit(known) or unit_in_name(name)
    ones, moves = int(np.count_nonzero(steps == 1)), int(np.count_nonzero(steps))
    # Steps of one may be samples or packets. They may also be the ticks of a clock that is coarser than the rows.
    coarse_clock = is_time(name) and ones < 0.995 * (len(stamps) - 1)
    counts = not unit and ones > 0.8 * moves and not coarse_clock and known[0] < _EPOCH_S
    counts |= not unit and is_counter(name) and not is_time(name)
    wraps = counts and (steps < 0).any() and math.log2(max(known.max(), 0) + 1).is_integer()
    modulus = known.max() + 1 if wraps else 0
    unwrapped = unwrapper(calendar, modulus, unit, warn=lambda doubt: None)(stamps)  # told when the rows are read
    pattern = find_pattern(unwrapped, signals[:, :0] if counts else signals)
    if not pattern:
        return None
    column = TimeColumn(index, pattern, unit, False, calendar, modulus, doubled, at_ends)
    if counts:
        is_regular = pattern.packet and np.mean(steps[steps != 0] == np.median(steps[steps != 0])) > 0.8
        return column if is_regular else None
    if unit:
        return _in_unit(column, unit, known)
    # Whole numbers could be the ticks of any clock, unless they count from 1970.
    guessed = bool((known == known.round()).all() and known[0] < _EPOCH_S)
    column = _in_unit(column, _unit_by_step(known, pattern.step), known, guessed)
    return column if column.is_supported or is_time(name) or (not name and pattern.packet == 1) else None


def _unevenness(column: TimeColumn, stamps: Doubles) -> float:
    steps = np.nan_to_num(np.diff(stamps) / column.pattern.step)
    return round(float(np.mean(np.minimum(abs(steps - 1), 1))), 2)


@dataclass(frozen=True)
class Hints:
    """What is known besides the stamps: the user's `rate`, time `column` and `unit`, and the rate that is `stated`."""

    rate: float | None = None
    stated: float | None = None
    column: int | None = None
    unit: str | None = None


def find_time_columns(
    names: Sequence[str], head: Doubles, signals: Sequence[int], calendars: Mapping[int, Calendar], hints: Hints
) -> list[TimeColumn]:
    """The columns other than `signals` that count time or samples, best first: a sensor's clock before a phone's."""
    candidates = range(len(names)) if hints.column is None else [hints.column]
    rising = [c for c in candidates if c not in signals and advances(head[:, c])]
    studied = (_study(c, names[c], head[:, c], head[:, list(signals)], calendars.get(c)) for c in rising)
    found = sorted(filter(None, studied), key=lambda c: (not c.is_supported, _unevenness(c, head[:, c.index])))
    if not found and (hints.column is not None or hints.unit):
        raise InputError("it has no such column of times that rise. Check --time-column and --time-unit.")
    if hints.unit:
        chosen = next((column for column in found if is_time(names[column.index])), found[0])
        return [_in_unit(chosen, 1.0 if chosen.calendar else UNITS[hints.unit], head[:, chosen.index])]
    named = [column for column in found if column.is_supported and (column.calendar or is_time(names[column.index]))]
    rivals = named or [column for column in found if column.is_supported]
    if known := hints.rate or hints.stated:
        rivals = [column for column in rivals if abs(column.rate / known - 1) <= _CONFLICT] or rivals
    for rival in rivals[1:]:
        if abs(rival.rate / rivals[0].rate - 1) > _CONFLICT and not hints.rate:
            raise InputError(
                f"column {rivals[0].index} gives a rate of {rivals[0].rate:g} Hz, and column {rival.index} gives "
                f"{rival.rate:g} Hz. Name the one that tells the time with --time-column."
            )
    return rivals + [column for column in found if column not in rivals]


def choose_rate(
    stated: float | None, source: str, given: float | None, warn: Callable[[str], None]
) -> tuple[float, str]:
    """The rate that the user gave, else the one that the file states; and its source. One is never guessed."""
    if given is None:
        if stated is None:
            raise InputError("the file does not give one sample rate. Give it with --rate HZ.")
        return stated, source
    if stated and abs(stated / given - 1) > _AGREEMENT:
        warn(f"--rate {given:g} overrides the {stated:.6g} Hz from {source}")
    return given, FROM_USER


def _unsupported(rate: float) -> str:
    cause = f"its time column gives {rate:g} Hz, outside the supported {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
    if rate < MIN_RATE_HZ / 5:
        cause += f". With rows {1 / rate:.3g} s apart, it may be a table of results and not a signal"
    return f"{cause}. If that column is misread, give --time-unit, --time-column or --rate HZ."


def settle_rate(
    column: TimeColumn | None, hints: Hints, warn: Callable[[str], None]
) -> tuple[float, str, TimeColumn | None]:
    """The rate and its source, checked against the stamps; and the column, if it can show gaps at that rate."""
    stated, known = hints.stated, hints.rate or hints.stated
    if column and column.guessed and known and not column.is_supported:
        column = replace(column, unit=None)  # the ticks of some other clock
    if not column or not column.unit:
        if column and not known:
            raise InputError(
                f"column {column.index} counts in no known unit, so the file does not give its sample rate. "
                "Give it with --rate HZ or, if that column is a time, give its --time-unit."
            )
        return *choose_rate(stated, FROM_HEADER, hints.rate, warn), column
    measured, source = column.rate, FROM_STAMPS
    if not column.is_supported and not hints.rate:
        raise InputError(_unsupported(measured))
    error = abs(stated / measured - 1) if stated else 0
    if stated and error <= _SAME:
        measured, source = stated, FROM_HEADER
    elif error > _AGREEMENT and not hints.rate:
        conflict = f"the header says {stated:g} Hz, but the time column gives {measured:g} Hz"
        if column.guessed and error > 2 * _CONFLICT:
            raise InputError(f"{conflict}, in a unit that it does not name. Give --rate HZ, or its --time-unit.")
        warn(conflict)
    if column.is_supported:
        measured = min(max(measured, MIN_RATE_HZ), MAX_RATE_HZ)
    rate, source = choose_rate(measured, source, hints.rate, warn)
    if abs(rate / measured - 1) > 2 * _CONFLICT:
        return rate, source, None
    if hints.rate and column.pattern.is_vague:  # the user's rate is the better one to find losses by
        column = replace(column, pattern=replace(column.pattern, step=column.pattern.step * measured / rate))
    return rate, source, column
