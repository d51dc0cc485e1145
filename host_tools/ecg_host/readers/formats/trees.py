"""Finds the signal in nested data, as JSON and MATLAB files hold it."""

import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from ecg_edge import InputError
from ecg_host.readers.channels import has_beats, is_ecg, is_other, is_processed
from ecg_host.readers.formats.records import in_batches, read_records
from ecg_host.readers.formats.settings import rate_of, start_of
from ecg_host.readers.recording import MAX_COLUMNS, Options, Recording
from ecg_host.readers.shapes import are_simultaneous, holds_packets
from ecg_host.readers.table import read_table, table_of
from ecg_host.readers.text.cells import Dialect, is_value
from ecg_host.readers.text.packets import is_list, listed
from ecg_host.timing.columns import is_counter, is_time
from ecg_host.timing.dates import CLOCK, Calendar

# A shorter list of numbers is a setting, not a signal. Fewer objects are packets only if they have stamps.
LEAST_SAMPLES, _LEAST_PACKETS = 20, 5
_MAX_DEPTH, _MAX_LISTS, _MAX_SETTINGS = 12, 2000, 500
# Limits on what must be looked at one item at a time.
_MAX_SLOW_ITEMS, _MAX_KEYS = 2_000_000, 100_000
_NAME_KEY = re.compile(r"name|label|title|lead|channel|type|sensor", re.IGNORECASE)
_COLUMNS_KEY = re.compile(r"(columns|names|labels|leads|channels|fields|headers?)$", re.IGNORECASE)


@dataclass(frozen=True)
class _List:
    """A list in the tree: `columns` of numbers, or `records`, or `packets`. `scopes` are the objects round it."""

    path: tuple[str, ...]
    scopes: tuple[Mapping[str, Any], ...]
    columns: Sequence[np.ndarray] = ()
    names: Sequence[str] = ()
    items: Sequence[Any] = ()  # each column as it was in the file
    calendars: Mapping[int, Calendar] = field(default_factory=dict)
    records: Sequence[dict[str, Any]] = ()
    packets: Sequence[Any] | np.ndarray = ()

    @property
    def name(self) -> str:
        return " ".join(self.path)

    @property
    def key(self) -> str:
        return self.path[-1] if self.path else ""

    @property
    def length(self) -> int:
        return len(self.columns[0]) if self.columns else len(self.records) + len(self.packets)


def _check_count(items: Sized, what: str, most: int = _MAX_SLOW_ITEMS) -> None:
    if len(items) > most:
        raise InputError(f"it holds {len(items):,} {what}, and the limit is {most:,}. Save it as JSON Lines or CSV.")


