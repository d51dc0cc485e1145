"""Makes stamps fit to find gaps in: fills in missing ones, and drops rows written twice."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ecg_edge.toolkit import Doubles, runs
from ecg_host.ledger import ROUTINE, Account
from ecg_host.timing.gaps import Pattern

# In place of a sample, a reading that the board replaced with its mark for lead-off.
LEAD_OFF = -np.inf
REPEATED = "they repeat or overlap earlier ones in time"
# A repeated stretch is looked for this many rows back.
_LONGEST_REPEAT = 2048


def filled(stamps: Doubles, pattern: Pattern) -> Doubles:
    """A row with no stamp shares that of its packet, or follows on from the last one."""
    known = np.isfinite(stamps)
    if known.all():
        return stamps
    index = np.arange(len(stamps))
    source = np.maximum.accumulate(np.where(known, index, known.argmax()))
    distance = (index - source) // pattern.packet * pattern.packet if pattern.packet else 0
    whole: Doubles = np.nan_to_num(stamps[source]) + distance * pattern.step
    return whole


def marks_ends(stamps: Doubles) -> bool:
    """Whether each packet has a stamp on its last row alone, as a Polar strap stamps its last sample."""
    known = np.flatnonzero(np.isfinite(stamps))
    sizes = np.diff(known)
    return (
        len(known) > 1 and 2 * len(known) <= len(stamps) and known[0] > 0 and sizes.min() <= known[0] + 1 <= sizes.max()
    )


def shared_backwards(blocks: Iterable[Doubles]) -> Iterator[Doubles]:
    """Give each row the stamp that ends its packet."""
    held: list[Doubles] = []
    for block in blocks:
        rows = np.concatenate([*held, block])
        known = np.flatnonzero(np.isfinite(rows[:, 0]))
        end = known[-1] + 1 if len(known) else len(rows)
        if len(known):
            rows[:end, 0] = np.repeat(rows[known, 0], np.diff(known, prepend=-1))
        held = [rows[end:]]
        yield rows[:end]
    yield from held


def same_as_before(rows: Doubles, distance: int = 1) -> np.ndarray:
    """Which rows have the stamp and the sample of the row that is `distance` above them."""
    same = np.zeros(len(rows), bool)
    same[distance:] = (rows[distance:, 0] == rows[:-distance, 0]) & (rows[distance:, 1] == rows[:-distance, 1])
    return same


def _repeats(rows: Doubles, first: int, pattern: Pattern) -> np.ndarray:
    """Which rows, from `first` on, belong to a packet or a stretch that was written twice, stamps and all."""
    repeated, steps = np.zeros(len(rows), bool), np.diff(rows[:, 0])
    if pattern.packet > 1:
        for start, end, same in runs(same_as_before(rows, pattern.packet)):
            if same and np.ptp(rows[start:end, 1]):
                repeated[start : start + (end - start) // pattern.packet * pattern.packet] = True
    is_fine = pattern.packet == 1 and pattern.burst == 1
    suspects = np.append(False, steps < 0)
    if is_fine:
        suspects |= same_as_before(rows) & np.append(steps != 0, True)
    for row in np.flatnonzero(suspects).tolist():
        earliest = max(row - _LONGEST_REPEAT, 0)
        if row < first or not len(alike := np.flatnonzero(rows[earliest:row, 0] == rows[row, 0])):
            continue
        original = earliest + int(alike[-1] if is_fine else alike[0])
        count = min(row - original, len(rows) - row)
        # With a coarse clock two rows may be equal by chance, so one counts only if the clock then ticks once.
        ticks_on = row + count == len(rows) or 0 < rows[row + count, 0] - rows[row - 1, 0] < 1.5 * pattern.step
        if (ticks_on or count > 1) and np.array_equal(rows[row:][:count], rows[original:][:count], equal_nan=True):
            repeated[row : row + count] = True
    return repeated


class Cleaner:
    """Takes rows of a stamp and a sample, a block at a time. `doubled` says that most rows were written twice."""

    def __init__(self, unwrap: Callable[[Doubles], Doubles], pattern: Pattern, doubled: bool, account: Account) -> None:
        self._unwrap, self._pattern, self._doubled, self._account = unwrap, pattern, doubled, account
        self._earlier: Doubles | None = None
        self._unstamped = 0

    def _with_stamps(self, stamps: Doubles) -> Doubles:
        known = np.flatnonzero(np.isfinite(stamps))
        waiting = self._unstamped
        self._unstamped = len(stamps) - 1 - int(known[-1]) if len(known) else waiting + len(stamps)
        if len(known) == len(stamps) or self._earlier is None:
            return filled(stamps, self._pattern)
        # Go back to the start of the packet that the last block ended in.
        into_packet = waiting % self._pattern.packet if self._pattern.packet else 0
        lead = np.append(self._earlier[-1, 0], np.full(into_packet, np.nan))
        return filled(np.append(lead, stamps), self._pattern)[len(lead) :]

    def take(self, block: Doubles) -> Doubles:
        if self._pattern.packet == 1 and (empty := np.isnan(block[:, 0]) & np.isnan(block[:, 1])).any():
            # The stamps around such rows tell better than their number does how much is missing.
            self._account.skip(ROUTINE, np.count_nonzero(empty))
            block = block[~empty]
        if not len(block):
            return block
        earlier = block[:0] if self._earlier is None else self._earlier
        rows = np.concatenate([earlier, block])
        rows[len(earlier) :, 0] = self._with_stamps(self._unwrap(block[:, 0]))
        repeated = same_as_before(rows) if self._doubled else _repeats(rows, len(earlier), self._pattern)
        repeated[: len(earlier)] = False
        if repeated.any():
            self._account.skip(REPEATED, np.count_nonzero(repeated))
            rows = rows[~repeated]
        self._earlier = rows[-_LONGEST_REPEAT:].copy()
        return rows[len(earlier) :]
