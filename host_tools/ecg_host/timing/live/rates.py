"""Chooses the sample rate to run at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ecg_edge import InputError
from ecg_edge.boards.base import Board
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ

_ROUND_RATES = (50, 100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 2000)
# A measurement snaps to a round rate within _SAME, and to one of the board's usual rates within _USUAL.
_SAME, _USUAL = 0.004, 0.008
# A pace this many times the board's highest rate means that a recording is being replayed fast.
_REPLAYED = 2.2
STATED_BY_BOARD = "that the board states"


@dataclass(frozen=True)
class Rate:
    """`source` says where the rate came from. A `stated` rate is kept even if the measured one differs."""

    hz: float
    source: str
    stated: bool = True


def _nearest(rates: Sequence[float], pace: float) -> float:
    return min(rates, key=lambda rate: abs(math.log(rate / pace)))


def rounded(pace: float) -> float:
    nearest = _nearest(_ROUND_RATES, pace)
    return nearest if abs(pace / nearest - 1) < _SAME else round(pace, 1)


def rate_from_pace(board: Board, pace: float) -> tuple[Rate, str | None]:
    """The rate to work at when nothing states one, and any warning."""
    if board.rates and pace > _REPLAYED * max(board.rates):
        return Rate(board.rates[0], "usual for this board"), None
    rate = Rate(rounded(pace), "measured", stated=False)
    if not MIN_RATE_HZ <= rate.hz <= MAX_RATE_HZ:
        raise InputError(
            f"the board sends {pace:.0f} samples a second, outside the supported {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ}. Change its sketch or, if this is a fast replay, give --rate."
        )
    if not board.rates:
        return rate, None
    usual = _nearest(board.rates, pace)
    if abs(pace / usual - 1) < _USUAL:
        return Rate(usual, "measured", stated=False), None
    return rate, f"this board usually sends {usual:g} Hz, but the measured rate is {rate.hz:g} Hz, which is used"
