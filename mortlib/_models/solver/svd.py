"""Lee and Carter's own estimate: least squares on the log rates, by SVD."""

from __future__ import annotations

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._models.solver.engine import Solution
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.predictor import Parameters, Structure

_MAX_PASSES = 1000


def counts_for_rates(rates: Floats) -> tuple[Floats, Floats]:
    """Counts that stand for bare rates. A rate of 0, which has no logarithm, is left out."""
    return rates, np.where(rates > 0, 1.0, 0.0)


def solve(structure: Structure, cells: Cells, match_deaths: bool) -> Solution:
    """Fit the crude rates; then, if asked, move each year's k until its deaths add up."""
    if not np.isin(cells.weights, (0, 1)).all():
        raise DataError('method="svd" takes weights of 0 and 1 only.')
    solution = _decompose(structure, cells.crude(half_deaths=True))
    if not match_deaths:
        return solution
    at = solution.parameters
    for _ in range(100):
        expected, variance = cells.expected(at.predictor())
        slope = np.where(structure.seen_years, at.b[:, 0] @ variance, 1.0)
        excess = (cells.deaths - expected).sum(axis=0)
        if (np.abs(excess) <= 1e-10 * cells.deaths.sum(axis=0)).all():
            return solution
        at.k[0] += excess / slope
    return solution._replace(converged=False)


def _decompose(structure: Structure, crude: Floats) -> Solution:
    """The best fit of a(x) and the products b k. Missing cells take their fitted values in turn."""
    used, terms = structure.used, len(structure.free_terms)
    level = np.where(used, crude, 0).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    filled = np.where(used, crude, level[:, None])
    empty = structure.zeros()
    for passes in range(1, _MAX_PASSES + 1):
        a = filled.mean(axis=1)
        left, sizes, right = np.linalg.svd(filled - a[:, None], full_matrices=False)
        at = Parameters(a, left[:, :terms], sizes[:terms, None] * right[:terms], empty.b0, empty.g)
        refilled = np.where(used, crude, at.predictor())
        if np.abs(refilled - filled).max() < 1e-8:
            return Solution(at, structure, True, passes)
        filled = refilled
    return Solution(at, structure, False, _MAX_PASSES)
