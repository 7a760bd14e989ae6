"""Person-years of exposure, from populations on 1 January and what is known of the deaths."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortlib._core.alignment import in_order, on_grid
from mortlib._core.errors import DataError
from mortlib._core.grid import axis_labels, extent, grid_frame, numbers, require_single_ages
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData


def exposures_from_populations(
    populations: pd.DataFrame,
    *,
    lower_deaths: pd.DataFrame | None = None,
    upper_deaths: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Exposures by age and year: E = (P(t) + P(t+1)) / 2 + (D_lower - D_upper) / 6.

    `populations` are counts on 1 January, age by year, so the result has one year fewer. The
    correction needs the deaths of both Lexis triangles: the lower holds those who died after that
    year's birthday, and the upper those who died before it. No exposure falls below zero.

    >>> counted = pd.DataFrame({2020: [1000], 2021: [900]}, index=[70])
    >>> ml.exposures_from_populations(counted)[2020].tolist()
    [950.0]
    """
    if not isinstance(populations, pd.DataFrame) or populations.shape[1] < 2:
        raise DataError("Give populations as a DataFrame, age by year, with two or more years.")
    populations = in_order(populations)
    ages = axis_labels("ages", populations.index)
    years = axis_labels("years", populations.columns, consecutive=True)[:-1]
    counts = numbers(populations, "The populations")
    for row, column in np.argwhere(counts < 0)[:1]:
        raise DataError(f"The population at age {ages[row]} in {years[0] + column} is negative.")
    exposures = grid_frame((counts[:, :-1] + counts[:, 1:]) / 2, ages, years)
    if lower_deaths is None and upper_deaths is None:
        return exposures
    if lower_deaths is None or upper_deaths is None:
        raise DataError("Give the deaths of both Lexis triangles, or of neither.")
    require_single_ages(ages, "populations", "the Lexis correction")
    for triangle in (lower_deaths, upper_deaths):
        if not (np.isin(ages, triangle.index).all() and np.isin(years, triangle.columns).all()):
            raise DataError(
                f"The triangles must cover ages {extent(ages)} and years {extent(years)}."
            )
    lower, upper = (
        grid_frame(on_grid(triangle, ages, years, "The triangles"), ages, years)
        for triangle in (lower_deaths, upper_deaths)
    )
    return lexis_corrected(exposures, lower, upper)


def lexis_corrected(means: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame) -> pd.DataFrame:
    """Add (D_lower - D_upper) / 6 to the means of consecutive populations."""
    correction = (lower - upper).loc[means.index, means.columns].to_numpy() / 6
    return (means + correction).clip(lower=0)


class RegisterEstimate(NamedTuple):
    """The deaths and exposures, the mean time `ax` lived at each age by those who died, and q."""

    data: MortalityData
    ax: pd.DataFrame
    q: RateSurface


def from_register(
    populations: pd.DataFrame,
    *,
    born: ArrayLike,
    died: ArrayLike,
    population: str = "Register",
    sex: str = "total",
) -> RegisterEstimate:
    """Estimate mortality from the dates of birth and death of each person who died.

    These are equations 6 and 7 of Debón, Martínez-Ruiz and Montes. The exposure is
    (P(t) + P(t+1)) / 2 + sum(delta), where delta is the date of death less that year's birthday,
    in years, and q = m / (1 + (1 - a) m). `populations` are counts on 1 January, age by year,
    and must span every death. Give dates, or text as 2019-12-31.

    >>> counted = pd.DataFrame({2020: [1000], 2021: [900]}, index=[70])
    >>> ml.from_register(counted, born=["1950-03-01"], died=["2020-09-01"]).data.deaths.shape
    (1, 1)
    """
    exposures = exposures_from_populations(populations)
    ages, years = exposures.index.to_numpy(), exposures.columns.to_numpy()
    require_single_ages(ages, population, "a register")
    if isinstance(born, pd.Series) and isinstance(died, pd.Series):
        same_people = born.index.is_unique and set(born.index) == set(died.index)
        died = died.loc[born.index] if same_people else died
    births, deaths = _dates("born", born), _dates("died", died)
    if len(births) != len(deaths):
        raise DataError(f"There are {len(births)} dates of birth but {len(deaths)} of death.")

    year, month = deaths.astype("M8[Y]"), births.astype("M8[M]")
    elapsed = (year - births.astype("M8[Y]")).astype(int)
    birthday = (month + 12 * elapsed).astype("M8[D]") + (births - month)
    delta = (deaths - birthday) / ((year + 1).astype("M8[D]") - year)
    age, calendar = elapsed - (delta < 0), year.astype(int) + 1970
    for record in np.flatnonzero(~(np.isin(age, ages) & np.isin(calendar, years)))[:1]:
        cause = f"is outside the populations' ages {extent(ages)} or years {extent(years)}"
        raise DataError(
            f"Record {record + 1} (born {births[record]}, died {deaths[record]}) "
            f"{'dies before birth' if age[record] < 0 else cause}."
        )

    def summed(weights: ArrayLike) -> pd.DataFrame:
        totals = np.zeros(exposures.shape)
        np.add.at(totals, (age - ages[0], calendar - years[0]), weights)
        return grid_frame(totals, ages, years)

    counts = summed(1.0)
    lived = (exposures + summed(delta)).clip(lower=0)
    data = MortalityData(counts, lived, population=population, sex=sex)
    ax = (summed(delta % 1) / counts).fillna(0.5)
    q = (data.rates / (1 + (1 - ax) * data.rates)).clip(upper=1).to_numpy()
    surface = RateSurface(q, ages, years, kind="q", sex=sex, label=data.label)
    return RegisterEstimate(data, ax, surface)


def _dates(what: str, given: Any) -> NDArray[Any]:
    values = pd.Series(given).reset_index(drop=True)
    if not pd.api.types.is_datetime64_any_dtype(values):
        text = values.astype(str).str.replace(" 00:00:00", "")
        dates = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    else:
        dates = values.dt.tz_localize(None)
    for record in np.flatnonzero(dates.isna())[:1]:
        raise DataError(
            f"Record {record + 1}: {what} is {values[record]!r}. Give dates, as in 2019-12-31."
        )
    return dates.to_numpy().astype("M8[D]")
