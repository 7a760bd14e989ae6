from dataclasses import replace

import numpy as np
import pytest

import mortlib as ml
from mortlib._models.family import resample
from mortlib._models.solver.cohort_refits import refit_along_ridge
from mortlib._models.solver.engine import curvature


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("trend", ["auto", "none"])
def test_refits_along_the_ridge_reach_newtons_maximum(shared, link, trend):
    men = ml.load(shared / "data", "ESP", sex="male").select((45, 90), (1975, 2014))
    fit = ml.RenshawHaberman(link=link, cohort_trend=trend).fit(men, clip=2)
    cells, (origin, structure, *_) = fit._cells, fit._solution
    deaths = resample.drawn_deaths(cells, 10, np.random.default_rng(1))
    equations = curvature(structure, cells, origin)
    found, converged = refit_along_ridge(structure, cells, origin, equations, deaths)
    assert converged.sum() >= 9
    for row in np.flatnonzero(converged):
        alone = fit.model._solve(structure, replace(cells, deaths=deaths[row]), origin).parameters
        assert found.predictor()[row][cells.used] == pytest.approx(
            alone.predictor()[cells.used], abs=2e-5
        )
        # The rates hardly change along the ridge, but the forecast does.
        slopes = [g @ structure.cohort_slope for g in (found.g[row], alone.g)]
        assert slopes[0] == pytest.approx(slopes[1], abs=1e-4)
