"""The live loop: a board's signal goes to the Monitor, and its labels to wherever they are wanted."""

import contextlib
import signal
import sys
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ecg_edge import InputError
from ecg_edge.toolkit import Block, Item, Outage, carry_on, duration
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.link import Link
from ecg_host.live.keyboard import Typing, listening
from ecg_host.live.marker import Marker
from ecg_host.live.part import Part
from ecg_host.live.printer import Printer
from ecg_host.live.state import LiveState
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import clock as clock_time
from ecg_host.output.messages import say, warn
from ecg_host.output.recorder import Recorder, record_paths
from ecg_host.output.summary import Counts, conclusion, doubt_about_rate
from ecg_host.timing.live.deliveries import RateChange


@dataclass(frozen=True)
class Outputs:
    style: str = "table"
    record: Path | None = None
    web: tuple[str, int | None] | None = None
    title: str = ""
    millivolts: float | None = None
    duration_s: float | None = None
    publish: Callable[[list[Item]], None] | None = None
    start: datetime | None = None


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C, SIGTERM and SIGHUP request an orderly stop. A Ctrl-C after that interrupts at once."""
    stop = threading.Event()

    def handle(number: int, frame: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        threading.Thread(target=stop.set).start()  # the interrupted code may hold the event's lock

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if hasattr(signal, "SIGBREAK"):  # Ctrl-Break, on Windows
        numbers.append(signal.SIGBREAK)
    before = [signal.signal(number, handle) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _tell_of_mark(marker: Marker, number: int) -> None:
    mark, unstored = marker.marks[number], " It is not stored without --record." * (not marker.is_stored)
    say(f"Marked at {clock_time(mark.time)}{f': {mark.note}' * bool(mark.note)}.{unstored}")


def _until(end_s: float, block: Block, first: int, time_of: Callable[[float], float]) -> Block:
    """The part of a block before that time. `first` is the number of its first sample."""
    count = bisect_left(range(len(block)), end_s, key=lambda index: time_of(first + index + 0.5))
    return Outage(count, block.kind) if isinstance(block, Outage) else block[:count]


def run(link: Link, labeller: Labeller, outputs: Outputs, stop: threading.Event) -> None:
    """Label until `stop` is set, and close the link. A recording's failure is raised at the end."""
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
        clock, counts, samples = link.clock, Counts(), 0
        millivolts = outputs.millivolts or link.millivolts
        paths = record_paths(outputs.record) if outputs.record else None
        recorders: list[Recorder] = []

        def new_part(rate: float) -> Part:
            recorder = None
            if paths:
                start = (outputs.start or link.start) + timedelta(seconds=clock.timeline.time_of(samples))
                recorder = Recorder(next(paths), rate, link.is_whole, millivolts, str(labeller.model), start)
                recorders.append(recorder)
                stack.callback(recorder.close)
            return Part(labeller, clock, rate, samples, recorder)

        part, printer = new_part(clock.rate.hz), None
        classes, drawn = part.monitor.classes, outputs.style == "table" and sys.stdout.isatty()
        state = LiveState(clock.rate.hz, classes, outputs.title, millivolts) if page or drawn else None
        marker = state.marker if state else Marker()
        marker.follow(0, *part.place)
        if page:
            page.state = state
        typing = Typing(marker, lambda number: None if drawn else _tell_of_mark(marker, number))
        has_keyboard = stack.enter_context(listening(typing))
        if state and drawn:
            from ecg_host.live.dashboard import dashboard

            stack.enter_context(dashboard(state, typing if has_keyboard else None))
        else:
            if has_keyboard:
                say("Press Enter to mark a symptom. Then type a note if you like, and Enter again.")
            printer = stack.enter_context(contextlib.closing(Printer()))
            printer.write(Formatter.heading(outputs.style))
        formatter = Formatter(outputs.style, classes)

        def deliver(block: Block, items: list[Item]) -> None:
            if items:
                counts.add(items)
                if printer:
                    printer.write(formatter.lines(items))
                if outputs.publish:
                    outputs.publish(items)
            seconds = clock.timeline.time_of(samples)
            marker.follow(seconds, *part.place)
            if state:
                state.link, state.grade, state.bpm = link.state, part.monitor.quality, part.heart_rate
                state.add(block, items, seconds)
                if page and state.wants_summary(items):
                    state.summary = part.summary(seconds)

        for block in link.blocks():
            if isinstance(block, RateChange):
                deliver(Outage(0), part.finish())
                ended, part = part, new_part(block.rate)
                carry_on(part.monitor, ended.monitor)
                if state:
                    state.change_rate(block.rate)
                continue
            if outputs.duration_s:
                block = _until(outputs.duration_s, block, samples, clock.timeline.time_of)
                if stop.is_set() and not len(block):
                    continue
            samples += len(block)
            deliver(block, part.take(block))
            unwatched = printer and printer.closed and not (page or part.is_recording or outputs.publish)
            if unwatched or (outputs.duration_s and clock.timeline.time_of(samples + 0.5) >= outputs.duration_s):
                stop.set()
        deliver(Outage(0), part.finish())
    seconds = clock.timeline.time_of(samples)
    lost = f" {link.lost:,} samples were lost on the link." * bool(link.lost)
    summary = part.summary(seconds)
    say(f"{duration(seconds)} of signal. {conclusion(summary, counts, classes, part.monitor.reason)}{lost}")
    if doubt := doubt_about_rate(summary, clock.rate.hz):
        warn(doubt)
    if failure := next((recorder.failure for recorder in recorders if recorder.failure), None):
        raise InputError(f"the recording is incomplete: {failure}")
