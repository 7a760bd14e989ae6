"""What the laws of mortality share: fitting, extending, and noticing a misfit."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import Floats, Ints, extent
from mortlib._core.surface import RateSurface
from mortlib._models.graduation.counts import (
    Counts,
    Curve,
    descend,
    expected_deaths,
    unit_deviances,
)
from mortlib._models.graduation.graduator import HIGHEST_CREDIBLE_RATE, Graduator, TooFewDeaths
from mortlib._models.projection.history import warn_implausible

if TYPE_CHECKING:
    from mortlib._models.graduation.graduated import Graduation

# Ages are measured in decades from 70 while fitting, which keeps the equations well scaled.
CENTRE, UNIT = 70.0, 10.0
_YOUNGEST_AGEING, _YOUNGEST_BASE, _OLDEST_CHECKED = 10, 80, 110


@dataclass(frozen=True, eq=False)
class LawCurve:
    """A law fitted to one column of counts.

    `gradient` is that of the log rates in `theta`, and `pull` that of `theta` in the deaths.
    """

    theta: Floats
    covariance: Floats
    log_rates: Floats
    gradient: Floats
    pull: Floats
    converged: bool
    notes: tuple[str, ...] = ()

    @property
    def variances(self) -> Floats:
        return (self.gradient @ self.covariance * self.gradient).sum(axis=1, keepdims=True)

    @property
    def influences(self) -> Floats:
        return (self.gradient * self.pull.T).sum(axis=1, keepdims=True)

    def response(self, extra_deaths: Floats) -> Floats:
        return (extra_deaths[..., 0] @ self.pull.T @ self.gradient.T)[..., None]


@dataclass(frozen=True)
class Law(Graduator):
    """A formula for the force of mortality, fitted by Poisson likelihood."""

    _: KW_ONLY
    midpoint: bool = True
    _year_treatments: ClassVar[tuple[str, ...]] = ("each", "pool")

    def _log_force(self, theta: Floats, decades: Floats) -> tuple[Floats, Floats]:
        """The log of the force, and its gradient in `theta`."""
        return theta[0] + theta[1] * decades, np.column_stack([np.ones(len(decades)), decades])

    def _decades(self, ages: Ints) -> Floats:
        return (ages + self.midpoint / 2 - CENTRE) / UNIT

    def _prepared(self, counts: Counts) -> Counts:
        if counts.ages is None or len(counts.ages) < 3:
            raise DataError(f"{counts.label}: {self.name}'s law needs three ages or more.")
        if not counts.open_age:
            return counts
        closed = (counts.ages < counts.ages[-1])[:, None]
        note = "The open age is not fitted. Its rate is the law's, over all the ages that it holds."
        deaths, exposures = counts.deaths * closed, counts.exposures * closed
        return replace(counts, deaths=deaths, exposures=exposures, notes=(*counts.notes, note))

    def _curve(self, counts: Counts) -> LawCurve:
        assert counts.ages is not None
        if np.count_nonzero(counts.deaths) < 3:
            raise TooFewDeaths
        curve = self._estimate(
            counts.deaths[:, 0], counts.exposures[:, 0], self._decades(counts.ages)
        )
        if counts.open_age:
            log_rates = curve.log_rates.copy()
            log_rates[-1] = np.log(self._open_rate(curve.theta, int(counts.ages[-1])))
            curve = replace(curve, log_rates=log_rates)
        return curve

    def _estimate(
        self, deaths: Floats, exposures: Floats, decades: Floats, start: Floats | None = None
    ) -> LawCurve:
        """Fisher scoring."""
        if start is None:
            start = np.array([np.log(deaths.sum() / (exposures @ np.exp(decades))), 1.0])

        def deviance(theta: Floats) -> float:
            with np.errstate(invalid="ignore", divide="ignore"):
                expected = expected_deaths(exposures, self._log_force(theta, decades)[0])
            return float(unit_deviances(deaths, expected).sum())

        def information(theta: Floats) -> tuple[Floats, Floats]:
            log_rates, gradient = self._log_force(theta, decades)
            expected = expected_deaths(exposures, log_rates)
            return gradient.T * expected @ gradient, (deaths - expected) @ gradient

        def newton(theta: Floats) -> tuple[Floats, float]:
            matrix, score = information(theta)
            step = np.linalg.solve(matrix, score)
            return step / max(1, np.abs(step).max()), float(step @ score)

        theta, converged = descend(start, deviance, newton, 1e-12)
        log_rates, gradient = self._log_force(theta, decades)
        covariance = np.linalg.inv(information(theta)[0]).astype(float)
        return LawCurve(
            theta, covariance, log_rates[:, None], gradient, covariance @ gradient.T, converged
        )

    def _open_rate(self, theta: Floats, age: int) -> float:
        """One over the life expectancy at `age`, with a constant force from 100 years on."""
        step = 0.02
        decades = (age + np.arange(step / 2, 100, step) - (not self.midpoint) / 2 - CENTRE) / UNIT
        force = expected_deaths(np.ones(1), self._log_force(theta, decades)[0])
        alive = np.exp(-step * np.append(0, force.cumsum()))
        return float(1 / ((-np.diff(alive) / force).sum() + alive[-1] / force[-1]))

    def _named(self, theta: Floats) -> dict[str, tuple[float, list[float]]]:
        """Each parameter on the scale of exact age, and its gradient in `theta`."""
        level = np.exp(theta[0] - theta[1] * CENTRE / UNIT)
        return {
            "level": (level, [level, -level * CENTRE / UNIT]),
            "slope": (theta[1] / UNIT, [0, 1 / UNIT]),
        }

    def _parameters(self, curve: Curve) -> pd.DataFrame:
        assert isinstance(curve, LawCurve)
        rows = {}
        for name, (value, leading) in self._named(curve.theta).items():
            gradient = np.pad(leading, (0, len(curve.theta) - len(leading)))
            rows[name] = value, np.sqrt(gradient @ curve.covariance @ gradient)
        table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "standard_error"])
        return table.rename_axis("parameter")

    def _extended(self, graduated: Graduation, surface: RateSurface, until: int) -> RateSurface:
        until = whole_number("until", until, int(surface.ages[-1]))
        ages = np.arange(surface.ages[0], until + 1)
        rates = np.full((len(ages), len(graduated._curves)), np.nan)
        for column, curve in zip(rates.T, graduated._curves, strict=True):
            if isinstance(curve, LawCurve):
                column[:] = expected_deaths(
                    np.ones(1), self._log_force(curve.theta, self._decades(ages))[0]
                )
                column[-1] = self._open_rate(curve.theta, until)
        last = surface.ages[graduated._counts.deaths.any(axis=1)][-1]
        checked = ages[:-1] <= _OLDEST_CHECKED
        highest = np.nanmax(rates[:-1][checked], initial=0)
        problem = None
        if last < _YOUNGEST_BASE and until > last + 20:
            problem = f"to age {until} from deaths that end at {last}. Use a reference table there"
        elif highest > HIGHEST_CREDIBLE_RATE:
            problem = (
                f"to a rate of {highest:.3g} by age {ages[:-1][checked][-1]}, where observed rates "
                "level off below 1. Use ml.Kannisto(), or surface().close()"
            )
        if problem:
            warn_implausible(f"{graduated._counts.label}: {self.name}'s law is carried {problem}.")
        values = np.broadcast_to(rates, (len(ages), len(surface.years)))
        return replace(surface, values=values, ages=ages, open_age=True)

    def _misfit(self, graduated: Graduation) -> str | None:
        counts, groups = graduated._counts, graduated._groups
        assert counts.ages is not None
        # In a large country any law is rejected. A plain misfit is both sure and large.
        ratios = groups.actual / groups.expected
        surprise = unit_deviances(groups.actual, groups.expected)
        missed = (surprise > 3.3**2) & ((ratios > 1.2) | (ratios < 1 / 1.2))
        if missed.sum() >= max(2, len(missed) / 20):
            worst = np.argmax(surprise * missed)
            cell = divmod(int(groups.first_cells[worst]), counts.deaths.shape[1])
            cause = (
                f"around {counts.place(*cell)} the deaths are {ratios[worst]:,.2f} times the law's"
            )
        elif any(isinstance(c, LawCurve) and c.theta[1] <= 0 for c in graduated._curves):
            cause = "the fitted rates fall with age"
        elif counts.ages[0] < _YOUNGEST_AGEING:
            cause = "a law of ageing does not hold in childhood"
        else:
            return None
        return (
            f"{self.name}'s law does not fit ages {extent(counts.ages)}: {cause}. "
            "Select a narrower range of adult ages, pool thin years, or use ml.Whittaker()."
        )
