"""Reads dates and times of day, and says when a recording began."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from enum import Enum

from ecg_edge import InputError

DAY_S, HOUR_S = 86400, 3600
DATE_ORDERS = ("dmy", "mdy")
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# A number is taken for seconds since 1970 if that puts it between 2001 and 2100.
_EARLIEST_UNIX_S, _LATEST_UNIX_S = 1e9, 4.1e9
# Hours ahead of UTC. Any other abbreviation is read as local time.
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7,
}  # fmt: skip
_WEEKDAY, _MONTH = r"(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? ", r"[^\W\d_]{3,9}\.?"
_ENGLISH_MONTH = r"(?:Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]*\.?"
# After a date that starts with its year, a time may have dots or dashes for colons, or nothing, as in a file's name.
_COLON = r"(?::|(?(year_first)(?:[.-]|(?=\d{4}(?!\d))|(?<=\d{4}))|(?!)))"
_DATE = (
    r"(?P<year_first>\d{4}-\d\d-\d\d|\d{8}(?=[T_]| \d\d:\d\d:))|\d{1,4}[./-]\d\d?(?:[./-]\d{1,4})?"
    rf"|\d{{1,4}}[ ./-]{{0,2}}{_MONTH}[ ./-]?\d{{2,4}}"
    rf"|(?P<month_first>{_ENGLISH_MONTH}) +\d\d?(?:,? \d{{4}})?|\d+ days?"
)
CLOCK = re.compile(
    rf"\[?(?:(?:{_WEEKDAY})?(?P<date>{_DATE})(?:[T_]|,? +(?:at )?))?"
    rf"(?:(?P<hours>\d{{3}}(?=:)|\d\d?){_COLON})?(?P<minutes>\d\d?){_COLON}"
    r"(?P<seconds>\d\d?(?:[.,:]\d+)?)(?: ?(?P<half>[AaPp][Mm]))?"
    r"(?: ?(?P<zone>Z|UTC|GMT|MESZ|MEZ|[A-Z]{2,3}T))?(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?"
    r"(?: ?[\[(][A-Za-z][\w/ ]{0,30}[\])]| [A-Z]{3,4})?(?(month_first)(?: (?P<year>\d{4}))?)\]?"
)
_START_KEY = re.compile(r"start|begin|record|acqui|date|time|datum|zeit|fecha", re.IGNORECASE)
_OTHER_MOMENT = re.compile(r"birth|export|(?<![a-z])end|stop|modif|saved|print|upload|updat|calib", re.IGNORECASE)
_SETTING = re.compile(r"\W*([^\d:=,;\t]{1,40})[:=,;\t ]+[\"']?(\w.{8,60}?)[\"',;\s]*")


class Scale(Enum):
    """What a time is counted from."""

    DATED = "a date"
    AMBIGUOUS = "a date that could be day first or month first"
    DAILY = "a time of day"
    ELAPSED = "the time on the device's own clock"


@dataclass(frozen=True)
class Origin:
    """When the first sample was taken. Dated `seconds` count from 1970: in UTC with a `zone`, else in local time."""

    seconds: float
    scale: Scale
    zone: tzinfo | None = None

    @classmethod
    def at(cls, moment: datetime) -> "Origin":
        aware = moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)
        return cls((aware - _EPOCH).total_seconds(), Scale.DATED, moment.tzinfo)

    @classmethod
    def counted(cls, seconds: float) -> "Origin":
        """From a stamp that is a plain number."""
        if _EARLIEST_UNIX_S < seconds < _LATEST_UNIX_S:
            return cls(seconds, Scale.DATED, timezone.utc)
        return cls(seconds, Scale.ELAPSED)

    def later_by(self, seconds: float) -> "Origin":
        return replace(self, seconds=self.seconds + seconds)

    @property
    def moment(self) -> datetime | None:
        if self.scale is not Scale.DATED:
            return None
        try:
            moment = _EPOCH + timedelta(milliseconds=round(1000 * self.seconds))
            return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)
        except OverflowError:
            return None


def iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def _readings(text: str) -> dict[str, int]:
    """The days since 1970 that a date stands for, under each of DATE_ORDERS that it can be read in."""
    from dateutil import parser

    year_first, readings = text[:4].isdecimal(), {}
    if not re.search(r"\d{4}|\w+\W+\w+\W+\w+", text):  # it has no year
        return {}
    for order in DATE_ORDERS:
        # A date with dots has its day first wherever it is used.
        day_first = not year_first and (order == "dmy" or "." in text)
        try:
            readings[order] = (parser.parse(text, dayfirst=day_first, ignoretz=True).date() - _EPOCH.date()).days
        except (ValueError, OverflowError):
            continue
    return readings


def _offset_s(match: re.Match[str]) -> int | None:
    if not match["offset"]:
        return _ZONES[match["zone"]] * HOUR_S if match["zone"] in _ZONES else None
    digits = match["offset"][1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    seconds = (int(hours) * HOUR_S + int(minutes) * 60) % DAY_S
    return -seconds if match["offset"][0] == "-" else seconds


class Calendar:
    """Reads the stamps of one column as seconds, like those of Origin. The first of `examples` sets scale and zone.

    A date such as 03/05/2026 is read in `order`, or as the examples show. Failing both, the days between dates are
    still right, because the reading that makes them fewest is taken. `scale` holds if there are no examples.
    """

    def __init__(self, examples: Iterable[str], order: str | None = None, scale: Scale = Scale.DAILY) -> None:
        self._order, self._days = order, dict[str, int]()
        self._latest: tuple[dict[str, int], int] | None = None
        self.scale, self.zone = scale, None
        matches = [match for match in map(CLOCK.fullmatch, examples) if match]
        if not matches:
            return
        if (offset_s := _offset_s(matches[0])) is not None:
            self.zone = timezone(timedelta(seconds=offset_s))
        text = self._date(matches[0])
        if "day" in text:
            self.scale = Scale.ELAPSED
        elif text and (readings := _readings(text)):
            self._order = order or self._order_shown_by(matches)
            is_clear = self._order or len(set(readings.values())) == 1
            self.scale = Scale.DATED if is_clear else Scale.AMBIGUOUS
            self._day(text)

    @staticmethod
    def _date(match: re.Match[str]) -> str:
        return f"{match['date'] or ''} {match['year'] or ''}".strip()

    @staticmethod
    def _order_shown_by(matches: Sequence[re.Match[str]]) -> str | None:
        for match in matches:
            if parts := re.match(r"(\d\d?)[/-](\d\d?)[/-]", match["date"] or ""):
                first, second = int(parts[1]), int(parts[2])
                if max(first, second) > 12:
                    return "dmy" if first > 12 else "mdy"
        return None

    def _day(self, text: str) -> int:
        if "day" in text:
            return int(re.split(r"\D", text)[0] or 0)
        if text not in self._days:
            readings = _readings(text) if self.scale is not Scale.DAILY else {}
            if self._order in readings:
                day = readings[self._order]
            elif readings and self._latest:
                before, day = self._latest
                day += min((readings[order] - before.get(order, day) for order in readings), key=abs)
            else:
                day = min(readings.values(), default=0)
            self._days[text] = day
            self._latest = (readings, day) if readings else self._latest
        return self._days[text]

    def seconds(self, cell: str) -> float:
        match = CLOCK.fullmatch(cell)
        if not match:
            return math.nan
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].upper() == "PM")
        day = self._day(self._date(match)) if match["date"] else 0
        if not day and self.scale in (Scale.DATED, Scale.AMBIGUOUS) and not match["date"]:
            return math.nan
        whole = DAY_S * day + HOUR_S * hours + 60 * int(match["minutes"]) - (_offset_s(match) or 0)
        return whole + float(re.sub("[,:]", ".", match["seconds"]))

    def origin(self, seconds: float) -> Origin:
        return Origin(seconds, self.scale, self.zone)


def read_moment(text: str, order: str | None = None) -> Origin | None:
    """A date with a time of day, whose seconds may be left out."""
    text = re.sub(r"([T ]\d\d?:\d\d)(?![\d:])", r"\1:00", text.strip(), count=1)
    match = CLOCK.fullmatch(text)
    if not match or int(match["hours"] or 24) > 23 or int(match["minutes"]) > 59:
        return None
    calendar = Calendar([text], order)
    return calendar.origin(calendar.seconds(text)) if calendar.scale in (Scale.DATED, Scale.AMBIGUOUS) else None


def given_start(text: str, order: str | None = None) -> Origin:
    origin = read_moment(text, order)
    if not origin or not origin.moment:
        raise InputError(f"--start {text!r} is not one clear date and time. Write it as 2026-03-05T10:15:00+01:00.")
    return origin


def stated_start(lines: Iterable[str], order: str | None = None, any_key: bool = False) -> Origin | None:
    """The start that a header states: under a key that says so or, with `any_key`, one in any language."""
    settings = [match.groups() for line in lines if (match := _SETTING.fullmatch(line[:200]))]
    settings.sort(key=lambda setting: "start" not in setting[0].lower())
    for key, value in settings:
        if _OTHER_MOMENT.search(key) or not (any_key or _START_KEY.search(key)):
            continue
        if re.fullmatch(r"\d{10}(\.\d+)?|\d{13}", value):
            origin: Origin | None = Origin.counted(float(value) / (1000 if len(value.partition(".")[0]) > 10 else 1))
        else:
            origin = read_moment(value, order)
        if origin and origin.scale is not Scale.ELAPSED:
            return origin
    return None
