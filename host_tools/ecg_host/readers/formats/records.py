"""Objects that each hold a sample or a packet, as in JSON Lines. They are rewritten as rows of text."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice, takewhile
from typing import Any

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_host.readers.formats.settings import rate_of, start_of
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.shapes import continues_across_rows
from ecg_host.readers.text import read_rows
from ecg_host.readers.text.cells import is_value
from ecg_host.readers.text.packets import is_list, listed
from ecg_host.readers.text.rewriting import (
    OTHER_KIND,
    TAB,
    Rewrite,
    as_remark,
    choose_kind,
    numbers,
    once_each,
    packet_rows,
    rewritten,
)
from ecg_host.readers.text.sources import is_source
from ecg_host.readers.text.stated_rate import stated_rates
from ecg_host.timing.columns import is_time
from ecg_host.timing.dates import CLOCK, Scale
from ecg_host.timing.patterns import advances

Record = dict[str, Any]

_BATCH_OBJECTS, _HEAD_VALUES, _GLANCE = 20_000, 150_000, 500
_PLAIN = {int, float, str, bool, type(None)}
_MAX_DEPTH, _MAX_KEYS = 12, 256
# A list no longer than this may hold one sample of each lead, and not a packet.
_MAX_LEADS = 16
_HEADING_OBJECTS = 10


def _flat(record: Mapping[str, Any], prefix: str = "", depth: int = 0) -> list[Record]:
    """The record with the keys of nested objects joined by spaces; or one for each object in a list within it."""
    plain: Record = {}
    inner: list[Record] = []
    for key, value in record.items():
        if type(value) is dict and depth < _MAX_DEPTH:
            nested = _flat(value, f"{prefix}{key} ", depth + 1)
            plain |= nested[0] if len(nested) == 1 else {}
            inner += nested if len(nested) > 1 else []
        elif type(value) is list and value and type(value[0]) is dict and depth < _MAX_DEPTH:
            inner += [one for item in value if type(item) is dict for one in _flat(item, f"{prefix}{key} ", depth + 1)]
        else:
            plain[prefix + key] = value.tolist() if hasattr(value, "tolist") else value
    return [plain | one for one in inner] or [plain]


def in_batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    records = iter(records)
    while batch := list(islice(records, _BATCH_OBJECTS)):
        yield batch


def _flattened(batch: list[Record]) -> list[Record]:
    is_flat = set(map(type, chain.from_iterable(map(dict.values, batch)))) <= _PLAIN
    return batch if is_flat else [flat for record in batch for flat in _flat(record)]


def _first(records: Sequence[Record]) -> Sequence[Record]:
    """Enough of the first records to choose the signal by."""
    sizes = accumulate(sum(len(x) if type(x) is list else 1 for x in record.values()) for record in records)
    return records[: 1 + sum(1 for _ in takewhile(lambda size: size < _HEAD_VALUES, sizes))]


def _plain_rows(keys: Sequence[str], batch: list[Record]) -> list[str] | None:
    """The rows of objects that all have a number under each of `keys`, or else None."""
    columns = [[record.get(key) for record in batch] for key in keys]
    if not all(set(map(type, column)) <= {int, float} for column in columns):
        return None
    return list(map(TAB.join, zip(*(map(str, column) for column in columns), strict=True)))


def _cell(value: Any) -> str:
    if type(value) is int or type(value) is float:
        return str(value)
    if isinstance(value, bool):
        return str(int(value))
    return " ".join(value.split())[:64] if isinstance(value, str) else "" if value is None else "?"


def _samples(value: Any) -> list[str]:
    if isinstance(value, list):
        return list(map(_cell, value))
    return listed(value) if isinstance(value, str) and is_list(value) else [_cell(value)]


def _kind_key(head: Sequence[Record]) -> str | None:
    """The key that says what each object measures, if they measure several things."""
    for key in islice(dict.fromkeys(chain.from_iterable(head[:_GLANCE])), _MAX_KEYS):
        cells = [str(record[key]) for record in head if isinstance(record.get(key), str | int)]
        if 2 * len(cells) > len(head) and len(set(cells)) > 1 and is_source(cells, key.rpartition(" ")[2]):
            return key
    return None


def _lead_keys(head: Sequence[Record]) -> list[str]:
    """The keys whose lists hold one sample of each of several columns."""
    lists = defaultdict(list)
    for record in head[:_GLANCE]:
        for key, value in record.items():
            if isinstance(value, list):
                lists[key].append(value)
    short = (key for key, rows in lists.items() if len(set(map(len, rows))) == 1 and 1 < len(rows[0]) <= _MAX_LEADS)
    packets = {key: [numbers(_samples(row)) for row in lists[key]] for key in short if not is_time(key)}
    return [key for key, rows in packets.items() if not continues_across_rows(rows)]


def _namer(head: Sequence[Record]) -> Callable[[Record], Record]:
    """Gives each quantity a key of its own: with the object's kind in front, and a number for each lead in a list."""
    kind_key = _kind_key(head)

    def by_kind(record: Record) -> Record:
        if kind_key not in record:
            return record
        return {f"{record[kind_key]} {key}": value for key, value in record.items() if key != kind_key}

    lead_keys = _lead_keys([by_kind(record) for record in head[:_GLANCE]])

    def named(record: Record) -> Record:
        record = by_kind(record)
        for key in lead_keys:
            if isinstance(record.get(key), list):
                record = record | {f"{key} {number}": value for number, value in enumerate(record[key])}
                del record[key]
        return record

    return named


