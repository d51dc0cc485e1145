"""Finds lost samples from the stamps on rows, whether those come from a file or from a live source.

Stamps may be coarser than the samples, be shared by a packet, or come late. So a long step is no proof of a loss. A
row's "lateness" is how many samples its stamp is behind a uniform clock, and a loss is a lasting rise in that.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ecg_edge.toolkit import Doubles

# A longer jump is a clock being set, and not a gap.
MAX_GAP_S = 30 * 86400
# In place of a number of lost samples, a discontinuity of unknown length.
BREAK = -1
# Rows, whose first column is the stamp; or the number of samples lost between rows.
Piece = Doubles | int

# Longer than any burst of samples, so that rows which are only late have caught up within it.
WINDOW_S = 1.5
# A step is long, or short, if it differs from the usual one by this many samples.
LONG_STEP = 0.75
# Lateness is compared over at least this many bursts on each side of a step.
_BURSTS_COMPARED = 4
# Rows that were held up may take this many windows to catch up.
_LONGEST_CATCH_UP = 40
# The share by which the step may be wrong without the error adding up to a loss within a window.
_DRIFT = 0.01
# Of n bursts, the promptest is almost never later than this many times their jitter, divided by n.
_LUCK = 14
# A stamp that steps back by fewer samples than this is only jitter.
_BACKWARD = 2


@dataclass(frozen=True)
class Pattern:
    """How a column's stamps advance. `step` is from one sample to the next, in the column's own unit.

    `packet` is the number of rows under each stamp, or 0 if that varies. `burst` is the mean number of rows between
    long steps, or 1 if they come evenly. `jitter` is how many samples late a burst can be.
    """

    step: float
    packet: int = 1
    burst: float = 1
    jitter: float = 0

    @property
    def is_vague(self) -> bool:
        """Whether a burst that is late can look like one that follows a loss."""
        return self.jitter > self.burst / 2


def _least_ahead(values: Doubles, window: int) -> Doubles:
    """For each value, the least of it and those that follow it, looking at most `window` ahead."""
    least, reach = values.copy(), 1
    while 2 * reach <= window:
        np.minimum(least[:-reach], least[reach:], out=least[:-reach])
        reach *= 2
    return least


class GapFinder:
    """Rows pass at once, except after a step that may be a loss, when they wait for `window` more to settle that."""

    def __init__(self, pattern: Pattern, window: int) -> None:
        self._pattern = pattern
        self._window = max(window, round(_BURSTS_COMPARED * pattern.burst))
        bursts = self._window / pattern.burst
        drift = min(0.5 + _DRIFT * self._window, pattern.burst / 2)
        self._least_loss = max(1.5, drift, pattern.jitter * min(1, _LUCK / bursts))
        if pattern.jitter:
            self._least_loss = max(self._least_loss, pattern.packet / 2)
        # Rows since the last loss, of which the first `_passed` have been given out already.
        self._rows: Doubles | None = None
        self._passed = 0
        self._left_over = self._rounded_off = 0.0

    def _loss_among_bursts(self, before: Doubles, after: Doubles) -> int:
        """Compares the promptest bursts on each side, which shows the loss of even one packet."""
        pattern = self._pattern
        ends = before[np.append(np.diff(before) > LONG_STEP, True)]
        # A stamp that repeats or steps back makes its burst look prompter than is possible.
        level = ends[ends >= np.median(ends) - pattern.jitter - self._least_loss].min()
        rise = float(after.min() - level)
        if rise <= self._least_loss or before[-1] > level + rise / 2 + pattern.jitter / 2:
            return 0
        whole_packets = pattern.packet * round(rise / max(pattern.packet, 1))
        return whole_packets if abs(rise - whole_packets) <= max(pattern.jitter, 1) and whole_packets else round(rise)

    def _whole(self, lost: float) -> int:
        """A stall need not last a whole number of samples. What rounding leaves over goes to a later one."""
        whole = max(1, round(lost + self._left_over))
        self._rounded_off = lost - whole
        return whole

    def _judge(self, before: Doubles, after: Doubles, complete: bool) -> int:
        """The samples lost between two stretches of lateness: 0 for none, or BREAK."""
        change = after[0] - before[-1]
        if change < 0:
            return BREAK if before.min() - after.max() > _BACKWARD + self._pattern.jitter else 0
        certain = after.min() - before.max() > 0.5 + self._pattern.jitter
        if self._pattern.burst > 1 and (certain or complete):
            return self._loss_among_bursts(before, after)
        if certain:
            return self._whole(min(change, after.min() - before.min(), after.max() - before.max()))
        return 0

    def _suspects(self, late: Doubles) -> list[int]:
        changes = np.diff(late)
        suspect = changes < -_BACKWARD
        if (changes > LONG_STEP).any():
            suspect |= (changes > LONG_STEP) & (_least_ahead(late, self._window)[1:] > late[:-1] + 0.5)
        return [row for row in (np.flatnonzero(suspect) + 1).tolist() if row >= self._passed]

    def _horizon(self, rows: Doubles, first: int) -> int:
        """The row up to which a step is judged: a window on, both in rows and by the stamps."""
        until = rows[first, 0] + (self._window - 1) * self._pattern.step
        if first + self._window >= len(rows) or rows[first + self._window, 0] >= until:
            return first + self._window
        furthest = first + _LONGEST_CATCH_UP * self._window
        reached = np.flatnonzero(rows[first + self._window : furthest, 0] >= until)
        return first + self._window + int(reached[0]) if len(reached) else furthest

    def take(self, new: Doubles, final: bool = False) -> Iterator[Piece]:
        """Every row of `new` has a stamp. With `final`, nothing is held back."""
        rows = new if self._rows is None else np.concatenate([self._rows, new])
        if not len(rows):
            return
        late = (rows[:, 0] - rows[0, 0]) / self._pattern.step - np.arange(len(rows))
        since, passed, ready = 0, self._passed, len(rows)
        for row in self._suspects(late):
            end = self._horizon(rows, row)
            before, after = late[max(since, row - self._window) : row], late[row:end]
            lost = self._judge(before, after, complete=not final or len(after) >= 2 * self._pattern.burst)
            if lost and end > len(rows) and not final:
                ready = row
                break
            if lost:
                yield rows[passed:row]
                yield lost
                since = passed = row
                self._left_over += self._rounded_off * (lost != BREAK)
        yield rows[passed:ready]
        kept = max(since, ready - self._window)
        self._rows, self._passed = rows[kept:], ready - kept

    def split(self, blocks: Iterable[Doubles]) -> Iterator[Piece]:
        """Takes all the rows that there are."""
        for block in blocks:
            yield from self.take(block)
        if self._rows is not None:
            yield from self.take(self._rows[:0], final=True)
