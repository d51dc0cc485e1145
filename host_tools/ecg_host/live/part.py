"""A stretch of a live run at one sample rate, with its own Monitor and its own record."""

from ecg_edge.toolkit import Block, Item, feed
from ecg_host.labelling.labeller import Labeller
from ecg_host.output.recorder import Recorder
from ecg_host.timing.live.clock import Clock
from ecg_host.timing.live.timeline import Retimer


class Part:
    """`origin` is the number of its first sample in the whole run. Items come out at their true times."""

    def __init__(self, labeller: Labeller, clock: Clock, rate: float, origin: int, recorder: Recorder | None) -> None:
        self.monitor, self._clock, self._recorder = labeller.monitor(rate), clock, recorder
        self._retimer = Retimer(clock.timeline, rate, origin)
        self._pace = rate

    @property
    def is_recording(self) -> bool:
        return bool(self._recorder and not self._recorder.failure)

    def _kept(self, items: list[Item]) -> list[Item]:
        if self._recorder:
            self._recorder.add_items(items)
        if self._clock.rate.hz == self.monitor.rate:  # otherwise the clock is already at the next part's rate
            self._pace = self._clock.pace
        return [self._retimer.retimed(item, self._pace) for item in items]

    def take(self, block: Block) -> list[Item]:
        return self._kept(feed(self.monitor, self._recorder.add_signal(block) if self._recorder else block))

    def finish(self) -> list[Item]:
        return self._kept(self.monitor.flush())