def _series(head: Sequence[Record]) -> dict[str, list[str]]:
    """The values under each key that holds numbers or times."""
    seen = defaultdict[str, list[str]](list)
    for record in head:
        for key, value in record.items():
            seen[key] += _samples(value)
    often = islice(((key, cells) for key, cells in seen.items() if len(cells) > 1), _MAX_KEYS)
    return {key: cells for key, cells in often if any(map(is_value, cells[:: len(cells) // _GLANCE + 1]))}


def _rewrite(head: Sequence[Record], scopes: Sequence[Mapping[str, Any]], options: Options) -> Rewrite[Record]:
    named = _namer(head)
    head = list(map(named, head))
    series = _series(head)
    if not series:
        raise InputError("its objects hold no run of numbers")
    settings = {
        key
        for key, cells in series.items()
        if stated_rates([f"{key}: {cells[0]}"[:200]], key) and len(set(cells[:_HEADING_OBJECTS])) == 1
    }
    signal = choose_kind({key: cells for key, cells in series.items() if key not in settings} or series, options)
    skip = next(k for k, record in enumerate(head) if signal in record)
    beside = [key for key in series if key != signal and any(key in r and signal in r for r in head[skip:][:_GLANCE])]
    stamps = [k for k in beside if is_time(k) or CLOCK.fullmatch(series[k][0]) or advances(numbers(series[k]))]
    flags = [key for key in beside if LEAD_OFF_NAME.match(key.rpartition(" ")[2])]
    rate_keys = {key: head[skip][key] for key in settings if key in head[skip]}
    rate = rate_of(signal, [rate_keys, *head[:skip][:_HEADING_OBJECTS], *scopes], options)

    def rows(record: Record) -> list[str] | str:
        record = named(record)
        if signal not in record:
            has_numbers = any(is_value(_cell(value)) or type(value) is list for value in record.values())
            return OTHER_KIND if has_numbers else as_remark(str(record))
        if rate_keys and any(record.get(key, value) != value for key, value in rate_keys.items()):
            raise InputError("the rate that its objects state changes. Save each part to its own file, and use --join.")
        samples, times = _samples(record[signal]), [record.get(key) for key in stamps]
        off = [_cell(record.get(key)) for key in flags]
        if not samples:
            return "their list of samples is empty"
        if list not in map(type, times):
            return packet_rows(list(map(_cell, times)), samples, off)
        columns = [chain(_samples(time), [""] * len(samples)) for time in times]
        return [TAB.join([*row, *off]) for row in zip(*columns, samples, strict=False)]

    titles = [*stamps, signal, *(key.rpartition(" ")[2] for key in flags)]
    heading = TAB.join(title if title.strip() and not is_value(title) else f"value {title}" for title in titles)
    header = [f"Sample rate: {rate} Hz"] * bool(rate) + [" ".join(heading.splitlines())]

    def in_bulk(batch: list[Record]) -> list[str] | None:
        return None if rate_keys else _plain_rows([*stamps, signal, *flags], batch)

    # Objects at the start that are like no others are a heading.
    heading_objects = next(k for k, record in enumerate(head) if record.keys() & series.keys() - settings or k == skip)
    return Rewrite(header, heading_objects, once_each(rows) if stamps else rows, in_bulk=in_bulk)


def read_records(
    kind: str, records: Iterable[list[Record]], scopes: Sequence[Mapping[str, Any]], options: Options
) -> Recording:
    """`records` come in batches. `scopes` are the objects that they lie within, nearest first."""
    batches = map(_flattened, records)
    head = next(batches, [])
    rewrite = _rewrite(_first(head), scopes, options)
    rows = rewritten(((batch, False) for batch in chain([head], batches)), rewrite, options.ledger.open("objects"))
    recording = read_rows([next(rows)], rows, replace(options, channel=None))
    origin = recording.origin
    if not origin or origin.scale is not Scale.DATED:
        origin = start_of([*head[: rewrite.skip], *scopes], options) or origin
    return replace(recording, format=kind, origin=origin)
