"""A user's Series or DataFrame, put in order by its labels and never by its position."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, short_list
from mortlib._core.grid import Floats, Ints, axis_labels, numbers


def _labels(index: pd.Index) -> pd.Index:
    """Years often come as text, from a file's headings."""
    return pd.Index(pd.to_numeric(np.asarray(index, dtype=object), errors="coerce"))


def _places(what: str, index: pd.Index, wanted: Ints, owner: str) -> Any:
    labels = _labels(index)
    if (twice := labels[labels.duplicated()].dropna()).size:
        raise DataError(f"{owner}: {what} {twice[0]:g} is given twice.")
    known = np.flatnonzero(labels.notna())
    places = labels[known].get_indexer(pd.Index(wanted))
    if (places < 0).any():
        raise DataError(
            f"{owner}: nothing is given for {what} {short_list(map(str, wanted[places < 0]))}. "
            f"Values are matched by their labels, which are {short_list(map(str, index))}."
        )
    return known[places]


def _unlabelled(index: pd.Index, wanted: Ints) -> bool:
    """Whether an axis has only the row numbers that pandas gives by default."""
    return index.name is None and index.equals(pd.RangeIndex(len(wanted)))


def by_age(values: Any, ages: Ints, owner: str) -> Floats:
    """A Series read at `ages`; anything else as an array."""
    if isinstance(values, pd.Series) and not _unlabelled(values.index, ages):
        values = values.iloc[_places("age", values.index, ages, owner)]
    return numbers(values, owner)


def on_grid(values: Any, ages: Ints, years: Ints, owner: str) -> Floats:
    """An array for (age, year). A Series may be by either, and a frame may lie either way."""
    if isinstance(values, pd.Series):
        if _holds_years(values.index, years):
            return numbers(values, owner)[_places("year", values.index, years, owner)]
        return numbers(values, owner)[_places("age", values.index, ages, owner), None]
    if isinstance(values, pd.DataFrame):
        if _holds_years(values.index, years) and not _holds_years(values.columns, years):
            values = values.T
        if not _unlabelled(values.index, ages):
            values = values.iloc[_places("age", values.index, ages, owner)]
        if not _unlabelled(values.columns, years):
            values = values.iloc[:, _places("year", values.columns, years, owner)]
    return numbers(values, owner)


def _holds_years(index: pd.Index, years: Ints) -> bool:
    if (name := str(index.name).casefold()) in ("age", "year"):
        return name == "year"
    return bool(np.isin(years, _labels(index)).any())


def in_order(values: Any) -> Any:
    """A Series or DataFrame sorted by its labels, where they are numbers."""
    for axis, index in enumerate(values.axes):
        if not (labels := _labels(index)).hasnans and not labels.is_monotonic_increasing:
            values = values.take(labels.argsort(), axis=axis)
    return values


def ages_and_values(series: Any, what: str, owner: str) -> tuple[Ints, Floats]:
    """The ages of a Series by age, in rising order, and its values."""
    if not isinstance(series, pd.Series):
        raise DataError(f"{owner}: give {what} as a Series by age, as in pd.Series(values, ages).")
    series = in_order(series)
    return axis_labels("ages", series.index), numbers(series, owner)
