"""Parameter error: the model refitted to resampled deaths."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mortlib._core.errors import ConvergenceWarning, check_choice, whole_number
from mortlib._core.grid import Bools, Described, Floats
from mortlib._core.surface import RateSurface
from mortlib._models.family import resample
from mortlib._models.family.estimates import Estimates
from mortlib._models.solver.cohort_refits import refit_along_ridge, suits
from mortlib._models.solver.constraints import identified
from mortlib._models.solver.engine import TOLERANCE, Solution, curvature
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.newton import Equations, moved, score
from mortlib._models.solver.predictor import Parameters, Structure, cohort_sums, joined
from mortlib._models.threads_and_progress import blocks, one_thread

Method = Literal["semiparametric", "residual"]
# Replicates drawn from one random stream. Changing it would change what every seed gives.
_STREAM = 50
# Streams refitted together along a ridge, where a few slow replicates hold up a whole batch.
_STREAMS_ON_A_RIDGE = 5
_SHARED_STEPS = 12


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Described):
    """A fit's replicates, from `Fit.bootstrap`. `converged` has one flag for each.

    `ax`, `bx`, `kt`, `b0x` and `gc` are as in the fit, with the replicate as first index level.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> errors = fit.bootstrap(100, seed=1).bx.groupby("age").std()
    >>> len(errors)
    30
    """

    method: str
    converged: Bools
    _fit: Estimates
    _parameters: Parameters

    def __len__(self) -> int:
        return len(self.converged)

    @property
    def ax(self) -> Any:
        """The level, by replicate and age."""
        return self._fit._labelled(self._parameters)["ax"]

    @property
    def bx(self) -> Any:
        """The period loadings, by replicate and age."""
        return self._fit._labelled(self._parameters)["bx"]

    @property
    def kt(self) -> Any:
        """The period indices, by replicate and year."""
        return self._fit._labelled(self._parameters)["kt"]

    @property
    def b0x(self) -> Any:
        """The cohort loading, by replicate and age."""
        return self._fit._labelled(self._parameters)["b0x"]

    @property
    def gc(self) -> Any:
        """The cohort index, by replicate and year of birth."""
        return self._fit._labelled(self._parameters)["gc"]

    def surface(self) -> RateSurface:
        """The fitted rates, with a scenario for each replicate."""
        rates = self._fit._cells.rates(self._parameters.predictor())
        return self._fit._surface(rates, self._fit.data.years, f"{self._fit.model.name} bootstrap")

    def _facts(self) -> Mapping[str, object]:
        return {
            "of": f"{self._fit.data.label}, {self._fit.model.name}",
            "method": self.method,
            "replicates": len(self),
            "converged": int(self.converged.sum()),
        }


def run_bootstrap(fit: Estimates, n: int, seed: int, method: Method) -> Bootstrap:
    """Resample and refit `n` times."""
    check_choice("bootstrap method", method, ("semiparametric", "residual"))
    n, seed = whole_number("The number of replicates", n, 1), whole_number("seed", seed, 0)
    structure, at = fit._solution.structure, fit._solution.parameters
    batches = []
    with one_thread():
        shared = curvature(structure, fit._cells, at) if fit.model._by_likelihood else None
        streams, drawn = _STREAMS_ON_A_RIDGE if suits(structure, at) else 1, []
        for number, size in blocks(n, _STREAM, "refits"):
            rng = np.random.default_rng([seed, 0, number])
            if shared is None:
                batches.append(_stacked(_least_squares_refits(fit, method, size, rng)))
                continue
            drawn.append(_deaths(fit, method, size, rng))
            if len(drawn) == streams or number * _STREAM + size == n:
                batches.append(refit(fit, shared, np.concatenate(drawn)))
                drawn = []
        parameters = identified(joined([batch for batch, _ in batches]), structure)
    converged = np.concatenate([flags for _, flags in batches])
    converged.flags.writeable = False
    if not converged.all():
        message = f"{n - converged.sum()} of {n} refits did not converge; simulations skip them."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return Bootstrap(method, converged, fit, structure.masked(parameters))


def refit(fit: Estimates, shared: Equations, deaths: Floats) -> tuple[Parameters, Bools]:
    """Maximise each replicate's own likelihood: together, and alone where that is slow."""
    structure, origin, cells = fit._solution.structure, fit._solution.parameters, fit._cells
    together = refit_along_ridge if suits(structure, origin) else _refit_together
    found, converged = together(structure, cells, origin, shared, deaths)
    for row in np.flatnonzero(~converged):
        alone = fit.model._solve(structure, replace(cells, deaths=deaths[row]), origin)
        converged[row] = alone.converged
        for whole, part in zip(found, alone.parameters, strict=True):
            whole[row] = part
    if structure.has_cohort:
        # A cohort that drew no death has no finite estimate.
        converged &= (cohort_sums(deaths)[:, structure.seen_cohorts] > 0).all(axis=1)
    return found, converged


def _refit_together(
    structure: Structure, cells: Cells, origin: Parameters, shared: Equations, deaths: Floats
) -> tuple[Parameters, Bools]:
    """The replicates' curvatures are near the fit's, so its factorisation serves every step."""
    found = origin.each(lambda values: np.repeat(values[None], len(deaths), axis=0))
    converged = np.zeros(len(deaths), dtype=bool)
    at, rows, weighted = found, np.arange(len(deaths)), deaths * cells.weights
    expected, previous = cells.expected(origin.predictor())[0], np.full(len(rows), np.inf)
    for _ in range(_SHARED_STEPS):
        gradient = score(structure, at, weighted - expected)
        step = shared.solve(gradient)
        promise = gradient.dot(step)
        at, done = moved(structure, at, step), promise < TOLERANCE
        going = ~done & (promise < previous / 2)
        if not going.all():
            converged[rows[done]] = True
            for whole, part in zip(found, at, strict=True):
                whole[rows[done]] = part[done]
            at = Parameters(*(part[going] for part in at))
            rows, weighted = rows[going], weighted[going]
            if not rows.size:
                break
        expected, previous = cells.expected(at.predictor())[0], promise[going]
    return found, converged


def _deaths(fit: Estimates, method: Method, size: int, rng: np.random.Generator) -> Floats:
    fit.data._counts()
    if method == "semiparametric":
        return resample.drawn_deaths(fit._cells, size, rng)
    residuals = resample.shuffled(fit._deviance_residuals, fit._cells, size, rng)
    return resample.deaths_with_residuals(fit._cells, fit._rates, residuals)


def _least_squares_refits(
    fit: Estimates, method: Method, size: int, rng: np.random.Generator
) -> list[Solution]:
    structure, cells = fit._solution.structure, fit._cells
    if method == "semiparametric":
        drawn = _deaths(fit, method, size, rng)
    else:
        residuals = resample.shuffled(fit._link_residuals, cells, size, rng)
        drawn = cells.rates(fit._solution.parameters.predictor() + residuals) * cells.exposures
    return [fit.model._solve(structure, replace(cells, deaths=one)) for one in drawn]


def _stacked(solutions: list[Solution]) -> tuple[Parameters, Bools]:
    batch = joined([one.parameters.each(lambda values: values[None]) for one in solutions])
    return batch, np.array([one.converged for one in solutions])
