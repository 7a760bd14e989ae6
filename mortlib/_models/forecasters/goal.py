"""The Goal Table: a projection that leaves along the recent trend and arrives at a chosen table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import Described, Floats, extent, position
from mortlib._core.surface import RateSurface
from mortlib._data.parsing.columns import read_columns
from mortlib._models.projection.plausibility import check_forecast

Goal: TypeAlias = RateSurface | pd.Series | str | os.PathLike[str]
_GOAL_COLUMNS = {"age": (), "sex": (), "q": ("qx", "probability of death", "sterftekans")}
_REMEDY = "Start from a smoother or longer trend, or choose a goal or a year more in line with it."


@dataclass(frozen=True, repr=False, eq=False)
class GoalTable(Described):
    """q(x, t0 + n) = q(x, t0) f(x)^n g(x)^(n (n + 1) / 2), with g solved to meet a goal in `year`.

    `recent` holds a few years of smooth rates, such as a Lee-Carter fit's `surface()`. Its last
    year is t0, and its trend in log q gives f. `goal` is a surface that reaches `year`, a Series
    of q by age, or a CSV or Excel file with the columns age, q and, if need be, sex.

    López (2018) describes the method in words; the formula is this library's.

    >>> recent = ml.load(None, "ESP", sex="male").select((60, 89), (2005, 2015)).surface()
    >>> goal = recent.to_q().to_frame()[2015] / 2
    >>> path = ml.GoalTable(recent, goal, year=2050).surface().to_frame()
    >>> bool(np.allclose(path[2050], goal))
    True
    """

    recent: RateSurface
    goal: InitVar[Goal]
    _: KW_ONLY
    year: int
    _log_trend: Floats = field(init=False)
    _log_convergence: Floats = field(init=False)

    def __post_init__(self, goal: Goal) -> None:
        recent = self.recent
        if not isinstance(recent, RateSurface):
            raise DataError(f"A Goal Table starts from a surface, not a {type(recent).__name__}.")
        year = whole_number("The goal's year", self.year, minimum=int(recent.years[-1]) + 1)
        log_trend = -recent.improvement().to_numpy()
        for age in recent.ages[~(np.isfinite(log_trend) & (self._base > 0))]:
            raise DataError(
                f"{recent.label}: age {age} has no trend, or no rate above 0 in "
                f"{recent.years[-1]}. Start from fitted rates, or select other ages."
            )
        steps = year - recent.years[-1]
        shortfall = np.log(_goal_q(goal, recent, year)) - np.log(self._base) - steps * log_trend
        vars(self).update(
            year=year, _log_trend=log_trend, _log_convergence=shortfall / (steps * (steps + 1) / 2)
        )

    @property
    def trend(self) -> pd.Series:
        """f: the factor by which q has lately changed each year, by age."""
        return self._by_age(np.exp(self._log_trend), "trend")

    @property
    def convergence(self) -> pd.Series:
        """g: the factor by which that yearly factor itself changes each year, by age."""
        return self._by_age(np.exp(self._log_convergence), "convergence")

    def surface(self) -> RateSurface:
        """The probabilities from the year after t0 to the goal's year. None goes above 1.

        Noise in the trend grows on the way, so a path that is hard to believe warns.
        """
        steps = np.arange(1, self.year - self.recent.years[-1] + 1)
        log_q = np.log(self._base)[:, None] + np.outer(self._log_trend, steps)
        log_q += np.outer(self._log_convergence, steps * (steps + 1) / 2)
        path = RateSurface(
            np.exp(np.minimum(log_q, 0)),
            self.recent.ages,
            self.recent.years[-1] + steps,
            kind="q",
            sex=self.recent.sex,
            open_age=self.recent.open_age,
            label=f"{self.recent.label}, Goal Table",
        )
        check_forecast(path, None, lambda: _REMEDY)
        return path

    @property
    def _base(self) -> Floats:
        return self.recent.to_q().values[:, -1]

    def _by_age(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, pd.Index(self.recent.ages, name="age"), name=name)

    def _facts(self) -> Mapping[str, object]:
        return {
            "of": self.recent.label,
            "ages": extent(self.recent.ages),
            "trend of": extent(self.recent.years),
            "goal in": self.year,
        }


def _goal_q(goal: Goal, recent: RateSurface, year: int) -> Floats:
    """The goal's probabilities at the ages of `recent`."""
    if isinstance(goal, RateSurface) and goal.values.ndim == 2:
        column = position("year", year, goal.years, goal.label)
        owner, q = goal.label, pd.Series(goal.to_q().values[:, column], goal.ages)
    elif isinstance(goal, str | os.PathLike):
        owner, q = str(goal), _read_goal(goal, recent.sex)
    elif isinstance(goal, pd.Series):
        owner, q = "The goal", pd.to_numeric(goal, errors="coerce")
    else:
        raise DataError("The goal must be one surface, a Series of q by age, or a file's path.")
    for age in q.index[q.index.duplicated()]:
        raise DataError(f"{owner}: age {age:g} is there twice. Give one q for each age and sex.")
    wanted = q.reindex(recent.ages)
    for age in wanted.index[wanted.isna()]:
        raise DataError(f"{owner}: no q at age {age}. Ages {extent(recent.ages)} are needed.")
    for age in wanted.index[(wanted <= 0) | (wanted > 1)]:
        raise DataError(
            f"{owner}: q is {wanted[age]:g} at age {age}. It must be above 0 and at most 1: "
            "a probability, not a rate per 1,000."
        )
    return wanted.to_numpy(float)


def _read_goal(path: str | os.PathLike[str], sex: str | None) -> pd.Series:
    rows = read_columns(path, _GOAL_COLUMNS, optional=["sex"])
    if "sex" in rows:
        if sex not in (sexes := list(rows["sex"].unique())):
            raise DataError(f"{path}: no rows for the sex {sex}. Available: {', '.join(sexes)}.")
        rows = rows[rows["sex"] == sex]
    return rows.set_index("age")["q"]
