"""Chooses the ECG among a file's columns: by name, and then by content."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import Doubles, describe_beats

_ECG = re.compile(
    r"ecg|ekg|экг|心电|心電|심전도|cardio|^m?l?(i{1,3}|[123])$|^(av[rlf]|m?v[1-6]|mcl\d)$|^lead\b|^lead_?(i|\d)"
    r"|ableitung|d[ée]riva",
    re.IGNORECASE,
)
_OTHER = re.compile(
    r"(^|[^a-z])(hr|rr|rri|nn|ibi|bpm|hrv|acc\w*|gyro\w*|mag\w*|resp\w*|ppg|pleth|spo2|abp|art|bp|cvp|pap|eeg|eog|emg"
    r"|eda|gsr|temp|temperature|battery|marker|label|class|annotations?|confidence|status|quality|peaks?|events?"
    r"|heart[ _]?rate|pulse|digital|pressure|force|airflow|flow|breath\w*|steps|rssi)($|[^a-z])",
    re.IGNORECASE,
)
_TIME = re.compile(r"time|zeit|temps|tiempo|stamp|millis|micros|elapsed|epoch|^(t|ts|ms|us)$|^t_", re.IGNORECASE)
_PROCESSED = re.compile(r"filt|clean|smooth", re.IGNORECASE)
# A column name is printed only if it looks like a signal's, because a header line can hold a person's name.
_PRINTABLE = re.compile(
    r"adc|val|volt|raw|sig|sample|amp|data|chan|kanal|canal|exg|time|^(a|ch|col) ?\d+\b", re.IGNORECASE
)
# Enough of each candidate to hold a few dozen beats, even after a poor start.
PREVIEW_S = 120


def is_ecg(name: str) -> bool:
    return bool(_ECG.search(name))


def is_time(name: str) -> bool:
    return bool(_TIME.search(name))


def is_other(name: str) -> bool:
    return bool(_OTHER.search(name) or LEAD_OFF_NAME.match(name))


def display_name(names: Sequence[str], index: int) -> str:
    name = names[index]
    known = _ECG.search(name) or _PRINTABLE.search(name) or is_other(name)
    return f"{name!r}" if known and len(name) <= 40 else f"column {index}"


def named_channel(names: Sequence[str], wanted: str) -> int:
    """A name in any letter case, with or without its unit; or a number, counted from 0."""
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    for pattern in (r"$", r"\s*[\[(].*"):
        for index, name in enumerate(names):
            if re.match(re.escape(wanted.strip()) + pattern, name, re.IGNORECASE):
                return index
    shown = (display_name(names, i).replace(f"column {i}", "") for i in range(len(names)))
    choices = ", ".join(f"{i} {name}".strip() for i, name in enumerate(shown))
    raise InputError(f"there is no channel {wanted!r}. Give --channel one of: {choices}.")


def _varies(values: Doubles) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 4


def _heartiness(values: Doubles, rate: float) -> float:
    """How ECG-like a column is: its beat count times their sharpness, which is lower in a PPG or a filtered copy."""
    beats, _ = describe_beats(values, rate, "")
    slopes = np.diff(values[:: max(1, round(rate / 100))])
    slopes = np.abs(slopes[np.isfinite(slopes)])
    if len(beats) < 2 or not slopes.any():
        return 0.0
    return len(beats) * min(float(np.percentile(slopes, 99) / slopes.mean()), 6)


def possible_channels(names: Sequence[str], candidates: Sequence[int]) -> list[int]:
    usable = [i for i in candidates if not is_other(names[i])]
    if not usable:
        raise InputError(
            "no column is an ECG: this looks like a table of results, or of other signals. Give "
            "the file that holds the ECG's samples, or pick a column with --channel."
        )
    return usable


def choose_channel(
    names: Sequence[str], candidates: Sequence[int], preview: Callable[[int], tuple[Doubles, float]]
) -> int:
    """`preview` gives the start of a column, and its rate."""
    usable = possible_channels(names, candidates)
    named = [i for i in usable if _ECG.search(names[i])]
    named.sort(key=lambda i: (names[i].upper() != "MLII", bool(_PROCESSED.search(names[i]))))
    if len(usable) == 1:
        return usable[0]
    for index in named:
        if _varies(preview(index)[0]):
            return index
    scores = {i: _heartiness(*seen) for i in usable if _varies((seen := preview(i))[0])}
    best = max(scores.values(), default=0)
    if named and not best:
        return named[0]
    return next((i for i, score in scores.items() if score >= 0.7 * best), usable[0])
