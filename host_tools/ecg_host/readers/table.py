"""From a table of numbers to a Recording: which column is time, which is the ECG, and the rate."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import Block, Bridge, Doubles, Outage, runs
from ecg_host.readers import channels
from ecg_host.readers.leads import watched
from ecg_host.readers.recording import CHUNK, MAX_COLUMNS, Options, Recording, check_file_rate, millivolts_of
from ecg_host.readers.values import Overflow
from ecg_host.timing import ordering
from ecg_host.timing.columns import FROM_USER, Hints, TimeColumn, find_time_columns, is_time, settle_rate, unit_in_name
from ecg_host.timing.dates import Calendar, Origin, Scale
from ecg_host.timing.gaps import BREAK, Piece
from ecg_host.timing.patterns import advances
from ecg_host.timing.placing import Placer
from ecg_host.timing.stamps import LEAD_OFF

_UNIT = re.compile(r"(?:[\[( _]|^)([uµμm]V)\b", re.IGNORECASE)
# A lone column this long that only rises is a list of times.
_LIST_ROWS = 200
# Up to this many missing samples at the very start make no gap.
_LEADING_ROWS = 2


@dataclass(frozen=True)
class Table:
    """`head` is the first rows. `read` gives all rows, those included, of the columns asked for.

    The columns in `calendars` were dates or times of day, and are now in seconds. The rest is what a header states.
    """

    format: str
    names: Sequence[str]
    head: Doubles
    read: Callable[[Sequence[int]], Iterable[Doubles]]
    calendars: Mapping[int, Calendar] = field(default_factory=dict)
    rate: float | None = None
    millivolts: float | None = None
    origin: Origin | None = None


def table_of(kind: str, names: Sequence[str], length: int, rows: Callable[[slice], np.ndarray]) -> Table:
    """A table whose rows can be had in any order, as numbers of any type."""
    if len(names) > MAX_COLUMNS:
        raise InputError(f"it has {len(names)} columns, and the limit is {MAX_COLUMNS}. Save the ECG alone.")
    step = CHUNK // len(names)

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        for start in range(0, length, step):
            chunk = rows(slice(start, start + step))[:, columns].astype(np.float64)
            yield np.where(np.isfinite(chunk), chunk, np.nan)

    return Table(kind, names, next(read(range(len(names))), np.zeros((0, len(names)))), read)


def _tells_time(table: Table, column: int) -> bool:
    return column in table.calendars or is_time(table.names[column])


def _oldest_first(table: Table, options: Options) -> Table:
    """Turn round a table whose times fall, unless it also has times that rise."""
    head, names, numeric = table.head, table.names, _numeric(table)
    wanted, given = _named(table, options.channel, "--channel"), _named(table, options.time_column, "--time-column")
    candidates = [c for c in numeric if c != wanted and given in (None, c) and len(numeric) > 1]
    named = [c for c in candidates if _tells_time(table, c) or unit_in_name(names[c])]
    time = next((c for c in candidates if ordering.falls(head[:, c], c in named)), None)
    if time is None or any(advances(head[:, c]) for c in named):
        return table
    turned = ordering.turned(head, time)
    if time not in named and not any(c.is_supported for c in find_time_columns(names, turned, [], {}, Hints())):
        return table
    options.warn("the newest row is first, so the rows were read from last to first")

    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        return (rows[:, 1:] for rows in ordering.oldest_first(table.read([time, *columns])))

    return replace(table, head=turned, read=read)


def _numeric(table: Table) -> list[int]:
    return [c for c in range(len(table.names)) if np.isfinite(table.head[:, c]).any() or len(table.names) == 1]


def _named(table: Table, wanted: str | None, flag: str) -> int | None:
    return None if wanted is None else channels.named_channel(table.names, wanted, flag)


def signals_and_times(table: Table, options: Options) -> tuple[list[int], list[TimeColumn]]:
    """The columns that may be the ECG, and those that tell the time. A table with no ECG is refused."""
    head, numeric = table.head, _numeric(table)
    wanted, time = _named(table, options.channel, "--channel"), _named(table, options.time_column, "--time-column")
    if wanted is None:
        may_count = len(numeric) > 1 or len(head) > _LIST_ROWS
        rest = [
            c for c in numeric if c != time and not _tells_time(table, c) and not (may_count and advances(head[:, c]))
        ]
        signals = channels.possible_channels(table.names, rest, lambda c: head[:, c])
    elif wanted in numeric:
        signals = [wanted]
    else:
        raise InputError(f"{channels.display_name(table.names, wanted)} holds no numbers. Give another --channel.")
    hints = Hints(options.rate, table.rate, time, options.time_unit)
    return signals, find_time_columns(table.names, head, signals, table.calendars, hints)


def _origin(table: Table, times: Sequence[TimeColumn], first_stamp: float) -> Origin | None:
    """A date from any time column, else the header's start, else the first stamp."""
    own = times[0].origin(first_stamp) if times else None
    if own and own.scale is Scale.DATED:
        return own
    for other in times[1:]:
        both = table.head[:, [times[0].index, other.index]]
        both = both[np.isfinite(both).all(1)]
        if len(both) and (origin := other.origin(both[0, 1])) and origin.scale is Scale.DATED:
            return origin.later_by((first_stamp - both[0, 0]) * (times[0].unit or 0))
    return table.origin or own


