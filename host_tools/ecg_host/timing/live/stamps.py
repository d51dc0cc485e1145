"""Finds the losses in a board's lines from their own time column, by the same rules as for a file."""

from collections.abc import Callable, Iterable

import numpy as np

from ecg_edge.boards.base import Frame
from ecg_host.ledger import Account
from ecg_host.timing.columns import TimeColumn
from ecg_host.timing.gaps import BREAK, MAX_GAP_S, WINDOW_S, GapFinder, Piece
from ecg_host.timing.live.deliveries import Delivery
from ecg_host.timing.live.losses import STALL_S
from ecg_host.timing.stamps import LEAD_OFF


class Stamps:
    """Takes the place of a Backlog. It gives frames that hold only `channel`, with any loss in their steps.

    Their time is on the board's clock or, if the column only counts, is when they arrived.
    """

    def __init__(self, column: TimeColumn, channel: int, rate: float, warn: Callable[[str], None]) -> None:
        self._column, self._channel, self._rate = column, channel, rate
        self._cleaner = column.cleaner(Account("rows"), warn)
        self._finder = GapFinder(column.pattern, round(WINDOW_S * rate))
        self._lost = 0
        self._heard_at = self._arrived_at = self._offset_s = self._time = 0.0

    def _row(self, frame: Frame) -> tuple[float, float]:
        if not frame.values:
            return np.nan, LEAD_OFF if frame.lead_off else np.nan
        return frame.values[self._column.index], LEAD_OFF if frame.lead_off else frame.values[self._channel]

    def _deliveries(self, pieces: Iterable[Piece]) -> list[Delivery]:
        """Rows hold a stamp, a value, and when they arrived."""
        frames, unit = list[Frame](), self._column.unit or 0
        for piece in pieces:
            if isinstance(piece, int):
                self._lost = piece if piece < MAX_GAP_S * self._rate else BREAK
                continue
            if not len(piece):
                continue
            if self._lost == BREAK:  # the board restarted, so only this computer's clock knows how long it took
                silence_s = max(piece[0, 2] - self._arrived_at, STALL_S)
                self._lost, self._offset_s = round(silence_s * self._rate), self._time + silence_s - piece[0, 0] * unit
            first = len(frames)
            frames += [Frame((), lead_off=True) if x == LEAD_OFF else Frame((x,)) for x in piece[:, 1].tolist()]
            frames[first].step += self._lost
            self._lost, self._arrived_at = 0, piece[-1, 2]
            self._time = self._offset_s + piece[-1, 0] * unit if unit else self._arrived_at
        return [Delivery(self._time, frames)] if frames else []

    def take(self, delivery: Delivery) -> list[Delivery]:
        """Frames that follow a possible loss are held back until that is settled."""
        self._heard_at = delivery.at
        rows = self._cleaner.take(np.array(list(map(self._row, delivery.frames))))
        return self._deliveries(self._finder.take(np.column_stack([rows, np.full(len(rows), delivery.at)])))

    def idle(self, now: float) -> list[Delivery]:
        return self.flush() if now - self._heard_at > WINDOW_S else []

    def flush(self) -> list[Delivery]:
        return self._deliveries(self._finder.split([]))
