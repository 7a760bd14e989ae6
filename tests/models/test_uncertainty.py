import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

import mortlib as ml
from mortlib._models.family import resample
from mortlib._models.family.bootstrap import refit
from mortlib._models.solver.engine import curvature

MODELS = [
    ml.LeeCarter(),
    ml.LeeCarter(terms=2, link="logit"),
    ml.RenshawHaberman(),
    ml.RenshawHaberman(cohort_loading="free"),
    ml.APC(),
    ml.CBD(link="logit"),
    ml.M6(),
    ml.M7(),
    ml.Plat(terms=3),
]
Z = 1.959964


def log_rate(surface):
    return np.log(surface.values[:, 5, -1])


@pytest.mark.parametrize(
    ("errors", "variance"),
    [("process", 10), ("drift", 100 / 24), (("process", "drift"), 10 + 100 / 24)],
)
def test_the_random_walk_in_closed_form(invented, errors, variance):
    fit = ml.LeeCarter().fit(invented())
    steps = fit.kt.diff()
    spread = steps.std() * np.sqrt(variance)
    last = fit.forecast_indices(2024, errors=errors).loc["kt", 2024]
    assert last["mean"] == pytest.approx(fit.kt[2014] + 10 * steps.mean())
    assert last["high"] - last["mean"] == pytest.approx(Z * spread)
    high = fit.forecast(2024, quantile=0.975, errors=errors).to_frame()[2024]
    np.testing.assert_allclose(np.log(high), fit.ax + fit.bx * last["high"])
    simulated = fit.simulate(8000, 2024, seed=1, errors=errors).apply(log_rate)
    assert simulated.std() == pytest.approx(fit.bx[65] * spread, rel=0.03)


@pytest.mark.parametrize("order", [(1, 1, 0), (0, 1, 1), (1, 1, 1), (2, 0, 0)])
@pytest.mark.filterwarnings("ignore:Non-stationary starting")
def test_arima_equals_statsmodels(invented, order):
    data = invented(years=(1950, 2014), size=1e4, cohort=0.05)
    fit = ml.APC().fit(data, clip=3)
    series = 100 * fit.gc.dropna().to_numpy()
    peer = ARIMA(series, order=order, trend="t" if order[1] else "c").fit().get_forecast(13)
    ours = 100 * fit.forecast_indices(2024, cohort=ml.ARIMA(*order), errors="process").loc["gc"]
    assert ours["mean"].to_numpy() == pytest.approx(peer.predicted_mean, abs=0.02)
    # statsmodels divides the variance by n, and we by the degrees of freedom.
    assert (ours["high"] - ours["mean"]).to_numpy() == pytest.approx(Z * peer.se_mean, rel=0.015)


def test_period_shocks_keep_their_correlation(invented):
    fit = ml.CBD().fit(invented())
    loading = fit.bx.loc[65]
    simulated = fit.simulate(8000, 2015, seed=1, errors="process").apply(log_rate)
    assert simulated.var() == pytest.approx(loading @ fit.kt.diff().cov() @ loading, rel=0.05)


def test_an_excluded_year_leaves_the_trend_alone(invented):
    calm = invented(cohort=0, noise=False)
    for year in (2005, 2014):
        deaths = calm.deaths
        deaths[year] *= 1.3
        # CBD's years share no parameter, so the shock stays in its own year.
        shocked = ml.CBD().fit(ml.MortalityData(deaths, calm.exposures))
        last = 2013 if year == 2014 else 2014
        expected = (
            ml.CBD().fit(calm.select(years=(None, last))).forecast(2030).select(years=(2015, None))
        )
        assert shocked.forecast(2030, exclude_years=[year]).values == pytest.approx(expected.values)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_model_forecasts_and_simulates(invented, model):
    data = invented(cohort=0.1)
    fit = model.fit(data, clip=2)
    whole = fit.forecast(2030, include_fitted=True)
    fitted = fit.surface().values
    seen = np.isfinite(fitted)
    assert whole.values[:, :25][seen] == pytest.approx(fitted[seen])

    def price(surface):
        return surface.cohort_table(65, 2015).annuity(0.02, term=15)

    interval = fit.simulate(400, 2030, seed=1).interval(price)
    assert interval["low"] < price(whole) < interval["high"]
    assert interval["median"] == pytest.approx(
        price(whole), abs=0.1 * (interval["high"] - interval["low"])
    )


