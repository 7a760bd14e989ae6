"""Newton's equations for an age-period-cohort model, with no design matrix.

Every second derivative is a sum along a row, a column or a diagonal of the grid. Parameters of
different ages never meet, so they are eliminated age by age, which leaves one small dense system
in k and g.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from mortlib._core.grid import Floats
from mortlib._models.solver.predictor import Parameters, Structure, cohort_sums

# Keeps a parameter that the data does not determine where it is.
_RIDGE = 1e-12


class Direction(NamedTuple):
    """A score or a step. Each array may have a leading axis of replicates."""

    by_age: Floats  # (age, parameter): a, then free b, then free b0
    by_time: Floats  # every k, then g

    def dot(self, other: Direction) -> Floats:
        """For a score and its Newton step, the fall in deviance that the step promises."""
        return (self.by_age * other.by_age).sum((-2, -1)) + (self.by_time * other.by_time).sum(-1)


def score(structure: Structure, at: Parameters, residuals: Floats) -> Direction:
    """The gradient of the log-likelihood, given deaths minus expected deaths."""
    by_time = (at.b.swapaxes(-1, -2) @ residuals).reshape(*residuals.shape[:-2], -1)
    if structure.has_cohort:
        by_time = np.concatenate([by_time, cohort_sums(residuals * at.b0[..., None])], axis=-1)
    return Direction(age_score(structure, at, residuals), by_time)


def age_score(structure: Structure, at: Parameters, residuals: Floats) -> Floats:
    """The part of the gradient that belongs to each age's own parameters."""
    shape = (*residuals.shape[:-2], structure.static + len(structure.free_terms))
    factors = np.ones((*shape, residuals.shape[-1]))
    factors[..., structure.static :, :] = at.k.take(structure.free_terms, axis=-2)
    by_age = residuals @ factors.swapaxes(-1, -2)
    if structure.free_cohort:
        loading = (residuals * at.cohort_surface()).sum(axis=-1, keepdims=True)
        by_age = np.concatenate([by_age, loading], axis=-1)
    return by_age


def moved(structure: Structure, at: Parameters, step: Direction, length: float = 1.0) -> Parameters:
    """The parameters after `length` times the step."""
    by_age, by_time = length * step.by_age, length * step.by_time
    a, b, k, b0, g = at
    if structure.static:
        a = a + by_age[..., 0]
    if structure.free_terms:
        b = b.copy()
        for place, term in enumerate(structure.free_terms, start=structure.static):
            b[..., term] += by_age[..., place]
    if structure.free_cohort:
        b0 = b0 + by_age[..., -1]
    split = k.shape[-2] * k.shape[-1]
    return Parameters(a, b, k + by_time[..., :split].reshape(k.shape), b0, g + by_time[..., split:])


class AgeEquations:
    """The equations of each age's own parameters, with k and g held."""

    def __init__(self, structure: Structure, at: Parameters, variance: Floats) -> None:
        slopes: list[float | Floats] = [1.0] * structure.static
        slopes += [at.k[term] for term in structure.free_terms]
        slopes += [at.cohort_surface()] if structure.free_cohort else []
        stacked = np.empty((len(variance), len(slopes), variance.shape[1]))
        for place, slope in enumerate(slopes):
            stacked[:, place] = slope
        self.weighted = stacked * variance[:, None]
        self.whitener = _inverse_cholesky(self.weighted @ stacked.swapaxes(1, 2))

    def solve(self, by_age: Floats) -> Floats:
        """The step for a score."""
        return self.unwhiten(self.whiten(by_age))

    def whiten(self, by_age: Floats) -> Floats:
        """Multiply by the inverse of each age's Cholesky factor."""
        return _by_age_product(self.whitener, by_age)

    def unwhiten(self, by_age: Floats) -> Floats:
        """Multiply by the transpose of that inverse."""
        return _by_age_product(self.whitener.swapaxes(1, 2), by_age)


class Equations:
    """The whole system, factorised. `residuals` adds the curvature that Fisher scoring drops.

    Raises LinAlgError where the likelihood is not concave.
    """

    def __init__(
        self,
        structure: Structure,
        at: Parameters,
        variance: Floats,
        residuals: Floats | None = None,
        damping: float = 0.0,
    ) -> None:
        self._ages = AgeEquations(structure, at, variance)
        system = _time_block(structure, at, variance)
        diagonal = system.diagonal()
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        coupling = self._ages.whitener @ _coupling(structure, at, self._ages.weighted, residuals)
        self._coupling = coupling.reshape(-1, len(system))
        # From here on only the lower triangle is kept, and BLAS works on it in place.
        lower = {"lower": True, "overwrite_c": True}
        system = blas.dsyrk(-1.0, self._coupling.T, 1.0, system.T, **lower)
        system *= self._scale[:, None]
        system *= self._scale
        self._held = held = _constraints(structure, at) * self._scale[:, None]
        if held.size:
            # Project out the directions that the constraints forbid.
            self._held = held = lapack.dorgqr(*lapack.dgeqrf(held)[:2])[0]
            image = blas.dsymm(1.0, system, held, lower=True)
            image -= (held @ (held.T @ image) + held) / 2
            system = blas.dsyr2k(-1.0, held, image, 1.0, system, **lower)
        system.T.flat[:: len(system) + 1] += _RIDGE + damping
        self._factor, failed = lapack.dpotrf(system, lower=True, overwrite_a=True, clean=False)
        if failed or not np.isfinite(self._factor[-1, -1]):
            raise np.linalg.LinAlgError("The likelihood is not concave here.")

    def solve(self, gradient: Direction) -> Direction:
        """The step for one score, or for a batch of them."""
        whitened = self._ages.whiten(gradient.by_age)
        flat = whitened.reshape(*gradient.by_time.shape[:-1], -1)
        reduced = (gradient.by_time - flat @ self._coupling) * self._scale
        reduced -= (reduced @ self._held) @ self._held.T
        by_time = lapack.dpotrs(self._factor, reduced.T, lower=True)[0].T * self._scale
        remaining = (flat - by_time @ self._coupling.T).reshape(whitened.shape)
        return Direction(self._ages.unwhiten(remaining), by_time)


