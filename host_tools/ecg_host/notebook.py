"""Labels a recording from Python, for scripts and notebooks."""

import os
import warnings
from collections.abc import Mapping
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ecg_edge import Beat, Event, InputError, Thresholds
from ecg_edge.toolkit import Bridge, Doubles, Summary, check_rate
from ecg_host.labelling.inputs import expand
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.summary import doubt_about_rate, summary_row
from ecg_host.readers.recording import CHUNK, Options, Recording
from ecg_host.study.analysis import Analysis
from ecg_host.study.clock import Clock
from ecg_host.study.label_file import read_labels
from ecg_host.study.labels import Labels
from ecg_host.study.opening import open_study
from ecg_host.study.study import Study
from ecg_host.timing.dates import given_start

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | os.PathLike[str]


class Result:
    """What `classify` found. `pandas.DataFrame()` takes `beats` and `events` as they are.

    `nn_intervals` are in ms, and end at `nn_times`. They are empty where HRV is withheld, and `hrv_withheld` says why.
    `summary` has the keys of `classify --summary`.
    """

    def __init__(self, source: str | None, study: Study, labels: Labels, summary: Summary) -> None:
        intervals = study.normal_intervals(labels)
        is_kept = np.isfinite(intervals) & (summary.withheld is None)
        self.beats: list[Beat] = labels.beats.items()
        self.events: list[Event] = list(labels.events)
        self.nn_intervals: Doubles = intervals[is_kept]
        self.nn_times: Doubles = (labels.beats.times + labels.beats.offsets)[is_kept]
        self.hrv_withheld: str | None = summary.withheld
        self.summary: Mapping[str, Any] = summary_row(source, study.recording.start, summary)
        self._study, self._labels = study, labels

    def __repr__(self) -> str:
        return f"<Result: {len(self.beats):,} beats. {self.summary['text']}>"

    def plot(self, start: float | None = None, seconds: float = 10) -> "Figure":
        """The heart rate and events of the whole recording, over `seconds` of its trace.

        The trace is from `start`, or else at the gravest finding.
        """
        from ecg_host.report.overview import overview

        if not 0 < seconds < np.inf or not 0 <= (start or 0) <= self._study.seconds:
            raise InputError(f"plot takes a start from 0 to {self._study.seconds:g} s, and a length above 0")
        clock = Clock(self._study.recording.origin, self._study.seconds)
        return overview(self._study, Analysis(self._labels), clock, self.summary["text"], start, seconds)


def _recording_of(samples: ArrayLike, rate: float | None, start: str | None) -> Recording:
    signal = np.atleast_1d(np.squeeze(samples))
    if signal.ndim > 1 or signal.dtype.kind not in "fiu":
        raise InputError(f"give a path, or the numbers of one lead, not {signal.dtype} of shape {signal.shape}")
    if rate is None:
        raise InputError("an array has no sample rate. Give one, as in rate=250.")
    check_rate(rate)
    bridge, origin = Bridge(rate), given_start(start) if start else None
    chunks = (signal[first : first + CHUNK].astype(float) for first in range(0, len(signal), CHUNK))
    blocks = chain(chain.from_iterable(map(bridge.take, chunks)), bridge.finish())
    return Recording("An array", "", float(rate), "rate=", blocks, origin=origin)


def classify(
    source: FilePath | ArrayLike,
    rate: float | None = None,
    *,
    channel: str | int | None = None,
    start: str | datetime | None = None,
    labels: FilePath | None = None,
    model: FilePath = "default",
    engine: str | None = None,
    thresholds: Thresholds | None = None,
) -> Result:
    """Label any file that `ecg-edge classify` reads, or the samples of one lead, in which NaN is a missing one.

    The other arguments are that command's options. What it would warn of becomes a Python warning.
    """
    labeller, remarks = Labeller(model, engine, thresholds or Thresholds()), list[str]()
    began = start.isoformat() if isinstance(start, datetime) else start
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    try:
        if isinstance(source, str | os.PathLike):
            if len(sources := expand([os.fspath(source)])) > 1:
                raise InputError(f"{name} holds {len(sources)} recordings. Classify them one at a time.")
            options = Options(rate, None if channel is None else str(channel), start=began)
            study = open_study(sources, options, labeller, remarks.append)
        else:
            study = Study(_recording_of(source, rate, began), labeller)
        chosen = read_labels(Path(labels), study, remarks.append) if labels else study.labels
    except OSError as error:
        raise InputError(f"{error.filename or name}: {error.strerror}") from None
    summary = study.summary(chosen)
    for remark in filter(None, [*remarks, doubt_about_rate(summary, study.rate)]):
        warnings.warn(f"{name}: {remark}" if name else remark, stacklevel=2)
    return Result(name, study, chosen, summary)
