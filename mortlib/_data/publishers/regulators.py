"""Regulators' tables: q by age for one base year, with or without factors of improvement."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints
from mortlib._core.surface import RateSurface
from mortlib._data.parsing.columns import TITLE_ROWS, check_overflow
from mortlib._data.parsing.context import doubt_of_unit, suggested_unit
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import Meaning, fold, meaning, parse_age, parse_year, role
from mortlib._data.parsing.numbers import looks_numeric, parse_numbers
from mortlib._data.parsing.options import Options
from mortlib._data.parsing.sheets import Sheet

YEARS = (1900, 2200)
_NAME = re.compile(
    r"\b(?:per ?(?P<sex>m ?f|m|f)? ?(?P<per>2000 ?[pc]|2020)|pasem ?(?P<pasem>20[12]0))(?P<rest>.*)"
)
_BASE_YEARS = {"PERMF2000": 2000, "PER2020": 2012, "PASEM2010": 2010, "PASEM2020": 2019}
_LARGEST_IMPROVEMENT = 0.2


@dataclass(frozen=True, eq=False)
class BaseTable:
    """One sex of one table, ending at the first q of 1."""

    name: str
    sex: str
    q: pd.Series
    improvement: Floats
    base_year: int
    remark: str = ""
    tab: str | None = None
    doubts: tuple[str, ...] = ()

    def surface(self) -> RateSurface:
        return RateSurface.from_base_table(
            self.q,
            base_year=self.base_year,
            years=YEARS,
            improvement=self.improvement,
            sex=self.sex,
            label=f"{self.name}{f' ({self.remark})' * bool(self.remark)}, {self.sex}",
        )

    def agrees_with(self, other: BaseTable) -> bool:
        return self.q.index.equals(other.q.index) and np.allclose(
            [self.q, self.improvement], [other.q, other.improvement], rtol=0, atol=1e-9
        )


def is_official(name: str) -> bool:
    """Whether this is the name of a Spanish regulator's table, to hand or not."""
    return name.upper().startswith(tuple(_BASE_YEARS))


def read_tables(file: File, sheet: Sheet, told: Options) -> list[BaseTable]:
    """The tables in a sheet that is a regulator's or has factors of improvement; else none."""
    names = (told.population or "", sheet.tab or "", sheet.text(slice(1)), file.stem)
    named = next(filter(None, (_NAME.search(fold(name[:200])) for name in names)), None)
    header = next(
        (i for i, row in enumerate(sheet.cells[:TITLE_ROWS]) if _heads_table(list(row), named)),
        None,
    )
    if header is None:
        return []
    headings = list(sheet.cells[header])
    said = {at: meaning(cell) for at, cell in enumerate(headings) if cell and not role(cell)}
    q_columns = [at for at, one in said.items() if _is_q(one, named)]
    factors = [at for at, one in said.items() if one.quantity == "improvement" and not one.over]
    if not (named or factors or said[q_columns[0]].year and "age" not in map(role, headings)):
        return []
    words = f"{sheet.tab or ''}\n{sheet.text(slice(header))}\n{file.stem}"[:1000]
    title = meaning(words)
    family = _family(named) if named else told.population or file.stem
    base_year = _BASE_YEARS.get(family.rstrip("PC")) or told.year or said[q_columns[0]].year
    if factors and not base_year:
        raise DataError(f"{sheet.place(header)}: give the base year in q's heading: 'qx 2012'.")
    rows, ages = _ages(sheet, header, q_columns[0], base_year)
    cells = sheet.cells[:, q_columns + factors][rows]
    # A q of 1000.000 per mille, after a spreadsheet has put its thousands mark in.
    cells[cells == "1.000.000"] = "1000"
    numbers = parse_numbers(cells, lambda row: sheet.place(rows[row]), told.decimal)
    column = dict(zip(q_columns + factors, numbers.T, strict=True))

    tables: dict[tuple[str, str], BaseTable] = {}
    for at in q_columns:
        in_name = {"m": "male", "f": "female"}.get(named["sex"] if named else "")
        sex = said[at].sex or told.sex or in_name or title.sex or told.assumed_sex or "total"
        name = family + _variant(named, said[at]) if named else family
        # A title's unit is believed only of numbers that cannot be probabilities as they stand.
        titled = suggested_unit(words) if np.nanmax(column[at], initial=0) > 1 else None
        q = _probabilities(sheet, rows, column[at], said[at].per or told.per or titled)
        if named and q[-1] != 1:
            raise DataError(f"{sheet.place(rows[-1])}: {name} stops short of q = 1: it is cut off.")
        own = [one for one in factors if said[one].sex in (None, sex)]
        if (name, sex) in tables or len(own) > 1:
            raise DataError(f"{sheet.place(header)}: two columns give {name}, {sex}. Keep one.")
        if not own and (factors or (named and named["per"])):
            raise DataError(f"{sheet.place(header)}: {name}, {sex} has no factor of improvement.")
        speed = column[own[0]][: len(q)] / (said[own[0]].per or 1) if own else np.zeros(len(q))
        for row in rows[: len(q)][~(np.abs(speed) < _LARGEST_IMPROVEMENT)][:1]:
            raise DataError(f"{sheet.place(row)}: give the improvement as a fraction, as in 0.015.")
        by_age = pd.Series(q, ages[: len(q)])
        # A last q of 1 bears the title out.
        stated = said[at].per or told.per or q[-1] == 1
        doubts = (doubt_of_unit(sheet.label, titled),) if titled and not stated else ()
        year = base_year or YEARS[0]
        tables[name, sex] = BaseTable(name, sex, by_age, speed, year, doubts=doubts)
    return list(tables.values())


