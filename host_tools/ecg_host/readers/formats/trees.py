"""Finds the signal and its rate in nested data, as JSON and MATLAB files hold it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.table import Table, read_table
from ecg_host.readers.text import read_text
from ecg_host.readers.text.layout import MAX_COLUMNS

_RATE = re.compile(
    r"(sampl(e|ing)[ _-]?(rate|freq\w*)|^fs|^sfreq|^s?rate|^freq(uency)?|^hz)([ _(-]*(in)?_?hz\)?)?$", re.I
)
_HERTZ = re.compile(r"(\d+(?:\.\d*)?) *(?:hz)?", re.IGNORECASE)
_ECG = re.compile(r"ecg|ekg", re.IGNORECASE)
_FILTER = re.compile(r"filter|notch|mains|pass|cutoff", re.IGNORECASE)
# A shorter list of numbers is a setting, not a signal.
_LEAST_SAMPLES = 20
_MAX_DEPTH = 12
_BATCH_ROWS = 20_000


@dataclass(frozen=True)
class _Found:
    """A list of numbers or of records. `rate` is the one stated nearest to it."""

    path: tuple[str, ...]
    values: Doubles | Sequence[Any]
    rate: float | None

    @property
    def size(self) -> int:
        if isinstance(self.values, np.ndarray):
            return len(self.values)
        return len(self.values) * max(
            (len(x) for x in _flat(self.values[0]).values() if isinstance(x, list)), default=1
        )


def rate_in(node: Mapping[str, Any], depth: int = 2) -> float | None:
    """The sample rate that an object states, itself or in an object of settings within it."""
    for key, value in node.items():
        is_plain = isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
        if is_plain and _RATE.search(str(key)) and (number := _HERTZ.fullmatch(str(value).strip())):
            return float(number[1])
    inner = (value for key, value in node.items() if isinstance(value, Mapping) and not _FILTER.search(str(key)))
    settings = (value for value in inner if depth and not any(isinstance(x, list | np.ndarray) for x in value.values()))
    return next(filter(None, (rate_in(value, depth - 1) for value in settings)), None)


def _numbers(node: Any) -> Doubles | None:
    """A row for each sample, if it is a list or a matrix of numbers. Null is a missing sample."""
    try:
        array = np.array(node, np.float64).squeeze()
    except (ValueError, TypeError, OverflowError):
        return None
    if array.ndim not in (1, 2) or max(array.shape) < _LEAST_SAMPLES:
        return None
    array = array[:, None] if array.ndim == 1 else array.T if array.shape[0] < array.shape[1] else array
    return np.where(np.isfinite(array), array, np.nan)


def _search(node: Any, path: tuple[str, ...], rate: float | None) -> Iterator[_Found]:
    if len(path) > _MAX_DEPTH:
        return
    if isinstance(node, Mapping):
        rate = rate_in(node) or rate
        for key, value in node.items():
            yield from _search(value, (*path, str(key)), rate)
    elif isinstance(node, list) and node and all(isinstance(item, Mapping) for item in node):
        if len(node) >= _LEAST_SAMPLES:
            yield _Found(path, node, rate_in(node[0]) or rate)
        for number, item in enumerate(node if len(node) < _LEAST_SAMPLES else ()):
            yield from _search(item, (*path, f"[{number}]"), rate)
    elif isinstance(node, list | np.ndarray) and (numbers := _numbers(node)) is not None:
        yield _Found(path, numbers, rate)


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= {f"{key} {name}": x for name, x in value.items()} if isinstance(value, Mapping) else {key: value}
    return flat


def _rows(record: Mapping[str, Any], names: Sequence[str]) -> Iterator[list[Any]]:
    """A record that holds a packet of samples gives a row for each, and its stamp goes on the first."""
    cells = [record.get(name) for name in names]
    length = max((len(cell) for cell in cells if isinstance(cell, list)), default=1)
    for k in range(length):
        yield [
            (cell[k] if k < len(cell) else None) if isinstance(cell, list) else None if k else cell for cell in cells
        ]


def as_text(rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    """Rows of cells as batches of CSV."""
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH_ROWS)):
        text = io.StringIO()
        csv.writer(text).writerows(batch)
        yield text.getvalue().encode(errors="replace")


def read_records(kind: str, records: Iterable[Mapping[str, Any]], rate: float | None, options: Options) -> Recording:
    """Read objects that each hold a sample or a packet, skipping any that lack the commonest set of fields."""
    flat = map(_flat, records)
    head = list(islice(flat, _BATCH_ROWS))
    shapes = [tuple(record) for record in head[:1000]]
    usual = max(dict.fromkeys(shapes), key=shapes.count)
    rate = rate or next(filter(None, map(rate_in, head[:10])), None)
    names = [name for name in usual if not _RATE.search(name)]
    rows = (row for record in chain(head, flat) if record.keys() >= set(usual) for row in _rows(record, names))
    chunks = as_text(chain([[f"Sample rate: {rate} Hz"]] if rate else [], [names], rows))
    return replace(read_text(next(chunks), chunks, options), format=kind)


def _chosen(found: Sequence[_Found], options: Options) -> _Found:
    """The longest of those that --channel names, or that are called an ECG, or else of all."""
    wanted = (options.channel or "").lower()
    named = [one for one in found if one.path and one.path[-1].lower() == wanted]
    best = max(named or [one for one in found if _ECG.search(" ".join(one.path))] or found, key=lambda one: one.size)
    if any(one is not best and one.path[-1:] == best.path[-1:] and "[" in "".join(one.path) for one in found):
        raise InputError("it holds several recordings or packets in a list. Save one recording to a file.")
    return best


def read_tree(kind: str, tree: Any, options: Options) -> Recording:
    """Lists of one length in one object are the columns of a table."""
    found = list(_search(tree, (), None))
    if not found:
        raise InputError(f"this {kind} file holds no list of samples")
    best = _chosen(found, options)
    if not isinstance(best.values, np.ndarray):
        return read_records(kind, best.values, best.rate, options)
    names, columns = list[str](), []
    for one in found:
        if isinstance(one.values, np.ndarray) and one.path[:-1] == best.path[:-1] and one.size == best.size:
            names += [one.path[-1] if one.path else ""] * one.values.shape[1]
            columns.append(one.values)
    if len(names) > MAX_COLUMNS:
        raise InputError(f"it has {len(names)} columns, and the limit is {MAX_COLUMNS}. Save the ECG alone.")
    rows = np.hstack(columns)
    return read_table(
        Table(kind, names, rows[: _BATCH_ROWS * 10], lambda kept: [rows[:, kept]], rate=best.rate), options
    )
