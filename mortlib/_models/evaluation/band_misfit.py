"""What a model misses in each band of age: where that stands at the end, and how it wanders."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Floats, Ints

# Misfit builds up over years, so its changes over several show more than single steps do.
_LAG = 4


class Misfit(NamedTuple):
    """By band: the last log of actual over fitted, its variance, and the variance of its steps."""

    level: Floats
    doubt: Floats
    step: Floats

    def sample(self, size: int, horizon: int, rng: np.random.Generator) -> Floats:
        """Errors of `level` in the years to come, shaped (scenario, band, year)."""
        start = rng.standard_normal((size, len(self.level), 1)) * np.sqrt(self.doubt)[:, None]
        steps = rng.standard_normal((size, len(self.level), horizon)) * np.sqrt(self.step)[:, None]
        return np.asarray(start + steps.cumsum(axis=-1))


def band_misfit(deaths: Floats, fitted: Floats, starts: Ints) -> Misfit:
    """Follow each band's log of `deaths` over `fitted` as a random walk seen through Poisson noise.

    Both are age by year, and bands begin at the rows `starts`. Kalman's filter gives the last
    level: the last year's own where deaths are many, and the mean of all years where they are few.
    """
    known = np.isfinite(deaths + fitted)
    seen, due = np.add.reduceat(np.where(known, [deaths, fitted], 0), starts, axis=1)
    # The added deaths keep the log finite, and a band with next to none close to the model.
    logs, noise = np.log((seen + 1) / (due + 1)), 1 / (due + 1)
    lag = max(min(_LAG, logs.shape[1] // 3), 1)
    pairs = (due[:, lag:] > 0) & (due[:, :-lag] > 0)
    beyond_chance = (logs[:, lag:] - logs[:, :-lag]) ** 2 - noise[:, lag:] - noise[:, :-lag]
    step = np.maximum((beyond_chance * pairs).sum(1), 0) / np.maximum(pairs.sum(1), 1) / lag
    level, doubt = np.zeros(len(starts)), np.ones(len(starts))
    for year in range(logs.shape[1]):
        doubt = doubt + step
        gain = doubt / (doubt + noise[:, year]) * (due[:, year] > 0)
        level, doubt = level + gain * (logs[:, year] - level), doubt * (1 - gain)
    return Misfit(level, doubt * due.any(axis=1), step)
