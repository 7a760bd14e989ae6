"""The years and ages for a chapter: those that it asks for, or the nearest that the data has."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import LATEST
from mortlib._data.mortality import MortalityData
from mortlib.report._words import join

Series = MortalityData | Iterable[MortalityData] | Mapping[Any, MortalityData]
Window = tuple[int, int]
PANDEMIC = (2020, 2021, 2022)
# A window that the data cuts short grows again to this many years, where there are any.
_USEFUL_YEARS = 20
# Above this age a small population has years with nobody alive, and so with no rate.
_ALWAYS_LIVED = 90


class UnsupportedData(DataError):
    """The data is sound, and lacks something that the chapter needs."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


@dataclass(frozen=True)
class End:
    """One end of a window: its parameter, the value asked for, and whether the reader set it."""

    name: str
    value: int | None
    fixed: bool

    @classmethod
    def of(cls, name: str, given: Any, settings: Mapping[str, Any]) -> End:
        if given is None or given == LATEST:
            return cls(name, None, False)
        return cls(name, whole_number(name, given), settings.get(name) == given)


def members(series: Series) -> list[MortalityData]:
    if isinstance(series, MortalityData):
        return [series]
    return list(series.values() if isinstance(series, Mapping) else series)


def in_words(runs: Iterable[Window]) -> str:
    return join(str(first) if first == last else f"{first}–{last}" for first, last in runs)


def runs_of(labels: Iterable[int]) -> list[Window]:
    """The stretches of consecutive numbers."""
    values = np.array(list(labels), dtype=int)
    parts = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    return [(int(part[0]), int(part[-1])) for part in parts if len(part)]


def choose_years(
    series: list[MortalityData],
    low: End,
    high: End,
    *,
    ages: Window | None,
    fewest: int,
    most: int | None,
    before: int | None,
) -> tuple[Window, list[Window]]:
    """The window, and the stretches of years from which it was chosen."""
    share = pd.concat([_share_present(one, ages) for one in series], axis=1).fillna(0).min(axis=1)
    share = share.sort_index()
    held = runs_of(share.index[share > 0])
    for end in (low, high):
        if end.fixed and not share.get(end.value, 0):
            raise _missing(series, end, f"years {in_words(held)}")
    whole = runs_of(share.index[share == 1])
    if low.fixed and high.fixed:
        return _as_set(low, high, fewest, "years"), whole
    # Years with missing cells serve only where the whole ones are too few.
    for runs in (whole, runs_of(share.index[share >= 0.5]), held):
        windows = [_within(run, low, high, fewest, most, before) for run in runs]
        if enough := [w for w in windows if w and w[1] - w[0] + 1 >= fewest]:
            return max(enough, key=lambda w: (_overlap(w, low, high, before), w)), runs
    if (low.fixed or high.fixed) and any(last - first + 1 >= fewest for first, last in held):
        end = low if low.fixed else high
        raise DataError(
            f"{end.name} = {end.value} leaves fewer than the {fewest} years that this chapter "
            f"needs. The data has years {in_words(held)}."
        )
    raise UnsupportedData(
        f"This chapter needs {fewest} or more years in a row. The data has {in_words(held)}."
    )


def choose_ages(
    series: list[MortalityData], low: End, high: End, *, fewest: int, single: bool
) -> tuple[Window, Window]:
    """The window, and the first and last age that could be used."""
    usable = sorted(set.intersection(*(_usable_ages(one) for one in series)))
    if single:
        first, last = max(runs_of(usable), key=lambda run: run[1] - run[0], default=(0, -1))
        usable = list(range(first, last + 1))
    if len(usable) < fewest:
        ages = series[0].ages
        grouped = " in groups" * bool((np.diff(ages) > 1).any())
        raise UnsupportedData(
            f"This chapter needs {fewest} or more {'single ' * single}ages. The data has ages "
            f"{ages[0]}–{ages[-1]}{'+' * series[0].open_age}{grouped}."
        )
    for end in (low, high):
        for one in series:
            if end.fixed and end.value is not None and not one.ages[0] <= end.value <= one.ages[-1]:
                raise _missing([one], end, f"ages {one.ages[0]}–{one.ages[-1]}")
    reach = usable[0], usable[-1]
    if low.fixed and high.fixed:
        return _as_set(low, high, fewest, "ages"), reach
    first, last = _stretched(_clipped(reach, low, high), reach, low, high, fewest)
    if last - first + 1 < fewest:
        end = low if low.fixed else high
        raise DataError(
            f"{end.name} = {end.value} leaves fewer than the {fewest} ages that this chapter "
            f"needs. The data has ages {in_words([reach])}."
        )
    return (first, last), reach


