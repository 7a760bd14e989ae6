"""Deaths and exposures of one population and sex, by age and year."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlib._core.closure import kannisto_from_counts
from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import (
    OPEN_AGE,
    SEXES,
    Described,
    Floats,
    Ints,
    Span,
    axis_labels,
    extent,
    frozen,
    grid_frame,
    require_single_ages,
    window,
)
from mortlib._core.lifetable import LifeTable
from mortlib._core.surface import RateSurface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# HMD's Methods Protocol v6: the curve is fitted from age 80, and takes over where a year's
# deaths fall to 100, or at 95 at the latest.
_FIT_FROM, _SMOOTH_FROM, _FEW_DEATHS = 80, 95, 100


@dataclass(frozen=True)
class Source:
    """A file that was read: its name within the data folder, checksum and release date."""

    name: str
    sha256: str
    release: str | None = None


class MortalityData(Described):
    """What was observed in one population and sex. `ml.load` makes one from files.

    Give `deaths` and `exposures` (person-years) as DataFrames, age by year, or `rates` alone
    where there are no counts. NaN marks a missing cell. An age is the start of its group; with
    `open_age`, the last group has no end.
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
        first, *others = frames.values()
        if not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
            raise DataError(f"{population}: give DataFrames, with ages down and years across.")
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
            _grids={what: frozen(np.ascontiguousarray(frame)) for what, frame in frames.items()},
        )
        for what, values in self._grids.items():
            for row, column in np.argwhere((values < 0) | np.isinf(values))[:1]:
                raise DataError(
                    f"{self.label}: {what} cannot be {values[row, column]:g} "
                    f"(age {self.ages[row]}, {self.years[column]})."
                )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("MortalityData is immutable: use select(), or make a new one.")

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

    def surface(self, smooth: bool = True) -> RateSurface:
        """The observed rates as a surface.

        With `smooth`, the oldest ages are treated as in HMD's life tables: Kannisto's curve,
        fitted from age 80, replaces them from 95 (earlier where deaths are few) to 110+. Data
        that stops before 85, comes in groups or has an open age under 100 stays as it is.
        """
        crude = RateSurface(
            self._rates(),
            self.ages,
            self.years,
            sex=self.sex,
            open_age=self.open_age,
            label=self.label,
        )
        reaches = self.ages[0] <= _FIT_FROM and self.ages[-1] >= (100 if self.open_age else 85)
        if not (smooth and reaches and (np.diff(self.ages) == 1).all()):
            return crude
        if self.has_counts:
            return self._smoothed(crude)
        if self.open_age and (crude.values[self.ages >= _SMOOTH_FROM] > 0).all():
            return crude
        top = min(int(self.ages[-1]), _SMOOTH_FROM) if self.ages[-1] > 99 else int(self.ages[-1])
        return crude.close(OPEN_AGE, ages=(top - 10, top))

    def period_table(self, year: int | None = None) -> LifeTable:
        """The life table of one year, from `surface()`; with no year, a stack of every year's."""
        chosen = self if year is None else self.select(years=(year, year))
        return chosen.surface().period_table(year)

    def cohort_table(self, age: int, year: int) -> LifeTable:
        """The table of those aged `age` in `year`, as far as they have been observed."""
        return self.surface().cohort_table(age, year)

    def expected_deaths(self, rates: RateSurface) -> pd.DataFrame:
        """The exposures times a surface's m, age by year; NaN where the surface has no rate.

        An open age counts only where it is open in both.
        """
        if not isinstance(rates, RateSurface) or rates.values.ndim > 2:
            raise DataError(f"{self.label}: expected deaths need one rate surface.")
        for owner in (self, rates):
            require_single_ages(owner.ages, owner.label, "counting expected deaths")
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
                "Put a file of exposures beside it."
            )
        return self._grids["deaths"], self._grids["exposures"]

    def _rates(self) -> Floats:
        if not self.has_counts:
            return self._grids["rates"]
        deaths, exposures = self._counts()
        return deaths / np.where(exposures > 0, exposures, np.nan)

    def _smoothed(self, crude: RateSurface) -> RateSurface:
        deaths, exposures = self._counts()
        last_single = int(self.ages[-1]) - self.open_age
        old = (self.ages >= _FIT_FROM) & (self.ages <= last_single)
        ages = np.arange(self.ages[0], max(OPEN_AGE, self.ages[-1]) + 1)
        curve = kannisto_from_counts(deaths[old], exposures[old], self.ages[old], ages)
        ample = (deaths > _FEW_DEATHS) & (exposures > 0)
        few = np.logical_or.accumulate(old[:, None] & ~ample, axis=0)
        kept = ~few & (self.ages <= min(last_single, _SMOOTH_FROM - 1))[:, None]
        curve[: len(self.ages)][kept] = crude.values[kept]
        return RateSurface(curve, ages, self.years, sex=self.sex, open_age=True, label=self.label)

    def _facts(self) -> Mapping[str, object]:
        return {
            "of": self.label,
            "ages": extent(self.ages) + "+" * self.open_age,
            "years": extent(self.years),
            "holds": " and ".join(self._grids) + " (modelled)" * self.bundled,
        }


def pool(parts: Iterable[MortalityData], name: str) -> MortalityData:
    """Add up the deaths and exposures of several populations, or of two sexes.

    The parts must have the same ages. Each adds the years that it has, so a series can be
    spliced from two; select the same years first to pool like with like.
    """
    members = list(parts)
    if not members:
        raise DataError(f"{name}: there is nothing to pool.")
    for member in members:
        require_single_ages(member.ages, member.label, "pooling")
        if not np.array_equal(member.ages, members[0].ages):
            raise DataError(
                f"{name}: {member.label} has ages {extent(member.ages)}, but {members[0].label} "
                f"has {extent(members[0].ages)}. Select the same ages."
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
