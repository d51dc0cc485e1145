"""Works out a stream's sample rate and its ECG channel from its first seconds."""

from dataclasses import dataclass

from ecg_edge import InputError
from ecg_edge.boards import text
from ecg_edge.boards.base import Board, Decoder, Frame
from ecg_edge.toolkit import check_rate
from ecg_host.link.columns import Columns
from ecg_host.output.messages import warn
from ecg_host.timing.live.deliveries import Delivery
from ecg_host.timing.live.pace import MEASURE_S, PaceMeter
from ecg_host.timing.live.rates import STATED_BY_BOARD, Rate, settle_rate
from ecg_host.timing.live.stamps import Stamps

# After this long a rough measurement is accepted. If there is none, the user is told why.
_IMPATIENT_S = 7.0
_RETRY_S = 0.25
# Enough frames to tell the columns apart at any rate, and the most that are kept while waiting.
_PLENTY, _MAX_WAITING = 2000, 200_000


@dataclass(frozen=True)
class Findings:
    rate: Rate
    channel: int
    stamps: Stamps | None


class Startup:
    """`deliveries` keeps all that has come meanwhile. `rate` and `channel` are what the user gave."""

    def __init__(self, board: Board, decoder: Decoder, rate: float | None, channel: str | None, now: float) -> None:
        self._board, self._decoder, self._rate, self._channel = board, decoder, rate, channel
        self._meter = PaceMeter(clocked=board is not text.BOARD)
        self._frames: list[Frame] = []
        self._began = self._retry_at = now
        self._explained = False
        self.deliveries: list[Delivery] = []

    def add(self, delivery: Delivery) -> None:
        self.deliveries.append(delivery)
        self._frames += delivery.frames
        if delivery.reconnected:
            self._meter.restart()
        self._meter.add(delivery.at, delivery.frames, sum(frame.step for frame in delivery.frames))

    def _known_rate(self, columns: Columns, pace: float | None, final: bool) -> tuple[Rate | None, Stamps | None]:
        board = self._board
        if self._rate:
            return Rate(self._rate, "from --rate"), None
        if self._decoder.rate:
            return Rate(next(frame.rate for frame in self._frames if frame.rate), STATED_BY_BOARD), None
        if stamped := columns.stamps():
            return Rate(stamped[0], "from its time column", stated=False), stamped[1]
        if pace and not board.fixed_rate:
            rate, doubt = settle_rate(board, pace)
            if doubt:
                warn(doubt)
            return rate, None
        if board.fixed_rate or (final and board.rates):
            return Rate(board.rates[0], "usual for this board"), None
        return None, None

    def _settle(self, waited_s: float, final: bool) -> Findings | None:
        if not any(frame.values for frame in self._frames[-1:] + self._frames[:: len(self._frames) // 100 + 1]):
            return None
        columns = Columns(self._board, self._decoder.names, self._frames[-_MAX_WAITING // 10 :])
        if columns.needs_signal and not (final or waited_s > MEASURE_S or len(self._frames) > _PLENTY):
            return None
        # Once the user has been warned, wait for a strict measurement.
        hurried = final or (waited_s > _IMPATIENT_S and not self._meter.is_dull and not self._explained)
        rate, stamps = self._known_rate(columns, self._meter.estimate(strict=not hurried), final)
        if not rate:
            return None
        check_rate(rate.hz)
        return Findings(rate, columns.choose(self._channel, rate.hz), stamps)

    def findings(self, now: float, final: bool) -> Findings | None:
        """None if it is too soon to tell. With `final`, no more is coming for now."""
        overfull = len(self._frames) > _MAX_WAITING
        if now < self._retry_at and not final and not overfull:
            return None
        self._retry_at = now + _RETRY_S
        if found := self._settle(now - self._began, final):
            return found
        if overfull and not self._meter.is_dull:
            raise InputError("the samples come too fast to be live, so their rate cannot be measured. Give --rate.")
        if overfull:  # many minutes with no signal
            self._frames, self.deliveries = [], []
        if now - self._began > _IMPATIENT_S and not self._explained:
            self._explained = True
            warn(
                "the leads are off, or the signal is flat. Waiting for a signal: check the electrodes."
                if self._meter.is_dull
                else "the samples come too unevenly to measure their rate. Still trying; --rate would settle it."
            )
        return None
