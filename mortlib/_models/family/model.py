"""A mortality model: a specification, without data."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import ConvergenceWarning, DataError
from mortlib._data.mortality import MortalityData
from mortlib._models.family.cells import select_cells
from mortlib._models.family.fit import Fit
from mortlib._models.family.specification import Specification
from mortlib._models.solver.constraints import identified
from mortlib._models.threads_and_progress import one_thread


@dataclass(frozen=True, repr=False)
class Model(Specification):
    """An age-period-cohort model: link(rate) = a(x) + sum of b_i(x) k_i(t) + b0(x) g(t - x).

    `period` lists the loadings b_i, and `cohort` is b0, or None for no cohort term. A loading is
    a number, a function of the ages, or "free". `static` keeps a(x). The "log" link takes deaths
    as Poisson and models m; the "logit" link takes them as binomial and models q. The constraints
    that identify the parameters are worked out from the loadings.

    `cohort_trend` matters where a cohort term meets a free period loading: see `RenshawHaberman`.
    A model with no cohort term also fits age groups, where a function gets each group's mean age.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89))
    >>> tilted = ml.Model("Tilted", period=[1, lambda ages: ages - 75])
    >>> tilted.fit(men).kt.shape[1]
    2
    """

    def fit(
        self,
        data: MortalityData,
        *,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        clip: int = 0,
    ) -> Fit:
        """Estimate the parameters. Missing cells, and those with no exposure, are left out.

        `weights` and `offset` (on the link's scale) are age by year, or a Series by age or by year.
        Weights act on the likelihood: to weigh a year down in the trend, give the forecast
        `year_weights`. `clip` leaves out that many of the oldest and of the youngest cohorts. A fit
        that does not converge warns.

        >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
        >>> ml.APC().fit(men, clip=3).n_obs
        738
        """
        if not isinstance(data, MortalityData):
            raise DataError(f"{self.name} fits what ml.load returns, not a {type(data).__name__}.")
        if self.cohort is not None and (np.diff(data.ages) > 1).any():
            raise DataError(
                f"{data.label}: {self.name} needs single ages, since a group of ages mixes the "
                "years of birth that its cohort index tells apart. Lee-Carter and CBD fit groups."
            )
        if clip and (np.diff(data.ages) > 1).any():
            raise DataError(f"{data.label}: clip leaves out cohorts, so it needs single ages.")
        cells, notes = select_cells(
            data,
            self._counts(data),
            self.link,
            weights=weights,
            offset=offset,
            clip=clip,
            has_cohort=self.cohort is not None,
        )
        structure = self._structure(data, cells.used)
        with one_thread():
            solution = self._solve(structure, cells)
            parameters = identified(solution.parameters, solution.structure)
        notes += self._remarks(solution, cells)
        if not solution.converged:
            message = f"{self.name} did not converge on {data.label}."
            notes.append(message)
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return Fit(self, data, tuple(notes), cells, solution._replace(parameters=parameters))
