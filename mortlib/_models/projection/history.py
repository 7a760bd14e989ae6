"""The years that a forecaster learns from, and the years that it forecasts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from mortlib._core.errors import DataError, warn_implausible, whole_number
from mortlib._core.grid import Floats, Ints, extent, position
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData

PANDEMIC = (2020, 2021, 2022)
#: What `exclude_years` takes.
Years = int | Iterable[int] | None


def excluded_years(given: Years, years: Ints, label: str, used: Ints) -> tuple[int, ...]:
    """Read `exclude_years`: which of `years` to leave out. None warns if the pandemic is `used`.

    A year outside the data is a slip, unless it is the pandemic's or carries on a run of years.
    """
    if given is None:
        if pandemic := [year for year in PANDEMIC if year in used]:
            warn_implausible(
                f"{label}: the pandemic's years set this forecast's trend and variance. To keep "
                f"them out, give exclude_years={pandemic}; to keep them in, exclude_years=[]."
            )
        return ()
    listed: Any = given
    if isinstance(given, str | bytes) or not np.iterable(given):
        listed = [given]
    chosen = sorted({whole_number("A year to leave out", year) for year in listed})
    for year in chosen:
        if year not in PANDEMIC and year - 1 not in chosen:
            position("year", year, years, label)
    return tuple(year for year in chosen if year in years)


def years_with_data(data: MortalityData) -> Ints:
    """The years that have a rate at some age."""
    return data.years[np.isfinite(data._rates()).any(axis=0)]


def gap_notes(data: MortalityData) -> list[str]:
    """Name the years and the ages that have no data at all."""
    known, notes = np.isfinite(data._rates()), []
    if (years := data.years[~known.any(axis=0)]).size:
        notes.append(f"Years with no data: {_runs(years)}. A forecast's trend steps over them.")
    if (ages := data.ages[~known.any(axis=1)]).size:
        notes.append(f"Ages with no data: {_runs(ages)}.")
    return notes


def _runs(labels: Ints) -> str:
    return ", ".join(map(extent, np.split(labels, np.flatnonzero(np.diff(labels) > 1) + 1)))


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
    left_out = excluded_years(exclude_years, data.years, data.label, data.years)
    kept = np.isin(data.years, years_with_data(data)) & ~np.isin(data.years, left_out)
    if kept.sum() < fewest:
        raise DataError(f"{data.label}: {who} needs {fewest} years with data, not {kept.sum()}.")
    return np.flatnonzero(kept)


def future_years(data: MortalityData, until: int) -> Ints:
    """The years after the data's last, up to and including `until`."""
    first = int(data.years[-1]) + 1
    return np.arange(first, whole_number("until", until, minimum=first) + 1)


def future_surface(
    data: MortalityData, logs: Floats, who: str, fitted: Floats | None = None
) -> RateSurface:
    """Log rates at the data's ages, for the years after its last, as a surface.

    `fitted` log rates for the data's own years go before them, the same in every scenario.
    """
    first = data.years[-1] + 1
    if fitted is not None:
        past = np.broadcast_to(fitted, (*logs.shape[:-1], len(data.years)))
        first, logs = data.years[0], np.concatenate([past, logs], axis=-1)
    return RateSurface(
        np.exp(logs),
        data.ages,
        first + np.arange(logs.shape[-1]),
        sex=data.sex,
        open_age=data.open_age,
        label=f"{data.label}, {who} forecast",
        _trusted=True,
    )
