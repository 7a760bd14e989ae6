"""From bytes to a grid of text cells: separators and workbooks."""

from __future__ import annotations

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortlib._core.errors import DataError
from mortlib._core.grid import Ints
from mortlib._data.parsing.decoding import INVISIBLE, decode
from mortlib._data.parsing.workbooks import XLS, XLSX, tabs

Cells = NDArray[np.object_]

MAX_CELLS = 20_000_000
_FIRST_LINES, _LAST_LINES = 20, 30
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Trimmed text cells with no blank row, and the line of the file that each row came from.

    A workbook's fractions are written with an exponent, so no reader can take their point for a
    thousands mark.
    """

    file: str
    tab: str | None
    cells: Cells
    lines: Ints
    form: str

    @property
    def label(self) -> str:
        return self.file if self.tab is None else f"{self.file}, sheet {self.tab!r}"

    @property
    def line_prefix(self) -> str:
        return f"{self.label}, {'line' if self.tab is None else 'row'}"

    def place(self, row: int) -> str:
        """Where a row is, as in 'deaths.csv, line 12'."""
        return f"{self.line_prefix} {self.lines[row]}"

    def text(self, rows: slice) -> str:
        """The words of some rows, such as the title above a table."""
        return "\n".join(" ".join(filter(None, row)) for row in self.cells[rows])

    def rewritten(self, headings: Sequence[str], rows: Iterable[Sequence[str]], at: Ints) -> Sheet:
        """A plain table in this sheet's place. `at` is the row that each of `rows` came from."""
        cells = _padded(self.file, [list(headings), *map(list, rows)])
        lines = self.lines[np.append(max(at[0] - 1, 0) if len(at) else 0, at).astype(int)]
        return replace(self, cells=cells, lines=lines)


def filled_labels(cells: Cells) -> Cells:
    """A merged cell, or a label written once, stands for the blanks that follow it."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def passing(cells: Cells, test: Callable[[str], object]) -> NDArray[np.bool_]:
    """Which cells pass. A long column holds few distinct texts, so each is tested once."""
    codes, texts = pd.factorize(cells)
    return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]


def read_sheets(name: str, content: bytes) -> list[Sheet]:
    """The sheets of a workbook, or the one table of a text file."""
    if content.startswith((XLSX, XLS)):
        return _workbook(name, content)
    text, encoding = decode(name, content)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    separator = _separator(lines)
    if separator:
        rows, numbers = _delimited(name, lines, separator, unpaired=text.count('"') % 2 == 1)
        cells, ending = _padded(name, rows), rows[-_LAST_LINES:]
    else:
        cells, numbers = _spaced(name, lines), list(range(1, len(lines) + 1))
        ending = [line.split() for line in lines[-_LAST_LINES:]]
    if lines[-1].strip():
        _check_last_line(name, ending, numbers[-1])
    form = f"{encoding} text with {_SEPARATORS.get(separator, 'spaces')}"
    sheet = _sheet(name, None, cells, numbers, form)
    return [sheet] if len(sheet.cells) else []


def _spaced(name: str, lines: list[str]) -> Cells:
    """Split at spaces. Below any title, a regular table goes through pandas, which is faster."""
    head = _padded(name, [line.replace('"', "").split() for line in lines[:_FIRST_LINES]])
    rest = lines[_FIRST_LINES:]
    _check_cells(name, len(lines) * head.shape[1])
    try:
        body = pd.read_csv(
            io.StringIO("\n".join(rest) + "\n"),
            sep=r"\s+",
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        ).to_numpy()
    except ValueError:
        body = head[:0]
    if len(body) != len(rest) or body.shape[1] > head.shape[1]:
        return _padded(name, [line.replace('"', "").split() for line in lines])
    cells = np.full((len(lines), head.shape[1]), "", dtype=object)
    cells[: len(head)], cells[len(head) :, : body.shape[1]] = head, body
    return cells


def _separator(lines: list[str]) -> str:
    """The mark that most lines hold outside quotes; '' where the columns are set by spaces."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:300] if line.strip()]
    counts = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS}
    most = max(counts.values())
    if most < 0.3 * len(sample):
        return ""
    return next(mark for mark, count in counts.items() if count >= 0.8 * most)


def _delimited(
    name: str, lines: list[str], separator: str, unpaired: bool
) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader((f"{line} " for line in lines), delimiter=separator, skipinitialspace=True)
    rows, numbers, start = [], [], 1
    try:
        for row in reader:
            if unpaired and reader.line_num > start:
                raise csv.Error
            rows.append([cell.strip() for cell in row])
            numbers.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise DataError(f"{name}, line {start}: a quotation mark is never closed.") from None
    return rows, numbers


def _check_last_line(name: str, rows: list[list[str]], number: int) -> None:
    """A last line with no line break is cut off if it lacks fields or decimals that others have."""
    *before, last = rows
    if len(before) < 2 or not (re.match(r"\d", last[0]) or len(last) > 2):
        return

    def decimals(row: list[str]) -> int:
        return len(re.sub(r"^[^.,]*[.,]?", "", row[-1])) if row else 0

    usual = {decimals(row) for row in before}
    few_decimals = len(before) > 20 and len(usual) == 1 and decimals(last) < min(usual) != 3
    if len(last) < min(len(row) for row in before[-2:]) or few_decimals:
        raise DataError(
            f"{name}, line {number}: the file is cut off in the middle of this line. "
            "Download or save it again."
        )


def _padded(name: str, rows: list[list[str]]) -> Cells:
    width = max(map(len, rows), default=0) or 1
    _check_cells(name, len(rows) * width)
    whole = (row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
    return np.fromiter(chain.from_iterable(whole), object, len(rows) * width).reshape(-1, width)


def _sheet(name: str, tab: str | None, cells: Cells, numbers: Sequence[int], form: str) -> Sheet:
    kept = cells[:, 0] != ""
    kept[~kept] = (cells[~kept] != "").any(axis=1)
    return Sheet(name, tab, cells[kept], np.array(numbers, dtype=np.int64)[kept], form)


def _check_cells(name: str, count: int) -> None:
    if count > MAX_CELLS:
        raise DataError(f"{name}: it is over the limit of {MAX_CELLS:,} cells.")


def _workbook(name: str, content: bytes) -> list[Sheet]:
    sheets, count = [], 0
    try:
        for tab, values in tabs(name, content):
            rows = []
            for row in values:
                count += len(row) + 1
                _check_cells(name, count)
                rows.append([cell_text(value) for value in row])
            numbers = range(1, len(rows) + 1)
            sheets.append(_sheet(name, tab, _padded(name, rows), numbers, "Excel workbook"))
    except DataError:
        raise
    except Exception as error:  # Neither library has one error type for a damaged file.
        raise DataError(
            f"{name}: it is cut off, locked with a password, or not an Excel workbook ({error}). "
            "Save it again."
        ) from None
    return [sheet for sheet in sheets if len(sheet.cells)]


def cell_text(value: object) -> str:
    """A value of a workbook or a DataFrame, as a cell."""
    if value is None:
        return ""
    if isinstance(value, float):
        written = str(int(value)) if value.is_integer() else repr(value)
        return written + "e0" * ("." in written and "e" not in written)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return INVISIBLE.sub("", str(value)).strip()
