"""CSV tables as the sheets of an Excel workbook."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]{2})?")
_SHEET_NAME_LIMIT = 31


def workbook(tables: Mapping[str, str], *, contents: bool) -> bytes:
    """A sheet for each CSV text. With `contents`, a first sheet names each one's file."""
    book = Workbook(write_only=True)
    if contents:
        index = book.create_sheet("contents")
        index.column_dimensions["A"].width = _SHEET_NAME_LIMIT + 2
        index.append(["sheet", "file"])
    for name, text in tables.items():
        sheet = book.create_sheet(
            unused_name(name.replace("/", " "), book.sheetnames, limit=_SHEET_NAME_LIMIT)
        )
        sheet.freeze_panes = "A2"
        if contents:
            index.append([_text(index, sheet.title), _text(index, f"{name}.csv")])
        for row in csv.reader(io.StringIO(text, newline="")):
            sheet.append([_cell(sheet, value) for value in row])
    saved = io.BytesIO()
    book.save(saved)
    return _timeless(saved)


def unused_name(name: str, taken: Iterable[str], *, limit: int) -> str:
    """`name`, cut to `limit` characters, and numbered if it is taken in any letter case."""
    used = {other.casefold() for other in taken}
    candidate, number = name[:limit], 1
    while not candidate or candidate.casefold() in used:
        number += 1
        candidate = f"{name[: limit - 1 - len(str(number))]}-{number}"
    return candidate


def _timeless(saved: io.BytesIO) -> bytes:
    """The workbook without the time of writing, so that a rerun gives the same page."""
    result = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", content)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return result.getvalue()


def _cell(sheet: Any, value: str) -> Any:
    if not value:
        return None
    return float(value) if _NUMBER.fullmatch(value) else _text(sheet, value)


def _text(sheet: Any, value: str) -> Any:
    # The quote that guards a CSV cell is not needed in a cell that is typed as text.
    plain = re.sub(r"^'(?=[-=+@\t\r])", "", value)
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", plain))
    cell.data_type = "s"
    cell.quotePrefix = plain != value
    return cell
