"""Observed rates at the oldest ages, where deaths are too few to end a life table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mortlib._core.closure import LONGEST_LIFE, kannisto_from_counts, say_steadied
from mortlib._core.conversion import age_widths
from mortlib._core.grid import OPEN_AGE, Floats, extent
from mortlib._core.surface import RateSurface

# HMD's Methods Protocol v6: the curve is fitted from age 80, and takes over where a year's
# deaths fall to 100, or at 95 at the latest.
_FIT_FROM, _SMOOTH_FROM, _FEW_DEATHS = 80, 95, 100


def smoothed(crude: RateSurface, counts: tuple[Floats, Floats] | None) -> RateSurface:
    """The surface with Kannisto's curve at its oldest ages, if it has enough of them."""
    ages, widths = crude.ages, age_widths(crude.ages)
    if ages[0] > _FIT_FROM or ages[-1] < (100 if crude.open_age else 85):
        return crude
    single = (widths == 1).all()
    if single and counts:
        return _from_counts(crude, *counts)
    if crude.open_age and _ends_well(crude):
        return crude
    last = _SMOOTH_FROM if ages[-1] > 99 else np.inf
    stop = int((ages + widths - 1 <= last).sum())
    start = max(stop - (11 if single else 3), 0)
    if stop - start < 3 or widths[start:stop].max() > 10:
        return crude
    # An age that nobody reached in a year has no rate. Like a zero, it takes the curve's.
    values = crude.values.copy()
    fitted = values[start:stop]
    fitted[np.isnan(fitted) & (fitted > 0).any(0)] = 0
    until = max(OPEN_AGE, int(ages[stop - 1] + widths[stop - 1]))
    return replace(crude, values=values).close(until, ages=(ages[start], ages[stop - 1]))


def _ends_well(crude: RateSurface) -> bool:
    """Whether the oldest rates can end a table. A year may be absent altogether."""
    absent = np.isnan(crude.values).all(0)
    sound = crude.values > 0
    sound[-1] = crude.values[-1] * max(LONGEST_LIFE - crude.ages[-1], 10) >= 1
    return bool((sound | absent)[crude.ages >= _SMOOTH_FROM].all())


def _from_counts(crude: RateSurface, deaths: Floats, exposures: Floats) -> RateSurface:
    last_single = int(crude.ages[-1]) - crude.open_age
    old = (crude.ages >= _FIT_FROM) & (crude.ages <= last_single)
    ages = np.arange(crude.ages[0], max(OPEN_AGE, crude.ages[-1]) + 1)
    curve, steadied = kannisto_from_counts(deaths[old], exposures[old], crude.ages[old], ages)
    remedy = "Pool more years or populations if the oldest ages matter."
    say_steadied(crude.label, extent(crude.ages[old]), steadied, crude.years, remedy)
    ample = (deaths > _FEW_DEATHS) & (exposures > 0)
    few = np.logical_or.accumulate(old[:, None] & ~ample, axis=0)
    kept = ~few & (crude.ages <= min(last_single, _SMOOTH_FROM - 1))[:, None]
    curve[: len(crude.ages)][kept] = crude.values[kept]
    return replace(crude, values=curve, ages=ages, open_age=True)
