"""The days that a study covers. They must be days on which deaths were recorded."""

from __future__ import annotations

import numpy as np

from mortlib._core.errors import DataError, warn_implausible
from mortlib._core.grid import Bools, Floats, Ints
from mortlib._data.lives.dates import as_date, study_day
from mortlib._data.lives.person_years import DAYS_A_YEAR

#: Each row's days of birth, entry and leaving (NaN if it has not left), and whether it died.
Histories = tuple[Ints, Ints, Floats, Bools]

# A stretch with no death is not put down to chance if its chance is below this.
_TOO_RARE = 1e-5
_AGEING = 0.1


def study_window(name: str, histories: Histories, start: object, end: object) -> tuple[int, int]:
    """The first and last day: those given, or else the file's."""
    _, entry, leaves, died = histories
    earliest, latest = int(entry.min()), int(np.fmax(entry, leaves).max())
    first = earliest if start is None else max(study_day("start", start), earliest)
    last = latest if end is None else study_day("end", end)
    if first > last or not ((entry <= last) & ~(leaves < first)).any():
        raise DataError(
            f"{name}: nobody was a member between the study's start and its end. The file's dates "
            f"run from {as_date(earliest)} to {as_date(latest)}."
        )
    deaths = leaves[died & (leaves >= first) & (leaves <= last)]
    if len(deaths) < 3:
        return first, last
    opening, closing = int(deaths.min()), int(deaths.max())

    def missed(since: int, until: int) -> float:
        """The deaths to expect in a stretch that has none; 0 if chance explains that."""
        # The two deaths that mark the record's ends say nothing of the rate between them.
        count = len(deaths) - 2
        share = _risk(histories, since, until) / _risk(histories, opening, closing + 1)
        return count * share if count * np.log1p(share) > -np.log(_TOO_RARE) else 0

    if end is None and (due := missed(closing + 1, last + 1)):
        raise DataError(
            f"{name}: there is no death after {as_date(closing):%B %Y}, though about {due:,.0f} "
            f"were to be expected by {as_date(last)}, its last date. Give the study's last day or "
            f"year as end (to a chapter: -p end {as_date(closing).year})."
        )
    if start is None and (due := missed(first, opening)):
        first = max(first, opening + 1 - as_date(opening).day)
        warn_implausible(
            f"{name}: there is no death before {as_date(first):%B %Y}, though about {due:,.0f} "
            "were to be expected, so the study starts then. To choose, give its first day or year "
            f"as start (to a chapter: -p start {as_date(first).year})."
        )
    return first, last


def _risk(histories: Histories, since: int, until: int) -> float:
    """The days lived from `since` up to `until`, weighted by a mortality that rises with age."""
    birth, entry, leaves, _ = histories
    ends = (np.clip(day, since, until) - birth for day in (entry, np.fmin(leaves + 1, until)))
    before, after = (np.exp(_AGEING * age / DAYS_A_YEAR) for age in ends)
    return float((after - before).sum())
