"""A portfolio of annuities and insurances, valued by what each pays for each year of death."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Described, Floats, Immutable, Ints
from mortlib._core.lifetable import LifeTable
from mortlib._core.pricing.cohorts import Cohort, Couples, Lifetimes
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.policies import OLDEST, PARTNER, checked_policies
from mortlib._core.surface import RateSurface

_CONTRACT = ["product", "term", "deferral", "timing", "frequency", "indexation"]


class Portfolio(Described, Immutable):
    """Policies in force, one a row. `ml.load_portfolio` makes one from a file.

    The columns are `age` (at valuation), `sex`, `product` ("annuity" or "insurance") and `amount`
    (a year, or at death). These are optional, and may have blanks:

    - `term`, `deferral`, `timing`, `frequency`, `indexation`: as in a life table's `annuity` and
      `insurance`, counted from the valuation. With no term, a policy runs for life.
    - `premium`: still to be paid at the start of each year, until an insurance ends or an
      annuity begins.
    - `count`: how many lives hold such a policy.
    - `partner_age`, `partner_sex`, `partner_share`: an independent second life, and the part of
      `amount` (0.6 for 60%) that passes to it, as in a life table's `reversionary`. An annuity
      goes on to the partner; an insurance pays again if the partner dies second. The policy's
      term, deferral and indexation hold for both lives, and premiums stop when the holder dies.

    >>> policy = {"age": 67, "sex": "male", "product": "annuity", "amount": 12_000}
    >>> partner = {"partner_age": 64, "partner_sex": "female", "partner_share": 0.6}
    >>> len(ml.Portfolio(pd.DataFrame([policy, policy | partner])))
    2
    """

    _policies: pd.DataFrame

    def __init__(self, policies: pd.DataFrame) -> None:
        vars(self).update(_policies=checked_policies(policies))

    def __len__(self) -> int:
        return int(self._policies["count"].sum())

    def to_frame(self) -> pd.DataFrame:
        """The policies, with every column filled in."""
        return self._policies.copy()

    def value(
        self, rates: Mapping[str, RateSurface], interest: Interest, *, year: int
    ) -> pd.Series:
        """Each row's expected benefits less premiums at the start of `year`, for all its lives.

        `rates` has a surface for each sex in the portfolio.
        """
        values, lifetimes = np.zeros(len(self._policies)), Lifetimes(rates, year)
        if any(lifetimes.surface(sex).values.ndim > 2 for sex in self._sexes):
            raise DataError("value takes one scenario. For many, use ml.simulate_portfolio.")
        lives = [(sex, age) for sex, ages in self._ages.items() for age in ages]
        oldest = max(OLDEST, *(lifetimes.last_age(*life) for life in lives))
        for cohort in self._cohorts(interest, year, oldest):
            weights = cohort.weights(cohort.deaths(lifetimes))
            values[cohort.rows] = cohort.counts * (cohort.payoffs @ weights)
        return pd.Series(values, self._policies.index.copy(), name="value")

    @cached_property
    def _filled(self) -> pd.DataFrame:
        """The policies by row number, with a partner's columns whether or not there is one."""
        columns = self._policies.columns.union(PARTNER, sort=False)
        return self._policies.reset_index(drop=True).reindex(columns=columns)

    @cached_property
    def _ages(self) -> dict[str, set[int]]:
        """The ages of the holders and partners of each sex."""
        ages: dict[str, set[int]] = {}
        for columns in (["sex", "age"], ["partner_sex", "partner_age"]):
            for sex, age in self._filled[columns].dropna().drop_duplicates().to_numpy():
                ages.setdefault(sex, set()).add(int(age))
        return ages

    @property
    def _sexes(self) -> list[str]:
        return sorted(self._ages)

    @cached_property
    def _years_to_run(self) -> Ints:
        return self._years_before(OLDEST)

    def _years_before(self, oldest: int) -> Ints:
        """The years until each policy has ended, if no life outlasts the age `oldest`."""
        policies = self._filled
        youngest = np.fmin(policies["age"], policies["partner_age"])
        return np.fmin(policies["deferral"] + policies["term"], oldest + 1 - youngest).to_numpy(int)

    def _cohorts(
        self, interest: Interest, year: int | None = None, oldest: int = OLDEST
    ) -> list[Cohort]:
        policies, years = self._filled, self._years_before(oldest)
        contract = policies.groupby(_CONTRACT, dropna=False, sort=False).ngroup().to_numpy()
        distinct = policies[_CONTRACT].drop_duplicates()
        amount, premium, count, share = (
            policies[name].to_numpy() for name in ("amount", "premium", "count", "partner_share")
        )
        sure = _sure_deaths(int(years.max()), year)
        benefits, premiums, ties = _unit_payoffs(distinct, interest, sure, bool((share > 0).any()))
        annuity = (policies["product"] == "annuity").to_numpy()
        lives = policies[["sex", "age"]].assign(
            partner_sex=np.where(share > 0, policies["partner_sex"].to_numpy(object), ""),
            partner_age=policies["partner_age"].fillna(-1),
        )
        groups: dict[Any, Any] = lives.groupby(list(lives)).indices
        cohorts: list[Cohort] = []
        for (sex, age, other_sex, other_age), rows in sorted(groups.items()):
            cells = (contract[rows], slice(years[rows].max() + 1))
            payoffs = amount[rows, None] * benefits[cells] - premium[rows, None] * premiums[cells]
            if not other_sex:
                cohorts.append(Cohort(sex, int(age), rows, count[rows], payoffs))
                continue
            passed = (amount[rows] * share[rows])[:, None]
            until_then = passed * benefits[cells]
            parts = [payoffs, until_then, -until_then * annuity[rows, None], passed * ties[cells]]
            partner = other_sex, int(other_age)
            cohorts.append(Couples(sex, int(age), rows, count[rows], np.hstack(parts), partner))
        return cohorts

    def _facts(self) -> Mapping[str, object]:
        by_product = self._policies.groupby("product")["count"].sum()
        ages = self._policies["age"]
        counts = {str(product): int(count) for product, count in by_product.items()}
        return {"lives": len(self), "ages": f"{ages.min()}-{ages.max()}"} | counts


def _sure_deaths(years: int, year: int | None) -> LifeTable:
    """A stack of tables, in each of which the year of death is sure."""
    ages = np.arange(years + 1)
    q = (ages >= ages[:, None]).astype(float)
    calendar = None if year is None else year + ages
    return LifeTable(ages, q, np.array(0.5), _axes=(pd.Index(ages),), _years=calendar)


def _unit_payoffs(
    contracts: pd.DataFrame, interest: Interest, sure: LifeTable, partners: bool
) -> tuple[Floats, Floats, Floats]:
    """The life table's own prices, by contract and year of death.

    They are a benefit of 1, a premium of 1, and a partner's benefit if both die in that year.
    """
    benefits, premiums, ties = [], [], []
    for row in contracts.to_dict("records"):
        term = None if np.isnan(row["term"]) else int(row["term"])
        terms = {name: row[name] for name in ("deferral", "frequency", "indexation")}
        if row["product"] == "annuity":
            terms["timing"], paying = row["timing"], row["deferral"]
        else:
            paying = term and term + row["deferral"]
        benefits.append(getattr(sure, row["product"])(interest, term=term, **terms))
        premiums.append(sure.annuity(interest, term=paying))
        if partners:
            price = getattr(sure.reversionary(sure), row["product"])
            ties.append(price(interest, term=term, **terms))
    return np.array(benefits), np.array(premiums), np.array(ties)
