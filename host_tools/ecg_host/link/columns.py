"""Picks the ECG from the columns that a board sends."""

from collections.abc import Sequence

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards import text
from ecg_edge.boards.base import Board, Frame
from ecg_host.readers.channels import choose_channel, is_other, named_channel
from ecg_host.readers.table import advances
from ecg_host.timing import gaps as timeline
from ecg_host.timing.live.stamps import Stamps


class Columns:
    """What the first frames show of a board's columns."""

    def __init__(self, board: Board, names: Sequence[str], frames: Sequence[Frame]) -> None:
        self._values = np.array([frame.values for frame in frames if frame.values], float)
        width = self._values.shape[1]
        self._names = list(names) or [""] * width
        self._is_text = board is text.BOARD and width > 1
        self._times = [c for c in range(width) if self._is_text and self._counts(self._values[:, c])]

    @staticmethod
    def _counts(values: np.ndarray) -> bool:
        return advances(values) and int(np.count_nonzero(np.diff(values) < 0)) <= 1

    @property
    def needs_signal(self) -> bool:
        """Whether choosing the ECG column needs a few seconds of signal."""
        return self._is_text

    def stamps(self) -> tuple[float, Stamps] | None:
        """The rate from a time column, and a reader for it. One with steps of 1 and no unit may be a sample counter."""
        for column in self._times:
            step = timeline.mean_step(self._values[:, column])
            unit = timeline.unit_in_name(self._names[column])
            if step and (unit or step != 1) and (unit := unit or timeline.unit_by_step(step)):
                return float(f"{1 / (step * unit):.5g}"), Stamps(column, unit)
        return None

    def choose(self, wanted: str | None, rate: float) -> int:
        if wanted is not None:
            return named_channel(self._names, wanted)
        if not self._is_text:
            return 0
        rest = [c for c in range(len(self._names)) if c not in self._times and not is_other(self._names[c])]
        if not rest:
            raise InputError("none of the board's columns looks like an ECG. Pick one with --channel.")
        return choose_channel(self._names, rest, lambda c: (self._values[:, c], rate))
