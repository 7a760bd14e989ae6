"""Find the row of headings in a sheet, and say what each column holds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import fold, meaning, parse_age, parse_year, role
from mortlib._data.parsing.numbers import looks_numeric
from mortlib._data.parsing.sheets import Sheet

_PLAIN_VALUES = ("value", "obs value", "valor", "waarde", "count", "number", "aantal", "n")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers, and whatever its heading says about them."""

    index: int
    quantity: str | None = None
    sex: str | None = None
    per: int | None = None
    year: int | None = None
    first: int | None = None
    last: int | None = None
    january: bool = False


@dataclass
class Header:
    """The columns that hold keys (by role, with their headings), numbers, or nothing of use."""

    row: int
    title_rows: int
    keys: dict[str, int] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    values: list[ValueColumn] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    repeated: list[tuple[str, int]] = field(default_factory=list)

    @property
    def shape(self) -> str:
        if "age" not in self.keys:
            return "wide, year by age"
        return "long" if "year" in self.keys else "wide, age by year"


def find_header(sheet: Sheet, within: int) -> Header:
    """Take the row, among the first `within`, of which most is understood."""
    rows = [list(row) for row in sheet.cells[: within + 1]]
    candidates = []
    for index, row in enumerate(rows[:within]):
        candidates.append(_understand(row, index, index))
        if index and _is_second_tier(rows[index - 1], row):
            candidates.append(_understand(_joined(rows[index - 1], row), index, index - 1))
    whole = [one for one in candidates if one.values and one.keys.keys() & {"age", "year"}]
    if not whole:
        raise NotData(_no_table(sheet, candidates))
    header = max(whole, key=lambda one: (len(one.keys), len(one.values), -one.title_rows, one.row))
    _settle_population(sheet, header)
    for key, index in header.repeated:
        body = sheet.cells[header.row + 1 :]
        if (body[:, index] != body[:, header.keys[key]]).any():
            both = f"{header.headings[key]!r} and {rows[header.row][index]!r}"
            raise DataError(f"{sheet.place(header.row)}: {both} both give the {key}. Keep one.")
    seen: dict[ValueColumn, int] = {}
    for column in header.values:
        if (other := seen.setdefault(replace(column, index=0), column.index)) != column.index:
            both = (
                f"columns {other + 1} and {column.index + 1}, {rows[header.row][column.index]!r},"
            )
            raise DataError(f"{sheet.place(header.row)}: {both} are duplicates. Keep one.")
    return header


def _no_table(sheet: Sheet, candidates: list[Header]) -> str:
    nearest = max(candidates, key=lambda one: (len(one.keys), -len(one.unused)))
    lacking = [key for key in ("age", "year") if key not in nearest.keys]
    if len(lacking) == 2:
        return f"{sheet.label}: it has no table by age and year."
    found = ", ".join(filter(None, sheet.cells[nearest.row]))[:200]
    needed = lacking[0] if lacking else "deaths, exposure, population or rate"
    return f"{sheet.place(nearest.row)}: there is no column for {needed}. Found: {found}."


def _is_second_tier(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` splits the headings above it, as 'Men' and 'Women' under 'Deaths'."""

    def is_heading(cell: str) -> bool:
        said = meaning(cell)
        return bool(parse_year(cell) or ((said.quantities or said.sexes) and not said.over))

    above, below = ([cell for cell in row if cell and not role(cell)] for row in (upper, lower))
    return len(below) > len(above) > 0 and any(upper[1:]) and all(map(is_heading, above + below))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    joined, spanning = [], ""
    for above, below in zip(upper, lower, strict=True):
        spanning = "" if role(above) else above or spanning
        key = below if role(below) else above if role(above) else ""
        joined.append(key or (f"{spanning} {below}".strip() if below else above))
    return joined


def _understand(cells: list[str], row: int, title_rows: int) -> Header:
    header = Header(row, title_rows)
    for index, cell in enumerate(cells):
        if key := role(cell):
            if header.keys.setdefault(key, index) != index:
                header.repeated.append((key, index))
            header.headings.setdefault(key, cell)
    others = [(i, cell) for i, cell in enumerate(cells) if cell and not role(cell)]
    if not header.keys and len(others) > 1 and all(parse_year(c) for i, c in others if i):
        # The corner of a wide table may be blank, or hold anything.
        header.keys["age"], header.headings["age"] = 0, cells[0]
        others = [(index, cell) for index, cell in others if index]
    for index, cell in others:
        if column := _value_column(index, cell, header):
            header.values.append(column)
        else:
            header.unused.append(cell)
    return header


def _value_column(index: int, cell: str, header: Header) -> ValueColumn | None:
    if "age" not in header.keys:
        ages = parse_age(cell) if "year" in header.keys else None
        return ValueColumn(index, first=ages[0], last=ages[1]) if ages and ages[0] >= 0 else None
    wide = "year" not in header.keys
    if wide and (year := parse_year(cell)) and year[1] in ("", "january"):
        return ValueColumn(index, year=year[0], january=year[1] == "january")
    said = meaning(cell)
    if said.over or len(said.quantities) > 1 or said.quantity == "improvement":
        return None
    if wide != (said.year is not None):
        return None
    if not (wide or said.quantity or said.sex or fold(cell) in _PLAIN_VALUES):
        return None
    # Beside a column of sexes, 'Total' is just the name of the numbers.
    sex = None if said.sex == "total" and ("sex" in header.keys or said.quantity) else said.sex
    return ValueColumn(index, said.quantity, sex, said.per, said.year, january=said.january)


def _settle_population(sheet: Sheet, header: Header) -> None:
    """A column headed 'population' names the population, unless it counts people."""
    for column in header.values:
        if column != ValueColumn(column.index, "populations"):
            continue
        body = sheet.cells[header.row + 1 :]
        labels = [label for label in pd.unique(body[:, column.index]) if label]
        numeric = sum(map(looks_numeric, labels[:200])) > len(labels[:200]) / 2
        n_ages = len(pd.unique(body[:, header.keys["age"]]))
        few = (len(labels) - 1) * n_ages <= len(body)
        has_exposures = any(other.quantity == "exposures" for other in header.values)
        if not numeric or (few and has_exposures):
            header.values.remove(column)
            if "population" in header.keys:
                header.unused.append(header.headings["population"])
            header.keys["population"], header.headings["population"] = column.index, "population"
        return
