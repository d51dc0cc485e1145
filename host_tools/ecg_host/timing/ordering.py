"""Reverses a table whose newest row comes first."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles


def turned(rows: Doubles, column: int) -> Doubles:
    """Reverse the rows. If most have no timestamp in `column`, reverse the packets but not the rows within each."""
    stamped = np.isfinite(rows[:, column])
    if 2 * np.count_nonzero(stamped) > len(rows):
        return rows[::-1]
    return rows[np.argsort(-np.cumsum(stamped), kind="stable")]


def oldest_first(chunks: Iterable[Doubles]) -> Iterator[Doubles]:
    """The first column is the stamp. Rows wait in a temporary file, so memory does not grow with them."""
    try:
        with tempfile.TemporaryFile() as spool:
            places = []
            for rows in filter(len, chunks):
                places.append(spool.tell())
                np.save(spool, turned(rows, 0))
            for place in reversed(places):
                spool.seek(place)
                yield np.load(spool)
    except OSError as error:
        raise InputError(
            f"its newest row is first, and turning it round in a temporary file failed: {error.strerror}"
        ) from None
