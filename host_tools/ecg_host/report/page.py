"""Fills in the report's template."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np

from ecg_edge.toolkit import (
    SHIPPED,
    SHIPPED_FOLDER,
    TOLD_SHARE,
    Doubles,
    Model,
    Summary,
    duration,
    length_of,
    load_model,
    of_kind,
    recorded_s,
)
from ecg_host.output.marks import Mark
from ecg_host.output.messages import printable
from ecg_host.output.summary import doubt_about_rate
from ecg_host.report import charts
from ecg_host.report.strips import WHOLE_S, Strips, describe, is_measured
from ecg_host.study.analysis import EVENT_NAMES, Analysis, Period
from ecg_host.study.clock import Clock
from ecg_host.study.labels import Labels
from ecg_host.study.study import Study
from ecg_host.timing.dates import HOUR_S

# A recording up to this long is like the hand-held ones that error rates were measured on.
_SHORT_S = 120
# One of over an hour is tabled by the hour, and one of over _TABLED_S in steps of _STEP_S.
_TABLED_S, _STEP_S = 900, 600
_SHAPE_BEATS = 150


def _error_rates(model: Model) -> dict[str, Any] | None:
    """The measured error rates of a shipped model, which is recognised by content and not by file name."""
    for name in SHIPPED:
        if load_model(name).data == model.data:
            rates: dict[str, Any] = json.loads((SHIPPED_FOLDER / f"{name}.json").read_text())
            return rates
    return None


def _typical_beats(study: Study, labels: Labels) -> dict[str, Doubles]:
    """For each label, the 25th, 50th and 75th percentiles of beats from all over the recording."""
    typical = {}
    for label in sorted(set(labels.beats.labels.tolist()), key="NLRSAVFQ".find):
        times = labels.beats.times[labels.beats.labels == label]
        chosen = times[np.unique(np.linspace(0, len(times) - 1, _SHAPE_BEATS).astype(int))]
        waves = study.excerpts.waves(chosen, charts.SHAPE_S)
        if len(waves := waves[np.isfinite(waves).all(axis=1)]):
            typical[label] = np.percentile(waves.astype(float), (25, 50, 75), axis=0)
    return typical


def _periods(analysis: Analysis, clock: Clock, seconds: float) -> list[Period]:
    """Of a run of periods with no signal, only the first is listed."""
    if seconds <= _TABLED_S:
        return []
    step_s = HOUR_S if seconds > HOUR_S else _STEP_S
    edges = [0, *(mark for mark in clock.marks(step_s) if 0.01 * step_s < mark < seconds - 0.01 * step_s), seconds]
    periods = [analysis.period(start, end) for start, end in pairwise(edges)]
    return [periods[0], *(this for last, this in pairwise(periods) if last.usable_s > 1 or this.usable_s > 1)]


def _reviewed_counts(labels: Labels) -> dict[str, tuple[int, int]]:
    """For each label, how many beats a person reviewed, and how many are still the model's."""
    present = sorted(set(labels.beats.labels.tolist()), key="NSVFQ".find)
    masks = {label: labels.beats.labels == label for label in present}
    return {
        label: (int((own & labels.reviewed).sum()), int((own & ~labels.reviewed).sum())) for label, own in masks.items()
    }


def _pictures(study: Study, labels: Labels, analysis: Analysis, clock: Clock, marks: Sequence[Mark]) -> dict[str, Any]:
    strips, whole = Strips(study, analysis, clock, marks), analysis.period(0, study.seconds)
    pictures = {"whole": whole, "symptoms": [*strips.symptoms()]}
    if study.seconds <= WHOLE_S:
        return {**pictures, "rows": strips.whole(), "listed": strips.grave_events()}
    typical = _typical_beats(study, labels)
    return {
        **pictures,
        "grave": strips.grave(),
        "others": strips.others(whole),
        "trend": whole.mean_bpm and charts.trend(analysis, clock, study.seconds, marks),
        "scatter": whole.mean_bpm and charts.scatter(analysis),
        "shapes": typical and charts.shapes(typical, "mV" if study.recording.millivolts else None),
    }


def make_report(name: str, study: Study, labels: Labels, summary: Summary, marks: Sequence[Mark] = ()) -> str:
    analysis, clock = Analysis(labels), Clock(study.recording.origin, study.seconds)
    with matplotlib.rc_context(charts.STYLE):
        pictures = _pictures(study, labels, analysis, clock, marks)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecg_host.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "at": clock.at,
        "count": "{:,}".format,
        "describe": describe,
        "duration": duration,
        "length_s": length_of,
        "printable": printable,
    }
    environment.tests["measured"] = is_measured
    return environment.get_template("brief.html" if study.seconds <= WHOLE_S else "holter.html").render(
        name=name,
        source=study.run.assumptions(),
        clock=clock,
        summary=summary,
        figures=summary.figures,
        recorded_s=recorded_s(summary.figures),
        told_share=TOLD_SHARE,
        labels=labels,
        reviewed=_reviewed_counts(labels),
        doubt=doubt_about_rate(summary, study.rate),
        reason=None if len(labels.beats) else study.run.monitor.reason,
        is_short=study.seconds <= _SHORT_S,
        is_calibrated=bool(study.recording.millivolts),
        is_hourly=study.seconds > HOUR_S,
        ectopy={label: analysis.ectopy(label) for label in "VS"},
        events={kind: sorted(of_kind(labels.events, kind), key=length_of, reverse=True) for kind in EVENT_NAMES},
        names=EVENT_NAMES,
        periods=_periods(analysis, clock, study.seconds),
        thresholds=study.thresholds,
        model=Path(study.model.name).name,
        rates=_error_rates(study.model),
        version=version("ecg-edge"),
        **pictures,
    )
