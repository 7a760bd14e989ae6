"""The distribution of a portfolio's value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, each_warning_once, whole_number
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.policies import OLDEST
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._core.surface import RateSurface
from mortlib._models.projection.history import Years
from mortlib._models.projection.options import Errors, chosen_errors
from mortlib._models.projection.scenarios import BLOCK
from mortlib._models.projection.timeseries import ARIMA
from mortlib._models.threads_and_progress import blocks, one_thread
from mortlib._risk.correlated_futures import Outlook
from mortlib._risk.fund_table import FundTable
from mortlib._risk.futures_by_sex import BySex, checked_future, has_indices, last_year, models_of
from mortlib._risk.scenario_lifetimes import ScenarioLifetimes

_PRODUCTS = ("annuity", "insurance")
_OF_RATES = ("process", "drift", "parameter")


def simulate_portfolio(
    portfolio: Portfolio,
    fits: BySex | Sequence[BySex],
    interest: Interest,
    *,
    n: int,
    seed: int,
    errors: Errors | None = None,
    horizon: Literal["run-off", "one-year"] = "run-off",
    refits: int = 200,
    exclude_years: Years = None,
    period: ARIMA | None = None,
    cohort: ARIMA | None = None,
    fund: FundTable | None = None,
) -> pd.DataFrame:
    """The present value of a portfolio in `n` scenarios, at the start of the year after the fits.

    `fits` has any forecaster's fit for each sex, or is Li-Lee fitted to both. Each sex keeps the
    spread that it has alone, and their shocks are correlated as in the past. A list of them, one
    for each model, adds model risk: the models take equal shares of the scenarios. `exclude_years`
    and the warnings are a forecast's. `period` and `cohort` go to the models of the `Model` family.
    Rates that stop short of 120 are closed by Kannisto's curve, and a `fund`'s factors then
    multiply those of the sexes that it has.

    `errors` are by default "process", "drift" and "lives", and in a fund's run-off "level".

    - "process", "drift": as in `Fit.simulate`. Only the family and Li-Lee keep them apart.
    - "parameter": from `refits` bootstrap refits, for the family.
    - "lives": every life's year of death is drawn, a partner's too, independently given the
      scenario. Payments within that year count at their mean.
    - "level": each scenario draws its own factors for the `fund`.

    "run-off" follows the policies to their end. "one-year" draws one year, and values the survivors
    on the forecast that would follow it; it has no "parameter" or "level". The family re-estimates
    its drift, while a, b and g stay as they are. Any other forecast moves by the regression of its
    own scenarios on their first year's general level, with a simulation error of 3% to 7%.

    The columns are `model`; `annuity` and `insurance`, the expected values given the scenario's
    rates; `lives`, what the drawn deaths add to them; and the `total` of those three.

    >>> pooled = ml.Pooled(ml.load_reference(None))
    >>> fits = {sex: pooled.fit(ml.load(None, "ESP", sex=sex)) for sex in ("female", "male")}
    >>> run = ml.simulate_portfolio(ml.load_portfolio(None), fits, 0.02, n=200, seed=1)
    >>> list(run)
    ['model', 'annuity', 'insurance', 'lives', 'total']
    >>> bool(run["annuity"].corr(run["insurance"]) < 0)
    True
    """
    if not isinstance(portfolio, Portfolio):
        raise DataError(f"Give an ml.Portfolio, not a {type(portfolio).__name__}.")
    check_choice("horizon", horizon, ("run-off", "one-year"))
    one_year = horizon == "one-year"
    chosen = _chosen(errors, one_year, fund, portfolio._sexes)
    models = models_of(fits, portfolio._sexes)
    firsts = [next(iter(by_sex.values())) for by_sex in models]
    if (period, cohort) != (None, None) and not any(map(has_indices, firsts)):
        raise DataError(
            f"{firsts[0].model.name} takes no period or cohort: those are for ml.LeeCarter() and "
            "the rest of its family."
        )
    n, seed = whole_number("n", n, minimum=len(models)), whole_number("seed", seed, minimum=0)
    year = last_year(firsts[0]) + 1
    outlook = Outlook(
        until=year + int(portfolio._years_to_run.max()),
        errors=chosen.intersection(_OF_RATES),
        one_year=one_year,
        exclude_years=tuple(exclude_years)
        if isinstance(exclude_years, Iterator)
        else exclude_years,
        period=period,
        cohort=cohort,
        n=n,
        refits=whole_number("refits", refits, minimum=1) if "parameter" in chosen else 0,
        seed=seed,
    )
    valuation = _Valuation(portfolio, interest, year, one_year)
    parts = []
    with one_thread(), each_warning_once():
        futures = [checked_future(by_sex, outlook) for by_sex in models]
        for place, (future, fit) in enumerate(zip(futures, firsts, strict=True)):
            for number, size in blocks(len(range(place, n, len(models))), BLOCK, "scenarios"):
                streams = np.random.default_rng([seed, 2, place, number])
                for_rates, for_lives, for_level = streams.spawn(3)
                rates = {sex: _closed(one) for sex, one in future.sample(size, for_rates).items()}
                if fund is not None:
                    own = {sex: rates[sex] for sex in rates if sex in fund._levels}
                    rates |= fund.rates(own, seed=for_level if "level" in chosen else None)
                columns = valuation.columns(rates, size, for_lives if "lives" in chosen else None)
                parts.append(pd.DataFrame({"model": fit.model.name, **columns}))
    return pd.concat(parts, ignore_index=True).rename_axis("scenario")


class _Valuation:
    """A portfolio's payoffs, worked out once and then weighted in each block of scenarios."""

    def __init__(self, portfolio: Portfolio, interest: Interest, year: int, one_year: bool) -> None:
        self._year, self._one_year = year, one_year
        self._cohorts = portfolio._cohorts(interest, year)
        held = portfolio._policies["product"].to_numpy() == np.array(_PRODUCTS)[:, None]
        self._sums = [(held[:, one.rows] * one.counts) @ one.payoffs for one in self._cohorts]

    def columns(
        self, rates: Mapping[str, RateSurface], size: int, for_lives: np.random.Generator | None
    ) -> dict[str, np.ndarray]:
        lifetimes = ScenarioLifetimes(rates, self._year)
        expected, lives = np.zeros((size, len(_PRODUCTS))), np.zeros(size)
        for cohort, payoffs in zip(self._cohorts, self._sums, strict=True):
            deaths = cohort.deaths(lifetimes)
            expected += (means := cohort.weights(deaths) @ payoffs.T)
            if for_lives is not None:
                draw = cohort.one_year if self._one_year else cohort.run_off
                lives += draw(deaths, for_lives) - means.sum(axis=1)
        by_product = dict(zip(_PRODUCTS, expected.T, strict=True))
        return by_product | {"lives": lives, "total": expected.sum(axis=1) + lives}


def _chosen(errors: Errors | None, one_year: bool, fund: object, sexes: list[str]) -> set[str]:
    if not isinstance(fund, FundTable | None):
        raise DataError(f"fund must come from Experience.adjust, not be a {type(fund).__name__}.")
    if fund is not None and not set(sexes) & set(fund._levels):
        raise DataError(f"{fund.name} has no table for the portfolio's {sexes[0]} lives.")
    if errors is None:
        return {"process", "drift", "lives"} | ({"level"} if fund and not one_year else set())
    chosen = chosen_errors(errors, (*_OF_RATES, "lives", "level"))
    for error in sorted(chosen & {"parameter", "level"}) if one_year else ():
        raise DataError(
            f"One year reveals little of the {error!r} error, so it counts in the run-off only."
        )
    if "level" in chosen and fund is None:
        raise DataError('The "level" error needs fund=, a table from Experience.adjust.')
    return chosen


def _closed(rates: RateSurface) -> RateSurface:
    """A forecaster that closes its own table, as Li-Lee can, keeps its oldest ages."""
    return rates if rates.open_age and rates.ages[-1] == OLDEST else rates.close(OLDEST)
