"""Text tables and serial logs. They need only the plain install."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.ledger import ROUTINE, Account
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.table import Table, read_table
from ecg_host.readers.text.labelled import find_labelled
from ecg_host.readers.text.layout import Layout, find_layout
from ecg_host.readers.text.lines import Batch, encoding_of, read_lines
from ecg_host.readers.text.packets import find_packets
from ecg_host.readers.text.parsing import Parser
from ecg_host.readers.text.rewriting import rewritten
from ecg_host.readers.text.sideways import MAX_CHARACTERS, MAX_LINES, upright
from ecg_host.readers.text.sources import find_sources
from ecg_host.readers.text.wrapped import find_wrapped

_HEAD_CELLS = 400_000
# Each looks at the first lines, and rewrites the file as plain rows if it is of its kind.
_STAGES = (find_wrapped, find_labelled, find_sources, find_packets)
# A value at either end of a file is no sample if it is this many times further out than any step near it.
_STRAY, _NEAR_ROWS = 1.5, 2000
# A heading above bare samples holds at most this many numbers.
_HEADING_NUMBERS = 8


def _cut_short(rows: Doubles, before: Doubles) -> bool:
    """Whether an unterminated last line was truncated, judged by a larger jump than between any earlier rows."""
    both = np.concatenate([before[-_NEAR_ROWS:], rows])
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(abs(np.diff(both, axis=0)), posinf=0)
    return len(steps) > 2 and bool(np.isnan(both[-1]).all() or (steps[-1] > _STRAY * steps[:-1].max(0)).any())


def _heading_numbers(samples: Doubles) -> int:
    """How many of a lone column's first values are settings, such as a rate or a count, and not samples."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.nan_to_num(abs(np.diff(samples[:_NEAR_ROWS])), posinf=0)
    if len(steps) < _NEAR_ROWS / 4 or not steps[_HEADING_NUMBERS:].any():
        return 0
    strays = np.flatnonzero(steps[:_HEADING_NUMBERS] > _STRAY * steps[_HEADING_NUMBERS:].max())
    return int(strays[-1]) + 1 if len(strays) else 0


def _take_head(batches: Iterator[Batch]) -> tuple[list[Batch], bool]:
    """The first batches, with enough lines to tell the layout; and whether those are the whole file."""
    head, count, size = [], 0, 0
    for batch in batches:
        head.append(batch)
        count += len(batch[0])
        if count > MAX_LINES or (size := size + sum(map(len, batch[0]))) > MAX_CHARACTERS:
            return head, False
    return head, True


def _lines(batches: Iterable[Batch]) -> list[str]:
    return list(chain.from_iterable(lines for lines, _ in batches))


def _rows(batches: Iterable[Batch], layout: Layout, columns: Sequence[int], options: Options) -> Iterator[Doubles]:
    lines_account, rows_account = options.ledger.open("lines"), options.ledger.open("rows")
    parser, skip, before = Parser(layout, columns, lines_account), layout.skip, np.zeros((0, len(columns)))
    for lines, unfinished in batches:
        lines_account.found += min(skip, len(lines))
        lines_account.skip(ROUTINE, min(skip, len(lines)))
        rows, skip = parser.parse(lines[skip:]), max(0, skip - len(lines))
        parser.check_fit()
        first = _heading_numbers(rows[:, 0]) if len(layout.names) == 1 and not rows_account.found else 0
        end = len(rows) - bool(unfinished and len(rows) and _cut_short(rows, before))
        rows_account.found += len(rows)
        rows_account.skip("they come first and lie far from the signal, so they were taken for a heading", first)
        rows_account.skip("the last line is cut short", len(rows) - end)
        rows_account.kept += len(kept := rows[first:end])
        before = rows.copy() if len(rows) < _NEAR_ROWS else rows[-_NEAR_ROWS:].copy()
        yield kept
    parser.finish()


def read_rows(head: list[Batch], rest: Iterable[Batch], options: Options) -> Recording:
    """Read lines that are plain rows, below any header. The layout is worked out from `head`."""
    lines = _lines(head)
    layout = find_layout(lines, options.date_order)
    width, header = len(layout.names), layout.header
    first = Parser(layout, range(width), Account("lines")).parse(lines[layout.skip :][: _HEAD_CELLS // width])

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        return _rows(chain(head, rest), layout, columns, options)

    table = Table(
        header.format, layout.names, first, read, layout.calendars, header.rate, header.millivolts, header.origin
    )
    return read_table(table, options)


def read_text(start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    batches = read_lines(chain([start], rest), encoding_of(start), options.ledger.open("lines"))
    head, is_whole = _take_head(batches)
    lines = _lines(head)
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    if turned := upright(lines, is_whole):
        return read_rows([(turned, False)], (), options)
    for stage in _STAGES:
        if rewrite := stage(lines, options):
            batches = rewritten(chain(head, batches), rewrite, options.ledger.open("lines"))
            head = list(islice(batches, len(head)))
            lines = _lines(head)
            options = replace(options, channel=None) if rewrite.took_channel else options
    return read_rows(head, batches, options)
