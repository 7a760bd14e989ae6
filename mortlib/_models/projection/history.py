"""The years that a forecaster learns from, and the years that it forecasts."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import Floats, Ints, position
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData


def log_rates(data: MortalityData) -> Floats:
    """Crude log rates. No death counts as half a death; with no counts, a rate of 0 is missing."""
    rates = data._rates()
    if not data.has_counts:
        return np.log(np.where(rates > 0, rates, np.nan))
    exposures = data._counts()[1]
    return np.log(np.where(rates == 0, 0.5 / np.where(exposures > 0, exposures, 1), rates))


def kept_years(data: MortalityData, exclude_years: Iterable[int], fewest: int, who: str) -> Ints:
    """The positions of the years that have data and are not excluded."""
    if not isinstance(data, MortalityData):
        raise DataError(f"{who} fits what ml.load returns, not a {type(data).__name__}.")
    if not isinstance(exclude_years, Iterable):
        raise DataError(f"exclude_years must be a list of years, not {exclude_years!r}.")
    kept = np.isfinite(data._rates()).sum(axis=0) > 0
    kept[[position("year", year, data.years, data.label) for year in exclude_years]] = False
    if kept.sum() < fewest:
        raise DataError(f"{data.label}: {who} needs {fewest} years with data, not {kept.sum()}.")
    return np.flatnonzero(kept)


def future_years(data: MortalityData, until: int) -> Ints:
    """The years after the data's last, up to and including `until`."""
    first = int(data.years[-1]) + 1
    return np.arange(first, whole_number("until", until, minimum=first) + 1)


def future_surface(data: MortalityData, logs: Floats, who: str) -> RateSurface:
    """Log rates at the data's ages, for the years after its last, as a surface."""
    return RateSurface(
        np.exp(logs),
        data.ages,
        data.years[-1] + 1 + np.arange(logs.shape[-1]),
        sex=data.sex,
        open_age=data.open_age,
        label=f"{data.label}, {who} forecast",
        _trusted=True,
    )
