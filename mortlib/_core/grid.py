"""The age-by-year grid that data and rate surfaces share."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortlib._core.errors import DataError, whole_number

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Span = tuple[int | None, int | None]
#: A float for one table; a Series or DataFrame for tables by year, by scenario or by both.
Labelled = Any

SEXES = ("female", "male", "total")
#: The last age of HMD's tables, which stands for all ages above it too.
OPEN_AGE = 110
#: As a year, the data's last.
LATEST = "latest"
#: A label above this is a calendar year, and neither an age nor a term.
NO_AGE = 1000


def numbers(values: Any, owner: str) -> Floats:
    """Return a user's values as a float array, with NaN for pandas' missing values."""
    try:
        try:
            return np.asarray(values, dtype=float)
        except TypeError:
            cells = np.asarray(values, dtype=object)
            return np.where(pd.isna(cells), np.nan, cells).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{owner}: the values must be numbers ({error}).") from None


def frozen(values: ArrayLike, copy: bool = True) -> Floats:
    """Return a read-only float array."""
    array = np.array(values, dtype=float) if copy else np.asarray(values, dtype=float).view()
    array.flags.writeable = False
    return array


def axis_labels(what: str, labels: ArrayLike, consecutive: bool = False) -> Ints:
    """Return ages or years as read-only, strictly rising whole numbers."""
    try:
        given = np.array(labels, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"The {what} must be whole numbers.") from None
    if given.ndim != 1 or not given.size or (given % 1 != 0).any():
        raise DataError(f"The {what} must be a list of one or more whole numbers.")
    whole = given.astype(np.int64)
    if what == "ages" and not 0 <= whole[0] < NO_AGE:
        hint = " Ages go down and years across: transpose the table with .T." * int(whole[0] > 0)
        raise DataError(f"The ages cannot be {extent(whole)}.{hint}")
    steps = np.diff(whole)
    broken = np.flatnonzero(steps != 1 if consecutive else steps < 1)
    if broken.size:
        rule = "rise by one" if consecutive else "rise"
        before, after = whole[broken[0] : broken[0] + 2]
        raise DataError(f"The {what} must {rule}, but {before} is followed by {after}.")
    whole.flags.writeable = False
    return whole


def extent(labels: Ints) -> str:
    """Describe an axis, as in '1975-2014'."""
    return f"{labels[0]}-{labels[-1]}" if len(labels) > 1 else f"{labels[0]}"


def position(what: str, wanted: object, labels: Ints, owner: str) -> int:
    """Return where one age or year lies on its axis."""
    found = np.flatnonzero(labels == whole_number(f"The {what}", wanted))
    if not found.size:
        grouped = (np.diff(labels) > 1).any()
        available = f"groups from {', '.join(map(str, labels))}" if grouped else extent(labels)
        raise DataError(f"{owner}: no {what} {wanted}. Available {what}s: {available}.")
    return int(found[0])


def window(what: str, span: Span | None, labels: Ints, owner: str) -> slice:
    """Return the slice for (first, last), both included. None leaves an end where it is."""
    if span is None:
        return slice(0, len(labels))
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise DataError(f"Give {what}s as (first, last), not {span!r}.")
    first = 0 if span[0] is None else position(what, span[0], labels, owner)
    last = len(labels) - 1 if span[1] is None else position(what, span[1], labels, owner)
    if first > last:
        raise DataError(
            f"{owner}: the first {what}, {labels[first]}, is after the last, {labels[last]}. "
            f"Available {what}s: {extent(labels)}."
        )
    return slice(first, last + 1)


def require_single_ages(ages: Ints, owner: str, purpose: str) -> None:
    """Refuse age groups where single ages are needed."""
    if (np.diff(ages) != 1).any():
        raise DataError(
            f"{owner}: {purpose} needs single ages, but the ages come in groups "
            f"({', '.join(map(str, ages[:4]))}, ...). Groups give period tables only."
        )


def grid_frame(values: ArrayLike, ages: Ints, years: Ints) -> pd.DataFrame:
    """Return a copy of `values` as a DataFrame, age by year."""
    return pd.DataFrame(
        np.array(values), index=pd.Index(ages, name="age"), columns=pd.Index(years, name="year")
    )


def labelled(values: ArrayLike, axes: tuple[pd.Index, ...], name: str) -> Labelled:
    """Return a float, a Series or a DataFrame, for none, one or two `axes`."""
    array, axes = np.array(values), tuple(axis.copy() for axis in axes)
    if not axes:
        return float(array)
    if len(axes) == 1:
        return pd.Series(array, index=axes[0], name=name)
    return pd.DataFrame(array, index=axes[0], columns=axes[1])


class Immutable:
    """A result that cannot be changed, nor can a copy or an unpickled one."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            for part in value.values() if isinstance(value, dict) else [value]:
                if isinstance(part, np.ndarray):
                    part.flags.writeable = False
        vars(self).update(state)


class Described:
    """A result that shows as a short list of facts, in a terminal and in a notebook."""

    def _facts(self) -> Mapping[str, object]:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = "; ".join(f"{name}: {value}" for name, value in self._facts().items())
        return f"<{type(self).__name__} {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(str(value))}</td></tr>"
            for name, value in self._facts().items()
        )
        return (
            '<table class="dataframe tex2jax_ignore">'
            f'<thead><tr><th colspan="2">{type(self).__name__}</th></tr></thead>'
            f"<tbody>{rows}</tbody></table>"
        )
