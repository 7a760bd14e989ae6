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
from mortlib._models.family.index_forecast import Projection
from mortlib._models.projection.contract import checked
from mortlib._models.projection.history import Years
from mortlib._models.projection.options import Errors, JumpOff, chosen_errors
from mortlib._models.projection.scenarios import Scenarios
from mortlib._models.projection.timeseries import ARIMA, IndexModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RANDOM_WALK, _COHORT_MODEL = ARIMA(0, 1, 0), ARIMA(1, 1, 0)
_INDEX_ERRORS = ("process", "drift")
_MOST_REFITS = 1000


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Estimates):
    """A model fitted to data: its parameters, its goodness of fit, and its future.

    Forecasts and simulations share these arguments.

    - `period`, `cohort`: the indices' models. By default the period indices are one multivariate
      random walk with drift, and the cohort index is ARIMA(1,1,0) with drift.
    - `exclude_years`: years such as 2020, left out of the period indices' trend and variance.
    - `jump_off`: start from the last year's "fitted" or "observed" rates.
    - `include_fitted`: begin the surface at the first fitted year.
    - `errors`: "process" (the indices' future shocks), "drift" (the error in their estimated
      trend), and in `simulate` "parameter" (the error in a, b, k and g).
    """

    @checked
    def forecast(
        self,
        until: int,
        *,
        period: ARIMA = _RANDOM_WALK,
        cohort: ARIMA = _COHORT_MODEL,
        exclude_years: Years = None,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
        quantile: float = 0.5,
        errors: Errors = _INDEX_ERRORS,
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`.

        Another `quantile` puts every index at that quantile of its own forecast. That bounds a
        model with one index; for an interval under any model, use `simulate`.
        """
        check_fraction("quantile", quantile)
        z, chosen = NormalDist().inv_cdf(quantile), chosen_errors(errors, _INDEX_ERRORS)
        projection = Projection(
            self, until, period, cohort, exclude_years, jump_off, include_fitted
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
        level: float = 0.95,
        errors: Errors = _INDEX_ERRORS,
    ) -> pd.DataFrame:
        """The `low`, `mean` and `high` of each index, by index and year (of birth, for "gc").

        The indices are "kt", or "kt1", "kt2" and so on, and "gc".
        """
        check_fraction("level", level)
        z, chosen = NormalDist().inv_cdf((1 + level) / 2), chosen_errors(errors, _INDEX_ERRORS)
        projection, at = Projection(self, until, period, cohort, exclude_years), self._parameters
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
            self, until, period, cohort, exclude_years, jump_off, include_fitted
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

    def plot(self) -> Figure:
        """Draw the parameters: a panel for each that was estimated."""
        return draw("parameters", {self.model.name: self})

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
        """
        return run_bootstrap(self, n, seed, method)
