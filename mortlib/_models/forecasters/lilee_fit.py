"""A fitted Li-Lee model, and its forecasts and scenarios."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, check_fraction, whole_number
from mortlib._core.grid import Described, Floats, extent
from mortlib._core.surface import RateSurface
from mortlib._models.projection.correlated_indices import JointSeries
from mortlib._models.projection.options import Errors, JumpOff, chosen_errors
from mortlib._models.projection.scenarios import BLOCK, Scenarios

PARTS = ("reference", "deviation")
_ERRORS = ("process", "drift")
_LARGEST_LOG_RATE = 100.0


def column_name(sex: str, part: str) -> str:
    """The label of one sex's reference or deviation, in every table of parameters."""
    return f"{sex}_{part}"


class Origin(NamedTuple):
    """Where one column of parameters came from. `last_gap` is None if it was not from data."""

    name: str
    open_age: bool = False
    last_gap: Floats | None = None
    converged: bool = True


@dataclass(frozen=True, repr=False, eq=False)
class LiLeeFit(Described):
    """Li-Lee's parameters, in two columns for each sex: "male_reference", "male_deviation".

    Forecasts and simulations share these arguments.

    - `sex`: which one, if several were fitted.
    - `reference`: give the reference's rates, not the population's.
    - `jump_off`: start from the last year's "fitted" or "observed" rates.
    - `include_fitted`: begin the surface at the first fitted year.
    - `errors`: "process" (the indices' future shocks) and "drift" (the error in the estimated
      drift). AG2016 itself has the first only. AR coefficients stay the fit's.
    """

    model: Any
    notes: tuple[str, ...]
    _ax: pd.DataFrame
    _bx: pd.DataFrame
    _kt: pd.DataFrame
    _joint: JointSeries
    _origins: Mapping[str, Origin]

    @property
    def converged(self) -> bool:
        """Whether every stage, and the time series, ended at a maximum."""
        return self._joint.converged and all(one.converged for one in self._origins.values())

    @property
    def coherent(self) -> bool:
        """Whether every deviation fades in the forecast: its AR coefficient is inside (-1, 1)."""
        return bool((self.ar.abs() < 1).all())

    @property
    def ax(self) -> pd.DataFrame:
        """The levels A and a, by age."""
        return self._ax.copy()

    @property
    def bx(self) -> pd.DataFrame:
        """The loadings B and b, by age."""
        return self._bx.copy()

    @property
    def kt(self) -> pd.DataFrame:
        """The indices K and k, by year."""
        return self._kt.copy()

    @property
    def drift(self) -> pd.Series:
        """The mean yearly step of the reference's index, by sex."""
        return pd.Series(self._joint.coefficients[::2], self._sexes, name="drift", copy=True)

    @property
    def ar(self) -> pd.Series:
        """The share of the deviation's index that is left a year later, by sex."""
        return pd.Series(self._joint.coefficients[1::2], self._sexes, name="ar", copy=True)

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

    def forecast(
        self,
        until: int,
        *,
        sex: str | None = None,
        reference: bool = False,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
    ) -> RateSurface:
        """The best estimate, the future with no shocks, up to and including the year `until`."""
        return self._rates_from(sex, reference, jump_off, include_fitted)(self._central(until))

    def forecast_indices(
        self, until: int, *, level: float = 0.95, errors: Errors = _ERRORS
    ) -> pd.DataFrame:
        """The `low`, `mean` and `high` of each index, by index and year."""
        check_fraction("level", level)
        mean, z = self._central(until), NormalDist().inv_cdf((1 + level) / 2)
        width = z * self._joint.spread(len(mean), chosen_errors(errors, _ERRORS))
        bounds = {"low": mean - width, "mean": mean, "high": mean + width}
        years = self._kt.index[-1] + 1 + np.arange(len(mean))
        rows = pd.MultiIndex.from_product([list(self._kt), list(years)], names=["index", "year"])
        return pd.DataFrame({name: values.T.ravel() for name, values in bounds.items()}, rows)

    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        sex: str | None = None,
        reference: bool = False,
        errors: Errors = _ERRORS,
        antithetic: bool = False,
        jump_off: JumpOff = "fitted",
        include_fitted: bool = False,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`.

        With one seed, scenario i is the same future for each sex and for the reference, whatever
        `n` and `until` are. `antithetic` makes them in pairs, the second with opposite shocks.
        """
        steps, chosen = self._steps(until), chosen_errors(errors, _ERRORS)
        rates = self._rates_from(sex, reference, jump_off, include_fitted)

        def make(first: int, size: int, rng: np.random.Generator) -> RateSurface:
            shocks = self._joint.shocks(steps, BLOCK, rng, chosen)
            if antithetic:
                shocks[:, 1::2] = -shocks[:, ::2]
            return rates(self._joint.carry(self._kt.to_numpy()[-1], shocks[:, :size]))

        return Scenarios(n, seed, make, self._label(self._sex(sex), reference))

    @property
    def _sexes(self) -> pd.Index:
        return pd.Index([name.partition("_")[0] for name in self._kt.columns[::2]], name="sex")

    def _sex(self, sex: str | None) -> str:
        if sex is None and len(self._sexes) > 1:
            raise DataError(f"Li-Lee: choose one with sex=. Available: {', '.join(self._sexes)}.")
        chosen = self._sexes[0] if sex is None else sex
        check_choice("sex", chosen, self._sexes)
        return chosen

    def _origin(self, sex: str, reference: bool) -> Origin:
        return self._origins[column_name(sex, "reference" if reference else "deviation")]

    def _label(self, sex: str, reference: bool) -> str:
        return f"{self._origin(sex, reference).name}, {sex}, Li-Lee"

    def _steps(self, until: int) -> int:
        last_year = int(self._kt.index[-1])
        return whole_number("until", until, minimum=last_year + 1) - last_year

    def _central(self, until: int) -> Floats:
        no_shocks = np.zeros((self._steps(until), self._kt.shape[1]))
        return self._joint.carry(self._kt.to_numpy()[-1], no_shocks)

    def _rates_from(
        self, sex: str | None, reference: bool, jump_off: JumpOff, include_fitted: bool
    ) -> Callable[[Floats], RateSurface]:
        """A function from future indices, shaped (step, ..., index), to their rates."""
        check_choice("jump_off", jump_off, ("fitted", "observed"))
        sex = self._sex(sex)
        origin, label = self._origin(sex, reference), self._label(sex, reference)
        if jump_off == "observed" and origin.last_gap is None:
            raise DataError(f"{label}: published parameters have no observed rates to start from.")
        columns = [column_name(sex, part) for part in PARTS[: 1 if reference else 2]]
        places = self._kt.columns.get_indexer(pd.Index(columns))
        level = self._ax[columns].to_numpy().sum(axis=1, keepdims=True)
        loadings, past = self._bx[columns].to_numpy(), self._kt[columns].to_numpy().T
        past = past if include_fitted else past[:, :0]
        n_past = past.shape[1]

        def rates(paths: Floats) -> RateSurface:
            future = np.moveaxis(paths[..., places], 0, -1)
            known = np.broadcast_to(past, (*future.shape[:-1], n_past))
            log_rates = loadings @ np.concatenate([known, future], axis=-1)
            log_rates += level
            if jump_off == "observed" and origin.last_gap is not None:
                log_rates[..., n_past:] += origin.last_gap[:, None]
            # An explosive deviation would overflow. Such a rate is certain death either way.
            np.minimum(log_rates, _LARGEST_LOG_RATE, out=log_rates)
            return RateSurface(
                np.exp(log_rates, out=log_rates),
                self._ax.index.to_numpy(),
                self._kt.index[-1] + 1 + np.arange(-n_past, len(paths)),
                sex=sex,
                open_age=origin.open_age,
                label=f"{label} forecast",
                _trusted=True,
            )

        return rates

    def _matrix(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, list(self._kt), list(self._kt), copy=True)

    def _facts(self) -> Mapping[str, object]:
        facts = {
            "data": self._origin(self._sexes[0], False).name,
            "reference": self._origin(self._sexes[0], True).name,
            "ages": extent(self._ax.index.to_numpy()),
            "years": extent(self._kt.index.to_numpy()),
            "drift": ", ".join(f"{sex} {value:.4f}" for sex, value in self.drift.items()),
            "ar": ", ".join(f"{sex} {value:.4f}" for sex, value in self.ar.items()),
            "converged": self.converged,
        }
        return facts | ({"notes": " ".join(self.notes)} if self.notes else {})
