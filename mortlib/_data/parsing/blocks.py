"""From a sheet, long or wide, to blocks of numbers: one for each population, quantity and sex."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Bools, Floats, Ints
from mortlib._data.parsing.columns import TITLE_ROWS, check_overflow
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.headings import Header, ValueColumn, find_header
from mortlib._data.parsing.labels import (
    NO_END,
    fold,
    is_total,
    meaning,
    parse_age,
    parse_sexes,
    parse_year,
)
from mortlib._data.parsing.numbers import looks_numeric, parse_numbers
from mortlib._data.parsing.sheets import Cells, Sheet
from mortlib._data.publishers.context import (
    INE,
    USUAL_DECIMAL,
    Context,
    as_eurostat,
    context,
    unnest,
)
from mortlib._data.publishers.countries import country_code

_ALL_OF_SPAIN = ("total", "total nacional", "national total", "00 total nacional")


@dataclass(frozen=True, eq=False)
class Block:
    """The cells of one population, quantity and sex in one sheet, in the order of the file.

    `first` and `last` are the ages of each cell's group, and `blank` marks an empty cell.
    """

    quantity: str
    sex: str
    context: Context
    line_prefix: str
    lines: Ints
    years: Ints
    first: Ints
    last: Ints
    values: Floats
    blank: Bools


def read_blocks(file: File, sheet: Sheet, decimal: str | None) -> tuple[list[Block], list[str]]:
    """Return a sheet's blocks, and notes on how it was read."""
    sheet, said = as_eurostat(file, sheet) or (unnest(sheet), None)
    header = find_header(sheet, TITLE_ROWS)
    said = said or context(file, sheet, header.title_rows)
    rows = _data_rows(sheet, header)
    check_overflow(sheet, header.row, rows)
    keys = _row_keys(sheet, header, rows, said)
    skipped = keys["quantity"] == "?"
    notes = [f"{header.shape}; {sheet.form}"]
    if header.unused:
        notes.append(f"columns not used: {', '.join(dict.fromkeys(header.unused))}")
    if skipped.any():
        notes.append(f"rows of other measures, or for 1 July, not used: {skipped.sum():,}")
        rows, keys = rows[~skipped], keys[~skipped].reset_index(drop=True)

    cells = sheet.cells[:, [column.index for column in header.values]][rows]
    usual = USUAL_DECIMAL.get(said.publisher)
    numbers = parse_numbers(cells, lambda row: sheet.place(rows[row]), decimal, usual)
    kinds: dict[tuple[object, ...], list[int]] = {}
    for at, column in enumerate(header.values):
        kinds.setdefault((column.quantity, column.sex, column.per), []).append(at)

    blocks = []
    groups: Any = keys.groupby(["population", "sex", "quantity", "part"], sort=False).indices
    for (population, sex, quantity, part), down in groups.items():
        for across in kinds.values():
            columns = [header.values[at] for at in across]
            one = columns[0]
            january = said.january or one.january or bool(keys["january"].any())
            years, first, last = _cell_keys(keys.iloc[down], columns)
            blocks.append(
                Block(
                    _quantity(sheet, one.quantity or quantity or said.quantity, part, said),
                    one.sex or sex or said.sex or "total",
                    replace(said, code=population, per=one.per or said.per, january=january),
                    sheet.line_prefix,
                    np.repeat(sheet.lines[rows[down]], len(across)),
                    years,
                    first,
                    last,
                    numbers[np.ix_(down, across)].ravel(),
                    (cells[np.ix_(down, across)] == "").ravel(),
                )
            )
    if not blocks:
        raise NotData(f"{sheet.label}: it holds no deaths, exposures, populations or death rates.")
    return blocks, notes


def _quantity(sheet: Sheet, quantity: str | None, part: str, said: Context) -> str:
    if quantity in (None, "improvement"):
        raise NotData(
            f"{sheet.label}: nothing says what its numbers are. Put deaths, exposures, population "
            "or rates in a heading, or in the name of the sheet or the file."
        )
    if part and quantity != ("populations" if part == "closing" else "deaths"):
        what = "years such as '1975-'" if part == "closing" else "a column of cohorts"
        raise DataError(f"{sheet.label}: mortlib cannot use {what} in a table of {quantity}.")
    if quantity == "rates" and said.quantity == "life table rates":
        return said.quantity
    return f"{part} {quantity}".strip()


