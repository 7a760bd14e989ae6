"""What keeps a forecast steady on thin or noisy data: credibility, a smoothed start, shocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, extent
from mortlib._data.mortality import MortalityData

_NEIGHBOURING_AGES = 5


def padded(data: MortalityData) -> MortalityData:
    """Give each cell one more death, and the exposure in which one death is expected.

    The expectation is the age's level times the year's. A large population hardly notices. In a
    small one no cell is empty, and an age with few deaths follows the trend of all ages.
    """
    deaths, exposures = data._counts()
    known = np.isfinite(deaths) & (exposures > 0)
    for age in data.ages[~known.any(axis=1)][:1]:
        raise DataError(
            f"{data.label}: age {age} has no data in {extent(data.years)}. Select other ages."
        )
    deaths, exposures = np.where(known, deaths, 0.0), np.where(known, exposures, 0.0)
    by_age = (deaths.sum(axis=1) + 0.5) / exposures.sum(axis=1)
    by_year = (deaths.sum(axis=0) + 0.5) / np.where(known.any(axis=0), by_age @ exposures, np.nan)
    grids = {"deaths": deaths + 1, "exposures": exposures + 1 / np.outer(by_age, by_year)}
    return data._with(_grids=grids)


def misfit(data: MortalityData, fitted: Floats, years: int) -> Floats:
    """The log of observed over fitted deaths in the last `years` with data, five ages together."""
    deaths, exposures = data._counts()
    last = np.flatnonzero(np.isfinite(exposures[0]))[-years:]
    observed, expected = (
        uniform_filter1d(counts[:, last].sum(axis=1), _NEIGHBOURING_AGES, mode="constant")
        for counts in (deaths, exposures * fitted)
    )
    return np.log(observed / expected)


def general_level(data: MortalityData) -> Floats:
    """The log of each year's rates, added up with the weights that they have in life expectancy.

    An age's weight is the years lived above it, in a table of the average rates.
    """
    rates = data._rates()
    typical = np.nanmean(rates, axis=1)
    alive = np.exp(typical / 2 - typical.cumsum())
    return np.log((alive[::-1].cumsum()[::-1] + alive[-1] / typical[-1]) @ rates)


class Shocks(NamedTuple):
    """Standard deviations of an index that is a random walk with drift, seen through noise."""

    lasting: float
    passing: float
    drift: float

    @classmethod
    def of(cls, index: Floats) -> Shocks:
        """By moments: a shock that passes is undone by the next step, so steps are anticorrelated.

        A step has variance lasting^2 + 2 passing^2, and covariance -passing^2 with the next.
        """
        known = np.flatnonzero(np.isfinite(index))
        gaps, span = np.diff(known), known[-1] - known[0]
        steps = np.diff(index[known]) - gaps * (index[known[-1]] - index[known[0]]) / span
        variance = steps @ steps / (len(steps) - 1)
        passing = np.clip(-(steps[1:] @ steps[:-1]) / (len(steps) - 1), 0, variance / 2)
        lasting = (variance - 2 * passing) / gaps.mean()
        return cls(*np.sqrt([lasting, passing, lasting / span + 2 * passing / span**2]))

    def sample(self, size: int, horizon: int, rng: np.random.Generator) -> Floats:
        """Errors of a forecast, (scenario, year). The year it starts from had its noise too."""
        walk, noise = rng.standard_normal((2, size, horizon))
        start, slope = rng.standard_normal((2, size, 1))
        drift = self.drift * slope * np.arange(1, horizon + 1)
        return self.lasting * walk.cumsum(axis=1) + self.passing * (noise - start) + drift
