"""The distribution of a portfolio's value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, each_warning_once, whole_number
from mortlib._core.pricing.cohorts import Lifetimes
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.policies import OLDEST
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._models.family.fit import Fit
from mortlib._models.projection.options import Errors, chosen_errors
from mortlib._models.projection.scenarios import BLOCK
from mortlib._models.threads_and_progress import blocks, one_thread
from mortlib._risk.correlated_futures import JointFuture

_PRODUCTS = ("annuity", "insurance")
_SOURCES = {
    "run-off": ("process", "drift", "parameter", "lives"),
    "one-year": ("process", "drift", "lives"),
}


def simulate_portfolio(
    portfolio: Portfolio,
    fits: Mapping[str, Fit] | Sequence[Mapping[str, Fit]],
    interest: Interest,
    *,
    n: int,
    seed: int,
    errors: Errors = ("process", "drift", "lives"),
    horizon: Literal["run-off", "one-year"] = "run-off",
    refits: int = 200,
) -> pd.DataFrame:
    """The present value of a portfolio in `n` scenarios, at the start of the year after the fits.

    `fits` has a fit for each sex, whose shocks are correlated as in the past. A list of them, one
    for each model, adds model risk: the models take equal shares of the scenarios. Rates are
    closed at 120 by Kannisto's curve. `errors` are those of `Fit.simulate` ("parameter" takes
    `refits` bootstrap refits), and "lives": every life's year of death is drawn, a partner's too,
    independently given the scenario. Payments within that year count at their mean.

    "run-off" follows the policies to their end. "one-year" draws one year, re-estimates the drift
    with it, and values the survivors on the new central forecast; a, b and g stay as they are.

    The columns are `model`; `annuity` and `insurance`, the expected values given the scenario's
    rates; `lives`, what the drawn deaths add to them; and the `total` of those three.
    """
    check_choice("horizon", horizon, _SOURCES)
    chosen = chosen_errors(errors, _SOURCES[horizon])
    models = _checked([fits] if isinstance(fits, Mapping | Fit) else list(fits), portfolio)
    n, seed = whole_number("n", n, minimum=len(models)), whole_number("seed", seed, minimum=0)
    refits = whole_number("refits", refits, minimum=1) if "parameter" in chosen else 0
    year = int(next(iter(models[0].values())).data.years[-1]) + 1
    until = year + int(portfolio._years_to_run.max())
    cohorts = portfolio._cohorts(interest, year)
    held = portfolio._policies["product"].to_numpy() == np.array(_PRODUCTS)[:, None]
    sums = [(held[:, cohort.rows] * cohort.counts) @ cohort.payoffs for cohort in cohorts]
    one_year = horizon == "one-year"
    parts = []
    with one_thread(), each_warning_once():
        for place, by_sex in enumerate(models):
            future = JointFuture(by_sex, until, refits, seed)
            name = next(iter(by_sex.values())).model.name
            for number, size in blocks(len(range(place, n, len(models))), BLOCK, "scenarios"):
                for_rates, for_lives = np.random.default_rng([seed, 2, place, number]).spawn(2)
                drawn = future.sample(size, for_rates, chosen, one_year=one_year)
                rates = {sex: surface.close(OLDEST) for sex, surface in drawn.items()}
                lifetimes = Lifetimes(rates, year)
                expected, lives = np.zeros((size, len(_PRODUCTS))), np.zeros(size)
                for cohort, payoffs in zip(cohorts, sums, strict=True):
                    deaths = cohort.deaths(lifetimes)
                    expected += (means := cohort.weights(deaths) @ payoffs.T)
                    if "lives" in chosen:
                        draw = cohort.one_year if one_year else cohort.run_off
                        lives += draw(deaths, for_lives) - means.sum(axis=1)
                columns = dict(zip(_PRODUCTS, expected.T, strict=True))
                total = expected.sum(axis=1) + lives
                parts.append(
                    pd.DataFrame({"model": name, **columns, "lives": lives, "total": total})
                )
    return pd.concat(parts, ignore_index=True).rename_axis("scenario")


def _checked(models: list, portfolio: Portfolio) -> list[dict[str, Fit]]:
    """Each model's fits for the sexes in the portfolio, in one order."""
    sexes = portfolio._sexes
    for by_sex in models or [None]:
        if not (isinstance(by_sex, Mapping) and all(isinstance(by_sex.get(s), Fit) for s in sexes)):
            example = ", ".join(f"{sex!r}: fit" for sex in sexes)
            raise DataError(f"Give fits by sex, as in {{{example}}}, or a list of those.")
        for sex in sexes:
            if by_sex[sex].data.sex not in (sex, "total"):
                raise DataError(f"The fit given for {sex} lives is of {by_sex[sex].data.label}.")
    if len({by_sex[sex].data.years[-1] for by_sex in models for sex in sexes}) > 1:
        raise DataError("Every fit must end in the same year.")
    return [{sex: by_sex[sex] for sex in sexes} for by_sex in models]
