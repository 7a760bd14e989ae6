"""The futures of any forecaster for two sexes, tied by the random numbers that they draw."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.forecasters.lilee_fit import LiLeeFit
from mortlib._models.forecasters.naive import NaiveFit
from mortlib._models.projection.contract import ForecasterFit
from mortlib._models.projection.history import Years, excluded_years
from mortlib._models.projection.scenarios import BLOCK
from mortlib._risk.correlated_futures import Outlook

#: For where chance hides it. Seven large countries had 0.92 to 0.99 at ages 45-90 in 1980-2019.
USUAL_CORRELATION = 0.95
_OLDEST_COUNTED, _FEWEST_STEPS = 90, 4
#: The scenarios from which a year's news is learnt, unless more are asked for.
_LEARNT_FROM = 6000
_TREND_ERRORS = {"process", "drift"}


class TiedFuture:
    """Each sex has its forecaster's own scenarios, made from correlated normal draws."""

    def __init__(self, fits: Mapping[str, ForecasterFit], outlook: Outlook) -> None:
        one = next(iter(fits.values()))
        options: dict[str, Any] = {"exclude_years": outlook.exclude_years}
        self._name, self._random = one.model.name, bool(outlook.errors)
        self._central = {
            sex: fit.forecast(outlook.until, **options).to_m() for sex, fit in fits.items()
        }
        self._responses: dict[str, Floats] = {}
        if not self._random:
            return
        options |= _error_option(one, set(outlook.errors))
        self._makers = {
            sex: fit.simulate(outlook.n, outlook.until, seed=outlook.seed, **options)._make
            for sex, fit in fits.items()
        }
        self._correlation = _tie(list(fits.values()), outlook.exclude_years)
        if outlook.one_year:
            self._responses = self._learnt(max(outlook.n, _LEARNT_FROM), outlook.seed)

    def sample(self, size: int, rng: np.random.Generator) -> dict[str, RateSurface]:
        """`size` scenarios for each sex.

        Over one year, only the first year is kept. The later ones are the central forecast, moved
        as far as the forecaster's own scenarios move on average after such a year.
        """
        if not self._random:
            return {
                sex: _holding(rates, np.broadcast_to(rates.values, (size, *rates.values.shape)))
                for sex, rates in self._central.items()
            }
        drawn = self._drawn(size, rng)
        for sex, response in self._responses.items():
            central, first = self._central[sex], drawn[sex].to_m().values[..., 0]
            values = central.values * np.exp(self._news(sex, first)[:, None, None] * response)
            values[..., 0] = first
            drawn[sex] = _holding(central, values)
        return drawn

    def _drawn(self, size: int, rng: np.random.Generator) -> dict[str, RateSurface]:
        shared, *own = rng.spawn(1 + len(self._makers))
        streams = [_Tied(copy.deepcopy(shared), one, self._correlation, []) for one in own]
        makers = zip(self._makers.items(), streams, strict=True)
        drawn = {sex: make(0, size, stream) for (sex, make), stream in makers}
        if any(stream.shapes != streams[0].shapes for stream in streams):
            raise DataError(
                f"{self._name}: the sexes' shocks cannot be paired. Fit both with the same model, "
                "on the same years."
            )
        return drawn

    def _news(self, sex: str, first: Floats) -> Floats:
        """The first year's log rates less the forecast's, weighted by a life table's deaths."""
        expected = self._central[sex].values[:, 0]
        deaths = (
            expected * np.exp(-expected.cumsum()) * (self._central[sex].ages <= _OLDEST_COUNTED)
        )
        return np.asarray(np.log(first / expected) @ deaths / deaths.sum())

    def _learnt(self, n: int, seed: int) -> dict[str, Floats]:
        """The slope of every future log rate on the first year's news, by least squares."""
        products: dict[str, Any] = dict.fromkeys(self._makers, 0.0)
        squares = dict.fromkeys(self._makers, 0.0)
        for number in range(-(-n // BLOCK)):
            for sex, rates in self._drawn(BLOCK, np.random.default_rng([seed, 3, number])).items():
                m = rates.to_m().values
                news = self._news(sex, m[..., 0])
                news -= news.mean()
                products[sex] += np.tensordot(news, np.log(m), 1)
                squares[sex] += float(news @ news)
        return {sex: products[sex] / (squares[sex] or 1.0) for sex in self._makers}


class _Tied(np.random.Generator):
    """A stream whose standard normal draws are correlated with a twin's. Others are the same."""

    def __init__(
        self,
        shared: np.random.Generator,
        own: np.random.Generator,
        correlation: float,
        shapes: list,
    ) -> None:
        super().__init__(shared.bit_generator)
        self._shared, self._own, self._correlation, self.shapes = shared, own, correlation, shapes

    def standard_normal(self, size: Any = None) -> Any:  # type: ignore[override]
        self.shapes.append(size)
        draws = self._correlation**0.5 * self._shared.standard_normal(size)
        if self._correlation < 1:
            draws += (1 - self._correlation) ** 0.5 * self._own.standard_normal(size)
        return draws

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        pairs = zip(self._shared.spawn(n_children), self._own.spawn(n_children), strict=True)
        return [_Tied(shared, own, self._correlation, self.shapes) for shared, own in pairs]


def past_correlation(one: MortalityData, other: MortalityData, exclude_years: Years) -> float:
    """The correlation of two series' yearly changes in general level, from 0 to 1.

    The part of their variance that is chance in the deaths says nothing of it. That part is given
    the usual correlation, so that a small country's sexes do not pass for independent.
    """
    (steps, noise), (others, other_noise) = (_steps(data, exclude_years) for data in (one, other))
    both = pd.concat([steps, others], axis=1).dropna().to_numpy()
    if len(both) < _FEWEST_STEPS or not both.std(axis=0).all():
        return USUAL_CORRELATION
    scale = np.sqrt(both.var(axis=0, ddof=1).prod())
    hidden = min(np.sqrt(noise * other_noise) / scale, 1.0)
    return float(np.clip(np.cov(both.T)[0, 1] / scale + hidden * USUAL_CORRELATION, 0, 1))


def _steps(data: MortalityData, exclude_years: Years) -> tuple[pd.Series, float]:
    """Yearly changes in the log of actual over usual deaths, and their variance from chance."""
    if data.has_counts:
        deaths, exposures = data._counts()
    else:
        deaths, exposures = data._rates(), np.ones(data._rates().shape)
    known = np.isfinite(deaths) & (exposures > 0) & (data.ages <= _OLDEST_COUNTED)[:, None]
    known &= ~np.isin(data.years, excluded_years(exclude_years, data.years, data.label, data.years))
    deaths, exposures = np.where(known, deaths, 0), np.where(known, exposures, 0)
    usual = deaths.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-300)
    actual = np.where(deaths.any(axis=0), deaths.sum(axis=0), np.nan)
    level = pd.Series(np.log(actual / (usual @ exposures)), data.years)
    return level.diff(), 2 * float(np.nanmean(1 / actual)) * data.has_counts


def _tie(fits: list[ForecasterFit], exclude_years: Years) -> float:
    """The correlation of the draws. It is 1 where the same draws give the past covariance."""
    one, other = fits[0], fits[-1]
    if one is other:
        return 1.0
    if isinstance(one, LiLeeFit) and isinstance(other, LiLeeFit) and one._joint is other._joint:
        return 1.0
    # Its shocks are multiples of the past years' steps, so the sexes replay the same years.
    if isinstance(one, NaiveFit):
        return 1.0
    if one.data is None or other.data is None:
        return USUAL_CORRELATION
    return past_correlation(one.data, other.data, exclude_years)


def _error_option(fit: ForecasterFit, errors: set[str]) -> dict[str, Any]:
    if "parameter" in errors:
        raise DataError(
            f'{fit.model.name} has no bootstrap, and so no "parameter" error. Leave it out of the '
            "errors, or use a model such as ml.LeeCarter()."
        )
    if "errors" in inspect.signature(fit.simulate).parameters:
        return {"errors": sorted(errors)}
    if errors != _TREND_ERRORS:
        raise DataError(
            f'{fit.model.name} does not keep "process" and "drift" apart. Give both, or neither.'
        )
    return {}


def _holding(surface: RateSurface, values: Floats) -> RateSurface:
    return replace(surface, values=values, _trusted=True)
