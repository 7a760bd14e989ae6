"""The life table: its columns, indicators and prices under one name."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortlib._core.alignment import ages_and_values
from mortlib._core.conversion import age_widths, m_from_q
from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice, warn_implausible
from mortlib._core.grid import SEXES
from mortlib._core.indicators import Indicators
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.one_life import OneLife
from mortlib._core.pricing.two_lives import TwoLives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A column of survivors has reached its end at this age, or with this share left.
_LAST_AGE, _LAST_FEW = 100, 0.01
_USUAL_OPEN_AGES = range(70, 100)


class LifeTable(Indicators, OneLife):
    """A life table, or a stack of them by year, by scenario or by both.

    Get one from `period_table`, `cohort_table`, `from_qx` or `from_lx`, or give `ages`, `qx` and
    `ax` (the years lived at each age by those who die at it). Every method returns a float for one
    table, and a Series or a DataFrame for a stack or for several ages.

    In a price, `interest` is a yearly effective rate, or a yield curve: spot rates for 1, 2, 3 and
    more years, or a Series of them by maturity, or by calendar year from the year of valuation.
    Within a year of age, deaths are spread evenly. In an open age the rate stays at 1 / a.

    >>> table = ml.load(None, "NLD", sex="female").period_table(2010)
    >>> table.annuity(0.02, age=[60, 65, 70]).is_monotonic_decreasing
    True
    """

    @classmethod
    def from_qx(
        cls,
        qx: pd.Series,
        *,
        sex: str | None = None,
        open_age: bool = False,
        label: str = "Life table",
    ) -> LifeTable:
        """A table from probabilities of death by age, or by the first age of each group.

        It is closed if the last q is 1. With `open_age`, the last age's rate (or, after a q of 1,
        the one before it) holds for the rest of life. `sex` chooses the rule for infants' a.

        >>> ml.LifeTable.from_qx(pd.Series({98: 0.5, 99: 0.5, 100: 1})).life_expectancy()
        1.25
        """
        check_choice("sex", sex, (*SEXES, None))
        ages, q = ages_and_values(qx, "qx", label)
        checked = cls(ages, q, np.array(0.5), label)
        m, ax = m_from_q(q, ages, sex)
        if open_age:
            rate = m[-2] if checked.closed and len(q) > 1 else m[-1]
            if not rate:
                raise DataError(f"{label}: the rate at the open age {ages[-1]} is 0.")
            q, ax[-1] = np.append(q[:-1], 1.0), 1 / rate
        elif checked.closed and ages[-1] in _USUAL_OPEN_AGES and len(q) > 1 and q[-2] < 0.3:
            warn_implausible(
                f"{label}: q jumps from {q[-2]:.2g} to 1 at age {ages[-1]}, so all die there. "
                "If it stands for all older ages too, pass open_age=True, or leave it out and "
                "close() a RateSurface.from_base_table."
            )
        return cls(ages, q, ax, label)

    @classmethod
    def from_lx(
        cls,
        lx: pd.Series,
        *,
        sex: str | None = None,
        open_age: bool = False,
        label: str = "Life table",
    ) -> LifeTable:
        """A table from the survivors at each exact age, out of any number.

        The last survivors die at the last age if it is 100 or more, or if they are under 1% of the
        first. Otherwise the table stops there, not closed, unless it has an `open_age`.

        >>> ml.LifeTable.from_lx(pd.Series({60: 1000, 61: 900, 62: 600, 63: 0})).survival(until=62)
        0.6
        """
        ages, alive = ages_and_values(lx, "lx", label)
        rising = np.diff(alive, prepend=np.inf) > 0
        for row in np.flatnonzero(rising | ~(alive >= 0) | np.isinf(alive))[:1]:
            raise DataError(
                f"{label}: lx at age {ages[row]} is {alive[row]:g}. Survivors are numbers, 0 or "
                "more, that never rise with age."
            )
        if len(alive) < 2 or not alive[0]:
            raise DataError(f"{label}: lx needs two or more ages, and survivors at the first.")
        ends = open_age or ages[-1] >= _LAST_AGE or alive[-1] < _LAST_FEW * alive[0]
        count = int((alive > 0).sum()) - (not ends)
        if not ends and age_widths(ages[:count])[-1] != ages[-1] - ages[-2]:
            raise DataError(f"{label}: the last two age groups must be equally wide.")
        q = 1 - np.append(alive, 0)[1 : count + 1] / alive[:count]
        return cls.from_qx(pd.Series(q, ages[:count]), sex=sex, open_age=open_age, label=label)

    def joint(self, other: LifeTable) -> TwoLives:
        """Prices on two independent lives, until the first death.

        >>> man = ml.load(None, "NLD", sex="male").period_table(2010)
        >>> woman = ml.load(None, "NLD", sex="female").period_table(2010)
        >>> man.joint(woman).annuity(0.02, age=(67, 64)) < man.annuity(0.02, age=67)
        True
        """
        return TwoLives(self, other, "joint")

    def last_survivor(self, other: LifeTable) -> TwoLives:
        """Prices on two independent lives, until the second death."""
        return TwoLives(self, other, "last survivor")

    def reversionary(self, other: LifeTable) -> TwoLives:
        """Prices on the `other` life, once this one has died: a partner's pension.

        The annuity is paid while the other lives on. The insurance is paid at the other's death,
        if it is the second. A term, a deferral and indexation count from the valuation.
        """
        return TwoLives(self, other, "reversionary")

    def to_frame(self, radix: float = 100_000, *, interest: Interest | None = None) -> pd.DataFrame:
        """The usual columns, by age. A table that is not closed has no Tx and no ex.

        A rate of `interest` adds the commutation columns: D = v^x l and C = v^(x+1) d, their sums
        N and M from each age on, and the sums of those, S and R. Then an annuity is N / D.

        >>> table = ml.load(None, "NLD", sex="male").period_table(2010)
        >>> row = table.to_frame(interest=0.02).loc[65]
        >>> bool(np.isclose(row["Nx"] / row["Dx"], table.annuity(0.02, age=65)))
        True
        """
        frame = super().to_frame(radix)
        if interest is not None:
            for name, values in self._commutation(interest).items():
                frame[name] = radix * values.flatten()
        return frame

    def plot(self, column: str = "lx", *, ax: Axes | None = None, label: str | None = None) -> Axes:
        """Draw a column of `to_frame` against age: "lx", "dx", "qx", "mx", "ex" or another.

        A stack by year has a line for each year, and a stack of scenarios a fan.
        """
        return draw("life_table", self, column, ax=ax, label=label)
