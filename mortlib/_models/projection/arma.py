"""ARMA coefficients by exact Gaussian likelihood. A series may have gaps."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np

from mortlib._core.grid import Floats

# The coefficient is tanh of a number in this range, which keeps it stationary.
_REACH, _GRID, _REFINEMENTS = 7.0, np.linspace(-1, 1, 41), 3


def autocovariance(series: Floats, p: int, q: int, mean: bool, length: int) -> tuple[Floats, bool]:
    """That of the fitted model with shocks of variance 1, and whether its search converged."""
    if (p, q) == (1, 0):
        phi = ar1_coefficient(series, mean)
        return phi ** np.arange(length) / (1 - phi**2), True
    from statsmodels.tsa.arima_process import arma_acovf

    ar, ma, converged = _polynomials(series.tobytes(), p, q, mean)
    return arma_acovf(ar, ma, nobs=length), converged


def ar1_coefficient(series: Floats, mean: bool) -> float:
    """The cohort index's usual model, for which statsmodels' filter costs ten times the fit.

    Given phi, the mean and the variance have closed forms. What is left of the likelihood is
    searched on finer and finer grids, and a parabola through the best three points ends it.
    """
    known = np.flatnonzero(np.isfinite(series))
    values, gaps = series[known] - mean * series[known].mean(), np.diff(known)
    # Sums over the values that follow a gap of each length. The first has no past to carry.
    lengths = np.unique(gaps)
    groups = np.append(0, gaps) == np.append(0, lengths)[:, None]
    now, before = values, np.append(0.0, values[:-1])
    terms = [np.ones_like(now), now, before, now**2, now * before, before**2]
    count, sum_now, sum_before, now_now, now_before, before_before = np.array(terms) @ groups.T
    best, width = 0.0, _REACH
    for _ in range(_REFINEMENTS):
        trials = np.clip(best, width - _REACH, _REACH - width) + width * _GRID
        phi = np.tanh(trials)[:, None]
        carried = np.hstack([0 * phi, phi**lengths])
        precision, share = (1 - phi**2) / (1 - carried**2), 1 - carried
        squares = np.vecdot(
            precision, now_now - 2 * carried * now_before + carried**2 * before_before
        )
        if mean:
            along = np.vecdot(precision * share, sum_now - carried * sum_before)
            squares -= along**2 / ((precision * share**2) @ count)
        loss = len(values) * np.log(np.maximum(squares, 1e-300)) - np.log(precision) @ count
        place, width = int(loss.argmin()), trials[1] - trials[0]
        best = trials[place]
    if 0 < place < len(_GRID) - 1:
        left, middle, right = loss[place - 1 : place + 2]
        best += width * (left - right) / (2 * (left - 2 * middle + right) or 1.0)
    return float(np.tanh(best))


# A fit is usually projected several times, and this search costs more than the fit itself.
@lru_cache(maxsize=64)
def _polynomials(series: bytes, p: int, q: int, mean: bool) -> tuple[Floats, Floats, bool]:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        # It warns of its own starting values; whether it converged is checked below.
        warnings.simplefilter("ignore")
        arma = ARIMA(np.frombuffer(series).copy(), order=(p, 0, q), trend="c" if mean else "n")
        result = arma.fit(cov_type="none", method_kwargs={"maxiter": 500})
        if not result.mle_retvals["converged"]:
            retry = {"method": "nm", "maxiter": 5000}
            result = arma.fit(result.params, cov_type="none", method_kwargs=retry)
    return result.polynomial_ar, result.polynomial_ma, result.mle_retvals["converged"]
