"""The futures of several fits of the `Model` family, such as two sexes, with correlated shocks."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._core.surface import RateSurface
from mortlib._models.family.fit import _COHORT_MODEL, _RANDOM_WALK, Fit
from mortlib._models.family.index_forecast import Projection
from mortlib._models.projection.history import Years
from mortlib._models.projection.timeseries import ARIMA, IndexModel
from mortlib._models.solver.predictor import Parameters


@dataclass(frozen=True)
class Outlook:
    """What is asked of a future. `errors` are those of the rates, and may be none."""

    until: int
    errors: Collection[str]
    one_year: bool
    exclude_years: Years
    period: ARIMA | None
    cohort: ARIMA | None
    n: int
    refits: int
    seed: int


class JointFuture:
    """All the period indices as one time series, and the cohort indices as another.

    Each fit keeps the forecast and the spread that it has alone. What is added is the covariance
    of their past shocks, which ties their future shocks and the errors in their drifts.
    """

    def __init__(self, fits: Mapping[str, Fit], outlook: Outlook) -> None:
        first, *others = fits.values()
        if not all(_alike(first, other) for other in others):
            raise DataError("Fit both sexes with the same model, on the same ages and years.")
        period = _RANDOM_WALK if outlook.period is None else outlook.period
        cohort = _COHORT_MODEL if outlook.cohort is None else outlook.cohort
        left_out = first._excluded(outlook.exclude_years)
        self._outlook = outlook
        self._projections = {
            name: Projection(fit, outlook.until, period, cohort, left_out)
            for name, fit in fits.items()
        }
        self._fitted = {name: fit._parameters for name, fit in fits.items()}
        k, g = _stacked(self._fitted)
        # A year or a cohort that one sex has no estimate of is unknown for both.
        unknown = np.isnan(k).any(axis=0) | np.isin(first.data.years, left_out)
        self._n_years, length = k.shape[-1], outlook.until - int(first.data.years[0]) + 1
        self._period = IndexModel(period, np.where(unknown, np.nan, k), length, "period index")
        if outlook.one_year:
            self._central = self._period.mean(k)
            one_more = self._central[:, : self._n_years + 1]
            one_more = np.where(np.append(unknown, False), np.nan, one_more)
            self._next_year = IndexModel(period, one_more, length, "period index")
        self._cohort = None
        if g.size:
            known = np.where(np.isnan(g).any(axis=0), np.nan, g)
            length += len(first.data.ages) - 1
            self._cohort = IndexModel(cohort, known, length, "cohort index")
        self._replicates = {}
        for number, (name, fit) in enumerate(fits.items() if "parameter" in outlook.errors else ()):
            bootstrap = fit.bootstrap(outlook.refits, seed=len(fits) * outlook.seed + number)
            if not bootstrap.converged.any():
                raise DataError(f"{fit.data.label}: no bootstrap refit converged.")
            self._replicates[name] = _rows(bootstrap._parameters, bootstrap.converged)

    def sample(self, size: int, rng: np.random.Generator) -> dict[str, RateSurface]:
        """`size` scenarios for each fit.

        Over one year, only the first year's period indices are drawn. The later ones are the
        central forecast made a year from now, from the new level and the re-estimated drift.
        """
        errors, one_year = self._outlook.errors, self._outlook.one_year
        for_period, for_cohort, for_refits = rng.spawn(3)
        chosen = self._fitted | {
            name: _rows(batch, for_refits.integers(len(batch.a), size=size))
            for name, batch in self._replicates.items()
        }
        k, g = _stacked(chosen)
        k = self._period.sample(k, size, for_period, errors)
        if one_year:
            # The forecast is linear, so a year with no surprise leaves it exactly as it was.
            surprise = (k - self._central)[..., : self._n_years + 1]
            k = self._central + self._next_year.mean(surprise)
        if self._cohort:
            g = self._cohort.sample(g, size, for_cohort, () if one_year else errors)
        parts = zip(chosen, np.split(k, len(chosen), -2), np.split(g, len(chosen), -2), strict=True)
        return {
            name: self._projections[name].surface(
                chosen[name], partial(_drawn, self._projections[name], own_k, own_g)
            )
            for name, own_k, own_g in parts
        }


def _alike(one: Fit, other: Fit) -> bool:
    shapes = [[values.shape for values in fit._parameters] for fit in (one, other)]
    corners = [(fit.data.ages[0], fit.data.years[0]) for fit in (one, other)]
    return shapes[0] == shapes[1] and corners[0] == corners[1]


def _stacked(parameters: Mapping[str, Parameters]) -> tuple[Floats, Floats]:
    """Every fit's k, and every fit's g, shaped (..., row, time)."""
    parts = parameters.values()
    return np.concatenate([at.k for at in parts], -2), np.stack([at.g for at in parts], -2)


def _rows(batch: Parameters, rows: np.ndarray) -> Parameters:
    return batch.each(lambda values: values[rows])


def _drawn(projection: Projection, k: Floats, g: Floats, model: IndexModel, _: Floats) -> Floats:
    return k if model is projection.period else g
