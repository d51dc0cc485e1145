"""Labels a recording, and fills in the report's template."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np

from ecg_edge import InputError, Thresholds
from ecg_edge.toolkit import QUALITY_KINDS, SHIPPED, SHIPPED_FOLDER, Model, load_model
from ecg_host.labelling.labeller import Labeller, Labelling
from ecg_host.output.formats import run_figures
from ecg_host.output.messages import clock, duration, printable
from ecg_host.output.summary import NORMAL, SHORT_S
from ecg_host.readers.recording import Recording
from ecg_host.report import charts
from ecg_host.report.analysis import IMPORTANCE, RATE_BEATS, Analysis
from ecg_host.report.excerpts import Excerpts

MAX_STRIPS = 16
# A recording this short is printed whole.
_WHOLE_S = 9 * charts.STRIP_S
_EVENTS = {
    "vf": "VF or flutter", "vt": "Ventricular tachycardia",
    "v_run": "Ventricular run", "pause": "Pause", "af": "Atrial fibrillation",
    "s_run": "Supraventricular run", "couplet": "Couplet", "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia", "bigeminy": "Bigeminy", "trigeminy": "Trigeminy",
    "gap": "Gap", "lead_off": "Lead off", "noise": "Noise",
}  # fmt: skip
_CLASSES = {
    "N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unknown",
    "A": "atrial", "L": "left bundle branch block", "R": "right bundle branch block",
}  # fmt: skip


def _moments(analysis: Analysis, classes: tuple[str, ...]) -> Iterator[tuple[str, float]]:
    """The moments worth a strip, most important first: a caption, and the time to centre on."""
    kinds = [analysis.longest(kind) for kind in IMPORTANCE]
    kinds += [analysis.longest(kind, uncertain_only=True) for kind in QUALITY_KINDS]
    for rank in range(3):
        for event in (events[rank] for events in kinds if len(events) > rank):
            length = (event.end or 0) - event.start
            caption = f"{_EVENTS[event.kind]}{' (uncertain)' * event.uncertain}, {duration(length)}{run_figures(event)}"
            yield caption, event.start + min(length / 2, 2)
        if rank:
            continue
        if np.isfinite(analysis.bpm).any():
            for word, index in (("Lowest", np.nanargmin(analysis.bpm)), ("Highest", np.nanargmax(analysis.bpm))):
                yield (f"{word} heart rate, {analysis.bpm[index]:.0f} bpm", analysis.times[index - RATE_BEATS // 2])
        for label in classes:
            if label not in NORMAL and len(times := analysis.times[analysis.labels == label]):
                yield f"A beat labelled {label}", times[len(times) // 2]


def _runs_from(analysis: Analysis, start: float) -> str:
    """A caption for the runs that begin in a strip."""
    runs = [e for e in analysis.events if e.kind in ("v_run", "s_run") and start <= e.start < start + charts.STRIP_S]
    return ". ".join(_EVENTS[event.kind] + run_figures(event) for event in runs)


def _strips(
    analysis: Analysis, excerpts: Excerpts, classes: tuple[str, ...], seconds: float, calibrated: bool
) -> Iterator[dict[str, Any]]:
    if seconds <= _WHOLE_S:
        starts = [(_runs_from(analysis, start), float(start)) for start in np.arange(0, seconds, charts.STRIP_S)]
    else:
        moments = list(_moments(analysis, classes))[:MAX_STRIPS] or [("The middle of the recording", seconds / 2)]
        starts = [(text, min(max(0, time - charts.STRIP_S / 2), seconds - charts.STRIP_S)) for text, time in moments]
    for caption, start in starts:
        shown = slice(*np.searchsorted(analysis.times, (start, start + charts.STRIP_S)))
        beats = list(zip(analysis.times[shown] - start, analysis.labels[shown], strict=True))
        url, gain = charts.strip(excerpts.cut(start, charts.STRIP_S), beats, calibrated)
        yield {"caption": caption, "start": start, "url": url, "gain": gain if calibrated else None}


def _error_rates(model: Model) -> dict[str, Any] | None:
    """The measured error rates of a shipped model, which is recognised by content and not by file name."""
    for name in SHIPPED:
        if load_model(name).data == model.data:
            rates: dict[str, Any] = json.loads((SHIPPED_FOLDER / f"{name}.json").read_text())
            return rates
    return None


def make_report(name: str, recording: Recording, labeller: Labeller) -> tuple[str, Labelling]:
    """The page, and the run that it was made from."""
    model, unit = load_model(labeller.model), "mV" if recording.millivolts else None
    if model.front_end.name == "segment":
        raise InputError(f"{model.name} labels segments, and a report needs a model that labels beats")
    with closing(Excerpts(recording.rate, recording.millivolts or 1)) as excerpts, matplotlib.rc_context(charts.STYLE):
        run = Labelling(replace(recording, blocks=excerpts.keep(recording.blocks)), labeller)
        analysis = Analysis(run)
        seconds = max(run.samples, 1) / recording.rate
        whole = analysis.period(0, seconds)
        shapes = {
            label: excerpts.shape(analysis.times[analysis.labels == label])
            for label in model.classes
            if whole.labels[label]
        }
        typical = {label: shape for label, shape in shapes.items() if shape is not None}
        pictures = {
            "trend": whole.bpm and charts.trend(analysis, seconds, _EVENTS),
            "scatter": whole.bpm and charts.scatter(analysis, model.classes),
            "shapes": typical and charts.shapes(typical, unit),
            "strips": list(_strips(analysis, excerpts, model.classes, seconds, bool(unit))),
        }
    step = 3600 if seconds > 3600 else 600
    starts = np.arange(0, seconds - 0.01 * step, step) if seconds > 900 else np.zeros(0)
    periods = [analysis.period(start, end) for start, end in zip(starts, [*starts[1:], seconds], strict=False)]
    # Of a run of periods with no signal, only the first is listed.
    periods = [
        this
        for last, this in zip([whole, *periods], periods, strict=False)
        if last.usable_s > 1 or this.usable_s > 1 or last is whole
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecg_host.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"clock": clock, "duration": duration, "count": "{:,}".format}
    page = environment.get_template("report.html").render(
        name=printable(name),
        source=printable(run.assumptions()),
        doubt=run.summary.doubt_about(recording.rate),
        reason=run.monitor.reason,
        seconds=seconds,
        rhythm=run.summary.rhythm(seconds),
        is_short=seconds <= SHORT_S,
        whole=whole,
        periods=periods,
        hourly=step == 3600,
        variability=analysis.variability(),
        classes={label: _CLASSES.get(label, "") for label in model.classes},
        events={_EVENTS[k]: [(e.end or 0) - e.start for e in analysis.longest(k)] for k in _EVENTS if whole.events[k]},
        uncertain={_EVENTS[k]: len(analysis.longest(k, uncertain_only=True)) for k in _EVENTS},
        printed_whole=seconds <= _WHOLE_S,
        thresholds=labeller.thresholds or Thresholds(),
        model=printable(Path(model.name).name),
        rates=_error_rates(model),
        version=version("ecg-edge"),
        **pictures,
    )
    return page, run
