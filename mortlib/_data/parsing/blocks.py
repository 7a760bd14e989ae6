"""From a sheet, long or wide, to blocks of numbers: one for each population, quantity and sex."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Bools, Floats, Ints
from mortlib._data.parsing.column_meanings import Header, ValueColumn
from mortlib._data.parsing.columns import check_overflow
from mortlib._data.parsing.context import Context
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import NO_END
from mortlib._data.parsing.numbers import AmbiguousNumber, parse_numbers
from mortlib._data.parsing.options import ACROSS, Options, offer
from mortlib._data.parsing.row_keys import data_rows, row_keys
from mortlib._data.parsing.sheets import Cells, Sheet

#: The year of a table that has none.
NO_YEAR = 0
#: The quantities that give death rates without counts, best first.
RATES = ("rates", "life table rates", "probabilities", "survivors")
_UNHEADED = re.compile(r"|Unnamed: 0|\.\.\.1|V1|row\.names")
_GROUPS = ["population", "sex", "quantity", "part", "per"]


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
    tab: str | None = None


def read_blocks(
    sheet: Sheet, header: Header, said: Context, told: Options
) -> tuple[list[Block], list[str]]:
    """Return a sheet's blocks, and notes on how it was read."""
    if "quantity" not in header.keys and header.holding(None) == header.values:
        _quantity(sheet, header, said.quantity, "", said)
    rows = data_rows(sheet, header)
    check_overflow(sheet, header.row, rows)
    _refuse_row_numbers(sheet, header, rows)
    keys = row_keys(sheet, header, rows, said, told)
    skipped = keys["quantity"] == "?"
    notes = [f"{header.shape}; {sheet.form}", *said.notes]
    if header.unused:
        notes.append(f"columns not used: {', '.join(dict.fromkeys(header.unused))}")
    if skipped.any():
        notes.append(f"rows of other measures, periods or dates not used: {skipped.sum():,}")
        rows, keys = rows[~skipped], keys[~skipped].reset_index(drop=True)
    dates = {*keys["date"].unique(), *(column.date for column in header.values)}
    notes += ["a period of several years is filed under its middle year"] * ("period" in dates)
    said = replace(said, january=said.january or bool(dates & {"january", "december"}))

    cells = sheet.cells[:, [column.index for column in header.values]][rows]
    numbers = _numbers(sheet, header, rows, cells, said, told)
    kinds: dict[tuple[object, ...], list[int]] = {}
    for at, column in enumerate(header.values):
        kinds.setdefault((column.quantity, column.sex, column.per), []).append(at)

    blocks = []
    groups: Any = keys.groupby(_GROUPS, sort=False).indices
    for (code, sex, measure, part, per), down in groups.items():
        for across in kinds.values():
            columns = [header.values[at] for at in across]
            one = columns[0]
            quantity = _quantity(
                sheet, header, one.quantity or measure or said.quantity, part, said
            )
            years, first, last = _cell_keys(keys.iloc[down], columns, said.year)
            name = said.name if said.names is None else said.names.get(code, code)
            block = Block(
                quantity,
                one.sex or sex or said.sex or "total",
                replace(said, code=code, name=name, per=one.per or int(per) or said.per),
                sheet.line_prefix,
                np.repeat(sheet.lines[rows[down]], len(across)),
                years,
                first,
                last,
                numbers[np.ix_(down, across)].ravel() * said.scale,
                (cells[np.ix_(down, across)] == "").ravel(),
                sheet.tab,
            )
            blocks.append(_checked(sheet, header, block, dates))
    if not blocks:
        raise NotData(f"{sheet.label}: it holds no deaths, exposures, populations or death rates.")
    return blocks, notes


def _numbers(
    sheet: Sheet, header: Header, rows: Ints, cells: Cells, said: Context, told: Options
) -> Floats:
    def parsed(block: Cells) -> Floats:
        hundredths = np.zeros(block.shape, dtype=bool)
        if "%" in "".join(block.ravel()):
            # A spreadsheet saves 0.0042 as it shows it: '0.42%'.
            hundredths = np.vectorize(lambda cell: cell[-1:] == "%" != cell, [bool])(block)
            block = np.where(hundredths, np.vectorize(_without_percent, [object])(block), block)
        values = parse_numbers(block, lambda at: sheet.place(rows[at]), told.decimal, said.decimal)
        return np.where(hundredths, values / 100, values)

    spare = np.array([column.quantity == "expectancies" for column in header.values])
    try:
        if not spare.any():
            return parsed(cells)
        numbers = np.full(cells.shape, np.nan)
        numbers[:, ~spare] = parsed(cells[:, ~spare])
    except AmbiguousNumber as error:
        mark = "," if "semicolons" in sheet.form else "."
        lines = offer({sheet.file: {"decimal": mark}}, "with the file's decimal mark")
        raise DataError(f"{error}{lines}") from None
    # The table can do without its life expectancies, so they are no reason to refuse it.
    with suppress(DataError):
        numbers[:, spare] = parsed(cells[:, spare])
    return numbers


