"""Kannisto's logistic curve for the oldest ages: logit m(x) = level + slope (x - centre).

A line through a few noisy or forecast rates may fall with age, or stay so low that people live
for centuries. Such a line is steadied: turned about its centre until it is one that a population
could have. Every other line is left as it was fitted.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mortlib._core.conversion import age_widths, m_from_q, middle_ages, q_from_m
from mortlib._core.errors import DataError, short_list, warn_implausible, whole_number
from mortlib._core.grid import OPEN_AGE, Bools, Floats, Ints, extent, window

if TYPE_CHECKING:
    from mortlib._core.surface import RateSurface

#: No life expectancy at an open age under 110 may reach past this age.
LONGEST_LIFE = 120
# The least that the curve may be at two ages. Observed rates there are about 0.7.
_FLOORS: dict[float, float] = {OPEN_AGE: 0.25, LONGEST_LIFE: 0.5}
_RATE_BOUNDS = (1e-10, 0.999)
_USUAL_SLOPE, _STEEPEST = 0.1, 0.5
_SHORTEST_LEVER = 5
_OLD, _VERY_OLD, _OLDEST_RELIABLE_AGE = 80, 90, 100


def closed_rates(
    surface: RateSurface, until: int, ages: tuple[int, int] | None
) -> tuple[Floats, Ints]:
    """The values and ages of `surface.close(until, ages=ages)`."""
    rows = window("age", ages, surface.ages, surface.label) if ages else _last_rows(surface)
    fitted, middles = surface.ages[rows], middle_ages(surface.ages)[rows]
    if len(fitted) < 3 or fitted[-1] < 70:
        raise DataError(
            f"{surface.label}: Kannisto's closure needs three or more ages that reach 70, "
            f"not {extent(fitted)}."
        )
    width = int(age_widths(surface.ages)[rows][-1])
    first = int(fitted[-1]) + width
    above = np.arange(first, whole_number("until", until, first) + 1, width)
    all_ages = np.append(surface.ages[: rows.stop], above)
    m = surface.values[..., rows, :]
    if surface.kind == "q":
        m = m_from_q(m.swapaxes(-1, -2), fitted, surface.sex)[0].swapaxes(-1, -2)
    zeros = m == 0
    start = rows.start if zeros.any() else rows.stop
    curve, steadied = kannisto_from_rates(m, middles, middle_ages(all_ages)[start:])
    if surface.kind == "q":
        curve = q_from_m(curve.swapaxes(-1, -2), all_ages[start:], surface.sex)[0].swapaxes(-1, -2)
    kept, tail = surface.values[..., : rows.stop, :], curve[..., rows.stop - start :, :]
    values = np.concatenate([kept, tail], axis=-2)
    if zeros.any():
        values[..., rows, :][zeros] = curve[..., : len(fitted), :][zeros]
    remedy = "Close on other ages, as in close(ages=(75, 85)), or use a smoother model."
    say_steadied(surface.label, f"{fitted[0]}-{first - 1}", steadied, surface.years, remedy)
    return values, all_ages


def open_lifetime(m: Floats, age: int, label: str) -> Floats:
    """The years lived in an open age: 1 / m, but among the oldest not past 120 on average."""
    longest = max(LONGEST_LIFE - age, 10)
    if age < _OLD or m.min() * longest >= 1 - 1e-9:
        return 1 / m
    capped = age >= _VERY_OLD
    warn_implausible(
        f"{label}: the rate at the open age {age} is so low that those who reach it would live "
        f"past {age + longest} on average{', and was raised' * capped}. Call close() on the rates."
    )
    return np.minimum(1 / m, longest) if capped else 1 / m


def _last_rows(surface: RateSurface) -> slice:
    """The closed ages or groups of the last eleven years up to 100, and at least three."""
    ends = (surface.ages + age_widths(surface.ages) - 1)[: len(surface.ages) - surface.open_age]
    stop = max(int((ends <= _OLDEST_RELIABLE_AGE).sum()), 1)
    start = int((surface.ages < surface.ages[stop - 1] - 10).sum())
    return slice(max(min(start, stop - 3), 0), stop)


def _logistic(values: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.maximum(values, -700)))


def _logit(rates: Floats | float) -> Floats:
    inside = np.clip(rates, *_RATE_BOUNDS)
    return np.log(inside / (1 - inside))


def kannisto_from_rates(m: Floats, ages: Floats, new_ages: Floats) -> tuple[Floats, Bools]:
    """Extend m, shaped (..., age, year), by least squares on its logits, year by year.

    Also returns which years were steadied. A rate of zero has no logit, and is left out.
    """
    logits, centred = _logit(m), ages - ages.mean()
    level, slope = logits.mean(-2), centred / (centred @ centred) @ logits
    centre = np.full(level.shape, ages.mean())
    gaps = (m == 0).any(-2) & ~np.isnan(level)
    if gaps.any():
        level[gaps], slope[gaps], centre[gaps] = _line_past_zeros(m.swapaxes(-1, -2)[gaps], ages)
    last = new_ages[-1]
    floors = _FLOORS | ({last: 1 / (LONGEST_LIFE - last)} if last < OPEN_AGE else {})
    level, slope, turned = _steadied(level, slope, centre, floors)
    curve = slope[..., None, :] * new_ages[:, None]
    curve += (level - slope * centre)[..., None, :]
    return _logistic(curve), turned | gaps


def _line_past_zeros(m: Floats, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """Level, slope and centre for each row of m. Under three rates cannot show a slope."""
    seen = m > 0
    weights = np.where(seen.any(1, keepdims=True), seen, True)
    weights = weights / weights.sum(1, keepdims=True)
    centre, logits = weights @ ages, _logit(m)
    centred = ages - centre[:, None]
    spread = np.maximum((weights * centred**2).sum(1), 1e-9)
    slope = np.where(seen.sum(1) >= 3, (weights * centred * logits).sum(1) / spread, _USUAL_SLOPE)
    return (weights * logits).sum(1), slope, centre


def _steadied(
    level: Floats, slope: Floats, centre: Floats, floors: dict[float, float]
) -> tuple[Floats, Floats, Bools]:
    """The least turn that keeps a line from falling and lifts it to its floors.

    The result is continuous in the rates, so lower mortality never shortens lives by a jump.
    """
    new_slope, new_level = np.maximum(slope, 0), level
    for age, rate in floors.items():
        lever = np.maximum(age - centre, _SHORTEST_LEVER)
        new_slope = np.maximum(new_slope, (_logit(rate) - level) / lever)
    for age, rate in floors.items():
        new_level = np.maximum(new_level, _logit(rate) - new_slope * (age - centre))
    return new_level, new_slope, (new_slope > slope + 1e-9) | (new_level > level + 1e-9)


def kannisto_from_counts(
    deaths: Floats, exposures: Floats, ages: Ints, new_ages: Ints
) -> tuple[Floats, Bools]:
    """Fit the curve to each year's counts by Poisson likelihood, and read it at `new_ages`.

    Also returns which years were steadied. Their counts are too few to show a slope, so they take
    the usual one, through their overall rate. A year with no exposure gives NaN.
    """
    usable = np.isfinite(deaths) & (exposures > 0)
    deaths, exposures = np.where(usable, deaths, 0.0), np.where(usable, exposures, 0.0)
    lived = np.where(usable.any(0), exposures.sum(0), np.nan)
    centre = ages @ exposures / lived
    fittable = (deaths > 0).sum(0) >= 2
    first, slope = np.full((2, len(lived)), np.nan)
    first[fittable], slope[fittable] = _poisson_line(
        deaths[:, fittable], exposures[:, fittable], ages
    )
    level = first + slope * (centre - ages[0])
    floors = {age: rate for age, rate in _FLOORS.items() if age <= new_ages[-1]}
    turned = _steadied(level, slope, centre, floors)[2]
    odd = usable.any(0) & (turned | ~(slope < _STEEPEST))
    overall = np.where(deaths.any(0), deaths.sum(0), 0.5) / lived
    level = np.where(odd, _logit(np.minimum(overall, _FLOORS[LONGEST_LIFE])), level)
    level, slope, _ = _steadied(level, np.where(odd, _USUAL_SLOPE, slope), centre, floors)
    return _logistic(level + slope * (new_ages[:, None] - centre)), odd


def _poisson_line(deaths: Floats, exposures: Floats, ages: Ints) -> tuple[Floats, Floats]:
    """Each year's logit at the first age, and its slope, by Fisher scoring."""
    design = np.column_stack([np.ones(len(ages)), (ages - ages[0]) / 10])
    line = np.tile([-2.5, 1.0], (deaths.shape[1], 1))
    for _ in range(200):
        m = _logistic(design @ line.T)
        score = ((deaths - exposures * m) * (1 - m)).T @ design
        information = np.einsum("xt,xi,xj->tij", exposures * m * (1 - m) ** 2, design, design)
        ridge = 1e-9 + 1e-14 * information[:, :1, :1]
        step = np.linalg.solve(information + ridge * np.eye(2), score[..., None])[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        line += step / np.maximum(1, 2 * size)
        if (size < 1e-9).all():
            break
    return line[:, 0], line[:, 1] / 10


def say_steadied(label: str, ages: str, steadied: Bools, years: Ints, remedy: str) -> None:
    """Warn, if any curve was steadied. Every block of scenarios gets the same words."""
    if not steadied.any():
        return
    if steadied.ndim > 1:
        where = "some scenarios"
    else:
        runs = np.split(years[steadied], np.flatnonzero(np.diff(years[steadied]) > 1) + 1)
        where = short_list(f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs)
    warn_implausible(
        f"{label}: Kannisto's curve for the oldest ages was steadied in {where}. The rates at ages "
        f"{ages} hold zeros, or do not rise enough with age for lives to end by about "
        f"{LONGEST_LIFE}. {remedy}"
    )
