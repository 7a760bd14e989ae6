"""One table for a group of both sexes."""

from __future__ import annotations

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import extent, frozen
from mortlib._core.lifetable import LifeTable


def unisex_table(*, female: LifeTable, male: LifeTable, share_female: float = 0.5) -> LifeTable:
    """Add the two sexes' l and d, for a group with `share_female` women at the tables' first age.

    The share of women then changes with age, as it would in the group.

    >>> female, male = ml.LifeTable([0, 1], [0.1, 1], 0.5), ml.LifeTable([0, 1], [0.3, 1], 0.5)
    >>> round(ml.unisex_table(female=female, male=male).survival(until=1), 2)
    0.8
    """
    if not 0 <= share_female <= 1:
        raise DataError(f"share_female must lie between 0 and 1, not {share_female!r}.")
    if not np.array_equal(female.ages, male.ages) or female.qx.shape != male.qx.shape:
        raise DataError(
            "The two tables must have the same ages, years and scenarios: "
            f"their ages are {extent(female.ages)} and {extent(male.ages)}."
        )
    female._require_alike(male, "A unisex table")
    ours, theirs = female._years, male._years
    if ours is not None and theirs is not None and not np.array_equal(ours, theirs):
        raise DataError(
            f"A unisex table needs two tables of the same year or generation, not '{female.label}' "
            f"and '{male.label}'."
        )
    parts = [(share_female, female), (1 - share_female, male)]
    survivors = np.sum([share * table.lx for share, table in parts], axis=0)
    deaths = np.sum([share * table.dx for share, table in parts], axis=0)
    lived = np.sum([share * table.dx * table.ax for share, table in parts], axis=0)
    qx = np.divide(deaths, survivors, out=np.ones_like(deaths), where=survivors > 0)
    ax = np.divide(lived, deaths, out=np.full_like(deaths, 0.5), where=deaths > 0)
    mixed = LifeTable(female.ages, qx, ax, "Unisex table", _axes=female._axes, _years=ours)
    if female.closed == male.closed:
        # The share of women goes on changing inside a group or an open age.
        yearly = np.zeros((*qx.shape[:-1], max(table._yearly.shape[-1] for _, table in parts)))
        for share, table in parts:
            yearly[..., : table._yearly.shape[-1]] += share * table._yearly
        vars(mixed)["_yearly"] = frozen(yearly)
    return mixed
