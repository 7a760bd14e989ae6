"""The futures of several fits of one population, such as its two sexes, with correlated shocks."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._core.surface import RateSurface
from mortlib._models.family.fit import _COHORT_MODEL, _RANDOM_WALK, Fit
from mortlib._models.family.index_forecast import Projection
from mortlib._models.projection.timeseries import IndexModel
from mortlib._models.solver.predictor import Parameters


class JointFuture:
    """All the period indices as one random walk with drift, and the cohort indices as one ARIMA.

    Each fit keeps the forecast and the spread that it has alone. What is added is the covariance
    of their past shocks, which ties their future shocks and the errors in their drifts.
    """

    def __init__(self, fits: Mapping[str, Fit], until: int, refits: int, seed: int) -> None:
        self._projections = {
            name: Projection(fit, until, _RANDOM_WALK, _COHORT_MODEL, ())
            for name, fit in fits.items()
        }
        self._fitted = {name: fit._parameters for name, fit in fits.items()}
        first, *others = fits.values()
        if not all(_alike(first, other) for other in others):
            raise DataError("Fit both sexes with the same model, on the same ages and years.")
        k, g = _stacked(self._fitted)
        self._n_years, length = k.shape[-1], until - int(first.data.years[0]) + 1
        self._period = IndexModel(_RANDOM_WALK, k, length, "period index")
        one_more = self._period.mean(k)[:, : self._n_years + 1]
        self._next_year = IndexModel(_RANDOM_WALK, one_more, length, "period index")
        self._cohort = None
        if g.size:
            # A cohort that one sex has no estimate of is forecast for both.
            known = np.where(np.isnan(g).any(axis=0), np.nan, g)
            length += len(first.data.ages) - 1
            self._cohort = IndexModel(_COHORT_MODEL, known, length, "cohort index")
        self._replicates = {}
        for number, (name, fit) in enumerate(fits.items() if refits else ()):
            bootstrap = fit.bootstrap(refits, seed=len(fits) * seed + number)
            if not bootstrap.converged.any():
                raise DataError(f"{fit.data.label}: no bootstrap refit converged.")
            self._replicates[name] = _rows(bootstrap._parameters, bootstrap.converged)

    def sample(
        self, size: int, rng: np.random.Generator, errors: Collection[str], *, one_year: bool
    ) -> dict[str, RateSurface]:
        """`size` scenarios for each fit.

        With `one_year`, only the first year's period indices are drawn. The later ones are the
        central forecast made a year from now, from the new level and the re-estimated drift.
        """
        for_period, for_cohort, for_refits = rng.spawn(3)
        chosen = self._fitted | {
            name: _rows(batch, for_refits.integers(len(batch.a), size=size))
            for name, batch in self._replicates.items()
        }
        k, g = _stacked(chosen)
        k = self._period.sample(k, size, for_period, errors)
        if one_year:
            k = self._next_year.mean(k[..., : self._n_years + 1])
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
