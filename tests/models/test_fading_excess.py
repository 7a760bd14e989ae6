"""The fading excess, on shocks of known size and on real data."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

AGES = np.arange(40, 96)
SHOCK = {2020: 4.0, 2021: 3.0, 2022: 2.0, 2023: 1.5}
LOADING = np.where(AGES < 55, 0, np.exp(0.025 * np.minimum(AGES, 90)))
LOADING /= LOADING[AGES <= 90].sum()


def trend(years):
    return np.exp(-10.5 + 0.1 * AGES[:, None] - 0.015 * (np.asarray(years) - 1990))


def population(last=2023, shock=SHOCK, size=2e6, seed=0):
    years = np.arange(1990, last + 1)
    rates = trend(years) * np.exp(np.outer(LOADING, [shock.get(year, 0) for year in years]))
    exposures = pd.DataFrame(np.outer(size * np.exp(-0.06 * (AGES - 40)), years > 0), AGES, years)
    deaths = exposures * 0 + np.random.default_rng(seed).poisson(exposures * rates)
    return ml.MortalityData(deaths, exposures, sex="male")


@pytest.mark.parametrize("last", SHOCK)
def test_a_simulated_shock_is_recovered(last):
    fit = ml.FadingExcess(ml.LeeCarter()).fit(population(last))
    assert fit.converged
    assert fit.xt.to_dict() == pytest.approx({y: x for y, x in SHOCK.items() if y <= last}, abs=0.2)
    assert fit.bx.to_numpy() == pytest.approx(LOADING, abs=0.004)
    assert fit.bx.loc[55:90].sum() == pytest.approx(1) and not fit.bx.loc[:54].any()


@pytest.mark.parametrize("forecaster", [ml.LeeCarter(), ml.NaiveTrend(), ml.CBD()])
def test_the_forecast_is_the_baseline_and_a_fading_term(forecaster):
    data = population()
    fit = ml.FadingExcess(forecaster, fade=0.4, lasting=0.3).fit(data)
    plain = forecaster.fit(data.select(years=(None, 2019))).forecast(2040).to_m().values[:, 4:]
    path = fit.xt[2023] * (0.3 + 0.7 * 0.6 ** np.arange(1, 18))
    assert np.log(fit.forecast(2040).values / plain) == pytest.approx(np.outer(fit.bx, path))
    assert fit.forecast_index(2040).loc[2024:].to_numpy() == pytest.approx(path)


def test_scenarios_surround_the_forecast_and_pickle():
    fit = ml.FadingExcess(ml.LeeCarter()).fit(population(size=2e4))
    scenarios = fit.simulate(600, 2025, seed=1, include_fitted=True)
    logs = np.log(scenarios.surface().values)
    central = fit.forecast(2025, include_fitted=True)
    assert central.years[0] == 1990
    assert logs.mean(axis=0) == pytest.approx(np.log(central.values), abs=0.01)
    plain = np.log(fit.baseline.simulate(600, 2025, seed=1).surface().values)
    drawn = (logs[:, 40, -3] - plain[:, 40, -3]) / fit.bx[80]
    assert drawn.std() == pytest.approx(fit.xt_error[2023], rel=0.1)
    assert np.array_equal(np.log(pickle.loads(pickle.dumps(scenarios)).surface().values), logs)


def test_years_after_an_earlier_shock_go_back_into_the_trend():
    shock = {2015 + h: 6 * 0.75**h for h in range(4)}
    fit = ml.FadingExcess(ml.LeeCarter(), years=2015).fit(population(2018, shock, size=5e7))
    assert fit.xt[2015] == pytest.approx(6, abs=0.2)
    truth = trend([2019, 2020]) * np.exp(np.outer(LOADING, 6 * 0.75 ** np.array([4, 5])))
    assert np.abs(np.log(fit.forecast(2020).values / truth))[20:].max() < 0.02


def test_an_excluded_year_of_the_shock_is_passed_over():
    fit = ml.FadingExcess(ml.LeeCarter(), fade=0.5).fit(population())
    added = (
        fit.forecast(2024, exclude_years=2023).values / fit.baseline.forecast(2024).values[:, 4:]
    )
    assert np.log(added[:, 0]) == pytest.approx(fit.bx * fit.xt[2022] / 4)


def test_a_pandemic_left_in_the_trend_warns():
    fit = ml.FadingExcess(ml.LeeCarter(), years=2020).fit(population())
    with pytest.warns(ml.PlausibilityWarning, match=r"\[2021, 2022\]"):
        fit.forecast(2030)


def test_with_no_shock_in_the_data_it_is_the_forecaster_itself():
    data = population(2019)
    fit = ml.FadingExcess(ml.LeeCarter()).fit(data)
    assert fit.xt.empty and "no excess" in fit.notes[-1]
    assert np.array_equal(fit.forecast(2030).values, ml.LeeCarter().fit(data).forecast(2030).values)


def test_rates_alone_are_enough():
    rates = ml.MortalityData(rates=population().rates, sex="male")
    fit = ml.FadingExcess(ml.LeeCarter(method="svd")).fit(rates)
    assert fit.xt.to_dict() == pytest.approx(SHOCK, abs=0.25)


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("last", SHOCK)
def test_iceland_is_steady(shared, sex, last):
    data = ml.load(shared / "data-2025", "ISL", sex=sex).select((50, 90), (1980, last))
    fit = ml.FadingExcess(ml.LeeCarter()).fit(data)
    assert fit.converged and (36 * fit.bx.loc[55:]).between(0.3, 2.5).all()
    assert np.abs(np.outer(fit.bx, fit.xt)).max() < 0.4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ml.FadingExcess(ml.LeeCarter), "not yet fitted"),
        (lambda: ml.FadingExcess(ml.LeeCarter(), fade=25), "0.25 for 25%"),
        (lambda: ml.FadingExcess(ml.LeeCarter(), years="2020"), "whole number"),
        (lambda: ml.FadingExcess(ml.LeeCarter(), years=1990).fit(population()), "years before"),
        (lambda: ml.FadingExcess(ml.LeeCarter(), ages=(0, 30)).fit(population()), "other ages"),
        (
            lambda: ml.FadingExcess(ml.LeeCarter()).fit(
                population(), baseline=ml.LeeCarter().fit(population(2020))
            ),
            "must end before 2020",
        ),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ml.DataError, match=message):
        make()
