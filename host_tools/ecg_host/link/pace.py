"""Measures how many samples a second a board sends."""

from collections.abc import Sequence

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.base import Board, Frame
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ

MEASURE_S = 3.0
# What was waiting in buffers arrives at first, all at once.
_SETTLE_S = 0.3
_ROUND_RATES = (50, 100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 2000)
# A measurement this close to a round rate is that rate; one further off than that earns a warning.
_SAME, _DIFFERENT = 0.004, 0.015


class PaceMeter:
    def __init__(self) -> None:
        self._points: list[tuple[float, int]] = []
        self._count = 0
        self.pace: float | None = None

    def restart(self) -> None:
        self._points.clear()

    def add(self, now: float, frames: Sequence[Frame]) -> None:
        """Lead-off marks are not paced as samples are, so a measurement starts again after one."""
        if self.pace or not frames:
            return
        if any(frame.step > 16 or (frame.lead_off and not frame.values) for frame in frames):
            self.restart()
        self._count += sum(frame.step for frame in frames)
        self._points.append((now, self._count))
        if now - self._points[0][0] > _SETTLE_S + MEASURE_S and len(self._points) > 4:
            self.pace = self.estimate()

    def estimate(self) -> float | None:
        """Bytes can arrive late but never early, so the line is fitted to the promptest."""
        points = np.array([p for p in self._points if p[0] > self._points[0][0] + _SETTLE_S])
        if len(points) < 3:
            return None
        times, counts = (points - points[0]).T
        slope = np.polyfit(times, counts, 1)[0]
        for _ in range(2):
            parts = np.array_split(np.arange(len(times)), min(6, len(times)))
            prompt = [part[np.argmax(counts[part] - slope * times[part])] for part in parts]
            slope = np.polyfit(times[prompt], counts[prompt], 1)[0]
        return float(slope) if slope > 0 else None


def _nearest(rates: Sequence[float], pace: float) -> float:
    return min(rates, key=lambda rate: abs(np.log(rate / pace)))


def settle_rate(board: Board, pace: float) -> tuple[float, str | None]:
    """The rate to work at when nothing states one, and any warning."""
    if board.rates and pace > 2.2 * max(board.rates):
        return board.rates[0], disagreement(board.rates[0], "usual for this board", pace)
    rounded = _nearest(_ROUND_RATES, pace)
    rate = rounded if abs(pace / rounded - 1) < _SAME else round(pace, 1)
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(
            f"the board sends {pace:.0f} samples a second, outside the supported {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ}. Change its sketch or, if this is a fast replay, give --rate."
        )
    if not board.rates:
        return rate, None
    usual = _nearest(board.rates, pace)
    if abs(pace / usual - 1) < (_DIFFERENT if board.fixed_rate else 2 * _SAME):
        return usual, None
    return (rate, f"this board usually sends {usual:g} Hz, but the measured rate is {rate:g} Hz, which is used")


def disagreement(rate: float, source: str, pace: float) -> str | None:
    if abs(pace / rate - 1) < _DIFFERENT:
        return None
    return (
        f"the measured rate is {pace:.1f} Hz, not the {rate:g} Hz {source}, which is used. Times and heart "
        "rates may be wrong."
    )
