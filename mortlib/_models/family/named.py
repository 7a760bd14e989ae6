"""The named models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Floats
from mortlib._data.mortality import MortalityData
from mortlib._models.family.model import Model
from mortlib._models.family.specification import CohortTrend, Loading
from mortlib._models.solver import svd
from mortlib._models.solver.engine import Solution
from mortlib._models.solver.likelihood import Cells, Link
from mortlib._models.solver.predictor import Parameters, Structure


def _centred(ages: Floats) -> Floats:
    return ages - ages.mean()


def _curved(ages: Floats) -> Floats:
    return _centred(ages) ** 2 - ages.var()


def _younger(ages: Floats) -> Floats:
    return ages.mean() - ages


def _younger_only(ages: Floats) -> Floats:
    return np.maximum(_younger(ages), 0)


@dataclass(frozen=True, init=False, repr=False)
class LeeCarter(Model):
    """log m(x, t) = a(x) + b(x) k(t), with `terms` such products.

    `method="svd"` is Lee and Carter's own least squares, which needs rates only. With it,
    `match_deaths` re-estimates k so that each year's fitted deaths equal those observed.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> round(float(ml.LeeCarter().fit(men).bx.sum()), 6)
    1.0
    """

    method: str = "likelihood"
    match_deaths: bool = False

    def __init__(
        self,
        *,
        terms: int = 1,
        link: Link = "log",
        method: Literal["likelihood", "svd"] = "likelihood",
        match_deaths: bool = False,
    ) -> None:
        check_choice("method", method, ("likelihood", "svd"))
        if match_deaths and method != "svd":
            raise DataError('match_deaths goes with method="svd".')
        free: Loading = "free"
        super().__init__("Lee-Carter", period=[free] * whole_number("terms", terms, 1), link=link)
        vars(self).update(method=method, match_deaths=match_deaths)

    @property
    def _by_likelihood(self) -> bool:
        return self.method == "likelihood"

    def _counts(self, data: MortalityData) -> tuple[Floats, Floats]:
        if data.has_counts or self._by_likelihood or self.match_deaths:
            return data._counts()
        return svd.counts_for_rates(data._rates())

    def _solve(self, structure: Structure, cells: Cells, at: Parameters | None = None) -> Solution:
        if self._by_likelihood:
            return super()._solve(structure, cells, at)
        return svd.solve(structure, cells, self.match_deaths)

    def _remarks(self, solution: Solution, cells: Cells) -> list[str]:
        remarks = super()._remarks(solution, cells)
        zeros = np.count_nonzero(cells.used & (cells.deaths == 0))
        if zeros and not self._by_likelihood:
            remarks.append(f"Cells with no death, counted as half a death: {zeros}.")
        return remarks

    def _facts(self) -> Mapping[str, object]:
        matched = {"match_deaths": True} if self.match_deaths else {}
        return {**super()._facts(), "method": self.method, **matched}


class RenshawHaberman(Model):
    """log m(x, t) = a(x) + b(x) k(t) + b0(x) g(t - x), where b0 is 1 or "free".

    On many series the trends of k and g grow without end and cancel. `cohort_trend="auto"` sees
    that, refits with no linear trend in g (Hunt and Villegas), and says so in the fit's `notes`
    and `cohort_trend`. "free" and "none" force either form.

    Even then the forecast can run away, since the trends need not cancel in the future. "residual"
    is the steady form: it fits Lee-Carter first, and g to what that leaves. It fits less closely.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.RenshawHaberman(cohort_trend="residual").fit(men).cohort_trend
    'residual'
    """

    def __init__(
        self,
        *,
        cohort_loading: Literal[1, "free"] = 1,
        cohort_trend: CohortTrend = "auto",
        link: Link = "log",
    ) -> None:
        check_choice("cohort_loading", cohort_loading, (1, "free"))
        super().__init__(
            "Renshaw-Haberman",
            period=["free"],
            cohort=cohort_loading,
            link=link,
            cohort_trend=cohort_trend,
        )


class APC(Model):
    """log m(x, t) = a(x) + k(t) + g(t - x).

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.APC().fit(men).gc.index[[0, -1]].tolist()
    [1901, 1954]
    """

    def __init__(self, *, link: Link = "log") -> None:
        super().__init__("APC", period=[1], cohort=1, link=link)


class CBD(Model):
    """Cairns, Blake and Dowd: log m(x, t) = k1(t) + (x - mean age) k2(t). They use the logit.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.CBD(link="logit").fit(men).surface().kind
    'q'
    """

    def __init__(self, *, link: Link = "log") -> None:
        super().__init__("CBD", period=[1, _centred], static=False, link=link)


class M6(Model):
    """CBD with a cohort term: log m(x, t) = k1(t) + (x - mean age) k2(t) + g(t - x).

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.M6().fit(men).kt.shape
    (25, 2)
    """

    def __init__(self, *, link: Link = "log") -> None:
        super().__init__("M6", period=[1, _centred], cohort=1, static=False, link=link)


class M7(Model):
    """M6 with a third period term, whose loading is (x - mean age)^2 less its mean.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.M7().fit(men).kt.shape
    (25, 3)
    """

    def __init__(self, *, link: Link = "log") -> None:
        super().__init__("M7", period=[1, _centred, _curved], cohort=1, static=False, link=link)


class Plat(Model):
    """log m(x, t) = a(x) + k1(t) + (mean age - x) k2(t) + g(t - x).

    `terms=3` adds max(mean age - x, 0) k3(t), for fits that include young ages.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.Plat().fit(men).n_params
    129
    """

    def __init__(self, *, terms: Literal[2, 3] = 2, link: Link = "log") -> None:
        check_choice("number of terms", terms, (2, 3))
        period: list[Loading] = [1, _younger, _younger_only]
        super().__init__("Plat", period=period[:terms], cohort=1, link=link)
