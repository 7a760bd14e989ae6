"""The search for the amount of smoothing, on the scale of log10(lambda)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from mortlib._core.grid import Floats
from mortlib._models.graduation.counts import expected_deaths
from mortlib._models.graduation.deviations import Groups
from mortlib._models.graduation.penalised import Problem, Solution

CRITERIA = ("marginal", "bic", "aic")
_MOST_ROUNDS = 12


def choose_smoothing(
    problem: Problem,
    criterion: str,
    grid: Sequence[float] | None,
    overdispersion: bool,
    flipped: bool,
) -> Solution:
    """With `overdispersion`, alternate between the smoothing and the dispersion that it leaves."""
    dispersion = 1.0
    best = _search(problem, criterion, grid, dispersion, None)
    for _ in range(_MOST_ROUNDS * overdispersion):
        expected = expected_deaths(problem.exposures, best.log_rates)
        grids = (problem.deaths, expected, best.variances)
        left = np.fmax(Groups(*(grid.T if flipped else grid for grid in grids)).dispersion, 1)
        if abs(left / dispersion - 1) < 0.02:
            break
        dispersion = left
        best = _search(problem, criterion, grid, dispersion, best)
    return best


def _limits(problem: Problem) -> tuple[Floats, Floats]:
    """From a penalty that hardly acts, to one that leaves only the shapes that it cannot see."""
    weight = problem.deaths.sum() / np.prod(problem.shape)
    margins = (problem.outer, problem.inner)
    gentlest = np.array([np.min(m.spectrum[m.spectrum > 0], initial=1) for m in margins])
    high = np.log10(weight * np.minimum(1e3 / gentlest, 1e10))
    return np.minimum(np.log10(max(1e-6 * weight, 1e-2)), high - 1), high


def _search(
    problem: Problem,
    criterion: str,
    grid: Sequence[float] | None,
    dispersion: float,
    near: Solution | None,
) -> Solution:
    two_way = problem.inner.size > 1
    low, high = _limits(problem)
    best, least = near, np.inf

    def score(smoothing: Floats) -> float:
        nonlocal best, least
        start = None if best is None else best.theta
        try:
            solution = problem.solve(smoothing, start, 1e-3 if two_way else 1e-10)
        except np.linalg.LinAlgError:
            return 1e300
        value = solution.criterion(criterion, dispersion)
        if value < least:
            best, least = solution, value
        return value

    def at(powers: Floats | float) -> float:
        inside = np.clip(powers, low, high)
        # Beyond a limit the score rises, which turns the search back.
        return score(10**inside) + two_way * float(np.square(inside - powers).sum())

    from scipy.optimize import minimize, minimize_scalar  # Slow to import.

    if grid is not None:
        for pair in product(sorted(grid, reverse=True), grid if two_way else [1.0]):
            score(np.array(pair))
    elif two_way:
        middle = (low + high) / 2 if near is None else np.log10(near.smoothing)
        simplex = middle + np.array([[0, 0], [1, 0], [0, 1]]) * (1.5 if near is None else 0.3)
        options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.1}
        minimize(at, middle, method="Nelder-Mead", options=options)
    else:
        # The criterion may have two minima, so look everywhere before looking closely.
        powers = np.arange(high[0], low[0] - 0.75, -0.75)
        centre = powers[np.argmin([at(power) for power in powers])]
        minimize_scalar(at, bounds=(centre - 0.75, centre + 0.75), options={"xatol": 1e-5})
    if best is None:
        raise np.linalg.LinAlgError
    return problem.solve(best.smoothing, best.theta)
