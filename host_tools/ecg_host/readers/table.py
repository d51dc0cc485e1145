"""From a table of numbers to a Recording: which column is time, which is the ECG, and the rate."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Block, Bridge, Doubles, Outage, check_rate, runs
from ecg_host.readers.channels import PREVIEW_S, choose_channel, display_name, named_channel, possible_channels
from ecg_host.readers.recording import Options, Recording, choose_rate, millivolts_of
from ecg_host.timing import evenness as pace
from ecg_host.timing import gaps as timeline
from ecg_host.timing import ordering, regridding
from ecg_host.timing.gaps import Piece

# In a table's values, a reading that the board replaced with its mark for lead-off.
LEAD_OFF = -np.inf
_TIME = re.compile(r"time|zeit|temps|tempo|tiempo|tijd|czas|время|时间|時間|elapsed|epoch|^t\b|^t_|^ts$", re.IGNORECASE)
_COUNTER = re.compile(r"index|seq|count|#|number|^(n|nr|no|i|id|idx|samples?)$", re.IGNORECASE)
_UNIT = re.compile(r"(?:[\[( _]|^)([uµμm]V)\b", re.IGNORECASE)
# A header is wrong if the time column differs from it by more than this.
_AGREEMENT = 0.01
# A stamp above this counts milliseconds, or less, since 1970.
_EPOCH_MS = 1e11
# A mean step over this multiple of the usual one is more than lost rows would explain.
_LUMPED_STEP = 1.2


@dataclass(frozen=True)
class Table:
    """`head` is the first rows. `read` gives all rows, those included, of the columns asked for."""

    format: str
    names: Sequence[str]
    head: Doubles
    read: Callable[[Sequence[int]], Iterable[Doubles]]
    clocks: Sequence[int] = ()  # columns that were times of day, now in seconds
    rate: float | None = None
    millivolts: float | None = None


@dataclass(frozen=True)
class _Clock:
    """A column that counts evenly. `unit` is in seconds, or None if it counts samples."""

    column: int
    step: float
    unit: float | None
    wrap: float = 0


def advances(values: Doubles) -> bool:
    """Whether a column is a counter or a time: it rises, but for a rare wrap or reset."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises >= 3 and falls <= 0.08 * rises)


def _are_beat_times(values: Doubles, step: float) -> bool:
    """Steps such as 0.8 are more often the seconds between beats than milliseconds between samples."""
    if step >= 2 or values[0] > _EPOCH_MS or (values == values.round()).all():
        return False
    steady = np.mean(abs(np.diff(values) / step - 1) < _AGREEMENT) > 0.99
    return not steady or math.isclose(step, round(step, 2), rel_tol=1e-4)


def _clock(table: Table, column: int) -> _Clock | None:
    values, name = table.head[:, column], table.names[column]
    values = values[np.isfinite(values)]
    unit = 1.0 if column in table.clocks else timeline.unit_in_name(name)
    if not unit and np.mean(np.diff(values) == 1) > 0.8 and values[0] < _EPOCH_MS:
        exact = np.mean(np.diff(values) == 1) > 0.995 or not _TIME.search(name)
        top = int(values.max()) + 1
        wraps = (np.diff(values) < 0).any() and top & (top - 1) == 0
        if exact:  # it may count samples, or milliseconds at 1,000 Hz
            return _Clock(column, 1, None, top if wraps else 0)
    step = timeline.mean_step(table.head[:, column])
    if not step or (_COUNTER.search(name) and not unit and not _TIME.search(name)):
        return None
    if unit and unit * step > 5 / MIN_RATE_HZ:
        return _Clock(column, step, unit)  # too slow for a signal, which `_rate` reports
    fitting = timeline.unit_by_step(step)
    if fitting == 1e-3 and _are_beat_times(values, step):
        fitting = 1.0
    return _Clock(column, step, unit or fitting) if unit or fitting else None


def _best_clock(table: Table, columns: Sequence[int]) -> _Clock | None:
    """Prefer a time column to a counter, and the time column with less jitter: a sensor's over a phone's."""

    def rank(clock: _Clock) -> tuple[bool, float]:
        steps = np.diff(table.head[:, clock.column]) / clock.step
        return clock.unit is None, round(float(np.nanmean(np.minimum(abs(steps - 1), 1))), 2)

    return min(filter(None, (_clock(table, c) for c in columns)), key=rank, default=None)


def _allowing_for_lumps(table: Table, clock: _Clock, signals: Sequence[int]) -> _Clock:
    """If the signal shows that rows came in bursts with none lost, use the mean step, including the pauses."""
    if not clock.unit or not all(pace.are_arrivals(table.head[:, [clock.column, c]], clock.step) for c in signals):
        return clock
    step = timeline.mean_step(table.head[:, clock.column], lumps=True)
    return replace(clock, step=step) if step and step > _LUMPED_STEP * clock.step else clock


def _falling_time(table: Table, columns: Sequence[int]) -> int | None:
    """The time column of a table whose newest row is first."""
    falling = [c for c in columns if advances(-table.head[:, c])]
    if not falling:
        return None
    rising = _best_clock(table, [c for c in columns if advances(table.head[:, c])])
    if rising and rising.unit:
        return None
    for column in falling:
        name = table.names[column]
        if column in table.clocks or _TIME.search(name) or timeline.unit_in_name(name):
            return column
        # An unnamed column must fall on nearly every row, at a plausible sample rate.
        if np.mean(np.diff(table.head[:, column]) < 0) > 0.9:
            clock = _clock(replace(table, head=table.head[::-1]), column)
            if clock and clock.unit:
                return column
    return None


