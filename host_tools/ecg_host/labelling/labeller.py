"""Runs an opened file through a Monitor."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from ecg_edge import Monitor, Thresholds
from ecg_edge.toolkit import Item, Summary, duration, feed, summary_of
from ecg_host.output.summary import Counts
from ecg_host.readers.recording import Recording


@dataclass(frozen=True)
class Labeller:
    """The user's choice of model, engine and thresholds."""

    model: str | os.PathLike[str] = "default"
    engine: str | None = None
    thresholds: Thresholds = field(default_factory=Thresholds)

    def monitor(self, rate: float) -> Monitor:
        return Monitor(rate, self.model, self.engine, self.thresholds)


class Labelling:
    """Iterating over it gives the beats and events, a batch at a time."""

    def __init__(self, recording: Recording, labeller: Labeller) -> None:
        self.recording, self.labeller, self.samples = recording, labeller, 0
        self.monitor = labeller.monitor(recording.rate)
        self.counts = Counts()

    def __iter__(self) -> Iterator[list[Item]]:
        for block in self.recording.blocks:
            self.samples += len(block)
            if items := feed(self.monitor, block):
                self.counts.add(items)
                yield items
        items = self.monitor.flush()
        self.counts.add(items)
        yield items

    @property
    def seconds(self) -> float:
        return self.samples / self.recording.rate

    def summary(self) -> Summary:
        """Once it has been iterated over."""
        return summary_of(self.monitor)

    def assumptions(self) -> str:
        return self.recording.describe(duration(self.seconds) if self.samples else "")
