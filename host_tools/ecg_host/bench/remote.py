"""Streams a signal to a device that speaks the project's protocol, and times its answers."""

import time
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ecg_edge import Beat, Event, InputError
from ecg_edge.boards import protocol
from ecg_edge.boards.protocol import DeviceBeat, DeviceEvent, End, Messages, encode
from ecg_edge.toolkit import Block, feed
from ecg_host.bench import BUDGET_S, spread
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.sender import send
from ecg_host.link.sources.port import Port
from ecg_host.output.formats import Formatter
from ecg_host.output.messages import say

# A board may restart when its port is opened.
_ANSWER_S = 8
# The sender stays at most this much signal ahead of the device's last beat while beats are coming,
# so that a fast run times the device and not a queue.
_AHEAD_S, _WAIT_S = 3.0, 0.5
_SAME_BEAT_S = 0.02


def _in_seconds(event: DeviceEvent, rate: float) -> Event:
    end = None if event.end is None else event.end / rate
    return Event(event.kind, event.start / rate, end, event.uncertain, event.beats, event.bpm)


class _Exchange:
    def __init__(self, port: Port, rate: float) -> None:
        self._port, self._rate, self._messages = port, rate, Messages()
        self._ended, self._given_up = False, 0
        self.beats: list[tuple[DeviceBeat, float]] = []
        self.events: list[DeviceEvent] = []
        self.counts: list[int] = []
        self.sent_at: list[float] = []

    def _take_event(self, event: DeviceEvent) -> None:
        self.events.append(event)
        say(Formatter("table", ()).lines([_in_seconds(event, self._rate)]).rstrip())

    def pause(self, seconds: float) -> None:
        """Read answers, at least once, for this long."""
        until = time.monotonic() + seconds
        while True:
            for message in self._messages.feed(self._port.read()):
                self._ended |= isinstance(message, End)
                if isinstance(message, DeviceBeat):
                    self.beats.append((message, time.monotonic()))
                elif isinstance(message, DeviceEvent):
                    self._take_event(message)
            if not self._port.is_open:
                raise InputError(f"{self._port.name} was disconnected")
            if time.monotonic() >= until:
                return
            time.sleep(0.0005)

    def write(self, data: bytes, count: int) -> None:
        until = time.monotonic() + _WAIT_S
        while count - max(self._given_up, self.beats[-1][0].known_at if self.beats else 0) > _AHEAD_S * self._rate:
            self.pause(0.001)
            if time.monotonic() > until:
                self._given_up = count
        self.counts.append(count)
        self.sent_at.append(time.monotonic())
        if not self._port.write(data):
            raise InputError(f"{self._port.name} has stopped taking samples")

    def end(self, repeat: bool) -> None:
        self._ended, began, asked = False, time.monotonic(), 0
        while not self._ended:
            waited = time.monotonic() - began
            if waited > _ANSWER_S:
                raise InputError(
                    f"no answer from {self._port.name} at {self._port.baud} baud. The device must run "
                    "the project's firmware, or `ecg-edge monitor PORT --reply`."
                )
            if waited >= asked and (repeat or not asked):
                self._port.write(encode(End()))
                asked += 1
            self.pause(0.01)


def measure(port: Port, counts: Iterable[Block], rate: float, speed: float, labeller: Labeller) -> dict[str, Any]:
    """`counts` are 16-bit integer samples, and `rate` is a whole number of millihertz."""
    blocks, monitor = list(counts), labeller.monitor(rate)
    items = [item for block in blocks for item in feed(monitor, block)] + monitor.flush()
    expected = {item.sample: item.label for item in items if isinstance(item, Beat)}
    exchange = _Exchange(port, rate)
    exchange.end(repeat=True)
    exchange.pause(0.2)
    exchange.beats.clear()
    exchange.events.clear()
    send(blocks, protocol.BOARD, rate, speed, exchange.write, exchange.pause)
    exchange.end(repeat=False)
    if not exchange.beats:
        raise InputError(f"the device found no beats, where this machine found {len(expected)}")

    beats, reach = [beat for beat, _ in exchange.beats], round(_SAME_BEAT_S * rate)
    last = len(exchange.counts) - 1
    trips = [at - exchange.sent_at[min(bisect_left(exchange.counts, b.known_at), last)] for b, at in exchange.beats]
    delays = [(beat.known_at - beat.sample) / rate for beat in beats]
    same = sum(any(expected.get(b.sample + k, " ")[0] == b.label for k in range(-reach, reach + 1)) for b in beats)
    return {
        "port": port.name,
        "budget_s": BUDGET_S,
        "speed": speed,
        "device_beats": len(beats),
        "host_beats": len(expected),
        "identical": sum(expected.get(beat.sample) == beat.label for beat in beats),
        "agreement": 100 * same / max(len(beats), len(expected)),
        "events": [asdict(_in_seconds(event, rate)) for event in exchange.events],
        "stages": {
            "device compute": spread([beat.compute_us / 1e6 for beat in beats]),
            "round trip": spread(trips),
            "signal delay": spread(delays),
            "R peak to label": spread([delay + trip for delay, trip in zip(delays, trips, strict=True)]),
        },
    }
