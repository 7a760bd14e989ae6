"""The recommended forecaster. benchmarks/forecaster_selection.py chose it, on data up to 2004."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import OPEN_AGE, Floats, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.family.fit import Fit
from mortlib._models.family.named import APC, LeeCarter
from mortlib._models.forecasters.thin_data import Shocks, general_level, misfit, padded
from mortlib._models.projection.contract import ForecasterFit, checked
from mortlib._models.projection.history import (
    PANDEMIC,
    Years,
    future_surface,
    future_years,
    gap_notes,
    kept_years,
    years_with_data,
)
from mortlib._models.projection.scenarios import Scenarios

_WINDOWS, _JUMP_OFF_YEARS, _CLIPPED_COHORTS = (35, 20, 10), 3, 3
#: The standard deviation of a lasting change in the yearly trend of every log rate.
_TREND_CHANGE = 0.005
_OLDEST_FITTED, _OLDEST_START, _FEWEST_YEARS = 90, 80, 5
#: On fewer years Lee-Carter's b can be mostly noise, so all ages take the same shocks.
_SHORT = 20


@dataclass(frozen=True)
class Recommended:
    """An average of APC forecasts from the last 35, 20 and 10 years, with intervals to match.

    Each forecast starts from the level of the last three years, smoothed over five ages. A scenario
    follows one of the three. It adds Lee-Carter's shocks, split into those that last and those that
    pass, the error in their drift, and a change of trend of 0.5% a year (standard deviation).

    It was chosen and tested on 15-year forecasts for rich countries. All ages share one period
    trend, so over many decades it lowers old people's rates faster than Lee-Carter does. It warns
    of data that includes 2020 to 2022, unless the forecast is given `exclude_years`.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.Recommended().fit(men).summary()["windows"]
    '1990-2014, 1995-2014, 2005-2014'
    """

    name: ClassVar[str] = "Recommended"

    def fit(self, data: MortalityData) -> RecommendedFit:
        """Needs deaths and exposures by single age, for five years or more; 35 are best.

        Ages above 90 are not fitted: the forecast has Kannisto's curve there.
        """
        return RecommendedFit(self, data, _Blend(data, ()))


@dataclass(frozen=True, repr=False, eq=False)
class RecommendedFit(ForecasterFit):
    """The recommended forecaster, fitted.

    `exclude_years` refits it without years such as 2020. If they are the last, it forecasts from
    the year before them, and the surface still begins after the data's last year.
    """

    model: Recommended
    data: MortalityData
    _blend: _Blend

    @property
    def converged(self) -> bool:
        """Whether every fit behind the forecast ended at a maximum."""
        return self._blend.converged

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know about the data that was used."""
        used, notes = self._blend.data, gap_notes(self.data)
        if self.data.ages[-1] > used.ages[-1]:
            notes.append(f"Ages above {used.ages[-1]} follow Kannisto's curve.")
        if len(used.years) < _SHORT:
            notes.append(f"With only {len(used.years)} years, the intervals may be too narrow.")
        if years := [year for year in PANDEMIC if year in years_with_data(used)]:
            notes.append(f"To keep the pandemic out of the trend, give exclude_years={years}.")
        return tuple(notes)

    @checked
    def forecast(
        self, until: int, *, exclude_years: Years = None, include_fitted: bool = False
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`."""
        horizon, blend = len(future_years(self.data, until)), self._without(exclude_years)
        logs = blend.paths(int(until)).mean(axis=0)[:, -horizon:]
        return self._surface(logs, self._fitted if include_fitted else None)

    @checked
    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        exclude_years: Years = None,
        include_fitted: bool = False,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`."""
        horizon, blend = len(future_years(self.data, until)), self._without(exclude_years)
        paths, fitted = blend.paths(int(until)), self._fitted if include_fitted else None
        steps = np.arange(1, paths.shape[-1] + 1)
        loadings = np.hstack([blend.loading, np.ones_like(blend.loading)])

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            shocks = blend.shocks.sample(size, len(steps), rng)
            change = _TREND_CHANGE * rng.standard_normal((size, 1)) * steps
            logs = loadings @ np.stack([shocks, change], axis=1)
            logs += paths[rng.integers(len(paths), size=size)]
            return self._surface(logs[..., -horizon:], fitted)

        return Scenarios(n, seed, make, f"{self.data.label}, {self.model.name}")

    def _without(self, exclude_years: Years) -> _Blend:
        left_out = self._excluded(exclude_years, years_with_data(self._blend.data))
        if left_out not in self._blends:
            self._blends[left_out] = _Blend(self.data, left_out)
        return self._blends[left_out]

    @cached_property
    def _blends(self) -> dict[tuple[int, ...], _Blend]:
        return {(): self._blend}

    @cached_property
    def _fitted(self) -> Floats:
        """The log rates of APC on all the years, since no window need reach back to the first."""
        return np.log(APC().fit(padded(_fitted_ages(self.data))).surface().values)

    def _surface(self, logs: Floats, fitted: Floats | None) -> RateSurface:
        surface = future_surface(_fitted_ages(self.data), logs, self.model.name, fitted)
        top = int(self.data.ages[-1])
        if top <= _OLDEST_FITTED:
            return surface
        if self.data.open_age:
            return surface.close(max(top, OPEN_AGE))
        return surface.close(top + 1).select(ages=(None, top))

    def _remedy(self) -> str:
        return (
            "It carries the last years' pace on for ever, and was tested only 15 years ahead. For "
            "longer forecasts, or a small population, use ml.Pooled."
        )

    def _details(self) -> Mapping[str, object]:
        windows = dict.fromkeys(extent(fit.data.years) for fit in self._blend.members)
        return {"windows": ", ".join(windows)}


class _Blend:
    """The fits behind one forecast: APC on each window, and the shocks of the longest."""

    def __init__(self, data: MortalityData, exclude_years: Iterable[int]) -> None:
        name = "the recommended forecaster"
        kept = kept_years(data, exclude_years, _FEWEST_YEARS, name)
        if (np.diff(data.ages) > 1).any():
            raise DataError(
                f"{data.label}: {name} needs single ages, since it follows years of birth. "
                "Lee-Carter, CBD and the naive trend fit age groups."
            )
        if data.ages[0] > _OLDEST_START:
            raise DataError(
                f"{data.label}: {name} needs ages that start at {_OLDEST_START} or below, "
                f"not {extent(data.ages)}."
            )
        data = _fitted_ages(data)
        deaths, exposures = data._counts()
        exposures = np.where(np.isin(np.arange(len(data.years)), kept), exposures, np.nan)
        blanked = data._with(_grids={"deaths": deaths, "exposures": exposures})
        years = data.years[kept]
        windows = [padded(blanked.select(years=(years[-n:][0], years[-1]))) for n in _WINDOWS]
        self.members = [APC().fit(window, clip=_CLIPPED_COHORTS) for window in windows]
        self.data, self.converged = windows[0], all(fit.converged for fit in self.members)
        if len(years) < _SHORT:
            index, self.loading = general_level(self.data), np.ones((len(data.ages), 1))
        else:
            fit = LeeCarter().fit(self.data)
            index, self.loading = fit.kt.to_numpy(), fit.bx.to_numpy()[:, None]
            self.converged &= fit.converged
        self.shocks = Shocks.of(index)
        self._paths: dict[int, Floats] = {}

    def paths(self, until: int) -> Floats:
        """Each member's log rates after its last year, (member, age, year)."""
        if until not in self._paths:
            self._paths[until] = np.array([_path(fit, until) for fit in self.members])
        return self._paths[until]


def _fitted_ages(data: MortalityData) -> MortalityData:
    return data.select(ages=(None, min(data.ages[-1], _OLDEST_FITTED)))


def _path(fit: Fit, until: int) -> Floats:
    rates = fit.forecast(until, exclude_years=(), include_fitted=True).values
    fitted, ahead = np.split(rates, [len(fit.data.years)], axis=1)
    return np.log(ahead) + misfit(fit.data, fitted, _JUMP_OFF_YEARS)[:, None]
