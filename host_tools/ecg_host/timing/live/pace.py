"""Measures a board's "pace", its actual samples per second, from their arrival times."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from ecg_edge.boards.base import Frame

# A measurement needs this much signal, and looks back over at most this much.
MEASURE_S, _WINDOW_S = 3.0, 6.0
# A stretch between two interruptions must be this long to count towards a measurement.
_SHORTEST_STRETCH_S = 0.7
# A delivery is "prompt" if it is delayed by less than this.
_PROMPT_S = 0.06
# No ECG holds one value for this long.
_FLAT_S = 0.4
# Up to this many lead-off marks in a delivery are ignored: one changes the count by less than a sample.
_FEW_MARKS = 2

# When a delivery arrived, and how many samples had been taken by then.
_Point = tuple[float, int]


def _lower_hull(points: Sequence[_Point]) -> list[_Point]:
    """The lower convex hull of arrival time against sample count, which holds the least delayed deliveries."""
    hull: list[_Point] = []
    for time, count in points:
        while len(hull) > 1:
            (first_time, first_count), (last_time, last_count) = hull[-2:]
            if (last_time - first_time) * (count - first_count) < (time - first_time) * (last_count - first_count):
                break
            hull.pop()
        hull.append((time, count))
    return hull


def _fit(points: Sequence[_Point], strict: bool = True) -> float | None:
    """The pace, from a line fitted under all the points, because bytes can be delayed but never early.

    If `strict`, each third of the time must have a prompt delivery. That fails after a loss or a change of pace,
    because the points are then not on one line.
    """
    if len(points) < 3:
        return None
    middle = (points[0][1] + points[-1][1]) / 2
    (time, count), (end_time, end_count) = next(edge for edge in pairwise(_lower_hull(points)) if edge[1][1] >= middle)
    if end_time <= time:
        return None
    pace, start, span = (end_count - count) / (end_time - time), points[0][0], points[-1][0] - points[0][0]
    prompt = (at for at, taken in points if at - time - (taken - count) / pace < _PROMPT_S)
    thirds = {min(int(3 * (at - start) / span), 2) for at in prompt}
    return pace if len(thirds) == 3 or not strict else None


class PaceMeter:
    """A board that is not `clocked` has no sample timer and sends as fast as it can, so short lines come faster.

    Its flat, saturated and lead-off stretches are therefore skipped, and `is_dull` is set during them.
    """

    def __init__(self, clocked: bool) -> None:
        self._clocked = clocked
        self._points: deque[_Point] = deque()
        self._stretches: deque[tuple[float, float]] = deque(maxlen=round(MEASURE_S / _SHORTEST_STRETCH_S) + 1)
        self._count = 0
        self._value: Sequence[float] = ()
        self._changed_at = 0.0
        self.is_dull = False

    def restart(self) -> None:
        """Start a new stretch, after an interruption that the sample count does not reflect."""
        points = list(self._points)
        if points and (span := points[-1][0] - points[0][0]) >= _SHORTEST_STRETCH_S and (pace := _fit(points)):
            self._stretches.append((span, pace))
        self._points.clear()

    def _is_dull(self, at: float, frames: Sequence[Frame]) -> bool:
        readings = [frame.values for frame in frames if frame.values]
        if readings and (readings[-1] != self._value or readings.count(self._value) < len(readings)):
            self._value, self._changed_at = readings[-1], at
        marks = len(frames) > len(readings) and sum(frame.lead_off and not frame.values for frame in frames)
        if at - self._changed_at > _FLAT_S:
            while self._points and self._points[-1][0] >= self._changed_at:
                self._points.pop()
            return True
        return marks > _FEW_MARKS

    def add(self, at: float, frames: Sequence[Frame], count: int) -> None:
        """`count` is how many samples the frames stand for."""
        self._count += count
        self.is_dull = not self._clocked and self._is_dull(at, frames)
        if self.is_dull:
            self.restart()
            return
        self._points.append((at, self._count))
        while at - self._points[0][0] > _WINDOW_S:
            self._points.popleft()

    def estimate(self, strict: bool = True) -> float | None:
        """The pace, or None if there is too little data. Without `strict`, a rougher estimate is accepted."""
        points = list(self._points)
        span = points[-1][0] - points[0][0] if points else 0
        pace = _fit(points, strict) if span >= _SHORTEST_STRETCH_S else None
        if span >= MEASURE_S:
            self._stretches.clear()
            return pace
        stretches = [*self._stretches, *([(span, pace)] if pace else [])]
        seconds = sum(length for length, _ in stretches)
        if seconds < (MEASURE_S if strict else _SHORTEST_STRETCH_S):
            return None
        return sum(length * pace for length, pace in stretches) / seconds
