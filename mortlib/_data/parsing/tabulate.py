"""From blocks of cells to a whole age-by-year grid, refusing duplicates, gaps and cut-off files."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import OPEN_AGE, Bools, Floats, Ints, grid_frame
from mortlib._data.parsing.blocks import NO_YEAR, RATES, Block
from mortlib._data.parsing.labels import NO_END, REST, TOTAL, UNKNOWN

#: From this age, a cell or a row may be left out: there may be nobody to count.
OLD_AGE = 90
_HIGH_OPEN_AGE = 100
_TOTAL_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Grid:
    """One quantity, age by year. `end` is the last age of the last group, or NO_END.

    A year that the file lacks is a column of NaN.
    """

    frame: pd.DataFrame
    end: int
    label: str
    notes: tuple[str, ...] = ()
    #: What the reader is to be warned of.
    doubts: tuple[str, ...] = ()

    @property
    def edges(self) -> Ints:
        return np.append(self.frame.index.to_numpy(), self.end + 1)

    @property
    def held_years(self) -> Ints:
        """The years that have any figure."""
        return self.frame.columns.to_numpy()[~np.isnan(self.frame.to_numpy()).all(axis=0)]


def runs(numbers: Ints) -> str:
    """Describe rising whole numbers, as in '1914-1918, 1940'."""
    parts = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{part[0]}-{part[-1]}" if len(part) > 1 else f"{part[0]}" for part in parts)


def tabulate(blocks: list[Block], file: str) -> Grid:
    """Lay out the blocks of one population, quantity and sex, all from one file."""
    table = _Table(blocks, file)
    groups = table.finest_groups()
    open_ages, open_values = table.open_groups(groups)
    table.check_gaps(groups, open_ages)
    ages, end, values = table.first[groups], int(table.last[groups[-1]]), table.values[groups]
    if table.by_birth and table.last[-1] == NO_END:
        # Each generation reaches the open age in a year of its own.
        ages, end = np.append(ages, end + 1), NO_END
        values = np.vstack([values, table.values[-1]])
    elif (table.last == NO_END).any() and (open_ages.any() or table.first.max() > end):
        top = table.common_open_age(open_ages) if open_ages.any() else end + 1
        merged = (ages >= top)[:, None] & (ages[:, None] < open_ages)
        oldest = open_values + np.where(merged, np.nan_to_num(values), 0).sum(axis=0)
        values = np.vstack([values[ages < top], np.where(open_ages >= top, oldest, np.nan)])
        ages, end = np.append(ages[ages < top], top), NO_END
    elif end >= OPEN_AGE:
        end = NO_END
    if table.counts:
        values = table.with_unknown_ages(values, whole=ages[0] == 0 and end == NO_END)
    return Grid(grid_frame(values, ages, table.years), end, file, tuple(table.notes))


def tabulate_each(blocks: list[Block], file: str) -> None:
    """Check every population, quantity and sex of one file for duplicates and gaps."""
    kinds: dict[tuple[str, str, str], list[Block]] = {}
    for block in (block for block in blocks if block.quantity != "expectancies"):
        kinds.setdefault((block.context.code, block.quantity, block.sex), []).append(block)
    for kind in kinds.values():
        if not all(np.isnan(block.values[block.first >= 0]).all() for block in kind):
            tabulate(kind, file)


class _Table:
    """Every age label of the file against every year, with the cell that each value came from."""

    def __init__(self, blocks: list[Block], file: str) -> None:
        self.blocks, self.file = blocks, file
        self.what = f"{blocks[0].sex} {blocks[0].quantity} of {blocks[0].context.code}"
        self.counts = blocks[0].quantity not in (*RATES, "expectancies")
        # Eurostat leaves out what it lacks, and HMD lists closing populations for a few years only.
        self.sparse = blocks[0].context.sparse or "closing" in blocks[0].quantity
        self.by_birth = blocks[0].context.by_birth
        self.notes: list[str] = []
        years, first, last, values, blank = (
            np.concatenate([getattr(block, name) for block in blocks])
            for name in ("years", "first", "last", "values", "blank")
        )
        for cell in np.flatnonzero(values < 0)[:1]:
            raise DataError(
                f"{self.place(cell)}: {self.what} cannot be negative "
                f"({values[cell]:g} at age {first[cell]}{_in(years[cell])})."
            )
        rows, labels = pd.factorize((first - REST) * 10_000 + last - REST, sort=True)
        self.first = labels // 10_000 + REST
        self.last = _group_ends(self.first, labels % 10_000 + REST)
        known = years[~np.isnan(values) & (first >= 0)]
        if not known.size:
            raise DataError(f"{file}: there are no figures by age for {self.what}.")
        self.years = np.arange(known.min(), known.max() + 1)
        columns = years - years.min()
        cells = np.full((len(labels), columns.max() + 1), -1)
        cells[rows, columns] = np.arange(len(rows))
        if np.count_nonzero(cells >= 0) < len(rows):
            self._refuse_duplicate(rows, years)
        self.cells = cells[:, self.years - years.min()]
        self.values = np.where(self.cells >= 0, values[self.cells], np.nan)
        self.blank: Bools = (self.cells >= 0) & blank[self.cells]

    def _refuse_duplicate(self, rows: Ints, years: Ints) -> None:
        cell = np.argmax(pd.Index(rows * 10_000 + years).duplicated())
        twin = np.argmax((rows == rows[cell]) & (years == years[cell]))
        raise DataError(
            f"{self.place(cell)}: age {self.age(rows[cell])}{_in(years[cell])} is duplicated for "
            f"{self.what}; it is also at {self.place(twin)}. Remove one, or add a column of "
            f"{'year, ' * int(years[cell] == NO_YEAR)}sex or population that tells them apart."
        )

    def place(self, cell: int | np.integer) -> str:
        for block in self.blocks:
            if cell < len(block.lines):
                break
            cell -= len(block.lines)
        return f"{block.line_prefix} {block.lines[cell]}"

    def age(self, row: int | np.integer) -> str:
        first, last = self.first[row], self.last[row]
        if first < 0:
            return {TOTAL: "'total'", UNKNOWN: "'unknown'", REST: "'open-ended'"}[first]
        return f"{first}+" if last == NO_END else f"{first}-{last}" if last > first else f"{first}"

    def finest_groups(self) -> Ints:
        """The narrowest closed groups that follow on. Wider ones among them are subtotals."""
        closed = np.flatnonzero((self.first >= 0) & (self.last != NO_END))
        if self.sparse:
            closed = closed[~np.isnan(self.values[closed]).all(axis=1)]
        if not closed.size:
            raise DataError(f"{self.file}: there are no figures by age for {self.what}.")
        groups = [closed[0]]
        for row in closed[1:]:
            self._require_next(row, self.last[groups[-1]] + 1)
            if self.first[row] > self.last[groups[-1]]:
                groups.append(row)
        return np.array(groups)

    def open_groups(self, groups: Ints) -> tuple[Ints, Floats]:
        """For each year, the age at which its open group starts (0 if none) and its value."""
        known = ~np.isnan(self.values[groups])
        reached = np.where(known, self.last[groups, None] + 1, 0).max(axis=0)
        ages, values = np.zeros_like(reached), np.full(len(reached), np.nan)
        for row in np.flatnonzero(self.last == NO_END):
            self._require_next(row, self.last[groups[-1]] + 1)
            start = reached if self.first[row] == REST else self.first[row]
            # An open group that starts among the single ages is a subtotal.
            usable = ~np.isnan(self.values[row]) & (start >= reached) & (reached > 0)
            ages, values = np.where(usable, start, ages), np.where(usable, self.values[row], values)
        return ages, values

    def _require_next(self, row: int | np.integer, expected: int) -> None:
        if self.first[row] > expected:
            raise DataError(
                f"{self.place(self.cells[row].max())}: there is a gap before age "
                f"{self.age(row)} in {self.what}: age {expected} is missing."
            )

    def common_open_age(self, open_ages: Ints) -> int:
        """The lowest open age, unless that would cost the other years their ages up to 100."""
        given = open_ages[open_ages > 0]
        high = given[given >= _HIGH_OPEN_AGE]
        top = int((high if high.size else given).min() if self.counts else given.max())
        if (given > top).any():
            self.notes.append(f"the open age varies, so ages from {top} are added up")
        for age in np.unique(given[given < top]):
            self.notes.append(
                f"ages from {age} are left missing in {runs(self.years[open_ages == age])}, "
                f"which have only a total for {age}+"
            )
        return top

    def check_gaps(self, groups: Ints, open_ages: Ints) -> None:
        if self.sparse:
            return
        absent = self.cells[groups] < 0
        # A whole year or generation may be absent, and is then left missing.
        born = self.years - self.first[groups, None]
        held = np.isin(born, born[~absent]) if self.by_birth else ~absent.all(axis=0)
        row, column = np.unravel_index(self.cells.argmax(), self.cells.shape)
        final = (self.cells[row + 1 :] < 0) & (self.first[row + 1 :, None] >= 0)
        final &= (self.cells >= 0).any(axis=0) & (not self.by_birth)
        alone = final[:, column].all() and final.sum() == len(final) > 0
        if alone and self.last[row] != NO_END and self.first[row] > self.first[groups[0]]:
            raise DataError(
                f"{self.place(self.cells.max())}: the file seems cut off: {self.what} stop at age "
                f"{self.age(row)} in {self.years[column]}, and the other years go on."
            )
        needed = self.first[groups, None] < np.where(open_ages > 0, open_ages, NO_END)
        young = held & needed & (self.first[groups, None] < OLD_AGE)
        for at, year in np.argwhere(young & absent)[:1]:
            raise DataError(
                f"{self.file}: there is a gap in {self.what}: no age {self.age(groups[at])}"
                f"{_in(self.years[year])}. Add it, with NA if the value is not known."
            )
        # A generation's past may be left blank, as may a year with no figure at all.
        blank = self.blank[groups] & ~np.isnan(self.values).all(axis=0) & (not self.by_birth)
        for at, year in np.argwhere(young & blank)[:1]:
            raise DataError(
                f"{self.place(self.cells[groups[at], year])}: there is a gap in {self.what}: age "
                f"{self.age(groups[at])}{_in(self.years[year])} is blank. Write 0 for none, or NA "
                "if the value is not known."
            )

    def with_unknown_ages(self, values: Floats, whole: bool) -> Floats:
        """Check the ages against the file's totals, and share out those of unknown age."""
        summed = values.sum(axis=0)
        unknown = np.nansum(self.values[self.first == UNKNOWN], axis=0)
        for row in np.flatnonzero((self.first == TOTAL) & whole):
            off = np.abs(summed + unknown - self.values[row]) > _TOTAL_TOLERANCE * summed + 10
            for year in np.flatnonzero(off)[:1]:
                problem = (
                    f"{self.place(self.cells[row, year])}: the total of {self.what} in "
                    f"{self.years[year]} is {self.values[row, year]:,.0f}, but the ages add up to "
                    f"{summed[year] + unknown[year]:,.0f}"
                )
                if not self.sparse:
                    raise DataError(f"{problem}.")
                self.notes.append(problem)
        if not unknown.any():
            return values
        # The file's total also covers any ages that are missing here.
        stated = np.nansum(self.values[self.first == TOTAL], axis=0) - unknown
        base = np.where(whole & np.isfinite(summed), summed, stated)
        shared = np.where(base > 0, unknown, 0)
        self.notes.append(
            f"{shared.sum():,.0f} of {unknown.sum():,.0f} {self.what} of unknown age are shared "
            "out in proportion"
        )
        return values * (1 + shared / np.where(base > 0, base, 1))


def _in(year: int | np.integer) -> str:
    return "" if year == NO_YEAR else f" in {year}"


def _group_ends(first: Ints, last: Ints) -> Ints:
    """Ages listed as 0, 1, 5, 10, ... start groups. In 0-1, 1-2, ... each ends before the next."""
    real = first >= 0
    if real.sum() > 2 and (last[real][:-1] == first[real][1:]).all():
        return np.where(real & (last > first) & (last != NO_END), last - 1, last)
    steps = np.diff(first[real])
    starts_only = ((first == last) | (last == NO_END)).all() and len(steps) >= 3
    if not starts_only or steps[-1] not in (5, 10):
        return last
    width = steps[-1]
    if (steps[2:] != width).any() or list(steps[:2]) not in ([1, width - 1], [width, width]):
        return last
    ends = last.copy()
    ends[real] = np.maximum(last[real], first[real] + np.append(steps, width) - 1)
    return ends
