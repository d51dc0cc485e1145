"""Works out a stream's sample rate and its ECG channel from its first seconds."""

from dataclasses import dataclass

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards import text
from ecg_edge.boards.base import Board, Decoder, Frame
from ecg_edge.toolkit import check_rate
from ecg_host.output.messages import warn
from ecg_host.readers.channels import choose_channel, named_channel
from ecg_host.readers.recording import Options
from ecg_host.readers.table import Table, signals_and_times, table_of
from ecg_host.timing.columns import Hints, TimeColumn, is_time, settle_rate
from ecg_host.timing.live.deliveries import Delivery
from ecg_host.timing.live.pace import MEASURE_S, PaceMeter
from ecg_host.timing.live.rates import STATED_BY_BOARD, Rate, rate_from_pace

# After this long a rough measurement is accepted. If there is none, the user is told why.
_IMPATIENT_S = 7.0
_RETRY_S = 0.25
# Enough frames to tell the columns apart at any rate, and the most that are kept while waiting.
_PLENTY, _MAX_WAITING = 2000, 200_000


@dataclass(frozen=True)
class Findings:
    rate: Rate
    channel: int
    time: TimeColumn | None


class Startup:
    """`deliveries` keeps all that has come meanwhile."""

    def __init__(self, board: Board, decoder: Decoder, options: Options, now: float) -> None:
        self._board, self._decoder, self._options = board, decoder, options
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

    def _known_rate(
        self, time: TimeColumn | None, pace: float | None, final: bool
    ) -> tuple[Rate | None, TimeColumn | None]:
        board, given = self._board, self._options.rate
        if time:
            rate, _, time = settle_rate(time, Hints(given), warn)
            return Rate(rate, "from --rate" if given else "from its time column", stated=bool(given)), time
        if given:
            return Rate(given, "from --rate"), None
        if self._decoder.rate:
            return Rate(next(frame.rate for frame in self._frames if frame.rate), STATED_BY_BOARD), None
        if pace and not board.fixed_rate:
            measured, doubt = rate_from_pace(board, pace)
            if doubt:
                warn(doubt)
            return measured, None
        if board.fixed_rate or (final and board.rates):
            return Rate(board.rates[0], "usual for this board"), None
        return None, None

    def _table(self) -> Table:
        """The latest frames, as a file's rows would be."""
        frames = self._frames[-_MAX_WAITING // 10 :]
        width = max(len(frame.values) for frame in frames)
        rows = np.array([frame.values if len(frame.values) == width else [np.nan] * width for frame in frames], float)
        return table_of(self._board.name, list(self._decoder.names) or [""] * width, len(rows), rows.__getitem__)

    def _settle(self, waited_s: float, final: bool) -> Findings | None:
        latest = self._frames[-_MAX_WAITING // 10 :]
        width = max((len(frame.values) for frame in latest[:: -(len(latest) // 100 + 1)]), default=0)
        has_columns = self._board is text.BOARD and width > 1
        if not width or (has_columns and not (final or waited_s > MEASURE_S or len(self._frames) > _PLENTY)):
            return None
        table, wanted = self._table(), self._options.channel
        signals = [0 if wanted is None else named_channel(table.names, wanted)]
        times: list[TimeColumn] = []
        if has_columns:
            signals, times = signals_and_times(table, self._options)
        # Arrival times can give the rate, so a column is not relied on unless it is clearly one of times.
        time = next((t for t in times if t.is_supported or (t.unit and is_time(table.names[t.index]))), None)
        # A counter that wraps soon would hide a long loss, which the arrival times show.
        counter = next((t for t in times if not t.unit and not t.modulus), None)
        # Once the user has been warned, wait for a strict measurement.
        hurried = final or (waited_s > _IMPATIENT_S and not self._meter.is_dull and not self._explained)
        rate, time = self._known_rate(time, self._meter.estimate(strict=not hurried), final)
        if not rate:
            return None
        check_rate(rate.hz)
        if len(signals) > 1:
            signals = [choose_channel(table.names, signals, lambda c: (table.head[:, c], rate.hz), warn)]
        return Findings(rate, signals[0], time or counter)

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
