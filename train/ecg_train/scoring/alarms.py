"""Scores the whole streaming path on bedside alarms: does it tell the true ones, and keep quiet at the false ones?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ecg_edge import Event, Monitor
from ecg_train.data.alarms import ASYSTOLE, VF, VT, Alarm
from ecg_train.data.databases import Databases

# An alarm is told if a matching event overlaps the time from this long before it to this long after.
_BEFORE_S, _AFTER_S = 16, 2
_VENTRICULAR = frozenset(("v_run", "vt", "vf"))
# Each group's kinds of alarm, and the events that match them.
GROUPS = {"VT and VF": ((VT, VF), _VENTRICULAR), "asystole": ((ASYSTOLE,), frozenset(("pause",)))}


@dataclass(frozen=True)
class Outcome:
    """`events` are the kinds that overlap the alarm."""

    alarm: Alarm
    events: frozenset[str]


def score_alarm(alarm: Alarm, databases: Databases, make_monitor: Callable[[float], Monitor]) -> Outcome:
    record, alarm_s = alarm.read(databases)
    monitor = make_monitor(record.rate)
    events = [item for item in monitor.push(record.leads[0]) + monitor.flush() if isinstance(item, Event)]
    near = [e for e in events if e.end is not None and e.end >= alarm_s - _BEFORE_S and e.start <= alarm_s + _AFTER_S]
    return Outcome(alarm, frozenset(event.kind for event in near))


def summarise_alarms(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """For each group, and for its true and its false alarms: how many there are, and how many were told."""
    summary: dict[str, Any] = {}
    for name, (kinds, matching) in GROUPS.items():
        summary[name] = {}
        for side, is_true in (("true", True), ("false", False)):
            own = [o for o in outcomes if o.alarm.kind in kinds and o.alarm.is_true == is_true]
            summary[name][side] = {"alarms": len(own), "told": sum(bool(o.events & matching) for o in own)}
    return summary
