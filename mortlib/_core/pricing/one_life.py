"""The chances on which one life's prices rest."""

from __future__ import annotations

import numpy as np

from mortlib._core.errors import finite_number
from mortlib._core.grid import Floats, Ints, Labelled, require_single_ages
from mortlib._core.pricing.discount import Interest, discount_factors
from mortlib._core.pricing.prices import Prices
from mortlib._core.several_ages import Ages
from mortlib._core.survival import Survival


class OneLife(Survival, Prices):
    """A life table as a status. Survivors are linear between whole ages."""

    def _value_if_alive(self, age: Ages, times: Floats, values: Floats) -> Floats:
        # Each payment is a weight on two whole ages, so a stack costs one product of matrices.
        alive, whole, part = self._between_birthdays(age, times)
        weights = np.bincount(whole, values * (1 - part), alive.shape[-1])
        weights += np.bincount(whole + 1, values * part, alive.shape[-1])
        return alive @ weights / alive[..., 0]

    def _chances(self, age: Ages, times: Floats) -> Floats:
        """The probability of being alive at each of `times`."""
        alive, whole, part = self._between_birthdays(age, times)
        return (alive[..., whole] * (1 - part) + alive[..., whole + 1] * part) / alive[..., :1]

    def _between_birthdays(self, age: Ages, times: Floats) -> tuple[Floats, Ints, Floats]:
        """l from `age` on, and each time's whole years and the part of a year after them."""
        first = self._age(age)
        alive, times = self._yearly[..., first - self.ages[0] :], times.round(9)
        last = alive.shape[-1] - 1
        if times.size and times.max() > last:
            self._require_closed(f"a payment at age {first + times.max():g}")
        times = np.minimum(times, last)
        whole = np.minimum(times.astype(int), last - 1)
        return alive, whole, times - whole

    def _horizon(self, age: Ages) -> int | None:
        lived = self._age(age) - int(self.ages[0])
        return self._yearly.shape[-1] - 1 - lived if self.closed else None

    def _in_force(self, age: Ages, duration: int) -> tuple[Prices, Labelled]:
        return self, self.survival(age, until=self._age(self._age(age) + duration))

    def _year(self, age: Ages) -> int | None:
        if self._years is None:
            return None
        a_cohort = bool(self._years[-1] > self._years[0])
        return int(self._years[0]) + a_cohort * (self._age(age) - int(self.ages[0]))

    def _commutation(self, interest: Interest) -> dict[str, Floats]:
        """For one life at the first age. The sums run on through an open age."""
        require_single_ages(self.ages, self.label, "a commutation column")
        rate = finite_number("The interest of commutation columns", interest)
        discount = discount_factors(
            rate, self.ages[0] + np.arange(self._yearly.shape[-1], dtype=float)
        )
        columns = {"Dx": (discount * self._yearly)[..., :-1]}
        columns["Cx"] = discount[1:] * (self._yearly[..., :-1] - self._yearly[..., 1:])
        if self.closed:
            for total, of in {"Nx": "Dx", "Mx": "Cx", "Sx": "Nx", "Rx": "Mx"}.items():
                columns[total] = columns[of][..., ::-1].cumsum(-1)[..., ::-1]
        order = [name for name in ("Dx", "Nx", "Sx", "Cx", "Mx", "Rx") if name in columns]
        return {name: columns[name][..., : len(self.ages)] for name in order}
