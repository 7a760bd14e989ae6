"""A fund's members, as totals: no row of a person is kept."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Described
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._data.mortality import MortalityData


@dataclass(frozen=True, repr=False, eq=False)
class Lives(Described):
    """The deaths and person-years of a fund's members from `start` to `end`, by `ml.load_lives`.

    `len` counts the lives observed. `notes` says what was passed over or assumed in reading.

    >>> rates = {"male": ml.load(None, "ESP", sex="male").surface()}
    >>> lives = ml.load_lives(ml.simulate_lives(rates, 500, years=(2005, 2014), seed=1))
    >>> len(lives), lives.sexes, lives.valuation_year
    (500, ('male',), 2015)
    """

    name: str
    start: datetime.date
    end: datetime.date
    groups: tuple[str, ...]
    notes: tuple[str, ...]
    _count: int
    _cells: pd.DataFrame
    _in_force: pd.DataFrame

    def __len__(self) -> int:
        return self._count

    @property
    def sexes(self) -> tuple[str, ...]:
        """The sexes that the fund has."""
        return tuple(sorted(self._cells["sex"].unique()))

    @property
    def has_amounts(self) -> bool:
        """Whether the file gave each life an amount."""
        return "amount_exposure" in self._cells

    @property
    def in_force(self) -> int:
        """How many were still members at the end."""
        return int(self._in_force["count"].sum())

    @property
    def valuation_year(self) -> int:
        """The year whose 1 January is nearest to the end."""
        return self.end.year + (self.end.month > 6)

    def to_frame(self) -> pd.DataFrame:
        """`exposure` and `deaths` for each sex, group, age and year.

        With amounts there is also each life's `band`, the same two weighted by amount, and the
        exposure weighted by its square. A cell may hold one person: publish `Experience.by`.
        """
        return self._cells.copy()

    def data(self, sex: str = "total", *, amounts: bool = False) -> MortalityData:
        """Deaths and exposures by age and year, to graduate or to fit; by lives or by amounts."""
        check_choice("sex", sex, (*self.sexes, "total"))
        if amounts and not self.has_amounts:
            raise DataError(f"{self.name}: it has no column of amounts.")
        cells = self._cells if sex == "total" else self._cells[self._cells["sex"] == sex]
        ages, years = (range(cells[key].min(), cells[key].max() + 1) for key in ("age", "year"))
        deaths, exposures = (
            cells.groupby(["age", "year"])["amount_" * amounts + name]
            .sum()
            .unstack(fill_value=0.0)
            .reindex(index=ages, columns=years, fill_value=0.0)
            for name in ("deaths", "exposure")
        )
        return MortalityData(deaths, exposures, population=self.name, sex=sex)

    def portfolio(self, *, retirement_age: int = 0, **terms: Any) -> Portfolio:
        """Life annuities for those in force at the end, at their age nearest birthday.

        Lives of one sex, age and band share a row, with their mean amount, or 1 a year where the
        file has none. Those under `retirement_age` wait for it. `terms` are other columns of a
        `Portfolio`, such as `frequency=12` or `indexation=0.02`.
        """
        if self._in_force.empty:
            raise DataError(f"{self.name}: nobody is still a member on {self.end}.")
        wait = np.maximum(whole_number("retirement_age", retirement_age) - self._in_force["age"], 0)
        return Portfolio(self._in_force.assign(**{"product": "annuity", "deferral": wait} | terms))

    def _facts(self) -> Mapping[str, object]:
        return {
            "of": self.name,
            "from": self.start,
            "to": self.end,
            "lives": f"{len(self):,}",
            "person-years": f"{self._cells['exposure'].sum():,.0f}",
            "deaths": f"{self._cells['deaths'].sum():,.0f}",
        } | ({"notes": " ".join(self.notes)} if self.notes else {})
