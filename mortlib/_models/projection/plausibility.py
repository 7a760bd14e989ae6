"""Whether a forecast makes demographic sense. It reads ten-year bands of age, and no life table.

The limits lie beyond what 20 rich populations saw in 1950-2019. There, the fastest fall kept up for
30 years was 8% a year under age 30, 3.7% at 50-79, 3.2% at 80-89 and 2.6% at 90-99; for ten years,
5.2% at 50-79 and 3.9% at 80-89. The fastest rise over 30 years was 1.1% a year, and from age 60
each band's rate was at least 1.4 times the one before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mortlib._core.conversion import age_widths
from mortlib._core.errors import warn_implausible
from mortlib._core.grid import Bools, Floats, Ints
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData

_BAND, _OLDEST = 10, 99
# In h years a band's log rate may move by a spurt, plus h times a lasting pace. Each is by age.
_AT_AGES = (30, 50, 70, 85, 95)
_FALL_PACE, _FALL_SPURT = (0.08, 0.05, 0.04, 0.03, 0.025), (0.5, 0.3, 0.25, 0.25, 0.25)
_RISE_PACE, _RISE_SPURT = (0.02, 0.012, 0.003, 0.003, 0.005), (0.7, 0.4, 0.2, 0.2, 0.3)
#: A forecast of up to 45 years may be one long boom, a little faster than the best decade seen.
#: Macías and Santolino's Renshaw-Haberman forecast of Spanish men is such a one.
_BOOM_PACE, _BOOM_YEARS = (0.08, 0.06, 0.06, 0.045, 0.035), 45
#: Among the old, the least yearly rise of the log rate with age. Gompertz's is about 0.1.
_LEAST_SLOPE = 0.015
#: Old is from a band centred on 64. Fixed paces cross in the end, so after 60 years it is from 74.
_OLD, _FAR, _OLD_WHEN_FAR = 64, 60, 74
#: The years that a centenarian may expect to live in the open age group alone.
_MOST_YEARS_OPEN = 5
#: The first year's rates may be this many times the last observed ones, beyond chance.
_LARGEST_JUMP, _LAST_YEARS = (6, 2, 2, 2, 2), 3
#: Scenarios are judged by the worst tenth, which may move this many times as far as a forecast.
_TAIL, _TAIL_ROOM = 0.1, 1.5


class _Bands(NamedTuple):
    names: list[str]
    ages: Floats
    weights: Floats  # (band, age)


def check_forecast(
    future: RateSurface, past: MortalityData | None, remedy: Callable[[], str], bound: bool = False
) -> None:
    """Warn once, with every reason not to believe a forecast or its scenarios.

    A `bound` of an interval has as much room as a scenario in the tail.
    """
    ahead = future.years > (past.years[-1] if past is not None else -np.inf)
    m = future.to_m().values[..., ahead]
    m = m.reshape(-1, *m.shape[-2:])
    known = ~np.isnan(m[0]).any(axis=1) & (future.ages <= _OLDEST)
    if not (known.any() and ahead.any()):
        return
    bands, years = _bands(future.ages, known), future.years[ahead]
    logs = np.log(np.clip(bands.weights @ m[:, known], 1e-300, 1e300))
    centre = np.median(logs, axis=0)
    room = _TAIL_ROOM if bound else 1.0
    causes = [*_falls_with_age(centre, bands, years), *_pace(centre, centre, bands, years, room)]
    if past is not None:
        causes += _jump(np.median(m[:, known, 0], axis=0), future.ages[known], bands, past)
    if future.open_age and future.ages[-1] > _OLDEST:
        causes += _open_end(np.median(m[:, future.ages > _OLDEST], axis=0), years)
    if len(logs) > 1 and not causes:
        ranked, place = np.sort(logs, axis=0), int(_TAIL * len(logs))
        tails = _pace(ranked[place], ranked[-1 - place], bands, years, _TAIL_ROOM)
        causes += [f"in one scenario in ten, {cause}" for cause in tails]
    if causes:
        warn_implausible(f"{future.label} is hard to believe: {'; '.join(causes)}. {remedy()}")


def _bands(ages: Ints, known: Bools) -> _Bands:
    """Counted down from the oldest age, since a table's closure rests on the last band."""
    widths, ages = age_widths(ages)[known], ages[known]
    number = (ages[-1] + widths[-1] - 1 - ages) // _BAND
    if widths[number == number[0]].sum() < _BAND / 2:
        number = np.minimum(number, number[0] - 1)
    members = np.unique(number)[::-1, None] == number
    ends = (ages + widths - 1).astype(int)
    names = [f"{ages[inside][0]}-{ends[inside][-1]}" for inside in members]
    weights = members * widths / (members @ widths)[:, None]
    return _Bands(names, weights @ (ages + ends) / 2, weights)


