"""Where a population's death rates stand and how fast they fall, steadied for small numbers.

Counts are shaped (..., age, year), with zeros where there is no data.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Floats, Ints

#: Standard deviations, in years of age, of the kernels that smooth a trend and a level.
_TREND_AGES, _LEVEL_AGES = 4, 2
#: Standard deviations of true trends between populations, and of a good or bad year's log rates.
_TREND_SPREAD, _YEAR_NOISE = 0.005, 0.03
#: The deaths at an age that count for as much as the level of all ages together.
_PRIOR_DEATHS = 5
JUMP_OFF_YEARS = 3


def age_kernel(ages: Ints, width: float) -> Floats:
    """Gaussian weights between ages. Infants die of other causes, and stand alone."""
    weights = np.exp(-0.5 * ((ages[:, None] - ages) / width) ** 2)
    return np.where((ages[:, None] == 0) == (ages == 0), weights, 0)


class Counts(NamedTuple):
    """Deaths and exposures on one grid of ages and years, of one population or a stack."""

    deaths: Floats
    exposures: Floats
    ages: Ints

    def last(self, years: int) -> Counts:
        """The last so many years of the grid."""
        return Counts(self.deaths[..., -years:], self.exposures[..., -years:], self.ages)

    def mean_rates(self) -> Floats:
        """Each age's rate over all the years, with half a death added."""
        return (self.deaths.sum(axis=-1) + 0.5) / self.exposures.sum(axis=-1)

    def trend(self) -> tuple[Floats, Floats]:
        """The slope of each age's log rate over the years, and its credibility from 0 to 1."""
        kernel, known = age_kernel(self.ages, _TREND_AGES), self.exposures > 0
        count = np.maximum(known.sum(axis=-1), 1)
        rates = self.deaths.sum(axis=-1) / np.maximum(self.exposures.sum(axis=-1), 1e-9)
        observed = kernel @ self.deaths + 0.5
        logs = np.log(observed / (kernel @ (self.exposures * rates[..., None]) + 0.5))
        years = np.arange(known.shape[-1])
        centred = known * (years - ((known * years).sum(axis=-1) / count)[..., None])
        spread = (centred**2).sum(axis=-1)
        noise = count / np.maximum((known * observed).sum(axis=-1), 0.5) + _YEAR_NOISE**2
        slope = (centred * logs).sum(axis=-1) / np.maximum(spread, 1e-9)
        return slope, spread / (spread + noise / _TREND_SPREAD**2)

    def level(self, shape: Floats, slope: Floats) -> Floats:
        """Log rates in the grid's last year, from the last three years that there are counts for.

        Those years are carried forward along `slope`. `shape` lends the detail between ages.
        """
        seen = (self.exposures > 0).any(axis=-2, keepdims=True)
        back = np.arange(1 - seen.shape[-1], 1)
        used = back > np.where(seen, back, back[0]).max(axis=-1, keepdims=True) - JUMP_OFF_YEARS
        exposures = (used * self.exposures * np.exp(slope[..., None] * back)).sum(axis=-1)
        return smoothed_logs((used * self.deaths).sum(axis=-1), exposures, shape, self.ages)


def smoothed_logs(deaths: Floats, exposures: Floats, shape: Floats, ages: Ints) -> Floats:
    """The log of `shape` times a smooth ratio of actual to expected deaths. Ages come last."""
    kernel, expected = age_kernel(ages, _LEVEL_AGES), exposures * shape
    overall = (deaths.sum(axis=-1, keepdims=True) + 0.5) / expected.sum(axis=-1, keepdims=True)
    ratio = (deaths @ kernel + _PRIOR_DEATHS * overall) / (expected @ kernel + _PRIOR_DEATHS)
    return np.log(shape * ratio)
