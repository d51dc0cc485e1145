from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import click

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, protocol
from ecg_host.commands import options
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.acquisition import Acquisition, LinkSettings
from ecg_host.link.device import serve
from ecg_host.link.link import Link
from ecg_host.link.listen import bauds_for
from ecg_host.link.playback import Playback
from ecg_host.link.sources import is_port, open_source
from ecg_host.link.sources.mqtt.address import parse_address
from ecg_host.link.sources.port import Port, list_ports
from ecg_host.link.sources.stdin import StandardInput
from ecg_host.live.session import Outputs, run, stop_on_signals
from ecg_host.output.messages import printable, say, warn
from ecg_host.output.recorder import check_new_record
from ecg_host.readers.recording import Options
from ecg_host.timing.dates import given_start


@click.command()
@click.argument("port", required=False)
@click.option("--board", type=click.Choice(list(BOARDS)), help="Needed only by boards that wait for a start command.")
@options.baud
@options.reading
@options.labeller
@options.style
@click.option(
    "--record", type=click.Path(path_type=Path), metavar="PATH", help="Save the signal and labels as a WFDB record."
)
@click.option(
    "--duration", type=click.FloatRange(0, min_open=True), metavar="S", help="Stop after this many seconds of signal."
)
@options.web
@click.option("--publish", metavar="URL", help="Send beats and events to mqtt://HOST[:PORT]/TOPIC.")
@click.option("--reply", is_flag=True, help="Be the device that `bench --port` times: send the labels back.")
def monitor(
    port: str | None, board: str | None, baud: int | None, reading: Options, labeller: Labeller,
    style: str, record: Path | None, duration: float | None, web: tuple[str, int | None] | None,
    publish: str | None, reply: bool,
) -> None:  # fmt: skip
    """Label the beats from a board or a chest strap, live, until Ctrl-C.

    PORT is a device such as /dev/ttyUSB0 or COM3, or a pyserial URL such as socket://HOST:PORT. It can also be
    - for standard input, mqtt://HOST[:PORT]/TOPIC, or ble:// for a Polar H10. The baud
    rate, the format and the sample rate are worked out by listening. With no PORT, it lists the ports.
    """
    if port is None:
        ports = list_ports()
        for line in ports:
            click.echo(printable(line))
        say(
            "Run `ecg-edge monitor PORT` with one of these."
            if ports
            else "No serial ports were found. `ecg-edge demo` needs none."
        )
        return
    if reply and (record or web or publish):
        raise InputError("--reply only answers the other side. Leave out --record, --web and --publish.")
    if (reply or baud) and not is_port(port):
        raise InputError(f"{'--reply' if reply else '--baud'} is only for a serial port.")
    if board and (start := BOARDS[board].start):
        start(reading.rate)  # refuses a rate that the board lacks
    record = record and check_new_record(record)
    with stop_on_signals() as stop, ExitStack() as stack:
        if reply:
            opened = stack.enter_context(closing(Port(port, baud or protocol.BOARD.bauds[0])))
            say(f"Answering on {port}. Ctrl-C stops.")
            serve(opened, labeller, stop)
            return
        send = None
        if publish is not None:
            address = parse_address(publish, wildcards=False)
            from ecg_host.live.publisher import Publisher

            send = stack.enter_context(closing(Publisher(address))).publish
        chosen = BOARDS[board] if board else None
        source = stack.enter_context(closing(open_source(port, baud or bauds_for(chosen)[0])))
        link: Link
        if isinstance(source, StandardInput) and source.pipe.is_saved():
            link = Playback(source.pipe, replace(reading, warn=warn), stop)
        else:
            settings = LinkSettings(
                chosen, baud, reading.rate, reading.channel, True, reading.time_column, reading.time_unit
            )
            link = Acquisition(source, settings, stop)
        began = given_start(reading.start, reading.date_order).moment if reading.start else None
        run(
            link,
            labeller,
            Outputs(style, record, web, source.name, duration_s=duration, publish=send, start=began),
            stop,
        )
