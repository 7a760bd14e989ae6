"""Which rows of a table hold figures, and what each row's own labels say."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Ints
from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import (
    NO_END,
    UnknownSex,
    is_total,
    meaning,
    parse_age,
    parse_sexes,
    parse_year,
)
from mortlib._data.parsing.numbers import looks_numeric
from mortlib._data.parsing.options import Options, offer
from mortlib._data.parsing.sheets import Cells, Sheet, filled_labels, passing
from mortlib._data.publishers.countries import country_code

# A measure described at length, with its symbol first or last: 'Death probability ... (qx)'.
_SYMBOL = re.compile(r"^(n?[qm]x) - |(?:x\+[1n]|x \+ [1n]) \((n?[qm]x)\)$")


def data_rows(sheet: Sheet, header: Header) -> Ints:
    """The rows under the headings, less notes, repeated headings and totals over years."""
    rows = np.arange(header.row + 1, len(sheet.cells))
    key = "age" if "age" in header.keys else "year"
    parse: Callable[[str], object] = parse_age if key == "age" else parse_year
    labels = sheet.cells[rows, header.keys[key]]
    if sheet.tab and {"age", "year"} <= header.keys.keys():
        # A workbook may merge one age's cell over its years.
        dated = sheet.cells[rows, header.keys["year"]] != ""
        labels = np.where(dated, filled_labels(labels), labels)
    readable = passing(labels, lambda label: parse(label) is not None)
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
        rows = rows[~passing(sheet.cells[rows, header.keys["year"]], is_total)]
    return rows


def row_keys(
    sheet: Sheet, header: Header, rows: Ints, said: Context, told: Options
) -> pd.DataFrame:
    """A row of keys for each of `rows`. A quantity of '?' marks one that is not used."""

    def labels(key: str) -> Cells:
        return filled_labels(sheet.cells[rows, header.keys[key]])

    def read(key: str, parse: Callable[[str], Any], advice: str = "") -> Any:
        codes, distinct = pd.factorize(labels(key))
        parsed = [parse(label) for label in distinct]
        if None in parsed:
            bad = parsed.index(None)
            place = sheet.place(rows[np.argmax(codes == bad)])
            raise DataError(f"{place}: {distinct[bad]!r} is not a valid {key}.{advice}")
        return np.array(parsed, dtype=object)[codes]

    def population(label: str) -> str | None:
        return (country_code(label) if said.names is None else label) or None

    def quantity(label: str) -> str:
        said = meaning(match[1] or match[2]) if (match := _SYMBOL.search(label)) else meaning(label)
        return "?" if said.over else said.quantity or "?"

    keys: dict[str, Any] = {"population": said.code, "sex": "", "quantity": "", "per": 0}
    keys |= {"date": "", "part": ""}
    if "age" in header.keys:
        keys["first"], keys["last"] = read("age", parse_age).T.astype(np.int64)
    if "population" in header.keys:
        keys["population"] = read("population", population)
    if "sex" in header.keys:
        keys["sex"] = _sexes(sheet, rows, labels("sex"), header.headings["sex"], told)
    if "quantity" in header.keys:
        keys["quantity"] = read("quantity", quantity)
        keys["per"] = read("quantity", lambda label: meaning(label).per or 0)
    if "year" in header.keys:
        years, kinds = read("year", parse_year, " mortlib needs single years, as in 2019.").T
        keys["year"], keys["date"] = years.astype(np.int64), kinds
        keys["part"] = np.where(kinds == "closing", "closing", "")
        # Beside single years, the tables of longer periods would count them twice.
        unused = (kinds == "july") | ((kinds == "period") & (kinds == "").any())
        keys["quantity"] = np.where(unused, "?", keys["quantity"])
        if "cohort" in header.keys and "age" in header.keys:
            cohorts = read("cohort", lambda label: (parse_year(label) or [0])[0]).astype(np.int64)
            keys["part"] = _triangles(sheet, rows, keys, cohorts)
    return pd.DataFrame(keys, index=range(len(rows)))


def _sexes(sheet: Sheet, rows: Ints, labels: Cells, heading: str, told: Options) -> Cells:
    written = labels.copy()
    for sex, label in told.sexes:
        written[labels == label] = sex
    try:
        return parse_sexes(written, heading, lambda row: sheet.place(rows[row]))
    except UnknownSex as error:
        distinct = sorted(set(labels))
        if len(distinct) != 2:
            raise
        entry = {"sexes": dict(zip(("male", "female"), distinct, strict=True))}
        lines = offer({sheet.file: entry}, "the right way round")
        raise DataError(f"{error}{lines}") from None


def _triangles(sheet: Sheet, rows: Ints, keys: dict[str, Any], cohorts: Ints) -> Any:
    """Which Lexis triangle each row is; '' where the cohort only restates the year less the age."""
    behind = np.where(keys["last"] == NO_END, 0, keys["year"] - keys["first"] - cohorts)
    for row in rows[~np.isin(behind, (0, 1)) & (keys["first"] >= 0)][:1]:
        raise DataError(f"{sheet.place(row)}: the cohort does not fit the year and the age.")
    split = (behind == 1).any() and (behind[keys["last"] != NO_END] == 0).any()
    return np.where(behind == 1, "upper", "lower") if split else ""
