"""The parameters' standard errors, from the curvature of the likelihood."""

from __future__ import annotations

import numpy as np

from mortlib._models.solver.constraints import identified
from mortlib._models.solver.engine import Solution, curvature
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.newton import Direction, moved, score
from mortlib._models.solver.predictor import Parameters
from mortlib._models.threads_and_progress import one_thread

_SMALL_STEP = 1e-4


def standard_errors(solution: Solution, cells: Cells) -> Parameters:
    """The roots of the diagonal of the inverse information, carried through the constraints."""
    structure, at = solution.structure, solution.parameters
    by_age, by_time = score(structure, at, np.zeros(cells.deaths.shape))
    size = by_age.size + by_time.size

    def directions(rows: np.ndarray) -> Direction:
        return Direction(
            rows[:, : by_age.size].reshape(size, *by_age.shape), rows[:, by_age.size :]
        )

    with one_thread():
        # A parameter that no data bears on is given no score, and so no variance.
        seen = [np.repeat(structure.seen_ages, by_age.shape[1])]
        seen += [np.tile(structure.seen_years, len(at.k)), structure.seen_cohorts]
        units = directions(np.diag(np.concatenate(seen).astype(float)))
        steps = curvature(structure, cells, at).solve(units)
        covariance = np.hstack([steps.by_age.reshape(size, -1), steps.by_time])
        sizes, axes = np.linalg.eigh(covariance)
        root = directions((axes * np.sqrt(np.maximum(sizes, 0))).T)
        batch = at.each(lambda values: np.repeat(values[None], size, axis=0))
        up, down = (
            identified(moved(structure, batch, root, length), structure)
            for length in (_SMALL_STEP, -_SMALL_STEP)
        )
    slopes = Parameters(
        *((high - low) / (2 * _SMALL_STEP) for high, low in zip(up, down, strict=True))
    )
    return structure.masked(slopes.each(lambda values: np.sqrt((values**2).sum(axis=0))))
