"""Propose what the columns of a table may be, from their numbers. Only a message uses this."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.labels import (
    fold,
    heading_meaning,
    parse_age,
    parse_sexes,
    parse_year,
    role,
)
from mortlib._data.parsing.numbers import looks_numeric, parse_numbers
from mortlib._data.parsing.sheets import Cells, Sheet

_FEWEST_AGES = 5
_MOST_ROWS = 5000
_NAMES = {"deaths": "deaths", "exposures": "exposure", "rates": "mx", "probabilities": "qx"}


def propose_columns(sheet: Sheet) -> tuple[int, dict[str, object]] | None:
    """The row of headings and a `columns` for it; None where nothing looks like ages."""
    cells = sheet.cells[:_MOST_ROWS]
    filled = (cells != "").sum(axis=1)
    full = np.flatnonzero(filled >= max(2, np.median(filled)))
    start = next((row for row in full[:TITLE_ROWS] if _is_data(cells[row])), None)
    if start is None:
        return None
    if len(body := cells[full[full >= start]]) < _FEWEST_AGES:
        return None
    headings = list(cells[start - 1]) if start else [""] * cells.shape[1]
    found: dict[str, int] = {}
    numbers: dict[int, Floats] = {}
    for at in sorted(range(len(headings)), key=lambda at: not role(headings[at])):
        if (key := _key(body[:, at], headings[at])) and key not in found:
            found[key] = at
        elif not role(headings[at]):
            with suppress(DataError):
                values = parse_numbers(body[:, [at]], str, usual=".").ravel()
                if (values > 0).any():
                    numbers[at] = values
    if "age" not in found or not numbers:
        return None
    ages = np.array([(parse_age(label) or (0, 0))[0] for label in body[:, found["age"]]])
    if not (quantities := _quantities(numbers, ages, headings, by_sex="sex" in found)):
        return None
    found |= quantities

    def named(at: int) -> object:
        heading = headings[at]
        plain = heading and headings.count(heading) == 1 and not looks_numeric(heading)
        return heading if plain else at + 1

    return max(start - 1, 0), {name: named(at) for name, at in found.items()}


def _is_data(row: Cells) -> bool:
    labels = sum(parse_age(cell) is not None for cell in row)
    return labels > 0 and any(map(looks_numeric, row))


def _key(column: Cells, heading: str) -> str | None:
    labels = [label for label in pd.unique(column) if label]
    if role(heading) in ("age", "year", "sex") or not labels:
        return role(heading)
    if all(map(parse_year, labels)) and len(labels) < len(column):
        return "year"
    starts = sorted({ages[0] for ages in map(parse_age, labels) if ages and ages[0] >= 0})
    steps = set(np.diff(starts)[2:])
    if len(starts) >= max(_FEWEST_AGES, 0.9 * len(labels)) and steps in ({1}, {5}):
        return "age"
    with suppress(DataError):
        if len(set(parse_sexes(np.array(labels, dtype=object), heading, str))) == len(labels):
            return "sex"
    return "sex" if len(labels) == 2 and len(set(np.unique_counts(column).counts)) == 1 else None


def _is_radix(values: Floats) -> bool:
    top = np.nanmax(values)
    return bool(top >= 100 and np.log10(top) % 1 == 0 and (np.diff(values) <= 0).all())


def _by_sex(name: str, columns: list[int], headings: list[str]) -> dict[str, int]:
    """The first column whose heading names each sex, in words or as qx beside qy."""
    sexes = {heading_meaning(headings[at]).sex: at for at in reversed(columns)}
    women = [at for at in columns if re.search(r"\b[ql] ?y", fold(headings[at]))]
    if sexes.keys() == {None} and 0 < len(women) < len(columns):
        sexes = {"male": next(at for at in columns if at not in women), "female": women[0]}
    return {f"{name} {sex}": sexes[sex] for sex in ("male", "female") if sex in sexes}


def _by_headings(numbers: dict[int, Floats], headings: list[str], by_sex: bool) -> dict[str, int]:
    """A heading with a word too many, such as 'actual deaths', says more than its numbers do."""
    columns: dict[str | None, list[int]] = {}
    for at in sorted(numbers, key=lambda at: "expected" in fold(headings[at])):
        columns.setdefault(_NAMES.get(heading_meaning(headings[at]).quantity or ""), []).append(at)
    for names in (("deaths", "exposure"), ("mx",), ("qx",)):
        if columns.keys() >= set(names):
            found: dict[str, int] = {}
            for name in names:
                sexes = {} if by_sex else _by_sex(name, columns[name], headings)
                found |= sexes or {name: columns[name][0]}
            return found
    return {}


def _quantities(
    numbers: dict[int, Floats], ages: Floats, headings: list[str], by_sex: bool
) -> dict[str, int]:
    """Fractions that rise with age are q; of two counts, the smaller is the deaths."""
    if headed := _by_headings(numbers, headings, by_sex):
        return headed
    old = ages > np.median(ages)
    rising = [at for at, v in numbers.items() if np.nansum(v[old]) > 2 * np.nansum(v[~old])]
    fractions = [at for at in rising if np.nanmax(numbers[at]) <= 1]
    counts = [at for at in numbers if np.nanmax(numbers[at]) > 1]
    if not fractions and (survivors := [at for at in counts if _is_radix(numbers[at])]):
        rising, counts = [], survivors
    elif len(counts) >= 2 and not fractions:
        smaller, larger = sorted(counts[:2], key=lambda at: np.nansum(numbers[at]))
        if np.nansum(numbers[larger]) > 5 * np.nansum(numbers[smaller]):
            return {"deaths": smaller, "exposure": larger}
    if not (chosen := fractions or rising or counts):
        return {}
    values = numbers[chosen[0]]
    if not rising:
        name = "lx" if _is_radix(values) else "exposure"
    elif (np.nan_to_num(values) % 1 == 0).all():
        name = "deaths"
    else:
        name = "mx" if re.search(r"\b(mu|μ|hazard|force)", fold(headings[chosen[0]])) else "qx"
    if len(chosen) < 2 or by_sex:
        return {name: chosen[0]}
    if sexes := _by_sex(name, chosen, headings):
        return sexes
    # Columns for the years since selection are not sexes, and the last is the ultimate one.
    if re.search(r"durat|select", fold(headings[chosen[0]])):
        return {name: chosen[-1]}
    women, men = sorted(chosen[:2], key=lambda at: np.nansum(numbers[at]), reverse=not rising)
    return {f"{name} male": men, f"{name} female": women}
