"""The deaths and exposures that a graduation sees, and the Poisson arithmetic on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints, extent
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.history import Years, excluded_years

_MOST_STEPS, _MOST_HALVINGS = 200, 40


@dataclass(frozen=True, eq=False)
class Counts:
    """Age by year, with zeros in a cell that is left out. An axis that the data lacks is None.

    Pooled years are one column, and `years` still lists them all.
    """

    deaths: Floats
    exposures: Floats
    ages: Ints | None
    years: Ints | None
    open_age: bool
    label: str
    sex: str | None
    notes: tuple[str, ...] = ()

    def column(self, place: int) -> Counts:
        """One year alone."""
        one = slice(place, place + 1)
        years = None if self.years is None else self.years[one]
        return replace(
            self, deaths=self.deaths[:, one], exposures=self.exposures[:, one], years=years
        )

    def pooled(self) -> Counts:
        """The years added together."""
        deaths, exposures = (a.sum(axis=1, keepdims=True) for a in (self.deaths, self.exposures))
        return replace(self, deaths=deaths, exposures=exposures)

    def without(self, years: Years) -> Counts:
        """Leave the cells of these years out."""
        if self.years is None or years is None:
            return self
        out = np.isin(self.years, excluded_years(years, self.years, self.label, self.years))
        if not out.any():
            return self
        note = f"Left out of the fit: {', '.join(map(str, self.years[out]))}."
        deaths, exposures = self.deaths * ~out, self.exposures * ~out
        return replace(self, deaths=deaths, exposures=exposures, notes=(*self.notes, note))

    def place(self, row: int, column: int) -> str:
        """Name a cell, as in 'age 80 in 2019'."""
        parts = [] if self.ages is None else [f"age {self.ages[row]}"]
        if self.years is not None:
            parts.append(
                extent(self.years) if self.deaths.shape[1] == 1 else f"{self.years[column]}"
            )
        return " in ".join(parts)


class Curve(Protocol):
    """One fitted curve or surface, shaped like the counts that it was fitted to."""

    @property
    def log_rates(self) -> Floats: ...
    @property
    def variances(self) -> Floats:
        """Of the log rates, if deaths are Poisson."""

    @property
    def influences(self) -> Floats:
        """How far one more death in a cell would move that cell's own log rate."""

    @property
    def converged(self) -> bool: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    def response(self, extra_deaths: Floats) -> Floats:
        """How the log rates would move, to first order, for each of a stack of changes."""


def read_counts(data: MortalityData | pd.DataFrame) -> Counts:
    """Take the usable cells of a population, or of a plain table by age, by year or by both."""
    has_age = has_year = True
    sex = data.sex if isinstance(data, MortalityData) else None
    if isinstance(data, pd.DataFrame):
        data, has_age, has_year = _from_frame(data)
    if not isinstance(data, MortalityData):
        raise DataError(
            "A graduation needs deaths and exposures, from ml.load or as a DataFrame, "
            f"not a {type(data).__name__}."
        )
    label = data.label if sex else data.name
    if (np.diff(data.ages) != 1).any():
        raise DataError(
            f"{label}: a graduation needs single ages, but the ages come in groups "
            f"({', '.join(map(str, data.ages[:4]))}, ...). A group's rate belongs to no one age."
        )
    deaths, exposures = data.deaths.to_numpy(), data.exposures.to_numpy()
    used = np.isfinite(deaths) & (exposures > 0)
    notes = []
    if missing := int((np.isnan(deaths) | np.isnan(exposures)).sum()):
        notes.append(f"Missing cells, filled in from the others: {missing}.")
    if lost := np.nansum(deaths[~used]):
        notes.append(f"Deaths left out, since their cells have no exposure: {lost:g}.")
    return Counts(
        np.where(used, deaths, 0.0),
        np.where(used, exposures, 0.0),
        data.ages if has_age else None,
        data.years if has_year else None,
        data.open_age,
        label,
        sex,
        tuple(notes),
    )


def _from_frame(table: pd.DataFrame) -> tuple[MortalityData, bool, bool]:
    named = [name for name in table.index.names if name and name not in table.columns]
    table = table.reset_index(named).rename(columns=lambda name: str(name).strip().casefold())
    table = table.rename(columns={"exposures": "exposure"})
    keys = [key for key in ("age", "year") if key in table]
    wanted = [*keys, "deaths", "exposure"]
    if not keys or table.empty or any(list(table.columns).count(name) != 1 for name in wanted):
        raise DataError(
            "The table needs rows, and one column each for deaths, exposure, and age or year. "
            f"Found: {', '.join(table.columns)}. ml.load reads other layouts."
        )
    numbers = table[wanted].apply(pd.to_numeric, errors="coerce").astype(float)
    open_age = "age" in keys and str(table["age"].iloc[-1]).endswith("+")
    if open_age:
        marked = (table["age"] == table["age"].iloc[-1]).to_numpy()
        numbers.loc[marked, "age"] = pd.to_numeric(table["age"].iloc[-1][:-1], errors="coerce")
    for name in wanted:
        column = numbers[name]
        bad = (column % 1 != 0) | ~column.between(0, 3000) if name in keys else column.isna()
        for row in np.flatnonzero(bad & (table[name].notna() | (name in keys)))[:1]:
            raise DataError(f"The table, row {row + 1}: {name} cannot be {table[name].iloc[row]}.")
    for row in np.flatnonzero(numbers.duplicated(keys))[:1]:
        raise DataError(
            f"The table, row {row + 1}: this {' and '.join(keys)} came before. "
            "Give one sex and one population, with a row for each."
        )
    grid = numbers.assign(**{key: 0 for key in ("age", "year") if key not in keys})
    ages, years = (np.unique(grid[key]).astype(int) for key in ("age", "year"))
    # A few absent ages are missing cells. Where most are absent, the rows are age groups.
    if len(ages) > 1 and np.median(np.diff(ages)) == 1:
        ages = np.arange(ages[0], ages[-1] + 1)
    every_year = np.arange(years[0], years[-1] + 1)
    deaths, exposures = (
        grid.pivot(index="age", columns="year", values=name).reindex(index=ages, columns=every_year)
        for name in ("deaths", "exposure")
    )
    data = MortalityData(deaths, exposures, population="The table", open_age=open_age)
    return data, "age" in keys, "year" in keys


def expected_deaths(exposures: Floats, log_rates: Floats) -> Floats:
    """Exposure times rate, kept finite and above zero while a search is far from the answer."""
    return exposures * np.exp(np.clip(log_rates, -200, 50))


def unit_deviances(deaths: Floats, expected: Floats) -> Floats:
    """2 (D log(D / expected) - (D - expected)); 0 in a cell that is left out."""
    ratio = deaths / np.where(expected > 0, expected, 1.0)
    return 2 * np.maximum(xlogy(deaths, ratio) - deaths + expected, 0)


def descend(
    start: Floats,
    deviance: Callable[[Floats], float],
    newton: Callable[[Floats], tuple[Floats, float]],
    tolerance: float = 1e-10,
) -> tuple[Floats, bool]:
    """Newton's method with halved steps. `newton` gives a step, and the fall that it promises."""
    point, level = start, deviance(start)
    for _ in range(_MOST_STEPS):
        step, promised = newton(point)
        if promised < tolerance:
            return point, True
        for _ in range(_MOST_HALVINGS):
            # The slack is for rounding, in a deviance summed over millions of deaths.
            if (reached := deviance(point + step)) <= level + 1e-7:
                break
            step = step / 2
        else:
            return point, promised < 1e-4
        point, level = point + step, reached
    return point, promised < 1e-4
