"""Makes stamps run on evenly where a register wraps, a day ends, or the clock is changed for summer time."""

from collections.abc import Callable

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.timing import digits
from ecg_host.timing.dates import DAY_S, HOUR_S, Calendar, Scale
from ecg_host.timing.summer import clock_change_s

# Where a register of 8, 16, 24 or 32 bits wraps. A fall counts as a wrap if it is within _NEAR of that.
_REGISTERS, _NEAR = (1 << 8, 1 << 16, 1 << 24, 1 << 32), 0.01
# A smaller jump in dates or times of day is always taken as it stands.
_LEAST_JUMP_S = 60


class Unwrapper:
    """`modulus` is where a counter has been seen to wrap. `calendar` is given for a column of dates or times of day."""

    def __init__(self, calendar: Calendar | None, modulus: float, warn: Callable[[str], None]) -> None:
        self._calendar, self._modulus, self._warn = calendar, modulus, warn
        self._last: float | None = None
        self._added = 0.0

    def _wrap(self, before: float, after: float) -> float:
        """What to add to undo a large jump, or 0 if it is real."""
        fall = before - after
        if self._modulus:
            return self._modulus * round(fall / self._modulus)
        if not self._calendar:
            return next((size for size in _REGISTERS if 0 < size - fall <= _NEAR * size), 0)
        if self._calendar.scale is not Scale.DAILY:
            return 0 if self._calendar.zone else -clock_change_s(before, after, self._warn)
        if before < HOUR_S and fall > HOUR_S / 2:  # minutes and seconds alone
            return HOUR_S
        if 0 < DAY_S / 2 - fall < _NEAR * HOUR_S:  # a clock of twelve hours
            return DAY_S / 2
        return DAY_S if fall > DAY_S / 2 else 0

    def take(self, stamps: Doubles) -> Doubles:
        rows = np.flatnonzero(np.isfinite(stamps))
        if not len(rows):
            return stamps
        known = np.append(stamps[rows[0]] if self._last is None else self._last, stamps[rows])
        steps = np.diff(known)
        large = steps < -_REGISTERS[0] / 2
        if self._calendar or self._modulus:
            large = abs(steps) > (self._modulus / 2 or _LEAST_JUMP_S)
        unwrapped = stamps + self._added
        if large.any():
            added = np.zeros(len(stamps))
            added[rows[large]] = [self._wrap(known[k], known[k + 1]) for k in np.flatnonzero(large)]
            unwrapped += np.cumsum(added)
            self._added += added.sum()
        self._last = known[-1]
        return unwrapped


class NumberUnwrapper:
    """For times that are bare numbers, in `unit`. They are plain counts, unless their digits prove to spell a time."""

    def __init__(self, unit: float, warn: Callable[[str], None]) -> None:
        self._unit, self._warn = unit, warn
        self._plain = Unwrapper(None, 0, warn)
        self._spelled: Unwrapper | None = None
        self._is_undecided = True
        self._last = np.zeros(0)
        # Keeps the spelled times in line with any stamps that were given out as plain counts.
        self._offset = 0.0

    def _decide(self, stamps: Doubles) -> None:
        known, unit = np.append(self._last, stamps[np.isfinite(stamps)]), self._unit
        if not digits.may_spell_times(known, unit):
            self._is_undecided = False
        elif scale := digits.spelled_scale(known, unit):
            self._is_undecided = False
            self._spelled = Unwrapper(Calendar([], scale=scale), 0, self._warn)
            self._offset = float(np.nansum(self._last - digits.spelled_seconds(self._last, unit) / unit))
        elif digits.is_ambiguous(known, unit):
            self._warn(
                "the stamps were read as a plain count. If their digits spell hours, minutes and seconds, a gap at "
                "the end of a minute is 40 s or more too long: write them with colons"
            )
        self._last = known[-1:]

    def take(self, stamps: Doubles) -> Doubles:
        if self._is_undecided:
            self._decide(stamps)
        if not self._spelled:
            return self._plain.take(stamps)
        return self._spelled.take(digits.spelled_seconds(stamps, self._unit)) / self._unit + self._offset


def unwrapper(
    calendar: Calendar | None, modulus: float, unit: float | None, warn: Callable[[str], None]
) -> Callable[[Doubles], Doubles]:
    """Takes the stamps of one column, a block at a time."""
    if unit and not calendar and not modulus:
        return NumberUnwrapper(unit, warn).take
    return Unwrapper(calendar, modulus, warn).take
