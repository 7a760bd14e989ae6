"""Death rates by age and year: the one source of life tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.alignment import ages_and_values, by_age, on_grid
from mortlib._core.closure import closed_rates, open_lifetime
from mortlib._core.conversion import m_from_q, q_from_m
from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice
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
    position,
    require_single_ages,
    window,
)
from mortlib._core.lifetable import LifeTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Conversion = Literal["uniform", "constant-force"]
_CONVERSIONS = ("uniform", "constant-force")


@dataclass(frozen=True, repr=False, eq=False)
class RateSurface(Described, Immutable):
    """Central death rates (`kind="m"`) or probabilities of death (`kind="q"`).

    `values` is shaped (age, year), or (scenario, age, year) for simulated rates; NaN marks a
    missing rate. With `open_age`, the last row stands for that age and all above it.

    >>> rates = ml.RateSurface([[0.1], [0.25]], ages=[84, 85], years=[2020], open_age=True)
    >>> rates.period_table(2020).life_expectancy(85)
    4.0
    """

    values: Floats
    ages: Ints
    years: Ints
    _: KW_ONLY
    kind: Literal["m", "q"] = "m"
    sex: str | None = None
    open_age: bool = False
    label: str = "Rates"
    # Blocks of scenarios are large and made by the library: they are neither copied nor checked.
    _trusted: InitVar[bool] = False

    def __post_init__(self, _trusted: bool) -> None:
        check_choice("kind", self.kind, ("m", "q"))
        check_choice("sex", self.sex, (*SEXES, None))
        object.__setattr__(self, "ages", axis_labels("ages", self.ages))
        object.__setattr__(self, "years", axis_labels("years", self.years, consecutive=True))
        values = on_grid(self.values, self.ages, self.years, self.label)
        object.__setattr__(self, "values", frozen(values, copy=not _trusted))
        shape = (len(self.ages), len(self.years))
        if self.values.ndim > 3 or self.values.shape[-2:] != shape:
            raise DataError(
                f"{self.label}: the values have shape {self.values.shape}, "
                f"but there are {shape[0]} ages and {shape[1]} years."
            )
        if not _trusted:
            ceiling = 1 if self.kind == "q" else np.finfo(float).max
            for cell in np.argwhere((self.values < 0) | (self.values > ceiling))[:1]:
                raise DataError(
                    f"{self.label}: {self.kind} cannot be {self.values[tuple(cell)]:g} "
                    f"(age {self.ages[cell[-2]]}, {self.years[cell[-1]]})."
                )

    @classmethod
    def from_base_table(
        cls,
        q: pd.Series,
        *,
        base_year: int,
        years: tuple[int, int],
        improvement: ArrayLike = 0.0,
        sex: str | None = None,
        label: str = "Table",
    ) -> RateSurface:
        """Spread a table of q by age over `years`: q(x, t) = q(x) exp(-lambda(x) (t - base_year)).

        `improvement` is lambda, one number or one for each age; 0 gives a static table.
        """
        calendar = np.arange(years[0], years[1] + 1)
        ages, given = ages_and_values(q, "q", label)
        if not isinstance(improvement, pd.Series) and np.shape(improvement) == q.shape:
            improvement = pd.Series(np.asarray(improvement), q.index)
        speed = by_age(improvement, ages, f"{label}, improvement").reshape(-1, 1)
        if len(speed) not in (1, len(q)) or not np.isfinite(speed).all():
            raise DataError(f"{label}: give one improvement factor, or one for each age of q.")
        base = cls(given[:, None], ages, np.array([base_year]), kind="q")
        reduced = np.minimum(base.values * np.exp(-speed * (calendar - base_year)), 1.0)
        values = np.where(base.values == 1, 1.0, reduced)
        ends = bool(base.values[-1, 0] == 1)
        return cls(values, base.ages, calendar, kind="q", sex=sex, open_age=ends, label=label)

    def select(self, ages: Span | None = None, years: Span | None = None) -> RateSurface:
        """Keep (first, last) ages and years, both ends included."""
        rows = window("age", ages, self.ages, self.label)
        columns = window("year", years, self.years, self.label)
        return replace(
            self,
            values=self.values[..., rows, columns],
            ages=self.ages[rows],
            years=self.years[columns],
            open_age=self.open_age and rows.stop == len(self.ages),
            _trusted=True,
        )

    def to_q(self, conversion: Conversion = "uniform") -> RateSurface:
        """Probabilities of death.

        "uniform" is q = m / (1 + (1 - a) m), with a = 1/2 and HMD's rule at age 0: life tables
        use it unless the surface holds q already. "constant-force" is q = 1 - exp(-m).
        """
        return self._converted("q", conversion)

    def to_m(self, conversion: Conversion = "uniform") -> RateSurface:
        """Central death rates: the inverse of `to_q`."""
        return self._converted("m", conversion)

    def scaled(self, factor: ArrayLike | pd.Series | pd.DataFrame) -> RateSurface:
        """Multiply the rates by a number, a Series by age or by year, or a DataFrame by both.

        These are matched by their labels; a plain array must be shaped like the last axes. A q
        stops at 1, and a q of 1, which ends a table, stays 1.
        """
        factors = on_grid(factor, self.ages, self.years, f"{self.label}, scaled")
        try:
            values = self.values * factors
        except ValueError:
            raise DataError(
                f"{self.label}: factors of shape {factors.shape} do not fit {len(self.ages)} ages "
                f"by {len(self.years)} years. Give a Series by age or by year."
            ) from None
        if self.kind == "q":
            values = np.where(self.values == 1, 1.0, np.minimum(values, 1.0))
        return replace(self, values=values)

    def close(self, until: int = 120, *, ages: tuple[int, int] | None = None) -> RateSurface:
        """Extend the rates to the open age `until` with Kannisto's curve, logit m = a + b x.

        The line is fitted to each year and scenario on `ages`, by default the last eleven up to
        100 (of age groups, the last three), and replaces every age above them and any zero among
        them. A line that falls with age, or stays under 0.25 at 110 or 0.5 at 120, is turned
        until it does not, with a PlausibilityWarning.

        >>> rates = ml.load(None, "NLD", sex="male").select(ages=(60, 89)).surface(smooth=False)
        >>> rates.close().period_table(2010).closed
        True
        """
        values, new_ages = closed_rates(self, until, ages)
        return replace(self, values=values, ages=new_ages, open_age=True, _trusted=True)

    def truncate(self, age: int) -> RateSurface:
        """End every life in the year of age `age`: q is 1 there, and older ages are dropped."""
        require_single_ages(self.ages, self.label, "truncation")
        kept = self.select(ages=(None, age)).to_q()
        values = np.where((kept.ages == age)[:, None], 1.0, kept.values)
        return replace(kept, values=values, open_age=True, _trusted=True)

    def improvement(self) -> pd.Series:
        """The yearly fall lambda(x) in log q at each age, by least squares over the years.

        It is the `improvement` that `from_base_table` takes. Years with no death are left out.
        """
        if self.values.ndim == 3 or len(self.years) < 2:
            raise DataError(f"{self.label}: improvement needs one scenario and two or more years.")
        q = self.to_q().values
        known = q > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            middle = (known * self.years).sum(1, keepdims=True) / known.sum(1, keepdims=True)
            centred = known * (self.years - middle)
            slope = (centred * np.log(np.where(known, q, 1))).sum(1) / (centred**2).sum(1)
        return pd.Series(-slope, index=pd.Index(self.ages, name="age"), name="improvement")

    def period_table(self, year: int | None = None) -> LifeTable:
        """The static table of one calendar year; with no year, a stack of all that have rates."""
        if year is None:
            years, rates = self.years, self.values.swapaxes(-1, -2)
            if rates.ndim == 2 and 0 < (given := ~np.isnan(rates).all(1)).sum() < len(years):
                years, rates = years[given], rates[given]
            axes = (pd.Index(years, name="year"),)
            return self._table(rates, self.ages, years[:, None], self.label, axes)
        column = position("year", year, self.years, self.label)
        label = f"{self.label}, {year}"
        return self._table(self.values[..., column], self.ages, self.years[column], label)

    def cohort_table(self, age: int, year: int) -> LifeTable:
        """The dynamic table of those aged `age` in `year`: the surface's diagonal from there.

        It stops, not closed, where the surface runs out of years.
        """
        require_single_ages(self.ages, self.label, "a cohort table")
        row = position("age", age, self.ages, self.label)
        column = position("year", year, self.years, self.label)
        rates = np.diagonal(self.values[..., row:, column:], axis1=-2, axis2=-1)
        steps = np.arange(rates.shape[-1])
        label = f"{self.label}, aged {age} in {year}"
        return self._table(rates, self.ages[row + steps], self.years[column + steps], label)

    def to_frame(self) -> pd.DataFrame:
        """The rates, age by year; for simulated rates the rows are (scenario, age)."""
        if self.values.ndim == 2:
            return grid_frame(self.values, self.ages, self.years)
        frames = {n: grid_frame(one, self.ages, self.years) for n, one in enumerate(self.values)}
        return pd.concat(frames, names=["scenario"])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the rates against age, a line for each year; of scenarios, their median."""
        return draw("rates", self, ax=ax)

    def _converted(self, kind: Literal["m", "q"], conversion: Conversion) -> RateSurface:
        check_choice("conversion", conversion, _CONVERSIONS)
        if kind == self.kind:
            return self
        if conversion == "uniform":
            convert = q_from_m if kind == "q" else m_from_q
            values = convert(self.values.swapaxes(-1, -2), self.ages, self.sex)[0].swapaxes(-1, -2)
        else:
            require_single_ages(self.ages, self.label, "the constant-force conversion")
            # A q of 1 has no finite force: the nearest float below it stands in.
            under_one = np.minimum(self.values, np.nextafter(1, 0)) if kind == "m" else self.values
            values = -np.expm1(-self.values) if kind == "q" else -np.log1p(-under_one)
        return replace(self, values=values, kind=kind, _trusted=True)

    def _table(
        self, rates: Floats, ages: Ints, years: Ints, label: str, axes: tuple[pd.Index, ...] = ()
    ) -> LifeTable:
        if np.isnan(rates).any():
            cell = tuple(np.argwhere(np.isnan(rates))[0])
            year = np.broadcast_to(years, rates.shape)[cell]
            raise DataError(
                f"{self.label}: no rate at age {ages[cell[-1]]} in {year}, so no life table. "
                "Select ages and years that have rates, and close() the oldest ages."
            )
        if self.kind == "m":
            m, (q, ax) = rates, q_from_m(rates, ages, self.sex)
        else:
            q, (m, ax) = rates.copy(), m_from_q(rates, ages, self.sex)
        if self.open_age and ages[-1] == self.ages[-1]:
            if not m[..., -1].all():
                raise DataError(f"{label}: the rate at the open age {ages[-1]} is 0. Call close().")
            q[..., -1], ax[..., -1] = 1.0, open_lifetime(m[..., -1], int(ages[-1]), self.label)
        if self.values.ndim == 3:
            axes = (pd.RangeIndex(len(self.values), name="scenario"), *axes)
        calendar = None if np.ndim(years) > 1 else np.broadcast_to(years, ages.shape)
        return LifeTable(ages, q, ax, label, _axes=axes, _years=calendar)

    def _facts(self) -> Mapping[str, object]:
        ages = extent(self.ages) + "+" * self.open_age
        facts = {"of": self.label, "holds": self.kind, "ages": ages, "years": extent(self.years)}
        return facts | ({"scenarios": len(self.values)} if self.values.ndim == 3 else {})
