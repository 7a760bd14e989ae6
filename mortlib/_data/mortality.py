"""Deaths and exposures of one population and sex, by age and year."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlib._core.age_groups import Groups, group_rows, whole_groups
from mortlib._core.alignment import in_order
from mortlib._core.conversion import age_widths
from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice, short_list
from mortlib._core.grid import (
    SEXES,
    Described,
    Floats,
    Immutable,
    Ints,
    Span,
    axis_labels,
    extent,
    frozen,
    grid_frame,
    numbers,
    require_single_ages,
    window,
)
from mortlib._core.lifetable import LifeTable
from mortlib._core.surface import RateSurface
from mortlib._data.oldest_ages import smoothed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Under this age, deaths outnumber person-years only in the odd cell of thin data.
_RATES_UNDER_ONE = 100


@dataclass(frozen=True)
class Source:
    """A file that was read: its name within the data folder, checksum and release date."""

    name: str
    sha256: str
    release: str | None = None


class MortalityData(Described, Immutable):
    """What was observed in one population and sex. `ml.load` makes one from files.

    Give `deaths` and `exposures` (person-years) as DataFrames, age by year, or `rates` alone
    where there are no counts. NaN marks a missing cell. An age is the start of its group; with
    `open_age`, the last group has no end.

    >>> deaths = pd.DataFrame({2020: [12, 15]}, index=[70, 71])
    >>> ml.MortalityData(deaths, deaths * 0 + 1000).rates[2020].tolist()
    [0.012, 0.015]
    """

    ages: Ints
    years: Ints
    population: str
    name: str
    sex: str
    open_age: bool
    bundled: bool
    sources: tuple[Source, ...]
    _grids: dict[str, Floats]

    def __init__(
        self,
        deaths: pd.DataFrame | None = None,
        exposures: pd.DataFrame | None = None,
        *,
        rates: pd.DataFrame | None = None,
        population: str = "Population",
        name: str | None = None,
        sex: str = "total",
        open_age: bool = False,
        bundled: bool = False,
        sources: Iterable[Source] = (),
    ) -> None:
        check_choice("sex", sex, SEXES)
        given = {"deaths": deaths, "exposures": exposures, "rates": rates}
        frames = {what: frame for what, frame in given.items() if frame is not None}
        if set(frames) not in ({"deaths", "exposures"}, {"rates"}):
            raise DataError(f"{population}: give deaths and exposures, or rates alone.")
        if not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
            raise DataError(f"{population}: give DataFrames, with ages down and years across.")
        frames = {what: in_order(frame) for what, frame in frames.items()}
        first, *others = frames.values()
        for other in others:
            if not (other.index.equals(first.index) and other.columns.equals(first.columns)):
                raise DataError(f"{population}: deaths and exposures differ in ages or years.")
        vars(self).update(
            ages=axis_labels("ages", first.index),
            years=axis_labels("years", first.columns, consecutive=True),
            population=population,
            name=name or population,
            sex=sex,
            open_age=open_age,
            bundled=bundled,
            sources=tuple(sources),
            _grids={
                what: frozen(np.ascontiguousarray(numbers(frame, f"{population}, {what}")))
                for what, frame in frames.items()
            },
        )
        for what, values in self._grids.items():
            for row, column in np.argwhere((values < 0) | np.isinf(values))[:1]:
                raise DataError(
                    f"{self.label}: {what} cannot be {values[row, column]:g} "
                    f"(age {self.ages[row]}, {self.years[column]})."
                )
        if self.has_counts:
            self._refuse_a_swap()

    @property
    def label(self) -> str:
        """The population's name and sex, as in 'Spain, male'."""
        return f"{self.name}, {self.sex}"

    @property
    def has_counts(self) -> bool:
        """False where the source gave rates only."""
        return "deaths" in self._grids

    @property
    def deaths(self) -> pd.DataFrame:
        """Deaths, age by year."""
        return grid_frame(self._counts()[0], self.ages, self.years)

    @property
    def exposures(self) -> pd.DataFrame:
        """Person-years lived, age by year."""
        return grid_frame(self._counts()[1], self.ages, self.years)

    @property
    def rates(self) -> pd.DataFrame:
        """Crude central death rates, age by year; NaN where there is no exposure."""
        return grid_frame(self._rates(), self.ages, self.years)

    def select(self, ages: Span | None = None, years: Span | None = None) -> MortalityData:
        """Keep (first, last) ages and years, both ends included."""
        rows = window("age", ages, self.ages, self.label)
        columns = window("year", years, self.years, self.label)
        return self._with(
            ages=self.ages[rows],
            years=self.years[columns],
            open_age=self.open_age and rows.stop == len(self.ages),
            _grids={what: frozen(grid[rows, columns]) for what, grid in self._grids.items()},
        )

    def regroup(self, groups: Groups) -> MortalityData:
        """Add up the ages in groups of one width, or in groups that start at the ages listed.

        With a width, groups start at its multiples and infants stay apart: 0, 1-4, 5-9 and so on.
        An open age joins the last group. Without one, the last group must be as wide as the one
        before it; if the data ends too soon for that, it is left out with a warning.

        >>> ml.load(None, "NLD", sex="male").select(ages=(0, 19)).regroup(5).ages.tolist()
        [0, 1, 5, 10, 15]
        """
        rows = group_rows(groups, self.ages, self.label)
        if not np.ndim(groups) and list(self.ages[:2]) == [0, 1]:
            rows = np.union1d(rows, [1])
        stop = len(self.ages)
        if not self.open_age:
            rows, stop = whole_groups(rows, self.ages, self.label)
        counts = np.array(self._counts())[:, :stop]
        # A cell in which nobody lived adds nothing, though its deaths may be blank.
        counts[0][(counts[1] == 0) & np.isnan(counts[0])] = 0
        deaths, exposures = np.add.reduceat(counts, rows, axis=1)
        grids = {"deaths": frozen(deaths), "exposures": frozen(exposures)}
        return self._with(ages=axis_labels("ages", self.ages[rows]), _grids=grids)

    def surface(self, smooth: bool = True) -> RateSurface:
        """The observed rates as a surface.

        With `smooth`, the oldest ages are treated as in HMD's life tables: Kannisto's curve,
        fitted from age 80, replaces them from 95 (earlier where deaths are few) to 110+. A curve
        that no population could have is steadied, with a PlausibilityWarning. Data that stops
        before 85 or has an open age under 100 stays as it is, and so do age groups whose rates
        can end a table.
        """
        crude = RateSurface(
            self._rates(),
            self.ages,
            self.years,
            sex=self.sex,
            open_age=self.open_age,
            label=self.label,
        )
        return smoothed(crude, self._counts() if self.has_counts else None) if smooth else crude

    def period_table(self, year: int | None = None) -> LifeTable:
        """The life table of one year, from `surface()`; with no year, a stack of every year's."""
        chosen = self if year is None else self.select(years=(year, year))
        return chosen.surface().period_table(year)

    def cohort_table(self, age: int, year: int) -> LifeTable:
        """The table of those aged `age` in `year`, as far as they have been observed."""
        since = self.select(years=(year, None)) if self.has_counts else self
        return since.surface().cohort_table(age, year)

    def expected_deaths(self, rates: RateSurface) -> pd.DataFrame:
        """The exposures times a surface's m, age by year; NaN where the surface has no rate.

        An open age counts only where it is open in both.
        """
        if not isinstance(rates, RateSurface) or rates.values.ndim > 2:
            raise DataError(f"{self.label}: expected deaths need one rate surface.")
        theirs_at = dict(zip(rates.ages, age_widths(rates.ages), strict=True))
        ours_at = zip(self.ages, age_widths(self.ages), strict=True)
        if any(theirs_at.get(age, width) != width for age, width in ours_at):
            for owner in (self, rates):
                require_single_ages(owner.ages, owner.label, "counting deaths on other ages' rates")
        m = rates.to_m().to_frame()
        ours, theirs = (one.ages[-1] if one.open_age else np.inf for one in (self, rates))
        if ours != theirs:
            m = m[m.index < min(ours, theirs)]
        return self.exposures * m.reindex_like(self.exposures)

    def to_frame(self) -> pd.DataFrame:
        """One row for each year and age, in the long layout that `ml.load` reads."""
        years, ages = np.meshgrid(self.years, self.ages, indexing="ij")
        names = {"deaths": "deaths", "exposures": "exposure", "rates": "rate"}
        keys = {"population": self.population, "year": years.ravel(), "age": ages.ravel()}
        values = {names[what]: grid.T.flatten() for what, grid in self._grids.items()}
        frame = pd.DataFrame(keys | {"sex": self.sex} | values)
        if self.open_age:
            last = self.ages[-1]
            frame["age"] = frame["age"].astype(object).where(frame["age"] != last, f"{last}+")
        return frame

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the crude rates against age, a line for each year."""
        return draw("rates", self.surface(smooth=False), ax=ax)

    def _with(self, **changes: Any) -> MortalityData:
        changed = object.__new__(MortalityData)
        vars(changed).update(vars(self), **changes)
        return changed

    def _counts(self) -> tuple[Floats, Floats]:
        if not self.has_counts:
            files = ", ".join(source.name for source in self.sources) or "the source"
            raise DataError(
                f"{self.label}: {files} gives rates only, and this needs deaths and exposures. "
                "Put a file of exposures beside it, or use a method that needs only rates, "
                'such as LeeCarter(method="svd").'
            )
        return self._grids["deaths"], self._grids["exposures"]

    def _rates(self) -> Floats:
        if not self.has_counts:
            return self._grids["rates"]
        deaths, exposures = self._counts()
        return deaths / np.where(exposures > 0, exposures, np.nan)

    def _refuse_a_swap(self) -> None:
        deaths, exposures = (grid[self.ages < _RATES_UNDER_ONE] for grid in self._counts())
        over, under = (deaths > exposures).sum(), (deaths < exposures).sum()
        if over > 3 * under + 2:
            raise DataError(
                f"{self.label}: the deaths exceed the exposures in {over:,} of {over + under:,} "
                "cells. They are swapped (deaths come first), or the exposures are in thousands."
            )

    def _facts(self) -> Mapping[str, object]:
        return {
            "of": self.label,
            "ages": extent(self.ages) + "+" * self.open_age,
            "years": extent(self.years),
            "holds": " and ".join(self._grids) + " (modelled)" * self.bundled,
        }


def pool(parts: Iterable[MortalityData], name: str, *, common: bool = False) -> MortalityData:
    """Add up the deaths and exposures of several populations, or of two sexes.

    The parts must have the same ages. Each adds the years that it has, so a series can be
    spliced from two. With `common`, only the ages and years that all have are kept, which pools
    like with like.

    >>> parts = [ml.load(None, "NLD", sex=sex) for sex in ("female", "male")]
    >>> ml.pool([parts[0].select(years=(2000, 2004)), parts[1]], "Both", common=True).years.size
    5
    """
    members = list(parts)
    if not members:
        raise DataError(f"{name}: there is nothing to pool.")
    if common:
        members = _overlap(members, name)
    for member in members:
        if not np.array_equal(member.ages, members[0].ages):
            raise DataError(
                f"{name}: {member.label} has ages {extent(member.ages)}, but {members[0].label} "
                f"has {extent(members[0].ages)}. Select the same ages, in the same groups."
            )
    years = np.arange(min(m.years[0] for m in members), max(m.years[-1] for m in members) + 1)
    totals = np.zeros((2, len(members[0].ages), len(years)))
    for member in members:
        counts = np.array(member._counts())
        totals[..., member.years - years[0]] += np.where(np.isnan(counts).any(axis=0), 0, counts)
    sexes = {member.sex for member in members}
    return MortalityData(
        *(grid_frame(total, members[0].ages, years) for total in totals),
        population=name,
        sex=sexes.pop() if len(sexes) == 1 else "total",
        open_age=all(member.open_age for member in members),
        bundled=any(member.bundled for member in members),
        sources=dict.fromkeys(source for member in members for source in member.sources),
    )


def _overlap(members: list[MortalityData], name: str) -> list[MortalityData]:
    """Each member, cut to the ages and years that all have."""
    # An open age is like another only if both start at one age.
    alike = len({(one.ages[-1], one.open_age) for one in members}) == 1
    last = min(one.ages[-2 if one.open_age and not alike else -1] for one in members)
    ages = max(one.ages[0] for one in members), last
    years = max(one.years[0] for one in members), min(one.years[-1] for one in members)
    for what, (first, final) in {"ages": ages, "years": years}.items():
        if first > final:
            held = short_list(f"{one.label} {extent(getattr(one, what))}" for one in members)
            raise DataError(f"{name}: the parts have no {what} in common: {held}.")
    return [one.select(ages, years) for one in members]