def _oldest_first(table: Table, time: int) -> Table:
    def read(columns: Sequence[int]) -> Iterator[Doubles]:
        if columns[0] == time:
            return ordering.oldest_first(table.read(columns))
        return (rows[:, 1:] for rows in ordering.oldest_first(table.read([time, *columns])))

    return replace(table, head=ordering.turned(table.head, time), read=read)


def _rate(table: Table, clock: _Clock | None, options: Options) -> tuple[float, str]:
    if not clock or not clock.unit:
        return choose_rate(table.rate, "the header", options)
    measured = float(f"{1 / (clock.step * clock.unit):.6g}")
    if measured < MIN_RATE_HZ / 5 and options.rate is None:
        raise InputError(
            f"its rows are {1 / measured:.3g} s apart, so it is a table of results and not a signal. "
            "If its time column is wrong, give --rate HZ."
        )
    if table.rate and abs(table.rate / measured - 1) <= _AGREEMENT / 10:
        return choose_rate(table.rate, "the header", options)
    if table.rate and abs(table.rate / measured - 1) > _AGREEMENT and options.rate is None:
        options.warn(f"the header says {table.rate:g} Hz, but the time column gives {measured:g} Hz")
    return choose_rate(measured, "the time column", options)


def _unwrapped(chunks: Iterable[Doubles], wrap: float) -> Iterator[Doubles]:
    last = np.nan
    for rows in filter(len, chunks):
        stamps = rows[:, 0]
        known = np.isfinite(stamps)
        if known.any():
            stamps[known] = np.unwrap(
                np.append(last if last == last else stamps[known][0], stamps[known]), period=wrap
            )[1:]
            last = stamps[known][-1]
        yield rows


def _timed(table: Table, clock: _Clock, columns: Sequence[int], rate: float, options: Options) -> Iterator[Piece]:
    """Rows of the stamp and `columns`, one for each sample, and the losses between them."""
    chunks, repairs = table.read([clock.column, *columns]), timeline.Repairs()
    if clock.wrap:
        chunks = _unwrapped(chunks, clock.wrap)
    if clock.unit and not pace.are_arrivals(table.head[:, [clock.column, columns[0]]], clock.step):
        yield from regridding.on_even_grid(chunks, clock.step, rate, repairs)
    else:
        yield from timeline.split_at_gaps(chunks, clock.step, rate, repairs)
    for message in repairs.messages():
        options.warn(message)


def _blocks(pieces: Iterable[Piece], rate: float, first: int, options: Options) -> Iterator[Block]:
    """Column `first` of the rows is the signal, and any after it are lead-off flags."""
    bridge, warned = Bridge(rate), False
    for piece in pieces:
        if not isinstance(piece, int):
            values = piece[:, first]
            for start, end, off in runs((values == LEAD_OFF) | (piece[:, first + 1 :] > 0).any(1)):
                yield from bridge.take(Outage(end - start, "lead_off") if off else values[start:end])
        elif piece == timeline.BREAK:
            if not warned:
                options.warn("the time column restarts or leaps; later times leave that out")
            warned = True
            yield from bridge.take(Outage(1))
        else:
            yield from bridge.lose(piece)
    yield from bridge.finish()


def read_table(table: Table, options: Options) -> Recording:
    names, head = table.names, table.head
    wanted = None if options.channel is None else named_channel(names, options.channel)
    numeric = [c for c in range(len(names)) if np.isfinite(head[:, c]).any() or len(names) == 1]
    if len(numeric) > 1 and (time := _falling_time(table, [c for c in numeric if c != wanted])) is not None:
        options.warn("the newest row is first, so the rows were read from last to first")
        table = _oldest_first(table, time)
        head = table.head
    counting = [c for c in numeric if c != wanted and len(numeric) > 1 and advances(head[:, c])]
    clock = _best_clock(table, counting)
    rest = [c for c in numeric if c not in counting and c not in table.clocks and not _TIME.search(names[c])]
    if wanted is None and len(numeric) == 1 and len(head) > 200 and advances(head[:, numeric[0]]):
        rest = []  # a list of beat times, say
    if wanted is None:
        rest = possible_channels(names, rest)  # refused before a rate is asked for
    if clock:
        clock = _allowing_for_lumps(table, clock, rest if wanted is None else [wanted])
    rate, source = _rate(table, clock, options)
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ and source == "the time column":
        raise InputError(
            f"its time column gives {rate:g} Hz, outside the supported "
            f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz. If that column is wrong, give --rate HZ."
        )
    check_rate(rate)
    if wanted is None:
        wanted = choose_channel(names, rest, lambda c: (head[: round(PREVIEW_S * rate), c], rate))
    if wanted not in numeric:
        raise InputError(f"{display_name(names, wanted)} holds no numbers. Give another --channel.")

    columns = [wanted, *(c for c in numeric if LEAD_OFF_NAME.match(names[c]) and c != wanted)]
    if clock and clock.unit and abs(clock.step * clock.unit * rate - 1) > 0.1:
        clock = None  # --rate contradicts the time column
    pieces = _timed(table, clock, columns, rate, options) if clock else table.read(columns)
    unit = _UNIT.search(names[wanted])
    return Recording(
        table.format,
        display_name(names, wanted),
        rate,
        source,
        _blocks(pieces, rate, int(bool(clock)), options),
        millivolts_of(unit[1]) if unit else table.millivolts,
    )
