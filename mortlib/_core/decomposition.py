"""Which ages account for the difference between two life tables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from mortlib._core.conversion import age_widths
from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Labelled, extent
from mortlib._core.lifetable import LifeTable


def arriaga(base: LifeTable, other: LifeTable) -> pd.Series:
    """Each age's part of `other`'s life expectancy less `base`'s, by Arriaga's (1984) method.

    With 1 for `base` and 2 for `other`, the ages from x up give l1(x) (e2(x) - e1(x)); age x
    gives that, less the same at the next age. The parts sum to the difference.

    >>> men = ml.load(None, "NLD", sex="male")
    >>> early, late = men.period_table(1990), men.period_table(2010)
    >>> parts = ml.arriaga(early, late)
    >>> bool(np.isclose(parts.sum(), late.life_expectancy() - early.life_expectancy()))
    True
    """
    _check_pair(base, other)
    from_here_up = base.lx * (_expectancies(other) - _expectancies(base))
    return _by_age(-np.diff(from_here_up, append=0), base)


def decompose(
    base: LifeTable, other: LifeTable, indicator: Callable[[LifeTable], Labelled]
) -> pd.Series:
    """Each age's part of `indicator(other) - indicator(base)`, by stepwise replacement.

    One table's mortality replaces the other's an age at a time, from the youngest, and each age
    gets the change that it makes. Both directions are averaged, so swapping the tables only
    changes the sign. `indicator` is given a stack of tables, as in `LifeTable.gini_coefficient`
    or `lambda table: table.annuity(0.02, age=65)`.

    >>> men = ml.load(None, "NLD", sex="male")
    >>> early, late = men.period_table(1990), men.period_table(2010)
    >>> parts = ml.decompose(early, late, ml.LifeTable.life_expectancy)
    >>> bool(np.isclose(parts.sum(), late.life_expectancy() - early.life_expectancy()))
    True
    """
    _check_pair(base, other)
    return _by_age((_steps(base, other, indicator) - _steps(other, base, indicator)) / 2, base)


def _steps(start: LifeTable, end: LifeTable, indicator: Callable[[LifeTable], Labelled]) -> Floats:
    count = len(start.ages)
    replaced = np.tri(count + 1, count, -1, dtype=bool)
    mixtures = LifeTable(
        start.ages,
        np.where(replaced, end.qx, start.qx),
        np.where(replaced, end.ax, start.ax),
        f"{start.label}, turning into {end.label}",
        _axes=(pd.RangeIndex(count + 1, name="step"),),
    )
    values = np.asarray(indicator(mixtures), dtype=float)
    if values.shape != (count + 1,):
        raise DataError("The indicator must return one number for each table of a stack.")
    return np.diff(values)


def _expectancies(table: LifeTable) -> Floats:
    """e at each age, by recursion: T / l has no value at an age that nobody reaches."""
    table._require_closed("life expectancy")
    lived = age_widths(table.ages) * (1 - table.qx) + table.ax * table.qx
    left = np.append(lived, 0.0)
    for place in reversed(range(len(lived))):
        left[place] += (1 - table.qx[place]) * left[place + 1]
    return left[:-1]


def _check_pair(base: LifeTable, other: LifeTable) -> None:
    for table in (base, other):
        if not isinstance(table, LifeTable):
            raise DataError(
                f"A decomposition needs two life tables, not a {type(table).__name__}. "
                "Call period_table(year) or cohort_table(age, year)."
            )
        if table.qx.ndim > 1:
            raise DataError(f"{table.label}: a decomposition needs one table, not a stack.")
    if not np.array_equal(base.ages, other.ages):
        raise DataError(
            f"{base.label} has {len(base.ages)} ages ({extent(base.ages)}), but {other.label} has "
            f"{len(other.ages)} ({extent(other.ages)}). A decomposition needs the same ages."
        )


def _by_age(parts: Floats, table: LifeTable) -> pd.Series:
    return pd.Series(parts, index=pd.Index(table.ages, name="age"), name="contribution")
