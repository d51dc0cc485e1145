"""Text tables and serial logs. They need only the plain install."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.readers.layout import find_layout
from ecg_host.readers.lines import encoding_of, read_lines
from ecg_host.readers.parsing import Parser
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.table import Table, read_table

_HEAD_CELLS = 400_000


def _cut_short(rows: Doubles, before: Doubles) -> bool:
    """Whether a last line with no line end has lost digits: it leaps further than any row did."""
    both = np.concatenate([before[-2000:], rows])
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(abs(np.diff(both, axis=0)), posinf=0)
    return len(steps) > 2 and bool(np.isnan(both[-1]).all() or (steps[-1] > 1.5 * steps[:-1].max(0)).any())


def read_text(start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    batches, head, size = read_lines(chain([start], rest), encoding_of(start)), [], 0
    for batch in batches:
        head.append(batch)
        size += sum(map(len, batch[0]))
        # One whole line at least; and the end of a short file, which may be its only line.
        if size and (len(batch[0]) > 20 or size > len(start)):
            break
    lines = [line for batch, _ in head for line in batch]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    layout = find_layout(lines)

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        parser, skip, before = Parser(layout, columns), layout.skip, np.zeros((0, len(columns)))
        for batch, unfinished in chain(head, batches):
            batch, skip = batch[skip:], max(0, skip - len(batch))
            if batch:
                unreadable, rows = parser.unreadable, parser.parse(batch)
                parser.unreadable = unreadable if unfinished else parser.unreadable
                yield rows[:-1] if unfinished and _cut_short(rows, before) else rows
                before = rows
                if parser.unreadable > 20 + parser.lines / 4:
                    raise InputError(
                        f"{parser.unreadable:,} of its first {parser.lines:,} lines do not fit the layout of "
                        "the others. Save one table to a file, or pick another column with --channel."
                    )
        if parser.unreadable:
            options.warn(f"unreadable lines were taken as missing samples: {parser.unreadable:,}")

    width = len(layout.names)
    first = Parser(layout, range(width)).parse(lines[layout.skip :][: _HEAD_CELLS // width])
    header = layout.header
    table = Table(header.format, layout.names, first, read, layout.clocks, header.rate, header.millivolts)
    return read_table(table, options)
