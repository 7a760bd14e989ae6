"""A reference table adjusted to a fund, with credibility, and the uncertainty of its level."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_choice, check_fraction
from mortlib._core.grid import Described, Floats, Ints, Span, frozen
from mortlib._core.pricing.discount import Interest
from mortlib._core.pricing.policies import OLDEST
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._core.surface import RateSurface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The curve is level below the first age, and has met the reference by the second.
_CURVE_FROM, _CURVE_TO = 50, 110
_AGES = np.arange(OLDEST + 1)
# The share of a standard error over which a liability's slope is measured.
_STEP = 0.01


def _basis(shape: str, ages: Ints) -> Floats:
    """The columns whose sum, weighted by the coefficients, is the log of the factor."""
    if shape == "factor":
        return np.ones((len(ages), 1))
    # A level that fades, and a hump at 86. Each has a peak of 1, and no slope at either end.
    u = np.clip((ages - _CURVE_FROM) / (_CURVE_TO - _CURVE_FROM), 0, 1)
    return np.column_stack([(1 + 2 * u) * (1 - u) ** 2, (u / 0.6) ** 3 * ((1 - u) / 0.4) ** 2])


@dataclass(frozen=True, eq=False)
class _Level:
    """One sex's coefficients, a square root of their covariance, and what they rest on."""

    coefficients: Floats
    root: Floats
    actual: float
    expected: float
    credibility: float


def fit_fund_table(
    name: str,
    cells: pd.DataFrame,
    references: Mapping[str, RateSurface],
    shape: str,
    amounts: bool,
    spread: float | None,
) -> FundTable:
    """Fit each sex of the reference. One with no cells keeps its rates, and the whole spread."""
    check_choice("shape", shape, ("curve", "factor"))
    if spread is not None and not (isinstance(spread, Real) and 0 < spread <= 1):
        raise DataError(f"spread must be above 0 and at most 1 (0.2 for 20%), not {spread!r}.")
    levels = {}
    for sex in references:
        by_age = cells[cells["sex"] == sex].drop(columns="sex").groupby("age").sum()
        level = _fit(by_age, shape, 0.0 if spread is None else spread**-2.0)
        if level is None:
            raise DataError(
                f"{name}: the {sex} deaths are too few to give a {shape} alone. Give a spread."
            )
        levels[sex] = level
    return FundTable(name, shape, amounts, levels, dict(references))


def _fit(by_age: pd.DataFrame, shape: str, prior: float) -> _Level | None:
    """Poisson likelihood, with a gamma prior worth `prior` deaths on each exp(coefficient)."""
    # Amounts are counted in the unit that gives their total a Poisson count's variance.
    unit = by_age["variance"].sum() / by_age["expected"].sum() if by_age["expected"].any() else 1.0
    actual, expected = (by_age[name].to_numpy() / unit for name in ("actual", "expected"))
    basis = _basis(shape, by_age.index.to_numpy())
    beta = np.zeros(basis.shape[1])
    for _ in range(100):
        factor, belief = np.exp(basis @ beta), np.diag(prior * np.exp(beta))
        information = basis.T * (factor * expected) @ basis + belief
        if not np.linalg.eigvalsh(information)[0] > 1e-6:
            return None
        score = basis.T @ (actual - factor * expected) + prior * (1 - np.exp(beta))
        step = np.linalg.solve(information, score)
        beta += step / max(1, abs(step).max())
        if abs(step).max() < 1e-10:
            break
    else:
        return None
    noise = basis.T * (factor * by_age["variance"].to_numpy() / unit**2) @ basis + belief
    root = np.linalg.solve(information, np.linalg.cholesky(noise))
    due = float(expected.sum())
    return _Level(frozen(beta), frozen(root), float(actual.sum()), due, due / (due + prior))


