"""What the pooled forecaster may see: a population and its reference, on one grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mortlib._core.conversion import age_widths
from mortlib._core.errors import DataError, short_list
from mortlib._core.grid import Floats, Ints, extent
from mortlib._data.mortality import MortalityData
from mortlib._models.forecasters.pooled_rule import LONG_WINDOW, Start
from mortlib._models.forecasters.recent_trends import Counts
from mortlib._models.forecasters.thin_data import Shocks
from mortlib._models.projection.history import kept_years

_WHO = "the pooled forecaster"
_OLDEST_FITTED, _OLDEST_START, _FEWEST_YEARS = 90, 80, 5


class Basis:
    """The start and the shocks of one forecast, from the 35 years to the data's last kept year."""

    def __init__(
        self, data: MortalityData, reference: Sequence[MortalityData], excluded: tuple[int, ...]
    ) -> None:
        own_years = [year for year in excluded if year >= data.years[0]]
        columns = kept_years(data, own_years, _FEWEST_YEARS, _WHO)
        last = data.years[columns[-1]]
        self.data = data = fitted_ages(data)
        window = np.arange(last - LONG_WINDOW + 1, last + 1)
        kept = ~np.isin(window, excluded)
        self.years = window[kept]
        deaths, exposures = counts_on(data, data, window) * kept
        own = Counts(deaths, exposures, data.ages)
        if lack := _lack(own.exposures, data, window):
            raise DataError(f"{data.label}: {_WHO} cannot use a series {lack}.")
        self.members, grids = [], []
        reasons: dict[str, list[str]] = {}
        for member in reference:
            if not (lack := _mismatch(member, data)):
                grid = counts_on(member, data, window) * kept
                lack = _lack(grid[1], data, window)
            if lack:
                reasons.setdefault(lack, []).append(member.name)
            else:
                self.members.append(member)
                grids.append(grid)
        self.left_out = [f"{why}: {short_list(names)}" for why, names in reasons.items()]
        if not grids:
            listed = "; ".join(self.left_out)
            raise DataError(f"{data.label}: the reference has only series {listed}.")
        deaths, exposures = np.stack(grids, axis=1)
        sexes = [member.sex for member in self.members]
        self.start = Start.of(own, data.sex, Counts(deaths, exposures, data.ages), sexes)
        self.shocks = Shocks.of(_general_level(own))


def fitted_ages(data: MortalityData) -> MortalityData:
    """The data up to age 90."""
    if data.ages[0] > _OLDEST_START:
        raise DataError(
            f"{data.label}: {_WHO} needs ages that start at {_OLDEST_START} or below, "
            f"not {extent(data.ages)}."
        )
    return data.select(ages=(None, data.ages[data.ages <= _OLDEST_FITTED][-1]))


def counts_on(member: MortalityData, data: MortalityData, years: Ints) -> Floats:
    """A member's deaths and exposures at the data's ages, in `years`; 0 where it has none."""
    grid = np.zeros((2, len(data.ages), len(years)))
    shared = (years >= member.years[0]) & (years <= member.years[-1])
    rows = slice(None if data.open_age else np.searchsorted(member.ages, _end(data)))
    counts = np.array([one[rows, years[shared] - member.years[0]] for one in member._counts()])
    counts = np.where(np.isfinite(counts[0]) & (counts[1] > 0), counts, 0)
    if counts.shape[1] > len(data.ages):
        counts = np.add.reduceat(counts, np.searchsorted(member.ages, data.ages), axis=1)
    grid[..., shared] = counts
    return grid


def _end(data: MortalityData) -> float:
    return np.inf if data.open_age else data.ages[-1] + age_widths(data.ages)[-1]


def _mismatch(member: MortalityData, data: MortalityData) -> str:
    """Why a member cannot be put on the data's ages, if it cannot."""
    if not member.has_counts:
        return "with rates only"
    if not {*data.ages.tolist(), _end(data)} <= {*member.ages.tolist(), _end(member)}:
        return f"without the ages {extent(data.ages)}" + "+" * data.open_age
    return ""


def _lack(exposures: Floats, data: MortalityData, window: Ints) -> str:
    """Why counts are too few to use, if they are."""
    if exposures.any(axis=0).sum() < _FEWEST_YEARS:
        return f"with fewer than {_FEWEST_YEARS} years in {extent(window)}"
    for age in data.ages[~exposures.any(axis=1)][:1]:
        return f"with no data at age {age} in {extent(window)}"
    return ""


def _general_level(own: Counts) -> Floats:
    """Each year's log ratio of actual to usual years of life lost; NaN with no data."""
    usual = own.mean_rates()
    hazard = usual * age_widths(own.ages)
    alive = np.exp(hazard / 2 - hazard.cumsum())
    remaining = (alive * age_widths(own.ages))[::-1].cumsum()[::-1] + alive[-1] / usual[-1]
    weights = remaining * age_widths(own.ages) / own.exposures.sum(axis=1)
    expected = (weights * usual) @ own.exposures
    # Half a death keeps a year with none finite.
    return np.log((weights @ own.deaths + weights.min() / 2) / np.where(expected, expected, np.nan))
