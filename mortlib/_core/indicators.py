"""Indicators of the length of life, beyond its expectation."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from mortlib._core.conversion import age_widths
from mortlib._core.errors import DataError, check_fraction
from mortlib._core.grid import Floats, Ints, Labelled, require_single_ages
from mortlib._core.several_ages import Ages, for_each_age
from mortlib._core.survival import Survival

# The mode is the adult one: where infant mortality is high, age 0 has more deaths than any other.
_YOUNGEST_MODE = 10
_TAIL_NODES = 20
_NARROWEST = 1e-6
_ROUNDING = 1e-9


class Indicators(Survival):
    """Measures of the location and the spread of ages at death.

    They need a closed table. Those that take `age` describe the years left to people who reach
    it (by default the table's first age). In the last, open age the death rate is constant.
    """

    def modal_age(self) -> Labelled:
        """The whole age with the most deaths, leaving out ages under 10 and the open age."""
        return self._labelled(self.ages[self._mode()].astype(float), "mode")

    def spread_above_mode(self) -> Labelled:
        """The root mean square of x - M over deaths at whole ages x from the mode M upwards."""
        above = self.ages - self.ages[self._mode()][..., None]
        deaths = self.dx * (above >= 0)
        spread = np.sqrt((deaths * above**2).sum(-1) / deaths.sum(-1))
        return self._labelled(spread, "spread above the mode")

    @for_each_age
    def age_quantile(self, share: float, *, age: Ages = None) -> Labelled:
        """The exact age by which `share` have died: 0.5 gives the median age at death."""
        check_fraction("share", share)
        reached = self._lives(age, "a quantile")._age_at(np.array([1 - share]))
        return self._labelled(reached[..., 0], "quantile")

    @for_each_age
    def interquartile_range(self, age: Ages = None) -> Labelled:
        """The years between the ages by which a quarter and three quarters have died."""
        quartiles = self._lives(age, "quartiles")._age_at(np.array([0.75, 0.25]))
        return self._labelled(quartiles[..., 1] - quartiles[..., 0], "interquartile range")

    @for_each_age
    def shortest_interval(self, share: float = 0.5, *, age: Ages = None) -> Labelled:
        """The fewest consecutive years of age that hold `share` of deaths: Kannisto's C50."""
        check_fraction("share", share)
        lives = self._lives(age, "the shortest interval")
        # l is linear between the table's ages, so the best interval starts or ends at one.
        after, before = lives.lx - share, lives.lx + share
        starting = np.where(after >= 0, lives._age_at(after) - lives.ages, np.inf)
        ending = np.where(before <= 1, lives.ages - lives._age_at(before, "right"), np.inf)
        return self._labelled(np.minimum(starting, ending).min(-1), "shortest interval")

    def lorenz_curve(self) -> pd.DataFrame:
        """By exact age x: the share of `people` dead by x, and their share of all `years` lived.

        These are f = 1 - l(x) and g = (T(0) - T(x) - x l(x)) / T(0). The curve ends at (1, 1),
        one step after the last row.
        """
        people, years = self._lorenz()
        ages = pd.Index(self.ages, name="age")
        index = pd.MultiIndex.from_product([*self._axes, ages]) if self._axes else ages
        return pd.DataFrame({"people": people.ravel(), "years": years.ravel()}, index)

    def lorenz_index(self) -> Labelled:
        """The "Gini index" of Debón and others: sum(f - g) / sum(f), over all but the last age.

        It weighs every age alike, so it depends on where the table ends, and it is not
        `gini_coefficient`.
        """
        require_single_ages(self.ages, self.label, "the Lorenz index")
        people, years = (shares[..., :-1].sum(-1) for shares in self._lorenz())
        if not people.all():
            raise DataError(
                f"{self.label}: the Lorenz index needs deaths before the last two ages."
            )
        return self._labelled(1 - years / people, "Lorenz index")

    @for_each_age
    def gini_coefficient(self, age: Ages = None) -> Labelled:
        """The mean gap between two people's lifetimes, over twice the mean lifetime."""
        lives = self._lives(age, "the Gini coefficient")
        deaths, lifetimes = lives.dx, lives._lifetimes()
        # A death at x comes after those of 1 - l(x) people, and before those of l(x + 1).
        between = 2 * deaths * lifetimes * (1 - lives.lx - lives._survivors[..., 1:])
        within = 2 / 3 * lives._half_widths()
        within[..., -1] = lives.ax[..., -1]
        gap = (between + deaths**2 * within).sum(-1)
        return self._labelled(gap / (2 * lives.Lx.sum(-1)), "Gini coefficient")

    @for_each_age
    def life_disparity(self, age: Ages = None) -> Labelled:
        """e-dagger: the life expectancy that people still have, on average, when they die."""
        return self._labelled(
            self._lives(age, "life disparity")._losses().sum(-1), "life disparity"
        )

    @for_each_age
    def keyfitz_entropy(self, age: Ages = None) -> Labelled:
        """Life disparity over life expectancy: 1% off every rate adds this many % to the latter."""
        lives = self._lives(age, "Keyfitz's entropy")
        return self._labelled(lives._losses().sum(-1) / lives.Lx.sum(-1), "Keyfitz's entropy")

    def threshold_age(self) -> Labelled:
        """The exact age below which saving lives lowers life disparity, and above which it adds.

        There e-dagger(x) = e(x) (1 + log l(x)). Where Keyfitz's entropy is 1 or more, no saving
        lowers disparity, and this is the table's first age.

        >>> uniform = ml.LifeTable(range(100), 1 / np.arange(100, 0, -1), 0.5)
        >>> round(uniform.threshold_age())  # 100 (1 - exp(-1/2))
        39
        """
        self._require_closed("the threshold age")
        lost, lived = (np.flip(np.flip(v, -1).cumsum(-1), -1) for v in (self._losses(), self.Lx))
        effect = lost - lived * (1 + np.log(np.where(self.lx > 0, self.lx, 1)))
        # The effect changes sign once, at the open age at the latest: there e-dagger is e.
        after = (effect >= -_ROUNDING).argmax(-1)[..., None]
        before = np.maximum(after - 1, 0)
        low, high = (np.take_along_axis(effect, place, -1) for place in (before, after))
        part = np.divide(low, low - high, out=np.zeros_like(low), where=after > 0)
        age = self.ages[before] + part * (self.ages[after] - self.ages[before])
        return self._labelled(age[..., 0], "threshold age")

    @for_each_age
    def theil_index(self, age: Ages = None) -> Labelled:
        """The mean of r log r, where r is a lifetime over the mean lifetime."""
        lives = self._lives(age, "Theil's index")
        mean, lifetimes = lives.Lx.sum(-1, keepdims=True), lives._lifetimes()
        reach = np.maximum(lives._half_widths(), _NARROWEST)
        low, high = (lifetimes - reach) / mean, (lifetimes + reach) / mean
        # The exact mean over each closed age, and Gauss-Laguerre quadrature in the open one.
        terms = (high * _r_log_r(high) - low * _r_log_r(low)) / (2 * (high - low)) - (
            low + high
        ) / 4
        nodes, weights = np.polynomial.laguerre.laggauss(_TAIL_NODES)
        tail = lives.ages[-1] - lives.ages[0] + lives.ax[..., -1:] * nodes
        terms[..., -1] = _r_log_r(tail / mean) @ weights
        return self._labelled((lives.dx * terms).sum(-1), "Theil's index")

    def _lives(self, age: Ages, purpose: str) -> Indicators:
        """The table from `age` on, for one life at that age."""
        self._require_closed(purpose)
        start = self._start(age)
        if not start:
            return self
        columns = self.ages[start:], self.qx[..., start:], self.ax[..., start:]
        return Indicators(*columns, self.label, _axes=self._axes)

    def _mode(self) -> Ints:
        """The position of the mode among the ages."""
        self._require_closed("the mode")
        require_single_ages(self.ages, self.label, "the mode")
        adult = self.dx[..., :-1] * (self.ages[:-1] >= _YOUNGEST_MODE)
        if not adult.any(-1).all():
            raise DataError(
                f"{self.label}: the mode needs deaths at a closed age from {_YOUNGEST_MODE} up."
            )
        return np.asarray(adult.argmax(-1))

    def _lifetimes(self) -> Floats:
        """The mean years lived, since the first age, by those who die at each age."""
        return self.ages - self.ages[0] + self.ax

    def _half_widths(self) -> Floats:
        """An age's deaths lie evenly over the widest part of it whose middle is a."""
        return np.clip(age_widths(self.ages) - self.ax, 0, self.ax)

    def _lorenz(self) -> tuple[Floats, Floats]:
        self._require_closed("the Lorenz curve")
        lived = self.dx * self._lifetimes()
        return 1 - self.lx, (lived.cumsum(-1) - lived) / lived.sum(-1, keepdims=True)

    def _losses(self) -> Floats:
        """Each age's deaths, times the life expectancy that they cut short."""
        left = np.nan_to_num(self.ex)
        # e is linear within a closed age, and constant in the open one.
        change = np.diff(left, append=left[..., -1:])
        return self.dx * (left + self.ax / age_widths(self.ages) * change)

    def _age_at(self, alive: Floats, side: Literal["left", "right"] = "left") -> Floats:
        """The first exact age (with "right", the last) at which l is each value of `alive`."""
        count = len(self.ages)
        alive = np.broadcast_to(np.clip(alive, 0, 1), (*self.qx.shape[:-1], alive.shape[-1]))
        # Shifting each table's l clear of the one before lets one search serve the whole stack.
        table = np.arange(self.qx.size // count).reshape(*self.qx.shape[:-1], 1)
        found = np.searchsorted((2 * table - self.lx).ravel(), 2 * table - alive, side)
        place = np.clip(found - count * table - 1, 0, count - 1)
        lx, dx = (np.take_along_axis(column, place, -1) for column in (self.lx, self.dx))
        with np.errstate(divide="ignore", invalid="ignore"):
            closed = age_widths(self.ages)[place] * np.where(dx > 0, (lx - alive) / dx, 0)
            tail = self.ax[..., -1:] * np.where(lx > 0, np.log(lx / alive), 0)
        return self.ages[place] + np.where(place < count - 1, closed, tail)


def _r_log_r(ratios: Floats) -> Floats:
    return ratios * np.log(np.where(ratios > 0, ratios, 1))