def _counted(chunks: Iterable[Doubles], signal: int, options: Options) -> Iterator[Doubles]:
    """Account for the rows, and undo any overflow of the signal, which is in column `signal`."""
    account, overflow = options.ledger.open("rows"), Overflow()
    for rows in filter(len, chunks):
        missing = np.isnan(rows[:, signal])
        account.found += len(rows)
        account.missing += int(np.count_nonzero(missing))
        account.kept += int(np.count_nonzero(~missing))
        if account.found == len(rows) and 0 < (first := int(missing.argmin())) <= _LEADING_ROWS:
            rows[:first, signal] = rows[first, signal]
        rows[:, signal] = overflow.undo(rows[:, signal])
        yield rows
    if overflow.bits:
        options.warn(f"the samples wrap round at {overflow.bits} bits, which was undone")


def _blocks(pieces: Iterable[Piece], rate: float, first: int, options: Options) -> Iterator[Block]:
    """Column `first` of the rows is the signal, and any after it are lead-off flags."""
    bridge, warned = Bridge(rate), False
    for piece in pieces:
        if not isinstance(piece, int):
            values = piece[:, first]
            for start, end, off in runs((values == LEAD_OFF) | (piece[:, first + 1 :] > 0).any(1)):
                yield from bridge.take(Outage(end - start, "lead_off") if off else values[start:end])
        elif piece == BREAK:
            if not warned:
                options.warn("the time column restarts or leaps; later times leave that out")
            warned = True
            yield from bridge.take(Outage(1))
        else:
            yield from bridge.lose(piece)
    yield from bridge.finish()


def _warn_of_unused_times(table: Table, numeric: Sequence[int], options: Options) -> None:
    for column in numeric:
        stamps = table.head[:, column]
        if _tells_time(table, column) and np.ptp(stamps[np.isfinite(stamps)]):
            options.warn(f"the times in column {column} do not rise often enough to be used, so no gap can be seen")
            return


def read_table(table: Table, options: Options) -> Recording:
    table = _oldest_first(table, options)
    names, numeric = table.names, _numeric(table)
    signals, times = signals_and_times(table, options)
    rate, source, time = settle_rate(times[0] if times else None, Hints(options.rate, table.rate), options.warn)
    check_file_rate(rate)
    wanted, preview = signals[0], table.head[: round(channels.PREVIEW_S * rate)]
    if len(signals) > 1:
        wanted = channels.choose_channel(names, signals, lambda c: (Overflow().undo(preview[:, c]), rate), options.warn)
    if not times and len(names) > 1:
        _warn_of_unused_times(table, [c for c in numeric if c != wanted], options)

    columns = [wanted, *(c for c in numeric if LEAD_OFF_NAME.match(names[c]) and c != wanted)]
    pieces: Iterable[Piece]
    if time:
        chunks = _counted(table.read([time.index, *columns]), 1, options)
        first = next(chunks, np.zeros((0, 2)))
        stamped = np.flatnonzero(np.isfinite(first[:, 0]))
        first_stamp = first[stamped[0], 0] - stamped[0] * time.pattern.step if len(stamped) else np.nan
        origin = _origin(table, [time, *times[1:]], first_stamp)
        placer = Placer(time, rate, source != FROM_USER, options.ledger.open("rows"), options.warn)
        pieces = placer.place(chain([first], chunks), table.head[:, [time.index, wanted]])
    else:
        origin, pieces = table.origin, _counted(table.read(columns), 0, options)
    unit = _UNIT.search(names[wanted])
    return Recording(
        table.format,
        channels.display_name(names, wanted),
        rate,
        source,
        watched(_blocks(pieces, rate, int(bool(time)), options), rate, names, wanted, options, signals),
        millivolts_of(unit[1]) if unit else table.millivolts,
        origin,
    )
