"""Labels many files in parallel, and prints the results in order."""

import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from ecg_host.labelling.labeller import Labeller, Labelling
from ecg_host.output.annotations import AnnotationWriter
from ecg_host.output.edf import EdfWriter
from ecg_host.output.errors import explain
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import say
from ecg_host.pipe import STANDARD_INPUT
from ecg_host.readers import open_joined
from ecg_host.readers.recording import Options

_BATCHES_A_CORE = 50
# Windows cannot wait on more processes than this.
_MAX_WORKERS = 61


@dataclass(frozen=True)
class Task:
    """`source` names the recording, and `parts` are its files."""

    source: str
    parts: Sequence[str]
    options: Options
    labeller: Labeller
    style: str
    annotations: Path | None
    marked: bool


def label_file(task: Task, output: TextIO, note: Callable[[str], None]) -> None:
    def warn(message: str) -> None:
        note(f"Warning: {task.source}: {message}")

    recording = open_joined(task.parts, replace(task.options, warn=warn))
    writer: AnnotationWriter | EdfWriter | None = None
    if task.annotations and task.annotations.suffix.lower() == ".edf":
        writer = EdfWriter(task.annotations, recording.rate, recording.millivolts, recording.start)
        recording = replace(recording, blocks=writer.keep(recording.blocks))
    elif task.annotations:
        writer = AnnotationWriter(task.annotations, recording.rate)
    run = Labelling(recording, task.labeller)
    formatter = Formatter(task.style, run.monitor.classes, task.source if task.marked else None)
    streamed = task.source == STANDARD_INPUT
    if streamed:
        note(f"{task.source}: {run.assumptions()}")
    if not task.marked:
        output.write(Formatter.heading(task.style))
    try:
        for items in run:
            if writer:
                writer.add(items)
            output.write(formatter.lines(items))
            if streamed:
                output.flush()
    finally:
        if writer:
            writer.close()
    output.flush()
    if not streamed:
        note(f"{task.source}: {run.assumptions()}")
    note(run.conclusion())
    if doubt := run.summary.doubt_about(recording.rate):
        warn(doubt)
    elif run.monitor.reason and task.options.rate and run.summary.events["noise"]:
        warn(f"if it does hold an ECG, check that its rate is {task.options.rate:g} Hz")


def _label_aside(job: tuple[Task, Path]) -> tuple[list[str], bool]:
    task, spool = job
    notes: list[str] = []
    try:
        with spool.open("w", encoding="utf-8", errors="backslashreplace") as output:
            label_file(task, output, notes.append)
    except Exception as error:  # whatever is wrong with one file, the others go on
        return [*notes, f"Error: {task.source}: {explain(error) or repr(error)}"], False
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
