"""A fitted Li-Lee model, and its forecasts and scenarios."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice, check_fraction, whole_number
from mortlib._core.grid import Floats, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.forecasters.lilee_terms import Hold, Terms
from mortlib._models.projection.contract import ForecasterFit, checked
from mortlib._models.projection.correlated_indices import JointSeries
from mortlib._models.projection.history import Years, excluded_years, warn_implausible
from mortlib._models.projection.options import Errors, JumpOff, chosen_errors
from mortlib._models.projection.scenarios import BLOCK, Scenarios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERRORS = ("process", "drift")


@dataclass(frozen=True, repr=False, eq=False)
class LiLeeFit(ForecasterFit):
    """Li-Lee's parameters, in two columns for each sex: "male_reference", "male_deviation".

    Forecasts and simulations share these arguments.

    - `sex`: which one, if several were fitted.
    - `reference`: give the reference's rates, not the population's.
    - `exclude_years`: the whole model is estimated again without them.
    - `jump_off`: start from the last year's "fitted" or "observed" rates.
    - `include_fitted`: begin the surface at the first fitted year.
    - `errors`: "process" (the indices' future shocks) and "drift" (the error in the estimated
      drift). AG2016 itself has the first only. AR coefficients stay the fit's.

    A deviation with an AR coefficient of 1 or more grows, and `notes` says so. It is held where it
    stands once it would take any rate to 1.5 times the highest fitted at that age, or by itself
    halve an old age's. A forecast warns if it gets that far, or if one scenario in ten does, or
    if the deviation doubles the rates of the old.

    >>> women = ml.LiLee().from_thesis("NLD").for_sex("female")
    >>> table = women.forecast(2136).close(120).to_q("constant-force").cohort_table(0, 2016)
    >>> round(table.life_expectancy(), 1)
    93.0
    """

    model: Any
    notes: tuple[str, ...]
    _estimated: Terms
    _terms: Terms
    _joint: JointSeries
    _chosen: str | None = None
    _years_settled: bool = False
    _refits: dict[tuple[int, ...], LiLeeFit] = field(default_factory=dict)

    @property
    def data(self) -> Any:
        """The series fitted: a tuple for several sexes, and None for published parameters."""
        sexes = [self._chosen] if self._chosen else self._sexes
        series = tuple(self._terms.origin(sex).data for sex in sexes)
        return series if len(series) > 1 and series[0] else series[0]

    @property
    def converged(self) -> bool:
        """Whether every stage, and the time series, ended at a maximum."""
        return self._joint.converged and all(one.converged for one in self._terms.origins.values())

    @property
    def coherent(self) -> bool:
        """Whether every deviation fades in the forecast: its AR coefficient is inside (-1, 1)."""
        return bool((self.ar.abs() < 1).all())

    @property
    def ax(self) -> pd.DataFrame:
        """The levels A and a, by age."""
        return self._terms.ax.copy()

    @property
    def bx(self) -> pd.DataFrame:
        """The loadings B and b, by age."""
        return self._terms.bx.copy()

    @property
    def kt(self) -> pd.DataFrame:
        """The indices K and k, by year. k is NaN in years that only the reference has."""
        return self._terms.kt.copy()

    @property
    def drift(self) -> pd.Series:
        """The mean yearly step of the reference's index, by sex."""
        return pd.Series(self._joint.coefficients[::2], self._sexes, name="drift", copy=True)

    @property
    def ar(self) -> pd.Series:
        """The share of the deviation's index that is left a year later, by sex."""
        return pd.Series(self._joint.coefficients[1::2], self._sexes, name="ar", copy=True)

    @property
    def constant(self) -> pd.Series:
        """The constant c of the deviation's index, by sex: 0 unless the model has one."""
        return pd.Series(self._joint.constants[1::2], self._sexes, name="constant", copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the yearly shocks, with no correction for degrees of freedom."""
        return self._matrix(self._joint.covariance)

    @property
    def cholesky(self) -> pd.DataFrame:
        """The upper triangular H with H'H equal to the covariance."""
        return self._matrix(self._joint.cholesky)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation of the yearly shocks."""
        spread = np.sqrt(self._joint.covariance.diagonal())
        return self._matrix(self._joint.covariance / np.outer(spread, spread))

    def for_sex(self, sex: str) -> LiLeeFit:
        """The same fit, with `sex` chosen: it goes wherever a fit of one sex does."""
        return replace(self, _chosen=self._sex(sex))

    def excluding(self, years: Years) -> LiLeeFit:
        """The fit behind `forecast(exclude_years=years)`, with its own parameters and notes.

        It ends in the last year that is kept, and its forecasts need no `exclude_years`.

        >>> ml.LiLee().from_thesis("ESP").excluding([2014, 2015]).kt.index[-1].item()
        2013
        """
        basis = self._basis(years, self._terms.origin(self._sexes[0]).name)
        return replace(basis, _chosen=self._chosen, _years_settled=True)

    @checked
    def forecast(
        self,
        until: int,
        *,
        sex: str | None = None,
        reference: bool = False,
        exclude_years: Years = None,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
    ) -> RateSurface:
        """The best estimate, the future with no shocks, up to and including the year `until`."""
        sex = self._sex(sex)
        basis = self._basis(exclude_years, f"{self._terms.origin(sex).name}, {sex}")
        rates = self._rates_from(basis, until, sex, reference, jump_off, include_fitted, ())
        return rates(basis._central(until))

    def forecast_indices(
        self, until: int, *, level: float = 0.95, errors: Errors = _ERRORS
    ) -> pd.DataFrame:
        """The `low`, `mean` and `high` of each index, by index and year."""
        check_fraction("level", level)
        mean, z = self._central(until), NormalDist().inv_cdf((1 + level) / 2)
        width = z * self._joint.spread(len(mean), chosen_errors(errors, _ERRORS))
        bounds = {"low": mean - width, "mean": mean, "high": mean + width}
        years = self._terms.kt.index[-1] + 1 + np.arange(len(mean))
        rows = pd.MultiIndex.from_product(
            [list(self._terms.kt), list(years)], names=["index", "year"]
        )
        return pd.DataFrame({name: values.T.ravel() for name, values in bounds.items()}, rows)

    @checked
    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        sex: str | None = None,
        reference: bool = False,
        exclude_years: Years = None,
        errors: Errors = _ERRORS,
        antithetic: bool = False,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`.

        With one seed, scenario i is the same future for each sex and for the reference, whatever
        `n` and `until` are. `antithetic` makes them in pairs, the second with opposite shocks.
        """
        sex, chosen = self._sex(sex), chosen_errors(errors, _ERRORS)
        basis = self._basis(exclude_years, f"{self._terms.origin(sex).name}, {sex}")
        rates = self._rates_from(basis, until, sex, reference, jump_off, include_fitted, chosen)
        steps, last = basis._steps(until), basis._terms.kt.to_numpy()[-1]

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            shocks = basis._joint.shocks(steps, BLOCK, rng, chosen)
            if antithetic:
                shocks[:, 1::2] = -shocks[:, ::2]
            return rates(basis._joint.carry(last, shocks[:, :size]))

        return Scenarios(n, seed, make, self._label(sex, reference))

    def plot(self, *, ax: Axes | None = None, **options: Any) -> Any:
        """Draw one sex's past and forecast; for several, or with no data, the indices."""
        if isinstance(self.data, MortalityData):
            return draw("forecast", self, ax=ax, **options)
        return draw("lilee_indices", self, ax=ax, **options)

    @property
    def _sexes(self) -> pd.Index:
        return pd.Index(self._terms.sexes, name="sex")

    def _sex(self, sex: str | None) -> str:
        sex = self._chosen if sex is None else sex
        if sex is None and len(self._sexes) > 1:
            raise DataError(f"Li-Lee: choose one with sex=. Available: {', '.join(self._sexes)}.")
        chosen = self._sexes[0] if sex is None else sex
        check_choice("sex", chosen, self._sexes)
        return chosen

    def _label(self, sex: str, reference: bool) -> str:
        return f"{self._terms.origin(sex, reference).name}, {sex}, Li-Lee"

    def _steps(self, until: int) -> int:
        last_year = int(self._terms.kt.index[-1])
        return whole_number("until", until, minimum=last_year + 1) - last_year

    def _central(self, until: int) -> Floats:
        no_shocks = np.zeros((self._steps(until), len(self._joint.walks)))
        return self._joint.carry(self._terms.kt.to_numpy()[-1], no_shocks)

    def _basis(self, exclude_years: Years, owner: str) -> LiLeeFit:
        """The fit that a forecast comes from."""
        if exclude_years is None and self._years_settled:
            return self
        years = self._terms.kt.index.to_numpy()
        left_out = excluded_years(exclude_years, years, owner, years)
        if left_out and left_out not in self._refits:
            self._refits[left_out] = self.model._without(self._estimated, left_out)
        return self._refits[left_out] if left_out else self

    def _holding(self, sex: str, until: int, errors: Collection[str]) -> Hold | None:
        """What stops a deviation that grows. It warns if that goes too far by the year `until`."""
        if abs(slope := self.ar[sex]) < 1:
            return None
        (common, own), _, _ = self._terms.of(sex)
        centre = self._central(until)
        width = self._joint.spread(len(centre), errors)[:, own]
        hold = self._estimated.holding(sex, centre[:, common])
        if excess := self._estimated.overgrowth(sex, hold, centre[:, own], width):
            warn_implausible(
                f"{self._label(sex, False)}: the deviation has an AR coefficient of {slope:.3f}. "
                f"{excess}. The years around and after that are not to be trusted. Use "
                "LiLee(stationary=True), or a reference more like this population."
            )
        return hold

    def _rates_from(
        self,
        basis: LiLeeFit,
        until: int,
        sex: str,
        reference: bool,
        jump_off: JumpOff,
        include_fitted: bool,
        errors: Collection[str],
    ) -> Callable[[Floats], RateSurface]:
        """A function from the basis's future indices, shaped (step, ..., index), to their rates."""
        check_choice("jump_off", jump_off, ("fitted", "observed"))
        terms, steps, label = basis._terms, self._steps(until), self._label(sex, reference)
        ages, origin = terms.ax.index.to_numpy(), terms.origin(sex, reference)
        places, level, loadings = terms.of(sex, reference)
        if jump_off == "observed":
            if origin.last_gap is None:
                raise DataError(
                    f"{label}: published parameters have no observed rates to start from."
                )
            level = level + np.pad(origin.last_gap, (0, len(ages) - len(origin.last_gap)))[:, None]
        past = self._terms.fitted(sex, reference) if include_fitted else np.empty((len(ages), 0))
        hold = None if reference else basis._holding(sex, until, errors)
        is_open = len(ages) > len(self._estimated.ax) or bool(origin.data and origin.data.open_age)

        def rates(paths: Floats) -> RateSurface:
            future = np.moveaxis(paths[..., places], 0, -1)
            if hold:
                future[..., 1, :] = hold(future[..., 1, :])
            log_rates = loadings @ future[..., -steps:]
            log_rates += level
            if include_fitted:
                known = np.broadcast_to(past, (*log_rates.shape[:-1], past.shape[1]))
                log_rates = np.concatenate([known, log_rates], axis=-1)
            return RateSurface(
                np.exp(log_rates, out=log_rates),
                ages,
                self._terms.kt.index[-1] + 1 + np.arange(-past.shape[1], steps),
                sex=sex,
                open_age=is_open,
                label=f"{label} forecast",
                _trusted=True,
            )

        return rates

    def _matrix(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, list(self._terms.kt), list(self._terms.kt), copy=True)

    def _observed(self, future: RateSurface) -> MortalityData | None:
        sex = str(future.sex)
        of_reference = not future.label.startswith(self._label(sex, False))
        return self._terms.origin(sex, of_reference).data

    def _remedy(self) -> str:
        return "Try LiLee(stationary=True), more years, or a reference more like this population."

    def _facts(self) -> Mapping[str, object]:
        def by_sex(values: pd.Series) -> str:
            return ", ".join(f"{sex} {value:.4f}" for sex, value in values.items())

        terms, sexes = self._estimated, [self._chosen] if self._chosen else list(self._sexes)
        facts = {
            "model": self.model.name,
            "data": f"{terms.origin(sexes[0]).name}, {' and '.join(sexes)}",
            "ages": extent(terms.ax.index.to_numpy()),
            "years": extent(terms.kt.dropna().index.to_numpy()),
            "converged": self.converged,
            "reference": terms.origin(sexes[0], True).name,
            "drift": by_sex(self.drift),
            "ar": by_sex(self.ar),
        }
        facts |= {"constant": by_sex(self.constant)} if self.model.constant else {}
        return facts | ({"notes": " ".join(self.notes)} if self.notes else {})
