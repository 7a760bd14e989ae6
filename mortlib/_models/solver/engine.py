"""Maximum likelihood by damped Newton steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Floats
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.newton import (
    AgeEquations,
    Direction,
    Equations,
    age_score,
    moved,
    score,
)
from mortlib._models.solver.predictor import Parameters, Structure

#: A fit has converged when a full Newton step promises a smaller fall in deviance than this.
TOLERANCE = 1e-6
MAX_ITERATIONS = 200
# Far from the maximum Fisher scoring is the surer step; near it Newton's converges faster.
_NEWTON_BELOW, _FISHER_ITERATIONS = 5.0, 6
# This near the maximum the curvature hardly changes, so its factorisation is used again.
_REUSE_BELOW = 0.01
_ROUNDING = 1e-7
_LONGEST_STEP = 64


class Solution(NamedTuple):
    """Where a search ended."""

    parameters: Parameters
    structure: Structure
    converged: bool
    iterations: int


class _Point(NamedTuple):
    parameters: Parameters
    predictor: Floats
    residuals: Floats
    variance: Floats
    cumulant: Floats


def maximise(
    structure: Structure,
    cells: Cells,
    at: Parameters,
    give_up: Callable[[Parameters], bool] | None = None,
) -> Solution:
    """Climb from `at` to a maximum. `give_up` may end the search early, unconverged."""
    point = _evaluate(cells, at)
    promise, reusable = np.inf, False
    for iteration in range(1, MAX_ITERATIONS + 1):
        if not reusable:
            near = structure.linear or promise < _NEWTON_BELOW or iteration > _FISHER_ITERATIONS
            equations, concave = _equations(structure, point, newton=near)
        gradient = score(structure, point.parameters, point.residuals)
        step = equations.solve(gradient)
        previous, promise = promise, float(gradient.dot(step))
        # Without concavity, as when the data leaves a parameter undetermined, ask for much more.
        if promise < (TOLERANCE if concave else TOLERANCE / 1000):
            return Solution(moved(structure, point.parameters, step), structure, True, iteration)
        reusable = concave and promise < _REUSE_BELOW and promise < previous / 100
        better = _line_search(structure, cells, point, step, promise, 3 if concave else 40)
        if better is None and concave:
            step = _equations(structure, point, newton=False)[0].solve(gradient)
            promise, reusable = float(gradient.dot(step)), False
            better = _line_search(structure, cells, point, step, promise, 40)
        if better is None:
            break
        point = better
        if give_up is not None and give_up(point.parameters):
            break
    return Solution(point.parameters, structure, False, iteration)


def curvature(structure: Structure, cells: Cells, at: Parameters) -> Equations:
    """The factorised equations at a maximum."""
    return _equations(structure, _evaluate(cells, at), newton=True)[0]


def _evaluate(cells: Cells, at: Parameters) -> _Point:
    predictor = at.predictor()
    expected, variance = cells.expected(predictor)
    cumulant = cells.cumulant(predictor, expected)
    return _Point(at, predictor, cells.weighted_deaths - expected, variance, cumulant)


def _equations(structure: Structure, point: _Point, newton: bool) -> tuple[Equations, bool]:
    """Newton's equations if wanted and concave, else Fisher's, damped as far as need be."""
    attempts: list[tuple[Floats | None, float]] = [(point.residuals, 0.0)] * newton
    for residuals, damping in [*attempts, (None, 0.0), (None, 1e-8), (None, 1e-4)]:
        try:
            equations = Equations(structure, point.parameters, point.variance, residuals, damping)
        except np.linalg.LinAlgError:
            continue
        return equations, residuals is not None
    return Equations(structure, point.parameters, point.variance, None, 1.0), False


def _line_search(
    structure: Structure, cells: Cells, point: _Point, step: Direction, promise: float, tries: int
) -> _Point | None:
    """Halve the step until the deviance falls by a fair share of what was promised.

    A step that gains much more than it promised is leaving a saddle, and is doubled instead.
    """
    ridged = structure.has_cohort and not structure.linear
    if ridged:
        step = _along_the_ridge(structure, point.parameters, step)

    def attempt(length: float) -> tuple[_Point, float]:
        at = moved(structure, point.parameters, step, length)
        if not structure.linear and (length != 1 or (ridged and promise > _REUSE_BELOW)):
            at = _bent(structure, point, at, length)
        trial = _evaluate(cells, at)
        # Differences are taken cell by cell: those of the totals would drown in rounding.
        gain = np.vdot(cells.weighted_deaths, trial.predictor - point.predictor)
        return trial, 2 * float(gain - (trial.cumulant - point.cumulant).sum())

    for halvings in range(tries):
        length = 0.5**halvings
        trial, gain = attempt(length)
        if gain >= 0.1 * length * promise - _ROUNDING:
            break
    else:
        return None
    while 1 <= length < _LONGEST_STEP and gain > 1.4 * length * promise + _ROUNDING:
        length *= 2
        further, more = attempt(length)
        if not more > gain:
            break
        trial, gain = further, more
    return trial


def _along_the_ridge(structure: Structure, at: Parameters, step: Direction) -> Direction:
    """The same step, with scale moved from b to k so that the sum of b stays as it is.

    Trading a period trend for a cohort trend is then a straight line in k and g.
    """
    by_age, by_time = step.by_age.copy(), step.by_time.copy()
    for place, term in enumerate(structure.free_terms, start=structure.static):
        loading = at.b[:, term]
        total = loading.sum()
        if abs(total) > 0.5 * np.abs(loading).sum():
            growth = by_age[:, place].sum() / total
            by_age[:, place] -= growth * loading
            by_time[: at.k.size].reshape(at.k.shape)[term] += growth * at.k[term]
    return Direction(by_age, by_time)


def _bent(structure: Structure, point: _Point, at: Parameters, length: float) -> Parameters:
    """Refit each age's parameters to the new k and g, by least squares on the working response.

    Products of parameters make the valleys curved. This keeps a long step on the valley's floor.
    """
    misfit = length * point.residuals + point.variance * (point.predictor - at.predictor())
    by_age = AgeEquations(structure, at, point.variance).solve(age_score(structure, at, misfit))
    return moved(structure, at, Direction(by_age, np.zeros(at.k.size + at.g.size)))
