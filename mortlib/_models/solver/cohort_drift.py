"""The ridge of the Renshaw-Haberman likelihood, and the way off it.

A linear trend can move from the cohort index to the period index at almost no cost in fit. On
many series the likelihood keeps rising as the two trends grow and cancel, and has no maximum.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from mortlib._models.solver.engine import Solution, maximise
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.predictor import Parameters, Structure

CohortTrend = Literal["auto", "free", "none"]

#: Mortality falls by 1 to 3% a year. A cohort trend past 10% is only there to be cancelled.
IMPLAUSIBLE_TREND = 0.1
# Past this the likelihood is flat to rounding, and a tiny step would be no sign of a maximum.
_HOPELESS_TREND = 2.0


def cohort_trend(structure: Structure, at: Parameters) -> float:
    """The slope of the cohort term, in log rate for each year of birth."""
    return float(at.g @ structure.cohort_slope * at.b0.mean())


def solve_cohort_model(
    structure: Structure, cells: Cells, at: Parameters, trend: CohortTrend
) -> Solution:
    """Fit freely, with no cohort trend (Hunt and Villegas), or freely unless that drifts."""
    limit = _HOPELESS_TREND if trend == "free" else IMPLAUSIBLE_TREND

    def drifting(parameters: Parameters) -> bool:
        return abs(cohort_trend(structure, parameters)) > limit

    spent = 0
    if trend != "none":
        free = maximise(structure, cells, at, drifting)
        if free.converged:
            return free
        spent = free.iterations
    line = structure.cohort_powers[:, 1]
    level = at.g - line * (at.g @ structure.cohort_slope) / (line @ structure.cohort_slope)
    result = maximise(replace(structure, trendless=True), cells, at._replace(g=level))
    spent += result.iterations
    if trend != "none":
        # The first search may only have set out on the wrong side of a true maximum.
        released = maximise(structure, cells, result.parameters, drifting)
        spent += released.iterations
        if released.converged or trend == "free":
            result = released
    return result._replace(iterations=spent)
