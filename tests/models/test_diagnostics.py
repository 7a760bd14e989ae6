import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox

import mortlib as ml

WALK, SMOOTHED = ml.ARIMA(0, 1, 0), ml.ARIMA(0, 1, 1)


def index(noise=0.0, n=60):
    lasting, passing = np.random.default_rng(1).standard_normal((2, n))
    return pd.Series(np.cumsum(lasting - 2) + noise * passing, 2019 - np.arange(n)[::-1])


def test_ljung_box_is_that_of_the_steps():
    ours, steps = ml.autocorrelation(index(), 5), index().diff().dropna()
    np.testing.assert_allclose(ours[["ljung_box", "p_value"]], acorr_ljungbox(steps, 5))


def test_the_walks_row_has_its_closed_form():
    steps = index().diff().dropna()
    row = ml.compare_arima(index(), [WALK], horizon=25).iloc[0]
    sigma = steps.std(ddof=0)
    expected = {
        "drift": steps.mean(),
        "sigma": sigma,
        "standard_error": 5 * sigma,
        "forecast": index().iloc[-1] + 25 * steps.mean(),
        "aic": 4 + len(steps) * (np.log(2 * np.pi * sigma**2) + 1),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_passing_noise_is_found():
    noisy = index(noise=2, n=200)
    assert ml.autocorrelation(noisy).loc[1, "autocorrelation"] == pytest.approx(-4 / 9, abs=0.1)
    table = ml.compare_arima(noisy, [WALK, SMOOTHED])
    assert table.loc[table["bic"].idxmin(), "model"] == SMOOTHED
    assert table["p_value"].iloc[0] < 0.01 < table["p_value"].iloc[1]


@pytest.mark.parametrize("test", [ml.autocorrelation, ml.compare_arima])
def test_an_excluded_year_has_no_say(test):
    spiked = index() + 50 * (index().index == 2003)
    pd.testing.assert_frame_equal(
        test(spiked, exclude_years=2003), test(index(), exclude_years=2003)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.autocorrelation(index().to_frame()), "one of its columns"),
        (lambda: ml.autocorrelation(index(n=5)), "4 yearly steps"),
        (lambda: ml.autocorrelation(index(), 59), "under 59"),
        (lambda: ml.autocorrelation(0 * index()), "straight line"),
        (lambda: ml.compare_arima(index(), [WALK, ml.ARIMA(1, 0, 0)]), "same d"),
        (lambda: ml.compare_arima(index(), [(0, 1, 0)]), "ml.ARIMA"),
        (lambda: ml.compare([]), "list of fits"),
        (lambda: ml.compare([ml.LeeCarter()]), "list of fits"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ml.DataError, match=message):
        call()


def test_errors_and_dispersion_are_those_of_a_glm(invented):
    data = invented(years=(2005, 2014))
    fit = ml.CBD().fit(data)
    years = np.eye(len(data.years))
    design = np.hstack([np.kron(by_age[:, None], years) for by_age in fit.bx.to_numpy().T])
    deaths, exposures = data.deaths.to_numpy().ravel(), data.exposures.to_numpy().ravel()
    glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit(scale="dev")
    assert fit.dispersion == pytest.approx(glm.scale) and fit.dispersion > 1.5
    ours = fit.intervals(0.9).query("parameter == 'kt'")
    np.testing.assert_allclose(ours[["low", "high"]], glm.conf_int(0.1), rtol=1e-6)
    np.testing.assert_allclose(ours["standard_error"], glm.bse, rtol=1e-4)


@pytest.mark.parametrize(("method", "dispersion"), [("semiparametric", 1), ("residual", None)])
def test_lee_carters_errors_are_those_of_a_bootstrap(invented, method, dispersion):
    fit = ml.LeeCarter().fit(invented())
    ours = fit.intervals(dispersion=dispersion).query("parameter == 'bx'")["standard_error"]
    drawn = fit.bootstrap(400, seed=1, method=method).bx.groupby("age").std()
    assert np.mean(ours.to_numpy() / drawn) == pytest.approx(1, abs=0.12)


def test_only_fits_to_the_same_cells_are_ranked_together(invented):
    data = invented()
    fits = [
        ml.LeeCarter().fit(data),
        ml.LeeCarter(method="svd").fit(data),
        ml.APC().fit(data, clip=3),
    ]
    fits += [ml.LeeCarter(link="logit").fit(data), ml.NaiveTrend().fit(data)]
    with pytest.warns(ml.PlausibilityWarning, match="same number under 'cells'"):
        table = ml.compare(fits, until=2016)
    assert table.index.is_unique and table["cells"].tolist() == [1, 1, 2, 3, pd.NA]
    np.testing.assert_allclose(table["delta_bic"], [0, fits[1].bic - fits[0].bic, 0, 0, np.nan])


def test_a_fit_with_no_forecast_keeps_its_row(invented):
    row = ml.compare({"Shifted": ml.LeeCarter().fit(invented(), offset=0.1)}).loc["Shifted"]
    assert np.isnan(row["life_expectancy"]) and "offset" in row["notes"] and row["bic"] > 0
