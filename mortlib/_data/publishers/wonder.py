"""Exports from CDC WONDER: deaths, with the population at mid-year as the exposure."""

from __future__ import annotations

import re

import numpy as np

from mortlib._core.errors import short_list
from mortlib._data.parsing.context import Context, Recognised, code_from_name
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
)
from mortlib._data.parsing.numbers import looks_numeric
from mortlib._data.parsing.sheets import Sheet

WONDER = "WONDER"
_AGE = re.compile(r"(single year ages|(five|ten) year age groups|age group)")
_FIGURES = re.compile(r"deaths|population|crude rate.*|age adjusted.*|percent of.*|notes|.* code")
_UNKNOWN = ("Not Applicable", "Suppressed", "Unreliable", "Missing", "Not Available")
_WITHIN_YEAR = re.compile(r"month|week|year month|mmwr")
_CAUSES = re.compile(r"^(UCD - |MCD - )?(ICD-\d+|Injury|Drug/Alcohol|Place of Death).*: ", re.M)


def as_wonder(file: File, sheet: Sheet) -> Recognised | None:
    """An export grouped by age, and perhaps by year, sex and more; None for any other table."""
    header = int(np.argmax((sheet.cells[:10] == "Deaths").any(axis=1)))
    columns = {fold(cell): at for at, cell in enumerate(sheet.cells[header]) if cell}
    age = next((name for name in columns if _AGE.fullmatch(name)), None)
    if not (age and f"{age} code" in columns and {"deaths", "population"} <= columns.keys()):
        return None
    sex = next((name for name in ("sex", "gender") if name in columns), None)
    others = [n for n in columns if n not in (age, sex, "year") and not _FIGURES.fullmatch(n)]
    query = sheet.text(slice(-200, None)).partition("Query Parameters:")[2].partition("---")[0]
    _refuse_parts(file, others, query)

    def column(name: str) -> list[str]:
        return list(sheet.cells[rows, columns[name]])

    keys = [columns[name] for name in (age, sex, "year", *others) if name in columns]
    # A row of totals leaves some keys blank, and the notes beneath leave them all.
    rows = np.flatnonzero((sheet.cells[:, keys] != "").all(axis=1))
    rows = rows[rows > header]
    notes = ["the population is that at mid-year, and serves as the exposure"]
    if "year" in columns and (partial := {one for one in column("year") if "partial" in one}):
        rows = rows[[year not in partial for year in column("year")]]
        notes.append(f"not used, as deaths of part of a year: {', '.join(sorted(partial))}")
    pairs = zip(column(age), column("population"), strict=True)
    counted = {label for label, size in pairs if looks_numeric(size)}
    if not counted:
        raise NotData(f"{file.name}: it has no populations for a whole year.")
    if uncounted := [label for label in dict.fromkeys(column(age)) if label not in counted]:
        rows = rows[[label in counted for label in column(age)]]
        notes.append(f"ages with no population, not used: {short_list(uncounted)}")
    table = {"age": column(age), "deaths": column("deaths"), "exposure": column("population")}
    table |= {"sex": column(sex)} if sex else {}
    table |= {"year": [year[:4] for year in column("year")]} if "year" in columns else {}
    if others:
        table["region"] = [", ".join(labels) for labels in zip(*map(column, others), strict=True)]
    cells = [
        ["NA" if c in _UNKNOWN else c for c in row] for row in zip(*table.values(), strict=True)
    ]
    if hidden := _hidden_rows(cells):
        cells, rows = hidden + cells, np.append(np.full(len(hidden), rows[0]), rows)
        notes.append(
            f"{len(hidden):,} rows are left missing: WONDER hides zero and suppressed counts, "
            "unless it is asked to show them"
        )
    # What was asked for is listed under the table.
    one_sex = re.search(r"^(?:Gender|Sex): (Female|Male)$", query, re.M)
    one_year = re.search(r"^Year(?:/Month)?: (\d{4})$", query, re.M)
    said = Context(
        WONDER,
        code_from_name(file),
        sex=one_sex and one_sex[1].lower(),
        year=int(one_year[1]) if one_year else None,
        decimal=".",
        notes=tuple(notes),
        names={} if others else None,
    )
    return sheet.rewritten(list(table), cells, rows), said


def _hidden_rows(cells: list[list[str]]) -> list[list[str]]:
    """A row of missing values for each age that a year, sex or region lacks and another has."""
    held = {(fold(age), *keys) for age, _, _, *keys in cells}
    ages, groups = {fold(row[0]): row[0] for row in cells}, sorted({key[1:] for key in held})
    return [[ages[a], "NA", "NA", *keys] for keys in groups for a in ages if (a, *keys) not in held]


def _refuse_parts(file: File, others: list[str], query: str) -> None:
    if within := [name for name in others if _WITHIN_YEAR.match(name)]:
        raise NotData(f"{file.name}: it is CDC WONDER's deaths by {within[0]}. Group by year.")
    if _CAUSES.search(query) or any(re.search("icd|cause|injury", name) for name in others):
        raise NotData(
            f"{file.name}: it is CDC WONDER's deaths of some causes or places only, and a life "
            "table needs them all. Export it again without that choice."
        )
