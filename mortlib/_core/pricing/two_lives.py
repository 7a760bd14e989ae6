"""Prices on two independent lives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Described, Floats, Labelled
from mortlib._core.pricing.one_life import OneLife
from mortlib._core.pricing.prices import Prices
from mortlib._core.several_ages import Ages

_STATUSES = ("joint", "last survivor", "reversionary")


@dataclass(frozen=True, repr=False, eq=False)
class TwoLives(Described, Prices):
    """From a life table's `joint`, `last_survivor` or `reversionary`. It has one life's prices.

    If the lives survive to a time with chances p1 and p2, the joint status holds with p1 p2, the
    last survivor's with p1 + p2 - p1 p2, and the reversionary with (1 - p1) p2.

    Each life starts at its table's first age. In a price, `age=(67, 64)` gives both ages, and one
    number gives the first life's and keeps the gap between them. A list gives several prices.
    Premiums stop at the first death, or for a last survivor at the second. A reserve is for two
    lives who are both still alive. Two stacks are paired scenario by scenario.

    >>> table = ml.LifeTable([0, 1], [0.5, 1], 0.5)
    >>> table.joint(table).annuity(0.0), table.last_survivor(table).annuity(0.0)
    (1.25, 1.75)
    """

    first: OneLife
    other: OneLife
    status: Literal["joint", "last survivor", "reversionary"]
    # Both are known to live this many years.
    _lived: int = field(default=0, kw_only=True)
    _takes_pairs: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("status", self.status, _STATUSES)
        for life in (self.first, self.other):
            if not isinstance(life, OneLife):
                raise DataError(
                    f"Two lives need two life tables, not a {type(life).__name__}. "
                    "Call period_table(year) or cohort_table(age, year)."
                )
        self.first._require_alike(self.other, "A price on two lives")

    def _lives(self, age: Ages) -> list[tuple[OneLife, int]]:
        if not isinstance(age, tuple):
            first = self.first._age(age)
            age = (first, first + int(self.other.ages[0] - self.first.ages[0]))
        if len(age) != 2:
            raise DataError(f"Give the two ages as a pair, or several ages as a list, not {age!r}.")
        lives = zip((self.first, self.other), age, strict=True)
        return [(life, life._age(whole_number("The age", one))) for life, one in lives]

    def _chances(self, age: Ages, times: Floats) -> list[Floats]:
        times, lived = np.maximum(times, self._lived), np.array([float(self._lived)])
        return [life._chances(x, times) / life._chances(x, lived) for life, x in self._lives(age)]

    def _value_if_alive(self, age: Ages, times: Floats, values: Floats) -> Floats:
        if self.status == "joint" and (end := self._horizon(age)) is not None:
            # The other's table need go no further than the first death.
            times = np.minimum(times, end)
        p1, p2 = self._chances(age, times)
        if self.status == "joint":
            return (p1 * p2) @ values
        return ((1 - p1) * p2 + p1 * (self.status == "last survivor")) @ values

    def _value_at_death(self, age: Ages, starts: Floats, ends: Floats, values: Floats) -> Floats:
        if self.status != "reversionary":
            return super()._value_at_death(age, starts, ends, values)
        # Deaths lie evenly in a period, so of two in the same one, either is first half the time.
        (p1, p2), (later1, later2) = self._chances(age, starts), self._chances(age, ends)
        return ((1 - (p1 + later1) / 2) * (p2 - later2)) @ values

    def _horizon(self, age: Ages) -> int | None:
        first, other = (life._horizon(x) for life, x in self._lives(age))
        known = [years for years in (first, other) if years is not None]
        if self.status == "joint":
            return min(known, default=None)
        if self.status == "reversionary":
            return other
        return max(known) if len(known) == 2 else None

    def _in_force(self, age: Ages, duration: int) -> tuple[Prices, Labelled]:
        for life, x in self._lives(age):
            life._age(x + duration)
        return replace(self, _lived=duration), 1.0

    def _payer(self) -> Prices:
        return replace(self, status="joint") if self.status == "reversionary" else self

    def _year(self, age: Ages) -> int | None:
        years = {life._year(x) for life, x in self._lives(age)} - {None}
        return years.pop() if len(years) == 1 else None

    def _require_closed(self, purpose: str) -> None:
        self.other._require_closed(purpose)
        self.first._require_closed(purpose)

    def _labelled(self, values: Floats, name: str) -> Labelled:
        return (self.first if self.first._axes else self.other)._labelled(values, name)

    def _facts(self) -> Mapping[str, object]:
        return {"status": self.status, "first": self.first.label, "other": self.other.label}
