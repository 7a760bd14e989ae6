"""Renshaw-Haberman refitted to many sets of deaths at once.

Replicates lie far apart along the ridge, which is curved, so steps with the fit's curvature miss
them. Given k and g, each age's a and b are a small regression. With those eliminated the ridge is
straight, and BFGS, started from the fit's curvature, learns how steep it is for each replicate.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from mortlib._core.grid import Bools, Floats, Ints
from mortlib._models.solver.cohort_drift import IMPLAUSIBLE_TREND
from mortlib._models.solver.engine import TOLERANCE
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.newton import Direction, Equations
from mortlib._models.solver.predictor import Parameters, Structure

_MOST_STEPS = 40
# A step may pass the implausible trend by this factor, and come back.
_OVERSHOOT = 3
# Replicates are evaluated few at a time, so that their arrays stay in the processor's cache.
_CACHED_CELLS = 40_000
# BFGS only estimates what a Newton step would promise, so it is held to less.
_TOLERANCE = TOLERANCE / 10


def suits(structure: Structure, at: Parameters) -> bool:
    """Whether the predictor is a + b k + g, with a b whose sum can be held."""
    shape = structure.static and structure.free_terms == [0] and not structure.given_terms
    ridged = structure.has_cohort and not structure.free_cohort
    return bool(shape and ridged and abs(at.b.sum()) > 0.5 * np.abs(at.b).sum())


def refit_along_ridge(
    structure: Structure, cells: Cells, origin: Parameters, shared: Equations, deaths: Floats
) -> tuple[Parameters, Bools]:
    """Each replicate's maximum, and whether it was reached. One that drifts is given up."""
    found = origin.each(lambda values: np.repeat(values[None], len(deaths), axis=0))
    converged, rows = np.zeros(len(deaths), dtype=bool), np.arange(len(deaths))
    profile = _Profile(structure, cells, origin, deaths)
    inverse, n_years = _inverse_curvature(origin, shared), origin.k.size
    slope = structure.cohort_slope * origin.b0.mean()
    place = np.tile(np.append(origin.k, origin.g), (len(rows), 1))
    _, height, gradient, _ = profile.at(place, rows)
    step, length = gradient @ inverse, np.ones(len(rows))
    history: list[tuple[Floats, Floats]] = []
    for _ in range(_MOST_STEPS):
        move = length[:, None] * step
        lines, new_height, new_gradient, unsettled = profile.at(place + move, rows)
        history.append(_secant(move, gradient - new_gradient))
        better = new_height > height - TOLERANCE
        place[better] += move[better]
        height[better], gradient[better] = new_height[better], new_gradient[better]
        step, length = _bfgs_step(gradient, inverse, history), np.where(better, 1, length / 2)
        drift = np.abs(place[:, n_years:] @ slope) / IMPLAUSIBLE_TREND
        done = better & (np.vecdot(gradient, step) + unsettled < _TOLERANCE)
        ended = rows[done]
        converged[ended] = drift[done] <= 1
        found.a[ended], found.b[ended] = lines[done, :, 0], lines[done, :, 1:]
        found.k[ended, 0], found.g[ended] = place[done, :n_years], place[done, n_years:]
        going = ~done & (drift < _OVERSHOOT) & np.isfinite(step).all(axis=1)
        if not going.any():
            break
        if not going.all():
            history = [(moved[going], change[going]) for moved, change in history]
            rows, place, height = rows[going], place[going], height[going]
            gradient, step, length = gradient[going], step[going], length[going]
    return found, converged