def _cell_keys(keys: pd.DataFrame, columns: list[ValueColumn]) -> Iterator[Ints]:
    """The year, first age and last age of each cell, from its row or else from its column."""
    for name in ("year", "first", "last"):
        if name in keys:
            yield np.repeat(keys[name].to_numpy(), len(columns))
        else:
            yield np.tile([getattr(column, name) for column in columns], len(keys))


def _data_rows(sheet: Sheet, header: Header) -> Ints:
    """The rows under the headings, less notes, repeated headings and totals over years."""
    rows = np.arange(header.row + 1, len(sheet.cells))
    key = "age" if "age" in header.keys else "year"
    parse: Callable[[str], object] = parse_age if key == "age" else parse_year
    labels = sheet.cells[rows, header.keys[key]]
    codes, distinct = pd.factorize(labels)
    readable = np.array([parse(label) is not None for label in distinct], dtype=bool)[codes]
    if not readable.any():
        raise NotData(f"{sheet.place(header.row)}: there are no {key}s under these headings.")
    for row in rows[~readable]:
        cells, label = sheet.cells[row], sheet.cells[row, header.keys[key]]
        has_numbers = any(looks_numeric(cells[column.index]) for column in header.values)
        if has_numbers and not (any(map(is_total, cells)) or label == header.headings[key]):
            example = "65, 1-4 or 100+" if key == "age" else "2019"
            raise DataError(f"{sheet.place(row)}: {label!r} is not a valid {key}, as in {example}.")
    rows = rows[readable]
    if "year" in header.keys:
        codes, distinct = pd.factorize(sheet.cells[rows, header.keys["year"]])
        rows = rows[~np.array([is_total(label) for label in distinct], dtype=bool)[codes]]
    return rows


def _row_keys(sheet: Sheet, header: Header, rows: Ints, said: Context) -> pd.DataFrame:
    """What each row's own labels say. A quantity of '?' marks a row that is not used."""

    def labels(key: str) -> Cells:
        cells = sheet.cells[rows, header.keys[key]]
        # A merged cell, or a label written once, stands for the rows beneath it.
        return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(rows)), 0))]

    def read(key: str, parse: Callable[[str], Any], advice: str = "") -> Any:
        codes, distinct = pd.factorize(labels(key))
        parsed = [parse(label) for label in distinct]
        if None in parsed:
            bad = parsed.index(None)
            place = sheet.place(rows[np.argmax(codes == bad)])
            raise DataError(f"{place}: {distinct[bad]!r} is not a valid {key}.{advice}")
        return np.array(parsed, dtype=object)[codes]

    def population(label: str) -> str | None:
        national = said.publisher == INE and fold(label) in _ALL_OF_SPAIN
        return "ESP" if national else country_code(label) or None

    def quantity(label: str) -> str:
        return "?" if meaning(label).over else meaning(label).quantity or "?"

    keys: dict[str, Any] = {"population": said.code, "january": False}
    keys |= {"sex": "", "quantity": "", "part": ""}
    if "age" in header.keys:
        keys["first"], keys["last"] = read("age", parse_age).T.astype(np.int64)
    if "population" in header.keys:
        keys["population"] = read("population", population)
    if "sex" in header.keys:
        heading = header.headings["sex"]
        keys["sex"] = parse_sexes(labels("sex"), heading, lambda row: sheet.place(rows[row]))
    if "quantity" in header.keys:
        keys["quantity"] = read("quantity", quantity)
    if "year" in header.keys:
        years, kinds = read("year", parse_year, " mortlib needs single years, as in 2019.").T
        keys["year"], keys["january"] = years.astype(np.int64), kinds == "january"
        keys["part"] = np.where(kinds == "closing", "closing", "")
        keys["quantity"] = np.where(kinds == "july", "?", keys["quantity"])
        if "cohort" in header.keys and "age" in header.keys:
            cohorts = read("cohort", lambda label: (parse_year(label) or [0])[0]).astype(np.int64)
            keys["part"] = _triangles(sheet, rows, keys, cohorts)
    return pd.DataFrame(keys, index=range(len(rows)))


def _triangles(sheet: Sheet, rows: Ints, keys: dict[str, Any], cohorts: Ints) -> Any:
    """Which Lexis triangle each row is; '' where the cohort only restates the year less the age."""
    behind = np.where(keys["last"] == NO_END, 0, keys["year"] - keys["first"] - cohorts)
    for row in rows[~np.isin(behind, (0, 1)) & (keys["first"] >= 0)][:1]:
        raise DataError(f"{sheet.place(row)}: the cohort does not fit the year and the age.")
    split = (behind == 1).any() and (behind[keys["last"] != NO_END] == 0).any()
    return np.where(behind == 1, "upper", "lower") if split else ""
