"""The capital that a portfolio needs: from its scenarios, and by Solvency II's standard formula."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import bdtr

from mortlib._core.errors import DataError, check_fraction, finite_number, warn_implausible
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._core.surface import RateSurface

#: Delegated Regulation (EU) 2015/35, Article 136.
_CORRELATION = -0.25


def risk_capital(
    costs: pd.DataFrame | ArrayLike, best_estimate: float, *, level: float = 0.995
) -> pd.Series:
    """What must be held beyond `best_estimate` to meet the cost in a share `level` of scenarios.

    `costs` is what `simulate_portfolio` returns, or one cost for each scenario. The result has the
    `mean` and `std` of the cost less the best estimate; `capital`, its quantile; and `shortfall`,
    its mean from there up. `low` and `high` are the two scenarios between which the true quantile
    lies with a chance of 95% or more. They measure the simulation's error alone, and are infinite
    where the scenarios are too few.

    >>> found = ml.risk_capital(np.arange(1001.0), 500)
    >>> found[["capital", "low", "high"]].tolist()
    [495.0, 490.0, 500.0]
    """
    check_fraction("level", level)
    given = costs.get("total") if isinstance(costs, pd.DataFrame) else costs
    values = np.asarray(given)
    numbers = values.dtype.kind in "iuf" and values.ndim == 1 and np.isfinite(values).all()
    if not numbers or len(values) < 2:
        raise DataError(
            "Give what simulate_portfolio returns, or a cost for two or more scenarios."
        )
    excess, n = np.sort(values) - finite_number("best_estimate", best_estimate), len(values)
    if (fewest := round(1 / (1 - level))) > n:
        warn_implausible(
            f"{n} scenarios cannot show the worst case in {fewest}, so the capital is too low. "
            f"Simulate {20 * fewest:,} or so."
        )
    # The number of scenarios under the true quantile is binomial.
    below = np.searchsorted(bdtr(np.arange(n + 1), n, level), [0.025, 0.975])
    low, high = np.concatenate([[-np.inf], excess, [np.inf]])[below + np.array([0, 1])]
    capital = np.quantile(excess, level)
    figures = {"mean": excess.mean(), "std": excess.std(ddof=1), "capital": capital}
    tail = {"low": low, "high": high, "shortfall": excess[excess >= capital].mean()}
    return pd.Series(figures | tail, name="risk_capital")


def standard_formula(
    portfolio: Portfolio,
    rates: Mapping[str, RateSurface],
    interest: Interest,
    *,
    year: int,
    longevity: float = 0.2,
    mortality: float = 0.15,
) -> pd.Series:
    """Solvency II's losses from `longevity` and `mortality`, and the `capital` for both.

    Every q falls for good by the share `longevity`, or rises by `mortality`. Each shock counts for
    the policies that it makes dearer, and the capital is sqrt(L^2 + M^2 - 0.5 L M). The formula's
    other risks, catastrophe among them, are left out. The other arguments are `Portfolio.value`'s.

    >>> spain = [ml.load(None, "ESP", sex=sex).select((45, 90)) for sex in ("female", "male")]
    >>> rates = {one.sex: ml.LeeCarter().fit(one).forecast(2095).close() for one in spain}
    >>> losses = ml.standard_formula(ml.load_portfolio(None), rates, 0.02, year=2016)
    >>> bool(losses["mortality"] < losses["capital"] < losses["longevity"])
    True
    """
    check_fraction("longevity", longevity)
    check_fraction("mortality", mortality)
    best = portfolio.value(rates, interest, year=year)

    def loss(factor: float) -> float:
        shocked = {sex: rates[sex].to_q().scaled(factor) for sex in portfolio._sexes}
        return float((portfolio.value(shocked, interest, year=year) - best).clip(lower=0).sum())

    fall, rise = loss(1 - longevity), loss(1 + mortality)
    capital = np.sqrt(fall**2 + rise**2 + 2 * _CORRELATION * fall * rise)
    losses = {"longevity": fall, "mortality": rise, "capital": capital}
    return pd.Series(losses, name="standard_formula")
