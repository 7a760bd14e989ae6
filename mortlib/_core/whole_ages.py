"""Survivors at every whole age, for a table with age groups or an open age.

Prices, survival and expectancy all read this one column, so they agree with each other.
"""

from __future__ import annotations

import numpy as np

from mortlib._core.conversion import age_widths
from mortlib._core.grid import Floats, Ints

#: An open age is followed until this share of those who reached it are left.
NEGLIGIBLE = 1e-12
_LONGEST_TAIL = 2000


def survivors_by_year(ages: Ints, survivors: Floats, ax: Floats, closed: bool) -> Floats:
    """Spread l, given at `ages` and at the end of the last, so that each group keeps its L."""
    widths = age_widths(ages).astype(int)[: len(ages) - closed]
    parts = [survivors[..., : len(widths) + 1]]
    if (widths > 1).any():
        parts = [survivors[..., :1]]
        for row, width in enumerate(widths):
            start, end = survivors[..., row, None], survivors[..., row + 1, None]
            parts.append(end + (start - end) * _still_to_die(ax[..., row], width))
    if closed:
        parts.append(survivors[..., -2, None] * _open_age(ax[..., -1]))
    return np.concatenate(parts, axis=-1)


def _open_age(ax: Floats) -> Floats:
    """The share alive after 1, 2, 3 and more years at the constant rate m = 1 / a.

    Each year has q = m / (1 + m / 2), as any other age does, so they live a years on average.
    With a = 1/2 that is q = 1: all die within the year.
    """
    p = np.maximum(1 - 1 / (ax + 0.5), 0)
    years = np.log(NEGLIGIBLE) / np.log(p.max()) if p.max() > NEGLIGIBLE else 0
    alive = np.zeros((*p.shape, int(min(years, _LONGEST_TAIL)) + 1))
    np.cumprod(np.broadcast_to(p[..., None], alive[..., 1:].shape), axis=-1, out=alive[..., :-1])
    return alive


def _still_to_die(ax: Floats, width: int) -> Floats:
    """The share of a group's deaths after each of its years: geometric in age, with mean a."""
    middles = np.arange(width) + 0.5
    shares, growth = np.full((*ax.shape, width), 1 / width), np.zeros(ax.shape)
    wanted = np.clip(ax, 0.5 + 1e-6, width - 0.5 - 1e-6)
    for _ in range(30 if width > 1 else 0):
        mean = shares @ middles
        if np.abs(wanted - mean).max() < 1e-11:
            break
        growth = growth + (wanted - mean) / (shares @ middles**2 - mean**2)
        logs = growth[..., None] * middles
        shares = np.exp(logs - logs.max(-1, keepdims=True))
        shares /= shares.sum(-1, keepdims=True)
    later = np.zeros(shares.shape)
    later[..., :-1] = shares[..., :0:-1].cumsum(-1)[..., ::-1]
    return later
