import json
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import click

from ecg_edge.boards import protocol
from ecg_edge.toolkit import Block, Outage
from ecg_host.bench import BUDGET_S, local, remote
from ecg_host.commands import options
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.sender import as_counts
from ecg_host.link.sources.port import Port
from ecg_host.output.messages import say, warn
from ecg_host.output.tables import print_table
from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options, Recording
from ecg_host.simulate import DEMO_PATTERN, simulate


def _time(seconds: float) -> str:
    return (
        f"{seconds:.2f} s"
        if seconds >= 0.1
        else f"{1e3 * seconds:.2f} ms"
        if seconds >= 1e-3
        else f"{1e6 * seconds:.1f} µs"
    )


def _verdict(figures: dict[str, Any]) -> str:
    return "within" if figures["within_budget"] else "OVER"


def _print(title: str, stages: dict[str, Any]) -> None:
    rows = [
        [name, *(_time(f[key]) for key in ("median_s", "p99_s", "worst_s")), _verdict(f)] for name, f in stages.items()
    ]
    print_table(title, ["Stage", "Median", "99th pct", "Worst", f"Paper's {BUDGET_S} s"], rows)


def _start(recording: Recording, seconds: float) -> Iterator[Block]:
    left = round(seconds * recording.rate)
    for block in recording.blocks:
        yield (Outage(min(block.count, left), block.kind) if isinstance(block, Outage) else block[:left])
        if (left := left - len(block)) <= 0:
            return


@click.command()
@click.argument("source", metavar="[INPUT]", required=False)
@options.labeller
@click.option("--port", help="Time the device on this port instead of this machine.")
@options.baud
@options.speed
@options.rate
@options.channel
@click.option(
    "--duration",
    type=click.FloatRange(5, 86400),
    metavar="S",
    help="With --port: how much signal to send. [default: 30 s simulated, or 120 s of INPUT]",
)
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
def bench(
    source: str | None, labeller: Labeller, port: str | None, baud: int | None, speed: float, rate: float | None,
    channel: str | None, duration: float | None, as_json: bool,
) -> None:  # fmt: skip
    """Time each stage against the paper's 0.9 s a beat. It needs no database.

    With --port it streams INPUT, or a simulated patient, to a device that runs the project's
    firmware or `monitor --reply`, times the answers, and compares them with its own labels.
    """
    if not port:
        if source:
            raise click.UsageError("INPUT is for --port. This machine is timed on a simulated patient.")
        results = local.measure(labeller)
        if not as_json:
            title = f"{results['cpu']}, model {results['model']}: time for each of {results['count']} {results['per']}s"
            _print(title, {**results["stages"], "signal delay, R peak to label": results["signal_delay"]})
            click.echo(
                f"Start-up, from import to first sample: {_time(results['start_up']['seconds'])} "
                f"({_verdict(results['start_up'])})."
            )
            click.echo(f"Peak memory: {results['peak_memory_bytes'] / 1e6:.0f} MB. Verdicts go by the 99th percentile.")
    else:
        if source:
            recording = open_recording(source, Options(rate, channel, warn))
            blocks, rate = list(_start(recording, duration or 120)), round(recording.rate, 3)
        else:
            rate = round(rate or local.RATE_HZ, 3)
            blocks = [simulate(duration or 30, rate, pattern=DEMO_PATTERN).signal]
        with closing(Port(port, baud or protocol.BOARD.bauds[0], write_timeout=10)) as opened:
            say(f"Streaming {sum(map(len, blocks)) / rate:.0f} s of {source or 'a simulated patient'} to {port}.")
            results = remote.measure(opened, as_counts(blocks, rate, protocol.BOARD.limits), rate, speed, labeller)
        if not as_json:
            _print(f"{port}: time for each of {results['device_beats']} beats", results["stages"])
            click.echo(
                f"The device agrees with this machine on {results['agreement']:.2f}% of {results['host_beats']} beats."
            )
    if as_json:
        click.echo(json.dumps(results))
