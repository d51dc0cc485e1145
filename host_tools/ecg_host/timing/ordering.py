"""Reverses a table whose newest row comes first."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.timing.patterns import advances


def falls(stamps: Doubles, is_named: bool) -> bool:
    """Whether a column is of times that run backwards. With no such name, it must fall on nearly every row."""
    return advances(-stamps) and (is_named or bool(np.mean(np.diff(stamps) < 0) > 0.9))


def _runs_backwards(rows: Doubles, starts: np.ndarray) -> bool:
    """Whether rows that share a stamp were reversed too, so that the signal runs on from one stamp to the next."""
    moves = abs(np.diff(np.nan_to_num(rows, posinf=0, neginf=0), axis=0))
    within, across = moves[~starts[1:]].sum(0), moves[starts[1:]].sum(0)
    varies = within > 0
    return bool(varies.any() and (across[varies] / within[varies]).min() < 2 * starts.mean() / (1 - starts.mean()))


def turned(rows: Doubles, column: int) -> Doubles:
    """Reverse the packets, but not the rows within each, which share a stamp in `column` or have none."""
    stamps = rows[:, column]
    starts = np.isfinite(stamps) & (stamps != np.roll(stamps, 1))
    if 2 * np.count_nonzero(starts) > len(rows) or (np.isfinite(stamps).all() and _runs_backwards(rows, starts)):
        return rows[::-1]
    return rows[np.argsort(-np.cumsum(starts), kind="stable")]


def _in_whole_packets(chunks: Iterable[Doubles]) -> Iterator[Doubles]:
    held: list[Doubles] = []
    for chunk in filter(len, chunks):
        rows = np.concatenate([*held, chunk])
        starts = np.flatnonzero(np.isfinite(rows[:, 0]) & (rows[:, 0] != np.roll(rows[:, 0], 1)))
        end = int(starts[-1]) if len(starts) and starts[-1] else len(rows)
        yield rows[:end]
        held = [rows[end:]]
    yield from filter(len, held)


def oldest_first(chunks: Iterable[Doubles]) -> Iterator[Doubles]:
    """The first column is the stamp. Rows wait in a temporary file, so memory does not grow with them."""
    try:
        with tempfile.TemporaryFile() as spool:
            places = []
            for rows in _in_whole_packets(chunks):
                places.append(spool.tell())
                np.save(spool, turned(rows, 0))
            for place in reversed(places):
                spool.seek(place)
                yield np.load(spool)
    except OSError as error:
        raise InputError(
            f"its newest row is first, and turning it round in a temporary file failed: {error.strerror}"
        ) from None
