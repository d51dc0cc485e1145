"""Measures the figures of the model card."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from benchmarks import false_findings, variability
from benchmarks.pages import ROOT, store
from benchmarks.segments import three_classes
from ecg_edge import Beat, Event, Monitor
from ecg_edge.toolkit import describe_beats, look_at
from ecg_edge.toolkit import summarise as summarise_stored
from ecg_train.data.catalogue import catalogue
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.screened import screened
from ecg_train.data.splits import CHALLENGE, PTB_XL, SETS
from ecg_train.scoring.ec57 import pair_beats
from ecg_train.scoring.evaluation import score_record, summarise
from ecg_train.scoring.recordings import score_recordings, summarise_recordings
from ecg_train.scoring.verdicts import challenge_figures, score_verdicts

# A model that was trained on Holter records alone.
HOLTER_MODEL = ROOT / "tests/release/01a283b/context.tflite"
_SURE, _REPEAT = 0.9, 0


def _score(name: str, model: str = "default", **options: Any) -> dict[str, Any]:
    records = map(read_record, Databases.at().fetch(SETS[name]))
    summary = summarise([score_record(record, partial(Monitor, model=model), **options) for record in records])
    return summary if (name, model, options) == ("ds2", "default", {"timed": True}) else {**summary, "records": None}


def _unchanged() -> dict[str, float]:
    """The share of DS2's labels that each change of the signal leaves as they were."""
    counts: dict[str, Any] = {}
    for record in map(read_record, Databases.at().fetch(SETS["ds2"])):
        signal, runs = record.leads[0], {}
        forms = {"": (signal, 360), "inverted": (-signal, 360), "in counts": (np.round(200 * signal + 1024), 360)}
        for form, (samples, rate) in {**forms, "at 130 Hz": (resample_poly(signal, 13, 36), 130)}.items():
            beats = [item for item in Monitor(rate).push(samples) if isinstance(item, Beat)]
            runs[form] = np.array([round(360 * beat.time) for beat in beats]), [beat.label for beat in beats]
        times, labels = runs.pop("")
        for form, (others, called) in runs.items():
            pairs = pair_beats(times, others, 360).tolist()
            same = sum(labels[i] == called[j] for i, j in pairs if min(i, j) >= 0)
            counts[form] = counts.get(form, 0) + np.array([same, len(pairs)])
    return {form: 100 * same / total for form, (same, total) in counts.items()}


def _recordings(database: str) -> dict[str, Any]:
    databases = Databases.at()
    summary = summarise_recordings(database, score_recordings(catalogue(databases, database, True), databases, Monitor))
    return {**summary, "verdict": score_verdicts(databases, database, Monitor)}


def verdicts_in_c() -> dict[str, Any]:
    """On the hand-held test set, with nothing from the screen."""
    databases, no_looks, verdicts = Databases.at(), look_at([], None), []
    for entry in catalogue(databases, CHALLENGE, True):
        (one,) = screened(entry, databases, Monitor, leads=(0,))
        summary, _ = summarise_stored(one.beats, one.events, no_looks, one.length, one.rate)
        verdicts.append((one, summary.verdict))
    return challenge_figures(verdicts)


def _kept_v() -> dict[str, float]:
    """Of the sure V beats with a repeating shape that HOLTER_MODEL finds in `other` recordings, the share still V."""
    databases, kept = Databases.at(), []
    for record in (e.read(databases) for e in catalogue(databases, CHALLENGE, True) if e.group == "other"):
        signal, found = record.leads[0], []
        for monitor in (Monitor(record.rate, HOLTER_MODEL), Monitor(record.rate)):
            items = monitor.push(signal) + monitor.flush()
            found.append([item for item in items if isinstance(item, Beat) and item.label == "V"])
        detections, _ = describe_beats(signal, record.rate, "context")
        repeats = detections["start"][detections["standing"] == _REPEAT]
        sure = [beat.time for beat in found[0] if beat.confidence > _SURE and beat.sample in repeats]
        kept += [any(abs(beat.time - time) < 0.15 for beat in found[1]) for time in sure]
    return {"beats": len(kept), "share": 100 * float(np.mean(kept))}


def _af_told_live() -> float:
    """The share of the hand-held recordings in AF that get an `af` event before the input ends."""
    databases, told = Databases.at(), []
    for record in (e.read(databases) for e in catalogue(databases, CHALLENGE, True) if e.group == "AF"):
        items = Monitor(record.rate).push(record.leads[0])
        told.append(any(isinstance(item, Event) and item.kind == "af" for item in items))
    return 100 * float(np.mean(told))


def measure(run: Path | None) -> None:
    card: dict[str, Any] = {name: _score(name) for name in ("unpaced", "svdb", "nstdb", "paced")}
    card |= {"ds2": _score("ds2", timed=True), "second lead": _score("ds2", lead=1), "paper": _score("ds2", "paper")}
    card |= {CHALLENGE: _recordings(CHALLENGE), PTB_XL: _recordings(PTB_XL), "kept V": _kept_v()}
    card |= {"AF told live": _af_told_live(), "hrv": variability.against_reference(), "in C": verdicts_in_c()}
    card["false findings"] = {
        "hand-held": false_findings.hand_held(),
        "holter": false_findings.holter(),
        "6 dB": false_findings.holter(6),
        "0 dB": false_findings.holter(0),
        "treadmill": false_findings.treadmill(),
    }
    store("model_card", card | {"unchanged": _unchanged(), "three classes": three_classes()})
    if run:
        from benchmarks.folds import cross_validation  # only this needs TensorFlow

        store("model_card", cross_validation(run))
