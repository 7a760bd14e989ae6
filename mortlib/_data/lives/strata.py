"""What sets one member apart from another: sex, amount and the grouping columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Bools, Floats, Ints
from mortlib._data.lives.long_files import parse_amounts
from mortlib._data.lives.member_columns import Column, Members
from mortlib._data.lives.person_years import SUMS
from mortlib._data.parsing.labels import fold, parse_sexes

_MOST_GROUPS, _MOST_STRATA = 100, 20_000
_WITHOUT = "or do without amounts: columns={'amount': None} (to a chapter: -p columns amount=)"


def read_amounts(members: Members, decimal: str | None, seen: Bools, died: Bools) -> Floats | None:
    """The amounts of the rows in the study; None where the file has none."""
    column = members.columns.get("amount")
    if column is None or not any(column.labels):
        return None
    amounts = parse_amounts(column.labels, column.place_of, decimal)[column.codes]
    for row in np.flatnonzero(seen & ~(amounts >= 0))[:1]:
        raise DataError(f"{column.at(row)} must be an amount, 0 or more. Fill it in, {_WITHOUT}.")
    nothing, dead = amounts[seen] == 0, died[seen]
    mixed = 0 < dead.sum() < len(dead)
    if nothing.all() or (mixed and nothing[dead].mean() > nothing[~dead].mean() + 0.5):
        raise DataError(
            f"{members.name}: {column.heading!r} is 0 for {'all' if nothing.all() else 'the dead'}."
            f" Give the amount that each member last drew, {_WITHOUT}."
        )
    return amounts[seen]


def stratify(
    members: Members, amounts: Floats | None, bands: Sequence[float] | None, seen: Bools
) -> tuple[Ints, pd.DataFrame]:
    """The stratum of each row in the study, and each stratum's sex, band and groups."""
    keys = {"sex": _sexes(members.columns["sex"])[seen]}
    if amounts is not None:
        keys["band"] = _bands(amounts, bands)
    for name, column in members.groups.items():
        if name in ("sex", "age", "year", "band", "stratum", "expected", *SUMS):
            raise DataError(f"A group cannot be called {name!r}: the results have such a column.")
        keys[name] = _group(members.name, column)[seen]
    frame = pd.DataFrame(keys)
    strata = frame.groupby(list(keys), observed=True).ngroup().to_numpy()
    examples = np.unique(strata, return_index=True)[1]
    if len(examples) > _MOST_STRATA:
        raise DataError(f"{members.name}: the groups combine in over {_MOST_STRATA:,} ways.")
    return strata, frame.iloc[examples].reset_index(drop=True)


def _categories(labels: Sequence[str], codes: Ints) -> pd.Categorical:
    return pd.Categorical(labels).take(codes)


def _sexes(column: Column) -> pd.Categorical:
    sexes = parse_sexes(column.labels, column.heading, column.place_of)
    for label in np.flatnonzero(sexes == "total")[:1]:
        raise DataError(f"{column.quote(label)} is not one person's sex. Write female or male.")
    return _categories(list(sexes), column.codes)


def _bands(amounts: Floats, given: Sequence[float] | None) -> pd.Categorical:
    # Two digits, so that no edge gives away one person's amount.
    quartiles = [float(f"{edge:.2g}") for edge in np.quantile(amounts, [0.25, 0.5, 0.75])]
    edges = sorted({edge for edge in (quartiles if given is None else given) if edge > 0})
    names = [f"{edge:,.10g}" for edge in [0, *edges]]
    labels = [f"{low} to {high}" for low, high in pairwise(names)] + [f"{names[-1]}+"]
    codes = np.searchsorted(edges, amounts, side="right")
    return pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True)


def _group(name: str, column: Column) -> pd.Categorical:
    # 'Madrid' and 'MADRID' are one group, but 'A+' and 'A-' are two.
    spelt: dict[str, str] = {}
    labels = [
        spelt.setdefault(fold(label) if label.isalpha() else label.casefold(), label or "(blank)")
        for label in column.labels
    ]
    if len(spelt) > _MOST_GROUPS:
        raise DataError(
            f"{name}: {column.heading!r} has {len(spelt):,} different values, and a grouping "
            f"column may have {_MOST_GROUPS}."
        )
    return _categories(labels, column.codes)
