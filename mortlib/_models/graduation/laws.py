"""The laws of Gompertz, Makeham and Kannisto."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit, log_expit

from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import Floats
from mortlib._models.graduation.counts import (
    expected_deaths,
)
from mortlib._models.graduation.law_fitting import CENTRE, UNIT, Law, LawCurve


@dataclass(frozen=True)
class Gompertz(Law):
    """Gompertz's law: the force at exact age x is level * exp(slope * x).

    The rate at age x last birthday is taken as the force at x + 1/2, or without `midpoint` at x,
    which lowers `mode`, the commonest age at death, by half a year. `method` is "poisson", or
    "least-squares" on the log rates, which cannot use an age with no death.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(60, 90), years=(2015, 2015))
    >>> list(ml.Gompertz().fit(data).parameters.index)
    ['level', 'slope', 'mode']
    """

    method: str = "poisson"
    name: ClassVar[str] = "Gompertz"

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("poisson", "least-squares"))

    def _estimate(
        self, deaths: Floats, exposures: Floats, decades: Floats, start: Floats | None = None
    ) -> LawCurve:
        if self.method == "poisson":
            return super()._estimate(deaths, exposures, decades)
        if (deaths[exposures > 0] == 0).any():
            raise DataError('An age with no death has no log rate. Use method="poisson".')
        used = exposures > 0
        design = self._log_force(np.zeros(2), decades)[1]
        solver = np.linalg.pinv(design * used[:, None])
        theta = solver[:, used] @ np.log(deaths[used] / exposures[used])
        log_rates = design @ theta
        # Each log rate has the variance 1 / expected, and least squares does not weight by it.
        pull = solver / np.where(used, exposures * np.exp(log_rates), np.inf)
        return LawCurve(theta, pull @ solver.T, log_rates[:, None], design, pull, True)

    def _named(self, theta: Floats) -> dict[str, tuple[float, list[float]]]:
        named = super()._named(theta)
        if (slope := theta[1] / UNIT) > named["level"][0]:
            beyond = (np.log(slope) - theta[0]) / slope
            named["mode"] = CENTRE + beyond, [-1 / slope, (1 / slope - beyond) / theta[1]]
        return named


@dataclass(frozen=True)
class Makeham(Law):
    """Makeham's law: the force at exact age x is constant + level * exp(slope * x).

    The constant is not allowed below 0. `midpoint` is as for `Gompertz`.

    >>> data = ml.load(None, "ESP", sex="female").select(ages=(50, 90), years=(2015, 2015))
    >>> bool(ml.Makeham().fit(data).parameters.loc["constant", "estimate"] > 0)
    True
    """

    name: ClassVar[str] = "Makeham"

    def _log_force(self, theta: Floats, decades: Floats) -> tuple[Floats, Floats]:
        line, gradient = super()._log_force(theta, decades)
        ageing = expected_deaths(np.ones(1), line)
        force = theta[2] + ageing
        return np.log(force), np.column_stack(
            [gradient * ageing[:, None], np.ones(len(line))]
        ) / force[:, None]

    def _estimate(
        self, deaths: Floats, exposures: Floats, decades: Floats, start: Floats | None = None
    ) -> LawCurve:
        plain = Gompertz()._estimate(deaths, exposures, decades)
        start = np.append(plain.theta, 0)
        # The likelihood's slope in the constant, at 0.
        if (deaths * np.exp(-plain.log_rates[:, 0]) - exposures).sum() > 1e-9 * exposures.sum():
            return super()._estimate(deaths, exposures, decades, start)
        # The errors still allow for a constant that the data is too thin to show.
        gradient = self._log_force(start, decades)[1]
        expected = expected_deaths(exposures, plain.log_rates[:, 0])
        return replace(
            plain,
            theta=start,
            covariance=np.linalg.inv(gradient.T * expected @ gradient).astype(float),
            gradient=gradient,
            pull=np.pad(plain.pull, ((0, 1), (0, 0))),
            notes=("Where the constant is 0, its lowest value, the fit is Gompertz's.",),
        )

    def _named(self, theta: Floats) -> dict[str, tuple[float, list[float]]]:
        return {"constant": (theta[2], [0, 0, 1]), **super()._named(theta)}


@dataclass(frozen=True)
class Kannisto(Law):
    """Kannisto's law for the oldest ages: the force is g / (1 + g), g = level * exp(slope * x).

    It starts as Gompertz's and levels off towards 1. `midpoint` is as for `Gompertz`.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(80, 99), years=(2015, 2015))
    >>> bool(ml.Kannisto().fit(data).surface(until=120).values.max() < 1)
    True
    """

    name: ClassVar[str] = "Kannisto"

    def _log_force(self, theta: Floats, decades: Floats) -> tuple[Floats, Floats]:
        line, gradient = super()._log_force(theta, decades)
        return log_expit(line), gradient * expit(-line)[:, None]
