"""Rolling-origin backtests: forecast from past years, and compare with what came."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_fraction, whole_number
from mortlib._core.grid import Span
from mortlib._data.mortality import MortalityData
from mortlib._models.evaluation.scores import Backtest
from mortlib._models.evaluation.trial import Design, Entrant
from mortlib._models.projection.history import Years, excluded_years
from mortlib._models.threads_and_progress import blocks, one_thread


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
    exclude_years: Years = None,
) -> Backtest:
    """Fit each series up to each origin, forecast `horizon` years, and score what was observed.

    A forecaster is anything with `fit(data)`, or a function from data to a fit. The fit needs
    `forecast(until)` and `simulate(n, until, seed=)`; a pair `(forecaster, {"jump_off": ...})`
    adds arguments to both. Give one forecaster, a list of them, or a dict by name.

    It sees only `ages`, and at most `window` years that end at the origin. Its rates are closed by
    Kannisto's curve, and period life expectancy at `expectancy_age` (by default the first age) is
    set against the data's own. `scenarios=0` scores no intervals. `rotate` saves time: each series
    takes just one of the origins, in turn.

    `exclude_years`, such as 2020 to 2022, are left out of every forecast's trend and are not
    scored. A forecaster's own options come first. Failures and warnings are not raised, but
    recorded in the result's `cases`.

    >>> rivals = {"Lee-Carter": ml.LeeCarter(), "Naive trend": ml.NaiveTrend()}
    >>> result = ml.backtest(rivals, ml.load(None, "ESP", sex="male"), origins=2005, horizon=10)
    >>> result.summary()["n"].tolist()
    [10, 10]
    """
    named = forecasters if isinstance(forecasters, Mapping) else _by_name(forecasters)
    entrants = {name: _entrant(name, one) for name, one in named.items()}
    years = [whole_number("An origin", year) for year in _listed(origins)]
    members = _checked_series(data)
    if not (entrants and years) or len(set(years)) < len(years):
        raise DataError("A backtest needs a forecaster and one or more origins, each given once.")
    check_fraction("level", level)
    if whole_number("scenarios", scenarios, minimum=0):
        whole_number(f"For a level of {level:g}, scenarios", scenarios, round(2 / (1 - level)) - 1)
    window = None if window is None else whole_number("window", window, minimum=2)
    design = Design(
        whole_number("horizon", horizon, minimum=1),
        window,
        ages,
        expectancy_age,
        level,
        scenarios,
        whole_number("seed", seed, minimum=0),
        _excluded(exclude_years, members, years, window),
    )
    rows, cases = [], []
    with one_thread():
        for turn, _ in blocks(len(members), 1, "series"):
            series = members[turn]
            for origin in [years[turn % len(years)]] if rotate else years:
                case = {"population": series.population, "sex": series.sex, "origin": origin}
                for name, (outcome, columns) in design.run(entrants, series, origin).items():
                    keys = {"forecaster": name} | case
                    cases.append(keys | outcome._asdict())
                    rows += [
                        keys | dict(zip(columns, row, strict=True))
                        for row in zip(*columns.values(), strict=True)
                    ]
    outcomes = pd.DataFrame(cases)
    for name, own in outcomes.groupby("forecaster", sort=False):
        if own["status"].isin(["failed", "no data"]).all():
            cause = own.sort_values("status", kind="stable")["note"].iloc[0]
            raise DataError(f"{name} could not be scored in any case. {cause}")
    return Backtest(pd.DataFrame(rows), outcomes)


def _excluded(
    given: Years, members: list[MortalityData], origins: list[int], window: int | None
) -> tuple[int, ...]:
    """The years to leave out. It warns of the pandemic once, for all the cases."""
    years = np.unique(np.concatenate([one.years for one in members]))
    back = np.array(origins)[:, None] - years
    seen = ((back >= 0) & (back < (window or np.inf))).any(axis=0)
    return excluded_years(given, years, "The backtest", years[seen])


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _checked_series(data: Any) -> list[MortalityData]:
    members = _listed(data)
    if not members or not all(isinstance(one, MortalityData) for one in members):
        raise DataError("The data of a backtest must be what ml.load returns, or a list of such.")
    if len({(one.population, one.sex) for one in members}) < len(members):
        raise DataError("Each series of a backtest must have its own population code or sex.")
    return members


def _by_name(given: Any) -> dict[str, Any]:
    listed = given if isinstance(given, list) else [given]
    named = {_name(one): one for one in listed}
    if len(named) < len(listed):
        raise DataError("Two forecasters have the same name. Give them as a dict, by name.")
    return named


def _name(given: Any) -> str:
    forecaster = given[0] if isinstance(given, tuple) and given else given
    unnamed = getattr(forecaster, "__name__", type(forecaster).__name__)
    return str(getattr(forecaster, "name", unnamed))


def _entrant(name: object, given: Any) -> Entrant:
    forecaster, options = given if isinstance(given, tuple) and len(given) == 2 else (given, {})
    fit = getattr(forecaster, "fit", forecaster)
    if isinstance(forecaster, type) or not callable(fit) or not isinstance(options, Mapping):
        raise DataError(
            f"{name} is not a forecaster. Give a model such as ml.LeeCarter(), a function from "
            "data to a fit, or a pair of either and a dict of options; give several as a dict."
        )
    return Entrant(fit, options)
