"""Short recordings as the verdict sees them, with the signs that their experts' labels settle."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_edge import Beat, Event, Monitor
from ecg_edge.toolkit import Beats, Doubles, Screen, Stretch, Summary, look_at, summarise, summary_of, watch_screen
from ecg_train.data.catalogue import Entry
from ecg_train.data.context_examples import annotated_rhythms
from ecg_train.data.databases import Databases
from ecg_train.data.scenes.disturbing import CLEAN, HAND_HELD, disturbed
from ecg_train.data.scenes.scene import scene_of
from ecg_train.data.simulation.atria import RHYTHMS, with_rhythm
from ecg_train.data.simulation.hearts import Heart, Random, recorded_heart
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.splits import CHALLENGE, MADE

MakeMonitor = Callable[[float], Monitor]
# PTB-XL's SCP codes.
FLUTTER, COMPLETE_BLOCK, BLOCK = {"AFLT"}, {"3AVB"}, {"2AVB", "3AVB"}
_WIDE, _SVT = {"CLBBB", "CRBBB", "PACE"}, {"SVTAC", "PSVT"}
_ARRHYTHMIC = {"PVC", "PAC", "AFIB"} | FLUTTER | BLOCK | _SVT
_SIMULATED_S = (10, 10, 30)


@dataclass(frozen=True)
class Screened:
    """One lead of a recording. `signs` has only those that are known."""

    entry: Entry
    lead: int
    signs: dict[str, bool]
    summary: Summary
    beats: Beats
    events: list[Event]
    stretches: list[Stretch]
    length: int
    rate: float

    def with_screen(self, screen: Screen) -> Summary:
        """The summary, if this were the shipped screen."""
        return summarise(self.beats, self.events, look_at(self.stretches, screen), self.length, self.rate)[0]


def is_normal(entry: Entry) -> bool:
    """Of PTB-XL: a normal ECG, with or without sinus arrhythmia, at any rate."""
    return "NORM" in entry.codes and not entry.codes & (_ARRHYTHMIC | _WIDE)


def _signs(entry: Entry) -> dict[str, bool]:
    if entry.database == CHALLENGE:
        readable = {"noisy": False, "af": entry.group == "AF", "unusual": entry.group != "normal"}
        plain = {"flutter": False, "block": False, "wide": False} if entry.group == "normal" else {}
        return {"noisy": True} if entry.group == "noisy" else readable | plain
    codes, signs = entry.codes, {"noisy": False}
    if not codes & (FLUTTER | {"PACE"}):
        signs["af"] = "AFIB" in codes
    if codes & FLUTTER or not codes & (_SVT | {"AFIB"}):
        signs["flutter"] = bool(codes & FLUTTER)
    if codes & BLOCK or "PACE" not in codes:
        signs["block"] = bool(codes & BLOCK)
    if codes & (_WIDE - {"PACE"}) or "NORM" in codes:
        signs["wide"] = "NORM" not in codes
    # Challenge 2017 counts a fast or slow sinus rhythm as unusual, and PTB-XL may call it normal.
    if codes & (_ARRHYTHMIC | _WIDE) or (is_normal(entry) and not codes & {"STACH", "SBRAD"}):
        signs["unusual"] = not is_normal(entry)
    return signs


def _labelled(entry: Entry, lead: int, signs: dict[str, bool], signal: Doubles, monitor: Monitor) -> Screened:
    stretches: list[Stretch] = []
    watch_screen(monitor, lambda new, _: stretches.extend(new))
    items = monitor.push(signal) + monitor.flush()
    beats, events = Beats.among(items), [item for item in items if isinstance(item, Event) and item.end is not None]
    return Screened(entry, lead, signs, summary_of(monitor), beats, events, stretches, len(signal), monitor.rate)


def screened(entry: Entry, databases: Databases, make_monitor: MakeMonitor, leads: Sequence[int]) -> list[Screened]:
    record = entry.read(databases)
    return [
        _labelled(entry, lead, _signs(entry), record.leads[lead].astype(float), make_monitor(record.rate))
        for lead in leads
    ]


def heart_of(entry: Entry, databases: Databases, make_monitor: MakeMonitor, random: Random) -> Heart | None:
    """The usual beat of a normal recording, in lead I or II."""
    record = entry.read(databases)
    lead, monitor = int(random.integers(min(len(record.leads), 2))), make_monitor(record.rate)
    beats = [item.sample for item in monitor.push(record.leads[lead]) if isinstance(item, Beat) and item.label == "N"]
    return recorded_heart(
        replace(record, beats=np.array(beats, np.int64), symbols=np.full(len(beats), "N")), lead, random
    )


def simulated_atria(
    heart: Heart, patient: int, recorded: Recorded, make_monitor: MakeMonitor, random: Random
) -> Iterator[Screened]:
    """A real heart's waves in flutter, in block and in sinus rhythm."""
    for rhythm in RHYTHMS:
        record = with_rhythm(heart, rhythm, float(random.choice(_SIMULATED_S)), random)
        scene = scene_of(record, record.leads[0], MADE, annotated_rhythms(record))
        scene = disturbed(scene, 0, HAND_HELD if random.random() < 0.25 else CLEAN, recorded, random)
        signs = {"flutter": rhythm == "flutter", "block": rhythm == "block"}
        entry = Entry(f"{MADE}/{patient}", rhythm, patient)
        yield _labelled(entry, 0, signs, scene.signal.astype(float), make_monitor(scene.rate))
