from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import click

from ecg_edge import InputError
from ecg_edge.toolkit import AAMI_CLASSES
from ecg_host.commands import options
from ecg_host.labelling.inputs import expand, joined_name
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.messages import say, warn
from ecg_host.output.summary import conclusion, doubt_about_rate
from ecg_host.readers.recording import Options
from ecg_host.study.clock import Clock
from ecg_host.study.diary import read_diary
from ecg_host.study.label_file import read_labels
from ecg_host.study.opening import marks_of, open_study, review_of


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), metavar="FILE.html")
@options.labels
@click.option(
    "--diary", type=click.Path(exists=True, dir_okay=False, path_type=Path), metavar="FILE",
    help="A CSV of the times of symptoms, with notes.",
)  # fmt: skip
@options.reading
@options.labeller
def report(
    inputs: Sequence[str], output: Path, labels: Path | None, diary: Path | None, reading: Options, labeller: Labeller
) -> None:
    """Write a Holter-style report on an ECG file, as one HTML page. It is not a diagnosis.

    Several inputs, or a folder, are the parts of one recording. They are put in order of time.
    """
    from ecg_host.report.page import make_report

    if output.is_file() and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output} exists and is not a page. Give a name that ends in .html.")
    if output.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError("the report is an HTML page. Give a name that ends in .html, and print it to make a PDF.")
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent} to write the report in")
    sources = expand(inputs)
    with closing(open_study(sources, reading, labeller, warn)) as study:
        chosen = read_labels(labels, study, warn) if labels else study.labels
        marks = marks_of(sources, reading)
        if diary:
            clock = Clock(study.recording.origin, study.seconds)
            marks += read_diary(diary, clock, study.seconds, reading.date_order, warn)
        marks.sort(key=lambda mark: mark.time)
        summary = study.summary(chosen)
        page = make_report(joined_name([Path(part).name for part in sources]), study, chosen, summary, marks)
    output.write_text(page, encoding="utf-8", errors="replace")
    say(f"{joined_name(sources)}: {study.run.assumptions()}")
    say(conclusion(summary, chosen.counts(), AAMI_CLASSES if labels else study.model.classes, study.run.monitor.reason))
    if doubt := doubt_about_rate(summary, study.rate):
        warn(doubt)
    if not labels and review_of(sources[0]).is_file():
        warn(f"this has the model's labels. For those of the review, give --labels {review_of(sources[0])}")
    say(f"Wrote {output}.")
