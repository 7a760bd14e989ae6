"""Between the central rate m and the probability q, through a, the time lived by those who die.

Ages run along the last axis throughout.
"""

from __future__ import annotations

import numpy as np

from mortlib._core.grid import Floats, Ints

# Andreev and Kingkade (2015), as in HMD's Methods Protocol v6:
# a0 is linear in m0 below each of two breaks, and constant above them.
_INFANT_RULES = {
    "male": ((0.02300, 0.14929, -1.99545), (0.08307, 0.02832, 3.26201), 0.29915),
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), 0.31411),
}
_GOMPERTZ_SLOPE = 0.095
_YEARS_LIVED_AGES_1_TO_4 = 1.5
_LATEST_IN_GROUP = 0.85


def infant_ax(m0: Floats, sex: str | None) -> Floats:
    """The mean age at death of infants. With no sex given, the mean of both rules."""
    if sex not in _INFANT_RULES:
        return (infant_ax(m0, "male") + infant_ax(m0, "female")) / 2
    low, middle, high = _INFANT_RULES[sex]
    above_low = np.where(m0 < middle[0], middle[1] + middle[2] * m0, high)
    return np.where(m0 < low[0], low[1] + low[2] * m0, above_low)


def age_widths(ages: Ints) -> Floats:
    """The width of each age group; the last repeats the one before it."""
    steps = np.diff(ages).astype(float)
    return np.append(steps, steps[-1] if steps.size else 1.0)


def middle_ages(ages: Ints) -> Floats:
    """The mean of the whole ages in each group: 67 for 65-69."""
    return ages + (age_widths(ages) - 1) / 2


def _typical_ax(rates: Floats, ages: Ints, sex: str | None) -> Floats:
    widths = age_widths(ages)
    ax = np.full(rates.shape, 0.5)
    if (widths > 1).any():
        # Greville's correction: deaths lean late in a group while rates are low, then early.
        greville = widths / 2 - widths**2 / 12 * (rates - _GOMPERTZ_SLOPE)
        greville = np.minimum(greville, _LATEST_IN_GROUP * widths)
        ax = np.where(widths > 1, np.maximum(greville, 1 / (rates + 2 / widths)), ax)
        ax[..., (ages == 1) & (widths == 4)] = _YEARS_LIVED_AGES_1_TO_4
    if ages[0] == 0 and widths[0] == 1:
        ax[..., 0] = infant_ax(rates[..., 0], sex)
    return ax


def q_from_m(m: Floats, ages: Ints, sex: str | None) -> tuple[Floats, Floats]:
    """Return q = n m / (1 + (n - a) m), and a. Where m is huge, a = 1 / m keeps q at 1."""
    widths = age_widths(ages)
    with np.errstate(divide="ignore", over="ignore"):
        ax = np.minimum(_typical_ax(m, ages, sex), 1 / m)
    return np.minimum(widths * m / (1 + (widths - ax) * m), 1.0), ax


def m_from_q(q: Floats, ages: Ints, sex: str | None) -> tuple[Floats, Floats]:
    """Return m and a: the inverse of `q_from_m`."""
    widths = age_widths(ages)
    m = q / widths
    # a depends on m only at age 0 and in groups, and weakly: a few passes settle it.
    for _ in range(8 if ages[0] == 0 or (widths > 1).any() else 1):
        ax = _typical_ax(m, ages, sex)
        m = q / (widths - (widths - ax) * q)
    return m, ax
