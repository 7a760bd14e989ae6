"""A fitted model, and the forecasts, simulations and bootstraps that come from it."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_fraction
from mortlib._core.grid import Floats
from mortlib._core.surface import RateSurface
from mortlib._models.family.bootstrap import Bootstrap, Method, run_bootstrap
from mortlib._models.family.estimates import Estimates
from mortlib._models.family.index_forecast import Projection, YearWeights
from mortlib._models.projection.contract import checked
from mortlib._models.projection.history import Years
from mortlib._models.projection.options import Errors, JumpOff, chosen_errors
from mortlib._models.projection.scenarios import Scenarios
from mortlib._models.projection.timeseries import ARIMA, IndexModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANDOM_WALK, _COHORT_MODEL = ARIMA(0, 1, 0), ARIMA(1, 1, 0)
_INDEX_ERRORS = ("process", "drift")
_MOST_REFITS = 1000
_OLD_AGE_MODELS_FROM = 40


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Estimates):
    """A model fitted to data: its parameters, its goodness of fit, and its future.

    Forecasts and simulations share these arguments.

    - `period`, `cohort`: the indices' models. By default the period indices are one multivariate
      random walk with drift, and the cohort index is ARIMA(1,1,0) with drift.
    - `exclude_years`: years such as 2020, left out of the period indices' trend and variance.
    - `year_weights`: years weighed down there instead, as in {2020: 0.1}. A year of weight w is
      read as the index plus passing noise, with 1/w - 1 times a shock's variance: 1 keeps the
      year, and 0 excludes it.
    - `jump_off`: start from the last year's "fitted" or "observed" rates.
    - `include_fitted`: begin the surface at the first fitted year.
    - `errors`: "process" (the indices' future shocks), "drift" (the error in their estimated
      trend), and in `simulate` "parameter" (the error in a, b, k and g).

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> fit.forecast(2040, exclude_years=2003).years[[0, -1]].tolist()
    [2016, 2040]
    """

    @checked
    def forecast(
        self,
        until: int,
        *,
        period: ARIMA = _RANDOM_WALK,
        cohort: ARIMA = _COHORT_MODEL,
        exclude_years: Years = None,
        year_weights: YearWeights = None,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
        quantile: float = 0.5,
        errors: Errors = _INDEX_ERRORS,
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`.

        Another `quantile` puts every index at that quantile of its own forecast. That bounds a
        model with one index, but where b is negative the low quantile is the high rate. For an
        interval under any model, use `simulate`.
        """
        check_fraction("quantile", quantile)
        z, chosen = NormalDist().inv_cdf(quantile), chosen_errors(errors, _INDEX_ERRORS)
        projection = Projection(
            self, until, period, cohort, exclude_years, jump_off, include_fitted, year_weights
        )
        return projection.surface(
            self._parameters, lambda model, past: model.mean(past) + z * model.spread(chosen)
        )

    def forecast_indices(
        self,
        until: int,
        *,
        period: ARIMA = _RANDOM_WALK,
        cohort: ARIMA = _COHORT_MODEL,
        exclude_years: Years = None,
        year_weights: YearWeights = None,
        level: float = 0.95,
        errors: Errors = _INDEX_ERRORS,
    ) -> pd.DataFrame:
        """The `low`, `mean` and `high` of each index, by index and year (of birth, for "gc").

        The indices are "kt", or "kt1", "kt2" and so on, and "gc".
        """
        check_fraction("level", level)
        z, chosen = NormalDist().inv_cdf((1 + level) / 2), chosen_errors(errors, _INDEX_ERRORS)
        projection = Projection(
            self, until, period, cohort, exclude_years, year_weights=year_weights
        )
        at = self._parameters
        names = ["kt"] if len(at.k) == 1 else [f"kt{term + 1}" for term in range(len(at.k))]
        indices = [(names, projection.period, at.k, int(self.data.years[0]))]
        if projection.cohort:
            indices.append((["gc"], projection.cohort, at.g[None], self._first_cohort))
        frames = {}
        for labels, model, past, first_year in indices:
            means, widths = model.mean(past), z * model.spread(chosen)
            future = np.flatnonzero(np.isfinite(past[0]))[-1] + 1
            for label, mean, width in zip(labels, means, widths, strict=True):
                bounds = {"low": mean - width, "mean": mean, "high": mean + width}
                frames[label] = pd.DataFrame(bounds, first_year + np.arange(len(mean)))[future:]
        return pd.concat(frames, names=["index", "year"])

    @checked
    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        errors: Errors = _INDEX_ERRORS,
        bootstrap: Bootstrap | None = None,
        period: ARIMA = _RANDOM_WALK,
        cohort: ARIMA = _COHORT_MODEL,
        exclude_years: Years = None,
        year_weights: YearWeights = None,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`.

        With "parameter" among the `errors`, scenarios take the replicates of `bootstrap` in turn:
        by default a semiparametric one of up to 1,000. Each replicate has its own drift. The
        variance of the shocks and the ARMA coefficients stay the fit's: a replicate's index
        carries the sampling noise twice.
        """
        chosen = chosen_errors(errors, (*_INDEX_ERRORS, "parameter"))
        if bootstrap is not None and (bootstrap._fit is not self or "parameter" not in chosen):
            raise DataError('bootstrap must come from this fit, with "parameter" among the errors.')
        projection = Projection(
            self, until, period, cohort, exclude_years, jump_off, include_fitted, year_weights
        )

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            at = self._parameters
            if bootstrap is not None:
                rows = np.flatnonzero(bootstrap.converged)
                rows = rows[(first + np.arange(size)) % len(rows)]
                at = bootstrap._parameters.each(lambda values: values[rows])

            def carry(model: IndexModel, past: Floats) -> Floats:
                return model.sample(past, size, rng, chosen)

            return projection.surface(at, carry)

        scenarios = Scenarios(n, seed, make, f"{self.data.label}, {self.model.name}")
        if "parameter" in chosen and bootstrap is None:
            bootstrap = self.bootstrap(min(n, _MOST_REFITS), seed=seed)
        if bootstrap is not None and not bootstrap.converged.any():
            raise DataError(f"{self.data.label}: no bootstrap refit converged.")
        return scenarios

    def plot(self, *, ax: Axes | None = None) -> Any:
        """Draw the parameters, a panel for each. Given `ax`, draw the forecast there instead."""
        return draw("parameters", {self.model.name: self}) if ax is None else super().plot(ax=ax)

    def plot_residuals(
        self, by: Literal["cell", "age", "year", "cohort"] | None = None, *, ax: Axes | None = None
    ) -> Any:
        """Draw the scaled deviance residuals; for rates alone, those of the log rates.

        By default a figure of four panels: a map by "cell", and scatters by "age", "year" and
        "cohort". With `by`, that panel's axes alone.
        """
        return draw("residuals", self, by, ax=ax)

    def bootstrap(self, n: int, *, seed: int, method: Method = "semiparametric") -> Bootstrap:
        """Refit the model to `n` resampled sets of deaths.

        "semiparametric" draws Poisson or binomial deaths about the observed ones. "residual"
        resamples the deviance residuals or, for a fit by SVD, the residuals of the log rates.
        Only "residual" allows for overdispersion.
        """
        return run_bootstrap(self, n, seed, method)

    def _remedy(self) -> str:
        model = self.model
        if not model.static and self.data.ages[0] < _OLD_AGE_MODELS_FROM:
            return f"{model.name} describes old ages only: fit ages from 55 up, or use ml.Pooled."
        if self.cohort_trend in ("free", "none"):
            return (
                "Its period and cohort trends cancel in the past and not in the future. Fit with "
                'cohort_trend="residual", which keeps them apart, or use ml.Pooled.'
            )
        if model.cohort is not None:
            return (
                "The cohort index may be carrying a trend on. Try cohort=ml.ARIMA(1, 0, 0), which "
                "returns to its mean, a fit with clip=3, or ml.Pooled."
            )
        return (
            "A trend taken from few years or few deaths seldom lasts. Fit more years, leave "
            "out ages with few deaths, or use ml.Pooled, which borrows from other countries."
        )
