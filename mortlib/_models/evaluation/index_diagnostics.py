"""Whether a period index is the random walk that its forecast takes it for."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import Floats, axis_labels
from mortlib._models.projection.history import Years, excluded_years
from mortlib._models.projection.timeseries import ARIMA

_ORDERS = (ARIMA(0, 1, 0), ARIMA(1, 1, 0), ARIMA(0, 1, 1), ARIMA(1, 1, 1))
_FEWEST_STEPS, _MOST_LAGS = 6, 10


def autocorrelation(
    index: pd.Series, lags: int | None = None, *, exclude_years: Years = None
) -> pd.DataFrame:
    """The autocorrelation of an index's yearly steps, by lag. A random walk has none.

    Chance keeps 95% of them within `bound` of 0. `ljung_box` tests the lags up to that one at once:
    a small `p_value` speaks against the walk. By default there are ten lags, or a third of the
    steps. Steps to and from an excluded or missing year are left out.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(45, 90)))
    >>> list(ml.autocorrelation(fit.kt, lags=3))
    ['autocorrelation', 'bound', 'ljung_box', 'p_value']
    """
    from statsmodels.tsa.stattools import acf, q_stat

    steps = np.diff(_values(index, exclude_years))
    n = int(np.isfinite(steps).sum())
    lags = _lags(n) if lags is None else whole_number("lags", lags, minimum=1)
    if lags >= n:
        raise DataError(f"The index has {n} steps, so lags must be under {n}, not {lags}.")
    found = acf(steps, nlags=lags, fft=False, missing="conservative")[1:]
    statistic, p_value = q_stat(found, n)
    columns = {"bound": 1.96 / np.sqrt(n), "ljung_box": statistic, "p_value": p_value}
    return pd.DataFrame(
        {"autocorrelation": found} | columns, pd.RangeIndex(1, lags + 1, name="lag")
    )


def compare_arima(
    index: pd.Series,
    models: Iterable[ARIMA] = _ORDERS,
    *,
    horizon: int = 20,
    exclude_years: Years = None,
) -> pd.DataFrame:
    """ARIMA models of an index, by maximum likelihood: a row for each. Lower `aic` or `bic` wins.

    `sigma` is the shocks' standard deviation, and `p_value` is Ljung and Box's for the residuals.
    `forecast` and its `standard_error`, from future shocks alone, are `horizon` years ahead. Give
    the chosen `model` to a forecast as `period=`.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(45, 90)))
    >>> ml.compare_arima(fit.kt, [ml.ARIMA(0, 1, 0), ml.ARIMA(0, 1, 1)]).index.tolist()
    ['ARIMA(0,1,0)', 'ARIMA(0,1,1)']
    """
    listed = list(models) if isinstance(models, Iterable) else [models]
    if not listed or not all(isinstance(model, ARIMA) for model in listed):
        raise DataError(f"Give a list of models such as ml.ARIMA(0, 1, 1), not {listed!r}.")
    if len({model.d for model in listed}) > 1:
        raise DataError("Likelihoods can be compared only between models with the same d.")
    values, horizon = _values(index, exclude_years), whole_number("horizon", horizon, minimum=1)
    rows = {
        f"ARIMA({model.p},{model.d},{model.q})" + ", no drift" * (not model.drift): _fitted(
            model, values, horizon
        )
        for model in listed
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("order")


def _values(index: pd.Series, exclude_years: Years) -> Floats:
    if not isinstance(index, pd.Series):
        raise DataError("Give one index as a Series by year: fit.kt, or one of its columns.")
    years = axis_labels("years", index.index, consecutive=True)
    values = index.to_numpy(dtype=float, na_value=np.nan)
    left_out = excluded_years(exclude_years, years, "The index", years[np.isfinite(values)])
    values = np.where(np.isin(years, left_out) | np.isinf(values), np.nan, values)
    steps = np.diff(values)
    if (n := np.isfinite(steps).sum()) < _FEWEST_STEPS:
        raise DataError(f"The index has {n} yearly steps, and a test needs {_FEWEST_STEPS}.")
    if np.nanstd(steps) <= 1e-9 * np.nanmax(np.abs(values)):
        raise DataError("The index is a straight line: it has no shocks to test.")
    return values[np.isfinite(values).argmax() :]


def _lags(steps: int) -> int:
    return min(_MOST_LAGS, steps // 3)


def _fitted(model: ARIMA, values: Floats, horizon: int) -> dict[str, object]:
    from scipy.stats import chi2
    from statsmodels.tsa.arima.model import ARIMA as Statsmodels
    from statsmodels.tsa.stattools import acf, q_stat

    known, n_arma = np.isfinite(values), model.p + model.q
    n = int(known.sum()) - model.d
    if n < n_arma + model.drift + 3:
        raise DataError(f"{known.sum()} values of the index are too few for {model}.")
    # The search and its diffuse start suit a series that begins at 0 and has steps of about 1.
    origin, scale = values[0] * (model.d > 0), np.nanstd(np.diff(values))
    trend = [0] * model.d + [1] if model.drift else "n"
    with warnings.catch_warnings():
        # It warns of its own starting values; the table says whether it converged.
        warnings.simplefilter("ignore")
        arima = Statsmodels(
            (values - origin) / scale, order=(model.p, model.d, model.q), trend=trend
        )
        result = arima.fit(cov_type="none", method_kwargs={"maxiter": 500})
        ahead = result.get_forecast(horizon)
    shocks = np.where(known, result.standardized_forecasts_error[0], np.nan)[model.d :]
    lags = max(_lags(n), n_arma + 1)
    statistic = q_stat(acf(shocks, nlags=lags, fft=False, missing="conservative")[1:], n)[0][-1]
    log_likelihood, n_params = result.llf - n * np.log(scale), len(result.params)
    return {
        "aic": 2 * n_params - 2 * log_likelihood,
        "bic": np.log(n) * n_params - 2 * log_likelihood,
        "drift": scale * result.params[0] * math.factorial(model.d) if model.drift else 0.0,
        "sigma": scale * np.sqrt(result.params[-1]),
        "p_value": chi2.sf(statistic, lags - n_arma),
        "forecast": origin + scale * ahead.predicted_mean[-1],
        "standard_error": scale * ahead.se_mean[-1],
        "converged": bool(result.mle_retvals["converged"]),
        "model": model,
    }
