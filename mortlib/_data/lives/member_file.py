"""A fund's file of members, checked and turned into totals."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, warn_implausible
from mortlib._core.grid import Bools
from mortlib._core.pricing.policies import OLDEST
from mortlib._data.lives.dates import as_date, read_dates
from mortlib._data.lives.member_columns import Column, Members, read_members
from mortlib._data.lives.membership import Lives
from mortlib._data.lives.person_years import DAYS_A_YEAR, SUMS, Spells
from mortlib._data.lives.reasons import is_flag, read_deaths
from mortlib._data.lives.strata import read_amounts, stratify
from mortlib._data.lives.study_window import Histories, study_window
from mortlib._data.parsing.files import Location


def load_lives(
    source: Location | pd.DataFrame,
    *,
    start: object = None,
    end: object = None,
    groups: str | Sequence[str] = (),
    bands: Sequence[float] | None = None,
    columns: Mapping[str, str | None] | None = None,
    deceased: str | Collection[object] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Lives:
    """Read a row for each life from a CSV file, a workbook or a DataFrame, and count exactly.

    The columns, in English, Spanish or Dutch, are `sex`, the dates of `birth`, `entry` and `exit`
    (blank for those still there), the `reason` for leaving, and optionally a yearly `amount`. A
    date of `death` may stand for the exit and the reason. The days of entry and exit both count.

    - `start`, `end`: the study's first and last day, or year; by default, those of the file. Where
      entries go back further than the record of deaths, the start is that record's, with a warning.
    - `groups`: headings of columns to compare by, such as a scheme or a region.
    - `bands`: the amounts at which bands begin; by default the quartiles, rounded.
    - `columns`: what a heading means, as in {"birth": "F. Nac."}. None leaves a column out.
    - `deceased`: the reasons that mean death, where they are codes.
    - `date_order` ("dmy", "mdy" or "ymd"), `decimal` and `sheet` settle what the file does not.

    >>> members = pd.DataFrame({
    ...     "Sexo": ["Mujer", "Hombre"],
    ...     "Fecha de nacimiento": ["29/02/1940", "01/07/1935"],
    ...     "Fecha de alta": ["01/01/2010", "01/01/2010"],
    ...     "Fecha de baja": ["", "31/12/2012"],
    ...     "Motivo de baja": ["", "Fallecimiento"],
    ... })
    >>> ml.load_lives(members, end=2014).to_frame()[["exposure", "deaths"]].sum().round(6).tolist()
    [8.0, 1.0]
    """
    groups = [groups] if isinstance(groups, str) else list(groups or ())
    members = read_members(source, columns or {}, groups, sheet)
    deceased = [deceased] if isinstance(deceased, str | int) else deceased
    birth, entry, leaves, died = _histories(members, deceased, date_order)
    first, last = study_window(members.name, (birth, entry, leaves, died), start, end)
    seen, until = (entry <= last) & ~(leaves < first), np.fmin(leaves, last).astype(np.int64)
    for row in np.flatnonzero(seen & (until - birth > (OLDEST + 0.5) * DAYS_A_YEAR))[:1]:
        raise DataError(
            f"{members.columns['birth'].at(row)} makes this member over {OLDEST} on "
            f"{as_date(until[row])}. Mend the date, add the exit, or give the study's end."
        )
    died &= leaves <= last
    spells = Spells(birth[seen], np.maximum(entry[seen], first), until[seen], died[seen])
    amounts = read_amounts(members, decimal, seen, died)
    strata, keys = stratify(members, amounts, bands, seen)
    weights = np.ones(len(strata)) if amounts is None else amounts
    cells = spells.cells(strata, weights)
    cells = keys.iloc[cells.pop("stratum")].reset_index(drop=True).join(cells)

    staying = (spells.last == last) & ~spells.died
    ages = np.minimum(np.round((last + 1 - spells.birth[staying]) / DAYS_A_YEAR), OLDEST).astype(
        int
    )
    held = keys.filter(["sex", "band"]).iloc[strata[staying]].assign(age=ages)
    by_age = held.assign(amount=weights[staying]).groupby(list(held), observed=True)["amount"]
    in_force = by_age.agg(amount="mean", count="size").reset_index()
    _warn_of_repeats(members.columns.get("id"), seen, spells)
    notes = members.notes + [f"Rows outside the study's dates: {(~seen).sum():,}."] * (
        not seen.all()
    )
    return Lives(
        members.name,
        as_date(first),
        as_date(last),
        tuple(groups),
        tuple(notes),
        int(seen.sum()),
        cells.drop(columns=list(SUMS[2:]) if amounts is None else []),
        in_force[["age", "sex", "amount", "count"]],
    )


def _histories(
    members: Members, deceased: Collection[object] | None, order: str | None
) -> Histories:
    columns = dict(members.columns)
    flag = "death" in columns and is_flag(columns["death"])
    if flag:
        columns["reason"] = columns.pop("death")
    dated = {
        name: one for name, one in columns.items() if name in ("birth", "entry", "exit", "death")
    }
    days, place = read_dates(dated, order), columns["birth"].place

    def refuse(wrong: Bools, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            others = f" So it is in {wrong.sum() - 1:,} more rows." * int(wrong.sum() > 1)
            raise DataError(f"{place(int(row))}: {cause}.{others}")

    for name in ("birth", "entry"):
        refuse(np.isnan(days[name]), f"the date of {name} is missing")
    blank = np.full(len(days["birth"]), np.nan)
    left, death = days.get("exit", blank), days.get("death", blank)
    said = np.zeros(len(blank), dtype=bool)
    if "reason" in columns:
        said = read_deaths(columns["reason"], deceased, flag)
        unexplained = (columns["reason"].labels == "")[columns["reason"].codes]
        if count := (unexplained & ~flag & np.isnan(death) & (left < np.fmax.reduce(left))).sum():
            if not said.any() and "death" not in days:
                refuse(unexplained & ~np.isnan(left), "the exit has no reason, and nobody has died")
            members.notes.append(f"Exits with no reason, taken as not deaths: {count:,}.")
    # One who had left alive was no longer observed, whatever was learnt later.
    dated_death = ~np.isnan(death) & (said | ~(left < death))
    leaves, died = np.where(dated_death, death, left), said | dated_death
    refuse(died & np.isnan(leaves), "the member died, but there is no date of exit or death")
    refuse(days["entry"] < days["birth"], "the entry is before the birth")
    refuse(leaves < days["entry"], "the exit is before the entry")
    return days["birth"].astype(np.int64), days["entry"].astype(np.int64), leaves, died


def _warn_of_repeats(ids: Column | None, seen: Bools, spells: Spells) -> None:
    """One person with two rows at once dies twice, and makes the intervals too narrow."""
    if ids is None:
        return
    codes = ids.codes[seen]
    order = np.lexsort((spells.first, codes))
    same = (np.diff(codes[order]) == 0) & (ids.labels != "")[codes[order][1:]]
    again = order[1:][same & (spells.first[order][1:] <= spells.last[order][:-1])]
    if not again.size:
        return
    message = (
        f"{ids.place(int(np.flatnonzero(seen)[again.min()]))}: this {ids.heading} has another row "
        f"for the same days ({again.size:,} such rows). Each counts as a life, so the intervals "
        "are too narrow. Give each person one row, with the amounts added up."
    )
    warn_implausible(message)
