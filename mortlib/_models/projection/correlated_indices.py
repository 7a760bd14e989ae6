"""Random walks with drift and AR(1) series, with correlated shocks.

Each series follows k(t) = constant + slope k(t-1) + shock. A walk has slope 1 and a free
constant; the others have a free slope, and a constant only if it is asked for.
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
    """The fitted system. Every array has one place for each series.

    `coefficients` holds a walk's drift or another's slope, and `constants` every constant.
    """

    walks: Bools
    coefficients: Floats
    constants: Floats
    covariance: Floats
    coefficient_covariance: Floats
    converged: bool

    @property
    def cholesky(self) -> Floats:
        """The upper triangular H with H'H equal to the covariance."""
        return np.asarray(np.linalg.cholesky(self.covariance).T)

    def carry(self, last: Floats, shocks: Floats) -> Floats:
        """Carry the series on from `last`, through shocks shaped (step, ..., series)."""
        paths, slopes = np.empty(shocks.shape), self._slopes
        for step, shock in enumerate(shocks):
            last = paths[step] = self.constants + slopes * last + shock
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


class _Steps(NamedTuple):
    """The steps of one length over which the series `known` were seen, shaped (step, series)."""

    length: int
    known: Bools
    before: Floats
    after: Floats


def fit_jointly(
    history: Floats, walks: Bools, owner: str, *, stationary: bool, constant: bool = False
) -> JointSeries:
    """Maximum likelihood for `history`, shaped (year, series), by iterated SUR.

    That takes the first year as given. `stationary` adds the first year's own likelihood under
    the long-run distribution of the AR(1) series, which keeps their slopes inside (-1, 1).

    A year of NaN is stepped over. The AR(1) series may start later than the walks: the earlier
    steps then count for the walks' shocks alone.
    """
    groups = _steps_of(history, walks)
    yearly = [group for group in groups if group.length == 1]
    whole = next((group for group in yearly if group.known.all()), None)
    years = len(whole.before) + 1 if whole else 1
    if years < (fewest := 2 * len(walks) + 2) or whole is None:
        raise DataError(
            f"{owner}: {years} years are too few for {len(walks)} indices. Select {fewest} or more."
        )
    _require_shocks(whole.after - walks * whole.before, np.where(walks, 1.0, whole.before), owner)
    designs = [_design(group, walks, constant) for group in yearly]
    responses = [(group.after - walks * group.before)[:, group.known] for group in yearly]
    # Sums over the steps, so that an iteration costs the same however many there are.
    squares = [np.einsum("tip,tjq->ijpq", x, x) for x in designs]
    products = [np.einsum("tip,tj->ijp", x, y) for x, y in zip(designs, responses, strict=True)]

    def weighted(sums: list[Floats], covariance: Floats) -> Floats:
        precisions = (np.linalg.inv(covariance[np.ix_(g.known, g.known)]) for g in yearly)
        return np.sum([np.tensordot(p, s) for p, s in zip(precisions, sums, strict=True)], axis=0)

    estimates: Floats = np.zeros(designs[0].shape[-1])
    covariance, converged = np.eye(len(walks)), False
    for _ in range(_MAX_ITERATIONS):
        previous = estimates
        information, score = weighted(squares, covariance), weighted(products, covariance)
        estimates = np.asarray(np.linalg.solve(information, score), dtype=float)
        residuals = [y - x @ estimates for x, y in zip(designs, responses, strict=True)]
        covariance = _covariance(residuals, walks)
        if converged := bool(np.abs(estimates - previous).max() < _TOLERANCE):
            break
    if stationary or len(yearly) < len(groups):
        first = history[np.isfinite(history).all(axis=1)][0] if stationary else None
        estimates, covariance, converged = _exact_maximum(
            groups, first, walks, estimates, covariance
        )
    size = len(walks)
    errors = np.linalg.inv(weighted(squares, covariance))[:size, :size].astype(float)
    constants = _constants(estimates, walks)
    return JointSeries(walks, estimates[:size], constants, covariance, errors, converged)