def _without_percent(cell: str) -> str:
    return cell.removesuffix("%").strip()


def _refuse_row_numbers(sheet: Sheet, header: Header, rows: Ints) -> None:
    if "age" not in header.keys:
        return
    # R's read.csv calls a blank heading X, and puts an X before each year.
    from_r = header.headings["age"] == "X" and re.fullmatch(r"X\d{4}", header.cells[-1])
    if not (from_r or _UNHEADED.fullmatch(header.headings["age"])):
        return
    if list(sheet.cells[rows, header.keys["age"]]) == [str(n + 1) for n in range(len(rows))]:
        entry = {"columns": {"age": f"0-{len(rows) - 1}"}}
        raise DataError(
            f"{sheet.place(header.row)}: the first column has no heading and runs from 1 to "
            f"{len(rows)}, as R's row numbers do, so the ages are not known. If it holds the ages, "
            f"head it 'age'.{offer({sheet.file: entry}, 'with the true first and last age')}"
        )


def _say_quantity(sheet: Sheet, quantity: str) -> str:
    """Lines that say what the numbers with no heading of their own are."""
    entry: dict[str, object] = {"sheet": sheet.tab} if sheet.tab else {}
    entry["columns"] = {quantity: ACROSS}
    choices = "with whichever is right of deaths, exposure, population, mx and qx"
    return offer({sheet.file: entry}, choices)


def _quantity(sheet: Sheet, header: Header, quantity: str | None, part: str, said: Context) -> str:
    if quantity in (None, "improvement"):
        sample = sheet.cells[header.row + 1 :][:20, header.values[0].index]
        fractions = sum(cell.startswith(("0.", "0,")) for cell in sample) > len(sample) / 2
        raise NotData(
            f"{sheet.label}: nothing says what its numbers are. Put deaths, exposures, population "
            "or rates in a heading, or in the name of the sheet or the file."
            f"{_say_quantity(sheet, 'qx' if fractions else 'deaths')}"
        )
    if part and quantity != ("populations" if part == "closing" else "deaths"):
        what = "years such as '1975-'" if part == "closing" else "a column of cohorts"
        raise DataError(f"{sheet.label}: mortlib cannot use {what} in a table of {quantity}.")
    if quantity == "rates" and said.quantity == "life table rates":
        return said.quantity
    return f"{part} {quantity}".strip()


def _checked(sheet: Sheet, header: Header, block: Block, dates: set[str]) -> Block:
    """Refuse a kind of year or a size of number that this quantity cannot have."""
    counts = block.quantity not in (*RATES, "expectancies")
    unheaded = block.quantity in ("populations", "exposures") and header.holding(None)
    if unheaded and 0 < np.nanmax(block.values, initial=0) <= 1:
        raise DataError(
            f"{sheet.label}: its name or title suggests {block.quantity}, but values under 1 "
            f"cannot be {block.quantity}. What are they?{_say_quantity(sheet, 'qx')}"
        )
    if "december" in dates and block.quantity != "populations":
        return replace(block, years=block.years - 1)
    if "period" in dates and counts:
        raise DataError(f"{sheet.label}: {block.quantity} need single years, as in 2019.")
    if not block.context.by_birth:
        return block
    if counts or (block.first != block.last)[block.last < NO_END].any():
        raise NotData(
            f"{sheet.label}: it is by year of birth, and only rates or probabilities by single "
            "age can be moved to calendar years."
        )
    return replace(block, years=block.years + np.maximum(block.first, 0))


def _cell_keys(keys: pd.DataFrame, columns: list[ValueColumn], year: int | None) -> Iterator[Ints]:
    """The year, first age and last age of each cell: from its row, its column or the sheet."""
    for name in ("year", "first", "last"):
        if name in keys:
            yield np.repeat(keys[name].to_numpy(), len(columns))
        else:
            across = [getattr(column, name) for column in columns]
            yield np.tile([year or NO_YEAR if at is None else at for at in across], len(keys))
