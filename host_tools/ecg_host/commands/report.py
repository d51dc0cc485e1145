from pathlib import Path

import click

from ecg_edge import InputError
from ecg_host.commands import options
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.messages import say, warn
from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), metavar="FILE.html")
@options.rate
@options.channel
@options.labeller
def report(source: str, output: Path, rate: float | None, channel: str | None, labeller: Labeller) -> None:
    """Write a Holter-style report on an ECG file, as one HTML page. It is not a diagnosis."""
    from ecg_host.report.page import make_report

    if output.is_file() and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output} exists and is not a page. Give a name that ends in .html.")
    if output.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError("the report is an HTML page. Give a name that ends in .html, and print it to make a PDF.")
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent} to write the report in")
    try:
        recording = open_recording(source, Options(rate, channel, warn))
        page, run = make_report(Path(source).name, recording, labeller)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    output.write_text(page, encoding="utf-8", errors="replace")
    say(f"{source}: {run.assumptions()}")
    say(run.conclusion())
    if doubt := run.summary.doubt_about(recording.rate):
        warn(doubt)
    say(f"Wrote {output}.")
