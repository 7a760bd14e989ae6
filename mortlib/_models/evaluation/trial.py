"""One case of a backtest: a series cut at an origin, and each forecaster's attempt at the rest."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mortlib._core.conversion import q_from_m
from mortlib._core.errors import ConvergenceWarning, DataError, PlausibilityWarning
from mortlib._core.grid import OPEN_AGE, Floats, Span, extent, position
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.evaluation.scores import band_scores
from mortlib._models.projection.contract import ForecasterFit, unchecked
from mortlib._models.projection.history import log_rates

Columns = dict[str, Any]
# `close` reads no more than these: the last eleven ages up to 100.
_CLOSING_AGES, _LAST_CLOSING_AGE = 11, 100


class Entrant(NamedTuple):
    """A function from data to a fit, and the options of that fit's forecasts."""

    fit: Callable[[MortalityData], Any]
    options: Mapping[str, Any]


class Outcome(NamedTuple):
    """How an attempt went: a row of `Backtest.cases`."""

    status: str
    note: str
    implausible: bool = False


class _Case(NamedTuple):
    past: MortalityData
    future: MortalityData
    age: int
    observed: Floats


@dataclass(frozen=True)
class Design:
    """The settings of `ml.backtest` that all its cases share."""

    horizon: int
    window: int | None
    ages: Span | None
    expectancy_age: int | None
    level: float
    scenarios: int
    seed: int
    excluded: tuple[int, ...]

    def run(
        self, entrants: Mapping[Any, Entrant], series: MortalityData, origin: int
    ) -> dict[Any, tuple[Outcome, Columns]]:
        """Each forecaster's outcome and scores in one case."""
        try:
            with _recorded() as about_data:
                case = self._case(series, origin)
        except DataError as error:
            return dict.fromkeys(entrants, (Outcome("no data", str(error)), {}))
        return {name: self._attempt(one, case, about_data) for name, one in entrants.items()}

    def _case(self, series: MortalityData, origin: int) -> _Case:
        first, last = int(series.years[0]), int(series.years[-1])
        if not first < origin < last:
            raise DataError(
                f"{series.label}: the origin {origin} needs years before and after it. "
                f"Available years: {extent(series.years)}."
            )
        ahead = set(range(origin + 1, min(origin + self.horizon, last) + 1)) - set(self.excluded)
        if not ahead:
            raise DataError(f"{series.label}: every year to score after {origin} is excluded.")
        first = first if self.window is None else max(first, origin - self.window + 1)
        past, years = series.select(self.ages, (first, origin)), (origin + 1, max(ahead))
        age = int(past.ages[0]) if self.expectancy_age is None else self.expectancy_age
        position("age", age, past.ages, series.label)
        observed = _expectancy(series.select((age, None), years).surface(), age)
        return _Case(past, series.select(self.ages, years), age, observed)

    def _attempt(
        self, entrant: Entrant, case: _Case, about_data: list[warnings.WarningMessage]
    ) -> tuple[Outcome, Columns]:
        with _recorded() as caught:
            try:
                fit = entrant.fit(case.past)
                columns = self._score(fit, self._options(fit, case) | dict(entrant.options), case)
            except (DataError, np.linalg.LinAlgError) as error:
                return Outcome("failed", str(error)), {}
        unsettled, implausible = (
            any(issubclass(warning.category, kind) for warning in caught)
            for kind in (ConvergenceWarning, PlausibilityWarning)
        )
        status = "scored" if getattr(fit, "converged", True) and not unsettled else "not converged"
        note = " ".join(dict.fromkeys(str(warning.message) for warning in caught + about_data))
        scored = ~np.isin(columns["year"], self.excluded)
        return Outcome(status, note, implausible), {k: v[scored] for k, v in columns.items()}

    def _options(self, fit: Any, case: _Case) -> dict[str, Any]:
        # A function may have fitted fewer years than it was given.
        seen = getattr(getattr(fit, "data", None), "years", case.past.years)
        years = [year for year in self.excluded if year in seen]
        # A user's own fit need not know the argument, unless there is something to leave out.
        return {"exclude_years": years} if years or isinstance(fit, ForecasterFit) else {}

    def _score(self, fit: Any, options: Mapping[str, Any], case: _Case) -> Columns:
        years, ages = case.future.years, case.future.ages
        until = int(years[-1])

        def ahead(surface: RateSurface) -> RateSurface:
            return surface.select((ages[0], ages[-1]), (years[0], until))

        central = ahead(fit.forecast(until, **options))
        rates = central.to_m().values
        if not (np.isfinite(rates) & (rates > 0)).all():
            raise DataError(f"{case.past.label}: the forecast has a missing, infinite or 0 rate.")
        forecast = _expectancy(central, case.age)
        columns = {
            "year": years,
            "horizon": years - years[0] + 1,
            "log_rate_error": np.nanmean(np.abs(np.log(rates) - log_rates(case.future)), axis=0),
            "observed": case.observed,
            "forecast": forecast,
            "error": forecast - case.observed,
        }
        if not self.scenarios:
            return columns
        # A stream for each case, so that simulation errors cancel in the means.
        seed = zlib.crc32(f"{self.seed} {case.past.population} {case.past.sex} {years[0]}".encode())
        # The interval score is the judge of the scenarios.
        with unchecked():
            futures = fit.simulate(self.scenarios, until, seed=seed, **options)
        draws = futures.apply(lambda surface: _expectancy(ahead(surface), case.age))
        return columns | band_scores(draws.to_numpy(), case.observed, self.level)


@contextmanager
def _recorded() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def _expectancy(surface: RateSurface, age: int) -> Floats:
    """Period life expectancy at `age`, by scenario and year."""
    m, ages = surface.values, surface.ages
    top = min(int(ages[-1]), _LAST_CLOSING_AGE) - _CLOSING_AGES
    plain = surface.kind == "m" and ages[-1] - ages[0] == len(ages) - 1 and age < top
    if not (m.ndim == 3 and plain and m.max() < 2):
        return np.asarray(
            _closed(surface).select(ages=(age, None)).period_table().life_expectancy()
        )
    # The same number as the life table's, without its columns, which would cost a backtest a third
    # of its time.
    oldest = _closed(surface.select(ages=(top, None)))
    left = np.asarray(oldest.select(ages=(oldest.ages[-1], None)).period_table().life_expectancy())
    first = age - ages[0]
    # With deaths at mid-year, u = e + 1/2 obeys u(x) = 1 + p u(x + 1), where p = 4 / (2 + m) - 1.
    left = left + 0.5
    for rates in (oldest.values[:, :-1], m[:, first + 1 : top - ages[0]]):
        p = np.add(rates.swapaxes(0, 1), 2, order="C")
        np.divide(4, p, out=p)
        p -= 1
        for surviving in p[::-1]:
            left *= surviving
            left += 1
    left -= 0.5
    q, lived = (one[..., 0] for one in q_from_m(m[:, first, :, None], np.array([age]), surface.sex))
    return np.asarray(q * lived + (1 - q) * (1 + left))


def _closed(surface: RateSurface) -> RateSurface:
    return surface if surface.open_age else surface.close(max(OPEN_AGE, surface.ages[-1] + 1))
