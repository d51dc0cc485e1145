"""Does the work of `classify`: labels files, in parallel if there are many, and prints the results in order."""

import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

import numpy as np

from ecg_edge.toolkit import AAMI_CLASSES, Item, Summary
from ecg_host.labelling.labeller import Labeller, Labelling
from ecg_host.output.annotations import AnnotationWriter
from ecg_host.output.edf import EdfWriter
from ecg_host.output.errors import explain
from ecg_host.output.formats import Formatter
from ecg_host.output.intervals import NN_SUFFIX, RR_SUFFIXES, write_intervals
from ecg_host.output.messages import say
from ecg_host.output.summary import (
    Counts,
    conclusion,
    doubt_about_rate,
    summary_heading,
    summary_line,
    summary_row,
    unread_row,
)
from ecg_host.pipe import STANDARD_INPUT
from ecg_host.readers import open_joined
from ecg_host.readers.recording import Options, Recording
from ecg_host.study.groups import group_numbers
from ecg_host.study.label_file import read_labels
from ecg_host.study.study import Study

_BATCHES_A_CORE = 50
# Windows cannot wait on more processes than this.
_MAX_WORKERS = 61


@dataclass(frozen=True)
class Task:
    """`source` names the recording, and `parts` are its files. `marked` says that it is one of many."""

    source: str
    parts: Sequence[str]
    options: Options
    labeller: Labeller
    style: str
    annotations: Path | None
    marked: bool
    summary: bool = False
    groups: bool = False
    labels: Path | None = None

    @property
    def suffix(self) -> str:
        return self.annotations.suffix.lower() if self.annotations else ""

    @property
    def heading(self) -> str:
        return summary_heading(self.style) if self.summary else Formatter.heading(self.style, self.marked, self.groups)


class _Outlet:
    """Where a recording's beats and events go: the output, and a file of annotations."""

    def __init__(self, task: Task, recording: Recording, output: TextIO) -> None:
        self.recording, self._task, self._output = recording, task, output
        self._writer: AnnotationWriter | EdfWriter | None = None
        if task.annotations and task.suffix == ".edf":
            self._writer = EdfWriter(task.annotations, recording.rate, recording.millivolts, recording.start)
            self._writer.labelled = "labels-from-a-file" if task.labels else self._writer.labelled
            self.recording = replace(recording, blocks=self._writer.keep(recording.blocks))

    def send(self, batches: Iterable[list[Item]], classes: Iterable[str], groups: dict[int, int] | None = None) -> None:
        task = self._task
        if task.annotations and task.suffix not in (".edf", *RR_SUFFIXES, NN_SUFFIX):
            self._writer = AnnotationWriter(task.annotations, self.recording.rate)
        formatter = Formatter(task.style, classes, task.source if task.marked else None, groups)
        if not task.marked:
            self._output.write(task.heading)
        try:
            for items in batches:
                if self._writer:
                    self._writer.add(items)
                if not task.summary:
                    self._output.write(formatter.lines(items))
                if task.source == STANDARD_INPUT:
                    self._output.flush()
        finally:
            if self._writer:
                self._writer.close()


def _label_whole(task: Task, outlet: _Outlet, warn: Callable[[str], None]) -> tuple[Labelling, Summary, Counts]:
    """For what needs the whole recording before anything is printed."""
    items: list[Item] = []
    with closing(Study(outlet.recording, task.labeller, None if task.labels else items.extend)) as study:
        labels = read_labels(task.labels, study, warn) if task.labels else study.labels
        groups = None
        if task.groups:
            groups = dict(zip(labels.beats.samples.tolist(), group_numbers(study, labels).tolist(), strict=True))
    outlet.send([labels.items() if task.labels else items], (*study.model.classes, *AAMI_CLASSES), groups)
    if task.annotations and task.suffix in RR_SUFFIXES:
        write_intervals(task.annotations, 1000 * (labels.beats.rr[1:] + np.diff(labels.beats.offsets)))
    elif task.annotations and task.suffix == NN_SUFFIX:
        write_intervals(task.annotations, study.normal_intervals(labels))
    return study.run, study.summary(labels), labels.counts()


def label_file(task: Task, output: TextIO, note: Callable[[str], None]) -> None:
    def warn(message: str) -> None:
        note(f"Warning: {task.source}: {message}")

    recording = open_joined(task.parts, replace(task.options, warn=warn))
    outlet, streamed = _Outlet(task, recording, output), task.source == STANDARD_INPUT
    if streamed:
        note(f"{task.source}: {recording.describe()}")
    if task.groups or task.labels or task.suffix in (*RR_SUFFIXES, NN_SUFFIX):
        run, summary, counts = _label_whole(task, outlet, warn)
    else:
        run = Labelling(outlet.recording, task.labeller)
        outlet.send(run, run.monitor.classes)
        summary, counts = run.summary(), run.counts
    if task.summary:
        output.write(summary_line(summary_row(task.source, recording.start, summary), task.style))
    output.flush()
    if not streamed:
        note(f"{task.source}: {run.assumptions()}")
    if not task.summary:
        note(conclusion(summary, counts, AAMI_CLASSES if task.labels else run.monitor.classes, run.monitor.reason))
    if doubt := doubt_about_rate(summary, recording.rate):
        warn(doubt)
    elif run.monitor.reason and task.options.rate and counts.kinds["noise"]:
        warn(f"if it does hold an ECG, check that its rate is {task.options.rate:g} Hz")


def _label_aside(job: tuple[Task, Path]) -> tuple[list[str], bool]:
    task, spool = job
    notes: list[str] = []
    try:
        with spool.open("w", encoding="utf-8", errors="backslashreplace") as output:
            label_file(task, output, notes.append)
    except Exception as error:  # whatever is wrong with one file, the others go on
        cause = explain(error) or repr(error)
        if task.summary:
            spool.write_text(summary_line(unread_row(task.source, cause), task.style), "utf-8", "backslashreplace")
        return [*notes, f"Error: {task.source}: {cause}"], False
    return notes, True


def label_files(tasks: Sequence[Task]) -> Iterator[bool]:
    """Print each file's results in turn, and yield whether it could be read."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    context, quietly = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_DFL)
    with tempfile.TemporaryDirectory() as folder:
        jobs = [(task, Path(folder, str(k))) for k, task in enumerate(tasks)]
        pool = ProcessPoolExecutor(min(cores, len(tasks), _MAX_WORKERS), context, signal.signal, quietly)
        try:
            # With one core, no worker processes are started. Many short files are sent to the workers in batches.
            batch = len(jobs) // (_BATCHES_A_CORE * cores) + 1
            results_of_jobs = pool.map(_label_aside, jobs, chunksize=batch) if cores > 1 else map(_label_aside, jobs)
            for (_, spool), (notes, read) in zip(jobs, results_of_jobs, strict=True):
                if spool.exists():
                    with spool.open(encoding="utf-8") as results:
                        shutil.copyfileobj(results, sys.stdout)
                    sys.stdout.flush()
                    spool.unlink()
                for note in notes:
                    say(f"[{int(spool.name) + 1}/{len(tasks)}] {note}")
                yield read
        finally:
            pool.shutdown(cancel_futures=True)
