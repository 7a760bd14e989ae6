"""Time-series models for the period and cohort indices.

Given its ARMA coefficients, an index is Gaussian with a known covariance and a polynomial mean.
Generalised least squares then gives the drift, the forecast and both of its errors as linear maps.
They cope with missing years, and apply to all bootstrap replicates at once.
"""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, toeplitz

from mortlib._core.errors import ConvergenceWarning, DataError, whole_number
from mortlib._core.grid import Floats
from mortlib._models.projection.arma import autocovariance


@dataclass(frozen=True)
class ARIMA:
    """An ARIMA(p, d, q) model for an index. `ARIMA(0, 1, 0)` is the random walk with drift.

    `drift` is a constant in the differenced series: with d = 0, the mean.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> fit.forecast(2030, period=ml.ARIMA(0, 1, 1)).years[[0, -1]].tolist()
    [2016, 2030]
    """

    p: int
    d: int
    q: int
    _: KW_ONLY
    drift: bool = True

    def __post_init__(self) -> None:
        for name in "pdq":
            object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum=0))


class _Maps(NamedTuple):
    forecast: Floats  # (unknown, known)
    innovations: Floats  # (known, known)
    process: Floats  # (unknown, unknown)
    drift: Floats  # (unknown, 1)


class IndexModel:
    """One model fitted to each row of `history`, with shocks correlated between the rows.

    NaN marks a value that is not known. The series are carried on to `length` values. A value
    of weight w is seen through noise whose variance is 1/w - 1 times a shock's.
    """

    def __init__(
        self, model: ARIMA, history: Floats, length: int, what: str, weights: Floats | None = None
    ) -> None:
        if not isinstance(model, ARIMA):
            raise DataError(f"The model of the {what} must be an ml.ARIMA, not {model!r}.")
        self._known = np.zeros(length, dtype=bool)
        self._known[: history.shape[1]] = np.isfinite(history[0])
        kept = (np.ones(history.shape[1]) if weights is None else weights)[np.isfinite(history[0])]
        freedom = kept.sum() - model.d - model.drift
        if freedom < 1 + model.p + model.q:
            raise DataError(f"{self._known.sum()} values of the {what} are too few for {model}.")
        noise = np.full(length, np.nan)
        noise[self._known] = 1 / kept - 1
        self._maps = [
            _maps(model, _autocovariance(model, series, length, what).tobytes(), noise.tobytes())
            for series in history
        ]
        known = self._known_values(history)
        shocks = np.array([maps.innovations @ known[row] for row, maps in enumerate(self._maps)])
        self._covariance = shocks @ shocks.T / freedom

    def mean(self, history: Floats) -> Floats:
        """The series, shaped (..., row, time), with every unknown value forecast."""
        known = self._known_values(history)
        paths = np.empty((*history.shape[:-1], len(self._known)))
        paths[..., self._known] = known
        for row, maps in enumerate(self._maps):
            paths[..., row, :][..., ~self._known] = known[..., row, :] @ maps.forecast.T
        return paths

    def spread(self, errors: Collection[str]) -> Floats:
        """The standard error of each forecast, from "process" error, "drift" error or both."""
        spread = np.zeros((len(self._maps), len(self._known)))
        variances = self._covariance.diagonal()
        for row, maps in enumerate(self._maps):
            factors = [getattr(maps, error) for error in ("process", "drift") if error in errors]
            unit = sum((factor**2).sum(axis=1) for factor in factors)
            spread[row, ~self._known] = np.sqrt(variances[row] * unit)
        return spread

    def sample(
        self, history: Floats, size: int, rng: np.random.Generator, errors: Collection[str]
    ) -> Floats:
        """`size` paths, from one history or from one history each."""
        shape = (size, len(self._maps), len(self._known))
        paths = np.array(np.broadcast_to(self.mean(history), shape))
        sizes, axes = np.linalg.eigh(self._covariance)
        # The symmetric root is unique, so the same seed gives the same paths on any machine.
        root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
        # Each error has its own stream: adding one leaves the draws of the other as they were.
        for error, stream in zip(("process", "drift"), rng.spawn(2), strict=True):
            if error in errors:
                factors = [getattr(maps, error) for maps in self._maps]
                shocks = root @ stream.standard_normal((*shape[:2], factors[0].shape[1]))
                for row, factor in enumerate(factors):
                    paths[:, row, ~self._known] += shocks[:, row] @ factor.T
        return paths

    def _known_values(self, history: Floats) -> Floats:
        return history[..., self._known[: history.shape[-1]]]


def _autocovariance(model: ARIMA, series: Floats, length: int, what: str) -> Floats:
    """Of the differenced series, for shocks of variance 1."""
    steps = np.diff(series, n=model.d)
    scale = np.nanstd(steps) if np.isfinite(steps).any() else 0.0
    if model.p + model.q == 0 or scale < 1e-12:
        return np.eye(1, length)[0]
    values, converged = autocovariance(steps / scale, model.p, model.q, model.drift, length)
    if not converged:
        warnings.warn(f"{model} did not converge on the {what}.", ConvergenceWarning, stacklevel=2)
    return values


# A simulation follows its forecast, and every random walk of one length has the same maps.
@lru_cache(maxsize=16)
def _maps(model: ARIMA, by_lag: bytes, noise: bytes) -> _Maps:
    """From the autocovariance, and the variance of each value's noise: NaN if it is not known."""
    variances, covariance = np.frombuffer(noise), toeplitz(np.frombuffer(by_lag))
    known = ~np.isnan(variances)
    for _ in range(model.d):
        covariance = covariance.cumsum(axis=0).cumsum(axis=1)
    # The drift's column comes first; the others stand for the unknown starting values.
    powers = [model.d] * model.drift + list(range(model.d))
    trend = np.linspace(0, 1, len(known))[:, None] ** np.array(powers)
    seen = covariance[known][:, known] + np.diag(variances[known])
    whiten = lapack.dtrtri(np.linalg.cholesky(seen), lower=True)[0]
    design, reach = whiten @ trend[known], covariance[~known][:, known] @ whiten.T
    uncertainty = np.linalg.inv(design.T @ design)
    estimate = uncertainty @ design.T @ whiten
    exposure = trend[~known] - reach @ design
    trend_errors = exposure @ np.linalg.cholesky(uncertainty)
    drift, starting = trend_errors[:, : int(model.drift)], trend_errors[:, int(model.drift) :]
    process = covariance[~known][:, ~known] - reach @ reach.T + starting @ starting.T
    return _Maps(
        forecast=reach @ whiten + exposure @ estimate,
        innovations=whiten - design @ estimate,
        process=np.linalg.cholesky(process),
        drift=drift,
    )
