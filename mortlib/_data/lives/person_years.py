"""Exact person-years and deaths by age and calendar year.

A life is exposed on its day of entry, its day of exit and every day between. A day is 1/365 of
its year, or 1/366. Age rises as the birthday begins, for 29 February on 1 March in a common year.
"""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortlib._core.grid import Bools, Floats, Ints

#: What is added up in each cell. The squares give the variance of the amounts that die.
SUMS = ("exposure", "deaths", "amount_exposure", "amount_deaths", "squared_exposure")
DAYS_A_YEAR = 365.25
_MARCH = 60


def new_year(year: int) -> int:
    """1 January, in days since 1970."""
    return int(np.datetime64(f"{year:04}-01-01").astype(np.int64))


def year_of(days: Ints | int) -> Ints:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


@dataclass(frozen=True, eq=False)
class Spells:
    """Each life's first and last day under observation, and whether it died on the last."""

    birth: Ints
    first: Ints
    last: Ints
    died: Bools

    @cached_property
    def _born(self) -> tuple[Ints, Ints]:
        """The year of birth, and the birthday's place in a leap year."""
        years = year_of(self.birth)
        day = self.birth - (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").view(int)
        common = (years % 4 != 0) | ((years % 100 == 0) & (years % 400 != 0))
        return years, day + (common & (day >= _MARCH - 1))

    def split(self, year: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """The lives seen in a year, their age before its birthday, and three days for each.

        A life has that age from the first day up to the second, and the next up to the third.
        """
        born, birthday = self._born
        opens, closes = new_year(year), new_year(year + 1)
        rows = np.flatnonzero((self.first < closes) & (self.last >= opens))
        begin, stop = np.maximum(self.first[rows], opens), np.minimum(self.last[rows] + 1, closes)
        turns = opens + birthday[rows]
        if not calendar.isleap(year):
            turns -= birthday[rows] >= _MARCH
        return rows, year - born[rows] - 1, begin, turns.clip(begin, stop), stop

    def cells(self, strata: Ints, amounts: Floats) -> pd.DataFrame:
        """The `SUMS` for each stratum, age and year that has any exposure."""
        width = int((year_of(self.last) - self._born[0]).max()) + 2
        size, frames = (int(strata.max()) + 1) * width, []
        for year in range(int(year_of(self.first.min())), int(year_of(self.last.max())) + 1):
            opens, closes = new_year(year), new_year(year + 1)
            rows, ages, begin, turns, stop = self.split(year)
            # A stratum's first cell is age -1, before the day of birth, and stays empty.
            cell, amount = strata[rows] * width + ages + 1, amounts[rows]
            sums = np.zeros((len(SUMS), size))
            for at, days in ((cell, turns - begin), (cell + 1, stop - turns)):
                lived = days / (closes - opens)
                for row, weights in ((0, lived), (2, lived * amount), (4, lived * amount**2)):
                    sums[row] += np.bincount(at, weights, size)
            dead = self.died[rows] & (self.last[rows] < closes)
            at = cell[dead] + (turns[dead] < stop[dead])
            sums[1], sums[3] = np.bincount(at, None, size), np.bincount(at, amount[dead], size)
            held = np.flatnonzero(sums[0])
            keys = {"stratum": held // width, "age": held % width - 1, "year": year}
            frames.append(pd.DataFrame(keys | dict(zip(SUMS, sums[:, held], strict=True))))
        return pd.concat(frames, ignore_index=True)
