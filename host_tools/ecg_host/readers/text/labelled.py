"""Lines that label their values, as for the Serial Plotter and Teleplot: "ECG: 512", ">raw:512"."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ecg_edge.boards.text import LEAD_OFF_LINE, LEAD_OFF_NAME
from ecg_host.readers.recording import Options
from ecg_host.readers.text.cells import ARROW, is_value
from ecg_host.readers.text.rewriting import GLANCE_LINES, OTHER_KIND, TAB, Rewrite, as_remark, choose_kind
from ecg_host.timing.columns import is_counter, is_time
from ecg_host.timing.dates import CLOCK

_FIGURE = r"[-+]?(?:\d+(?:\.\d*|,\d+(?=\s*$))?|\.\d+)(?:[eE][-+]?\d+)?|nan|inf"
# A label has up to four words and perhaps a unit. Teleplot may put a stamp before the value.
# Figures that follow the first are kept with it, since they may be a packet.
_PAIR = re.compile(
    r"(?<!\w)(?P<label>[^\W\d][\w+-]{0,30}(?: [\w+-]{1,20}){0,3}(?: ?[\[(]\w{1,8}[\])])?)(?: *[:=]| -(?= ))[ \t]*"
    rf"(?:(?P<stamp>\d+(?:\.\d+)?):)?(?P<value>(?:{_FIGURE})(?:[,; ]+(?:{_FIGURE})(?![\w:]))*)"
    r"(?![\d:])(?: ?[muµ]?[Vs]\b)?"
)
_TIME_OF_DAY = re.compile(r"(?:(?<![\w:])|\dT)\d\d?:\d\d:\d\d")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?![\d.])")
_PADDING = " \t,;|>[]"
_GLANCE_CHARACTERS = 200
_LABELLED_SHARE = 0.3
# A label that occurs fewer times than this belongs to the header.
_MIN_REPEATS = 3
# Column names for unlabelled values.
_ARRIVAL, _STAMP, _BARE = "arrival time", "time", "value"


def _without_clock(line: str) -> tuple[str, str]:
    """A date's words and a time's colons look like a label and its value, so they are taken out first."""
    clock = _TIME_OF_DAY.search(line[:_GLANCE_CHARACTERS]) and CLOCK.search(line)
    return (line[: clock.start()] + " " + line[clock.end() :], clock[0]) if clock else (line, "")


def labelled_values(line: str) -> dict[str, str]:
    """A line's values by their labels, with any stamps."""
    values = {}
    if ARROW in line:
        values[_ARRIVAL], line = line.split(ARROW, 1)
    line, clock = _without_clock(line)
    if clock:
        values[_STAMP] = clock
    pairs = list(_PAIR.finditer(line))
    unlabelled = (line[: pairs[0].start()] if pairs else line).strip(_PADDING)
    if unlabelled and is_value(unlabelled):
        values.setdefault(_STAMP if pairs else _BARE, unlabelled)
    elif unlabelled and pairs and (stamp := _NUMBER.search(unlabelled)):  # a logger's prefix, such as "I (320)"
        values.setdefault(_STAMP, stamp[0])
    for pair in pairs:
        if pair["stamp"]:
            values[_STAMP] = pair["stamp"]
        values[pair["label"]] = pair["value"]
    return values


def _mostly_labelled(lines: Sequence[str]) -> bool:
    """Whether enough lines have a repeated label. A header may have labels too, but does not repeat them."""
    spread = lines[:: len(lines) // GLANCE_LINES + 1]
    glance = [line[:_GLANCE_CHARACTERS] for line in spread if ":" in line or "=" in line]
    pairs = filter(None, (_PAIR.search(_without_clock(line)[0]) for line in glance))
    repeated = sum(count for count in Counter(pair["label"] for pair in pairs).values() if count >= _MIN_REPEATS)
    return repeated > _LABELLED_SHARE * len(spread)


def _goes_with_samples(label: str) -> bool:
    return is_time(label) or is_counter(label) or bool(LEAD_OFF_NAME.match(label))


def find_labelled(lines: Sequence[str], options: Options) -> Rewrite[str] | None:
    """Keeps the lines that have the ECG's label, with the times and lead-off flags on them."""
    if not _mostly_labelled(lines):
        return None
    parsed = [labelled_values(line) for line in lines]
    seen = defaultdict(list)
    for values in parsed:
        for label, value in values.items():
            seen[label].append(value)
    kinds = {label: cells for label, cells in seen.items() if len(cells) >= _MIN_REPEATS}
    if not kinds:
        return None
    signal = choose_kind(kinds, options)
    usual = Counter(tuple(values) for values in parsed if signal in values).most_common(1)[0][0]
    columns = [label for label in usual if label in (signal, options.time_column) or _goes_with_samples(label)]

    def rows(line: str) -> list[str] | str:
        values = labelled_values(line)
        if signal in values:
            return [TAB.join(values.get(label, "") for label in columns)]
        if LEAD_OFF_LINE.fullmatch(line.rpartition(ARROW)[2].strip()):
            return [TAB.join("!" if label == signal else values.get(label, "") for label in columns)]
        return OTHER_KIND if values.keys() - {_ARRIVAL, _STAMP} else as_remark(line)

    skip = next(i for i, values in enumerate(parsed) if signal in values)
    header = [lines[i] for i in range(skip) if not kinds.keys() & parsed[i].keys() - {_ARRIVAL}]
    return Rewrite([*header, TAB.join(columns)], skip, rows)
