"""The life table: its columns, indicators and prices under one name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mortlib._core.drawing import draw
from mortlib._core.indicators import Indicators
from mortlib._core.pricing.prices import Prices

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LifeTable(Indicators, Prices):
    """A life table, or a stack of them by year, by scenario or by both.

    Get one from `period_table` or `cohort_table`, or give `ages`, `qx` and `ax` (the years lived
    at each age by those who die at it). Every method returns a float for one table, and a Series
    or a DataFrame for a stack.

    In a price, `interest` is a yearly effective rate, or a yield curve: spot rates for 1, 2, 3 and
    more years, or a Series of them by maturity. Within a year of age, deaths are spread evenly.
    """

    def plot(self, column: str = "lx", *, ax: Axes | None = None, label: str | None = None) -> Axes:
        """Draw a column of `to_frame` against age: "lx", "dx", "qx", "mx", "ex" or another.

        A stack by year has a line for each year, and a stack of scenarios a fan.
        """
        return draw("life_table", self, column, ax=ax, label=label)
