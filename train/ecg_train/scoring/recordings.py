"""Scores the whole streaming path on short recordings. They have no beat labels, so it counts recordings."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ecg_edge import Beat, Event, Monitor
from ecg_train.data.catalogue import GROUPS, Entry
from ecg_train.data.databases import Databases
from ecg_train.data.records import AAMI, CLASSES
from ecg_train.data.splits import CHALLENGE, PTB_XL
from ecg_train.progress import each
from ecg_train.scoring.ec57 import Score, percent

# Of PTB-XL, leads I and II are each scored as a recording of their own.
LEADS = {CHALLENGE: (0,), PTB_XL: (0, 1)}
# The events that would worry a healthy wearer.
ALARMS = frozenset(("couplet", "v_run", "vt", "s_run", "bigeminy", "trigeminy", "af", "vf", "pause"))


@dataclass(frozen=True)
class Outcome:
    group: str
    labels: Counter[str]
    events: frozenset[str]


def _outcomes(
    entry: Entry, databases: Databases, make: Callable[[float], Monitor], leads: Iterable[int]
) -> list[Outcome]:
    record, outcomes = entry.read(databases), []
    for lead in leads:
        monitor = make(record.rate)
        items = monitor.push(record.leads[lead]) + monitor.flush()
        labels = Counter(AAMI.get(item.label, "Q") for item in items if isinstance(item, Beat))
        outcomes.append(Outcome(entry.group, labels, frozenset(i.kind for i in items if isinstance(i, Event))))
    return outcomes


def score_recordings(
    entries: Sequence[Entry], databases: Databases, make_monitor: Callable[[float], Monitor]
) -> list[Outcome]:
    parts = each(lambda entry: _outcomes(entry, databases, make_monitor, LEADS[entry.database]), entries, "Scoring")
    return [outcome for part in parts for outcome in part]


def _group_figures(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    def share(holds: Callable[[Outcome], object]) -> float | None:
        return percent(sum(bool(holds(outcome)) for outcome in outcomes), len(outcomes))

    labels = sum((outcome.labels for outcome in outcomes), Counter[str]())
    return {
        "recordings": len(outcomes),
        "with_beats": share(lambda outcome: outcome.labels),
        "with_v": share(lambda outcome: outcome.labels["V"]),
        "with_s": share(lambda outcome: outcome.labels["S"]),
        "with_f_or_q": share(lambda outcome: outcome.labels["F"] + outcome.labels["Q"]),
        "with_af": share(lambda outcome: "af" in outcome.events),
        "with_alarm": share(lambda outcome: outcome.events & ALARMS),
        "with_noise": share(lambda outcome: "noise" in outcome.events),
        "beats_per_recording": {label: labels[label] / len(outcomes) for label in CLASSES},
        "beats_called_s": percent(labels["S"], labels.total()),
    }


def summarise_recordings(database: str, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Figures are percentages of a group's recordings. PTB-XL gets no `af` score, as its other groups hold some AF."""
    groups = {group: [outcome for outcome in outcomes if outcome.group == group] for group in GROUPS[database]}
    summary: dict[str, Any] = {"groups": {group: _group_figures(held) for group, held in groups.items() if held}}
    if database == CHALLENGE:
        counts = Counter((outcome.group == "AF", "af" in outcome.events) for outcome in outcomes)
        summary["af"] = Score(counts[True, True], counts[True, False], counts[False, True]).figures()
    return summary