def test_observed_jump_off_scales_by_the_last_residual(invented):
    data = invented()
    fit = ml.RenshawHaberman().fit(data)
    ratio = fit.forecast(2030, jump_off="observed").to_frame() / fit.forecast(2030).to_frame()
    np.testing.assert_allclose(ratio[2030], data.rates[2014] / fit.surface().to_frame()[2014])


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_batched_refit_equals_a_fit_from_scratch(invented, model):
    fit = model.fit(invented(cohort=0.1), clip=2)
    cells, solution = fit._cells, fit._solution
    deaths = resample.drawn_deaths(cells, 3, np.random.default_rng(1))
    shared = curvature(solution.structure, cells, solution.parameters)
    batch, converged = refit(fit, shared, deaths)
    assert converged.all()
    for one, predictor in zip(deaths, batch.predictor(), strict=True):
        own = replace(cells, deaths=one)
        alone = model._solve(solution.structure, own).parameters.predictor()
        assert predictor[cells.used] == pytest.approx(alone[cells.used], abs=1e-4)


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("method", ["semiparametric", "residual"])
def test_bootstrap_errors_match_the_theory(invented, method, link):
    data = invented(cohort=0)
    fit = ml.LeeCarter(link=link).fit(data)
    replicates = fit.bootstrap(1000, seed=1, method=method)
    # A year's fitted total at one age equals its observed total, whose variance is its mean.
    total = (replicates.surface().values[:, 0] * data.exposures.loc[60].to_numpy()).sum(axis=1)
    dispersion = fit.deviance / fit.n_obs if method == "residual" else 1
    assert total.var() == pytest.approx(dispersion * data.deaths.loc[60].sum(), rel=0.12)
    assert replicates.bx.groupby("replicate").sum().to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_deviance_residuals_turn_back_into_their_deaths(invented, link):
    fit = ml.APC(link=link).fit(invented(size=300), clip=2)
    residuals = np.nan_to_num(fit.residuals().to_numpy())[None]
    deaths = resample.deaths_with_residuals(fit._cells, fit._rates, residuals)
    assert deaths[0] == pytest.approx(fit._cells.deaths, abs=1e-4)


def test_least_squares_residual_bootstrap(invented):
    fit = ml.LeeCarter(method="svd", link="logit").fit(invented())
    levels = fit.bootstrap(400, seed=1, method="residual").ax.unstack()
    expected = fit.residuals("link").to_numpy().std() / np.sqrt(25)
    assert levels.std().mean() == pytest.approx(expected, rel=0.05)


def test_each_source_of_error_adds_its_variance(invented):
    fit = ml.LeeCarter().fit(invented(size=3000))
    sources = ["process", "drift", "parameter"]
    alone = [fit.simulate(3000, 2020, seed=1, errors=one).apply(log_rate).var() for one in sources]
    together = fit.simulate(3000, 2020, seed=1, errors=sources).apply(log_rate).var()
    assert min(alone) > 0
    assert together == pytest.approx(sum(alone), rel=0.1)


def test_a_seed_fixes_the_scenarios_whatever_their_number(invented):
    fit = ml.M7().fit(invented())
    few, many = (fit.simulate(n, 2020, seed=3).apply(log_rate) for n in (230, 500))
    assert few.to_numpy() == pytest.approx(many[:230].to_numpy(), abs=1e-12)
    assert many.is_unique
    assert not fit.simulate(230, 2020, seed=4).apply(log_rate).isin(few).any()


def test_memory_does_not_grow_with_the_scenarios(invented):
    fit, peaks = ml.LeeCarter().fit(invented()), []
    for n in (1000, 10_000):
        tracemalloc.start()
        fit.simulate(n, 2100, seed=1).apply(lambda surface: surface.values[:, 0, 0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(2014), "at least 2015"),
        (lambda fit: fit.forecast(2030, exclude_years=[2200]), "Available years: 1990-2014"),
        (lambda fit: fit.forecast(2030, period=(0, 1, 0)), "must be an ml.ARIMA"),
        (lambda fit: fit.simulate(9, 2030, seed=1, errors="proces"), "Did you mean 'process'"),
        (lambda fit: fit.simulate(9, 2030, seed=1).interval(log_rate, 95), "0.95 for 95%"),
        (lambda fit: fit.simulate(9, 2030, seed=1).apply(lambda s: 1.0), "for each scenario"),
    ],
)
def test_bad_input_is_named(invented, call, message):
    with pytest.raises(ml.DataError, match=message):
        call(ml.LeeCarter().fit(invented()))
