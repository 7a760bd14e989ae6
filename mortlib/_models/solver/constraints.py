"""Constraints that pick one set of parameters among those with the same rates."""

from __future__ import annotations

import numpy as np

from mortlib._core.grid import Floats
from mortlib._models.solver.predictor import Parameters, Structure, regression


def identified(parameters: Parameters, structure: Structure) -> Parameters:
    """Return the parameters, of one fit or a batch, in standard form. The rates do not change.

    g loses every polynomial trend that other terms can carry. With a static a(x), each k sums to
    0. Each free loading is orthogonal to the other loadings, and sums to 1 if that leaves it a sum.
    """
    a, b, k, b0, g = parameters.each(np.array)
    ages, years, free = structure.seen_ages, structure.seen_years, structure.free_terms
    into_a, into_k = structure.absorbed
    if len(into_a):
        powers, seen = structure.cohort_powers[:, : len(into_a)], structure.seen_cohorts
        trend = g[..., seen] @ regression(powers[seen]).T
        g -= trend @ powers.T
        a += b0 * trend if structure.free_cohort else trend @ into_a
        k += (trend @ into_k.reshape(len(into_k), -1)).reshape(k.shape)
    if structure.free_cohort:
        total = _scale(b0[..., ages], axis=-1)
        b0, g = b0 / total, g * total
    if structure.static:
        level = k[..., years].mean(axis=-1, keepdims=True)
        a += (b @ level)[..., 0]
        k -= level
    if free and structure.given_terms:
        given = structure.loadings[:, structure.given_terms]
        shared = regression(given[ages]) @ b[..., ages, :][..., free]
        b[..., free] -= given @ shared
        k[..., structure.given_terms, :] += shared @ k[..., free, :]
    if len(free) > 1:
        product = (b[..., free] * ages[:, None]) @ (k[..., free, :] * years)
        left, sizes, right = np.linalg.svd(product, full_matrices=False)
        b[..., free] = left[..., : len(free)]
        k[..., free, :] = (sizes[..., None] * right)[..., : len(free), :]
    if free:
        total = _scale(b[..., ages, :][..., free], axis=-2)
        b[..., free] /= total
        k[..., free, :] *= total.swapaxes(-1, -2)
    return Parameters(a, b, k, b0, g)


def _scale(loading: Floats, axis: int) -> Floats:
    """The loading's sum; where that is 0, the sum of its absolute values."""
    total, size = loading.sum(axis, keepdims=True), np.abs(loading).sum(axis, keepdims=True)
    return np.where(np.abs(total) > 1e-8 * size, total, np.where(size > 0, size, 1.0))
