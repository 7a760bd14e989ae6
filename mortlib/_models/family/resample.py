"""Deaths that might have been observed instead."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from mortlib._core.grid import Floats
from mortlib._models.solver.likelihood import Cells


def drawn_deaths(cells: Cells, size: int, rng: np.random.Generator) -> Floats:
    """Poisson or binomial counts about the observed ones (Brouhns, Denuit and Van Keilegom)."""
    shape = (size, *cells.deaths.shape)
    if cells.link == "log":
        return rng.poisson(cells.deaths, shape).astype(float)
    lives = np.maximum(cells.exposures.round(), 1)
    q = cells.deaths / np.where(cells.used, cells.exposures, 1)
    return rng.binomial(lives.astype(np.int64), q, shape) * (cells.exposures / lives)


def shuffled(residuals: Floats, cells: Cells, size: int, rng: np.random.Generator) -> Floats:
    """Residuals drawn with replacement from the cells used, into the cells used."""
    pool = residuals[cells.used]
    drawn = np.zeros((size, *residuals.shape))
    drawn[:, cells.used] = pool[rng.integers(len(pool), size=(size, len(pool)))]
    return drawn


def deaths_with_residuals(cells: Cells, rates: Floats, residuals: Floats) -> Floats:
    """The deaths whose deviance residuals about `rates` are `residuals` (Koissi and others).

    A residual that no count can reach gives the nearest count that exists.
    """
    used = cells.used
    lives, wanted = cells.exposures[used], residuals[:, used] / np.sqrt(cells.weights[used])
    binomial = cells.link == "logit"
    mean = np.clip(lives * rates[used], 1e-200, lives * (1 - 1e-9) if binomial else None)
    fewest, most = 1e-12 * mean, lives * (1 - 1e-12) if binomial else np.inf
    spread = np.sqrt(mean * (1 - mean / lives) if binomial else mean)
    deaths = np.clip(mean + wanted * spread, fewest, most)
    # The deviance is convex in the count, so Newton's method converges on each side of the mean.
    for _ in range(60):
        slope = np.log(deaths / mean)
        if binomial:
            other = np.log((lives - deaths) / (lives - mean))
            half, slope = deaths * slope + (lives - deaths) * other, slope - other
        else:
            half = xlogy(deaths, deaths / mean) - deaths + mean
        movable = np.abs(deaths - mean) > 1e-4 * spread
        step = np.divide(half - wanted**2 / 2, slope, out=np.zeros_like(half), where=movable)
        before, deaths = deaths, np.clip(deaths - step, fewest, most)
        if (np.abs(deaths - before) <= 1e-6 * spread).all():
            break
    counts = np.zeros(residuals.shape)
    counts[:, used] = np.where(deaths > fewest, deaths, 0.0)
    return counts
