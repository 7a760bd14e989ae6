"""The most that a forecast rate may be.

An age with a handful of deaths can get a rising trend by chance. Carried on for a century, it would
have every child die. Such a rate is held, and every other is left as it was.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mortlib._core.conversion import age_widths
from mortlib._core.errors import warn_implausible
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData

_TIMES_USUAL, _TIMES_HIGHEST, _NEIGHBOURS = 10, 2, 2


def held(future: RateSurface, past: MortalityData | None) -> RateSurface:
    """`future`, with no rate above both ten times its age's usual one and twice its highest."""
    if past is None or future.years[-1] <= past.years[-1]:
        return future
    rates = np.nan_to_num(past._rates())
    usual = rates.sum(axis=1) / np.maximum(np.isfinite(past._rates()).sum(axis=1), 1)
    # An age where nobody happened to die takes its neighbours' level.
    usual = np.lib.stride_tricks.sliding_window_view(
        np.pad(usual, _NEIGHBOURS), 2 * _NEIGHBOURS + 1
    )
    most = np.maximum(_TIMES_USUAL * usual.max(axis=1), _TIMES_HIGHEST * rates.max(axis=1))
    most = np.interp(future.ages, past.ages, np.where(most > 0, most, np.inf), np.inf, np.inf)
    if future.kind == "q":
        most = -np.expm1(-age_widths(future.ages) * most)
    ceiling = np.where(future.years > past.years[-1], most[:, None], np.inf)
    over = future.values > ceiling
    if not over.any():
        return future
    where = "in some scenarios" if over.ndim == 3 else f"at age {future.ages[over.any(axis=1)][0]}"
    warn_implausible(
        f"{future.label}: {where} a rate would rise past ten times its usual level, and was held "
        "there. Few deaths or few years can give an age a trend that will not last: fit more "
        "years, adult ages or age groups, or use ml.Pooled."
    )
    return replace(future, values=np.minimum(future.values, ceiling), _trusted=True)
