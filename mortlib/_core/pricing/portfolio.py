"""A portfolio of annuities and insurances, valued by what each pays for each year of death."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Described, Floats, Ints
from mortlib._core.lifetable import LifeTable
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.policies import OLDEST, checked_policies
from mortlib._core.surface import RateSurface

_CONTRACT = ["product", "term", "deferral", "timing", "frequency", "indexation"]
# Lives drawn together: few enough for a block of scenarios to stay in the processor's cache.
_LIVES_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Cohort:
    """The policies on lives of one sex and age.

    `payoffs[i, k]` is the present value of policy i if its holder dies in year k. The last column
    stands for that year and all later ones, by when every policy has ended.
    """

    sex: str
    age: int
    rows: Ints
    counts: Ints
    payoffs: Floats

    def table(self, rates: Mapping[str, RateSurface], year: int) -> Floats:
        """The chance of dying in each year, shaped (..., year of death) like the payoffs."""
        if not isinstance(rates, Mapping) or not isinstance(rates.get(self.sex), RateSurface):
            raise DataError(f"The portfolio needs rates by sex, as in {{{self.sex!r}: surface}}.")
        table, years = rates[self.sex].cohort_table(self.age, year), self.payoffs.shape[1] - 1
        if len(table.ages) < years:
            table._require_closed(f"a policy that runs to age {self.age + years}")
        alive = np.zeros((*table.qx.shape[:-1], years + 2))
        alive[..., : min(len(table.ages), years) + 1] = table._survivors[..., : years + 1]
        return alive[..., :-1] - alive[..., 1:]

    def run_off(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        """Draw every life's year of death in each scenario, and add up what is paid."""
        # A binary search of all scenarios at once, in rows padded to a power of two.
        width = 1 << deaths.shape[1].bit_length()
        dead_before = np.full((len(deaths), width), 2.0)
        dead_before[:, 1 : deaths.shape[1]] = deaths[:, :-1].cumsum(axis=1)
        first = width * np.arange(len(deaths))[:, None]
        total = np.zeros(len(deaths))
        for policies in self._lives():
            draws = rng.random((len(deaths), len(policies)))
            found, step = np.repeat(first, len(policies), axis=1), width
            while step := step // 2:
                found += step * (dead_before.ravel()[step:].take(found) <= draws)
            total += self.payoffs.take(found - first + policies * deaths.shape[1]).sum(axis=1)
        return total

    def one_year(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        """Draw who dies in the first year. Survivors count at their expected value."""
        later = deaths[:, 1:] / np.maximum(deaths[:, 1:].sum(axis=1, keepdims=True), 1e-300)
        total = np.zeros(len(deaths))
        for policies in self._lives():
            died = rng.random((len(deaths), len(policies))) < deaths[:, :1]
            payoffs = self.payoffs[policies]
            total += np.where(died, payoffs[:, 0], later @ payoffs[:, 1:].T).sum(axis=1)
        return total

    def _lives(self) -> Iterator[Ints]:
        policies = np.repeat(np.arange(len(self.rows)), self.counts)
        for first in range(0, len(policies), _LIVES_AT_ONCE):
            yield policies[first : first + _LIVES_AT_ONCE]


class Portfolio(Described):
    """Policies in force, one a row. `ml.load_portfolio` makes one from a file.

    The columns are `age` (at valuation), `sex`, `product` ("annuity" or "insurance") and `amount`
    (a year, or at death). These are optional, and may have blanks:

    - `term`, `deferral`, `timing`, `frequency`, `indexation`: as in a life table's `annuity` and
      `insurance`, counted from the valuation. With no term, a policy runs for life.
    - `premium`: still to be paid at the start of each year, until an insurance ends or an
      annuity begins.
    - `count`: how many lives hold such a policy.
    """

    def __init__(self, policies: pd.DataFrame) -> None:
        self._policies = checked_policies(policies)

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
        values = np.zeros(len(self._policies))
        for cohort in self._cohorts(interest):
            deaths = cohort.table(rates, year)
            if deaths.ndim > 1:
                raise DataError("value takes one scenario. For many, use ml.simulate_portfolio.")
            values[cohort.rows] = cohort.counts * (cohort.payoffs @ deaths)
        return pd.Series(values, self._policies.index, name="value")

    @cached_property
    def _years_to_run(self) -> Ints:
        ends = self._policies["deferral"] + self._policies["term"]
        return np.fmin(ends, OLDEST + 1 - self._policies["age"]).to_numpy(int)

    def _cohorts(self, interest: Interest) -> list[Cohort]:
        policies = self._policies.reset_index(drop=True)
        contract = policies.groupby(_CONTRACT, dropna=False, sort=False).ngroup().to_numpy()
        distinct = policies[_CONTRACT].drop_duplicates()
        benefits, premiums = _unit_payoffs(distinct, interest)
        amount, premium, count = (policies[c].to_numpy() for c in ("amount", "premium", "count"))
        cohorts = []
        for _, group in policies.groupby(["sex", "age"]):
            rows = group.index.to_numpy()
            cells = (contract[rows], slice(self._years_to_run[rows].max() + 1))
            payoffs = amount[rows, None] * benefits[cells] - premium[rows, None] * premiums[cells]
            sex, age = group["sex"].iloc[0], int(group["age"].iloc[0])
            cohorts.append(Cohort(sex, age, rows, count[rows], payoffs))
        return cohorts

    def _facts(self) -> Mapping[str, object]:
        by_product = self._policies.groupby("product")["count"].sum()
        ages = self._policies["age"]
        counts = {str(product): int(count) for product, count in by_product.items()}
        return {"lives": len(self), "ages": f"{ages.min()}-{ages.max()}"} | counts


def _unit_payoffs(contracts: pd.DataFrame, interest: Interest) -> tuple[Floats, Floats]:
    """The value of a benefit of 1 and of a premium of 1, by contract and year of death."""
    # The life table's own prices, on a stack of tables in each of which the year of death is sure.
    years = np.arange(OLDEST + 2)
    q = (years >= years[:, None]).astype(float)
    sure = LifeTable(years, q, np.array(0.5), _axes=(pd.Index(years),))
    benefits, premiums = [], []
    for row in contracts.to_dict("records"):
        term = None if np.isnan(row["term"]) else int(row["term"])
        terms = {name: row[name] for name in ("deferral", "frequency", "indexation")}
        if row["product"] == "annuity":
            benefits.append(sure.annuity(interest, term=term, timing=row["timing"], **terms))
            paying = row["deferral"]
        else:
            benefits.append(sure.insurance(interest, term=term, **terms))
            paying = term and term + row["deferral"]
        premiums.append(sure.annuity(interest, term=paying))
    return np.array(benefits), np.array(premiums)
