from pathlib import Path

import click

from ecg_edge import InputError
from ecg_host.output.messages import say


@click.command()
@click.argument("source", metavar="DIR|MODEL")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE.tflite", help="Quantise the run in DIR.")
@click.option("--c", "bundle", type=click.Path(path_type=Path), metavar="DIR", help="Write MODEL and the core as C99.")
@click.option(
    "--max-drop", type=float, default=0.2, show_default=True, metavar="POINTS", help="The accuracy that int8 may lose."
)
def export(source: str, output: Path | None, bundle: Path | None, max_drop: float) -> None:
    """Make an int8 TFLite file from a training run, or a folder of C from a model.

    \b
      ecg-edge export runs/mine -o mine.tflite
      ecg-edge export default --c ecg_edge
    """
    if not output and not bundle:
        raise InputError("say what to make: -o FILE.tflite from a training run, or --c DIR from a model")
    if output:
        from ecg_export.export import export_run

        report = export_run(Path(source), output, max_drop)
        click.echo(
            f"Accuracy on {report['examples']:,} {report['checked_on']} examples: "
            f"float {report['float']['accuracy']:.2f}%, int8 {report['int8']['accuracy']:.2f}%. "
            f"{report['agreement']:.2f}% of labels are the same."
        )
        say(f"Wrote {output}, {report['bytes']:,} bytes.")
    if bundle:
        from ecg_export.bundle import write_bundle

        if not output and Path(source).is_dir():
            raise InputError(f"{source} is a folder. Add -o FILE.tflite to quantise the run in it first.")
        write_bundle(output or source, bundle)
        say(f"Wrote {bundle}. Its README.md says how to build it.")
