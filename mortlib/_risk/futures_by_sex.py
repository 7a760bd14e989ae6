"""From the fits that a user gives to one source of future rates for each model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.surface import RateSurface
from mortlib._models.family.fit import Fit
from mortlib._models.forecasters.fading_excess import FadingExcessFit
from mortlib._models.forecasters.lilee_fit import LiLeeFit
from mortlib._models.projection.contract import ForecasterFit, unchecked
from mortlib._risk.correlated_futures import JointFuture, Outlook
from mortlib._risk.tied_futures import TiedFuture

BySex: TypeAlias = Mapping[str, ForecasterFit] | ForecasterFit


class Future(Protocol):
    """Blocks of scenarios, in which row i of every sex is the same future."""

    def sample(self, size: int, rng: np.random.Generator) -> dict[str, RateSurface]: ...


def models_of(fits: BySex | Sequence[BySex], sexes: list[str]) -> list[dict[str, ForecasterFit]]:
    """Each model's fits for the sexes in the portfolio, in one order."""
    several = isinstance(fits, Iterable) and not isinstance(fits, Mapping)
    listed: list[Any] = list(fits) if several else [fits]  # type: ignore[arg-type]
    models = [{sex: _fit_for(sex, given, sexes) for sex in sexes} for given in listed or [None]]
    if len({last_year(fit) for by_sex in models for fit in by_sex.values()}) > 1:
        raise DataError("Every fit must end in the same year.")
    return models


def last_year(fit: ForecasterFit) -> int:
    """The year before the fit's forecast begins."""
    return int(fit.kt.index[-1] if isinstance(fit, LiLeeFit) else fit.data.years[-1])


def has_indices(fit: ForecasterFit) -> bool:
    """Whether its forecast takes `period` and `cohort`."""
    return has_indices(fit._trend) if isinstance(fit, FadingExcessFit) else isinstance(fit, Fit)


def checked_future(fits: Mapping[str, ForecasterFit], outlook: Outlook) -> Future:
    """One model's future, with the warnings that its own forecast or scenarios would give."""
    for fit in fits.values():
        options: dict[str, Any] = {"exclude_years": outlook.exclude_years}
        if has_indices(fit):
            models = {"period": outlook.period, "cohort": outlook.cohort}
            options |= {name: model for name, model in models.items() if model is not None}
        if outlook.errors and not outlook.one_year:
            fit.simulate(1, outlook.until, seed=0, **options)
        else:
            fit.forecast(outlook.until, **options)
    if outlook.exclude_years is None:
        outlook = replace(outlook, exclude_years=())
    with unchecked():
        return _future(fits, outlook)


def _future(fits: Mapping[str, Any], outlook: Outlook) -> Future:
    one, *others = fits.values()
    if any(type(other) is not type(one) for other in others):
        names = " and ".join(fit.model.name for fit in fits.values())
        raise DataError(f"Fit both sexes with the same model, not {names}.")
    if isinstance(one, FadingExcessFit):
        return _WithExcess(fits, outlook)
    return JointFuture(fits, outlook) if isinstance(one, Fit) else TiedFuture(fits, outlook)


class _WithExcess:
    """The future of the forecaster under a fading excess, and the excess on top.

    The chance error in the excess comes from each sex's own deaths, and counts with "drift".
    """

    def __init__(self, fits: Mapping[str, FadingExcessFit], outlook: Outlook) -> None:
        self._fits, skipped = {}, set()
        for sex, fit in fits.items():
            self._fits[sex], options = fit._prepared(
                outlook.until, outlook.exclude_years, False, {}
            )
            skipped |= set(options["exclude_years"])
        trends = {sex: fit._trend for sex, fit in fits.items()}
        if outlook.one_year and any(last_year(trends[sex]) < last_year(fits[sex]) for sex in fits):
            raise DataError(
                f"{next(iter(fits.values())).model.name}: while the data ends in the shock, one "
                "more year cannot tell the excess from the trend. Use the run-off, or the "
                "forecaster alone with exclude_years."
            )
        self._trend = _future(trends, replace(outlook, exclude_years=sorted(skipped)))
        self._uncertain = "drift" in outlook.errors and not outlook.one_year

    def sample(self, size: int, rng: np.random.Generator) -> dict[str, RateSurface]:
        trends, chance = self._trend.sample(size, rng), rng.spawn(1)[0]
        rates = {}
        for sex, fit in self._fits.items():
            path, error = fit._term.path, fit._term.error * self._uncertain
            index = path + error * chance.standard_normal((size, len(path)))
            rates[sex] = fit._added(trends[sex], index, False)
        return rates


def _fit_for(sex: str, given: object, sexes: list[str]) -> ForecasterFit:
    fit = given.get(sex) if isinstance(given, Mapping) else given
    if isinstance(fit, LiLeeFit) and not fit._chosen and sex in fit._sexes:
        return fit.for_sex(sex)
    if not isinstance(fit, ForecasterFit) or (fit is given and len(sexes) > 1):
        example = ", ".join(f"{sex!r}: fit" for sex in sexes)
        raise DataError(
            f"Give fits by sex, as in {{{example}}}, or Li-Lee fitted to both, or a list of those."
        )
    fitted = (fit._chosen or fit._sexes[0]) if isinstance(fit, LiLeeFit) else fit.data.sex
    if fitted not in (sex, "total"):
        raise DataError(f"The fit given for {sex} lives is of {fit.summary()['data']}.")
    return fit
