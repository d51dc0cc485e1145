"""Runs an opened file through a Monitor."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from ecg_edge import Monitor, Thresholds
from ecg_edge.toolkit import Item, feed
from ecg_host.output.messages import duration
from ecg_host.output.summary import Summary
from ecg_host.readers.recording import Recording


@dataclass(frozen=True)
class Labeller:
    """The user's choice of model, engine and thresholds."""

    model: str | os.PathLike[str] = "default"
    engine: str | None = None
    thresholds: Thresholds | None = None

    def monitor(self, rate: float) -> Monitor:
        return Monitor(rate, self.model, self.engine, self.thresholds)


class Labelling:
    """Iterating over it gives the beats and events, a batch at a time."""

    def __init__(self, recording: Recording, labeller: Labeller) -> None:
        self.recording, self.summary, self.samples = recording, Summary(), 0
        self.monitor = labeller.monitor(recording.rate)

    def __iter__(self) -> Iterator[list[Item]]:
        for block in self.recording.blocks:
            self.samples += len(block)
            if items := feed(self.monitor, block):
                self.summary.add(items)
                yield items
        items = self.monitor.flush()
        self.summary.add(items)
        yield items

    def conclusion(self) -> str:
        return self.summary.text(self.monitor.classes, self.monitor.reason, self.samples / self.recording.rate)

    def assumptions(self) -> str:
        return self.recording.describe(duration(self.samples / self.recording.rate) if self.samples else "")