def _steps_of(history: Floats, walks: Bools) -> list[_Steps]:
    """Group the steps between years with data. Those that every series has come first."""
    rows = np.flatnonzero(np.isfinite(history[:, walks]).all(axis=1))
    before, after, lengths = history[rows[:-1]], history[rows[1:]], np.diff(rows)
    complete = np.isfinite(before + after).all(axis=1)
    return [
        _Steps(int(length), walks | full, np.nan_to_num(before[at]), np.nan_to_num(after[at]))
        for full in (True, False)
        for length in np.unique(lengths)
        if (at := (complete == full) & (lengths == length)).any()
    ]


def _design(steps: _Steps, walks: Bools, constant: bool) -> Floats:
    """Shaped (step, series, estimate): each drift or slope, then the AR(1) series' constants."""
    unit = np.eye(len(walks))
    design = np.where(walks, 1.0, steps.before)[:, :, None] * unit
    if constant:
        design = np.concatenate([design, np.tile(unit[:, ~walks], (len(design), 1, 1))], axis=-1)
    return np.asarray(design[:, steps.known])


def _constants(estimates: Floats, walks: Bools) -> Floats:
    constants = np.where(walks, estimates[: len(walks)], 0.0)
    if len(estimates) > len(walks):
        constants[~walks] = estimates[len(walks) :]
    return constants


def _covariance(residuals: list[Floats], walks: Bools) -> Floats:
    """The likeliest covariance, from all the series' residuals and any more of the walks' alone.

    The density is the walks' own, which every step informs, times the others' given the walks.
    """
    whole, *early = residuals
    covariance = whole.T @ whole / len(whole)
    if not early:
        return covariance
    every = np.vstack([whole[:, walks], *early])
    shared = covariance[np.ix_(walks, walks)]
    response = np.linalg.solve(shared, covariance[walks])
    return np.asarray(covariance + response.T @ (every.T @ every / len(every) - shared) @ response)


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
    groups: list[_Steps], first: Floats | None, walks: Bools, estimates: Floats, covariance: Floats
) -> tuple[Floats, Floats, bool]:
    """Search from the SUR estimates. Counting the `first` year keeps the slopes inside (-1, 1)."""
    from scipy.optimize import minimize

    size, count, lower = len(walks), len(estimates), np.tril_indices(len(walks))
    root, spread = np.linalg.cholesky(covariance), np.sqrt(covariance.diagonal())
    bounded = np.pad(~walks & (first is not None), (0, count - size))
    origin = np.where(bounded, np.arctanh(np.clip(estimates, -0.99, 0.99)), estimates)
    scale = np.append(np.where(walks, spread, 1.0), spread[~walks])[:count]

    def unpack(point: Floats) -> tuple[Floats, Floats]:
        moved, factor = origin + scale * point[:count], np.eye(size)
        factor[lower] += point[count:]
        return np.where(bounded, np.tanh(moved), moved), root @ factor @ factor.T @ root.T

    def loss(point: Floats) -> float:
        trial, shocks = unpack(point)
        constants, slopes = _constants(trial, walks), np.where(walks, 1.0, trial[:size])
        total = 0.0
        for length, known, before, after in groups:
            powers = slopes ** np.arange(length)[:, None]
            residuals = after - constants * powers.sum(axis=0) - slopes**length * before
            total += _misfit(residuals[:, known], (shocks * (powers.T @ powers))[known][:, known])
        if first is not None:
            ar = slopes[~walks]
            long_run = shocks[~walks][:, ~walks] / (1 - np.outer(ar, ar))
            total += _misfit((first[~walks] - constants[~walks] / (1 - ar))[None], long_run)
        return total / sum(len(group.before) for group in groups)

    start = np.zeros(count + len(lower[0]))
    found = minimize(loss, start, method="BFGS", jac="3-point", options={"gtol": 1e-7})
    return *unpack(found.x), bool(np.abs(found.jac).max() < 1e-5)


def _misfit(rows: Floats, covariance: Floats) -> float:
    """Minus twice the log density of independent normal rows, without its constant."""
    squares = np.vdot(rows.T, np.linalg.solve(covariance, rows.T))
    return float(len(rows) * np.linalg.slogdet(covariance)[1] + squares)
