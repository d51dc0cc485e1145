"""The live loop: a board's signal goes to the Monitor, and its labels to wherever they are wanted."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ecg_edge.boards import text
from ecg_edge.toolkit import Block, Item, Outage, feed
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.acquisition import Acquisition
from ecg_host.live.printer import Printer
from ecg_host.live.state import LiveState
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import duration, say, warn
from ecg_host.output.recorder import Recorder
from ecg_host.output.summary import Summary


@dataclass(frozen=True)
class Outputs:
    style: str = "table"
    record: Path | None = None
    web: tuple[str, int | None] | None = None
    title: str = ""
    millivolts: float | None = None
    duration_s: float | None = None


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C, SIGTERM and a lost terminal ask for an orderly stop. A second one does not wait."""
    stop = threading.Event()

    def handle(number: int, frame: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        threading.Thread(target=stop.set).start()  # its lock may be held by the code interrupted

    numbers = [
        n
        for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN
    ]
    before = [signal.signal(number, handle) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def run(link: Acquisition, labeller: Labeller, outputs: Outputs, stop: threading.Event) -> None:
    """Label until `stop` is set, and close the link."""
    with contextlib.ExitStack() as stack:
        stack.callback(link.close)
        page = None
        if outputs.web:
            from ecg_host.live.server import LivePage

            page = stack.enter_context(LivePage(*outputs.web))
            say(f"Live page: {page.url}")
        if not link.begin():
            say("Stopped before any signal could be labelled.")
            return
        monitor, summary, samples = labeller.monitor(link.rate), Summary(), 0
        millivolts = outputs.millivolts or link.board.millivolts
        drawn = outputs.style == "table" and sys.stdout.isatty()
        state = LiveState(link.rate, monitor.classes, outputs.title, millivolts) if page or drawn else None
        recorder = printer = None
        if outputs.record:
            recorder = Recorder(
                outputs.record, link.rate, link.board is not text.BOARD, millivolts, str(labeller.model)
            )
            stack.callback(recorder.close)
        if page:
            page.state = state
        if state and drawn:
            from ecg_host.live.dashboard import dashboard

            stack.enter_context(dashboard(state))
        else:
            printer = stack.enter_context(contextlib.closing(Printer()))
            printer.write(Formatter.heading(outputs.style))
        formatter = Formatter(outputs.style, monitor.classes)

        def deliver(block: Block, items: list[Item]) -> None:
            summary.add(items)
            if printer and items:
                printer.write(formatter.lines(items))
            if recorder:
                recorder.add_items(items)
            if state:
                state.link = link.state
                state.add(block, items)

        for block in link.blocks():
            samples += len(block)
            deliver(block, feed(monitor, recorder.add_signal(block) if recorder else block))
            unwatched = printer and printer.closed and not page and (not recorder or recorder.failed)
            if unwatched or (outputs.duration_s and samples >= outputs.duration_s * link.rate):
                stop.set()
        deliver(Outage(0), monitor.flush())
    lost = f" {link.lost:,} samples were lost on the link." * bool(link.lost)
    seconds = samples / link.rate
    say(f"{duration(seconds)} of signal. {summary.text(monitor.classes, monitor.reason, seconds)}{lost}")
    if doubt := summary.doubt_about(link.rate):
        warn(doubt)
