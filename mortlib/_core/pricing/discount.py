"""Discount factors from a flat rate or a yield curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.alignment import in_order
from mortlib._core.errors import DataError
from mortlib._core.grid import NO_AGE, Floats

#: A yearly effective rate; spot rates for 1, 2, 3, ... years; or a Series of them by maturity.
#: A Series by calendar year has the spot rates to the end of each, from the year of valuation.
Interest: TypeAlias = float | Sequence[float] | pd.Series


def discount_factors(interest: Interest, times: Floats, year: int | None = None) -> Floats:
    """The value now of 1 at each of `times`. Now is the start of `year`, if that is known.

    Forward rates are constant between a curve's maturities; past the last, its spot rate holds.
    """
    interest = in_order(interest) if isinstance(interest, pd.Series) else interest
    try:
        rates = np.atleast_1d(np.asarray(interest, dtype=float))
        by_maturity = isinstance(interest, pd.Series)
        terms = getattr(interest, "index", None) if by_maturity else range(1, len(rates) + 1)
        maturities = np.asarray(terms, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"interest must be a rate or spot rates, not {interest!r}.") from None
    if rates.ndim != 1 or not rates.size or not (np.abs(rates) < 1).all():
        raise DataError("interest must be a fraction between -1 and 1: write 1.5% as 0.015.")
    if maturities[0] > NO_AGE:
        if maturities[0] != year:
            raise DataError(
                f"The yield curve's labels start at {maturities[0]:g}. Calendar years must start "
                f"with the year of valuation ({year or 'which this table does not have'}). "
                "Or label the rates by their years to maturity: 1, 2, 3 and so on."
            )
        maturities = maturities - maturities[0] + 1
    if not (np.diff(maturities, prepend=0) > 0).all():
        raise DataError("A yield curve's maturities must be years above 0, each given once.")
    force = np.log1p(rates)
    within = np.interp(times, np.append(0, maturities), np.append(0, force * maturities))
    return np.exp(-np.where(times > maturities[-1], force[-1] * times, within))
