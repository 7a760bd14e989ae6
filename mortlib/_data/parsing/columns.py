"""A user's small table, such as a portfolio, read by the same rules as mortality data."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.parsing.files import Location, list_files, note_read
from mortlib._data.parsing.labels import fold, is_total, parse_sexes, role
from mortlib._data.parsing.numbers import looks_numeric, parse_numbers
from mortlib._data.parsing.sheets import Cells, Sheet, read_sheets

#: How far down a sheet its headings may be.
TITLE_ROWS = 50


def read_columns(
    path: Location,
    columns: Mapping[str, Collection[str]],
    *,
    text: Collection[str] = (),
    optional: Collection[str] = (),
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read named columns from a CSV file, or from the first sheet of a workbook that has them.

    `columns` maps each name to its other headings; case, accents and punctuation do not matter,
    and "age", "year" and "sex" already know theirs in English, Spanish and Dutch. "sex" comes
    back as female, male or total, the columns in `text` as they are, and the rest as floats.
    An `optional` column may be absent (it is then left out) or have blanks (NaN, or "").

    The index names each row's place, as in "portfolio.csv, line 7", for the caller's messages.
    Title rows, blank rows, notes and a row of totals are passed over. The file is entered in
    `sources_read()`.

        read_columns(path, {"age": (), "sex": (), "amount": ("importe", "bedrag")})
    """
    files = list_files(path)
    if len(files) != 1:
        raise DataError(f"{path}: give one CSV or Excel file, not a folder.")
    content = files[0].content()
    required = [name for name in columns if name not in optional]
    sheet, header, found = _find_header(
        path, read_sheets(files[0].name, content), columns, required
    )
    rows = _data_rows(sheet, header)
    check_overflow(sheet, header, rows)

    def place(index: int) -> str:
        return sheet.place(rows[index])

    cells = {name: sheet.cells[rows, column] for name, column in found.items()}
    numeric = [name for name in found if name != "sex" and name not in text]
    block = sheet.cells[np.ix_(rows, [found[name] for name in numeric])]
    block = _without_currency(block, place)
    parsed = cells | dict(zip(numeric, parse_numbers(block, place, decimal).T, strict=True))
    for name in required:
        for index in np.flatnonzero(pd.isna(parsed[name]) | (cells[name] == ""))[:1]:
            raise DataError(f"{place(index)}: the {name} is missing.")
    if "sex" in found:
        parsed["sex"] = parse_sexes(cells["sex"], sheet.cells[header, found["sex"]], place)
    note_read([files[0].source(content)])
    return pd.DataFrame(parsed, index=pd.Index(map(sheet.place, rows), name="place"))


def _without_currency(block: Cells, place: Callable[[int], str]) -> Cells:
    """A spreadsheet saves '9.000,50 €' as it shows it. Two currencies cannot be added up."""
    text = "".join(block.ravel())
    signs = [sign for sign in "€$£" if sign in text]
    if len(signs) > 1:
        row = next(i for i, cells in enumerate(block) if signs[1] in "".join(cells))
        raise DataError(f"{place(row)}: amounts are in both {signs[0]} and {signs[1]}. Use one.")
    if not signs:
        return block
    return np.vectorize(lambda cell: cell.strip(f"{signs[0]} \xa0"), [object])(block)


def check_overflow(sheet: Sheet, header: int, rows: Collection[int]) -> None:
    """Refuse a line of a text file with more numbers than headings: its fields have shifted."""
    if sheet.tab is not None:
        return
    width = np.flatnonzero(sheet.cells[header] != "")[-1] + 1
    numbers = np.asarray(rows)
    for row in numbers[(sheet.cells[numbers, width : width + 2] != "").any(axis=1)]:
        if any(map(looks_numeric, sheet.cells[row, width:])):
            raise DataError(
                f"{sheet.place(row)}: there are more values than the {width} headings. If a number "
                "holds a comma or a space, put it in quotes or save the file with semicolons."
            )


def _find_header(
    path: Location,
    sheets: list[Sheet],
    columns: Mapping[str, Collection[str]],
    required: list[str],
) -> tuple[Sheet, int, dict[str, int]]:
    spellings = {name: {fold(name), *map(fold, others)} for name, others in columns.items()}
    candidates = []
    for sheet in sheets:
        for header, row in enumerate(sheet.cells[:TITLE_ROWS]):
            matches = {
                name: [i for i, cell in enumerate(row) if fold(cell) in known or role(cell) == name]
                for name, known in spellings.items()
            }
            candidates.append((sheet, header, {name: at for name, at in matches.items() if at}))
    if not candidates:
        raise DataError(f"{path}: it is empty.")
    sheet, header, matches = max(
        candidates, key=lambda one: (len(one[2].keys() & required), len(one[2]))
    )
    if absent := [name for name in required if name not in matches]:
        seen = ", ".join(filter(None, sheet.cells[header]))[:200]
        raise DataError(
            f"{sheet.place(header)}: there is no column for {', '.join(absent)}. "
            f"Needed: {', '.join(required)}. Found: {seen}."
        )
    for name, at in matches.items():
        if len(at) > 1:
            both = " and ".join(map(repr, sheet.cells[header, at]))
            raise DataError(f"{sheet.place(header)}: {both} both give the {name}. Keep one.")
    return sheet, header, {name: at[0] for name, at in matches.items()}


def _data_rows(sheet: Sheet, header: int) -> list[int]:
    headings = list(sheet.cells[header])
    rows = [
        row for row in range(header + 1, len(sheet.cells)) if list(sheet.cells[row]) != headings
    ]
    while rows and _is_footer(list(sheet.cells[rows[-1]]), headings):
        rows.pop()
    if not rows:
        raise DataError(f"{sheet.place(header)}: there are no rows under the headings.")
    return rows


def _is_footer(row: list[str], headings: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if is_total(filled[0]):
        return len(filled) < sum(map(bool, headings)) or role(headings[0]) == "age"
    return len(filled) == 1 and not looks_numeric(filled[0])
