import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from ecg_edge import InputError
from ecg_host.commands import options
from ecg_host.labelling.batch import Task, label_file, label_files
from ecg_host.labelling.inputs import expand
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import say
from ecg_host.readers import STANDARD_INPUT


def _annotation_files(target: Path | None, sources: Sequence[str], many: bool) -> Sequence[Path | None]:
    if target is None:
        return [None] * len(sources)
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
@options.rate
@options.channel
@options.labeller
@options.style
@click.option(
    "--annotations", type=click.Path(path_type=Path), metavar="FILE",
    help="Also write WFDB annotations. With many inputs, the folder to write them in.",
)  # fmt: skip
def classify(
    inputs: Sequence[str],
    rate: float | None,
    channel: str | None,
    labeller: Labeller,
    style: str,
    annotations: Path | None,
) -> None:
    """Label the beats in ECG files.

    INPUT is a WFDB record, EDF, BDF, text, JSON, .xlsx, .mat, .npy, .wav or a board's raw bytes; a
    .gz, .zip or folder of those; or - for standard input.
    """
    sources = expand(inputs)
    many = len(sources) > 1 or sources != list(inputs)
    files = _annotation_files(annotations, sources, many)
    tasks = [Task(s, rate, channel, labeller, style, file, many) for s, file in zip(sources, files, strict=True)]
    if not many:
        try:
            label_file(tasks[0], sys.stdout, say)
        except InputError as error:
            raise InputError(f"{sources[0]}: {error}") from None
        return
    if STANDARD_INPUT in sources:
        raise InputError("standard input (-) must be the only input")
    sys.stdout.write(Formatter.heading(style, with_source=True))
    if failed := sum(not read for read in label_files(tasks)):
        raise InputError(f"{failed} of {len(tasks)} inputs could not be read")
