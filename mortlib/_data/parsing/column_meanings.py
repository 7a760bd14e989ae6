"""A table's columns, and the headings whose meaning depends on their neighbours."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.parsing.labels import fold, parse_sexes
from mortlib._data.parsing.numbers import looks_numeric, parse_numbers
from mortlib._data.parsing.sheets import Sheet

_LONGEST_LIFE = 130
_ANY_RATE = ("rate", "rates", "tasa", "tasas")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers, and whatever its heading says about them.

    `date` is the kind of year, as `parse_year` gives it. A `letter` is a heading still to settle.
    """

    index: int
    quantity: str | None = None
    sex: str | None = None
    per: int | None = None
    year: int | None = None
    first: int | None = None
    last: int | None = None
    date: str = ""
    letter: str = ""


@dataclass
class Header:
    """The columns that hold keys (by role, with their headings), numbers, or nothing of use."""

    row: int
    title_rows: int
    cells: list[str]
    keys: dict[str, int] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    values: list[ValueColumn] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    repeated: list[tuple[str, int]] = field(default_factory=list)
    by_birth: bool = False

    @property
    def dated(self) -> bool:
        """Whether a column or the headings give years."""
        return "year" in self.keys or any(column.year for column in self.values)

    @property
    def shape(self) -> str:
        year = "year of birth" if self.by_birth else "year"
        if "age" not in self.keys:
            return f"wide, {year} by age"
        if "year" in self.keys:
            return "long" + ", by year of birth" * self.by_birth
        return f"wide, age by {year}" if self.dated else "by age"

    def holding(self, *quantities: str | None) -> list[ValueColumn]:
        return [column for column in self.values if column.quantity in quantities]

    def drop(self, columns: list[ValueColumn]) -> None:
        self.unused += [self.cells[column.index] for column in columns]
        self.values = [column for column in self.values if column not in columns]

    def change(self, column: ValueColumn, changed: ValueColumn) -> None:
        self.values[self.values.index(column)] = changed


def settle(sheet: Sheet, header: Header) -> None:
    """Give each column the meaning that it has among the others."""
    _letters(header)
    if "year" not in header.keys and header.dated:
        header.drop([column for column in header.values if not column.year])
    _population(sheet, header)
    _actuarial_symbols(sheet, header)
    _x_and_y(header)
    if not header.dated:
        # With no year, a bare 'rate' may as well be one of lapse or of premium.
        vague = [c for c in header.holding("rates") if fold(header.cells[c.index]) in _ANY_RATE]
        header.drop(vague + header.holding(None) * bool(header.holding("probabilities")))


def _letters(header: Header) -> None:
    """M beside F or H is a sex. Alone beside exposures and a column of sexes, it is the rate."""
    columns = [column for column in header.values if column.letter]
    letters = [column.letter for column in columns]
    others = [column for column in header.values if not column.letter]
    if letters == ["m"] and "sex" in header.keys and {c.quantity for c in others} == {"exposures"}:
        header.change(columns[0], ValueColumn(columns[0].index, "rates"))
    elif len(letters) == 2 and all(c.sex == "total" for c in others) and "sex" not in header.keys:
        language = {"edad": "sexo", "leeftijd": "geslacht"}.get(fold(header.headings["age"]), "sex")
        with suppress(DataError):
            sexes = parse_sexes(np.array(letters, dtype=object), language, str)
            for column, sex in zip(columns, sexes, strict=True):
                header.change(column, ValueColumn(column.index, sex=sex))
    header.drop([column for column in header.values if column.letter])


def _population(sheet: Sheet, header: Header) -> None:
    """A column headed 'population' names the population, unless it counts people."""
    for column in header.values:
        if column != ValueColumn(column.index, "populations"):
            continue
        body = sheet.cells[header.row + 1 :]
        labels = [label for label in pd.unique(body[:, column.index]) if label]
        numeric = sum(map(looks_numeric, labels[:200])) > len(labels[:200]) / 2
        n_ages = len(pd.unique(body[:, header.keys["age"]]))
        few = (len(labels) - 1) * n_ages <= len(body)
        if not numeric or (few and header.holding("exposures")):
            header.values.remove(column)
            if "population" in header.keys:
                header.unused.append(header.headings["population"])
            header.keys["population"], header.headings["population"] = column.index, "population"
        return


def _actuarial_symbols(sheet: Sheet, header: Header) -> None:
    """Dx and Ex are counts; dx, ex and Lx are a life table's; D, N and M are commutation's."""

    def capital(column: ValueColumn, letter: str) -> bool:
        return bool(re.search(rf"(?<![^\W_]){letter}\W?[xX]\b", header.cells[column.index]))

    commuted = any(re.search(r"\bN\W?x\b", cell) for cell in header.cells)
    if commuted and header.holding("decrements") and header.holding("probabilities", "survivors"):
        header.drop([column for column in header.holding("rates") if capital(column, "M")])
    lived = [column for column in header.holding("survivors") if capital(column, "L")]
    if lived != header.holding("survivors"):
        header.drop(lived)
    is_table = bool(header.holding("survivors", "probabilities", "rates"))
    if not header.holding("exposures", "populations"):
        for column in header.holding("expectancies"):
            counted = header.holding("deaths", "decrements") or capital(column, "E")
            too_long = counted and _largest(sheet, header, column) > _LONGEST_LIFE
            if too_long or (capital(column, "E") and not is_table):
                header.change(column, replace(column, quantity="exposures"))
    exposed = header.holding("exposures", "populations")
    if not header.holding("deaths"):
        columns = header.holding("decrements")
        capitals = [column for column in columns if capital(column, "D")]
        plain = [] if header.holding("survivors") else columns
        for column in (capitals or plain) if exposed else [] if is_table else capitals:
            header.change(column, replace(column, quantity="deaths"))
    elif header.holding("survivors") and not exposed:
        header.drop(header.holding("deaths"))
    header.drop(header.holding("decrements"))
    if header.holding("probabilities", "rates", "deaths", None):
        header.drop(header.holding("survivors"))
    # The life expectancy serves only to give an open group its rate, which q cannot.
    if header.holding("rates") or not header.holding("probabilities", "survivors"):
        header.drop(header.holding("expectancies"))


def _largest(sheet: Sheet, header: Header, column: ValueColumn) -> float:
    cells = [
        cell for cell in sheet.cells[header.row + 1 :][:200, column.index] if looks_numeric(cell)
    ]
    with suppress(DataError):
        return parse_numbers(np.array([cells], dtype=object), str, usual=".").max(initial=0)
    return 0


def _x_and_y(header: Header) -> None:
    """Actuaries write x for a man and y for a woman: qx beside qy, or lx beside ly."""
    if "sex" in header.keys:
        return
    columns = [column for column in header.holding("probabilities", "survivors") if not column.sex]
    women = [c for c in columns if re.search(r"\b[ql] ?y\b", fold(header.cells[c.index]))]
    if 0 < len(women) < len(columns):
        for column in columns:
            header.change(column, replace(column, sex="female" if column in women else "male"))
        header.drop(header.holding("expectancies"))