def _column(items: Any, options: Options) -> tuple[np.ndarray, Calendar | None] | None:
    """The numbers or the times in a flat list, with NaN for whatever else is among them."""
    if isinstance(items, np.ndarray) and items.dtype.kind in "fiu":
        return items, None
    glance = [x for x in items[:: len(items) // 100 + 1] if x is not None]
    if any(isinstance(x, list | dict | np.ndarray) for x in glance):
        return None
    if 2 * sum(is_value(str(x)) for x in glance) < len(glance):
        return None
    try:
        return np.array(items, np.float64), None
    except (ValueError, TypeError, OverflowError):
        _check_count(items, "values that are not all numbers")
        cells = [str(x).strip() for x in items]
    if CLOCK.fullmatch(cells[len(cells) // 2]):
        calendar = Calendar(cells[:LEAST_SAMPLES] + cells[-1:], options.date_order)
        return np.array(list(map(calendar.seconds, cells))), calendar
    return np.array(list(map(Dialect(None, ",").number, cells))), None


def _with_columns(found: _List, lists: Sequence[Any], names: Sequence[str], options: Options) -> Iterator[_List]:
    if len(lists[0]) < _LEAST_PACKETS:
        return
    if read := {k: column for k, items in enumerate(lists) if (column := _column(items, options))}:
        yield replace(
            found,
            columns=[values for values, _ in read.values()],
            names=[names[k] for k in read],
            items=[lists[k] for k in read],
            calendars={place: calendar for place, (_, calendar) in enumerate(read.values()) if calendar},
        )


def _column_names(found: _List, width: int) -> list[str]:
    """From a list of names beside the matrix, as pandas and many recorders save them."""
    for key, value in found.scopes[0].items() if found.scopes else ():
        fits = _COLUMNS_KEY.search(key) and isinstance(value, list | np.ndarray) and len(value) == width
        if fits and all(isinstance(name, str) for name in value):
            return [name.strip() for name in value]
    return [found.key] * width


def _from_rows(found: _List, rows: Any, options: Options) -> Iterator[_List]:
    """A list of lists: packets, or a table with its longer side along time."""
    if not isinstance(rows, np.ndarray) or rows.dtype == object:
        if not all(isinstance(row, list | np.ndarray) for row in rows):
            return
        if len(set(map(len, rows))) > 1:
            yield from [replace(found, packets=rows)] * (sum(map(len, rows)) >= LEAST_SAMPLES)
            return
    try:
        matrix = rows if isinstance(rows, np.ndarray) and rows.dtype != object else np.array(rows, np.float64)
    except (ValueError, TypeError, OverflowError):
        matrix = np.array([list(row) for row in rows], object)
    if matrix.ndim != 2 or not matrix.size:
        return
    for packets in (matrix, matrix.T) if matrix.dtype.kind in "fiu" else ():
        if holds_packets(packets):
            yield replace(found, packets=packets)
            return
    columns = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    if len(columns) <= MAX_COLUMNS:
        yield from _with_columns(found, list(columns), _column_names(found, len(columns)), options)


def _are_records(items: Sequence[Mapping[str, Any]]) -> bool:
    stamps = (key for key in items[0] if is_time(key) or is_counter(key))
    is_stamped = any(len({str(item.get(key))[:64] for item in items}) == len(items) for key in stamps)
    return len(items) >= LEAST_SAMPLES or (len(items) >= _LEAST_PACKETS and is_stamped and not _label(items[0]))


def _label(item: Mapping[str, Any]) -> str | None:
    return next((value for key, value in item.items() if _NAME_KEY.fullmatch(key) and isinstance(value, str)), None)


def _search(node: Any, at: _List, options: Options) -> Iterator[_List]:
    if len(at.path) > _MAX_DEPTH:
        return
    if isinstance(node, Mapping):
        # Keys that count, or tell the time, make an object a list. So do a database's keys above like records.
        keys, values = list(islice(node, LEAST_SAMPLES)), list(islice(node.values(), LEAST_SAMPLES))
        is_indexed = len(keys) == LEAST_SAMPLES and all(map(is_value, keys))
        if len(keys) == LEAST_SAMPLES and all(type(x) is dict and x.keys() == values[0].keys() for x in values):
            yield replace(
                at, records=[{"key": key, **x} if is_indexed else x for key, x in node.items() if type(x) is dict]
            )
        elif is_indexed and isinstance(values[0], list):
            yield replace(at, records=[{"key": key, at.key or "value": x} for key, x in node.items()])
        elif len(node) > _MAX_SETTINGS and not is_indexed and not any(isinstance(x, dict | list) for x in values):
            yield from _with_columns(at, [list(node.values())], [at.key], options)
        elif is_indexed:
            yield from _with_columns(at, [list(node), list(node.values())], ["", at.key], options)
        else:
            _check_count(node, "keys in one object", _MAX_KEYS)
            for key, value in node.items():
                if isinstance(value, str) and len(value) > _MAX_SETTINGS and is_list(value):
                    value = listed(value)
                if isinstance(value, dict | list | np.ndarray):
                    yield from _search(value, _List((*at.path, key), (node, *at.scopes)), options)
    elif not isinstance(node, list | np.ndarray) or (isinstance(node, np.ndarray) and not node.ndim) or not len(node):
        return
    elif isinstance(node[0], Mapping):
        items = [item if isinstance(item, dict) else {} for item in node]
        if _are_records(items):
            yield replace(at, records=items)
            return
        for number, item in enumerate(items):
            yield from _search(item, replace(at, path=(*at.path, _label(item) or f"[{number}]")), options)
    elif isinstance(node[0], list | np.ndarray):
        yield from _from_rows(at, node, options)
    else:
        yield from _with_columns(at, [node], [at.key], options)


def _is_beside(one: _List, other: _List) -> bool:
    return one.path[:-1] == other.path[:-1] and one.length == other.length and not one.records and not other.records


def _signal(one: _List) -> np.ndarray:
    return np.asarray(one.columns[-1][:100_000], np.float64)


def _chosen(found: Sequence[_List], options: Options) -> _List:
    """The list that --channel names; else an ECG by its name, raw before filtered; else the one with heartbeats."""
    wanted = (options.channel or "").lower()
    named = [one for one in found if wanted and wanted in map(str.lower, (one.name, *one.path, *one.names))]
    signals = [
        one
        for one in named or found
        if (not is_time(one.key) and not is_counter(one.key)) or one.key.lower() == "samples"
    ]
    signals = [one for one in signals if not is_other(one.name)] or signals or list(found)
    signals = [one for one in signals if is_ecg(one.name) or any(map(is_ecg, one.path))] or signals
    signals = [one for one in signals if not is_processed(one.name)] or signals
    if len(signals) > 1:
        signals = [one for one in signals[:MAX_COLUMNS] if not one.columns or has_beats(_signal(one))] or signals
    best = max(signals, key=lambda one: one.length)
    for other in signals:
        is_lead = bool(other.columns and best.columns) and other.key == best.key and any(map(is_ecg, other.path[-2:-1]))
        if other is best or _is_beside(other, best) or (is_lead and are_simultaneous([_signal(best), _signal(other)])):
            continue
        if (other.columns and has_beats(_signal(other))) or other.key == best.key or other.length > best.length / 2:
            raise InputError(
                f"it holds several recordings, such as {best.name[:40]!r} and {other.name[:40]!r}. "
                "Name one with --channel."
            )
    return best


def read_tree(kind: str, tree: Any, options: Options) -> Recording:
    """Lists of one length in one object are the columns of a table."""
    found = list(islice(_search(tree, _List((), ()), options), _MAX_LISTS))
    if len(found) == _MAX_LISTS:
        raise InputError(f"it holds {_MAX_LISTS:,} lists or more, which is the limit. Save the ECG alone.")
    # A short list is a setting, unless it has a stamp for each of a few packets.
    counts = {len(one.packets) for one in found}
    found = [one for one in found if not one.columns or one.length >= LEAST_SAMPLES or one.length in counts]
    if not found:
        raise InputError(f"this {kind} file holds no list of samples")
    best = _chosen(found, options)
    beside = [one for one in found if one is best or (_is_beside(one, best) and one.columns)]
    account = options.ledger.open("lists", len(found))
    account.kept = len(beside)
    account.skip("they hold other signals, or results", len(found) - len(beside))
    if (options.channel or "").lower() in map(str.lower, (best.name, *best.path)):
        options = replace(options, channel=best.key if len(best.columns) == 1 else None)
    if best.records:
        return read_records(kind, in_batches(best.records), best.scopes, options)
    names, columns = [name for one in beside for name in one.names], [c for one in beside for c in one.columns]
    if not best.columns:
        _check_count(best.packets, "packets", _MAX_SLOW_ITEMS // 2)
        keys = [*names, best.key or "value"]
        rows = zip(*(items for one in beside for items in one.items), best.packets, strict=True)
        records = (dict(zip(keys, row, strict=True)) for row in rows)
        return read_records(kind, in_batches(records), best.scopes, options)
    calendars, first = dict[int, Calendar](), 0
    for one in beside:
        calendars |= {first + k: calendar for k, calendar in one.calendars.items()}
        first += len(one.columns)
    table = table_of(kind, names, best.length, lambda rows: np.column_stack([column[rows] for column in columns]))
    rate, origin = rate_of(best.name, best.scopes, options), start_of(best.scopes, options)
    return read_table(replace(table, calendars=calendars, rate=rate, origin=origin), options)
