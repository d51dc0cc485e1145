"""The device's side of the project's protocol, so that `bench --port` can time this machine."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from ecg_edge import Beat, Event, Monitor
from ecg_edge.boards.protocol import COUNTER_MODULUS, DeviceBeat, DeviceEvent, End, Message, Messages, Samples, encode
from ecg_edge.toolkit import Item
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.sources.port import Port

_POLL_S, _RETRY_S = 0.001, 0.5
# A longer jump of the counter, or any jump back, starts a new stream.
_LONGEST_GAP_S = 60


class Device:
    def __init__(self, labeller: Labeller) -> None:
        self._labeller = labeller
        self._monitor: Monitor | None = None
        self._first = self._next = 0
        self._busy_s = 0.0

    def _replies(self, items: list[Item], rate: float) -> Iterator[Message]:
        for item in items:
            if isinstance(item, Beat):
                yield DeviceBeat(
                    self._first + item.sample, self._next, round(1e6 * self._busy_s), item.label, item.confidence
                )
                self._busy_s = 0
            elif isinstance(item, Event):
                end = None if item.end is None else self._first + round(item.end * rate)
                yield DeviceEvent(
                    self._first + round(item.start * rate), end, item.kind, item.uncertain, item.beats, item.bpm
                )

    def answer(self, message: Message) -> list[Message]:
        monitor = self._monitor
        if isinstance(message, End):
            self._monitor = None
            return [*(self._replies(monitor.flush(), monitor.rate) if monitor else ()), End()]
        if not isinstance(message, Samples):
            return []
        lost = (message.counter - self._next) % COUNTER_MODULUS
        if not monitor or monitor.rate != message.rate or lost > _LONGEST_GAP_S * monitor.rate:
            monitor = self._monitor = self._labeller.monitor(message.rate)
            self._first, self._next, lost = message.counter, message.counter, 0
        began, items = time.perf_counter(), monitor.skip(lost)
        count = len(message.values)
        items += (
            monitor.skip(count, "lead_off") if message.lead_off else monitor.push(np.array(message.values, np.float32))
        )
        self._busy_s += time.perf_counter() - began
        self._next += lost + count
        return list(self._replies(items, monitor.rate))


def serve(port: Port, labeller: Labeller, stop: threading.Event) -> None:
    device, messages = Device(labeller), Messages()
    while not stop.is_set():
        if not port.is_open and not port.reopen():
            stop.wait(_RETRY_S)
        elif data := port.read():
            if replies := [reply for message in messages.feed(data) for reply in device.answer(message)]:
                port.write(b"".join(map(encode, replies)))
        else:
            time.sleep(_POLL_S)
