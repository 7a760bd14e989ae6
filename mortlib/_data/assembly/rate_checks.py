"""The last check of sense: refuse a level or an age pattern that no population could have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import OPEN_AGE, Floats
from mortlib._data.parsing.context import OWN, Context, doubt_of_unit
from mortlib._data.parsing.options import offer
from mortlib._data.parsing.tabulate import OLD_AGE, Grid

# The believable range of a typical death rate, by band of ages.
_BANDS = {(1, 59): (0.0, 0.08), (60, 89): (0.0005, 0.6)}
_OLDEST = {(90, 104): (0.01, 5.0)}
_ENOUGH_DEATHS = 100
_RELIABLE_AGE, _LONGEST_MEAN_LIFE = 100, 125
_HIGH_YOUNG_RATE = 0.035
# A table that reaches this year is a projection, whose lives may be longer than any seen.
_FORECAST_YEAR = 2040


def _band(grid: Grid, first: int, last: int) -> Floats:
    ages = grid.frame.index.to_numpy()
    return grid.frame.to_numpy()[(ages >= first) & (ages <= last)]


def in_unit(grid: Grid, said: Context, told: int | None, probabilities: bool) -> Grid:
    """Rates per 1. A heading's unit is tried first, then the reader's; a title's only after 1."""
    stated = [unit for unit in (said.per, told) if unit]
    # Under 'qx (%)', a spreadsheet may hold fractions and only show them as percentages.
    stated += [1] * (stated == [100])
    # A table that ends on 1000 is per mille.
    ending = 1000 if probabilities and np.nanmax(grid.frame.to_numpy()) == 1000 else None
    faults = []
    for per in stated or [unit for unit in (1, ending, said.suggested_per) if unit]:
        divided = replace(grid, frame=grid.frame / per) if per > 1 else grid
        if not (fault := _unit_fault(divided, per, probabilities)):
            notes = (*grid.notes, *[f"rates are read as per {per:,}"] * (per > 1))
            titled = not stated and per not in (1, ending) and said.publisher == OWN
            doubt = (doubt_of_unit(grid.label, per),) * titled
            return replace(divided, notes=notes, doubts=doubt)
        faults.append(fault)
    fitting = [
        per
        for per in (1, 1000, 100_000, 100, 10_000)
        if not _unit_fault(replace(grid, frame=grid.frame / per), per, probabilities)
    ]
    if not fitting:
        raise DataError(
            f"{grid.label}: {faults[0]} No usual unit fits: check the columns and ages."
        )
    raise DataError(
        f"{grid.label}: {faults[0]} State the unit in the heading, as in 'rate per 1000'."
        f"{offer({grid.label: {'per': fitting[0]}}, 'with the true unit')}"
    )


def _unit_fault(grid: Grid, per: int, probabilities: bool) -> str | None:
    widths = np.diff(grid.edges)[:-1].max(initial=1) if probabilities else 1
    # A few ages with no year are an exercise's, and need be no population's.
    exercise = len(grid.frame) < 10 and not grid.frame.columns[0]
    for (first, last), (low, high) in ({} if exercise else _BANDS | _OLDEST).items():
        values = _band(grid, first, last)
        positive = values[(values > 0) & (values != (1 if probabilities else 0))]
        if positive.size and not low <= (typical := np.median(positive)) <= high * widths:
            return (
                f"the typical rate at ages {first}-{last} is {typical * per:g}, "
                f"which cannot be per {per:,}."
            )
    for row, column in np.argwhere((grid.frame.to_numpy() > 1) & probabilities)[:1]:
        year = grid.frame.columns[column]
        return (
            f"the probability at age {grid.frame.index[row]}{f' in {year}' * bool(year)} is over 1."
        )
    return None


def doubts(deaths: Grid, exposures: Grid | None = None) -> list[str]:
    """Refuse a pattern over age that cannot be, and say what is only hard to believe.

    With no `exposures`, `deaths` are rates. The pattern is that of all years together, so a war or
    a small population passes.
    """
    ages, values = deaths.frame.index.to_numpy(), deaths.frame.to_numpy()
    lived = np.ones(values.shape) if exposures is None else exposures.frame.to_numpy()
    known = np.isfinite(values + lived)
    died, lived = (np.where(known, one, 0).sum(axis=1) for one in (values, lived))
    if exposures is not None and died.sum() < 10 * _ENOUGH_DEATHS:
        return []
    widths = np.diff(np.minimum(deaths.edges, max(ages[-1] + 1, OPEN_AGE)))
    rates = died / np.where(lived > 0, lived, np.nan)

    def mean(first: int, last: int) -> float:
        inside = (ages >= first) & (ages <= last) & np.isfinite(rates)
        enough = widths[inside].sum() >= 10
        return float(np.average(rates[inside], weights=widths[inside])) if enough else np.nan

    advice = "Check that the ages, the columns and the unit are what their headings say."
    young, middle, old = mean(5, 39), mean(30, 49), mean(70, 94)
    if old < middle / 2:
        raise DataError(
            f"{deaths.label}: the rates fall with age, from {middle:.3g} at ages 30-49 to "
            f"{old:.3g} at 70-94, as no population's do. {advice}"
        )
    # The rate of the last age that has one holds from there on.
    usable = np.isfinite(rates) & (ages <= _RELIABLE_AGE)
    expectancy = np.nan
    if usable.any() and ages[usable][-1] >= 85 > ages[0] and rates[usable][-1] > 0:
        yearly = np.interp(np.arange(ages[0], 1000), ages[usable], rates[usable])
        expectancy = ages[0] + 0.5 + np.exp(-np.cumsum(yearly)).sum()
    if expectancy > _LONGEST_MEAN_LIFE:
        raise DataError(
            f"{deaths.label}: these figures give a mean age at death of {expectancy:.0f}, which no "
            f"population has. {advice}"
        )
    found = []
    if expectancy > 100 and deaths.frame.columns[-1] < _FORECAST_YEAR:
        found.append(f"the mean age at death is {expectancy:.0f}")
    if young > _HIGH_YOUNG_RATE:
        found.append(f"the mean death rate at ages 5-39 is {young:.3f}")
    return [f"{deaths.label}: {doubt}, which is hard to believe. {advice}" for doubt in found]


def check_counts(deaths: Grid, exposures: Grid, sex: str) -> None:
    """Refuse deaths and exposures that are swapped, or do not belong together."""
    files = " and ".join(dict.fromkeys((deaths.label, exposures.label)))

    def totals(first: int, last: int) -> tuple[Floats, Floats]:
        died, lived = _band(deaths, first, last), _band(exposures, first, last)
        known = np.isfinite(died + lived)
        return np.where(known, died, 0).sum(axis=0), np.where(known, lived, 0).sum(axis=0)

    died, lived = totals(0, OLD_AGE - 1)
    for column in np.flatnonzero((died > lived) & (died > _ENOUGH_DEATHS))[:1]:
        raise DataError(
            f"{files}: in {deaths.frame.columns[column]}, {sex} deaths under age {OLD_AGE} "
            f"({died[column]:,.0f}) exceed the exposures ({lived[column]:,.0f}). They are swapped, "
            "or the exposures are in thousands."
        )
    (first, last), (low, high) = list(_BANDS.items())[-1]
    died, lived = (total.sum() for total in totals(first, last))
    if max(died, low * lived) > _ENOUGH_DEATHS and not low * lived <= died <= high * lived:
        raise DataError(
            f"{files}: {died:,.0f} {sex} deaths in {lived:,.0f} person-years at ages "
            f"{first}-{last} is not believable. They come from different populations, or their "
            "units differ."
        )
