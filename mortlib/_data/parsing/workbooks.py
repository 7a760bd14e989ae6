"""The values in an Excel workbook, old or new, sheet by sheet."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mortlib._data.parsing.files import check_size

#: The bytes with which each kind of workbook starts.
XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Tabs = Iterator[tuple[str, Iterable[Sequence[object]]]]


def tabs(name: str, content: bytes) -> Tabs:
    """Each sheet's name and rows."""
    return _new(name, content) if content.startswith(XLSX) else _old(content)


def _new(name: str, content: bytes) -> Tabs:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(name, sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for tab in book.worksheets:
            # The size that a workbook declares for a sheet is often wrong.
            tab.reset_dimensions()
            yield tab.title, tab.iter_rows(values_only=True)


def _old(content: bytes) -> Tabs:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        # Dates, errors and truth values are all stored as numbers.
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for tab in book.sheets():
        yield tab.name, ([value(cell) for cell in row] for row in tab.get_rows())
