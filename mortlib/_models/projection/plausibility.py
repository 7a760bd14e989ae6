"""Whether a forecast makes demographic sense."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.history import warn_implausible


def check_forecast(
    future: RateSurface, past: MortalityData | None, remedy: Callable[[], str]
) -> None:
    """Warn of rates that fall with age among the old."""
    old = future.values[..., (future.ages >= 65) & (future.ages <= 90), -1]
    if old.shape[-1] > 15 and np.median(old[..., -5:].mean(-1) / old[..., :5].mean(-1)) < 1:
        warn_implausible(f"{future.label}: old people's rates fall with age. {remedy()}")