def _is_q(said: Meaning, named: re.Match[str] | None) -> bool:
    if named and said.sexes and not (said.quantities or said.over):
        return True
    return said.quantity == "probabilities" and bool(named or not said.over)


def _heads_table(cells: list[str], named: re.Match[str] | None) -> bool:
    roles = set(map(role, cells))
    if not roles & {"age", "cohort"} or roles & {"year", "sex"}:
        return False
    columns = [meaning(cell) for cell in cells if _is_q(meaning(cell), named)]
    return len({column.year for column in columns}) == 1


def _family(named: re.Match[str]) -> str:
    if named["pasem"]:
        return f"PASEM{named['pasem']}"
    return "PER2020" if named["per"] == "2020" else f"PERMF2000{named['per'][-1].upper()}"


def _variant(named: re.Match[str], heading: Meaning) -> str:
    """The suffix of a 2020 table: its line of business, then -2 for the second order."""
    if "2020" not in (named["per"], named["pasem"]):
        return ""
    words = f"{named['rest']} {' '.join(heading.over)}"
    lines = {"-COL": r"\bcol", "-NOREL": r"\bno ?rel", "-DECESOS": r"\bdecesos"}
    order = re.search(r"(?<!\d)[12](?!\d)|segundo|second", words)
    line = "".join(suffix for suffix, pattern in lines.items() if re.search(pattern, words))
    return line + "-2" * bool(order and order[0] != "1")


def _ages(sheet: Sheet, header: int, q_column: int, base_year: int | None) -> tuple[Ints, Ints]:
    """The rows of the table from youngest to oldest, and their ages."""
    roles = list(map(role, sheet.cells[header]))
    key = roles.index("age" if "age" in roles else "cohort")
    if roles[key] == "cohort" and not base_year:
        raise NotData(f"{sheet.place(header)}: years of birth need a base year, as in 'qx 2012'.")
    found = []
    for row in range(header + 1, len(sheet.cells)):
        label = sheet.cells[row, key]
        if roles[key] == "age" and (ages := parse_age(label)):
            found += [(ages[0], row)] * (ages[0] >= 0)
        elif base_year and roles[key] == "cohort" and (born := parse_year(label)):
            found.append((base_year - born[0], row))
        elif looks_numeric(sheet.cells[row, q_column]) and fold(label) != "total":
            raise DataError(f"{sheet.place(row)}: {label!r} is not a valid {roles[key]}.")
    if not found:
        raise NotData(f"{sheet.place(header)}: there are no ages under these headings.")
    listed, rows = np.array(sorted(found)).T
    check_overflow(sheet, header, rows)
    for at in np.flatnonzero(np.diff(listed) != 1)[:1]:
        cause = "is duplicated" if listed[at] == listed[at + 1] else "follows a gap"
        raise DataError(f"{sheet.place(rows[at + 1])}: age {listed[at + 1]} {cause}.")
    return rows, listed


def _probabilities(sheet: Sheet, rows: Ints, values: Floats, per: int | None) -> Floats:
    """Fractions up to the first 1. A table that ends on 1000 is per mille."""
    known = np.flatnonzero(~np.isnan(values))
    largest = values[known].max(initial=0)
    q = values[: known.max(initial=0) + 1] / (per or (1000 if largest == 1000 else 1))
    for at in np.flatnonzero(~((q >= 0) & (q <= 1)))[:1]:
        if np.isnan(q[at]):
            raise DataError(f"{sheet.place(rows[at])}: there is a gap: q is missing.")
        raise DataError(
            f"{sheet.place(rows[at])}: q cannot be {values[at]:g}. If the table is per mille, put "
            "'per mille' in the heading or pass per=1000."
        )
    return q[: np.argmax(q == 1) + 1] if (q == 1).any() else q
