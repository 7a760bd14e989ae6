"""Discount factors from a flat rate or a yield curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats

#: A yearly effective rate; spot rates for 1, 2, 3, ... years; or a Series of them by maturity.
Interest: TypeAlias = float | Sequence[float] | pd.Series


def discount_factors(interest: Interest, times: Floats) -> Floats:
    """The value now of 1 at each of `times`.

    Forward rates are constant between a curve's maturities; past the last, its spot rate holds.
    """
    try:
        rates = np.atleast_1d(np.asarray(interest, dtype=float))
        by_maturity = isinstance(interest, pd.Series)
        terms = getattr(interest, "index", None) if by_maturity else range(1, len(rates) + 1)
        maturities = np.asarray(terms, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"interest must be a rate or spot rates, not {interest!r}.") from None
    if rates.ndim != 1 or not rates.size or not (np.abs(rates) < 1).all():
        raise DataError("interest must be a fraction between -1 and 1: write 1.5% as 0.015.")
    if not (np.diff(maturities, prepend=0) > 0).all():
        raise DataError("A yield curve's maturities must be years above 0, in rising order.")
    force = np.log1p(rates)
    within = np.interp(times, np.append(0, maturities), np.append(0, force * maturities))
    return np.exp(-np.where(times > maturities[-1], force[-1] * times, within))