def _falls_with_age(logs: Floats, bands: _Bands, years: Ints) -> Iterator[str]:
    slopes = np.diff(logs, axis=0) / np.diff(bands.ages)[:, None]
    old = bands.ages[:-1, None] >= np.where(years - years[0] > _FAR, _OLD_WHEN_FAR, _OLD)
    flat = old & (slopes < _LEAST_SLOPE)
    if flat.any():
        year, band = np.argwhere(flat.T)[0]
        how = "fall" if slopes[band].min() < 0 else "hardly rise"
        yield (
            f"its rates {how} with age, from ages {bands.names[band]} to "
            f"{bands.names[band + 1]}, starting in {years[year]}"
        )


def _pace(low: Floats, high: Floats, bands: _Bands, years: Ints, room: float) -> Iterator[str]:
    elapsed, start = years - years[0], (low[:, :1] + high[:, :1]) / 2
    fall_pace = _BOOM_PACE if len(years) <= _BOOM_YEARS else _FALL_PACE
    for verb, sign, logs, limits in (
        ("fall", -1, low, (fall_pace, _FALL_SPURT)),
        ("rise", 1, high, (_RISE_PACE, _RISE_SPURT)),
    ):
        pace, spurt = (np.interp(bands.ages, _AT_AGES, limit)[:, None] for limit in limits)
        change = sign * (logs - start)
        allowed = room * (spurt + pace * elapsed)
        excess = np.where(elapsed > 0, change / allowed, 0)
        if excess.max() > 1:
            band, year = np.unravel_index(excess.argmax(), excess.shape)
            yearly = abs(np.expm1(sign * change[band, year] / elapsed[year]))
            yield (
                f"rates at ages {bands.names[band]} {verb} by {yearly:.1%} a year until "
                f"{years[year]}, beyond what rich countries have kept up since 1950"
            )


def _open_end(m: Floats, years: Ints) -> Iterator[str]:
    endless = np.exp(-m[:-1].sum(axis=0)) > _MOST_YEARS_OPEN * m[-1]
    if endless.any():
        yield (
            f"from {years[endless][0]} hardly anyone dies at the open age, so call close() to "
            "replace the oldest ages"
        )


def _jump(first: Floats, ages: Ints, bands: _Bands, past: MortalityData) -> Iterator[str]:
    if not past.has_counts or not np.isin(ages, past.ages).all():
        return
    deaths, exposures = (grid[np.isin(past.ages, ages), -_LAST_YEARS:] for grid in past._counts())
    seen = np.isfinite(deaths) & (exposures > 0)
    inside = bands.weights > 0
    observed = inside @ np.where(seen, deaths, 0).sum(axis=1) + 0.5
    expected = inside @ (np.where(seen, exposures, 0).sum(axis=1) * first) + 0.5
    excess = np.abs(np.log(expected / observed)) - 3 / np.sqrt(np.minimum(observed, expected))
    excess -= np.log(np.interp(bands.ages, _AT_AGES, _LARGEST_JUMP))
    if excess.max() > 0:
        band = excess.argmax()
        yield (
            f"it starts at {expected[band] / observed[band]:.2g} times the last observed rates at "
            f"ages {bands.names[band]}"
        )
