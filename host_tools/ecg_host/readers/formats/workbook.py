"""Excel's .xlsx files, through openpyxl. The longest sheet is read as a text table would be."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import openpyxl

from ecg_edge import InputError
from ecg_host.readers.formats.archives import check_size
from ecg_host.readers.formats.trees import as_text
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.text import read_text


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    return value.total_seconds() if isinstance(value, datetime.timedelta) else value


def _rows(path: Path) -> Iterator[list[Any]]:
    try:
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and charts that it does not support
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = max(book.worksheets, key=lambda sheet: sheet.max_row or 0)
            sheet.reset_dimensions()  # some programs state them wrongly
            for row in sheet.iter_rows(values_only=True):
                if any(value is not None for value in row):
                    yield [_cell(value) for value in row]
    except Exception as error:  # openpyxl raises many kinds of exception
        raise InputError(f"it is a damaged workbook ({error}). Save the sheet as CSV.") from None


def read_workbook(path: Path, options: Options) -> Recording:
    with zipfile.ZipFile(path) as archive:
        check_size(sum(info.file_size for info in archive.infolist()), path.stat().st_size)
    chunks = as_text(_rows(path))
    return replace(read_text(next(chunks, b""), chunks, options), format="Excel workbook")
