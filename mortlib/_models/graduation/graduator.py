"""What every way of graduating shares: the treatment of years, and the checks on the result."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from mortlib._core.errors import (
    ConvergenceWarning,
    DataError,
    check_choice,
    short_list,
)
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.graduation.counts import Counts, Curve, read_counts
from mortlib._models.graduation.graduated import Graduation
from mortlib._models.projection.history import PANDEMIC, Years, warn_implausible
from mortlib._models.threads_and_progress import one_thread

# Observed rates level off below 1, even among the oldest people.
HIGHEST_CREDIBLE_RATE = 1.5
# A 95% interval from a third of the rate to three times it.
_LARGEST_CREDIBLE_ERROR = 0.56


class TooFewDeaths(Exception):
    """The deaths do not determine a curve."""


class Graduator:
    """A way to graduate: a specification without data."""

    name: ClassVar[str]
    #: The first is the default.
    _year_treatments: ClassVar[tuple[str, ...]]

    def fit(
        self,
        data: MortalityData | pd.DataFrame,
        *,
        years: str | None = None,
        exclude_years: Years = None,
    ) -> Graduation:
        """Graduate a population, or a DataFrame of deaths and exposure by age, year or both.

        `years` says what to do with several: "smooth" across them (a smoother's default), fit
        "each" alone (a law's default), or "pool" them into one curve. Missing cells, cells with no
        exposure and `exclude_years` get no weight, and take their rates from the rest. With None,
        smoothing or pooling 2020-2022 with other years warns; `[]` keeps them in silence.
        """
        treatment = self._year_treatments[0] if years is None else years
        if not isinstance(treatment, str):
            raise DataError("years names a treatment. To choose years, use data.select(years=...).")
        check_choice(f"treatment of years for {self.name}:", treatment, self._year_treatments)
        counts = self._prepared(read_counts(data).without(exclude_years))
        if exclude_years is None and treatment != "each":
            _warn_of_pandemic(counts)
        if treatment == "pool":
            counts = counts.pooled()
        width = counts.deaths.shape[1]
        parts = (
            [counts.column(place) for place in range(width)] if treatment == "each" else [counts]
        )
        if parts[0].deaths.size < 3:
            raise DataError(f"{counts.label}: a graduation needs three or more ages, or years.")
        with one_thread():
            curves = tuple(self._attempt(part) for part in parts)
            graduated = Graduation(self, _without_failures(counts, curves, self.name), curves)
            if doubt := self._misfit(graduated) or _wild_extrapolation(graduated):
                warn_implausible(f"{counts.label}: {doubt}")
        if not graduated.converged:
            warnings.warn(
                f"{counts.label}: the {self.name} fit did not converge. The deaths may be too few "
                "for it: pool the years, or use a simpler curve.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return graduated

    def _attempt(self, counts: Counts) -> Curve | None:
        try:
            curve = self._curve(counts)
        except (TooFewDeaths, np.linalg.LinAlgError):
            return None
        return curve if (curve.variances >= 0).all() else None

    def _prepared(self, counts: Counts) -> Counts:
        return counts

    def _curve(self, counts: Counts) -> Curve:
        raise NotImplementedError

    def _misfit(self, graduated: Graduation) -> str | None:
        """Say where the curve plainly has the wrong shape, if it does."""
        return None

    def _parameters(self, curve: Curve) -> pd.DataFrame:
        raise AttributeError(f"Only a law has parameters. {self.name} has smoothing and rates.")

    def _extended(self, graduated: Graduation, surface: RateSurface, until: int) -> RateSurface:
        return surface.close(until)


def _warn_of_pandemic(counts: Counts) -> None:
    if counts.years is None:
        return
    struck = np.isin(counts.years[counts.exposures.any(axis=0)], PANDEMIC)
    if struck.any() and not struck.all():
        warn_implausible(
            f"{counts.label}: the deaths of the pandemic, 2020-2022, will raise the rates "
            "of other years. Pass exclude_years=[2020, 2021, 2022], or [] to keep them."
        )


def _wild_extrapolation(graduated: Graduation) -> str | None:
    counts, rates = graduated._counts, graduated._rates
    high = np.where(graduated._expected < 5, np.nan_to_num(rates), 0)
    unsure = np.where(counts.exposures == 0, np.nan_to_num(graduated._errors), 0)
    # Where the exposures are a table's expected deaths, the rates are ratios, and may be high.
    if high.max() > HIGHEST_CREDIBLE_RATE and counts.deaths.sum() < counts.exposures.sum() / 2:
        worst, cause = high, f"a rate of {high.max():.3g}, where observed rates level off below 1"
    elif unsure.max() > _LARGEST_CREDIBLE_ERROR:
        worst, cause = unsure, "a rate that could be out by a factor of three, as it has no data"
    else:
        return None
    return (
        f"at {counts.place(*divmod(int(worst.argmax()), worst.shape[1]))}, {graduated.name} "
        f"extrapolates {cause}. Select the ages and years that have data, and reach the oldest "
        "ages with surface().close()."
    )


def _without_failures(counts: Counts, curves: tuple[Curve | None, ...], name: str) -> Counts:
    """Refuse data that gave no curve, and leave out single years that gave none."""
    if not any(curves):
        raise DataError(
            f"{counts.label}: {counts.deaths.sum():g} deaths in {np.count_nonzero(counts.deaths)} "
            f'cells do not determine a {name} fit. Pool the years (years="pool"), add ages, or '
            "use a simpler curve or a less extreme smoothing."
        )
    failed = np.array([curve is None for curve in curves]) & counts.exposures.any(axis=0)
    if counts.years is None or not failed.any():
        return counts
    note = f"Too few deaths, and so no rates, in {short_list(map(str, counts.years[failed]))}."
    warn_implausible(f'{counts.label}: {note} Pool the years (years="pool").')
    deaths, exposures = counts.deaths * ~failed, counts.exposures * ~failed
    return replace(counts, deaths=deaths, exposures=exposures, notes=(*counts.notes, note))
