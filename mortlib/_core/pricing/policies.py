"""A portfolio's table of policies: its columns, their defaults and their checks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice

OLDEST = 120
MOST_LIVES = 10_000_000
REQUIRED = ("age", "sex", "product", "amount")
DEFAULTS = {
    "term": np.nan,
    "deferral": 0,
    "timing": "advance",
    "frequency": 1,
    "indexation": 0.0,
    "premium": 0.0,
    "count": 1,
}
#: An optional second life. A policy has all three, or none.
PARTNER = ("partner_age", "partner_sex", "partner_share")
_CHOICES = {
    "sex": ("female", "male"),
    "product": ("annuity", "insurance"),
    "timing": ("advance", "arrears"),
}
_WHOLE = {
    "age": (0, OLDEST),
    "term": (1, OLDEST + 1),
    "deferral": (0, OLDEST),
    "frequency": (1, 365),
    "count": (1, MOST_LIVES),
}


def checked_policies(given: pd.DataFrame) -> pd.DataFrame:
    """A copy with every column, and defaults in the blanks. The index names a row in an error."""
    if not isinstance(given, pd.DataFrame) or given.empty:
        raise DataError(f"A portfolio is a DataFrame with rows of {', '.join(REQUIRED)}.")
    for name in given.columns:
        check_choice("column of a portfolio", name, (*REQUIRED, *DEFAULTS, *PARTNER))
    if absent := [name for name in REQUIRED if name not in given]:
        raise DataError(f"The portfolio has no column for {', '.join(absent)}.")
    if given.columns.has_duplicates:
        raise DataError("The portfolio has two columns of one name.")
    policies = pd.DataFrame(index=given.index)

    def require(name: str, valid: pd.Series, rule: str) -> None:
        for row in np.flatnonzero(~valid.to_numpy(bool))[:1]:
            label = given.index[row]
            place = label if isinstance(label, str) else f"Policy {label}"
            cell = given[name].iloc[row] if name in given else None
            shown = "blank" if pd.isna(cell) else cell
            raise DataError(f"{place}: the {name} {rule}, not {shown}.")

    for name in (*REQUIRED, *DEFAULTS):
        column = given[name].astype(object) if name in given else pd.Series(None, given.index)
        if name in DEFAULTS:
            column = column.astype(object).where(column.notna(), DEFAULTS[name])
        if name in _CHOICES:
            require(name, column.isin(_CHOICES[name]), f"must be {' or '.join(_CHOICES[name])}")
            policies[name] = column.to_numpy()
            continue
        numbers = pd.to_numeric(column, errors="coerce").astype(float)
        for_life = column.isna() & (name == "term")
        if name in _WHOLE:
            low, high = _WHOLE[name]
            whole = numbers.between(low, high) & (numbers % 1 == 0)
            require(name, whole | for_life, f"must be a whole number from {low} to {high:,}")
        elif name == "indexation":
            require(name, numbers.abs() < 1, "must be a fraction (0.02 for 2%)")
        else:
            require(name, numbers.between(0, np.inf, "left"), "must be a number, 0 or more")
        policies[name] = numbers.to_numpy(int if name in _WHOLE and name != "term" else float)
    in_payment = (policies["product"] == "annuity") & (policies["deferral"] == 0)
    require("premium", ~in_payment | (policies["premium"] == 0), "of an annuity in payment is 0")
    if policies["count"].sum() > MOST_LIVES:
        raise DataError(f"The portfolio is over the limit of {MOST_LIVES:,} lives.")
    if given.columns.isin(PARTNER).any():
        policies = policies.assign(**_partners(given.reindex(columns=PARTNER), require))
    return policies


def _partners(
    given: pd.DataFrame, require: Callable[[str, pd.Series, str], None]
) -> dict[str, Any]:
    """The three columns, blank where there is no partner. Nothing about one is guessed."""
    age, share = (
        pd.to_numeric(given[name].astype(object), errors="coerce").astype(float)
        for name in ("partner_age", "partner_share")
    )
    sex = given["partner_sex"].astype(object)
    alone = given.isna().all(axis=1) | (share == 0)
    whole = age.between(0, OLDEST) & (age % 1 == 0)
    require(
        "partner_age", alone | whole, f"must be a whole number from 0 to {OLDEST} (or the share 0)"
    )
    require("partner_sex", alone | sex.isin(_CHOICES["sex"]), "must be female or male")
    fraction = alone | share.between(0, 1)
    require("partner_share", fraction, "must be a fraction from 0 to 1 (0.6 for 60%)")
    columns = age.mask(alone), sex.mask(alone), share.mask(alone, 0.0)
    return {name: column.to_numpy() for name, column in zip(PARTNER, columns, strict=True)}
