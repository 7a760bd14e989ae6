"""The result of a graduation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_fraction, whole_number
from mortlib._core.grid import Described, Floats, Labelled, extent, labelled
from mortlib._core.surface import RateSurface
from mortlib._models.graduation.counts import Counts, Curve, expected_deaths, unit_deviances
from mortlib._models.graduation.deviations import Groups
from mortlib._models.threads_and_progress import one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mortlib._models.graduation.graduator import Graduator

# The years that a regulator's static table is given.
_ANY_YEAR = np.arange(1900, 2201)


@dataclass(frozen=True, repr=False, eq=False)
class Graduation(Described):
    """Graduated rates with their standard errors and tests: what any graduation's `fit` returns.

    A result by cell is a Series for one curve, and a DataFrame, age by year, for more.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(60, 90), years=(2015, 2015))
    >>> graduated = ml.Whittaker().fit(data)
    >>> list(graduated.interval().columns)
    ['low', 'rate', 'high']
    """

    _method: Graduator
    _counts: Counts
    #: One for all the data, or one for each year, with None for a year that has too few deaths.
    _curves: tuple[Curve | None, ...]

    @property
    def name(self) -> str:
        """The method's name."""
        return self._method.name

    @property
    def converged(self) -> bool:
        """Whether every curve reached a maximum of its likelihood."""
        return all(curve.converged for curve in self._curves if curve)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or treated apart."""
        own = [note for curve in self._curves if curve for note in curve.notes]
        return tuple(dict.fromkeys([*self._counts.notes, *own]))

    @property
    def smoothing(self) -> Any:
        """Lambda: a number, a pair (age, year), or a Series for years fitted apart.

        A law has none, and gives None.
        """
        values = [getattr(curve, "smoothing", None) for curve in self._curves]
        if len(values) == 1 or all(value is None for value in values):
            return values[0]
        return pd.Series(values, self._axes[-1], dtype=float, name="smoothing")

    @property
    def parameters(self) -> pd.DataFrame:
        """A law's parameters and their standard errors; for years fitted apart, by year too."""
        tables = {
            place: self._method._parameters(curve)
            for place, curve in enumerate(self._curves)
            if curve
        }
        for table in tables.values():
            table["standard_error"] *= self._inflation
        if len(self._curves) == 1:
            return tables[0]
        return pd.concat(tables.values(), keys=self._axes[-1][list(tables)], names=["year"])

    @property
    def effective_df(self) -> float:
        """The effective number of parameters: the trace of the hat matrix."""
        return float(np.nansum(self._expected * self._joined("influences")))

    @property
    def deviance(self) -> float:
        """Twice the Poisson log-likelihood by which the crude rates beat the graduated ones."""
        return float(unit_deviances(self._counts.deaths, self._expected).sum())

    @property
    def dispersion(self) -> float:
        """The deviance for each degree of freedom left, which is near 1 for Poisson deaths.

        Ages that expect under five deaths are joined first, since their deviance is biased.
        """
        return self._groups.dispersion

    @property
    def rates(self) -> Labelled:
        """The graduated central death rates."""
        return self._by_cell(self._rates, "rate")

    @property
    def standard_errors(self) -> Labelled:
        """Of the log rates: 0.02 is 2% of the rate. A dispersion above 1 widens them by its root.

        A smoother's are Bayesian, to allow for the bias of smoothing. They take lambda as known.
        """
        return self._by_cell(self._errors, "standard_error")

    def residuals(self) -> Labelled:
        """Deviance residuals; NaN in a cell that was left out."""
        return self._by_cell(self._residuals, "residual")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Each rate with its pointwise interval, in the columns low, rate and high."""
        return self.to_frame(level)[["low", "rate", "high"]]

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each cell: the counts, the crude and graduated rates, and the interval."""
        check_fraction("level", level)
        deaths, exposures = self._counts.deaths, self._counts.exposures
        used = np.where(exposures > 0, 1.0, np.nan)
        margin = np.exp(np.minimum(ndtri((1 + level) / 2) * self._errors, 200))
        columns = {
            "deaths": deaths * used,
            "exposure": exposures,
            "crude": deaths / (exposures * used),
            "rate": self._rates,
            "standard_error": self._errors,
            "low": self._rates / margin,
            "high": self._rates * margin,
            "expected": self._expected,
            "residual": self._residuals,
        }
        axes = self._axes
        index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes[::-1])
        return pd.DataFrame({name: grid.T.flatten() for name, grid in columns.items()}, index)

    def surface(self, until: int | None = None) -> RateSurface:
        """The graduated rates as a surface, for life tables and prices.

        `until` carries them on to that open age: by the law itself, or after a smoother by
        `RateSurface.close`. Pooled years all get the one curve, and a table that named no year
        holds for 1900-2200.
        """
        counts = self._counts
        if counts.ages is None:
            raise DataError(f"{counts.label}: a surface needs an age. Add the column age.")
        years = _ANY_YEAR if counts.years is None else counts.years
        surface = RateSurface(
            np.broadcast_to(self._rates, (len(counts.ages), len(years))),
            counts.ages,
            years,
            sex=counts.sex,
            open_age=counts.open_age,
            label=f"{counts.label}, {self.name}",
        )
        return surface if until is None else self._method._extended(self, surface, until)

    def tests(self, n: int = 999, *, seed: int = 1) -> pd.DataFrame:
        """The chi-square, signs, runs and serial correlation tests, a row each.

        They use (actual - expected) / sqrt(expected) along the ages, joined until each group
        expects five deaths. A small p-value means deviations that are too large, too often of one
        sign, in too few runs, or too like their neighbours.

        `textbook_p_value` takes the deviations to be independent. Fitting makes them balance and
        alternate, so it rejects too seldom. `p_value` allows for that: it draws `n` sets of
        Poisson deaths from the graduated rates, and refits each by one step at the same smoothing.
        """
        n, seed = whole_number("n", n, 19), whole_number("seed", seed, 0)
        with one_thread():
            return self._groups.tests(self._response, n, seed, self._counts.label)

    def summary(self) -> pd.Series:
        """The figures by which to compare graduations of the same cells.

        AIC and BIC are the deviance plus 2, or log(cells), for each effective parameter.
        """
        cells, used = np.count_nonzero(self._counts.exposures), self.effective_df
        figures = {
            "cells": cells,
            "deaths": self._counts.deaths.sum(),
            "effective_df": used,
            "deviance": self.deviance,
            "dispersion": self.dispersion,
            "aic": self.deviance + 2 * used,
            "bic": self.deviance + np.log(cells) * used,
        }
        return pd.Series(figures, name=self.name)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw crude and graduated rates with the 95% interval; of many years, the two ends."""
        return draw("graduated_rates", self.to_frame(), self.name, ax=ax)

    @cached_property
    def _axes(self) -> tuple[pd.Index, ...]:
        counts = self._counts
        both = {"age": counts.ages, "year": counts.years}
        sizes = zip(both.items(), counts.deaths.shape, strict=True)
        return tuple(pd.Index(labels, name=name) for (name, labels), size in sizes if size > 1)

    def _by_cell(self, grid: Floats, name: str) -> Labelled:
        return labelled(grid.squeeze(), self._axes, name)

    def _joined(self, part: str) -> Floats:
        blank = np.full((len(self._counts.deaths), 1), np.nan)
        return np.hstack([getattr(curve, part) if curve else blank for curve in self._curves])

    @cached_property
    def _rates(self) -> Floats:
        return expected_deaths(np.ones(1), self._joined("log_rates"))

    @cached_property
    def _expected(self) -> Floats:
        return np.nan_to_num(self._counts.exposures * self._rates)

    @cached_property
    def _groups(self) -> Groups:
        return Groups(self._counts.deaths, self._expected, self._joined("influences"))

    @property
    def _inflation(self) -> float:
        return float(np.sqrt(np.fmax(self.dispersion, 1)))

    @property
    def _errors(self) -> Floats:
        return np.sqrt(self._joined("variances")) * self._inflation

    @property
    def _residuals(self) -> Floats:
        deaths, expected = self._counts.deaths, self._expected
        signed = np.sign(deaths - expected) * np.sqrt(unit_deviances(deaths, expected))
        return np.where(expected > 0, signed, np.nan)

    def _response(self, extra_deaths: Floats) -> Floats:
        parts = np.split(extra_deaths, len(self._curves), axis=-1)
        pairs = zip(self._curves, parts, strict=True)
        return np.concatenate([c.response(part) if c else 0 * part for c, part in pairs], axis=-1)

    def _facts(self) -> Mapping[str, object]:
        counts = self._counts
        facts: dict[str, object] = {"method": self.name, "of": counts.label}
        if counts.ages is not None:
            facts["ages"] = extent(counts.ages) + "+" * counts.open_age
        if counts.years is not None:
            facts["years"] = extent(counts.years)
        if isinstance(self.smoothing, float | tuple):
            facts["smoothing"] = " and ".join(f"{one:.4g}" for one in np.ravel(self.smoothing))
        facts["effective df"] = f"{self.effective_df:.1f}"
        facts["dispersion"] = f"{self.dispersion:.2f}"
        return facts | ({"notes": " ".join(self.notes)} if self.notes else {})
