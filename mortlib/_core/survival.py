"""The columns of a life table, on which its indicators and prices are built."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mortlib._core.alignment import by_age
from mortlib._core.closure import LONGEST_LIFE
from mortlib._core.conversion import age_widths
from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import (
    Described,
    Floats,
    Immutable,
    Ints,
    Labelled,
    axis_labels,
    extent,
    frozen,
    labelled,
    position,
)
from mortlib._core.several_ages import Ages, for_each_age
from mortlib._core.whole_ages import survivors_by_year


@dataclass(frozen=True, repr=False, eq=False)
class Survival(Described, Immutable):
    """One life table, or a stack of them. Arrays have the stack's axes first and age last."""

    ages: Ints
    qx: Floats
    ax: Floats
    label: str = "Life table"
    _axes: tuple[pd.Index, ...] = field(default=(), kw_only=True)
    # The calendar year in which each age is lived, where the table came from one column or cohort.
    _years: Ints | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ages", axis_labels("ages", self.ages))
        object.__setattr__(self, "qx", frozen(by_age(self.qx, self.ages, f"{self.label}, qx")))
        shape = (*map(len, self._axes), len(self.ages))
        if self.qx.shape != shape:
            raise DataError(f"{self.label}: qx has shape {self.qx.shape}, not {shape}.")
        ax = by_age(self.ax, self.ages, f"{self.label}, ax")
        if ax.shape[-1:] not in ((), (1,), shape[-1:]) or ax.ndim > len(shape):
            raise DataError(f"{self.label}: ax has shape {ax.shape}, not {shape}.")
        object.__setattr__(self, "ax", frozen(np.broadcast_to(ax, shape)))
        if not (self.qx.min() >= 0 and self.qx.max() <= 1):
            age = self.ages[np.argwhere(~((self.qx >= 0) & (self.qx <= 1)))[0, -1]]
            raise DataError(f"{self.label}: q at age {age} is not between 0 and 1.")
        widths = age_widths(self.ages)
        possible = (self.ax >= 0) & (self.ax <= widths)
        possible[..., -1] |= (self.qx[..., -1] == 1) & (self.ax[..., -1] > 0)
        if not possible.all():
            cell = tuple(np.argwhere(~possible)[0])
            raise DataError(
                f"{self.label}: ax at age {self.ages[cell[-1]]} is {self.ax[cell]:g}. It is the "
                f"years lived at that age by those who die at it: from 0 to {widths[cell[-1]]:g}."
            )

    @property
    def closed(self) -> bool:
        """Whether the table follows every life to its end."""
        return bool((self.qx[..., -1] == 1).all())

    @cached_property
    def _survivors(self) -> Floats:
        """l at each age, and at the end of the last one."""
        survivors = np.ones((*self.qx.shape[:-1], len(self.ages) + 1))
        np.cumprod(1 - self.qx, axis=-1, out=survivors[..., 1:])
        return frozen(survivors, copy=False)

    @cached_property
    def _yearly(self) -> Floats:
        """l at every whole age from the first: through age groups, and on through an open age."""
        yearly = survivors_by_year(self.ages, self._survivors, self.ax, self.closed)
        return frozen(yearly, copy=False)

    @property
    def lx(self) -> Floats:
        """Survivors at each age, out of one at the first."""
        return self._survivors[..., :-1]

    @property
    def dx(self) -> Floats:
        """Deaths at each age, out of one life at the first."""
        return self.lx * self.qx

    @property
    def Lx(self) -> Floats:
        """Years lived at each age: L = n l(x + n) + a d."""
        return age_widths(self.ages) * self._survivors[..., 1:] + self.ax * self.dx

    @property
    def Tx(self) -> Floats:
        """Years lived from each age to the end of the table."""
        return np.cumsum(self.Lx[..., ::-1], axis=-1)[..., ::-1]

    @property
    def ex(self) -> Floats:
        """Life expectancy at each age; NaN where nobody is left."""
        self._require_closed("life expectancy")
        with np.errstate(invalid="ignore"):
            return self.Tx / self.lx

    @for_each_age
    def life_expectancy(
        self, age: Ages = None, *, until: int | None = None, curtate: bool = False
    ) -> Labelled:
        """Years still to live at `age` (by default the first): e = T / l.

        `until` counts only the years before that exact age. `curtate` counts whole years only.

        >>> ml.LifeTable([0, 1], [0.5, 1], 0.5).life_expectancy([0, 1]).tolist()
        [1.0, 0.5]
        """
        first = self._age(age)
        if until is None:
            self._require_closed("life expectancy")
        years = None if until is None else self._years_until(until, first)
        start = int(np.searchsorted(self.ages, first))
        if not curtate and years is None and first in self.ages:
            left = self.Lx[..., start:].sum(-1) / self.lx[..., start]
            return self._labelled(left, "expectancy")
        alive = self._alive(first)[..., : None if years is None else years + 1]
        left = alive[..., 1:].sum(-1)
        if not curtate:
            # Half a year for each death, but the table's own a at the single ages that it lists.
            parts = np.full_like(alive[..., 1:], 0.5)
            own = (age_widths(self.ages) == 1) & (self.ages >= first)
            own &= self.ages < first + parts.shape[-1]
            own[-1] &= not self.closed
            parts[..., self.ages[own] - first] = self.ax[..., own]
            left -= (np.diff(alive) * parts).sum(-1)
        return self._labelled(left, "expectancy")

    @for_each_age
    def survival(self, age: Ages = None, *, until: int) -> Labelled:
        """The probability that a life of `age` reaches the exact age `until`."""
        first = self._age(age)
        alive, years = self._alive(first), self._years_until(until, first)
        return self._labelled(alive[..., min(years, alive.shape[-1] - 1)], "survival")

    def to_frame(self, radix: float = 100_000) -> pd.DataFrame:
        """The usual columns, by age. A table that is not closed has no Tx and no ex."""
        columns = {"mx": self.dx / np.where(self.Lx > 0, self.Lx, np.nan)}
        columns |= {"qx": self.qx, "ax": self.ax, "lx": radix * self.lx, "dx": radix * self.dx}
        columns["Lx"] = radix * self.Lx
        if self.closed:
            columns |= {"Tx": radix * self.Tx, "ex": self.ex}
        ages = pd.Index(self.ages, name="age")
        index = pd.MultiIndex.from_product([*self._axes, ages]) if self._axes else ages
        return pd.DataFrame({name: values.flatten() for name, values in columns.items()}, index)

    def _labelled(self, values: Floats, name: str) -> Labelled:
        return labelled(values, self._axes, name)

    def _start(self, age: Ages) -> int:
        """The row of an age that the table lists."""
        start = 0 if age is None else position("age", age, self.ages, self.label)
        if not self.lx[..., start].all():
            raise DataError(f"{self.label}: nobody survives to age {age}.")
        return start

    @cached_property
    def _reached(self) -> frozenset[int]:
        """The listed ages that some reach, in every table of a stack."""
        return frozenset(self.ages[self.lx.reshape(-1, len(self.ages)).all(0)].tolist())

    def _age(self, age: Ages) -> int:
        """A whole age that some reach: one that the table lists, or one inside a group."""
        whole = int(self.ages[0]) if age is None else whole_number("The age", age)
        if whole in self._reached:
            return whole
        if whole not in self.ages and self.ages[0] < whole <= LONGEST_LIFE:
            place = whole - int(self.ages[0])
            if place < self._yearly.shape[-1] - 1 and self._yearly[..., place].all():
                return whole
        return int(self.ages[self._start(whole)])

    def _alive(self, age: int) -> Floats:
        """The chance that a life of `age` lives 0, 1, 2 and more years, to the table's end."""
        yearly = self._yearly[..., age - self.ages[0] :]
        return yearly / yearly[..., :1]

    def _years_until(self, until: int, age: int) -> int:
        until = whole_number("until", until, minimum=age)
        if until > self.ages[-1] + age_widths(self.ages)[-1]:
            self._require_closed(f"age {until}")
        return until - age

    def _require_closed(self, purpose: str) -> None:
        if not self.closed:
            raise DataError(
                f"{self.label}: the table stops at age {self.ages[-1]} with people still alive, "
                f"so it cannot give {purpose}. Ask for less (term=, until=), or call close() on "
                "the rate surface and, for a cohort, forecast until its last year of life. "
                "If the last age is open, give its rate (mx or ex), or from_qx(open_age=True)."
            )

    def _require_alike(self, other: Survival, purpose: str) -> None:
        """Refuse two stacks that are not of the same years and scenarios."""
        ours, theirs = ([(axis.name, *axis) for axis in one._axes] for one in (self, other))
        if ours and theirs and ours != theirs:
            both = " and ".join(
                " by ".join(f"{name}s {labels[0]}-{labels[-1]}" for name, *labels in axes)
                for axes in (ours, theirs)
            )
            raise DataError(f"{purpose} needs stacks of the same years and scenarios, not {both}.")

    def _facts(self) -> Mapping[str, object]:
        stack = {f"{axis.name}s": len(axis) for axis in self._axes}
        return {"of": self.label, "ages": extent(self.ages), "closed": self.closed} | stack
