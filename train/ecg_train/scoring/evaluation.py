"""Scores the whole streaming path on annotated records: beats by EC57, and rhythm events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Beat, Event, InputError, Monitor
from ecg_train.data.records import AAMI, CLASS_MAPS, CLASSES, Record
from ecg_train.scoring import ec57
from ecg_train.scoring.episodes import (
    Span,
    Tally,
    merged,
    pauses,
    rhythm_spans,
    tally,
    ventricular_runs,
    vf_spans,
    vf_tallies,
)
from ecg_train.scoring.metrics import calibration_error

FIGURES = ("QRS", *CLASSES)
# The signal is pushed in blocks of this length, to measure when each beat or event is reported.
_STEP_S = 0.05
_RESAMPLES = 2000
_VT_BPM, _PAUSE_S, _PAUSE_TOLERANCE_S = 100, 2, 0.05


@dataclass(frozen=True)
class Result:
    """One record's counts. `confidence`, `correct` and `delays_s` have an entry for each beat."""

    name: str
    matrix: ec57.Matrix
    confidence: NDArray[np.float64]
    correct: NDArray[np.bool_]
    delays_s: NDArray[np.float64]
    episodes: dict[str, Tally]


def _stream(monitor: Monitor, signal: NDArray[np.float32], timed: bool) -> tuple[list[Any], list[float]]:
    items, known_s = list[Any](), list[float]()
    step = max(1, round(_STEP_S * monitor.rate)) if timed else len(signal)
    for start in range(0, len(signal), max(step, 1)):
        items += monitor.push(signal[start : start + step])
        known_s += [min(start + step, len(signal)) / monitor.rate] * (len(items) - len(known_s))
    items += monitor.flush()
    return items, known_s + [len(signal) / monitor.rate] * (len(items) - len(known_s))


def _episodes(record: Record, events: Sequence[tuple[Event, float]], start_s: float) -> dict[str, Tally]:
    def scored(spans: Sequence[Span]) -> list[Span]:
        return [(max(start, start_s), end) for start, end in spans if end > start_s]

    def reported(kind: str) -> list[Span]:
        return [(e.start, e.end) for e, _ in events if e.kind == kind and e.end is not None]

    announced = [time for event, time in events if event.kind == "vf" and event.end is None]
    tallies = vf_tallies(record, reported("vf"), announced)
    if record.rhythms:
        # EC57 does not count AF that is reported during atrial flutter as false.
        af, flutter = rhythm_spans(record, "AFIB"), rhythm_spans(record, "AFL")
        tallies["af"] = tally(scored(af), scored(reported("af")), flutter)
    if len(record.beats):
        for kind, (shortest, longest) in {"couplet": (2, 2), "v_run": (3, np.inf)}.items():
            tallies[kind] = tally(
                scored(ventricular_runs(record, shortest, longest)), scored(reported(kind)), vf_spans(record)
            )
        # A run or an interval just outside a definition is no false finding.
        runs = ventricular_runs(record, 3, np.inf) + vf_spans(record)
        tallies["vt"] = tally(scored(ventricular_runs(record, 3, np.inf, _VT_BPM)), scored(reported("vt")), runs)
        long = pauses(record, _PAUSE_S - _PAUSE_TOLERANCE_S)
        tallies["pause"] = tally(scored(pauses(record, _PAUSE_S)), scored(reported("pause")), long)
    elif record.rhythms:
        dangerous = merged(rhythm_spans(record, "VT") + vf_spans(record))
        tallies["vt or vf"] = tally(dangerous, merged(reported("vt") + reported("vf")))
    return tallies


def score_record(
    record: Record,
    make_monitor: Callable[[float], Monitor],
    *,
    lead: int = 0,
    class_map: str = "papers",
    start_s: float = ec57.LEARNING_S,
    timed: bool = False,
) -> Result:
    """A model's own classes, such as L or A, count as the AAMI class that holds them."""
    monitor = make_monitor(record.rate)
    if lead >= len(record.leads):
        raise InputError(f"{record.name} has no lead {lead}")
    items, known_s = _stream(monitor, record.leads[lead], timed or bool(vf_spans(record)))
    beats = [item for item in items if isinstance(item, Beat)]
    samples = np.array([beat.sample for beat in beats] if len(record.beats) else [], np.int64)
    pairs = ec57.scored_pairs(record.beats, samples, record.rate, start_s, record.flutter)
    truth, called = ([CLASS_MAPS[class_map][s] for s in record.symbols], [AAMI.get(b.label, "Q") for b in beats])
    matched = pairs[(pairs >= 0).all(1)].tolist()
    timeline = list(zip(items, known_s, strict=True))
    return Result(
        record.name,
        ec57.confusion(pairs, truth, called),
        np.array([beats[j].confidence for _, j in matched]),
        np.array([truth[i] == called[j] for i, j in matched], bool),
        np.array([time - item.time for item, time in timeline if timed and isinstance(item, Beat)]),
        _episodes(record, [(item, time) for item, time in timeline if isinstance(item, Event)], start_s),
    )


def _intervals(matrices: NDArray[np.int64]) -> dict[str, list[float] | None]:
    """A 95% confidence interval for each F1, from a bootstrap over records."""
    draws = np.random.default_rng(0).multinomial(len(matrices), [1 / len(matrices)] * len(matrices), _RESAMPLES)
    intervals: dict[str, list[float] | None] = {}
    for label in FIGURES:
        scores = (ec57.score(matrix, label) for matrix in matrices)
        hits, errors = (draws @ np.array([(2 * s.hits, s.missed + s.false) for s in scores])).T
        f1 = 100 * hits[hits + errors > 0] / (hits + errors)[hits + errors > 0]
        intervals[label] = np.percentile(f1, (2.5, 97.5)).tolist() if len(f1) and len(matrices) > 4 else None
    return intervals


def _figures(matrix: ec57.Matrix) -> dict[str, dict[str, Any]]:
    return {label: ec57.score(matrix, label).figures() for label in FIGURES}


def summarise(results: Sequence[Result]) -> dict[str, Any]:
    matrices = np.array([result.matrix for result in results])
    gross = _figures(matrices.sum(0))
    for label, interval in _intervals(matrices).items():
        gross[label]["f1_interval"] = interval
    confidence, correct, delays = (
        np.concatenate([getattr(result, name) for result in results]) for name in ("confidence", "correct", "delays_s")
    )
    kinds = dict.fromkeys(kind for result in results for kind in result.episodes)
    summary = {
        "records": {result.name: _figures(result.matrix) for result in results},
        "gross": gross,
        "confusion": matrices.sum(0).tolist(),
        "accuracy": ec57.percent(int(correct.sum()), len(correct)),
        "calibration_error": calibration_error(confidence, correct),
        "episodes": {k: sum((r.episodes.get(k, Tally()) for r in results), Tally()).figures() for k in kinds},
    }
    # Record 232 holds three quarters of DS2's S beats, so it dominates the S figures.
    others = np.array([result.name != "mitdb/232" for result in results])
    if others.any() and not others.all():
        summary["s_without_232"] = {
            **ec57.score(matrices[others].sum(0), "S").figures(),
            "f1_interval": _intervals(matrices[others])["S"],
        }
    if len(delays):
        summary["delay_s"] = {"median": float(np.median(delays)), "p99": float(np.percentile(delays, 99))}
    return summary
