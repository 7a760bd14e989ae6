"""Years of death in a block of closed scenarios, read straight from the rates."""

from __future__ import annotations

import numpy as np

from mortlib._core.grid import Floats
from mortlib._core.pricing.cohorts import Lifetimes


class ScenarioLifetimes(Lifetimes):
    """The same chances as from cohort tables, whose building took a third of a simulation."""

    def deaths(self, sex: str, age: int, years: int) -> Floats:
        rates = self.surface(sex)
        first, oldest = int(rates.ages[0]), int(rates.ages[-1])
        # Those in the open age keep the rate of the year in which they reached it.
        steps = np.minimum(np.arange(years), oldest - age)
        columns = self._year - rates.years[0] + steps
        single = len(rates.ages) == oldest - first + 1
        if not (single and max(first, 1) <= age < oldest and columns.max() < len(rates.years)):
            return super().deaths(sex, age, years)
        q = rates.values[:, age - first + steps, columns]
        if np.isnan(q).any():
            return super().deaths(sex, age, years)
        if rates.kind == "m":
            q = np.minimum(q / (1 + q / 2), 1)
        chances = np.ones((len(q), years + 1))
        np.cumprod(1 - q, axis=1, out=chances[:, 1:])
        chances[:, :-1] *= q
        return chances
