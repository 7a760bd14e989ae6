"""Rolling-origin backtests: forecast from past years, and compare with what came."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import ConvergenceWarning, DataError, check_fraction, whole_number
from mortlib._core.grid import OPEN_AGE, Floats, Labelled, Span, extent, position
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.evaluation.scores import Backtest, band_scores
from mortlib._models.projection.history import log_rates
from mortlib._models.threads_and_progress import blocks

Columns = dict[str, Any]


def backtest(
    forecasters: Any,
    data: MortalityData | Iterable[MortalityData],
    *,
    origins: int | Iterable[int],
    horizon: int = 15,
    window: int | None = None,
    ages: Span | None = (None, 90),
    expectancy_age: int | None = None,
    level: float = 0.95,
    scenarios: int = 399,
    rotate: bool = False,
    seed: int = 0,
) -> Backtest:
    """Fit each series up to each origin, forecast `horizon` years, and score what was observed.

    A forecaster is anything with `fit(data)`, or a function from data to a fit. The fit needs
    `forecast(until)` and `simulate(n, until, seed=)`; a pair `(forecaster, {"jump_off": ...})`
    adds arguments to both. Give one forecaster, or a dict of them by name.

    It sees only `ages`, and at most `window` years that end at the origin. Its rates are closed by
    Kannisto's curve, and period life expectancy at `expectancy_age` (by default the first age) is
    set against the data's own. `scenarios=0` scores no intervals. `rotate` saves time: each series
    takes just one of the origins, in turn. Fits that fail are recorded in the result's `cases`.
    """
    named = forecasters if isinstance(forecasters, Mapping) else {_name(forecasters): forecasters}
    entrants = {name: _entrant(name, one) for name, one in named.items()}
    years = [whole_number("An origin", year) for year in _listed(origins)]
    members = _checked_series(data)
    if not (entrants and years) or len(set(years)) < len(years):
        raise DataError("A backtest needs a forecaster and one or more origins, each given once.")
    check_fraction("level", level)
    if whole_number("scenarios", scenarios, minimum=0):
        whole_number(f"For a level of {level:g}, scenarios", scenarios, round(2 / (1 - level)) - 1)
    design = _Design(
        whole_number("horizon", horizon, minimum=1),
        None if window is None else whole_number("window", window, minimum=2),
        ages,
        expectancy_age,
        level,
        scenarios,
        whole_number("seed", seed, minimum=0),
    )
    rows, cases = [], []
    for turn, _ in blocks(len(members), 1, "series"):
        series = members[turn]
        for origin in [years[turn % len(years)]] if rotate else years:
            for name, (status, note, columns) in design.run(entrants, series, origin).items():
                keys = {"forecaster": name, "population": series.population, "sex": series.sex}
                cases.append(keys | {"origin": origin, "status": status, "note": note})
                rows += [pd.DataFrame(keys | {"origin": origin} | columns)] if columns else []
    outcomes = pd.DataFrame(cases)
    for name, own in outcomes.groupby("forecaster", sort=False):
        if own["status"].isin(["failed", "no data"]).all():
            cause = own.sort_values("status", kind="stable")["note"].iloc[0]
            raise DataError(f"{name} could not be scored in any case. {cause}")
    return Backtest(pd.concat(rows, ignore_index=True), outcomes)


@dataclass(frozen=True)
class _Entrant:
    fit: Callable[[MortalityData], Any]
    options: Mapping[str, Any]


@dataclass(frozen=True)
class _Case:
    past: MortalityData
    future: MortalityData
    age: int
    observed: Floats


@dataclass(frozen=True)
class _Design:
    horizon: int
    window: int | None
    ages: Span | None
    expectancy_age: int | None
    level: float
    scenarios: int
    seed: int

    def run(
        self, entrants: Mapping[Any, _Entrant], series: MortalityData, origin: int
    ) -> dict[Any, tuple[str, str, Columns]]:
        """Each forecaster's status, note and scores in one case."""
        try:
            case = self._case(series, origin)
        except DataError as error:
            return dict.fromkeys(entrants, ("no data", str(error), {}))
        return {name: self._attempt(entrant, case) for name, entrant in entrants.items()}

    def _case(self, series: MortalityData, origin: int) -> _Case:
        first, last = int(series.years[0]), int(series.years[-1])
        if not first < origin < last:
            raise DataError(
                f"{series.label}: the origin {origin} needs years before and after it. "
                f"Available years: {extent(series.years)}."
            )
        first = first if self.window is None else max(first, origin - self.window + 1)
        past = series.select(self.ages, (first, origin))
        age = int(past.ages[0]) if self.expectancy_age is None else self.expectancy_age
        position("age", age, past.ages, series.label)
        future = series.select((age, None), (origin + 1, min(origin + self.horizon, last)))
        observed = _expectancy(future.surface(), age).to_numpy()
        return _Case(past, series.select(self.ages, (origin + 1, future.years[-1])), age, observed)

    def _attempt(self, entrant: _Entrant, case: _Case) -> tuple[str, str, Columns]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                fit = entrant.fit(case.past)
                columns = self._score(fit, entrant.options, case)
            except (DataError, np.linalg.LinAlgError) as error:
                return "failed", str(error), {}
        warned = any(issubclass(warning.category, ConvergenceWarning) for warning in caught)
        status = "scored" if getattr(fit, "converged", True) and not warned else "not converged"
        return status, " ".join(dict.fromkeys(str(warning.message) for warning in caught)), columns

    def _score(self, fit: Any, options: Mapping[str, Any], case: _Case) -> Columns:
        years, ages = case.future.years, case.future.ages
        until = int(years[-1])

        def ahead(surface: RateSurface) -> RateSurface:
            return surface.select((ages[0], ages[-1]), (years[0], until))

        central = ahead(fit.forecast(until, **options))
        rates = central.to_m().values
        if not (np.isfinite(rates) & (rates > 0)).all():
            raise DataError(f"{case.past.label}: the forecast has a missing, infinite or 0 rate.")
        forecast = _expectancy(central, case.age).to_numpy()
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
        futures = fit.simulate(self.scenarios, until, seed=seed, **options)
        draws = futures.apply(lambda surface: _expectancy(ahead(surface), case.age))
        return columns | band_scores(draws.to_numpy(), case.observed, self.level)


def _expectancy(surface: RateSurface, age: int) -> Labelled:
    closed = surface if surface.open_age else surface.close(max(OPEN_AGE, surface.ages[-1] + 1))
    return closed.select(ages=(age, None)).period_table().life_expectancy()


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _checked_series(data: Any) -> list[MortalityData]:
    members = _listed(data)
    if not members or not all(isinstance(one, MortalityData) for one in members):
        raise DataError("The data of a backtest must be what ml.load returns, or a list of such.")
    if len({(one.population, one.sex) for one in members}) < len(members):
        raise DataError("Each series of a backtest must have its own population code or sex.")
    return members


def _name(given: Any) -> str:
    forecaster = given[0] if isinstance(given, tuple) and given else given
    unnamed = getattr(forecaster, "__name__", type(forecaster).__name__)
    return str(getattr(forecaster, "name", unnamed))


def _entrant(name: object, given: Any) -> _Entrant:
    forecaster, options = given if isinstance(given, tuple) and len(given) == 2 else (given, {})
    fit = getattr(forecaster, "fit", forecaster)
    if isinstance(forecaster, type) or not callable(fit) or not isinstance(options, Mapping):
        raise DataError(
            f"{name} is not a forecaster. Give a model such as ml.LeeCarter(), a function from "
            "data to a fit, or a pair of either and a dict of options; give several as a dict."
        )
    return _Entrant(fit, options)
