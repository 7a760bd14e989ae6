"""From a fit's indices to future rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Bools, Floats
from mortlib._core.surface import RateSurface
from mortlib._models.family.estimates import Estimates
from mortlib._models.projection.history import Years, excluded_years
from mortlib._models.projection.options import JumpOff
from mortlib._models.projection.timeseries import ARIMA, IndexModel
from mortlib._models.solver.likelihood import rates_from
from mortlib._models.solver.predictor import Parameters
from mortlib._models.threads_and_progress import one_thread

YearWeights: TypeAlias = Mapping[int, float] | pd.Series | None
_LEAST_WEIGHT = 1e-9


class Projection:
    """A fit, with time-series models fitted to its indices."""

    def __init__(
        self,
        fit: Estimates,
        until: int,
        period: ARIMA,
        cohort: ARIMA,
        exclude_years: Years,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
        year_weights: YearWeights = None,
    ) -> None:
        check_choice("jump_off", jump_off, ("fitted", "observed"))
        data, at = fit.data, fit._parameters
        if fit._cells.offset is not None:
            raise DataError(f"{data.label}: a fit with an offset has no forecast of its own.")
        until = whole_number("until", until, minimum=int(data.years[-1]) + 1)
        self.years = np.arange(data.years[0], until + 1)
        self._fit, self._jump_off = fit, jump_off
        self._first = 0 if include_fitted else len(data.years)
        k = at.k.copy()
        weights, weighed = _weights(fit, year_weights)
        left_out = fit._excluded(exclude_years, data.years[np.isfinite(k[0]) & ~weighed])
        k[:, np.isin(data.years, left_out) | (weights < _LEAST_WEIGHT)] = np.nan
        with one_thread():
            self.period = IndexModel(period, k, len(self.years), "period index", weights)
            length = len(self.years) + len(data.ages) - 1
            self.cohort = (
                IndexModel(cohort, at.g[None], length, "cohort index") if at.g.size else None
            )
        self._last_year = int(np.flatnonzero(np.isfinite(k[0]))[-1])

    def surface(self, at: Parameters, carry: Callable[[IndexModel, Floats], Floats]) -> RateSurface:
        """The rates of one set of parameters or a batch, whose indices `carry` takes on."""
        n_fitted = at.k.shape[-1]
        k = carry(self.period, at.k)
        # A year left out of the trend keeps its own fitted rates.
        k[..., :n_fitted] = np.where(np.isnan(at.k), k[..., :n_fitted], at.k)
        g = carry(self.cohort, at.g[..., None, :])[..., 0, :] if self.cohort else at.g
        predictor = at._replace(k=k[..., self._first :], g=g[..., self._first :]).predictor()
        if self._jump_off == "observed":
            year = self._last_year
            last = at._replace(k=k[..., year : year + 1], g=g[..., year : year + at.a.shape[-1]])
            # Where nobody died, or the cell was left out, the fitted rate stands.
            gap = np.nan_to_num(self._fit._cells.crude()[:, year, None] - last.predictor())
            predictor[..., n_fitted - self._first :] += gap
        rates = rates_from(predictor, self._fit.model.link)
        return self._fit._surface(
            rates, self.years[self._first :], f"{self._fit.model.name} forecast"
        )


def _weights(fit: Estimates, given: YearWeights) -> tuple[Floats, Bools]:
    """Each fitted year's weight, and whether it was given."""
    years = fit.data.years
    if not isinstance(given, Mapping | pd.Series | None):
        raise DataError(f"Give year_weights by year, as in {{2020: 0.1}}, not {given!r}.")
    by_year: dict[Any, Any] = {} if given is None else dict(given.items())
    for year, weight in by_year.items():
        if not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
            raise DataError(f"The weight of {year} must be from 0 to 1, not {weight!r}.")
    named = excluded_years(list(by_year), years, fit.data.label, years)
    return np.array([by_year.get(year, 1.0) for year in years], dtype=float), np.isin(years, named)
