"""Give a sheet the headings that the reader named, so that the ordinary rules can read it."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.labels import fold, heading_meaning, parse_age, parse_year, role
from mortlib._data.parsing.numbers import looks_numeric
from mortlib._data.parsing.options import ACROSS
from mortlib._data.parsing.sheets import Cells, Sheet

_RATES = {"rates", "probabilities", "survivors"}
_AGES = re.compile(r"(\d+)-(\d+)(\+?)")


def with_corner(sheet: Sheet) -> Sheet:
    """R's `write.table` gives the row names no heading, which leaves the headings one short."""
    cells = sheet.cells
    if sheet.tab is not None or len(cells) < 3 or cells[0, -1] or not all(cells[0, :-1]):
        return sheet
    names = list(cells[1:, 0])
    if cells.shape[1] < 3 or not all(cells[1:, -1]) or len(set(names)) < len(names):
        return sheet
    if not (all(map(parse_year, cells[0, :-1])) or _names_rows(cells)):
        return sheet
    return replace(sheet, cells=np.vstack([np.roll(cells[0], 1), cells[1:]]))


def _names_rows(cells: Cells) -> bool:
    """Whether every heading is a word, over rows that start with a whole number."""
    worded = not any(map(looks_numeric, cells[0])) and all(
        name.isdecimal() for name in cells[1:, 0]
    )
    # With the headings moved along, those of ages and years must stand over ages and years.
    parsers = {"age": parse_age, "year": parse_year}
    keys = [(parsers[key], at + 1) for at, key in enumerate(map(role, cells[0])) if key in parsers]
    moved = bool(keys) and all(parse(cells[1, at]) for parse, at in keys)
    return worded and moved and all(len(set(cells[1:, at])) > 1 for parse, at in keys[-1:])


def renamed(sheet: Sheet, columns: dict[str, str]) -> tuple[Sheet, set[str]]:
    """The sheet with its new headings, and the names in `columns` that it had a use for.

    A column is named by its heading or its number. `age` may instead give the rows' ages: '55-89'.
    """
    used = {name for name, heading in columns.items() if heading == ACROSS}
    top = sheet.cells[:TITLE_ROWS]
    numbered = {name: int(at) - 1 for name, at in columns.items() if re.fullmatch(r"\d{1,3}", at)}
    numbered = {name: at for name, at in numbered.items() if 0 <= at < top.shape[1]}
    ages = _AGES.fullmatch(columns.get("age", ""))
    worded = {n: h for n, h in columns.items() if n not in used and not re.fullmatch(r"\d{1,3}", h)}
    found = {name: at for name, heading in worded.items() if (at := _places(top, heading))}
    if not (found or numbered or ages):
        return sheet, used
    rows = [row for places in found.values() for row in places]
    header = max(sorted(rows), key=rows.count) if rows else _heading_row(top, numbered)
    cells, lines = sheet.cells.copy(), sheet.lines
    if header < 0:
        cells, lines = np.insert(cells, 0, "", axis=0), np.insert(lines, 0, lines[0])
        header = 0
    places = {name: (header, [at]) for name, at in numbered.items()}
    for name, by_row in found.items():
        row = header if header in by_row else min(by_row)
        places[name] = row, by_row[row]
    if ages:
        places["age"] = header, [0]
        _number_rows(sheet, cells, header, ages)
    rivals = [_gives_way(cell, list(places)) for cell in cells[header]]
    cells[header, rivals] += " (set aside)"
    for name, (row, across) in places.items():
        cells[row, across] = [_new_heading(name, old) for old in top[row, across]]
    return replace(sheet, cells=cells, lines=lines), used | places.keys()


def _new_heading(name: str, old: str) -> str:
    """What an old heading rightly says of the ages' date, the unit or the sex is kept."""
    if role(name):
        return old if role(old) == role(name) else name
    said, was = heading_meaning(name), heading_meaning(old)
    unit = f" per {was.per}".replace("per 100", "percent" if was.per == 100 else "per 100")
    sex = was.sex if was.sex != "total" and not said.sex else None
    return name + unit * bool(was.per and not said.per) + f" {sex}" * bool(sex)


def _places(top: Cells, heading: str) -> dict[int, list[int]]:
    matches = top == heading.strip()
    if not matches.any() and fold(heading):
        matches = np.vectorize(fold, [object])(top) == fold(heading)
    return {int(row): list(np.flatnonzero(matches[row])) for row in np.flatnonzero(matches.any(1))}


def _heading_row(top: Cells, numbered: dict[str, int]) -> int:
    """The row above the first that has an age and a number; -1 where there are no headings."""
    age = numbered.get("age")
    for index, row in enumerate(top):
        aged = parse_age(row[age]) if age is not None else any(map(parse_age, row))
        if aged and sum(map(looks_numeric, row)) > (age is not None and looks_numeric(row[age])):
            return index - 1
    return 0


def _gives_way(heading: str, names: list[str]) -> bool:
    """Whether an understood heading competes with one that the reader named."""
    if key := role(heading):
        named = {role(name) for name in names}
        return key in named or (key == "year" and "cohort" in named and "year" not in named)
    said = heading_meaning(heading)
    for meant in map(heading_meaning, names):
        rivals = _RATES | {"deaths"} if meant.quantity in _RATES else {meant.quantity}
        if meant.quantity and said.quantity in rivals:
            return True
    return False


def _number_rows(sheet: Sheet, cells: Cells, header: int, ages: re.Match[str]) -> None:
    rows = [row for row in range(header + 1, len(cells)) if looks_numeric(cells[row, 0])]
    first, last = int(ages[1]), int(ages[2])
    if last - first + 1 != len(rows):
        raise DataError(f"{sheet.label}: it has {len(rows)} rows, which cannot be ages {ages[0]}.")
    cells[rows, 0] = [*map(str, range(first, last)), f"{last}{ages[3]}"]
