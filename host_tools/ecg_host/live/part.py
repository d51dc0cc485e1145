"""A stretch of a live run at one sample rate, with its own Monitor and its own record."""

from pathlib import Path

from ecg_edge.toolkit import Block, Item, Summary, feed, summary_of
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.recorder import Recorder
from ecg_host.timing.live.clock import Clock
from ecg_host.timing.live.timeline import Retimer


class Part:
    """`origin` is the number of its first sample in the whole run. Items come out at their true times."""

    def __init__(self, labeller: Labeller, clock: Clock, rate: float, origin: int, recorder: Recorder | None) -> None:
        self.monitor, self._clock, self._recorder = labeller.monitor(rate), clock, recorder
        self._retimer = Retimer(clock.timeline, rate, origin)
        self._pace, self._samples = rate, 0

    @property
    def is_recording(self) -> bool:
        return bool(self._recorder and not self._recorder.failure)

    @property
    def place(self) -> tuple[Path | None, float]:
        """Its record, and the time that it has reached there."""
        return self._recorder.base if self._recorder else None, self._samples / self.monitor.rate

    @property
    def heart_rate(self) -> float | None:
        bpm = self.monitor.heart_rate
        return bpm and bpm * self._pace / self.monitor.rate

    def summary(self, seconds: float) -> Summary:
        """Of the whole run so far, which has truly lasted this long."""
        summary = summary_of(self.monitor)
        return summary.at_pace(summary.figures.duration / seconds) if seconds else summary

    def _kept(self, items: list[Item]) -> list[Item]:
        if self._recorder:
            self._recorder.add_items(items)
        if self._clock.rate.hz == self.monitor.rate:  # otherwise the clock is already at the next part's rate
            self._pace = self._clock.pace
        return [self._retimer.retimed(item, self._pace) for item in items]

    def take(self, block: Block) -> list[Item]:
        block = self._recorder.add_signal(block) if self._recorder else block
        items = feed(self.monitor, block)
        self._samples += len(block)
        return self._kept(items)

    def finish(self) -> list[Item]:
        return self._kept(self.monitor.flush())
