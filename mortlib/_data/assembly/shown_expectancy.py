"""The one figure by which a reader sees whether a file was read rightly: a life expectancy."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.surface import RateSurface
from mortlib._data.assembly.by_generation import GenerationalData
from mortlib._data.mortality import MortalityData
from mortlib._data.parsing.tabulate import OLD_AGE

# The year for which a table that improves shows its life expectancy.
_SHOWN_YEAR = 2020


def expectancy_lines(sexes: Sequence[MortalityData | RateSurface]) -> list[str]:
    """As in 'life expectancy at 0 in 2019: female 86.22, male 80.83'."""
    found: dict[str, list[str]] = {}
    for one in sexes:
        with warnings.catch_warnings(action="ignore"), suppress(DataError):
            what, figure = _of_table(one) if isinstance(one, RateSurface) else _of_data(one)
            found.setdefault(what, []).append(f"{one.sex} {figure}")
    return [f"{what}: {', '.join(figures)}" for what, figures in found.items()]


def generations(data: MortalityData) -> list[int]:
    """The years of birth of a table that is by generation; none for any other data."""
    if not isinstance(data, GenerationalData):
        return []
    known = data.rates.notna().to_numpy()
    return list(np.unique((data.years - data.ages[:, None])[known]))


def _of_table(table: RateSurface) -> tuple[str, str]:
    static = (table.values[:, 0] == table.values[:, -1]).all()
    return _of_year(table, _SHOWN_YEAR, "" if static else f" in {_SHOWN_YEAR}")


def _of_data(data: MortalityData) -> tuple[str, str]:
    age = int(data.ages[0])
    if born := generations(data):
        table = data.cohort_table(age, born[-1] + age)
        return f"life expectancy at {age}, born {born[-1]}", f"{table.life_expectancy(age):.2f}"
    whole = data.years[data.rates.loc[: OLD_AGE - 1].notna().all().to_numpy()]
    year = int(whole[-1] if whole.size else data.years[-1])
    return _of_year(data.select(years=(year, year)).surface(), year, f" in {year}" * bool(year))


def _of_year(surface: RateSurface, year: int, when: str) -> tuple[str, str]:
    age, last = surface.ages[[0, -1]]
    with suppress(DataError):
        closed = surface if surface.open_age else surface.close()
        what = f"life expectancy at {age}{when}{'' if surface.open_age else ', after close()'}"
        return what, f"{closed.period_table(year).life_expectancy(age):.2f}"
    surviving = np.prod(1 - surface.to_q().to_frame()[year].to_numpy()[:-1])
    what = f"no life expectancy, as the table cannot be closed; survival from {age} to {last}{when}"
    return what, "unknown" if np.isnan(surviving) else f"{surviving:.1%}"
