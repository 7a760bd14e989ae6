"""A cohort index fitted to what the period terms leave, so that the two cannot trade trends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mortlib._models.solver.engine import TOLERANCE, Solution, maximise
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.predictor import Structure, cohort_sums
from mortlib._models.solver.starts import start

_MOST_STEPS = 100


def solve_in_stages(structure: Structure, cells: Cells) -> Solution:
    """Maximise the likelihood with no cohort term; then over g alone, a cohort at a time."""
    period = replace(structure, cohort_loading=None)
    first = maximise(period, cells, start(period, cells))
    zeros = structure.zeros()
    at = first.parameters._replace(b0=zeros.b0, g=zeros.g)
    for steps in range(1, _MOST_STEPS + 1):
        expected, variance = cells.expected(at.predictor())
        score = cohort_sums((cells.weighted_deaths - expected) * at.b0[:, None])
        information = cohort_sums(variance * at.b0[:, None] ** 2)
        step = score / np.where(information > 0, information, 1.0)
        at = at._replace(g=at.g + np.clip(step, -1, 1))
        if score @ step < TOLERANCE:
            return Solution(at, structure, first.converged, first.iterations + steps)
    return Solution(at, structure, False, first.iterations + _MOST_STEPS)
