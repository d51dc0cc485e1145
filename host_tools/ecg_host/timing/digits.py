"""Reads numbers whose digits spell a time of day, such as 101500.004, or a date too, such as 20260305101500004.

`unit` is what the number counts within a minute, in seconds: 1 for the first of those, and 0.001 for the second.
"""

import contextlib
from datetime import datetime

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.timing.dates import DAY_S, HOUR_S, Origin, Scale

# A double rounds the longest stamps by a few milliseconds, which can put them just outside their minute.
_ROUNDING_S = 0.01
# This share of the stamps may be damaged.
_DAMAGED = 0.01
# A plain count does not happen to jump from just under 60 to just over 100. This allows for a stamp a second.
_CARRY_S = 1.5
# A count that starts below 01:00:00 is far more likely to be the time since a device was switched on.
_ONE_O_CLOCK = 10_000
# This many stamps are enough to tell a date by.
_GLANCE = 5000
_DATE_FORMATS = {6: "%y%m%d", 8: "%Y%m%d"}


def _midnight_s(digits: float) -> float:
    """The start of the day that the digits before the hour spell. It is 0 if there are none, and NaN if no date."""
    text = f"{digits:.0f}"
    with contextlib.suppress(KeyError, ValueError):
        return Origin.at(datetime.strptime(text, _DATE_FORMATS[len(text)])).seconds
    return np.nan if digits else 0


def spelled_seconds(stamps: Doubles, unit: float) -> Doubles:
    """Seconds since midnight or, with a date, since 1970. A stamp that spells no time gives NaN."""
    minute = round(100 / unit)
    with np.errstate(all="ignore"):  # stamps may be any numbers at all
        seconds = np.mod(stamps, minute) * unit
        seconds -= 100 * (seconds > 100 - _ROUNDING_S)
        leading = np.round((stamps - seconds / unit) / minute)
        dates, hours, minutes = leading // 10_000, leading // 100 % 100, leading % 100
    is_time = (seconds < 60 + _ROUNDING_S) & (minutes < 60) & (hours < 24)
    days, which = np.unique(np.where(is_time, dates, -1), return_inverse=True)
    midnights = np.array([_midnight_s(day) for day in days.tolist()])
    spelled: Doubles = midnights[which] + HOUR_S * hours + 60 * minutes + seconds
    return spelled


def may_spell_times(stamps: Doubles, unit: float) -> bool:
    """A plain count soon shows itself, by seconds or minutes of 60 and over."""
    known = stamps[np.isfinite(stamps)]
    return unit <= 1 and int(np.isnan(spelled_seconds(known, unit)).sum()) <= _DAMAGED * len(known)


def _minute_ends(stamps: Doubles, unit: float) -> Doubles:
    """The steps, in seconds as spelled, from one minute to the next."""
    seconds = spelled_seconds(stamps[np.isfinite(stamps)], unit)
    steps: Doubles = np.diff(seconds)[abs(np.diff(seconds // 60)) > 0] % DAY_S
    return steps


def spelled_scale(stamps: Doubles, unit: float) -> Scale | None:
    """What the stamps are shown to spell: by holding a date, or by running from 59 seconds straight on to 00."""
    if not may_spell_times(stamps, unit) or not np.isfinite(stamps).any():
        return None
    if np.nanmedian(stamps) * unit > 100 * _ONE_O_CLOCK:
        return Scale.DATED
    return Scale.DAILY if (_minute_ends(stamps, unit) < _CARRY_S).any() else None


def dated_unit(stamps: Doubles) -> float | None:
    """The unit in which the stamps spell dates, if there is one."""
    first = stamps[:_GLANCE]
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if spelled_scale(first, unit) is Scale.DATED), None)


def is_ambiguous(stamps: Doubles, unit: float) -> bool:
    """For stamps that may spell times and are not shown to: whether the two readings differ."""
    return bool(len(_minute_ends(stamps, unit)) and np.nanmin(stamps) * unit >= _ONE_O_CLOCK)
