"""The arithmetic of the pooled forecaster. benchmarks/pooled_selection.py chose its constants."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Floats, Ints
from mortlib._models.forecasters.recent_trends import JUMP_OFF_YEARS, Counts, age_kernel
from mortlib._models.forecasters.thin_data import Shocks

#: The years that set the group's pace, and a population's own.
LONG_WINDOW, SHORT_WINDOW = 35, 20
#: In the long run all ages up to the last of these fall at the mean pace of these.
_MIDDLE_AGES = (40, 75)
#: A generation carries its health with it from the first age. Rates rise from the second.
_ADULT, _RISING = 30, 35
_COHORT_AGES, _PATTERN_AGES = 3, 20
_MALE_SHARE = {"female": 0.0, "total": 0.5, "male": 1.0}


class Start(NamedTuple):
    """What a forecast starts from, by age: log rates, and their yearly changes.

    The leaders are the reference's women, and the peers those of the population's own sex.
    """

    ages: Ints
    level: Floats
    trend: Floats
    leaders_level: Floats
    leaders_trend: Floats
    peers_level: Floats
    #: How much more of the population is male than of the leaders.
    male_share: float

    @classmethod
    def of(cls, own: Counts, sex: str, group: Counts, sexes: list[str]) -> Start:
        """From counts on one grid, that of `group` with a first axis for its members."""
        peers = np.isin(sexes, [sex] if sex in sexes else sexes)
        leaders = np.isin(sexes, ["female"]) if "female" in sexes else peers
        slopes, weights = group.trend()
        recent, recent_weights = group.last(SHORT_WINDOW).trend()

        def mean(values: Floats, chosen: np.ndarray, by: Floats = weights) -> Floats:
            return np.average(values[chosen], axis=0, weights=by[chosen] + 1e-12)

        pace = mean(slopes, leaders)
        # The long trend stands in where no peer has recent years.
        usual = mean(np.where(recent_weights > 0, recent, slopes), peers, recent_weights)
        slope, credibility = own.last(SHORT_WINDOW).trend()
        trend = usual + credibility * (slope - usual)
        levels = group.level(group.mean_rates(), np.where(peers[:, None], usual, pace))
        peers_level = mean(levels, peers)
        level = own.level(np.exp(peers_level), trend)
        if "female" in sexes or sex in sexes:
            share = _MALE_SHARE[sex] * ("female" in sexes)
            return cls(own.ages, level, trend, mean(levels, leaders), pace, peers_level, share)
        # The other sex's level is no goal, so it lends its pace alone.
        return cls(own.ages, level, trend, level, pace, level, 0.0)


class Rule(NamedTuple):
    """The constants. Rates and standard deviations are yearly, and in log rates."""

    #: The share of the gap to the goal that closes each year.
    convergence: float = 0.02
    #: The goal of men lies this far above that of women.
    sex_gap: float = 0.3
    #: The share of a population's own extra pace that is left a year later.
    momentum: float = 0.85
    #: The share of the gap to its peers that a generation takes along as it ages.
    cohort: float = 0.5
    #: Standard deviations: of a lasting change in the trend of all ages, of a fading one in each
    #: age's, and of the catching up, as a share of itself.
    trend_change: float = 0.002
    pattern_change: float = 0.003
    catch_up_error: float = 0.4
    #: The least standard deviation of the shocks that last, which a short series can hide.
    least_shock: float = 0.01

    def path(self, start: Start, horizon: int) -> Floats:
        """Central log rates, (age, year), in each of `horizon` years after the start."""
        ages, steps = start.ages, np.arange(1, horizon + 1)
        pace, final = start.leaders_trend, _final_pace(start)
        logs = start.level[:, None] + np.outer(final, steps)
        logs += np.outer(pace - final, _faded(1 - self.convergence, horizon))
        logs += np.outer(start.trend - pace, _faded(self.momentum, horizon))
        logs += self._catch_up(start, horizon)
        logs += self.cohort * _carried(start, steps) * (1 - self.convergence) ** steps
        rising = ages >= _RISING
        logs[rising] = np.maximum.accumulate(logs[rising], axis=0)
        return logs

    def errors(
        self, start: Start, shocks: Shocks, size: int, horizon: int, rng: np.random.Generator
    ) -> Floats:
        """What `size` scenarios add to the path, (scenario, age, year)."""
        # The trend is the group's, so the error in the population's own drift plays no part.
        lasting = Shocks(max(shocks.lasting, self.least_shock), 0.0, self.trend_change)
        noise = shocks.passing * rng.standard_normal((size, horizon + 1))
        level = (
            lasting.sample(size, horizon, rng) + noise[:, 1:] - noise[:, :1] / JUMP_OFF_YEARS**0.5
        )
        catch_up = self.catch_up_error * rng.standard_normal((size, 1, 1))
        knots = np.arange(-_PATTERN_AGES, 120, _PATTERN_AGES)
        bumps = np.exp(-0.5 * ((start.ages - knots[:, None]) / _PATTERN_AGES) ** 2)
        pattern = rng.standard_normal((size, len(knots))) @ (bumps / np.linalg.norm(bumps, axis=0))
        errors = catch_up * self._catch_up(start, horizon)
        errors += pattern[..., None] * (self.pattern_change * _faded(1 - self.convergence, horizon))
        errors += level[:, None]
        return errors

    def goal(self, start: Start) -> Floats:
        """The log rates that the population would have today, had it caught up."""
        return start.leaders_level + self.sex_gap * start.male_share

    def _catch_up(self, start: Start, horizon: int) -> Floats:
        closed = 1 - (1 - self.convergence) ** np.arange(1, horizon + 1)
        return np.outer(self.goal(start) - start.level, closed)


def _faded(kept: float, horizon: int) -> Floats:
    """The running total of a yearly change of which the share `kept` is left each year."""
    return np.cumsum(kept ** np.arange(1.0, horizon + 1))


def _final_pace(start: Start) -> Floats:
    """One pace up to 75, and a slower one above: ages that kept their own for ever would cross."""
    first, last = _MIDDLE_AGES
    middle = np.interp(np.arange(first, last + 1), start.ages, start.leaders_trend)
    slower = np.maximum.accumulate(np.where(start.ages > last, start.leaders_trend - middle[-1], 0))
    return middle.mean() + np.clip(slower, 0, abs(middle.mean()))


def _carried(start: Start, steps: Ints) -> Floats:
    """The gap to its peers of the generation that will be at each age, less that age's today."""
    ages, kernel = start.ages[:, None], age_kernel(start.ages, _COHORT_AGES)
    gap = kernel @ (start.level - start.peers_level) / kernel.sum(axis=1)
    today = np.maximum(ages - steps, np.minimum(ages, _ADULT))
    return np.interp(today, start.ages, gap) - gap[:, None]
