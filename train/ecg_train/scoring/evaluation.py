"""Scores the whole streaming path on annotated records: its annotations by EC57, and its rhythm events."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Beat, Event, InputError, Monitor
from ecg_edge.toolkit import outside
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
from ecg_train.scoring.runs import Annotations, run_tallies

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
    ec57_episodes: dict[str, Tally] = field(default_factory=dict)


def _stream(monitor: Monitor, signal: NDArray[np.float32], timed: bool) -> tuple[list[Any], list[float]]:
    items, known_s = list[Any](), list[float]()
    step = max(1, round(_STEP_S * monitor.rate)) if timed else len(signal)
    for start in range(0, len(signal), max(step, 1)):
        items += monitor.push(signal[start : start + step])
        known_s += [min(start + step, len(signal)) / monitor.rate] * (len(items) - len(known_s))
    items += monitor.flush()
    return items, known_s + [len(signal) / monitor.rate] * (len(items) - len(known_s))


def _after(start_s: float, spans: Sequence[Span]) -> list[Span]:
    return [(max(start, start_s), end) for start, end in spans if end > start_s]


def _spans_of(events: Iterable[Event], kind: str) -> list[Span]:
    return [(event.start, event.end) for event in events if event.kind == kind and event.end is not None]


def _ec57_episodes(record: Record, items: Sequence[Any], class_map: str, start_s: float) -> dict[str, Tally]:
    """Runs as WFDB's rxr scores them, and AF and VF as its epicmp does. Nothing is excused."""
    events = [item for item in items if isinstance(item, Event)]
    vf = _spans_of(events, "vf")
    tallies = {}
    if len(record.beats):
        letters = [CLASS_MAPS[class_map][symbol] for symbol in record.symbols]
        marks = [*zip(record.beats.tolist(), letters, strict=True), *((sample, "U") for sample in record.shutdowns)]
        reference = Annotations(sorted((sample / record.rate, mark) for sample, mark in marks), vf_spans(record))
        beats = sorted((item.time, AAMI.get(item.label, item.label)) for item in items if isinstance(item, Beat))
        tallies = run_tallies(reference, Annotations(beats, vf), start_s)
    if record.rhythms:
        # An annotation file is in one rhythm at a time, so a ventricular one cuts an episode of AF in two.
        af = outside(_spans_of(events, "af"), vf + _spans_of(events, "vt") + _spans_of(events, "v_run"))
        tallies["af"] = tally(_after(start_s, rhythm_spans(record, "AFIB")), _after(start_s, af))
    return tallies | {"vf": tally(_after(start_s, vf_spans(record)), _after(start_s, vf))}


def _episodes(record: Record, events: Sequence[tuple[Event, float]], start_s: float) -> dict[str, Tally]:
    """Whether the wearer was told of each episode. This is more lenient than EC57."""
    scored, reported = partial(_after, start_s), partial(_spans_of, [event for event, _ in events])
    announced = [time for event, time in events if event.kind == "vf" and event.end is None]
    tallies = vf_tallies(record, reported("vf"), announced)
    if record.rhythms:
        # AF that is reported during atrial flutter is a true warning.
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
        _ec57_episodes(record, items, class_map, start_s),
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


def _totals(records: Sequence[dict[str, Tally]]) -> dict[str, dict[str, Any]]:
    kinds = dict.fromkeys(kind for tallies in records for kind in tallies)
    return {kind: sum((tallies.get(kind, Tally()) for tallies in records), Tally()).figures() for kind in kinds}


def summarise(results: Sequence[Result]) -> dict[str, Any]:
    matrices = np.array([result.matrix for result in results])
    gross = _figures(matrices.sum(0))
    for label, interval in _intervals(matrices).items():
        gross[label]["f1_interval"] = interval
    confidence, correct, delays = (
        np.concatenate([getattr(result, name) for result in results]) for name in ("confidence", "correct", "delays_s")
    )
    summary = {
        "records": {result.name: _figures(result.matrix) for result in results},
        "gross": gross,
        "confusion": matrices.sum(0).tolist(),
        "accuracy": ec57.percent(int(correct.sum()), len(correct)),
        "calibration_error": calibration_error(confidence, correct),
        "episodes": _totals([result.episodes for result in results]),
        "ec57_episodes": _totals([result.ec57_episodes for result in results]),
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
