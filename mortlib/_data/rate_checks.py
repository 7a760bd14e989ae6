"""Refuse numbers that no human population gives: the mark of a swap or of a wrong unit."""

from __future__ import annotations

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._data.parsing.tabulate import OLD_AGE, Grid

# The believable range of a typical death rate, by band of ages.
_BANDS = {(1, 59): (0.0, 0.08), (60, 89): (0.0005, 0.6)}
_ENOUGH_DEATHS = 100


def _band(grid: Grid, first: int, last: int) -> Floats:
    return grid.frame.loc[first:last].to_numpy()


def check_rates(grid: Grid, per: int, probabilities: bool) -> None:
    """Refuse rates, already divided by `per`, whose unit must be another."""
    widths = np.diff(grid.edges)[:-1].max(initial=1) if probabilities else 1
    for (first, last), (low, high) in _BANDS.items():
        values = _band(grid, first, last)
        positive = values[values > 0]
        if positive.size and not low <= (typical := np.median(positive)) <= high * widths:
            raise DataError(
                f"{grid.label}: the typical rate at ages {first}-{last} is {typical * per:g}, "
                f"which cannot be per {per:,}. State the unit in the heading, as in "
                "'rate per 1000', or pass it, as in per=1000."
            )
    for row, column in np.argwhere((grid.frame.to_numpy() > 1) & probabilities)[:1]:
        raise DataError(
            f"{grid.label}: the probability at age {grid.frame.index[row]} in "
            f"{grid.frame.columns[column]} is over 1."
        )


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