def _present(one: MortalityData) -> pd.DataFrame:
    if not one.has_counts:
        return one.rates.notna()
    return one.deaths.notna() & one.exposures.notna() & (one.exposures.sum() > 0)


def _share_present(one: MortalityData, ages: Window | None) -> pd.Series:
    """For each year, the share of the ages that have a figure."""
    present = _present(one)
    first, last = ages or (0, _ALWAYS_LIVED)
    judged = present.loc[first : last if one.has_counts else min(last, _ALWAYS_LIVED)]
    judged = judged[judged.any(axis=1)]
    return (judged if len(judged) else present).mean()


def _usable_ages(one: MortalityData) -> set[int]:
    """The closed ages that have a figure in half of the years or more."""
    present = _present(one)
    share = present.loc[:, present.any()].mean(axis=1)
    return set(share.index[share >= 0.5]) - ({one.ages[-1]} if one.open_age else set())


def _within(
    run: Window, low: End, high: End, fewest: int, most: int | None, before: int | None
) -> Window | None:
    """The best window inside one stretch of years; None if a year that was set lies outside it."""
    if any(end.fixed and not run[0] <= (end.value or 0) <= run[1] for end in (low, high)):
        return None
    first, last = _clipped(run, low, high)
    if high.value is None and before is not None and before - first >= fewest:
        last = min(last, before - 1)
    if low.value is None and most is not None:
        first = max(first, last - most + 1)
    useful = fewest
    if low.value is not None:
        asked = _USEFUL_YEARS if high.value is None else high.value - low.value + 1
        if (first, last) != (low.value, high.value or last):
            useful = max(fewest, min(asked, _USEFUL_YEARS))
    # The pandemic's years are added only where the others are too few.
    calm = run[0], max(last, min(run[1], PANDEMIC[0] - 1))
    window = _stretched((first, last), calm, low, high, useful)
    if window[1] - window[0] + 1 < fewest:
        window = _stretched(window, run, low, high, useful)
    return window


def _clipped(reach: Window, low: End, high: End) -> Window:
    first, last = (
        edge if end.value is None else end.value if end.fixed else int(np.clip(end.value, *reach))
        for end, edge in zip((low, high), reach, strict=True)
    )
    return first, last


def _stretched(window: Window, reach: Window, low: End, high: End, length: int) -> Window:
    first, last = window
    if not low.fixed:
        first = min(first, max(reach[0], last - length + 1))
    if not high.fixed:
        last = max(last, min(reach[1], first + length - 1))
    return first, last


def _overlap(window: Window, low: End, high: End, before: int | None) -> int:
    """Years shared with the window asked for, or minus the gap. With no end, the latest wins."""
    if high.value is None:
        return int(before is not None and window[1] < before)
    return min(window[1], high.value) - max(window[0], low.value or window[0])


def _as_set(low: End, high: End, fewest: int, what: str) -> Window:
    first, last = low.value or 0, high.value or 0
    if last - first + 1 < fewest:
        raise DataError(
            f"{low.name} = {first} and {high.name} = {last} give fewer than the {fewest} {what} "
            "that this chapter needs."
        )
    return first, last


def _missing(series: list[MortalityData], end: End, held: str) -> DataError:
    names = join(dict.fromkeys(one.name for one in series))
    return DataError(f"{names}: {end.name} = {end.value} is not in the data, which has {held}.")
