"""Text tables and serial logs. They need only the plain install."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.readers.packet_stamps import with_stamps_filled
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.table import Table, read_table
from ecg_host.readers.text.labelled import find_labelled
from ecg_host.readers.text.layout import find_layout
from ecg_host.readers.text.lines import encoding_of, read_lines
from ecg_host.readers.text.packets import find_packets
from ecg_host.readers.text.parsing import Parser
from ecg_host.readers.text.rewriting import Rewrite
from ecg_host.readers.text.sources import find_sources
from ecg_host.readers.text.status import StatusFilter

_HEAD_CELLS = 400_000
# Each looks at the first lines, and rewrites the file as plain rows if it is of its kind.
_STAGES = (find_labelled, find_sources, find_packets)

# Lines, and whether the last of them has no line end.
Batch = tuple[list[str], bool]


def _cut_short(rows: Doubles, before: Doubles) -> bool:
    """Whether an unterminated last line was truncated, judged by a larger jump than between any earlier rows."""
    both = np.concatenate([before[-2000:], rows])
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(abs(np.diff(both, axis=0)), posinf=0)
    return len(steps) > 2 and bool(np.isnan(both[-1]).all() or (steps[-1] > 1.5 * steps[:-1].max(0)).any())


def _take_head(batches: Iterator[Batch], enough: int) -> list[Batch]:
    """The first batches: at least one whole line, and the end of a short file, which may be its only line."""
    head, size = [], 0
    for batch in batches:
        head.append(batch)
        size += sum(map(len, batch[0]))
        if size and (len(batch[0]) > 20 or size > enough):
            break
    return head


def _lines(batches: Iterable[Batch]) -> list[str]:
    return list(chain.from_iterable(lines for lines, _ in batches))


def _rewritten(batches: Iterable[Batch], rewrite: Rewrite) -> Iterator[Batch]:
    """Apply `rewrite`, yielding one batch for each input batch."""
    header, skip = rewrite.header, rewrite.skip
    for lines, unfinished in batches:
        yield header + rewrite.rows(lines[skip:]), unfinished
        header, skip = [], max(0, skip - len(lines))


def read_text(start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    batches = read_lines(chain([start], rest), encoding_of(start))
    head = _take_head(batches, len(start))
    lines = _lines(head)
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    for stage in _STAGES:
        if rewrite := stage(lines, options):
            batches = _rewritten(chain(head, batches), rewrite)
            head = list(islice(batches, len(head)))
            lines = _lines(head)
            options = replace(options, channel=None) if rewrite.took_channel else options
    layout = find_layout(lines)
    status = StatusFilter(layout, lines[layout.skip :])

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        parser, skip, before = Parser(layout, columns), layout.skip, np.zeros((0, len(columns)))
        for batch, unfinished in chain(head, batches):
            batch, skip = status.rows(batch[skip:]), max(0, skip - len(batch))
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
    first = Parser(layout, range(width)).parse(status.rows(lines[layout.skip :][: _HEAD_CELLS // width]))
    header = layout.header
    table = Table(header.format, layout.names, first, read, layout.clocks, header.rate, header.millivolts)
    return read_table(with_stamps_filled(table), options)
