"""Finds the losses in a board's lines from their own time column, by the same rules as for a file."""

from collections.abc import Callable, Iterable

import numpy as np

from ecg_edge.boards.base import Frame
from ecg_host.ledger import Account
from ecg_host.timing.columns import TimeColumn
from ecg_host.timing.gaps import BREAK, MAX_GAP_S, WINDOW_S, GapFinder, Piece
from ecg_host.timing.live.losses import STALL_S

_LEAD_OFF = -np.inf


class Stamps:
    """Gives frames that hold only `channel`, with any loss in their steps.

    `time` is that of the last one: on the board's clock or, if the column only counts, when it arrived.
    """

    def __init__(self, column: TimeColumn, channel: int, rate: float, warn: Callable[[str], None]) -> None:
        self._column, self._channel, self._rate = column, channel, rate
        self._cleaner = column.cleaner(Account("rows"), warn)
        self._finder = GapFinder(column.pattern, round(WINDOW_S * rate))
        self._lost = 0
        self._arrived_at = self._offset_s = self.time = 0.0

    def _row(self, frame: Frame) -> tuple[float, float]:
        stamp, value = (
            (frame.values[self._column.index], frame.values[self._channel]) if frame.values else (np.nan,) * 2
        )
        return stamp, _LEAD_OFF if frame.lead_off else value

    def _frames(self, pieces: Iterable[Piece]) -> list[Frame]:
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
                self._lost, self._offset_s = round(silence_s * self._rate), self.time + silence_s - piece[0, 0] * unit
            first = len(frames)
            frames += [Frame((), lead_off=True) if x == _LEAD_OFF else Frame((x,)) for x in piece[:, 1].tolist()]
            frames[first].step += self._lost
            self._lost, self._arrived_at = 0, piece[-1, 2]
            self.time = self._offset_s + piece[-1, 0] * unit if unit else self._arrived_at
        return frames

    def read(self, at: float, frames: list[Frame]) -> list[Frame]:
        """Frames that follow a possible loss are held back until that is settled."""
        rows = self._cleaner.take(np.array(list(map(self._row, frames))))
        return self._frames(self._finder.take(np.column_stack([rows, np.full(len(rows), at)])))

    def flush(self) -> list[Frame]:
        return self._frames(self._finder.take(np.zeros((0, 3)), final=True))
