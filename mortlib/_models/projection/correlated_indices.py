"""Random walks with drift and AR(1) series without a constant, with correlated shocks.

Each series follows k(t) = constant + slope k(t-1) + shock. A walk has slope 1 and a free
constant; the others have no constant and a free slope. So each has one coefficient to estimate.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Bools, Floats

_MAX_ITERATIONS, _TOLERANCE = 1000, 1e-11
# A shock this small, relative to the others, is rounding error.
_NEGLIGIBLE = 1e-5


class JointSeries(NamedTuple):
    """The fitted system. Every array has one place for each series."""

    walks: Bools
    coefficients: Floats
    covariance: Floats
    coefficient_covariance: Floats
    converged: bool

    @property
    def cholesky(self) -> Floats:
        """The upper triangular H with H'H equal to the covariance."""
        return np.asarray(np.linalg.cholesky(self.covariance).T)

    def carry(self, last: Floats, shocks: Floats) -> Floats:
        """Carry the series on from `last`, through shocks shaped (step, ..., series)."""
        constant = np.where(self.walks, self.coefficients, 0.0)
        paths = np.empty(shocks.shape)
        for step, shock in enumerate(shocks):
            last = paths[step] = constant + self._slopes * last + shock
        return paths

    def spread(self, steps: int, errors: Collection[str]) -> Floats:
        """The standard error of each forecast, shaped (step, series)."""
        ahead = np.arange(steps)[:, None]
        process = self.covariance.diagonal() * (self._slopes ** (2 * ahead)).cumsum(axis=0)
        drift = self.walks * self.coefficient_covariance.diagonal() * (ahead + 1) ** 2
        return np.sqrt(("process" in errors) * process + ("drift" in errors) * drift)

    def shocks(
        self, steps: int, size: int, rng: np.random.Generator, errors: Collection[str]
    ) -> Floats:
        """Draws shaped (step, scenario, series). An error in the drift recurs at every step."""
        # Each error has its own stream: adding one leaves the draws of the other as they were.
        process, drift = rng.spawn(2)
        shocks = np.zeros((steps, size, len(self.walks)))
        if "process" in errors:
            shocks += process.standard_normal(shocks.shape) @ self.cholesky
        if "drift" in errors:
            root = np.linalg.cholesky(self.coefficient_covariance).T
            shocks += self.walks * (drift.standard_normal(shocks.shape[1:]) @ root)
        return shocks

    @property
    def _slopes(self) -> Floats:
        return np.where(self.walks, 1.0, self.coefficients)


def fit_jointly(history: Floats, walks: Bools, owner: str, *, stationary: bool) -> JointSeries:
    """Maximum likelihood for `history`, shaped (year, series), by iterated SUR.

    That takes the first year as given. `stationary` adds the first year's own likelihood under
    the long-run distribution of the AR(1) series, which keeps their slopes inside (-1, 1).
    """
    if len(history) < (fewest := 2 * len(walks) + 2):
        raise DataError(
            f"{owner}: {len(history)} years are too few for {len(walks)} indices. "
            f"Select {fewest} or more."
        )
    responses = history[1:] - walks * history[:-1]
    regressors = np.where(walks, 1.0, history[:-1])
    _require_shocks(responses, regressors, owner)
    covariance, coefficients, converged = np.eye(len(walks)), np.zeros(len(walks)), False
    for _ in range(_MAX_ITERATIONS):
        precision, previous = np.linalg.inv(covariance), coefficients
        information = precision * (regressors.T @ regressors)
        coefficients = np.linalg.solve(information, (regressors * (responses @ precision)).sum(0))
        residuals = responses - coefficients * regressors
        covariance = residuals.T @ residuals / len(residuals)
        if converged := bool(np.abs(coefficients - previous).max() < _TOLERANCE):
            break
    if stationary:
        coefficients, covariance, converged = _exact_maximum(
            responses, regressors, walks, coefficients, covariance
        )
    information = np.linalg.inv(covariance) * (regressors.T @ regressors)
    return JointSeries(walks, coefficients, covariance, np.linalg.inv(information), converged)


def _require_shocks(responses: Floats, regressors: Floats, owner: str) -> None:
    """Refuse series that some choice of coefficients fits exactly: there is no maximum."""
    left = responses - regressors @ np.linalg.lstsq(regressors, responses, rcond=None)[0]
    sizes = np.linalg.norm(responses, axis=0)
    flat = sizes.min() <= _NEGLIGIBLE * sizes.max()
    if flat or np.linalg.svd(left / sizes, compute_uv=False).min() < _NEGLIGIBLE:
        raise DataError(
            f"{owner}: an index has no shocks of its own, so their covariance cannot be estimated. "
            "The population must differ from its reference, and each sex from the other."
        )


def _exact_maximum(
    responses: Floats, regressors: Floats, walks: Bools, coefficients: Floats, covariance: Floats
) -> tuple[Floats, Floats, bool]:
    """Search from the SUR estimates, in coordinates that keep every slope inside (-1, 1)."""
    from scipy.optimize import minimize

    size, lower = len(walks), np.tril_indices(len(walks))
    root, first = np.linalg.cholesky(covariance), regressors[0, ~walks]
    origin = np.where(walks, coefficients, np.arctanh(np.clip(coefficients, -0.99, 0.99)))
    scale = np.where(walks, np.sqrt(covariance.diagonal()), 1.0)

    def unpack(point: Floats) -> tuple[Floats, Floats]:
        moved, factor = origin + scale * point[:size], np.eye(size)
        factor[lower] += point[size:]
        return np.where(walks, moved, np.tanh(moved)), root @ factor @ factor.T @ root.T

    def loss(point: Floats) -> float:
        trial, shocks = unpack(point)
        long_run = shocks[~walks][:, ~walks] / (1 - np.outer(trial[~walks], trial[~walks]))
        total = _misfit(responses - trial * regressors, shocks) + _misfit(first[None], long_run)
        return total / len(responses)

    start = np.zeros(size + len(lower[0]))
    found = minimize(loss, start, method="BFGS", jac="3-point", options={"gtol": 1e-7})
    return *unpack(found.x), bool(np.abs(found.jac).max() < 1e-5)


def _misfit(rows: Floats, covariance: Floats) -> float:
    """Minus twice the log density of independent normal rows, without its constant."""
    squares = np.vdot(rows.T, np.linalg.solve(covariance, rows.T))
    return float(len(rows) * np.linalg.slogdet(covariance)[1] + squares)