@dataclass(frozen=True, repr=False, eq=False)
class FundTable(Described):
    """A fund's mortality, m(x, t) = factor(x) x reference(x, t), from `Experience.adjust`.

    A "factor" is the credibility estimate Z A/E + 1 - Z, with Z = E / (E + 1 / spread^2). A "curve"
    has two coefficients under the same prior; it is level below 50 and meets the reference at 110.
    The future follows the reference's trend. The log of the factor is taken as normal.

    >>> spain = ml.load(None, "ESP", sex="male")
    >>> truth = {"male": spain.surface().scaled(0.8)}
    >>> lives = ml.load_lives(ml.simulate_lives(truth, 20_000, years=(2005, 2014), seed=1))
    >>> forecast = ml.LeeCarter().fit(spain.select(ages=(50, 90))).forecast(2090)
    >>> fund = ml.experience(lives, [spain, forecast]).adjust()
    >>> fund.factors().loc[[75, 110], "male"].round(1).tolist()
    [0.8, 1.0]
    >>> value = fund.liability(lives.portfolio(), 0.02, year=2015)
    >>> bool(value["reference"] < value["low"] < value["fund"])
    True
    """

    name: str
    shape: str
    amounts: bool
    _levels: dict[str, _Level]
    _references: dict[str, RateSurface]

    def summary(self) -> pd.DataFrame:
        """By sex: deaths `actual` and `expected`, their `ratio`, and its `credibility` Z.

        By amounts, the deaths are the number of equal pensions that would tell as much.
        """
        rows = {
            sex: (one.actual, one.expected, one.actual / (one.expected or np.nan), one.credibility)
            for sex, one in self._levels.items()
        }
        names = ["actual", "expected", "ratio", "credibility"]
        return pd.DataFrame(rows, index=names).T.rename_axis("sex")

    def factors(self) -> pd.DataFrame:
        """The multiple of the reference's central rate, for ages 0 to 120 by sex."""
        factors = {sex: self._factor(one.coefficients, _AGES) for sex, one in self._levels.items()}
        return pd.DataFrame(factors, pd.Index(_AGES, name="age"))

    def interval(self, sex: str, level: float = 0.95) -> pd.DataFrame:
        """One sex's `factor` by age, from `low` to `high`."""
        check_choice("sex", sex, self._levels)
        error = np.linalg.norm(_basis(self.shape, _AGES) @ self._levels[sex].root, axis=1)
        factor, reach = self.factors()[sex], np.exp(_quantile(level) * error)
        return pd.DataFrame({"factor": factor, "low": factor / reach, "high": factor * reach})

    def rates(
        self, reference: Mapping[str, RateSurface] | None = None, *, seed: object = None
    ) -> dict[str, RateSurface]:
        """The fund's surface for each sex: the factors times the reference, or times another one.

        Where `reference` holds simulated rates and a `seed` is given (a number or a NumPy
        generator), each scenario draws its own factors: that adds the risk of the fund's level.
        """
        rng = None if seed is None else np.random.default_rng(seed)  # type: ignore[arg-type]
        surfaces = {}
        for sex, surface in sorted((self._references if reference is None else reference).items()):
            check_choice("sex of the fund's table", sex, self._levels)
            one = self._levels[sex]
            beta = one.coefficients
            if rng is not None:
                beta = (
                    beta + rng.standard_normal((*surface.values.shape[:-2], len(beta))) @ one.root.T
                )
            surfaces[sex] = self._adjusted(surface, beta)
        return surfaces

    def liability(
        self, portfolio: Portfolio, interest: Interest, *, year: int, level: float = 0.95
    ) -> pd.Series:
        """A portfolio's value at the start of `year`, on the `reference` and on the `fund` table.

        `low` and `high` allow for the uncertainty of the factors alone, by the delta method.
        """
        central = self.rates()

        def value(rates: Mapping[str, RateSurface]) -> float:
            return float(portfolio.value(rates, interest, year=year).sum())

        def moved(sex: str, shift: Floats) -> float:
            beta = self._levels[sex].coefficients + shift
            return value(central | {sex: self._adjusted(self._references[sex], beta)})

        best = value(central)
        changes = [
            (moved(sex, _STEP * shift) - best) / _STEP
            for sex, one in self._levels.items()
            for shift in one.root.T
        ]
        reach = _quantile(level) * float(np.linalg.norm(changes))
        values = {"reference": value(self._references), "fund": best}
        return pd.Series(values | {"low": best - reach, "high": best + reach}, name="liability")

    def to_frame(self, ages: Span | None = None, years: Span | None = None) -> pd.DataFrame:
        """The fund's q by sex and age, with a column for each year: `ml.load` reads it back."""
        frames = {}
        for sex, surface in self.rates().items():
            chosen = surface.select(ages, years).to_q()
            frame = chosen.to_frame().add_prefix("qx ")
            if chosen.open_age:
                frame = frame.rename(index={chosen.ages[-1]: f"{chosen.ages[-1]}+"})
            frames[sex] = frame
        return pd.concat(frames, names=["sex"]).rename_axis(columns=None)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each sex's factor against age, with its 95% interval."""
        return draw("fund_factors", self, ax=ax)

    def _factor(self, beta: Floats, ages: Ints) -> Floats:
        return np.exp(beta @ _basis(self.shape, ages).T)

    def _adjusted(self, surface: RateSurface, beta: Floats) -> RateSurface:
        m = surface.to_m()
        values = m.values * self._factor(beta, m.ages)[..., None]
        return replace(m, values=values, label=f"{m.label}, adjusted to {self.name}", _trusted=True)

    def _facts(self) -> Mapping[str, object]:
        at_70 = self.factors().loc[70]
        return {
            "of": self.name,
            "shape": f"{self.shape}, by {'amounts' if self.amounts else 'lives'}",
            "factor at 70": ", ".join(f"{sex} {factor:.3f}" for sex, factor in at_70.items()),
        }


def _quantile(level: float) -> float:
    check_fraction("level", level)
    return NormalDist().inv_cdf((1 + level) / 2)
