"""Poisson deaths with a log link, and binomial deaths with a logit link.

Both links are canonical, so the score is always deaths minus expected deaths.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import gammaln, xlogy

from mortlib._core.grid import Bools, Floats

Link = Literal["log", "logit"]
_LARGEST_PREDICTOR = 200.0


def rates_from(predictor: Floats, link: Link) -> Floats:
    """Invert the link: m for "log", q for "logit"."""
    rates = np.minimum(predictor, _LARGEST_PREDICTOR)
    np.exp(rates, out=rates)
    if link == "logit":
        rates /= 1 + rates
    return rates


@dataclass(frozen=True, eq=False)
class Cells:
    """The counts that a fit sees, age by year. A cell that is left out holds zeros.

    Exposures are central for the log link and initial for the logit.
    """

    deaths: Floats
    exposures: Floats
    weights: Floats
    offset: Floats | None
    link: Link

    @cached_property
    def used(self) -> Bools:
        """The cells that enter the likelihood."""
        return self.weights > 0

    @cached_property
    def weighted_deaths(self) -> Floats:
        """Weighting both counts weights the log-likelihood."""
        return self.deaths * self.weights

    @cached_property
    def _weighted_exposures(self) -> Floats:
        return self.exposures * self.weights

    def with_offset(self, predictor: Floats) -> Floats:
        """The whole linear predictor."""
        return predictor if self.offset is None else predictor + self.offset

    def rates(self, predictor: Floats) -> Floats:
        """The rates that a model's predictor gives."""
        return rates_from(self.with_offset(predictor), self.link)

    def expected(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Weighted expected deaths, and their variance."""
        expected = self.rates(predictor)
        surviving = 1 - expected if self.link == "logit" else None
        expected *= self._weighted_exposures
        return expected, expected if surviving is None else expected * surviving

    def cumulant(self, predictor: Floats, expected: Floats) -> Floats:
        """Each cell's log-likelihood is deaths times predictor, less this, plus a constant."""
        if self.link == "log":
            return expected
        return self._weighted_exposures * np.logaddexp(0, self.with_offset(predictor))

    def crude(self, half_deaths: bool = False) -> Floats:
        """Observed rates on the link scale, less the offset; NaN in cells left out.

        A zero count, which has no logarithm, is NaN too, or with `half_deaths` counts as a half.
        """
        empty = 0.5 if half_deaths else np.nan
        deaths = np.where(self.deaths > 0, self.deaths, empty)
        others = self.exposures
        if self.link == "logit":
            others = np.where(others > self.deaths, others - self.deaths, empty)
        crude = np.log(deaths / np.where(self.used, others, np.nan))
        return crude if self.offset is None else crude - self.offset

    def unit_deviances(self, rates: Floats) -> Floats:
        """Each cell's share of the deviance; 0 in cells left out."""
        deaths, expected = self.deaths, np.where(self.used, self.exposures * rates, 1.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            half = xlogy(deaths, deaths) - xlogy(deaths, expected)
            if self.link == "log":
                half += expected - deaths
            else:
                alive = self.exposures - deaths
                half += xlogy(alive, alive) - xlogy(alive, self.exposures - expected)
            return np.where(self.used, 2 * self.weights * np.maximum(half, 0), 0.0)

    def log_likelihood(self, rates: Floats) -> float:
        """With its constant. The binomial coefficient rounds the counts, as StMoMo's does."""
        deaths, exposures, rates = (a[self.used] for a in (self.deaths, self.exposures, rates))
        if self.link == "log":
            terms = xlogy(deaths, exposures * rates) - exposures * rates - gammaln(deaths + 1)
        else:
            n, k = exposures.round(), deaths.round()
            terms = xlogy(deaths, rates) + xlogy(exposures - deaths, 1 - rates)
            terms += gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        return float(self.weights[self.used] @ terms)
