from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from ecg_edge import InputError
from ecg_host.commands import options
from ecg_host.labelling.inputs import expand, joined_name
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.messages import say, warn
from ecg_host.readers import open_joined
from ecg_host.readers.joining import naming
from ecg_host.readers.recording import Options


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), metavar="FILE.html")
@options.reading
@options.labeller
def report(inputs: Sequence[str], output: Path, reading: Options, labeller: Labeller) -> None:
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
    source = joined_name(sources)
    with naming(source):
        recording = open_joined(sources, replace(reading, warn=warn))
        page, run = make_report(joined_name([Path(part).name for part in sources]), recording, labeller)
    output.write_text(page, encoding="utf-8", errors="replace")
    say(f"{source}: {run.assumptions()}")
    say(run.conclusion())
    if doubt := run.summary.doubt_about(recording.rate):
        warn(doubt)
    say(f"Wrote {output}.")
