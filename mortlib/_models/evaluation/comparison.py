"""Several fits in one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, warn_implausible, whole_number
from mortlib._data.mortality import MortalityData
from mortlib._models.family.estimates import Estimates
from mortlib._models.projection.contract import ForecasterFit
from mortlib._models.projection.history import Years, excluded_years

_AHEAD = 20
_DESCRIPTION = ("data", "ages", "years", "converged")
_MEASURES = ("n_obs", "n_params", "deviance", "dispersion", "log_likelihood", "aic", "bic")


def compare(
    fits: Iterable[ForecasterFit] | Mapping[str, ForecasterFit],
    *,
    until: int | None = None,
    age: int | None = None,
    exclude_years: Years = None,
) -> pd.DataFrame:
    """A row for each fit of any forecaster: its data, its measures of fit, and what it forecasts.

    Likelihoods can be compared only on the same deaths, weights and link. Fits that share them have
    the same number under `cells`, and `delta_bic` is the distance from the best of those. It warns
    if there are several such sets. A forecaster with no likelihood has NaN there.

    `life_expectancy` is the period figure at `age` in the year `until`: by default at the youngest
    age that all have, 20 years after the data. A dict of fits names the rows.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89))
    >>> models = [ml.LeeCarter(), ml.CBD(), ml.NaiveTrend()]
    >>> table = ml.compare([model.fit(men) for model in models])
    >>> table["delta_bic"].idxmin(), table["life_expectancy"].count().item()
    ('Lee-Carter', 3)
    """
    named = _named(fits)
    known = [one for fit in named.values() if (one := _data(fit)) is not None]
    if until is None and known:
        until = max(int(one.years[-1]) for one in known) + _AHEAD
    if age is None and known:
        age = max(int(one.ages[0]) for one in known)
    until, age = whole_number("until", until), whole_number("age", age)
    if isinstance(exclude_years, Iterable) and not isinstance(exclude_years, str):
        exclude_years = list(exclude_years)
    rows = []
    kinds: list[Estimates] = []
    for fit in named.values():
        summary = fit.summary()
        row = {name: summary.get(name) for name in _DESCRIPTION}
        if isinstance(fit, Estimates) and fit.data.has_counts:
            if not any(_same_cells(fit, other) for other in kinds):
                kinds.append(fit)
            row["cells"] = 1 + [_same_cells(fit, other) for other in kinds].index(True)
            row |= {name: getattr(fit, name) for name in _MEASURES}
        rows.append(row | _outlook(fit, until, age, exclude_years))
    if len(kinds) > 1:
        warn_implausible(
            "These fits differ in their cells or their link, so deviance, AIC and BIC can be "
            "compared only between rows with the same number under 'cells'. Fit them to the same "
            "ages and years, with the same clip, weights and link."
        )
    columns = [*_DESCRIPTION, "cells", *_MEASURES, "delta_bic", "age", "year", "life_expectancy"]
    table = pd.DataFrame(rows, pd.Index(list(named), name="model"), [*columns, "notes"])
    table["delta_bic"] = table["bic"] - table.groupby("cells", dropna=False)["bic"].transform("min")
    return table.astype(dict.fromkeys(("cells", "n_obs", "n_params"), "Int64"))


def _named(fits: Any) -> dict[str, ForecasterFit]:
    listed = fits.values() if isinstance(fits, Mapping) else fits
    listed = list(listed) if isinstance(listed, Iterable) else [listed]
    for fit in listed or [None]:
        if not isinstance(fit, ForecasterFit):
            raise DataError(
                f"compare takes a list of fits, such as ml.LeeCarter().fit(data), not {fit!r}."
            )
    if isinstance(fits, Mapping):
        return dict(fits)
    seen: Counter[str] = Counter()
    named = {}
    for fit in listed:
        name = fit.model.name
        seen[name] += 1
        named[name + f" ({seen[name]})" * (seen[name] > 1)] = fit
    return named


def _data(fit: ForecasterFit) -> MortalityData | None:
    """A fit may hold two sexes, or published parameters and no data."""
    try:
        data = fit.data
    except DataError:
        return None
    data = next(iter(data.values()), None) if isinstance(data, Mapping) else data
    return data if isinstance(data, MortalityData) else None


def _same_cells(one: Estimates, other: Estimates) -> bool:
    ours, theirs = one._cells, other._cells
    return ours.link == theirs.link and all(
        np.array_equal(getattr(ours, part)[ours.used], getattr(theirs, part)[theirs.used])
        for part in ("deaths", "exposures", "weights")
    )


def _outlook(fit: ForecasterFit, until: int, age: int, exclude_years: Years) -> dict[str, object]:
    notes, expectancy = list(fit.notes), np.nan
    if (data := _data(fit)) is not None:
        # A slip in the years is the caller's, and no fact about one fit.
        excluded_years(
            [] if exclude_years is None else exclude_years, data.years, data.label, data.years
        )
    try:
        rates = fit.forecast(until, exclude_years=exclude_years).select(years=(until, until))
        expectancy = (
            (rates if rates.open_age else rates.close()).period_table(until).life_expectancy(age)
        )
    except DataError as error:
        notes.append(f"No life expectancy: {error}")
    return {"age": age, "year": until, "life_expectancy": expectancy, "notes": " ".join(notes)}
