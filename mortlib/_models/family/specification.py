"""The terms of an age-period-cohort model, laid on a grid of cells and solved."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.conversion import middle_ages
from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import Bools, Described, Floats, Ints
from mortlib._data.mortality import MortalityData
from mortlib._models.solver.cohort_drift import solve_cohort_model
from mortlib._models.solver.engine import Solution, maximise
from mortlib._models.solver.likelihood import Cells, Link
from mortlib._models.solver.predictor import Parameters, Structure
from mortlib._models.solver.starts import start
from mortlib._models.solver.two_stages import solve_in_stages

#: A number, a function of the array of ages, or "free" to estimate one value for each age.
Loading = float | Callable[[Floats], ArrayLike] | Literal["free"]
CohortTrend = Literal["auto", "free", "none", "residual"]


@dataclass(frozen=True)
class _ByAge:
    """A loading given as a Series."""

    ages: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, ages: Ints) -> Floats:
        return pd.Series(self.values, self.ages).reindex(ages).to_numpy()


def _hashable(loading: Any) -> Any:
    if isinstance(loading, pd.Series):
        return _ByAge(tuple(loading.index), tuple(loading))
    return tuple(loading) if np.ndim(loading) == 1 else loading


@dataclass(frozen=True, repr=False)
class Specification(Described):
    """The terms of a `Model`, and how they are solved: all that a fit needs to know of it."""

    name: str
    _: KW_ONLY
    period: Sequence[Loading]
    cohort: Loading | None = None
    static: bool = True
    link: Link = "log"
    cohort_trend: CohortTrend = "auto"

    def __post_init__(self) -> None:
        check_choice("link", self.link, ("log", "logit"))
        check_choice("cohort_trend", self.cohort_trend, ("auto", "free", "none", "residual"))
        if not isinstance(self.period, list | tuple) or not self.period:
            raise DataError(f"{self.name}: period must be a list of one or more loadings.")
        object.__setattr__(self, "period", tuple(map(_hashable, self.period)))
        object.__setattr__(self, "cohort", _hashable(self.cohort))
        for loading in (*self.period, self.cohort):
            if isinstance(loading, str):
                check_choice("loading", loading, ["free"])
        if self._in_stages and self.cohort in (None, "free"):
            raise DataError(f'{self.name}: cohort_trend="residual" needs a given cohort loading.')

    @property
    def _in_stages(self) -> bool:
        return self.cohort_trend == "residual"

    @property
    def _by_likelihood(self) -> bool:
        return not self._in_stages

    def _counts(self, data: MortalityData) -> tuple[Floats, Floats]:
        return data._counts()

    def _solve(self, structure: Structure, cells: Cells, at: Parameters | None = None) -> Solution:
        """Search from `at`, or from the model's own start."""
        if self.cohort_trend == "residual":
            return solve_in_stages(structure, cells)
        at = start(structure, cells) if at is None else at
        if structure.has_cohort and structure.free_terms and not structure.trendless:
            return solve_cohort_model(structure, cells, at, self.cohort_trend)
        return maximise(structure, cells, at)

    def _remarks(self, solution: Solution, cells: Cells) -> list[str]:
        remarks = []
        if solution.structure.trendless:
            drifted = "The free fit drifted, its period and cohort trends cancelling. "
            remarks.append(
                drifted * (self.cohort_trend == "auto")
                + "The cohort index is held to no linear trend (Hunt and Villegas)."
            )
        deathly_years = np.count_nonzero(cells.deaths, axis=1)[solution.structure.seen_ages]
        if self.static and (sparse := np.count_nonzero(deathly_years < 3)):
            remarks.append(
                f"Ages with deaths in fewer than three years: {sparse}. Their parameters are "
                "unreliable; leave the oldest ages out, and close the table instead."
            )
        return remarks

    def _structure(self, data: MortalityData, used: Bools) -> Structure:
        ages = data.ages
        structure = Structure(
            static=self.static,
            loadings=np.column_stack([self._by_age(loading, ages) for loading in self.period]),
            free_terms=[i for i, loading in enumerate(self.period) if isinstance(loading, str)],
            cohort_loading=None if self.cohort is None else self._by_age(self.cohort, ages),
            free_cohort=isinstance(self.cohort, str),
            used=used,
        )
        n_ages, n_years = structure.seen_ages.sum(), structure.seen_years.sum()
        fewest = len(self.period) + 1
        if min(n_ages, n_years) < fewest or structure.n_params > np.count_nonzero(used):
            raise DataError(
                f"{data.label}: {n_ages} ages and {n_years} years with data are too few for "
                f"{self.name}. Select more."
            )
        given = structure.loadings[structure.seen_ages][:, structure.given_terms]
        if given.size and np.linalg.matrix_rank(given) < given.shape[1]:
            raise DataError(f"{self.name}: on these ages, one period loading repeats the others.")
        return structure

    def _by_age(self, loading: Loading, ages: Ints) -> Floats:
        values: Any = 1.0 if isinstance(loading, str) else loading
        if isinstance(values, _ByAge):
            values = values.at(ages)
        elif callable(values):
            values = values(middle_ages(ages))
        values = np.asarray(values, dtype=float)
        if values.shape not in ((), ages.shape) or not np.isfinite(values).all():
            raise DataError(f"{self.name}: a loading must give one finite number for each age.")
        return values + np.zeros(len(ages))

    def _facts(self) -> Mapping[str, object]:
        facts = {"name": self.name, "link": self.link, "period terms": len(self.period)}
        if self.cohort is None:
            return facts
        loading = "free" if isinstance(self.cohort, str) else "given"
        return facts | {"cohort loading": loading, "cohort_trend": self.cohort_trend}
