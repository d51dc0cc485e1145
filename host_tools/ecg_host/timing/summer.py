"""Finds the changes to and from summer time in stamps that have no zone. Times are local, in seconds since 1970."""

from collections.abc import Callable
from datetime import date, timedelta

from ecg_host.timing.dates import DAY_S, HOUR_S, Origin
from ecg_host.timing.gaps import MAX_GAP_S

# With no samples lost, the stamps on each side of a change are within this time of it.
_CHANGE_S = 2
# Somewhere, clocks are changed by this hour of a Sunday in one of these months.
_SUNDAY, _LATEST_HOUR, _MONTHS = 7, 4, (3, 4, 9, 10, 11)
# The changes that most people live by: the month, the first day that the Sunday can be, the hours that may be the
# one that is skipped or repeated, and which way the clock moves.
_USUAL_CHANGES = (
    (3, 8, (2,), 1),  # North America
    (11, 1, (1,), -1),
    (3, 25, (1, 2, 3), 1),  # Europe
    (10, 25, (1, 2, 3), -1),
    (10, 1, (2,), 1),  # Australia
    (9, 24, (2,), 1),  # New Zealand
    (4, 1, (2,), -1),  # both of those
)


def _date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(day)


def _is_seamless_change(before: float, after: float) -> bool:
    """Whether the clock moves by just an hour, on the hour, early on a Sunday in spring or autumn."""
    day, hour = divmod(round(before / HOUR_S), 24)
    is_on_the_hour = abs(before - HOUR_S * round(before / HOUR_S)) < _CHANGE_S
    is_early_sunday = hour <= _LATEST_HOUR and _date(day).isoweekday() == _SUNDAY and _date(day).month in _MONTHS
    return is_on_the_hour and is_early_sunday and abs(abs(after - before) - HOUR_S) < _CHANGE_S


def _usual_change(before: float, after: float) -> int:
    """Which way a usual change between two stamps would have moved the clock, or 0 if there is none."""
    for day in range(int(before // DAY_S), int(after // DAY_S) + 1):
        when = _date(day)
        for month, first, hours, way in _USUAL_CHANGES:
            if (when.isoweekday(), when.month) != (_SUNDAY, month) or not first <= when.day < first + 7:
                continue
            for start in (day * DAY_S + hour * HOUR_S for hour in hours):
                skips_it = before <= start and after >= start + HOUR_S
                may_repeat_it = before < start + HOUR_S and after >= start
                if skips_it if way > 0 else may_repeat_it:
                    return way
    return 0


def clock_change_s(before: float, after: float, warn: Callable[[str], None]) -> float:
    """How much of a jump between two stamps is the clock being changed."""
    jump_s = after - before
    if not Origin.counted(before).moment or not -HOUR_S - _CHANGE_S < jump_s < MAX_GAP_S:
        return 0
    if _is_seamless_change(before, after):
        return HOUR_S * round(jump_s / HOUR_S)
    if not (way := _usual_change(before, after)):
        return 0
    # A change is the likeliest cause of a step back, or of a short loss with an hour added. Else either may be so.
    is_likely = jump_s < 2 * HOUR_S if way > 0 else jump_s < 0
    doubt = "the stamps have no zone, and a gap in them spans a time when many places change to or from summer time"
    if is_likely:
        warn(f"{doubt}. It was taken to last {jump_s - way * HOUR_S:,.1f} s, which is an hour out if yours did not")
        return way * HOUR_S
    warn(f"{doubt}. It was taken to last {jump_s:,.1f} s, which is an hour out if yours did")
    return 0
