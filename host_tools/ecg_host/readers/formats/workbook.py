"""Excel's .xlsx files, through openpyxl. A sheet is read as a text table would be."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl

from ecg_edge import InputError
from ecg_host.ledger import ROUTINE, Ledger
from ecg_host.readers.channels import is_ecg
from ecg_host.readers.formats.archives import check_size
from ecg_host.readers.joining import join
from ecg_host.readers.recording import Options, Recording, ignore
from ecg_host.readers.text import read_text
from ecg_host.readers.text.cells import is_value
from ecg_host.readers.text.stated_rate import stated_rate

MAX_SHEETS = 50
# Excel's own limit on rows; and ours on the empty cells that a stray one far to the right makes.
_MAX_ROWS, _MAX_EMPTY_CELLS = 1 << 20, 20_000_000
# Everything but the sheets is read whole.
_MAX_OTHER_BYTES = 20_000_000
_BATCH_ROWS = 20_000
# A sheet with fewer numbers than this in its first rows holds notes.
_GLANCE_ROWS, _LEAST_NUMBERS = 600, 100


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    return value.total_seconds() if isinstance(value, datetime.timedelta) else value


def _damaged(error: Exception) -> InputError:
    return InputError(f"it is a damaged workbook ({error}). Save the sheet as CSV.")


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    empty = 0
    try:
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            empty += row.count(None)
            if number >= _MAX_ROWS or empty > _MAX_EMPTY_CELLS:
                raise ValueError("it has cells far beyond the table, or beyond the last row that Excel has")
            yield row
    except Exception as error:  # openpyxl raises many kinds of exception
        raise _damaged(error) from None


def _as_text(rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH_ROWS)):
        text = io.StringIO()
        csv.writer(text).writerows([_cell(value) for value in row] for row in batch)
        yield text.getvalue().encode(errors="replace")


def _read_sheet(sheet: Any, rate: float | None, options: Options) -> Recording:
    """`rate` is what the workbook's notes state."""
    chunks = _as_text(chain([[f"Sample rate: {rate} Hz"]] if rate else [], _rows(sheet)))
    return replace(read_text(next(chunks, b""), chunks, options), format="Excel workbook")


def _holds_numbers(rows: Sequence[Sequence[Any]]) -> bool:
    cells = (str(value) for row in rows for value in row if value is not None)
    return sum(len(cell) // 5 if len(cell) > 64 else is_value(cell) for cell in cells) >= _LEAST_NUMBERS


def _parts(tables: Mapping[str, Any], rate: float | None, options: Options) -> list[str]:
    """Among several sheets of numbers, those of the ECG. More than one must follow each other in time."""
    readable, refusal = {}, None
    for title, sheet in tables.items():
        try:
            readable[title] = _read_sheet(sheet, rate, replace(options, warn=ignore, ledger=Ledger()))
        except InputError as error:
            refusal = refusal or error
            if "--channel" not in str(error) and "table of results" not in str(error):
                raise InputError(f"sheet {title!r}: {error} To leave it out, name the ECG's with --sheet.") from None
    if refusal and not readable:
        raise refusal
    titles = [title for title in readable if is_ecg(title)]
    titles = list(readable) if len(titles) != 1 else titles
    origins = [readable[title].origin for title in titles]
    if len(titles) > 1 and (None in origins or len(set(origins)) < len(origins)):
        named = [title for title in titles if is_ecg(readable[title].channel.strip("'"))]
        if len(named) != 1 or None in origins:
            raise InputError(
                f"the sheets {', '.join(map(repr, titles))} could each be the recording. Name one with --sheet, or "
                "give --sheet for each part of one recording."
            )
        return named
    return titles


def read_workbook(path: Path, options: Options) -> Recording:
    with zipfile.ZipFile(path) as archive:
        check_size(sum(info.file_size for info in archive.infolist()), path.stat().st_size)
        others = (i for i in archive.infolist() if i.filename.endswith(".xml") and "worksheets/" not in i.filename)
        if sum(info.file_size for info in others) > _MAX_OTHER_BYTES:
            raise InputError(
                f"its text and styles are over the limit of {_MAX_OTHER_BYTES // 10**6} MB. Save it as CSV."
            )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and charts that it does not support
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except Exception as error:
        raise _damaged(error) from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if not 0 < len(sheets) <= MAX_SHEETS:
        raise InputError(f"it has {len(sheets)} sheets, and the limit is {MAX_SHEETS}. Save the ECG's sheet as CSV.")
    if unknown := [title for title in options.sheets if title not in sheets]:
        raise InputError(f"there is no sheet {unknown[0]!r}. Give --sheet one of: {', '.join(map(repr, sheets))}.")
    glances = {title: list(islice(_rows(sheet), _GLANCE_ROWS)) for title, sheet in sheets.items()}
    tables = {title: sheet for title, sheet in sheets.items() if _holds_numbers(glances[title])}
    tables = tables or {max(sheets, key=lambda title: len(glances[title])): None}
    notes = (row for title in sheets.keys() - tables.keys() for row in glances[title])
    rate = stated_rate([",".join(str(value) for value in row if value is not None)[:300] for row in notes])
    titles = list(dict.fromkeys(options.sheets)) or (_parts(tables, rate, options) if len(tables) > 1 else list(tables))

    account = options.ledger.open("sheets", len(sheets))
    account.kept = len(titles)
    for title in (title for title in sheets if title not in titles):
        is_empty = not any(value is not None for row in glances[title] for value in row)
        account.skip(ROUTINE if is_empty else "they hold other numbers" if title in tables else "they hold notes")
    if len(titles) == 1:
        return _read_sheet(sheets[titles[0]], rate, options)
    return join({f"sheet {title!r}": partial(_read_sheet, sheets[title], rate) for title in titles}, options)
