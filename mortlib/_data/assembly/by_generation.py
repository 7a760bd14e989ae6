"""A table by year of birth, whose oldest ages are its authors' own and are never smoothed."""

from __future__ import annotations

from typing import Any

import numpy as np

from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData


class GenerationalData(MortalityData):
    """The rates of a table by year of birth, filed under calendar years.

    Only the table's own generations have rates. The other cells are NaN, which in observed data
    would call for Kannisto's curve, and here must not.
    """

    def surface(self, smooth: bool = True) -> RateSurface:
        """The table's rates as they are."""
        whole = not np.isnan(self.rates.to_numpy()).any()
        return super().surface(smooth and whole and not self.open_age)

    def _with(self, **changes: Any) -> MortalityData:
        changed = object.__new__(GenerationalData)
        vars(changed).update(vars(super()._with(**changes)))
        return changed
