"""The parameters of an age-period-cohort predictor, and which of them a model estimates.

predictor(x, t) = a(x) + sum over i of b_i(x) k_i(t) + b0(x) g(t - x)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Bools, Floats, Ints


class Parameters(NamedTuple):
    """Each array may have a leading axis of replicates. A model with no cohort term has empty g."""

    a: Floats  # (age,)
    b: Floats  # (age, term)
    k: Floats  # (term, year)
    b0: Floats  # (age,)
    g: Floats  # (cohort,), oldest first

    def cohort_surface(self) -> Floats:
        """g(t - x), age by year."""
        return self.g.take(cohort_positions(self.a.shape[-1], self.k.shape[-1]), axis=-1)

    def predictor(self) -> Floats:
        """The predictor, age by year."""
        # With a(x) as one more term, a single product makes the whole surface.
        indices = np.ones((*self.k.shape[:-2], self.k.shape[-2] + 1, self.k.shape[-1]))
        indices[..., 1:, :] = self.k
        surface = np.concatenate([self.a[..., None], self.b], axis=-1) @ indices
        if self.g.shape[-1]:
            cohort = self.cohort_surface()
            if (self.b0 != 1).any():
                cohort *= self.b0[..., None]
            surface += cohort
        return surface

    def each(self, change: Callable[[Floats], Floats]) -> Parameters:
        """Apply `change` to all five arrays."""
        return Parameters(*map(change, self))


def joined(batches: Sequence[Parameters]) -> Parameters:
    """Put batches of replicates end to end."""
    return Parameters(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))


@lru_cache(maxsize=16)
def cohort_positions(n_ages: int, n_years: int) -> Ints:
    """Each cell's place in g."""
    return np.arange(n_years) + np.arange(n_ages - 1, -1, -1)[:, None]


def regression(columns: Floats) -> Floats:
    """The matrix that gives least-squares coefficients on a few independent `columns`."""
    return np.linalg.solve(columns.T @ columns, columns.T).astype(float)


def cohort_sums(values: Floats) -> Floats:
    """Sum along the diagonals of (..., age, year)."""
    *batch, n_ages, n_years = values.shape
    if not batch:
        return np.bincount(cohort_positions(n_ages, n_years).ravel(), values.ravel()).astype(float)
    sums = np.zeros((*batch, n_ages + n_years - 1))
    for row in range(n_ages):
        sums[..., n_ages - 1 - row :][..., :n_years] += values[..., row, :]
    return sums


@dataclass(frozen=True, eq=False)
class Structure:
    """A model laid on a grid of cells."""

    static: bool
    loadings: Floats  # (age, term); the columns of `free_terms` are only placeholders
    free_terms: list[int]
    cohort_loading: Floats | None
    free_cohort: bool
    used: Bools
    #: Hunt and Villegas's restriction: g has no linear trend.
    trendless: bool = False

    @property
    def has_cohort(self) -> bool:
        """Whether there is a cohort term."""
        return self.cohort_loading is not None

    @property
    def linear(self) -> bool:
        """Whether every loading is given, which makes the model a GLM."""
        return not (self.free_terms or self.free_cohort)

    @property
    def positions(self) -> Ints:
        """Each cell's place in g."""
        return cohort_positions(*self.used.shape)

    @cached_property
    def seen_ages(self) -> Bools:
        """The ages that have data."""
        return np.asarray(self.used.any(axis=1))

    @cached_property
    def seen_years(self) -> Bools:
        """The years that have data."""
        return np.asarray(self.used.any(axis=0))

    @cached_property
    def seen_cohorts(self) -> Bools:
        """The cohorts that have data; none for a model with no cohort term."""
        return (
            cohort_sums(self.used.astype(float)) > 0 if self.has_cohort else np.zeros(0, dtype=bool)
        )

    @cached_property
    def cohort_powers(self) -> Floats:
        """1, c and c squared, for cohorts scaled to about -1..1: (cohort, 3)."""
        places = np.arange(len(self.seen_cohorts))
        centred = (places - places[self.seen_cohorts].mean()) / (len(places) / 2)
        return np.vander(centred, 3, increasing=True)

    @cached_property
    def cohort_slope(self) -> Floats:
        """The weights on g that give its least-squares slope for each year of birth."""
        centred = self.cohort_powers[:, 1] * self.seen_cohorts
        return centred / (centred @ centred) / (len(centred) / 2)

    @cached_property
    def given_terms(self) -> list[int]:
        """The period terms whose loading the model gives."""
        return [i for i in range(self.loadings.shape[1]) if i not in self.free_terms]

    @cached_property
    def absorbed(self) -> tuple[Floats, Floats]:
        """The changes in a and in k that equal adding 1, c or c squared to g.

        It has as many powers as the other terms can take over exactly, each of which needs a
        constraint. Shapes: (power, age) and (power, term, year).
        """
        n_ages, n_years = self.used.shape
        into_a, into_k = np.zeros((3, n_ages)), np.zeros((3, self.loadings.shape[1], n_years))
        if self.cohort_loading is None:
            return into_a[:0], into_k[:0]
        if self.free_cohort:
            # Its level goes into a(x) through the loading, which `identified` sees to.
            return into_a[: self.static], into_k[: self.static]
        rest = self.cohort_loading[:, None] * self.cohort_powers.T.take(self.positions, axis=1)
        if self.static:
            into_a = rest.mean(axis=-1)
            rest = rest - into_a[..., None]
        if self.given_terms:
            given = self.loadings[:, self.given_terms]
            into_k[:, self.given_terms] = regression(given) @ rest
            rest = rest - given @ into_k[:, self.given_terms]
        exact = np.abs(rest).max(axis=(1, 2)) < 1e-9 * np.abs(self.cohort_loading).max()
        count = int(np.cumprod(exact).sum())
        return into_a[:count], into_k[:count]

    @property
    def n_params(self) -> int:
        """How many parameters are estimated, less the constraints on them."""
        n_terms, n_free = self.loadings.shape[1], len(self.free_terms)
        by_age = (self.static + n_free + self.free_cohort) * self.seen_ages.sum()
        by_time = n_terms * self.seen_years.sum() + self.seen_cohorts.sum()
        on_period = n_terms * (self.static + n_free)
        on_cohort = len(self.absorbed[0]) + self.free_cohort + self.trendless
        return int(by_age + by_time - on_period - on_cohort)

    def zeros(self) -> Parameters:
        """Parameters whose predictor is 0."""
        n_ages, n_years = self.used.shape
        b0 = np.ones(n_ages) if self.cohort_loading is None else self.cohort_loading
        k, g = np.zeros((self.loadings.shape[1], n_years)), np.zeros(len(self.seen_cohorts))
        return Parameters(np.zeros(n_ages), self.loadings, k, b0, g)

    def masked(self, parameters: Parameters) -> Parameters:
        """Put NaN in every estimate that no data bears on."""
        a, b, k, b0, g = parameters.each(np.array)
        unseen = np.where(self.seen_ages, 0, np.nan)
        b[..., self.free_terms] += unseen[:, None]
        k[..., ~self.seen_years] = np.nan
        g[..., ~self.seen_cohorts] = np.nan
        return Parameters(
            a + unseen * self.static if self.static else a,
            b,
            k,
            b0 + unseen if self.free_cohort else b0,
            g,
        )
