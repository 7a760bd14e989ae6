"""Deterministic starting values, by weighted least squares on the crude rates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from mortlib._core.grid import Floats
from mortlib._models.solver.likelihood import Cells
from mortlib._models.solver.newton import Equations, moved, score
from mortlib._models.solver.predictor import Parameters, Structure


def start(structure: Structure, cells: Cells) -> Parameters:
    """Fit the terms with given loadings first; free loadings come from what they leave."""
    crude = cells.crude(half_deaths=True)
    crude[~structure.used] = 0.0
    precision = cells.weighted_deaths + 0.5 * cells.weights
    at = structure.zeros()
    if structure.given_terms or not structure.free_terms:
        at = _given_terms(structure, crude, precision)
        crude -= at.predictor()
    return _free_terms(structure, at, crude, precision) if structure.free_terms else at


def _given_terms(structure: Structure, crude: Floats, precision: Floats) -> Parameters:
    linear = structure
    if not structure.linear:
        loadings = structure.loadings[:, structure.given_terms]
        linear = replace(
            structure, loadings=loadings, free_terms=[], free_cohort=False, trendless=False
        )
    origin = linear.zeros()
    equations = Equations(linear, origin, precision, damping=1e-9)
    fitted = moved(linear, origin, equations.solve(score(linear, origin, precision * crude)))
    at = structure.zeros()
    at.k[structure.given_terms] = fitted.k
    return at._replace(a=fitted.a, g=fitted.g)


def _free_terms(
    structure: Structure, at: Parameters, rest: Floats, precision: Floats
) -> Parameters:
    used, n_years = structure.used, rest.shape[1]
    level = np.zeros(len(rest))
    if structure.static:
        level = (rest * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    rest = (rest - level[:, None]) * used
    # A cell's precision is nearly that of its age, so weighted rows stand in for weighted cells.
    scatter = rest.T @ (precision.mean(axis=1, keepdims=True) * rest)
    first = n_years - len(structure.free_terms) + 1
    components = lapack.dsyevr(scatter, range="I", il=first, iu=n_years)[1][:, ::-1]
    b, k = at.b.copy(), at.k.copy()
    b[:, structure.free_terms], k[structure.free_terms] = rest @ components, components.T
    return at._replace(a=at.a + level, b=b, k=k)