def _by_age_product(matrices: Floats, vectors: Floats) -> Floats:
    if vectors.ndim == 2:
        return np.vecdot(matrices, vectors[:, None])
    return (matrices @ vectors.transpose(1, 2, 0)).transpose(2, 0, 1)


def _inverse_cholesky(blocks: Floats) -> Floats:
    """Invert the Cholesky factor of each age's block. LAPACK's overhead would dwarf the work."""
    size = blocks.shape[-1]
    inverse = np.zeros(blocks.shape)
    for j in range(size):
        pivot = diagonal = blocks[:, j, j] * (1 + 1e-10) + _RIDGE
        inverse[:, j, j] = 1.0
        for i in range(j):
            overlap = np.vecdot(blocks[:, j], inverse[:, i])
            inverse[:, j] -= overlap[:, None] * inverse[:, i]
            pivot = np.maximum(pivot - overlap * overlap, 1e-10 * diagonal)
        inverse[:, j] /= np.sqrt(pivot)[:, None]
    return inverse


def _time_block(structure: Structure, at: Parameters, variance: Floats) -> Floats:
    """Second derivatives among k and g; at least the upper triangle."""
    n_terms, n_years = at.k.shape
    split = n_terms * n_years
    block = np.zeros((split + len(at.g),) * 2)
    places = np.arange(split).reshape(n_terms, n_years)
    block[places[:, None], places] = (at.b.T[:, None] * at.b.T) @ variance
    if structure.has_cohort:
        loaded = variance * at.b0[:, None]
        # Each year meets a run of cohorts, one place later than the year before it.
        row, column = block.strides
        shape, strides = (n_terms, *variance.shape), (n_years * row, -column, row + column)
        first = (split + len(variance) - 1) * column
        np.multiply(at.b.T[..., None], loaded, out=np.ndarray(shape, float, block, first, strides))
        block.flat[split * (len(block) + 1) :: len(block) + 1] = cohort_sums(
            loaded * at.b0[:, None]
        )
    return block


def _coupling(
    structure: Structure, at: Parameters, weighted: Floats, residuals: Floats | None
) -> Floats:
    """Second derivatives between each age's parameters and k and g: (age, parameter, time)."""
    n_ages, n_own, n_years = weighted.shape
    split = at.k.size
    coupling = np.zeros((n_ages, n_own, split + len(at.g)))
    for term in range(len(at.k)):
        columns = coupling[..., term * n_years : (term + 1) * n_years]
        np.multiply(weighted, at.b[:, term, None, None], out=columns)
        if residuals is not None and term in structure.free_terms:
            columns[:, structure.static + structure.free_terms.index(term)] -= residuals
    if structure.has_cohort and n_own:
        loaded = weighted * at.b0[:, None, None]
        if residuals is not None and structure.free_cohort:
            loaded[:, -1] -= residuals
        # Each age meets a run of cohorts, one place earlier than the age below it.
        by_age, by_own, by_time = coupling.strides
        first, strides = (split + n_ages - 1) * by_time, (by_age - by_time, by_own, by_time)
        np.ndarray(loaded.shape, float, coupling, first, strides)[...] = loaded
    return coupling


def _constraints(structure: Structure, at: Parameters) -> Floats:
    """Directions in (k, g) along which no step is taken: (time, constraint)."""
    n_terms, n_years = at.k.shape
    seen = structure.seen_years
    on_k = [seen] * structure.static + [seen * at.k[term] for term in structure.free_terms]
    n_powers = len(structure.absorbed[0]) + structure.trendless
    held = np.zeros((at.k.size + len(at.g), n_terms * len(on_k) + n_powers + structure.free_cohort))
    for term in range(n_terms):
        for column, direction in enumerate(on_k, start=term * len(on_k)):
            held[term * n_years : (term + 1) * n_years, column] = direction
    if structure.has_cohort:
        on_g = held[at.k.size :, n_terms * len(on_k) :]
        on_g[:, :n_powers] = structure.cohort_powers[:, :n_powers]
        if structure.free_cohort:
            on_g[:, -1] = at.g
        on_g *= structure.seen_cohorts[:, None]
    return held
