"""Penalised Poisson regression on a grid: log m = A theta B', with differences of theta penalised.

The Kronecker product of the two bases is never formed. The normal equations are banded, and are
built from products of neighbouring columns of each basis (the array method).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_triangular, svdvals

from mortlib._core.grid import Floats
from mortlib._models.graduation.counts import descend, expected_deaths, unit_deviances

_SMALLEST_BLOCK = 48


@dataclass(frozen=True, eq=False)
class Margin:
    """One direction of the grid: its basis, and the differences of coefficients to penalise."""

    basis: Floats
    differences: Floats

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return int(self.basis.shape[1])

    @cached_property
    def penalty(self) -> Floats:
        """D'D."""
        return self.differences.T @ self.differences

    @cached_property
    def spectrum(self) -> Floats:
        """The penalty's eigenvalues, with exact zeros for the shapes that it leaves free."""
        positive = svdvals(self.differences) ** 2 if self.differences.size else np.empty(0)
        return np.pad(positive, (0, self.size - len(positive)))

    @cached_property
    def overlaps(self) -> dict[int, Floats]:
        """For each shift at which columns overlap: column j times column j + shift."""
        reach = _reach(self.basis.T @ self.basis)
        padded = np.pad(self.basis, ((0, 0), (reach, reach)))
        return {
            shift: self.basis * padded[:, reach + shift : reach + shift + self.size]
            for shift in range(-reach, reach + 1)
        }


def _reach(matrix: Floats) -> int:
    rows, columns = np.nonzero(matrix)
    return int(np.max(rows - columns, initial=0))


class Problem:
    """Counts and their two margins. The band is narrowest when `inner` is the smaller."""

    def __init__(self, deaths: Floats, exposures: Floats, outer: Margin, inner: Margin) -> None:
        self.deaths, self.exposures, self.outer, self.inner = deaths, exposures, outer, inner
        self.shape = (outer.size, inner.size)
        self._penalty_rows = [
            (direction, shift * stride, np.broadcast_to(diagonal, self.shape).ravel())
            for direction, (margin, stride) in enumerate([(outer, inner.size), (inner, 1)])
            for shift in range(_reach(margin.penalty) + 1)
            for padded in [np.pad(np.diag(margin.penalty, shift), (0, shift))]
            for diagonal in [padded if direction else padded[:, None]]
        ]
        rows = [row for _, row, _ in self._penalty_rows] + [row for row, *_ in self.overlaps()]
        self._height = min(max(rows) + 1, outer.size * inner.size)

    def overlaps(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Each row of the lower band that the bases fill, with the two products that fill it."""
        for down, left in self.outer.overlaps.items():
            for across, right in self.inner.overlaps.items():
                if (down, across) >= (0, 0):
                    yield down * self.inner.size + across, left, right

    def spread(self, theta: Floats) -> Floats:
        """From coefficients to cells."""
        return self.outer.basis @ theta @ self.inner.basis.T

    def gather(self, cells: Floats) -> Floats:
        """From cells to coefficients: the transpose of `spread`."""
        return self.outer.basis.T @ cells @ self.inner.basis

    def factor(self, weights: Floats, smoothing: Floats) -> Floats:
        """The banded Cholesky factor of X'WX + P."""
        band = np.zeros((self._height, self.shape[0] * self.shape[1]), order="F")
        for row, left, right in self.overlaps():
            band[row] += (left.T @ weights @ right).ravel()
        for direction, row, values in self._penalty_rows:
            band[row] += smoothing[direction] * values
        return cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    def solve(self, smoothing: Floats, start: Floats | None, tolerance: float = 1e-10) -> Solution:
        """Minimise the deviance plus the penalty."""
        down, across = self.outer.differences, self.inner.differences
        factor = np.empty(0)
        if start is None:
            used = self.exposures > 0
            weights = (self.deaths + 0.1) * used
            crude = np.log((self.deaths + 0.1) / np.where(used, self.exposures, 1))
            start = _solved(self.factor(weights, smoothing), self.gather(weights * crude))

        def objective(theta: Floats) -> float:
            expected = expected_deaths(self.exposures, self.spread(theta))
            roughness = [np.square(down @ theta).sum(), np.square(theta @ across.T).sum()]
            return float(unit_deviances(self.deaths, expected).sum() + smoothing @ roughness)

        def newton(theta: Floats) -> tuple[Floats, float]:
            nonlocal factor
            expected = expected_deaths(self.exposures, self.spread(theta))
            score = self.gather(self.deaths - expected)
            score -= smoothing[0] * down.T @ (down @ theta)
            score -= smoothing[1] * (theta @ across.T) @ across
            factor = self.factor(expected, smoothing)
            step = _solved(factor, score)
            return step, float((step * score).sum())

        theta, converged = descend(start, objective, newton, tolerance)
        return Solution(self, smoothing, theta, factor, objective(theta), converged)


def _solved(factor: Floats, right: Floats) -> Floats:
    """Solve for one grid of coefficients, or for each of a stack."""
    columns = right.reshape(-1, factor.shape[1]).T
    return cho_solve_banded((factor, True), columns, check_finite=False).T.reshape(right.shape)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit at one amount of smoothing."""

    problem: Problem
    smoothing: Floats
    theta: Floats
    factor: Floats
    penalised_deviance: float
    converged: bool

    @cached_property
    def log_rates(self) -> Floats:
        """In every cell, with or without data."""
        return self.problem.spread(self.theta)

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of X (X'WX + P)^-1 X'."""
        inverse = _band_of_inverse(self.factor)
        total = np.zeros(self.log_rates.shape)
        for row, left, right in self.problem.overlaps():
            total += (2 if row else 1) * left @ inverse[row].reshape(self.theta.shape) @ right.T
        return total

    def response(self, extra_deaths: Floats) -> Floats:
        """X (X'WX + P)^-1 X' times each of a stack of grids."""
        return self.problem.spread(_solved(self.factor, self.problem.gather(extra_deaths)))

    def criterion(self, name: str, dispersion: float) -> float:
        """What the smoothing should minimise. "marginal" is -2 log of the marginal likelihood."""
        problem = self.problem
        if name == "marginal":
            down, across = self.smoothing
            prior = np.add.outer(down * problem.outer.spectrum, across * problem.inner.spectrum)
            volume = 2 * np.log(self.factor[0]).sum() - np.log(prior[prior > 0]).sum()
            return float(self.penalised_deviance / dispersion + volume)
        expected = expected_deaths(problem.exposures, self.log_rates)
        price = 2 if name == "aic" else np.log(np.count_nonzero(problem.exposures))
        deviance = unit_deviances(problem.deaths, expected).sum()
        return float(deviance / dispersion + price * (expected * self.variances).sum())


def _band_of_inverse(factor: Floats) -> Floats:
    """The inverse's entries within the band, by Takahashi's recursion on blocks, from the end."""
    height, size = factor.shape
    block = max(height - 1, _SMALLEST_BLOCK)
    inverse, later = np.zeros(factor.shape), np.empty((0, 0))
    for first in reversed(range(0, size, block)):
        width = min(block, size - first)
        columns = np.arange(width)
        rows = np.arange(height)[:, None] + columns
        panel = np.zeros((width + block, width))
        panel[rows, columns] = factor[:, first : first + width]
        root = solve_triangular(panel[:width], np.eye(width), lower=True, check_finite=False)
        link = panel[width : width + len(later)] @ root
        below = -later @ link
        later = root.T @ root - link.T @ below
        panel[:] = 0
        panel[:width], panel[width : width + len(below)] = later, below
        inverse[:, first : first + width] = panel[rows, columns]
    return inverse
