"""A portfolio's policies on lives of one sex and age: when they die, and what is then paid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints
from mortlib._core.lifetable import LifeTable
from mortlib._core.surface import RateSurface

# Lives drawn together: few enough for a block of scenarios to stay in the processor's cache.
_LIVES_AT_ONCE = 128
_LAST_FEW, _LAST_AGE = 1e-10, 300


class Lifetimes:
    """Cohort tables from the start of `year`, each made once however many policies share it."""

    def __init__(self, rates: Mapping[str, RateSurface], year: int) -> None:
        self._rates, self._year = rates, year
        self._tables: dict[tuple[str, int], LifeTable] = {}

    def surface(self, sex: str) -> RateSurface:
        if not isinstance(self._rates, Mapping) or not isinstance(
            self._rates.get(sex), RateSurface
        ):
            raise DataError(f"The portfolio needs rates by sex, as in {{{sex!r}: surface}}.")
        return self._rates[sex]

    def table(self, sex: str, age: int) -> LifeTable:
        if (sex, age) not in self._tables:
            surface = self.surface(sex)
            # Everyone in an open age has the same future.
            row = min(age, int(surface.ages[-1])) if surface.open_age else age
            table = surface.cohort_table(row, self._year)
            if row < age and not table._yearly[..., 1].all():
                raise DataError(f"{surface.label}: nobody survives to age {age}.")
            self._tables[sex, age] = table
        return self._tables[sex, age]

    def last_age(self, sex: str, age: int) -> int:
        """The oldest age that such a life has a chance to reach, in one scenario."""
        return min(age + int((self.table(sex, age)._yearly > _LAST_FEW).sum()), _LAST_AGE)

    def deaths(self, sex: str, age: int, years: int) -> Floats:
        """The chance of dying in each of `years` years, and then of outliving them."""
        table = self.table(sex, age)
        known = table._yearly[..., : years + 1]
        if known.shape[-1] <= years:
            table._require_closed(f"a policy that runs to age {age + years}")
        alive = np.zeros((*known.shape[:-1], years + 2))
        alive[..., : known.shape[-1]] = known
        return alive[..., :-1] - alive[..., 1:]


@dataclass(frozen=True, eq=False)
class Cohort:
    """The policies on single lives of one sex and age.

    `payoffs[i, k]` is the present value of policy i if its holder dies in year k. The last column
    stands for that year and all later ones, by when every policy has ended.
    """

    sex: str
    age: int
    rows: Ints
    counts: Ints
    payoffs: Floats

    def deaths(self, lifetimes: Lifetimes) -> Floats:
        """The chance of dying in each year, shaped (..., year of death)."""
        return lifetimes.deaths(self.sex, self.age, self.payoffs.shape[1] - 1)

    def weights(self, deaths: Floats) -> Floats:
        """What each column of the payoffs counts for in an expected value."""
        return deaths

    def run_off(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        """Draw every life's year of death in each scenario, and add up what is paid."""
        dead_before, total = _dead_before(deaths), np.zeros(len(deaths))
        for policies in self._lives():
            years = _drawn_years(dead_before, len(policies), rng)
            total += self.payoffs.take(years + policies * deaths.shape[1]).sum(axis=1)
        return total

    def one_year(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        """Draw who dies in the first year. Survivors count at their expected value."""
        later, total = _if_alive(deaths), np.zeros(len(deaths))
        for policies in self._lives():
            died = rng.random((len(deaths), len(policies))) < deaths[:, :1]
            payoffs = self.payoffs[policies]
            total += np.where(died, payoffs[:, 0], later @ payoffs.T).sum(axis=1)
        return total

    def _lives(self) -> Iterator[Ints]:
        policies = np.repeat(np.arange(len(self.rows)), self.counts)
        for first in range(0, len(policies), _LIVES_AT_ONCE):
            yield policies[first : first + _LIVES_AT_ONCE]


@dataclass(frozen=True, eq=False)
class Couples(Cohort):
    """Policies whose holders also have partners of one sex and age.

    If the holder dies in year k and the partner in year j, a policy is worth
    own[k] + (j > k) (until[j] + since[k]) + (j == k) tie[k]. The payoffs are those four blocks
    side by side: a partner's annuity is one until year j, less one until year k.
    """

    partner: tuple[str, int]

    def deaths(self, lifetimes: Lifetimes) -> Floats:
        """The holder's chances and the partner's, shaped (2, ..., year of death)."""
        years = self.payoffs.shape[1] // 4 - 1
        lives = (self.sex, self.age), self.partner
        return np.stack([lifetimes.deaths(*life, years) for life in lives])

    def weights(self, deaths: Floats) -> Floats:
        holder, partner = deaths
        widowed, outliving = holder.cumsum(-1) - holder, 1 - partner.cumsum(-1)
        return np.concatenate([holder, partner * widowed, holder * outliving, holder * partner], -1)

    def run_off(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        own, until, since, tie = np.split(self.payoffs, 4, axis=1)
        dead_before, total = [_dead_before(life) for life in deaths], np.zeros(deaths.shape[1])
        for policies in self._lives():
            k, j = (_drawn_years(life, len(policies), rng) for life in dead_before)
            passed = (j > k) * (until[policies, j] + since[policies, k])
            total += (own[policies, k] + passed + (j == k) * tie[policies, k]).sum(axis=1)
        return total

    def one_year(self, deaths: Floats, rng: np.random.Generator) -> Floats:
        at_once = np.broadcast_to(np.eye(deaths.shape[-1])[0], deaths.shape)
        holder, partner = np.stack([_if_alive(deaths), at_once], axis=1)
        cases = [self.weights(np.stack([one, other])) for one in holder for other in partner]
        total = np.zeros(deaths.shape[1])
        for policies in self._lives():
            died = rng.random((*deaths.shape[:2], len(policies))) < deaths[..., :1]
            values = [case @ self.payoffs[policies].T for case in cases]
            total += np.choose(2 * died[0] + died[1], values).sum(axis=1)
        return total


def _if_alive(deaths: Floats) -> Floats:
    """The chances of each year of death, for a life that survives the first."""
    later = deaths * (np.arange(deaths.shape[-1]) > 0)
    return later / np.maximum(later.sum(-1, keepdims=True), 1e-300)


def _dead_before(deaths: Floats) -> Floats:
    """The chance of dying before each year, in rows padded to a power of two."""
    padded = np.full((len(deaths), 1 << deaths.shape[1].bit_length()), 2.0)
    padded[:, 1 : deaths.shape[1]] = deaths[:, :-1].cumsum(axis=1)
    return padded


def _drawn_years(dead_before: Floats, lives: int, rng: np.random.Generator) -> Ints:
    """Years of death, scenario by life, from a binary search of all scenarios at once."""
    scenarios, step = dead_before.shape
    draws, first = rng.random((scenarios, lives)), step * np.arange(scenarios)[:, None]
    found = np.repeat(first, lives, axis=1)
    while step := step // 2:
        found += step * (dead_before.ravel()[step:].take(found) <= draws)
    return found - first
