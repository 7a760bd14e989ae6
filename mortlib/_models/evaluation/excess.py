"""Counting the deaths above a forecast."""

from __future__ import annotations

from typing import Any

import numpy as np

from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import OPEN_AGE, extent, frozen
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.evaluation.band_misfit import band_misfit
from mortlib._models.evaluation.excess_tables import ExcessDeaths
from mortlib._models.projection.options import JumpOff

_BANDS = (1, 15, 25, 35, 45, 55, 65, 75, 85, 95)
_EARLY_OPEN_AGE = 100


def excess_deaths(
    data: MortalityData,
    baseline: Any,
    *,
    seed: int,
    n: int = 1000,
    jump_off: JumpOff = "observed",
    **options: Any,
) -> ExcessDeaths:
    """Set the deaths of `data` against `baseline`, any forecaster's fit to its earlier years.

    Expected deaths are the exposures times the forecast rates. Every age of `data` counts:
    Kannisto's curve carries the forecast to those above the fit's, the open age included.

    A model misses some ages year after year, and that is no excess. So the "observed" `jump_off`
    scales the forecast, in ten-year bands of age, to the deaths of the fit's last years: the more
    deaths, the fewer years. "fitted" takes the forecast as it is, which suits `Recommended`, as
    that has a jump-off of its own. Other keywords go to the fit's `forecast` and `simulate`. For a
    small population, `regroup` the young ages first: Lee-Carter runs wild where few die.

    Intervals come from `n` sets of deaths as they might have been. Each has one of the baseline's
    scenarios, a misfit by band that wanders as it did in the fitted years, and Poisson chance.

    >>> data = ml.load(None, "ESP", sex="male")
    >>> before = ml.LeeCarter().fit(data.select(ages=(0, 90), years=(1994, 2013)))
    >>> deaths = data.deaths * np.where(data.years == 2015, 1.2, 1)
    >>> shocked = ml.MortalityData(deaths, data.exposures, sex="male", open_age=True)
    >>> (ml.excess_deaths(shocked, before, seed=1).by_year()["low"] > 0).to_dict()
    {2014: False, 2015: True}
    """
    check_choice("jump_off", jump_off, ("fitted", "observed"))
    past, later = _split(data, baseline)
    until, horizon = int(later.years[-1]), len(later.years)
    central = _at_ages(baseline.forecast(until, include_fitted=True, **options), data)
    # The central forecast has warned of the pandemic's years, if there was cause.
    if options.get("exclude_years") is None:
        options["exclude_years"] = ()
    futures = baseline.simulate(n, until, seed=seed, **options).surface()
    # Ages that the model never saw have a misfit of their own, and so has an early open age.
    unseen = data.ages[data.ages > baseline.data.ages[-1]][:1]
    opening = data.ages[-1:][data.open_age & (data.ages[-1:] < _EARLY_OPEN_AGE)]
    starts = np.unique(np.searchsorted(data.ages, [0, *_BANDS, *unseen, *opening]))
    starts = starts[starts < len(data.ages)]
    band = np.searchsorted(starts, np.arange(len(data.ages)), "right") - 1
    deaths, exposures = past._counts()
    fitted = central.select(years=(past.years[0], past.years[-1])).values
    misfit = band_misfit(deaths, exposures * fitted, starts)
    factor = np.exp(misfit.level * (jump_off == "observed"))[band, None]
    rates = central.values[:, -horizon:] * factor
    rng = np.random.default_rng([seed, 3])
    errors = np.exp(misfit.sample(n, horizon, rng))[:, band]
    scenarios = _at_ages(futures, data).values * factor * errors
    if not np.isfinite(scenarios).all():
        age = data.ages[np.argwhere(~np.isfinite(scenarios))[0, 1]]
        raise DataError(f"{data.label}: the baseline has no rate at age {age}. Select other ages.")
    lived = later._counts()[1]
    # A fitted rate may run away at an age with few deaths, but no more can die than were there.
    drawn = rng.poisson(lived * np.minimum(scenarios, 2))
    return ExcessDeaths(later, past, frozen(rates), frozen(drawn.astype(float)))


def _split(data: MortalityData, baseline: Any) -> tuple[MortalityData, MortalityData]:
    """`data` in the baseline's years, and in the later ones."""
    own = getattr(baseline, "data", None)
    if not isinstance(data, MortalityData) or not isinstance(own, MortalityData):
        raise DataError(
            "excess_deaths takes what ml.load returns, then a fit to its earlier years, as in "
            "ml.LeeCarter().fit(data.select(ages=(0, 90), years=(2000, 2019)))."
        )
    if own.sex != data.sex:
        raise DataError(f"{data.label}: the baseline is of the sex {own.sex}.")
    end = int(own.years[-1])
    if not data.years[0] <= end < data.years[-1]:
        raise DataError(
            f"{data.label}: the baseline ends in {end}, so the data must have that year and "
            f"later ones. It has {extent(data.years)}."
        )
    later = data.select(years=(end + 1, None))
    deaths, exposures = later._counts()
    # A cell in which nobody lived adds nothing, though its deaths may be blank.
    deaths = np.where((exposures == 0) & np.isnan(deaths), 0, deaths)
    for row, column in np.argwhere(np.isnan(deaths + exposures) | ~exposures.any(axis=0))[:1]:
        raise DataError(
            f"{data.label}: no deaths or no exposure at age {data.ages[row]} in "
            f"{later.years[column]}, so no total. Select ages and years that have both."
        )
    past = data.select(years=(max(own.years[0], data.years[0]), end))
    return past, later._with(_grids={"deaths": frozen(deaths), "exposures": exposures})


def _at_ages(rates: RateSurface, data: MortalityData) -> RateSurface:
    """Central rates at exactly the data's ages."""
    rates, top = rates.to_m(), int(data.ages[-1])
    if not rates.open_age and rates.ages[-1] < top:
        rates = rates.close(max(top, OPEN_AGE))
    within = (rates.ages >= data.ages[0]) & (rates.ages <= top)
    if not np.array_equal(rates.ages[within], data.ages):
        raise DataError(
            f"{data.label}: the baseline does not have the data's ages, {extent(data.ages)}, in "
            "the same groups. Select or regroup the data as for the fit."
        )
    return rates.select(ages=(int(data.ages[0]), top))
