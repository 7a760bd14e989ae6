"""Whittaker-Henderson and P-splines: two bases under one penalty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._core.grid import Floats
from mortlib._models.graduation.counts import Counts
from mortlib._models.graduation.graduator import Graduator, TooFewDeaths
from mortlib._models.graduation.penalised import Margin, Problem, Solution
from mortlib._models.graduation.smoothing_choice import CRITERIA, choose_smoothing

_DEATHS_FOR_OPEN_LEVEL = 10


@dataclass(frozen=True, eq=False)
class Smooth:
    """A solution, turned back to age by year."""

    solution: Solution
    flipped: bool
    smoothing: float | tuple[float, float]
    notes: tuple[str, ...]

    @property
    def log_rates(self) -> Floats:
        return self._turned(self.solution.log_rates)

    @property
    def variances(self) -> Floats:
        return self._turned(self.solution.variances)

    @property
    def influences(self) -> Floats:
        return self.variances

    @property
    def converged(self) -> bool:
        return self.solution.converged

    def response(self, extra_deaths: Floats) -> Floats:
        return self._turned(self.solution.response(self._turned(extra_deaths)))

    def _turned(self, grid: Floats) -> Floats:
        return grid.swapaxes(-1, -2) if self.flipped else grid


@dataclass(frozen=True)
class Smoother(Graduator):
    """Minimises the Poisson deviance plus lambda times the squared differences of coefficients."""

    smoothing: str | float | tuple[float, float] = "marginal"
    _: KW_ONLY
    order: int = 2
    overdispersion: bool = False
    grid: Sequence[float] | None = None
    _year_treatments: ClassVar[tuple[str, ...]] = ("smooth", "pool", "each")

    def __post_init__(self) -> None:
        check_choice("order", self.order, (1, 2, 3, 4))
        object.__setattr__(self, "order", int(self.order))
        if isinstance(self.smoothing, str):
            check_choice("smoothing", self.smoothing, CRITERIA)
        else:
            _positive("smoothing", self.smoothing)
        if self.grid is not None:
            object.__setattr__(self, "grid", tuple(_positive("grid", self.grid).tolist()))

    def _basis(self, points: int, direction: int) -> Floats:
        raise NotImplementedError

    def _margin(
        self, points: int, direction: int, first: bool = False, last: bool = False
    ) -> Margin:
        """`first` and `last` set those points apart, each with a coefficient of its own."""
        basis = self._basis(points - first - last, direction) if points > 1 else np.ones((1, 1))
        size = basis.shape[1]
        differences = np.diff(np.eye(size), max(1, min(self.order, len(basis) - 1)), axis=0)
        whole = block_diag(np.eye(int(first)), basis, np.eye(int(last)))
        return Margin(whole, np.pad(differences, ((0, 0), (int(first), int(last)))))

    def _curve(self, counts: Counts) -> Smooth:
        deaths, exposures = counts.deaths, counts.exposures
        ages, years = deaths.shape
        # The shapes that the penalty leaves free must be pinned down by deaths.
        need_ages, need_years = (min(self.order, max(1, size - 1)) for size in (ages, years))
        apart = (np.count_nonzero(deaths, axis=1) >= need_years) & (ages > self.order + 2)
        infants = bool(apart[0] and counts.ages is not None and counts.ages[0] == 0)
        oldest = bool(apart[-1] and counts.open_age and deaths[-1].sum() >= _DEATHS_FOR_OPEN_LEVEL)
        seen = deaths[int(infants) : ages - oldest] > 0
        if seen.any(axis=1).sum() < need_ages or seen.any(axis=0).sum() < need_years:
            raise TooFewDeaths
        margins = [self._margin(ages, 0, infants, oldest), self._margin(years, 1)]
        flipped = margins[1].size > margins[0].size
        turn = slice(None, None, -1 if flipped else 1)
        grids = (deaths.T, exposures.T) if flipped else (deaths, exposures)
        problem = Problem(*grids, *margins[turn])
        both = min(ages, years) > 1
        if isinstance(self.smoothing, str):
            solution = choose_smoothing(
                problem, self.smoothing, self.grid, self.overdispersion, flipped
            )
        else:
            given = _positive("smoothing", self.smoothing)
            if len(given) > 1 + both:
                raise DataError(f"Give one smoothing for each direction, not {self.smoothing}.")
            solution = problem.solve(np.broadcast_to(given, 2)[turn], None)
        down, across = solution.smoothing[turn].tolist()
        notes = ["Age 0 has a level of its own, apart from the curve."] * infants
        notes += ["The open age has a level of its own, apart from the curve."] * oldest
        if ages > 1 and counts.ages is not None and counts.ages[0] == 0 and not infants:
            notes.append("Age 0 has too few deaths for a level of its own: its rate is too low.")
        if ages > 1 and counts.open_age and not oldest:
            notes.append("The open age has few deaths, and is smoothed as one more single age.")
        return Smooth(
            solution,
            flipped,
            (down, across) if both else solution.smoothing[0].item(),
            tuple(notes),
        )


def _positive(what: str, given: object) -> Floats:
    values = np.ravel(np.array(given, dtype=object))
    numbers = [v for v in values if isinstance(v, int | float | np.number) and 0 < v < np.inf]
    if not numbers or len(numbers) < len(values):
        raise DataError(f"{what} must hold numbers above 0, not {given!r}.")
    return np.array(numbers, dtype=float)


@dataclass(frozen=True)
class Whittaker(Smoother):
    """Whittaker-Henderson graduation: a log rate for each cell, kept close to its neighbours.

    It minimises the Poisson deviance plus lambda times the sum of squared differences, of this
    `order`, of the log rates. Over age and year each direction has its own lambda.

    `smoothing` is lambda, a pair (age, year), or the way to choose it: "marginal" (the Laplace
    approximation to the marginal likelihood), "bic" or "aic". `grid` limits the choice to those
    values. With `overdispersion`, the choice allows for deaths that vary more than Poisson counts
    do, and so smooths more.

    Age 0 and an open last age lie on no smooth curve. Each gets a level of its own, if age 0 has a
    death and the open age has ten.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(60, 90), years=(2015, 2015))
    >>> round(ml.Whittaker(smoothing=1e10).fit(data).effective_df)
    2
    """

    name: ClassVar[str] = "Whittaker-Henderson"

    def _basis(self, points: int, direction: int) -> Floats:
        return np.eye(points)


@dataclass(frozen=True)
class PSpline(Smoother):
    """P-splines: log rates that are a sum of cubic B-splines, with penalised coefficients.

    The knots cut the range, widened by 1% at each end, into `intervals` equal parts: one number
    or a pair (age, year), by default one part for every five points and at least four. The other
    arguments are those of `Whittaker`.

    >>> data = ml.load(None, "ESP", sex="male").select(ages=(60, 90), years=(2000, 2015))
    >>> ml.PSpline("bic").fit(data).rates.shape
    (31, 16)
    """

    _: KW_ONLY
    intervals: int | tuple[int, int] | None = None
    name: ClassVar[str] = "P-spline"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.intervals is not None:
            given = self.intervals
            pair = given if isinstance(given, tuple | list) and len(given) == 2 else (given, given)
            for one in pair:
                whole_number("intervals", one, 2)

    def _basis(self, points: int, direction: int) -> Floats:
        from scipy.interpolate import BSpline  # Slow to import, and few programs need it.

        given = max(points // 5, 4) if self.intervals is None else self.intervals
        parts = int(np.broadcast_to(given, 2)[direction])
        knots = -0.01 + 1.02 * np.arange(-3, parts + 4) / parts
        return BSpline.design_matrix(np.linspace(0, 1, points), knots, 3).toarray()
