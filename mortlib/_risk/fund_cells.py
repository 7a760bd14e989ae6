"""A fund's deaths and exposures as cells, and rows of them large enough to publish."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import SEXES, require_single_ages
from mortlib._data.lives.membership import Lives
from mortlib._data.mortality import MortalityData
from mortlib._risk.reference_rates import HIGH_OPEN_AGE

Counts: TypeAlias = (
    Lives | MortalityData | Sequence[MortalityData] | Mapping[str, MortalityData] | pd.DataFrame
)

_WIDTHS = {"age": 5, "year": 1}
_AMOUNTS = ["amount_exposure", "amount_deaths", "squared_exposure"]


def as_cells(data: Counts) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
    """The data's name, a row for each cell with exposure, and the columns that label the cells."""
    if isinstance(data, Lives):
        name, cells = data.name, data.to_frame()
    elif isinstance(data, pd.DataFrame):
        name, cells = "The DataFrame", _checked(data)
    else:
        given = list(data.values()) if isinstance(data, Mapping) else data
        parts: list = list(given) if isinstance(given, list | tuple) else [given]
        if not parts or not all(isinstance(part, MortalityData) for part in parts):
            raise DataError(
                "Give the fund as ml.load_lives or ml.load returns it, or as a DataFrame of age, "
                "deaths and exposure."
            )
        name, cells = parts[0].name, _checked(pd.concat(map(_long, parts), ignore_index=True))
    keys = [key for key in cells if key not in ("deaths", "exposure", *_AMOUNTS)]
    return name, cells, tuple(map(str, keys))


def _long(data: MortalityData) -> pd.DataFrame:
    require_single_ages(data.ages, data.label, "counting expected deaths")
    if data.open_age and data.ages[-1] < HIGH_OPEN_AGE:
        raise DataError(
            f"{data.label}: no one rate fits the open group {data.ages[-1]}+. Leave it out, with "
            f"select(ages=(None, {data.ages[-1] - 1}))."
        )
    cells = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
    cells = cells.dropna().query("exposure > 0").reset_index().assign(sex=data.sex)
    # A file of counts with no years is loaded under the year 0.
    return cells if data.years.any() else cells.drop(columns="year")


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    frame = given.reset_index() if "age" in given.index.names else given
    if absent := [name for name in ("age", "deaths", "exposure") if name not in frame]:
        raise DataError(
            f"The DataFrame has no column {', '.join(absent)}. For a row for each life, call "
            "ml.load_lives first."
        )
    counts = ["deaths", "exposure", *(_AMOUNTS if set(_AMOUNTS) <= set(frame) else [])]
    whole = [name for name in ("age", "year") if name in frame]
    labels = frame.drop(columns=counts + whole).select_dtypes(exclude="number")
    numbers = frame[whole + counts].apply(pd.to_numeric, errors="coerce").astype(float)
    wrong = ~np.isfinite(numbers) | (numbers < 0)
    wrong[whole] |= numbers[whole] % 1 != 0
    wrong["exposure"] |= (numbers["exposure"] == 0) & (numbers["deaths"] > 0)
    for row, column in np.argwhere(wrong.to_numpy())[:1]:
        name = numbers.columns[column]
        raise DataError(
            f"The DataFrame, row {frame.index[row]}: the {name} cannot be {frame[name].iloc[row]}."
        )
    steps = np.diff(np.unique(numbers["age"]))
    if len(steps) > 1 and steps.min() > 1 and len(set(steps)) == 1:
        raise DataError(f"The DataFrame's ages go in steps of {steps[0]:g}. Give single ages.")
    cells = pd.concat([labels, numbers.astype(dict.fromkeys(whole, int))], axis=1)
    for name in labels.columns[labels.isna().any()]:
        cells[name] = cells[name].astype(object).fillna("(blank)")
    if "sex" not in frame:
        cells["sex"] = "total"
    for sex in (frame if "sex" in frame else cells)["sex"].unique():
        check_choice("sex", sex, SEXES)
    return cells[cells["exposure"] > 0].reset_index(drop=True)


def row_labels(
    cells: pd.DataFrame, keys: Sequence[str], width: int | None, fewest: int
) -> list[pd.Series]:
    """For each key, the label of every cell's row. The last is missing where none may show."""
    *leading, last = (_steps(cells[key], width) for key in keys)
    labels = [_named(steps, width) for steps in leading]
    ordered = keys[-1] in _WIDTHS or keys[-1] == "band"
    joined = pd.Series(None, cells.index, dtype=object, name=keys[-1])
    order: dict[str, tuple[int, int]] = {}
    for _, part in cells.groupby(labels, observed=True) if labels else [(None, cells)]:
        steps = last[part.index].cat.codes
        yearly = part.groupby([steps, part["year"]])["exposure"].sum().unstack(fill_value=0.0)
        deaths = part.groupby(steps)["deaths"].sum()
        for row in _joined(yearly, deaths, fewest, ordered):
            names = list(last.cat.categories[row])
            top = row[-1] == steps.max()
            label = "all" if len(row) == len(deaths) else "others"
            if ordered or len(row) == 1:
                label = _span(keys[-1], names, width, top)
            joined[steps.index[steps.isin(row)]] = label
            order[label] = (row[0] if label != "others" else len(last), row[-1])
    categories = sorted(order, key=lambda label: order[label])
    return [*labels, joined.astype(pd.CategoricalDtype(categories))]


def _width(key: object, width: int | None) -> int:
    return _WIDTHS[str(key)] if width is None else whole_number("width", width, minimum=1)


def _steps(column: pd.Series, width: int | None) -> pd.Series:
    if column.name in _WIDTHS:
        step = _width(column.name, width)
        column = column // step * step
    return column.astype("category")


def _named(steps: pd.Series, width: int | None) -> pd.Series:
    return steps.cat.rename_categories(lambda step: _span(str(steps.name), [step], width, False))


def _span(key: str, steps: list, width: int | None, top: bool) -> str:
    """The label of a run of steps. The oldest ages are left open, so as not to tell the oldest."""
    if key not in _WIDTHS:
        if len(steps) == 1:
            return str(steps[0])
        low, high = steps[0].partition(" to ")[0], steps[-1].partition(" to ")[2]
        return f"{low} to {high}" if high else f"{low}+"
    end = steps[-1] + _width(key, width) - 1
    if end == steps[0]:
        return str(end)
    return f"{steps[0]}+" if top and key == "age" else f"{steps[0]}-{end}"


def _joined(yearly: pd.DataFrame, deaths: pd.Series, fewest: int, ordered: bool) -> list[list[int]]:
    """Join the smallest row to a neighbour, or to the next smallest, until all are large enough."""
    rows, sums = [[step] for step in yearly.index], list(np.column_stack([yearly, deaths]))
    while rows:
        # Nobody lives more than a year in a year, or dies twice: so many lives are certain.
        lives = [one.max() for one in sums]
        small = int(np.argmin(lives))
        if lives[small] >= fewest:
            break
        row, held = rows.pop(small), sums.pop(small)
        near = [at for at in range(len(rows)) if not ordered or at in (small - 1, small)]
        if near:
            other = min(near, key=lambda at: (not ordered and len(rows[at]) == 1, sums[at].max()))
            rows[other], sums[other] = sorted(rows[other] + row), sums[other] + held
    return rows
