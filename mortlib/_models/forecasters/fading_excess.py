"""A shock such as the pandemic, as an excess that fades, on top of any forecaster."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import ConvergenceWarning, DataError, whole_number
from mortlib._core.grid import Floats, Ints, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.forecasters.excess_term import ExcessTerm, fit_excess
from mortlib._models.projection.contract import ForecasterFit, checked, unchecked
from mortlib._models.projection.history import PANDEMIC, Years, future_years, years_with_data
from mortlib._models.projection.scenarios import BLOCK, Scenarios

# Rates alone say nothing of their precision: each counts as this many expected deaths.
_DEATHS_BEHIND_A_RATE = 1000.0


@dataclass(frozen=True)
class FadingExcess:
    """log m(x, t) = a forecaster's own log m(x, t) + b(x) X(t), where X fades after a shock.

    The forecaster is fitted to the years before the shock. b and X are then estimated from the
    deaths of the shock's `years`, against its forecast: by default every year from 2020 on. h years
    after the last of them, T,

        X(T + h) = X(T) (lasting + (1 - lasting) (1 - fade)^h).

    `fade` is the share lost each year: 0.5 in the Dutch table AG2022, and 0.25 in AG2024. `lasting`
    is the share that stays for good. Neither is estimated: a few years cannot tell them. b is 0
    below `ages`, sums to 1 over them, and is constant above.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(50, 90))
    >>> deaths = data.deaths * np.where(data.years == 2015, 1.2, 1)
    >>> shocked = ml.MortalityData(deaths, data.exposures, sex="male")
    >>> fit = ml.FadingExcess(ml.LeeCarter(), years=[2015], fade=0.5).fit(shocked)
    >>> path = fit.forecast_index(2017)
    >>> (path / path[2015]).tolist()
    [1.0, 0.5, 0.25]
    """

    forecaster: Any
    _: KW_ONLY
    years: Years = None
    fade: float = 0.25
    lasting: float = 0.0
    ages: tuple[int, int] = (55, 90)

    def __post_init__(self) -> None:
        if isinstance(self.forecaster, type) or not hasattr(self.forecaster, "fit"):
            raise DataError(
                "FadingExcess takes a forecaster, not yet fitted, as in ml.LeeCarter()."
            )
        for what, share in (("fade", self.fade), ("lasting", self.lasting)):
            if not isinstance(share, Real) or not 0 <= float(share) <= 1:
                raise DataError(
                    f"{what} must be a share from 0 to 1 (0.25 for 25%), not {share!r}."
                )
        if not isinstance(self.ages, tuple | list) or len(self.ages) != 2:
            raise DataError(f"Give ages as (first, last), not {self.ages!r}.")
        youngest = whole_number("The first age", self.ages[0], minimum=0)
        vars(self)["ages"] = (youngest, whole_number("The last age", self.ages[1], youngest))
        if self.years is not None:
            several = isinstance(self.years, Iterable) and not isinstance(self.years, str)
            listed: Any = self.years if several else [self.years]
            vars(self)["years"] = tuple(sorted({whole_number("A year", one) for one in listed}))

    @property
    def name(self) -> str:
        """The forecaster's name, with the term's."""
        return f"{getattr(self.forecaster, 'name', 'Forecast')} with a fading excess"

    def fit(self, data: MortalityData, *, baseline: Any = None) -> FadingExcessFit:
        """Estimate the excess. Data that has none of the shock's years gets none, and a note.

        `baseline` is a fit already made on the years before the shock, to save making one.
        Years after the shock, less the excess left in them, go back into the forecaster's trend.
        """
        if not isinstance(data, MortalityData):
            raise DataError(f"{self.name} fits what ml.load returns, not a {type(data).__name__}.")
        seen = years_with_data(data)
        wanted = seen[seen >= PANDEMIC[0]] if self.years is None else np.array(self.years)
        years = seen[np.isin(seen, wanted)]
        if not years.size:
            none = ExcessTerm(np.zeros(len(data.ages)), np.zeros(0), np.zeros(0), True)
            trend = baseline or self.forecaster.fit(data)
            note = "The data has none of the shock's years, so there is no excess."
            return FadingExcessFit(self, data, trend, trend, years, none, (note,))
        if years[0] == seen[0]:
            raise DataError(f"{data.label}: an excess in {years[0]} needs the years before it.")
        before = baseline or self.forecaster.fit(data.select(years=(None, years[0] - 1)))
        ending = getattr(getattr(before, "data", None), "years", years[:1] - 1)[-1]
        if ending >= years[0]:
            raise DataError(f"{data.label}: the baseline must end before {years[0]}, not {ending}.")
        with unchecked():
            expected = before.forecast(int(years[-1]), exclude_years=()).to_m()
        if expected.sex not in (None, data.sex):
            raise DataError(f"{data.label}: the baseline is of the sex {expected.sex}.")
        term = self._estimated(data, expected, years)
        notes = () if term.converged else (f"The excess did not converge on {data.label}.",)
        for note in notes:
            warnings.warn(note, ConvergenceWarning, stacklevel=2)
        fit = FadingExcessFit(self, data, before, before, years, term, notes)
        if len(years) == np.count_nonzero(seen >= years[0]):
            return fit
        return replace(fit, _trend=self.forecaster.fit(fit._without_excess()))

    def _estimated(self, data: MortalityData, baseline: RateSurface, years: Ints) -> ExcessTerm:
        m = baseline.to_frame().reindex(index=data.ages, columns=years).to_numpy()
        columns = years - data.years[0]
        if data.has_counts:
            deaths, exposures = (counts[:, columns] for counts in data._counts())
            expected = exposures * m
        else:
            expected = np.full(m.shape, _DEATHS_BEHIND_A_RATE)
            deaths = expected * data._rates()[:, columns] / m
        known = np.isfinite(deaths + expected) & (expected > 0)
        rows = (data.ages >= self.ages[0]) & (data.ages <= self.ages[1])
        for year in years[~known[rows].any(axis=0)]:
            raise DataError(
                f"{data.label}: the excess is estimated at ages {self.ages[0]}-{self.ages[1]}, and "
                f"{year} has none of them (ages {extent(data.ages)}). Give FadingExcess other ages."
            )
        ages = data.ages[rows]
        ends = np.minimum(np.append(data.ages[1:], data.ages[-1] + 1)[rows], self.ages[1] + 1)
        deaths, expected = (np.where(known, counts, 0)[rows] for counts in (deaths, expected))
        term = fit_excess(deaths, expected, ages.astype(float), (ends - ages).astype(float))
        return term._replace(loading=np.interp(data.ages, ages, term.loading, left=0))


@dataclass(frozen=True, repr=False, eq=False)
class FadingExcessFit(ForecasterFit):
    """A fitted excess. `baseline` is the forecaster's fit to the years before the shock.

    Other keywords of `forecast` and `simulate` go to the forecaster's own. Scenarios add the chance
    error in the last X to the forecaster's errors. They take `fade` and `lasting` as known.

    >>> data = ml.load(None, "NLD", sex="female").select(ages=(50, 90))
    >>> fit = ml.FadingExcess(ml.LeeCarter(), years=[2014, 2015]).fit(data)
    >>> round(float(fit.bx.sum()), 6), fit.xt.index.tolist()
    (1.0, [2014, 2015])
    """

    model: FadingExcess
    data: MortalityData
    baseline: Any
    _trend: Any
    _years: Ints
    _term: ExcessTerm
    _notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether the forecaster and the excess both ended at a maximum."""
        return self._term.converged and self.baseline.converged and self._trend.converged

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know of the forecaster's fit, and of the excess."""
        return (*self._trend.notes, *self._notes)

    @property
    def bx(self) -> pd.Series:
        """b: how the excess falls on each age."""
        return pd.Series(
            self._term.loading, pd.Index(self.data.ages, name="age"), name="bx", copy=True
        )

    @property
    def xt(self) -> pd.Series:
        """X in the shock's years. Over the 36 ages from 55 to 90, 3.6 is about 10% more deaths."""
        return pd.Series(self._term.path, pd.Index(self._years, name="year"), name="xt", copy=True)

    @property
    def xt_error(self) -> pd.Series:
        """The standard error of X from the chance in deaths, with the baseline and b as known."""
        return pd.Series(self._term.error, self.xt.index, name="xt_error", copy=True)

    def forecast_index(self, until: int) -> pd.Series:
        """X from the shock's first year to `until`: estimated, then fading."""
        first = int(self._years[0] if self._years.size else self.data.years[-1])
        years = np.arange(first, whole_number("until", until, minimum=first) + 1)
        path = self._term.path @ self._shares(years)
        return pd.Series(path, pd.Index(years, name="year"), name="xt")

    @checked
    def forecast(
        self,
        until: int,
        *,
        exclude_years: Years = None,
        include_fitted: bool = False,
        **options: Any,
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`.

        An excluded year of the shock is passed over: X fades from the one before it.
        """
        fit, options = self._prepared(until, exclude_years, include_fitted, options)
        return fit._added(self._trend.forecast(until, **options), fit._term.path, include_fitted)

    @checked
    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        exclude_years: Years = None,
        include_fitted: bool = False,
        **options: Any,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`."""
        fit, options = self._prepared(until, exclude_years, include_fitted, options)
        make_trend: Callable[..., RateSurface] = self._trend.simulate(
            n, until, seed=seed, **options
        )._make
        term = fit._term

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            trend = make_trend(first, size, rng)
            chance = rng.spawn(1)[0].standard_normal((BLOCK, len(term.path)))[:size]
            return fit._added(trend, term.path + term.error * chance, include_fitted)

        return Scenarios(n, seed, make, f"{self.data.label}, {self.model.name}")

    def _prepared(
        self, until: int, exclude_years: Years, include_fitted: bool, options: dict[str, Any]
    ) -> tuple[FadingExcessFit, dict[str, Any]]:
        """This fit without the excluded years of its shock, and the keywords for the forecaster."""
        future_years(self.data, until)
        # The forecaster's own data stops before the shock, unless ordinary years follow it.
        fitted = years_with_data(getattr(self._trend, "data", None) or self.data)
        left_out, fit = self._excluded(exclude_years, np.setdiff1d(fitted, self._years)), self
        if not (kept := ~np.isin(self._years, left_out)).all():
            term = self._term._replace(path=self._term.path[kept], error=self._term.error[kept])
            fit = replace(self, _years=self._years[kept], _term=term)
        skipped = np.intersect1d(fitted, [*left_out, *self._years]).astype(int).tolist()
        return fit, options | {"exclude_years": skipped, "include_fitted": include_fitted}

    def _shares(self, years: Ints) -> Floats:
        """How much of each shock year's X is there in each of `years`: only the latest's is."""
        since = years - self._years[:, None]
        latest = (since >= 0) & (years < np.append(self._years[1:], np.inf)[:, None])
        fading = (1.0 - self.model.fade) ** np.maximum(since, 0)
        return np.asarray(latest * (self.model.lasting + (1 - self.model.lasting) * fading))

    def _factors(self, index: Floats, ages: Ints, years: Ints) -> Floats:
        loading = np.interp(ages, self.data.ages, self._term.loading) * (ages >= self.model.ages[0])
        return np.exp(loading[:, None] * (index @ self._shares(years))[..., None, :])

    def _added(self, trend: RateSurface, index: Floats, include_fitted: bool) -> RateSurface:
        if not include_fitted:
            trend = trend.select(years=(self.data.years[-1] + 1, None))
        rates = trend.to_m()
        values = rates.values * self._factors(index, rates.ages, rates.years)
        label = f"{self.data.label}, {self.model.name}"
        return replace(rates, values=values, label=label, _trusted=True)

    def _without_excess(self) -> MortalityData:
        """The data as if there had been no shock. The deaths stay, and keep their precision."""
        data = self.data
        factors = self._factors(self._term.path, data.ages, data.years)
        what, scale = ("exposures", factors) if data.has_counts else ("rates", 1 / factors)
        return data._with(_grids=data._grids | {what: data._grids[what] * scale})

    def _remedy(self) -> str:
        return str(self._trend._remedy())

    def _details(self) -> Mapping[str, object]:
        excess = ", ".join(f"{year} {value:.2f}" for year, value in self.xt.items())
        return {"excess": excess or "none", "fade": self.model.fade, "lasting": self.model.lasting}
