"""The life table: its columns, indicators and prices under one name."""

from __future__ import annotations

from mortlib._core.indicators import Indicators
from mortlib._core.pricing.prices import Prices


class LifeTable(Indicators, Prices):
    """A life table, or a stack of them by year, by scenario or by both.

    Get one from `period_table` or `cohort_table`, or give `ages`, `qx` and `ax` (the years lived
    at each age by those who die at it). Every method returns a float for one table, and a Series
    or a DataFrame for a stack.

    In a price, `interest` is a yearly effective rate, or a yield curve: spot rates for 1, 2, 3 and
    more years, or a Series of them by maturity. Within a year of age, deaths are spread evenly.
    """
