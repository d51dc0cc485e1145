"""Chooses the ECG among a file's columns: by name, and then by content."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ecg_edge import InputError, Monitor
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Beats, Doubles
from ecg_host.readers.recording import Options
from ecg_host.resampling import averaged, reduction

_ECG = re.compile(
    r"ecg|ekg|экг|心电|心電|심전도|cardio|^m?l?(i{1,3}|[123])$|^(av[rlf]|m?v[1-6]|mcl\d)$|^lead\b|^lead_?(i|\d)"
    r"|ableitung|d[ée]riva",
    re.IGNORECASE,
)
_OTHER = re.compile(
    r"(^|[^a-z])(hr|rr|rri|nn|ibi|bpm|hrv|acc\w*|gyro\w*|mag\w*|resp\w*|ppg|pleth|spo2|abp|art|bp|cvp|pap|eeg|eog|emg"
    r"|eda|gsr|temp|temperature|battery|marker|label|class|annotations?|confidence|status|quality|peaks?|events?"
    r"|heart[ _]?rate|fft|psd|spectr\w*|freqs|template"
    r"|pulse|digital|pressure|force|airflow|flow|breath\w*|steps|rssi)($|[^a-z])",
    re.IGNORECASE,
)
# A pulse sensor's channels are often named only by the colour of their light.
_OPTICAL = re.compile(
    r"ppg|pleth|^((raw|led)[ _]?)?(bvp|ir|infra-?red|red|green|ambient)([ _]?(led|light|value|raw|data|counts?|\d))*"
    r"\s*($|[\[(])",
    re.IGNORECASE,
)
_HEART_RATE = re.compile(r"hr|bpm|pulse|heart[ _]?(rate|beat)", re.IGNORECASE)
_PROCESSED = re.compile(r"filt|clean|smooth|denois|norm|detrend", re.IGNORECASE)
# A column name is printed only if it looks like a signal's, because a header line can hold a person's name.
_PRINTABLE = re.compile(
    r"adc|val|volt|raw|sig|sample|amp|data|chan|kanal|canal|exg|time|^(a|ch|col) ?\d+\b", re.IGNORECASE
)
# Enough of each candidate to hold a few dozen beats, even after a poor start.
PREVIEW_S = 120
# Columns may be compared before the rate is known. Any typical rate is good enough to detect beats.
NOMINAL_RATE_HZ = 250.0
# A lead is passed over for one with this many times its beats, and at least this many beats a second.
_BETTER, _LEAST_BEATS_A_SECOND = 2, 0.5
# Columns that are this nearly as like an ECG as the best are rivals. They must agree on the heart rate.
_RIVAL, _SAME_HEART = 0.7, 0.1
# The steepest slopes of an ECG are at least this many times its mean slope.
_SHARP = 6

Preview = Callable[[int], tuple[Doubles, float]]


def is_ecg(name: str) -> bool:
    return bool(_ECG.search(name))


def is_processed(name: str) -> bool:
    return bool(_PROCESSED.search(name))


def is_other(name: str) -> bool:
    return bool(_OTHER.search(name) or LEAD_OFF_NAME.match(name) or (_OPTICAL.search(name) and not is_ecg(name)))


def display_name(names: Sequence[str], index: int) -> str:
    name = names[index]
    known = _ECG.search(name) or _PRINTABLE.search(name) or is_other(name)
    return f"{name!r}" if known and len(name) <= 40 else f"column {index}"


def named_channel(names: Sequence[str], wanted: str, flag: str = "--channel") -> int:
    """A name in any letter case, with or without its unit; or a number, counted from 0."""
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    for pattern in (r"$", r"\s*[\[(].*"):
        for index, name in enumerate(names):
            if re.match(re.escape(wanted.strip()) + pattern, name, re.IGNORECASE):
                return index
    shown = (display_name(names, i).replace(f"column {i}", "") for i in range(len(names)))
    choices = ", ".join(f"{i} {name}".strip() for i, name in enumerate(shown))
    raise InputError(f"there is no channel {wanted!r}. Give {flag} one of: {choices}.")


def _varies(values: Doubles) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 4


def _beat_times(values: Doubles, rate: float) -> Doubles:
    if not _varies(values):
        return np.zeros(0)
    factor = reduction(rate)
    rate = min(max(rate / factor, MIN_RATE_HZ), MAX_RATE_HZ)
    monitor = Monitor(rate)
    return Beats.among(monitor.push(averaged(values, factor)) + monitor.flush()).times


def sharpness(values: Doubles, rate: float) -> float:
    """It is lower in a PPG or a filtered copy than in an ECG."""
    slopes = np.diff(values[:: max(1, round(rate / 100))])
    slopes = np.abs(slopes[np.isfinite(slopes)])
    return min(float(np.percentile(slopes, 99) / slopes.mean()), _SHARP) if slopes.any() else 0


def has_beats(values: Doubles, rate: float = NOMINAL_RATE_HZ) -> bool:
    return len(_beat_times(values[: round(PREVIEW_S * rate)], rate)) > 3


def possible_channels(names: Sequence[str], candidates: Sequence[int], values: Callable[[int], Doubles]) -> list[int]:
    """Those not named as something else. Many sketches call the ECG itself a heart rate, which the content shows."""
    usable = [i for i in candidates if not is_other(names[i])]
    if not usable and len(candidates) == 1 and _HEART_RATE.fullmatch(name := names[candidates[0]]):
        signal = values(candidates[0])
        is_sharp = name.lower() != "pulse" or sharpness(signal, NOMINAL_RATE_HZ) == _SHARP  # else it is a PPG
        usable = list(candidates) if is_sharp and has_beats(signal) else []
    if not usable:
        raise InputError(
            "no column is an ECG: this looks like a table of results, or of other signals. Give "
            "the file that holds the ECG's samples, or pick a column with --channel."
        )
    return usable


def _by_content(names: Sequence[str], usable: Sequence[int], preview: Preview) -> int | None:
    """The first of the columns that are most like an ECG, or None if none has beats."""
    beats = {i: times for i in usable if len(times := _beat_times(*preview(i))) > 1}
    scores = {i: len(times) * sharpness(*preview(i)) for i, times in beats.items()}
    rivals = [i for i, score in scores.items() if score >= _RIVAL * max(scores.values())]
    for rival in rivals[1:]:
        first, other = (float(np.median(np.diff(beats[i]))) for i in (rivals[0], rival))
        if abs(other / first - 1) > _SAME_HEART and not is_processed(names[rival]):
            raise InputError(
                f"{display_name(names, rivals[0])} and {display_name(names, rival)} could each be the ECG, and their "
                "heart rates differ. Pick one with --channel."
            )
    return rivals[0] if rivals else None


def choose_channel(
    names: Sequence[str], candidates: Sequence[int], preview: Preview, warn: Callable[[str], None]
) -> int:
    """`preview` gives the start of a column, and its rate. The usual lead is taken, unless another is far better."""
    usable = possible_channels(names, candidates, lambda i: preview(i)[0])
    if len(usable) == 1:
        return usable[0]
    named = [i for i in usable if is_ecg(names[i])]
    named.sort(key=lambda i: (names[i].upper() != "MLII", is_processed(names[i])))
    if not named:
        chosen = _by_content(names, usable, preview)
        return next((i for i in usable if _varies(preview(i)[0])), usable[0]) if chosen is None else chosen
    chosen = next((i for i in named if _varies(preview(i)[0])), named[0])
    values, rate = preview(chosen)
    beats, seconds = len(_beat_times(values, rate)), len(values) / rate
    # A lead with a beat in each second can be bettered only by false beats, so most files need no more looking.
    others = [i for i in dict.fromkeys(named + usable) if i != chosen and beats < seconds]
    enough = max(_BETTER * beats, _LEAST_BEATS_A_SECOND * seconds, 2)
    better = next((i for i in others if len(_beat_times(*preview(i))) >= enough), None)
    poor = f"{display_name(names, named[0])} shows few beats or none"
    if better is not None and (better in named or not _varies(values)):
        chosen = better
    elif better is not None:
        warn(f"{poor}. If {display_name(names, better)} is an ECG too, give --channel {better}")
    if chosen != named[0]:
        warn(f"{poor}, so {display_name(names, chosen)} is read instead")
    return chosen


def pick_channel(names: Sequence[str], preview: Preview, options: Options, among: Sequence[int] = ()) -> int:
    """The channel that the user named, else the ECG."""
    if options.channel is not None:
        return named_channel(names, options.channel)
    return choose_channel(names, among or range(len(names)), cache(preview), options.warn)
