import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from ecg_edge import InputError
from ecg_host.commands import options
from ecg_host.labelling.batch import Task, label_file, label_files
from ecg_host.labelling.inputs import expand, joined_name
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import say
from ecg_host.pipe import STANDARD_INPUT
from ecg_host.readers.joining import naming
from ecg_host.readers.recording import Options


def _annotation_files(target: Path | None, sources: Sequence[str], many: bool) -> Sequence[Path | None]:
    if target is None:
        return [None] * len(sources)
    if many and target.suffix.lower() == ".edf":
        raise InputError("an EDF+ file holds one recording. Give one input, or --join.")
    files = [target / f"{Path(source).stem}.edge" for source in sources] if many else [target]
    for file, count in Counter(files).items():
        if count > 1:
            raise InputError(f"two inputs would both be annotated in {file}. Classify them apart.")
        if file.exists():
            raise InputError(f"{file} exists, and may hold someone's labels. Remove it, or give another name.")
        if not file.suffix:
            raise InputError(f"wfdb needs an extension on an annotation file, as in {file}.edge")
    files[0].parent.mkdir(parents=True, exist_ok=True)
    return files


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@options.reading
@options.labeller
@options.style
@click.option(
    "--annotations", type=click.Path(path_type=Path), metavar="FILE",
    help="Also write WFDB annotations, or EDF+ with the signal for a .edf. With many inputs, a folder for WFDB's.",
)  # fmt: skip
@click.option("--join", is_flag=True, help="The inputs are parts of one recording. They are put in order of time.")
def classify(
    inputs: Sequence[str],
    reading: Options,
    labeller: Labeller,
    style: str,
    annotations: Path | None,
    join: bool,
) -> None:
    """Label the beats in ECG files.

    INPUT is a WFDB record, EDF, BDF, text, JSON, .xlsx, .mat, .npy, .wav or a board's raw bytes; a
    .gz, .zip or folder of those; or - for standard input.
    """
    sources = expand(inputs)
    if join or (len(sources) == 1 and sources == list(inputs)):
        name = joined_name(sources)
        (file,) = _annotation_files(annotations, [name], many=False)
        with naming(name):
            label_file(Task(name, sources, reading, labeller, style, file, marked=False), sys.stdout, say)
        return
    if reading.start and len(sources) > 1:
        raise InputError("--start is the start of one recording. Give one input, or --join.")
    files = _annotation_files(annotations, sources, many=True)
    tasks = [Task(s, [s], reading, labeller, style, file, marked=True) for s, file in zip(sources, files, strict=True)]
    if STANDARD_INPUT in sources:
        raise InputError("standard input (-) must be the only input")
    sys.stdout.write(Formatter.heading(style, with_source=True))
    if failed := sum(not read for read in label_files(tasks)):
        raise InputError(f"{failed} of {len(tasks)} inputs could not be read")
