"""Excess deaths by age and year, and the life expectancy that they cost."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortlib._core.age_groups import Groups, group_ages, group_rows
from mortlib._core.drawing import draw
from mortlib._core.errors import check_fraction
from mortlib._core.grid import (
    Described,
    Floats,
    Immutable,
    Span,
    extent,
    grid_frame,
    window,
)
from mortlib._core.lifetable import LifeTable
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPEN_AGES, _DEATHS_IN_OPEN_AGE = (85, 100), 50


@dataclass(frozen=True, repr=False, eq=False)
class ExcessDeaths(Described, Immutable):
    """Observed against expected deaths, in the years after a baseline. `data` holds those years.

    Each table has `observed`, `expected`, their difference `value`, and its `low` and `high` at
    the given `level`. With `relative`, the last three are shares of the expected. An interval that
    holds 0 means that such a figure could have come about with no shock.

    >>> data = ml.load(None, "NLD", sex="female")
    >>> before = ml.LeeCarter().fit(data.select(ages=(0, 90), years=(1992, 2011)))
    >>> excess = ml.excess_deaths(data, before, seed=1)
    >>> excess.by_age([0, 65, 85], relative=True).index.tolist()
    ['0-64', '65-84', '85+']
    >>> list(excess.life_expectancy(65))
    ['observed', 'expected', 'value', 'low', 'high']
    """

    data: MortalityData
    _past: MortalityData
    _rates: Floats
    _drawn: Floats

    @property
    def expected(self) -> pd.DataFrame:
        """The expected deaths, age by year."""
        return grid_frame(self._rates * self.data._counts()[1], self.data.ages, self.data.years)

    def by_year(
        self, *, ages: Span | None = None, relative: bool = False, level: float = 0.95
    ) -> pd.DataFrame:
        """A row for each year, over all ages or the (first, last) of `ages`."""
        sums = self._cells(ages, None).sum(axis=1)
        return _table(sums, pd.Index(self.data.years, name="year"), level, relative)

    def by_age(
        self,
        groups: Groups = 10,
        *,
        years: Span | None = None,
        relative: bool = False,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """A row for each group of ages, given by their width or first ages, over `years`."""
        ages = self.data.ages
        rows = group_rows(groups, ages, self.data.label)
        names = list(group_ages(pd.Series(0, ages), groups, names=True).index)
        if self.data.open_age:
            names[-1] = f"{ages[rows[-1]]}+"
        sums = np.add.reduceat(self._cells(None, years).sum(axis=2), rows, axis=1)
        return _table(sums, pd.Index(names, name="age"), level, relative)

    def total(
        self, *, years: Span | None = None, relative: bool = False, level: float = 0.95
    ) -> pd.Series:
        """All ages, over all years or the (first, last) of `years`."""
        sums = self._cells(None, years).sum(axis=(1, 2))[:, None]
        return _table(sums, pd.Index(["total"]), level, relative).iloc[0]

    def life_expectancy(self, age: int | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """Period life expectancy at `age` in each year. A loss is a negative `value`.

        All the tables are made alike, from crude rates with one open age: the oldest from 85 to 100
        with 50 expected deaths a year. So `observed` may differ a little from a published figure.
        """
        cells = self._cells(None, None)
        lives = self._crude(cells).period_table().life_expectancy(age)
        values = np.reshape(np.asarray(lives), (len(cells), -1))
        return _table(values, pd.Index(self.data.years, name="year"), level, False)

    def life_tables(self, year: int) -> tuple[LifeTable, LifeTable]:
        """The expected and the observed table behind `life_expectancy`, as for `ml.arriaga`."""
        cells = self._cells(None, None)
        return self._crude(cells[1]).period_table(year), self._crude(cells[0]).period_table(year)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each year's deaths, and the expected with their 95% interval."""
        return draw("deaths_expected", self, ax=ax)

    def _cells(self, ages: Span | None, years: Span | None) -> Floats:
        """The observed deaths, the expected, then each simulated set: (set, age, year)."""
        data = self.data
        rows = window("age", ages, data.ages, data.label)
        columns = window("year", years, data.years, data.label)
        deaths, exposures = data._counts()
        return np.concatenate([[deaths, exposures * self._rates], self._drawn])[:, rows, columns]

    def _crude(self, deaths: Floats) -> RateSurface:
        """The rates of one set of deaths or several, ready for life tables."""
        data, lived, top = self.data, self.data._counts()[1], len(self.data.ages)
        youngest, oldest = _OPEN_AGES
        if ends := bool(data.open_age or data.ages[-1] >= oldest - 1):
            from_here_up = (lived * self._rates)[::-1].cumsum(axis=0)[::-1].min(axis=1)
            ample = (from_here_up >= _DEATHS_IN_OPEN_AGE) & (data.ages <= oldest)
            top = max(int(np.count_nonzero(ample | (data.ages <= youngest))), 1)
            deaths, lived = (np.add.reduceat(one, range(top), axis=-2) for one in (deaths, lived))
            deaths[..., -1, :] = np.maximum(deaths[..., -1, :], 0.5)
        rates = np.where(lived > 0, deaths / np.where(lived > 0, lived, 1), self._rates[:top])
        surface = RateSurface(
            rates, data.ages[:top], data.years, sex=data.sex, open_age=ends, label=data.label
        )
        return surface if ends else surface.close()

    def _facts(self) -> Mapping[str, object]:
        total = self.total()
        return {
            "of": self.data.label,
            "ages": extent(self.data.ages) + "+" * self.data.open_age,
            "years": extent(self.data.years),
            "excess": f"{total['value']:,.0f} ({total['low']:,.0f} to {total['high']:,.0f})",
        }


def _table(sets: Floats, index: pd.Index, level: float, relative: bool) -> pd.DataFrame:
    check_fraction("level", level)
    observed, expected = sets[:2]
    most, least = np.quantile(sets[2:], [(1 + level) / 2, (1 - level) / 2], axis=0)
    scale = np.where(expected > 0, expected, np.nan) if relative else 1
    against = {"value": expected, "low": most, "high": least}
    gaps = {name: (observed - other) / scale for name, other in against.items()}
    return pd.DataFrame({"observed": observed, "expected": expected} | gaps, index)
