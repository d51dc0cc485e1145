"""Fills in the timestamps of packets that have one only on their first row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ecg_edge.toolkit import Doubles
from ecg_host.readers.channels import is_time
from ecg_host.readers.table import Table, advances

# Packets of two samples stamp half of the rows. A fuller column is per-row timestamps with a few missing.
_STAMPED_SHARE = 0.6
# Timestamps come from the sensor's clock if this fraction of packets have the usual step, within the tolerance.
_STEADY_SHARE, _TOLERANCE = 0.9, 0.01


def _is_packet_stamp(table: Table, column: int) -> bool:
    values, name = table.head[:, column], table.names[column]
    timed = column in table.clocks or is_time(name) or (column == 0 and not name)
    return timed and int(np.isfinite(values).sum()) < _STAMPED_SHARE * len(values) and advances(values)


def _steady_step(stamps: Doubles) -> float:
    """The time between samples, or 0 for arrival times, which all the rows of a packet then share."""
    known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known]) / np.diff(known)
    usual = float(np.median(steps))
    return usual if np.mean(abs(steps - usual) < _TOLERANCE * usual) > _STEADY_SHARE else 0.0


def _filled(stamps: Doubles, step: float, before: float = np.nan) -> Doubles:
    """`before` is the time of the row above the first."""
    stamps = np.append(before, stamps)
    index = np.arange(len(stamps))
    latest = np.maximum.accumulate(np.where(np.isfinite(stamps), index, 0))
    filled: Doubles = stamps[latest] + step * (index - latest)
    return filled[1:]


def with_stamps_filled(table: Table) -> Table:
    steps = {c: _steady_step(table.head[:, c]) for c in range(len(table.names)) if _is_packet_stamp(table, c)}
    if not steps:
        return table
    head = table.head.copy()
    for column, step in steps.items():
        head[:, column] = _filled(head[:, column], step)

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        last = {place: np.nan for place, column in enumerate(columns) if column in steps}
        for chunk in filter(len, table.read(columns)):
            rows = chunk.copy()
            for place, before in last.items():
                rows[:, place] = _filled(rows[:, place], steps[columns[place]], before)
                last[place] = rows[-1, place]
            yield rows

    return replace(table, head=head, read=read)
