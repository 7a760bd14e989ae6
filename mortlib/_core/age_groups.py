"""Adding up single ages into groups."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.alignment import in_order
from mortlib._core.conversion import age_widths
from mortlib._core.errors import DataError, OmissionWarning, whole_number
from mortlib._core.grid import Ints, Labelled, axis_labels, position

#: The width of every group, or the age at which each one starts.
Groups: TypeAlias = int | Sequence[int] | Ints


def group_rows(groups: Groups, ages: Ints, owner: str) -> Ints:
    """The positions in `ages` at which the groups start."""
    if np.ndim(groups):
        starts = axis_labels("groups' first ages", groups)
        if starts[0] != ages[0]:
            raise DataError(
                f"{owner}: the groups start at age {starts[0]}, but the ages at {ages[0]}. "
                "Select the ages first."
            )
    else:
        width = whole_number("The width of a group", groups, minimum=1)
        starts = np.union1d(ages[:1], np.arange(0, ages[-1] + 1, width))
        starts = starts[starts >= ages[0]]
    return np.array([position("age", start, ages, owner) for start in starts])


def whole_groups(rows: Ints, ages: Ints, owner: str) -> tuple[Ints, int]:
    """The groups to keep, and their end. A last group is read as wide as the one before."""
    end = int(ages[-1] + age_widths(ages)[-1])
    widths = np.diff(ages[rows], append=end)
    if len(rows) > 1 and widths[-1] == widths[-2]:
        return rows, len(ages)
    if len(rows) < 3 or not widths[-1] < widths[-2] == widths[-3]:
        raise DataError(
            f"{owner}: with no open age, the last two groups must be equally wide, but "
            f"the groups start at {', '.join(map(str, ages[rows]))} and end at {end - 1}. "
            "Select other ages, or use ml.group_ages on the deaths and exposures."
        )
    warnings.warn(
        f"{owner}: the ages from {ages[rows[-1]]} do not fill a group, and are left "
        f"out. Select ages up to {ages[rows[-1]] - 1} first.",
        OmissionWarning,
        stacklevel=3,
    )
    return rows[:-1], int(rows[-1])


def group_ages(values: pd.Series | pd.DataFrame, groups: Groups, names: bool = False) -> Labelled:
    """Add up a Series or DataFrame by age: in groups of one width, or from the ages listed.

    The last group takes every age from its first. Rows are labelled by their first age, or with
    `names` as in "65-69". A sum with a missing value is missing.

    >>> ml.group_ages(pd.Series(1, range(60, 75)), [60, 65], names=True).to_dict()
    {'60-64': 5, '65-74': 10}
    """
    if not isinstance(values, pd.Series | pd.DataFrame):
        raise DataError("Give a Series or DataFrame by age. For MortalityData, call regroup().")
    values = values.loc[in_order(values.index.to_series()).index]
    ages = axis_labels("ages", values.index)
    rows = group_rows(groups, ages, "Age groups")
    by_group = np.searchsorted(rows, np.arange(len(ages)), "right")
    sums = values.groupby(by_group).sum().mask(values.isna().groupby(by_group).any())
    ends = np.append(ages[rows[1:]] - 1, ages[-1])
    spans = [f"{a}" + f"-{b}" * int(b > a) for a, b in zip(ages[rows], ends, strict=True)]
    return sums.set_axis(pd.Index(spans if names else ages[rows], name="age"))