class _Profile:
    """The log-likelihood as a function of k and g, with a and b at their best."""

    def __init__(
        self, structure: Structure, cells: Cells, origin: Parameters, deaths: Floats
    ) -> None:
        self._cells, self._b0, self._positions = cells, origin.b0, structure.positions
        self._deaths = deaths * cells.weights
        # Fitted deaths hardly differ between replicates, so the fit's variance weighs them all.
        expected, self._weights = cells.expected(origin.predictor())
        self._response = self._deaths + (self._weights * origin.predictor() - expected)
        loadings = np.repeat(origin.b0, origin.k.size)
        self._by_cohort = csr_array((loadings, (self._positions.ravel(), np.arange(len(loadings)))))

    def at(self, place: Floats, rows: Ints) -> tuple[Floats, ...]:
        """a and b, twice the log-likelihood, the score, and what a and b still gained."""
        size = max(_CACHED_CELLS // self._weights.size, 1)
        parts = [
            self._some(place[first : first + size], rows[first : first + size])
            for first in range(0, len(rows), size)
        ]
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    def _some(self, place: Floats, rows: Ints) -> tuple[Floats, ...]:
        weights, deaths = self._weights, self._deaths[rows]
        k, g = place[:, : weights.shape[1]], place[:, weights.shape[1] :]
        factors = np.ones((len(k), 2, k.shape[1]))
        factors[:, 1] = k
        regress = _regression(weights, k)
        predictor = g.take(self._positions, axis=1)
        predictor *= self._b0[:, None]
        response = self._response[rows]
        response -= weights * predictor
        lines = regress(response @ factors.swapaxes(1, 2))
        predictor += lines @ factors
        expected = self._cells.expected(predictor)[0]
        height = np.vecdot(deaths.reshape(len(k), -1), predictor.reshape(len(k), -1))
        height -= self._cells.cumulant(predictor, expected).sum(axis=(1, 2))
        residuals = np.subtract(deaths, expected, out=expected)
        predictor *= weights
        predictor += residuals
        self._response[rows] = predictor
        # One more step in a and b, taken to first order, makes the score that of the profile.
        by_age = residuals @ factors.swapaxes(1, 2)
        correction = regress(by_age)
        residuals -= np.multiply(correction @ factors, weights, out=predictor)
        gain = (by_age * correction).sum(axis=(1, 2))
        lines += correction
        by_year = (lines[:, None, :, 1] @ residuals)[:, 0]
        by_cohort = self._by_cohort @ residuals.reshape(len(k), -1).T
        return lines, 2 * height + gain, np.hstack([by_year, by_cohort.T]), gain


def _regression(weights: Floats, k: Floats) -> Callable[[Floats], Floats]:
    """What gives each age's intercept and slope on k, from its weighted sums of y and of y k."""
    ones, first, second = weights.sum(axis=1), k @ weights.T, k**2 @ weights.T
    determinant = ones * second - first**2
    determinant[determinant <= 0] = np.inf

    def regress(sums: Floats) -> Floats:
        lines = np.empty_like(sums)
        lines[..., 0] = (second * sums[..., 0] - first * sums[..., 1]) / determinant
        lines[..., 1] = (ones * sums[..., 1] - first * sums[..., 0]) / determinant
        return lines

    return regress


def _inverse_curvature(origin: Parameters, shared: Equations) -> Floats:
    """That of k and g at the fit, for steps that leave the sum of b as it is."""
    # A step that grows the sum of b by some share is one that grows k by that share.
    share = np.append(origin.k, np.zeros_like(origin.g)) / origin.b.sum()
    by_age = np.zeros((len(share), len(origin.a), 2))
    by_age[..., 1] = share[:, None]
    steps = shared.solve(Direction(by_age, np.eye(len(share))))
    return steps.by_time + np.outer(steps.by_age[..., 1].sum(axis=1), share)


def _secant(move: Floats, change: Floats) -> tuple[Floats, Floats]:
    """The pair scaled so that its product is 1, or zeros where the likelihood was not concave."""
    product = np.vecdot(move, change)[:, None]
    usable = product > 0
    scale = np.sqrt(np.where(usable, product, 1))
    return np.where(usable, move / scale, 0), np.where(usable, change / scale, 0)


def _bfgs_step(gradient: Floats, inverse: Floats, history: list[tuple[Floats, Floats]]) -> Floats:
    """Nocedal's two loops."""
    step, shares = gradient.copy(), []
    for move, change in reversed(history):
        shares.append(np.vecdot(move, step)[:, None])
        step -= shares[-1] * change
    step = step @ inverse
    for (move, change), share in zip(history, reversed(shares), strict=True):
        step += (share - np.vecdot(change, step)[:, None]) * move
    return step
