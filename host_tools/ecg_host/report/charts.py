"""The report's pictures, each as a data URL."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ecg_edge.toolkit import QUALITY_KINDS, Doubles
from ecg_host.output.messages import clock
from ecg_host.output.summary import NORMAL
from ecg_host.report.analysis import IMPORTANCE, Analysis
from ecg_host.report.excerpts import SHAPE_S

# Seven seconds at 25 mm/s fit across A4 and Letter paper.
STRIP_S, STRIP_MM = 7, (175, 35)
_INCH = 25.4
_COLOURS = {"S": "#8a5200", "A": "#8a5200", "V": "#b01818", "F": "#6a2ca0", "Q": "#44505c"}
_MARKERS = {"S": "^", "A": "^", "V": "x", "F": "s", "Q": "+"}
_INK = "#1b3a5c"
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,
    "svg.hashsalt": "ecg-edge",
}
_TICKS_S = (5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 4 * 3600, 12 * 3600, 86400, 7 * 86400)


def _url(figure: Figure) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
    return "data:image/svg+xml;base64," + base64.b64encode(data.getvalue()).decode()


def trend(analysis: Analysis, duration_s: float, names: Mapping[str, str]) -> str:
    kinds = [k for k in (*IMPORTANCE, *QUALITY_KINDS) if any(e.kind == k for e in analysis.events)]
    lanes = 0.17 * len(kinds)
    figure = Figure((STRIP_MM[0] / _INCH, 2.1 + lanes), layout="constrained")
    axes, *rest = figure.subplots(
        1 + bool(kinds), squeeze=False, sharex=True, height_ratios=[1.7, lanes][: 1 + bool(kinds)]
    )[:, 0]
    if duration_s <= 600:
        axes.plot(analysis.times, 60 / analysis.rr, ".-", color=_INK, linewidth=0.6, markersize=3)
    else:
        edges = np.linspace(0, duration_s, min(400, int(duration_s / 10)) + 1)
        parts = np.split(analysis.bpm, np.searchsorted(analysis.times, edges[1:-1]))
        rows = [(np.nanmin(p), np.nanmean(p), np.nanmax(p)) if np.isfinite(p).any() else (np.nan,) * 3 for p in parts]
        (low, mean, high), middles = np.array(rows).T, (edges[1:] + edges[:-1]) / 2
        axes.fill_between(middles, low, high, color="#c5d5e6", linewidth=0)
        axes.plot(middles, mean, color=_INK, linewidth=0.9)
    bottom, top = axes.get_ylim()
    axes.set(xlim=(0, duration_s), ylim=(max(0, bottom - 5), top + 5), ylabel="Beats a minute")
    axes.grid(axis="y", color="#e3e7eb")
    axes.xaxis.set_major_locator(MultipleLocator(next((t for t in _TICKS_S if duration_s / t < 9), duration_s / 8)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: clock(max(x, 0))))
    for lane in rest:
        for row, kind in enumerate(kinds):
            spans = [
                (e.start, max((e.end or 0) - e.start, duration_s / 500)) for e in analysis.events if e.kind == kind
            ]
            lane.broken_barh(
                spans,
                (row - 0.35, 0.7),
                color="#8a939c" if kind in QUALITY_KINDS else _INK,
                linewidth=0,
                rasterized=True,
            )
        lane.set_yticks(range(len(kinds)), [names[kind] for kind in kinds])
        lane.set_ylim(len(kinds) - 0.5, -0.5)
    figure.axes[-1].set_xlabel("Time from the start")
    return _url(figure)


def scatter(analysis: Analysis, classes: Sequence[str]) -> str:
    figure = Figure((3.1, 3.1), layout="constrained")
    axes, rr = figure.subplots(), analysis.rr
    for label in classes:
        if len(rows := np.flatnonzero(analysis.labels[1:] == label)):
            colour, marker = _COLOURS.get(label, _INK), _MARKERS.get(label, ".")
            size, alpha = (4, 0.9) if len(rr) < 500 else (1.5 + (label not in NORMAL), 0.4)
            axes.plot(
                rr[rows],
                rr[rows + 1],
                marker,
                color=colour,
                markersize=size,
                markeredgewidth=0.5,
                alpha=alpha,
                label=label,
                rasterized=True,
            )
    top = min(max(1.2, 1.1 * float(np.nanpercentile(rr, 99.9))), 3)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1, xlabel="Interval before, s", ylabel="Interval up to the beat, s")
    axes.legend(loc="upper left", markerscale=1.5, handletextpad=0, borderpad=0.2, frameon=False)
    return _url(figure)


def shapes(typical: Mapping[str, Doubles], unit: str | None) -> str:
    columns = min(len(typical), 2 if len(typical) < 5 else 3)
    rows = -(-len(typical) // columns)
    figure = Figure((3.7, 3.1), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (label, (low, middle, high)) in zip(grid, typical.items(), strict=False):
        times, colour = (np.linspace(*SHAPE_S, len(middle), endpoint=False), _COLOURS.get(label, _INK))
        axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(times, middle, color=colour, linewidth=1)
        axes.set_title(label, fontweight="bold", pad=2)
        if not unit:
            axes.set_yticks([])
    for axes in grid[len(typical) :]:
        axes.set_visible(False)
    figure.supxlabel("Seconds from the R peak", fontsize=8)
    figure.supylabel(unit or "Not calibrated", fontsize=8)
    return _url(figure)


def strip(values: Doubles, beats: Sequence[tuple[float, str]], calibrated: bool) -> tuple[str, float]:
    """The strip's image, and its gain in millimetres per unit of the signal."""
    width, height = STRIP_MM
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    room = (height - 7) / (float(np.ptp(known)) or 1)
    gain = 10 * 2.0 ** min(0, int(np.floor(np.log2(room / 10)))) if calibrated else 0.8 * room
    figure = Figure((width / _INCH, height / _INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    for step, colour, thickness in ((1, "#f8e2e2", 0.3), (5, "#e8b0b0", 0.5)):
        across, up = (
            [((0, y), (width, y)) for y in range(0, height + 1, step)],
            [((x, 0), (x, height)) for x in range(0, width + 1, step)],
        )
        axes.plot(
            *np.array([(*a, *b, np.nan, np.nan) for a, b in across + up]).reshape(-1, 2).T,
            color=colour,
            linewidth=thickness,
        )
    middle = (known.max() + known.min()) / 2
    axes.plot(
        np.linspace(0, width, len(values), endpoint=False),
        (values - middle) * gain + (height - 5) / 2,
        color="#111",
        linewidth=0.7,
    )
    for time, label in beats:
        boxed = label not in NORMAL
        box = {"facecolor": _COLOURS.get(label, _INK), "linewidth": 0, "pad": 1.5} if boxed else None
        axes.text(
            25 * time,
            height - 2.6,
            label,
            ha="center",
            va="center",
            color="white" if boxed else "#111",
            fontweight="bold",
            bbox=box,
        )
    return _url(figure), gain
