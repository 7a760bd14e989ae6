"""The benchmark that any model should beat: each age carries on at its own average pace."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.contract import ForecasterFit, checked
from mortlib._models.projection.history import (
    Years,
    future_surface,
    future_years,
    gap_notes,
    kept_years,
    log_rates,
    years_with_data,
)
from mortlib._models.projection.scenarios import Scenarios


@dataclass(frozen=True)
class NaiveTrend:
    """log m(x, T + h) = log m(x, T) + h c(x): a random walk with drift for each age's crude rate.

    c(x) is the mean yearly step. The shocks have the steps' covariance between ages.

    >>> men = ml.load(None, "ESP", sex="male").select(ages=(60, 89), years=(1990, 2014))
    >>> ml.NaiveTrend().fit(men).forecast(2030).values.shape
    (30, 16)
    """

    name: ClassVar[str] = "Naive trend"

    def fit(self, data: MortalityData) -> NaiveFit:
        """Rates are enough. A cell with no death counts as half a death."""
        kept_years(data, (), 3, self.name)
        return NaiveFit(self, data)


@dataclass(frozen=True, repr=False, eq=False)
class NaiveFit(ForecasterFit):
    """A naive trend. `exclude_years` leaves years such as 2020 out of everything.

    Its fitted rates are the crude ones, since a random walk passes through every observation.
    """

    model: NaiveTrend
    data: MortalityData

    @property
    def converged(self) -> bool:
        """Always true: there is no search."""
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know about the data that was used."""
        zeros = np.count_nonzero(self.data._rates() == 0) * self.data.has_counts
        notes = gap_notes(self.data)
        notes += [f"Cells with no death, counted as half a death: {zeros}."] * bool(zeros)
        partial = np.isnan(
            log_rates(self.data)[:, np.isin(self.data.years, years_with_data(self.data))]
        )
        if partial.any():
            notes.append(f"Missing log rates, filled in on each age's own line: {partial.sum()}.")
        return tuple(notes)

    @checked
    def forecast(
        self, until: int, *, exclude_years: Years = None, include_fitted: bool = False
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`."""
        logs, years = self._history(self._excluded(exclude_years))
        fitted = log_rates(self.data) if include_fitted else None
        path = _line(logs, years, future_years(self.data, until))
        return future_surface(self.data, path, self.model.name, fitted)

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
        """`n` possible futures, with process error and the error in the drifts."""
        logs, years = self._history(self._excluded(exclude_years))
        fitted = log_rates(self.data) if include_fitted else None
        future = future_years(self.data, until)
        path, ahead = _line(logs, years, future), future - years[-1]
        # Standard normal multiples of the past steps add up to shocks with their covariance.
        root = np.diff(logs - _line(logs, years, years)) / np.sqrt(np.diff(years))
        root /= np.sqrt(len(years) - 2)

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            shocks = rng.standard_normal((size, root.shape[1], ahead[-1] + 1))
            drift = shocks[..., :1] * ahead / np.sqrt(years[-1] - years[0])
            walk = shocks[..., 1:].cumsum(axis=-1)[..., ahead - 1]
            return future_surface(self.data, path + root @ (walk + drift), self.model.name, fitted)

        return Scenarios(n, seed, make, f"{self.data.label}, {self.model.name}")

    def _remedy(self) -> str:
        return (
            "Each age follows the line through its first and last crude rate, chance and all. Fit "
            "more years or wider age groups, or use ml.Pooled."
        )

    def _history(self, exclude_years: Iterable[int]) -> tuple[Floats, Ints]:
        kept = kept_years(self.data, exclude_years, 3, self.model.name)
        logs, years = log_rates(self.data)[:, kept], self.data.years[kept]
        for row in np.flatnonzero(np.isnan(logs).any(axis=1)):
            known = np.isfinite(logs[row])
            if known.sum() < 2:
                raise DataError(
                    f"{self.data.label}: the naive trend has no log rate at age "
                    f"{self.data.ages[row]} in {years[~known][0]}, and too few others to fill it "
                    "in. Select other ages."
                )
            line = _line(logs[row, known][None], years[known], years)[0]
            logs[row] = line + np.interp(years, years[known], (logs[row] - line)[known])
        return logs, years


def _line(logs: Floats, years: Ints, at: Ints) -> Floats:
    """The line through each age's first and last log rate."""
    return logs[:, -1:] + (logs[:, -1:] - logs[:, :1]) * (at - years[-1]) / (years[-1] - years[0])
