from collections.abc import Callable

import click
import numpy as np

from ecg_edge.boards import protocol
from ecg_host.commands import options
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.acquisition import Acquisition, LinkSettings
from ecg_host.link.sender import send
from ecg_host.link.sources.loopback import Loopback
from ecg_host.live.session import Outputs, run, stop_on_signals
from ecg_host.output.messages import say
from ecg_host.simulate import DEMO_PATTERN, simulate

_RATE_HZ, _MILLIVOLTS = 250, 0.001
_SECONDS, _WEB_SECONDS = 25, 120


@click.command()
@options.labeller
@options.style
@options.speed
@click.option(
    "--duration",
    type=click.FloatRange(3, 3600),
    metavar="S",
    help=f"[default: {_SECONDS}, or {_WEB_SECONDS} with --web]",
)
@options.web
def demo(
    labeller: Labeller, style: str, speed: float, duration: float | None, web: tuple[str, int | None] | None
) -> None:
    """Label a simulated patient's beats, live, over a loopback serial link."""
    seconds = duration or (_WEB_SECONDS if web else _SECONDS)
    patient = simulate(seconds, _RATE_HZ, pattern=DEMO_PATTERN)
    made = ", ".join(f"{label} {patient.labels.count(label)}" for label in "NSV")
    say(
        f"A synthetic signal, not a real patient: {seconds:g} s of normal (N), early atrial (S) and "
        "ventricular (V) beats, with a run of VT after 15 s."
    )
    counts = np.round(patient.signal / _MILLIVOLTS)
    outputs = Outputs(style, None, web, "ecg-edge demo: synthetic signal", _MILLIVOLTS)

    def play(write: Callable[[bytes], bool]) -> None:
        send([counts], protocol.BOARD, _RATE_HZ, speed, lambda data, _: write(data))

    with stop_on_signals() as stop:
        source = Loopback(protocol.BOARD.bauds[0], play)
        run(Acquisition(source, LinkSettings(protocol.BOARD, check_pace=False), stop), labeller, outputs, stop)
    say(f"The whole simulation holds {len(patient.labels)} beats ({made}).")
