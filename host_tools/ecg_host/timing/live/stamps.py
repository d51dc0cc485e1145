"""Reads the timestamps in a board's own time column."""

from ecg_edge.boards.base import Frame

# A sketch's loop may jitter by this time, or by this many samples, without having lost any.
_JITTER_S, _JITTER_SAMPLES = 0.02, 3
# A timestamp that jumps this much further than the host's clock is invalid.
_LONGEST_LEAP_S = 60


class Stamps:
    """Converts timestamps to a time that is continuous across board restarts, and to frame steps for losses."""

    def __init__(self, column: int, unit_s: float) -> None:
        self._column, self._unit_s = column, unit_s
        self._last: float | None = None
        self._suspect: float | None = None
        self._unstamped = 0
        self._arrived_at = self._time = 0.0

    def _elapsed(self, stamp: float, waited_s: float, period_s: float) -> float:
        """The time since the last stamp. One outlier is ignored, but if the next follows it, the board restarted."""
        last, suspect = self._last, self._suspect
        self._last, self._suspect = stamp, None
        if last is None:
            return period_s
        if 0 <= stamp - last < waited_s + _LONGEST_LEAP_S:
            return stamp - last
        if suspect is not None and 0 <= stamp - suspect < 1:
            return stamp - suspect
        assumed_s = max(waited_s, period_s)
        self._last, self._suspect = last + assumed_s, stamp
        return assumed_s

    def read(self, at: float, frames: list[Frame], pace: float) -> float:
        """Set the frames' steps, and return the board's time of the last one."""
        column, period_s = self._column, 1 / pace
        least_loss_s = max(_JITTER_S, _JITTER_SAMPLES * period_s)
        for frame in frames:
            if len(frame.values) <= column or frame.values[column] != frame.values[column]:
                self._unstamped += 1
                continue
            elapsed = self._elapsed(frame.values[column] * self._unit_s, at - self._arrived_at, period_s)
            if (lost_s := elapsed - (self._unstamped + 1) * period_s) > least_loss_s:
                frame.step += round(lost_s * pace)
            self._time, self._arrived_at, self._unstamped = self._time + elapsed, at, 0
        return self._time + self._unstamped * period_s
