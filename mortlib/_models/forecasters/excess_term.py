"""The term b(x) X(t) by which the log rates of a shock's years exceed a baseline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mortlib._core.grid import Floats

# log b is a broken line with a knot about every seven ages. The priors' standard deviations: of
# its change from one knot to the next, and of a year's mean excess in the log rates.
_KNOT_EVERY, _BEND, _SIZE = 7, 0.3, 0.3
_MAX_ITERATIONS, _TOLERANCE = 500, 1e-8


class ExcessTerm(NamedTuple):
    """b by age, summing to 1; X by year; and the standard error of X from the deaths' chance."""

    loading: Floats
    path: Floats
    error: Floats
    converged: bool


def fit_excess(deaths: Floats, expected: Floats, ages: Floats, widths: Floats) -> ExcessTerm:
    """Take `deaths`, age by year, as Poisson with the mean `expected` times exp(b(x) X(t)).

    b is positive and smooth, and a prior draws it towards a flat line. Many deaths overrule the
    prior; with few, or with no excess to speak of, b is flat and X the plain log of actual over
    expected. `widths` are the years of age in each row.
    """
    knots = np.linspace(ages[0], ages[-1], int(np.ptp(ages) // _KNOT_EVERY) + 1)
    hats = np.column_stack([np.interp(ages, knots, unit) for unit in np.eye(len(knots))])
    # Each column raises log b from one knot on, so the coefficients are its changes.
    basis = hats[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:]
    count, n_years = basis.shape[1], deaths.shape[1]
    prior = np.repeat([_BEND**-2, _SIZE**-2], [count, n_years])

    def shape(point: Floats) -> Floats:
        raw = np.exp(basis @ point[:count])
        return np.asarray(raw / np.average(raw, weights=widths))

    def objective(point: Floats) -> float:
        excess = np.outer(shape(point), point[count:])
        return float((deaths * excess - expected * np.exp(excess)).sum() - prior @ point**2 / 2)

    point, converged = np.zeros(count + n_years), False
    point[count:] = np.log((deaths.sum(axis=0) + 1) / (expected.sum(axis=0) + 1))
    for _ in range(_MAX_ITERATIONS):
        loading = shape(point)
        excess = np.outer(loading, point[count:])
        centred = basis - np.average(basis, axis=0, weights=loading * widths)
        by_year = loading[:, None, None] * np.eye(n_years)
        slopes = np.concatenate([excess[..., None] * centred[:, None], by_year], axis=-1)
        slopes, mean = slopes.reshape(-1, len(point)), (expected * np.exp(excess)).ravel()
        information = (slopes.T * mean) @ slopes + np.diag(prior)
        score = slopes.T @ (deaths.ravel() - mean) - prior * point
        step, reached = np.linalg.solve(information, score), objective(point)
        if converged := bool(score @ step < _TOLERANCE):
            break
        step /= max(1.0, np.abs(step).max())
        while objective(point + step) < reached and np.abs(step).max() > _TOLERANCE:
            step /= 2
        point = point + step
    total, error = widths.sum(), information.diagonal()[count:] ** -0.5
    return ExcessTerm(shape(point) / total, point[count:] * total, error * total, converged)
