"""The pooled forecaster: a population's future, learnt from other countries as well as its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, short_list
from mortlib._core.grid import OPEN_AGE, Floats, Ints, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.forecasters.pooled_basis import Basis, counts_on, fitted_ages
from mortlib._models.forecasters.pooled_rule import LONG_WINDOW, Rule
from mortlib._models.forecasters.recent_trends import smoothed_logs
from mortlib._models.projection.contract import ForecasterFit, checked
from mortlib._models.projection.history import (
    PANDEMIC,
    Years,
    excluded_years,
    future_surface,
    future_years,
)
from mortlib._models.projection.scenarios import Scenarios

_RULE = Rule()
_FEW_POPULATIONS = 5


@dataclass(frozen=True, init=False, repr=False)
class Pooled:
    """A forecast that starts from a population's own rates, and joins those of a group.

    log m(x, T + h) = log m(x, T) + G(x, h) + d(x) (0.85 + ... + 0.85^h) - g(x) (1 - 0.98^h)

    - G carries on the last 35 years' trend of the reference's women. Below 75, it slowly turns
      into one pace for all ages.
    - d is the population's own trend over 20 years less theirs, weighted by its credibility.
    - g is the gap to their level, or for men to 0.3 above it. Half of an adult generation's gap to
      the reference's own sex moves with it as it ages.

    `reference` holds deaths and exposures of either sex, and best of both: `ml.load_reference`
    gives a folder's. It may hold the population itself, and its members may have different years.
    None of their years after the data's last is used. Choose populations that yours can be expected
    to approach: a select group, such as a fund's members, would lose its advantage.

    >>> fit = ml.Pooled(ml.load_reference(None)).fit(ml.load(None, "ESP", sex="male"))
    >>> round(float(fit.forecast(2040).period_table(2040).life_expectancy()))
    85
    """

    reference: tuple[MortalityData, ...]
    name: ClassVar[str] = "Pooled"

    def __init__(self, reference: MortalityData | Iterable[MortalityData]) -> None:
        members = tuple(reference) if isinstance(reference, Iterable) else (reference,)
        if not members or not all(isinstance(one, MortalityData) for one in members):
            raise DataError(
                "The reference of ml.Pooled must be a list of one or more of what ml.load returns. "
                "ml.load_reference(folder) makes one."
            )
        object.__setattr__(self, "reference", members)

    def __repr__(self) -> str:
        return f"Pooled({short_list(one.population for one in self.reference)})"

    def fit(self, data: MortalityData) -> PooledFit:
        """Needs deaths and exposures for five years or more.

        Ages above 90 are not fitted: the forecast has Kannisto's curve there.
        """
        return PooledFit(self, data, {(): Basis(data, self.reference, ())})


@dataclass(frozen=True, repr=False, eq=False)
class PooledFit(ForecasterFit):
    """The pooled forecaster, fitted.

    `exclude_years` leaves years out of the data and the reference alike. If they are the last, it
    forecasts from the year before them, and the surface still begins after the data's last year.
    `include_fitted` gives each past year's rates, smoothed over age.

    >>> fit = ml.Pooled(ml.load_reference(None)).fit(ml.load(None, "NLD", sex="female"))
    >>> fit.summary()["reference"]
    'ESP, NLD'
    """

    model: Pooled
    data: MortalityData
    _bases: dict[tuple[int, ...], Basis]

    @property
    def converged(self) -> bool:
        """Always true: nothing is found by iteration."""
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know about the data and the reference that were used."""
        basis, sex = self._bases[()], self.data.sex
        sexes = {one.sex for one in basis.members}
        notes = [f"Left out of the reference, {why}." for why in basis.left_out]
        if (count := len({one.population for one in basis.members})) < _FEW_POPULATIONS:
            notes.append(f"The reference has few populations ({count}): the method was set on 19.")
        if "female" not in sexes and sex in sexes:
            notes.append("The reference has no women, so the gap between the sexes does not close.")
        elif "female" not in sexes:
            notes.append(f"The reference has no {sex} series, so it lends its pace alone.")
        if self.data.ages[-1] > basis.data.ages[-1]:
            notes.append(f"Ages above {basis.data.ages[-1]} follow Kannisto's curve.")
        if years := [year for year in PANDEMIC if year in basis.years]:
            notes.append(f"To keep the pandemic out of the trend, give exclude_years={years}.")
        return tuple(notes)

    def to_frame(self, *, exclude_years: Years = None) -> pd.DataFrame:
        """What the forecast starts from, by age.

        `level` is the population's log rate and `goal` the one that it approaches. `trend` and
        `reference_trend` are yearly changes in the log rate.

        >>> fit = ml.Pooled(ml.load_reference(None)).fit(ml.load(None, "ESP", sex="male"))
        >>> list(fit.to_frame())
        ['level', 'goal', 'trend', 'reference_trend']
        """
        start = self._without(exclude_years).start
        columns = {"level": start.level, "goal": _RULE.goal(start), "trend": start.trend}
        columns["reference_trend"] = start.leaders_trend
        return pd.DataFrame(columns, index=pd.Index(start.ages, name="age"))

    @checked
    def forecast(
        self, until: int, *, exclude_years: Years = None, include_fitted: bool = False
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`."""
        years, basis = future_years(self.data, until), self._without(exclude_years)
        path = _RULE.path(basis.start, years[-1] - basis.years[-1])
        return self._surface(path, years, include_fitted)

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
        """`n` possible futures, up to and including the year `until`.

        They have the population's own shocks, a change of trend, and doubt about its catching up.
        """
        years, basis = future_years(self.data, until), self._without(exclude_years)
        path = _RULE.path(basis.start, years[-1] - basis.years[-1])

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            logs = _RULE.errors(basis.start, basis.shocks, size, path.shape[1], rng)
            logs += path
            return self._surface(logs, years, include_fitted)

        return Scenarios(n, seed, make, f"{self.data.label}, {self.model.name}")

    def _without(self, exclude_years: Years) -> Basis:
        first, last = self.data.years[[0, -1]]
        # The reference has years that a short series lacks, and these can be left out too.
        years = np.arange(min(first, last - LONG_WINDOW + 1), last + 1)
        left_out = excluded_years(exclude_years, years, self.data.label, self._bases[()].years)
        if left_out not in self._bases:
            self._bases[left_out] = Basis(self.data, self.model.reference, left_out)
        return self._bases[left_out]

    @cached_property
    def _fitted(self) -> Floats:
        data, shape = fitted_ages(self.data), np.exp(self._bases[()].start.level)
        deaths, exposures = counts_on(data, data, data.years)
        seen = exposures.any(axis=0)
        logs = smoothed_logs(deaths.T[seen], exposures.T[seen], shape, data.ages)
        return np.array([np.interp(data.years, data.years[seen], age) for age in logs.T])

    def _surface(self, logs: Floats, years: Ints, include_fitted: bool) -> RateSurface:
        data, fitted = self._bases[()].data, self._fitted if include_fitted else None
        surface = future_surface(data, logs[..., -len(years) :], self.model.name, fitted)
        top = int(self.data.ages[-1])
        if top == data.ages[-1]:
            return surface
        if self.data.open_age:
            return surface.close(max(top, OPEN_AGE))
        return surface.close(top + 1).select(ages=(None, top))

    def _remedy(self) -> str:
        return "Check the data's last years, or choose a reference that is more like it."

    def _details(self) -> Mapping[str, object]:
        basis = self._bases[()]
        populations = short_list(one.population for one in basis.members)
        return {"reference": populations, "window": extent(basis.years)}
