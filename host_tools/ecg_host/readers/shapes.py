"""Tells, from the signal itself, whether rows of samples are packets that follow one another, or leads side by side."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecg_edge.toolkit import Doubles

MIN_PACKETS = 8
# The "seam" is the change from one row's last value to the next row's first. In packets it is an ordinary
# sample-to-sample change: smaller than those down a column, and within a factor of those along a row.
_SEAM_TO_COLUMN, _SEAM_TO_ROW = 0.8, 3.0
# Packets this long mostly begin and end on the baseline, where the changes down a column are small too.
_LEAST_EPOCH, _EPOCH_SEAM_TO_COLUMN = 100, 2.0
# A row this long holds several beats. Leads' slopes are correlated by more than _TOGETHER.
_SEVERAL_BEATS, _COMPARED, _TOGETHER = 1000, 20_000, 0.3


def _move_together(rows: Sequence[Doubles]) -> bool:
    length = min(_COMPARED, *map(len, rows))
    with np.errstate(all="ignore"):
        slopes = [abs(np.diff(np.nan_to_num(row[:length]))) for row in rows[: 2 * MIN_PACKETS]]
        return bool(np.median(np.nan_to_num([np.corrcoef(a, b)[0, 1] for a, b in pairwise(slopes)])) > _TOGETHER)


def are_simultaneous(rows: Sequence[Doubles]) -> bool:
    """Whether rows have their beats at the same places, as leads do."""
    return len(rows) > 1 and len(set(map(len, rows))) == 1 and len(rows[0]) >= _SEVERAL_BEATS and _move_together(rows)


def continues_across_rows(packets: Sequence[Doubles]) -> bool:
    """Whether each row continues the signal of the previous one, unlike rows that hold several leads."""
    packets = [packet for packet in packets if len(packet) > 1 and np.isfinite(packet).all()]
    if len(packets) < MIN_PACKETS or are_simultaneous(packets):
        return False
    firsts, lasts = np.array([(packet[0], packet[-1]) for packet in packets]).T
    with np.errstate(over="ignore", invalid="ignore"):
        seam = abs(firsts[1:] - lasts[:-1]).mean()
        down = min(abs(np.diff(firsts)).mean(), abs(np.diff(lasts)).mean())
        along = np.mean([abs(np.diff(packet)).mean() for packet in packets])
    if seam < _SEAM_TO_COLUMN * down and along / _SEAM_TO_ROW < seam < along * _SEAM_TO_ROW:
        return True
    is_epoch = _LEAST_EPOCH <= min(map(len, packets)) < _SEVERAL_BEATS and not _move_together(packets)
    return bool(is_epoch and seam < _EPOCH_SEAM_TO_COLUMN * down and seam < along * _SEAM_TO_ROW)


def holds_packets(matrix: np.ndarray) -> bool:
    rows = matrix[: max(MIN_PACKETS, min(500, 10 * _COMPARED // max(matrix.shape[1], 1)))]
    return rows.size <= 100 * _COMPARED and continues_across_rows(list(rows.astype(np.float64)))
