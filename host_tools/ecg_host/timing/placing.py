"""Puts a file's rows at their times: one for each sample, with the losses between them.

Rows have the stamp in their first column, the signal in their second, and then any lead-off flags.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.ledger import Account
from ecg_host.timing.columns import TimeColumn
from ecg_host.timing.evenness import PaceWatch, are_arrivals
from ecg_host.timing.gaps import BREAK, MAX_GAP_S, WINDOW_S, GapFinder, Pattern, Piece
from ecg_host.timing.regridding import Grid, longest_stall, without_strays
from ecg_host.timing.stamps import shared_backwards

# Once the samples are this far from their stamps, one is repeated or left out in every _SLIP_ROWS.
_TOLERATED_S, _SLIP_ROWS = 0.05, 256
# The user is told if that cannot keep them within this time.
_ADRIFT_S = 1.0
# Stamps are riddled with losses if they show more than a few, and one after this share of the packets.
_FEW_LOSSES, _RIDDLED = 3, 0.25
# The user is told if jitter alone may have put a fitted rate out by this share.
_RATE_ERROR = 0.004


def _is_in_doubt(pattern: Pattern, rows: int, losses: int, rate_is_fitted: bool) -> bool:
    """Whether jitter and losses together may have misled the search for either the rate or the gaps."""
    share = _RIDDLED / 3 if pattern.jitter else _RIDDLED
    is_riddled = pattern.burst > 1 and losses > share * rows / pattern.burst
    if losses > _FEW_LOSSES and (pattern.is_vague or is_riddled):
        return True
    if not rate_is_fitted or not pattern.jitter or not rows:
        return False
    # The rate is a slope through the bursts of each stretch between losses. This is about three standard errors of it.
    error = 3 * pattern.jitter / (rows / (losses + 1)) / math.sqrt(rows / pattern.burst)
    # Vague stamps can hide every loss, and then the rate seems lower by just what was lost.
    return pattern.is_vague or error > _RATE_ERROR


class Placer:
    """`rate_is_fitted` says that the rate is not the user's, so that drift from the stamps should be corrected."""

    def __init__(
        self, column: TimeColumn, rate: float, rate_is_fitted: bool, account: Account, warn: Callable[[str], None]
    ) -> None:
        self._column, self._pattern, self._rate, self._rate_is_fitted = column, column.pattern, rate, rate_is_fitted
        self._account, self._warn = account, warn

    def _cleaned(self, blocks: Iterable[Doubles]) -> Iterator[Doubles]:
        cleaner = self._column.cleaner(self._account, self._warn)
        for block in shared_backwards(blocks) if self._column.marks_ends else blocks:
            self._account.found += len(block)
            if len(rows := cleaner.take(block)):
                yield rows

    def _split_at_gaps(self, blocks: Iterable[Doubles]) -> Iterator[Piece]:
        losses = 0
        for piece in GapFinder(self._pattern, round(WINDOW_S * self._rate)).split(blocks):
            if isinstance(piece, int):
                losses += 1
                yield piece if piece < MAX_GAP_S * self._rate else BREAK
            elif len(piece):
                self._account.kept += len(piece)
                yield piece
        if _is_in_doubt(self._pattern, self._account.kept, losses, self._rate_is_fitted):
            self._warn(
                f"late packets cannot all be told from lost ones, of which {losses:,} runs were found, so the rate "
                "and the times may be a few per cent out. If you know the rate, give --rate"
            )

    def _bridged(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Interpolate linearly across each short loss between uniformly sampled rows."""
        last, lost, total = None, 0, 0
        for piece in pieces:
            if not isinstance(piece, int):
                if lost and last is not None and np.isfinite([last, piece[0]]).all():
                    total += lost
                    yield np.linspace(last, piece[0], lost + 2)[1:-1]
                elif lost:
                    yield lost
                last, lost = piece[-1], 0
                yield piece
            elif 0 < piece < longest_stall(self._rate):
                lost = piece
            else:
                yield piece
        if total:
            self._warn(f"samples missing from short stalls in the time column were interpolated: {total:,}")

    def _on_even_grid(self, blocks: Iterator[Doubles]) -> Iterator[Piece]:
        """Pass rows through while their stamps are uniform. From the first block that is not, resample them."""
        watch, uneven = PaceWatch(self._pattern.step, self._rate), []

        def while_even() -> Iterator[Doubles]:
            for block in blocks:
                if watch.is_uneven(block):
                    uneven.append(block)
                    return
                yield block

        # The last even row is held back to start the grid, so that no time is lost between the two parts.
        held: list[Doubles] = []
        for piece in self._bridged(self._split_at_gaps(while_even())):
            yield from held
            held = [] if isinstance(piece, int) else [piece[-1:]]
            yield piece if isinstance(piece, int) else piece[:-1]
        if not uneven:
            yield from held
            return
        self._warn("the rows are unevenly spaced in time, so the signal was resampled by its time column")
        self._account.kept -= len(held)
        grid = Grid(self._pattern.step, self._rate, self._account)
        for rows in without_strays(chain(held, uneven, blocks), self._account):
            yield from grid.take(rows)

    def _in_step(self, pieces: Iterable[Piece], unit: float) -> Iterator[Piece]:
        """The rate comes from the first rows alone, and its small error would add up over a long recording."""
        size = max(_SLIP_ROWS, round(4 * self._pattern.burst))
        tolerance = _TOLERATED_S * self._rate + self._pattern.jitter
        count, first_lag, previous, worst = 0, None, 0.0, 0.0
        for piece in pieces:
            if isinstance(piece, int):
                count, first_lag = count + piece, None if piece == BREAK else first_lag
                yield piece
                continue
            whole = len(piece) // size * size
            lags = (piece[:whole, 0] * (unit * self._rate) - np.arange(whole)).reshape(-1, size).min(1)
            copies = np.ones(len(piece), np.intp)
            for k, lag in enumerate(lags.tolist()):
                first_lag = lag - count if first_lag is None else first_lag
                drift = lag - count - first_lag
                lasting = min(drift, previous, key=abs) if drift * previous > 0 else 0  # one stray stamp is no drift
                if abs(lasting) > tolerance:
                    copies[k * size] += 1 if drift > 0 else -1
                    count += 1 if drift > 0 else -1
                previous, worst = drift, max(worst, abs(lasting))
            count += len(piece)
            yield piece if (copies == 1).all() else np.repeat(piece, copies, axis=0)
        if worst > _ADRIFT_S * self._rate + tolerance:
            self._warn(f"the rate changes, so times are up to {worst / self._rate:.1f} s from those of the time column")

    def place(self, blocks: Iterable[Doubles], head: Doubles) -> Iterator[Piece]:
        """`head` is the first rows, which show whether the stamps are the times of sampling."""
        unit, cleaned = self._column.unit, self._cleaned(blocks)
        if not unit:
            return self._split_at_gaps(cleaned)
        arrivals = not self._column.doubled and are_arrivals(head, self._pattern)
        pieces = self._split_at_gaps(cleaned) if arrivals else self._on_even_grid(cleaned)
        return self._in_step(pieces, unit) if self._rate_is_fitted else pieces
