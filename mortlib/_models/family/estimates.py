"""A fit's parameters and goodness of fit, labelled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, check_fraction
from mortlib._core.grid import Floats, grid_frame
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.family.specification import Specification
from mortlib._models.family.standard_errors import standard_errors
from mortlib._models.projection.contract import ForecasterFit
from mortlib._models.solver.engine import Solution
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.predictor import Parameters


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(ForecasterFit):
    """What a fit found. `notes` tells of cells left out and of constraints added."""

    model: Specification
    data: MortalityData
    notes: tuple[str, ...]
    _cells: Cells
    _solution: Solution

    @property
    def converged(self) -> bool:
        """Whether the search ended at a maximum."""
        return self._solution.converged

    @property
    def iterations(self) -> int:
        """How many steps the search took."""
        return self._solution.iterations

    @property
    def cohort_trend(self) -> Literal["free", "none", "residual"] | None:
        """Whether g's trend was "free", "none" or "residual"; None where there is no choice."""
        if self.model._in_stages:
            return "residual"
        structure = self._solution.structure
        if not (structure.has_cohort and structure.free_terms):
            return None
        return "none" if structure.trendless else "free"

    @property
    def ax(self) -> pd.Series | None:
        """The level at each age; None for a model without one."""
        return self._labelled(self._parameters)["ax"]

    @property
    def bx(self) -> Any:
        """The period loadings by age: a Series, or for several terms a DataFrame."""
        return self._labelled(self._parameters)["bx"]

    @property
    def kt(self) -> Any:
        """The period indices by year: a Series, or for several terms a DataFrame."""
        return self._labelled(self._parameters)["kt"]

    @property
    def b0x(self) -> pd.Series | None:
        """The cohort loading by age; None for a model with no cohort term."""
        return self._labelled(self._parameters)["b0x"]

    @property
    def gc(self) -> pd.Series | None:
        """The cohort index by year of birth, NaN where clipped; None with no cohort term."""
        return self._labelled(self._parameters)["gc"]

    @cached_property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against a perfect fit."""
        self.data._counts()
        return float(self._cells.unit_deviances(self._rates).sum())

    @cached_property
    def log_likelihood(self) -> float:
        """The Poisson or binomial log-likelihood, with its constant."""
        self.data._counts()
        return self._cells.log_likelihood(self._rates)

    @property
    def n_params(self) -> int:
        """The number of parameters, less the constraints on them."""
        return self._solution.structure.n_params

    @property
    def n_obs(self) -> int:
        """The number of cells used."""
        return int(np.count_nonzero(self._cells.used))

    @property
    def dispersion(self) -> float:
        """The deviance for each degree of freedom: near 1 if chance alone explains the misfit."""
        return self.deviance / max(self.n_obs - self.n_params, 1)

    @property
    def aic(self) -> float:
        """Akaike's criterion: 2 n_params - 2 log_likelihood."""
        return 2 * self.n_params - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian criterion: log(n_obs) n_params - 2 log_likelihood."""
        return float(np.log(self.n_obs)) * self.n_params - 2 * self.log_likelihood

    @property
    def explained_variance(self) -> float:
        """The share of the variance of crude log rates (logits) about each age's mean explained."""
        crude = self._cells.crude(half_deaths=True)[self._solution.structure.seen_ages]
        spread = np.nansum((crude - np.nanmean(crude, axis=1, keepdims=True)) ** 2)
        return float(1 - np.nansum(self._link_residuals**2) / spread)

    def surface(self) -> RateSurface:
        """The fitted rates: q for the logit link at single ages, else m; NaN in clipped cohorts."""
        return self._surface(self._rates, self.data.years, self.model.name)

    def residuals(self, kind: Literal["deviance", "scaled", "link"] = "deviance") -> pd.DataFrame:
        """Residuals, age by year, NaN in cells left out.

        "scaled" divides the deviance residuals by the root of the dispersion. "link" is the crude
        log rate, or logit, less the fitted one.
        """
        check_choice("kind of residual", kind, ("deviance", "scaled", "link"))
        values = self._link_residuals if kind == "link" else self._deviance_residuals
        if kind == "scaled":
            values = values / np.sqrt(self.dispersion or 1.0)
        return grid_frame(values, self.data.ages, self.data.years)

    def to_frame(self) -> pd.DataFrame:
        """Every parameter: `parameter`, `term`, `label` (an age, year or cohort), `value`."""
        return self._long(self._parameters)

    def intervals(self, level: float = 0.95, *, dispersion: float | None = None) -> pd.DataFrame:
        """`to_frame` with each parameter's `standard_error`, and the `low` and `high` about it.

        The errors come from the likelihood's curvature, times the root of `dispersion`: by default
        the fit's own, if that is over 1. Give 1 to take the deaths as Poisson or binomial.

        >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
        >>> wide, narrow = (fit.intervals(dispersion=d)["standard_error"] for d in (4, 1))
        >>> bool(np.allclose(wide, 2 * narrow))
        True
        """
        check_fraction("level", level)
        if not (self.model._by_likelihood and self.converged):
            raise DataError(
                f"{self.data.label}: this fit is not at a maximum of the whole likelihood, so its "
                'curvature gives no errors. Use bootstrap(n, seed=1, method="residual").'
            )
        dispersion = max(self.dispersion, 1.0) if dispersion is None else dispersion
        if not (isinstance(dispersion, Real) and 0 < float(dispersion) < np.inf):
            raise DataError(f"dispersion must be a number above 0, not {dispersion!r}.")
        errors = self._long(standard_errors(self._solution, self._cells))["value"]
        frame = self.to_frame().assign(standard_error=errors * np.sqrt(dispersion))
        width = NormalDist().inv_cdf((1 + level) / 2) * frame["standard_error"]
        return frame.assign(low=frame["value"] - width, high=frame["value"] + width)

    def _long(self, at: Parameters) -> pd.DataFrame:
        parts = [
            pd.DataFrame({"parameter": name, "term": term, "label": column.index, "value": column})
            for name, values in self._labelled(at).items()
            if values is not None
            for term, (_, column) in enumerate(pd.DataFrame(values).items(), start=1)
        ]
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def _parameters(self) -> Parameters:
        return self._solution.structure.masked(self._solution.parameters)

    @cached_property
    def _rates(self) -> Floats:
        return self._cells.rates(self._parameters.predictor())

    @property
    def _link_residuals(self) -> Floats:
        return self._cells.crude(half_deaths=True) - self._parameters.predictor()

    @property
    def _deviance_residuals(self) -> Floats:
        self.data._counts()
        cells = self._cells
        sign = np.sign(cells.deaths - cells.exposures * self._rates)
        return np.where(cells.used, sign * np.sqrt(cells.unit_deviances(self._rates)), np.nan)

    @property
    def _first_cohort(self) -> int:
        return int(self.data.years[0] - self.data.ages[-1])

    def _labelled(self, at: Parameters) -> dict[str, Any]:
        """One set of parameters by name; in a batch, each gains a first index level."""
        ages, years = pd.Index(self.data.ages, name="age"), pd.Index(self.data.years, name="year")
        cohorts = pd.Index(self._first_cohort + np.arange(at.g.shape[-1]), name="cohort")
        replicates = [pd.RangeIndex(len(at.a), name="replicate")] if at.a.ndim > 1 else []

        def label(name: str, values: Floats, axis: pd.Index) -> pd.Series | pd.DataFrame:
            index = pd.MultiIndex.from_product([*replicates, axis]) if replicates else axis
            frame = pd.DataFrame(values.reshape(len(index), -1).copy(), index)
            if frame.shape[1] == 1:
                return frame[0].rename(name)
            return frame.set_axis(pd.RangeIndex(1, frame.shape[1] + 1, name="term"), axis=1)

        has_cohort = self.model.cohort is not None
        return {
            "ax": label("ax", at.a, ages) if self.model.static else None,
            "bx": label("bx", at.b, ages),
            "kt": label("kt", at.k.swapaxes(-1, -2), years),
            "b0x": label("b0x", at.b0, ages) if has_cohort else None,
            "gc": label("gc", at.g, cohorts) if has_cohort else None,
        }

    def _surface(self, rates: Floats, years: Any, what: str) -> RateSurface:
        holds_q = self.model.link == "logit"
        if holds_q and (np.diff(self.data.ages) > 1).any():
            # This q is for one year, and a surface's would be for the whole group.
            rates, holds_q = rates / (1 - rates / 2), False
        return RateSurface(
            rates,
            self.data.ages,
            years,
            kind="q" if holds_q else "m",
            sex=self.data.sex,
            open_age=self.data.open_age,
            label=f"{self.data.label}, {what}",
            _trusted=True,
        )

    def _details(self) -> Mapping[str, object]:
        facts: dict[str, object] = {
            "link": self.model.link,
            "n_obs": self.n_obs,
            "n_params": self.n_params,
        }
        if self.data.has_counts:
            measures = ("deviance", "dispersion", "log_likelihood", "aic", "bic")
            facts |= {name: round(getattr(self, name), 2) for name in measures}
        return facts
