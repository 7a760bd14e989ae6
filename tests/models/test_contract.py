"""One set of tests over every forecaster, so that a new one cannot forget a call."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error::mortlib.PlausibilityWarning")
PANDEMIC = [2020, 2021, 2022]
FORECASTERS = {
    "LeeCarter": lambda _: ml.LeeCarter(),
    "LeeCarter by SVD": lambda _: ml.LeeCarter(method="svd"),
    "RenshawHaberman": lambda _: ml.RenshawHaberman(cohort_trend="residual"),
    "APC": lambda _: ml.APC(),
    "CBD": lambda _: ml.CBD(link="logit"),
    "M6": lambda _: ml.M6(),
    "M7": lambda _: ml.M7(),
    "Plat": lambda _: ml.Plat(),
    "Model": lambda _: ml.Model("Level", period=[1]),
    "NaiveTrend": lambda _: ml.NaiveTrend(),
    "Recommended": lambda _: ml.Recommended(),
    "Pooled": ml.Pooled,
    "LiLee": lambda reference: ml.LiLee(reference=reference[:1]),
    "FadingExcess": lambda _: ml.FadingExcess(ml.LeeCarter()),
}


def population(name, seed, shock=0.0):
    """Gompertz rates that fall by about 1.5% a year, and jump by `shock` in 2020 and 2021."""
    rng = np.random.default_rng(seed)
    ages, years = np.arange(60, 90), np.arange(1992, 2022)
    index = np.cumsum(rng.normal(-0.015, 0.004, len(years))) + shock * (years >= 2020)
    exposures = np.full((len(ages), len(years)), 1e7)
    wobble = rng.normal(0, 0.01, len(years)) * np.linspace(-1, 1, len(ages))[:, None] * 0.2
    deaths = rng.poisson(exposures * np.exp(-11 + 0.1 * ages[:, None] + index + wobble))
    frames = (pd.DataFrame(grid, ages, years, dtype=float) for grid in (deaths, exposures))
    return ml.MortalityData(*frames, population=name, sex="female")


SHOCKED = population("Own", 0, shock=0.15)
CALM = SHOCKED.select(years=(None, 2019))
REFERENCE = [population(name, seed, shock=0.1) for seed, name in enumerate("AB", start=1)]


@pytest.fixture(scope="module", params=FORECASTERS)
def model(request):
    return FORECASTERS[request.param](REFERENCE)


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(CALM)


def test_every_public_forecaster_is_here():
    graduations = ("Gompertz", "Makeham", "Kannisto", "Whittaker", "PSpline")
    fitters = {name for name in ml.__all__ if hasattr(getattr(ml, name), "fit")}
    assert fitters - set(graduations) <= set(FORECASTERS)


def test_a_fit_describes_itself(fit):
    assert isinstance(fit, ml.ForecasterFit)
    assert fit.converged
    assert all(isinstance(note, str) for note in fit.notes) and isinstance(fit.notes, tuple)
    assert fit.data.label == CALM.label
    assert fit.summary()[["model", "ages", "years"]].tolist() == [
        fit.model.name,
        "60-89",
        "1992-2019",
    ]
    assert fit.model.name in repr(fit)


@pytest.mark.parametrize("name", ["converged", "notes", "data", "log_likelihood"])
def test_a_fit_cannot_be_changed(fit, name):
    with pytest.raises(AttributeError):
        setattr(fit, name, 0)


def test_a_forecast_carries_the_trend_on(fit):
    future = fit.forecast(2029).to_m()
    assert (future.years[0], future.years[-1], future.sex) == (2020, 2029, "female")
    change = np.log(future.to_frame()[2029] / CALM.rates[2019])
    assert change.to_numpy() == pytest.approx(-0.15, abs=0.08)


def test_fitted_years_go_before_the_same_future(fit):
    whole = fit.forecast(2029, include_fitted=True)
    np.testing.assert_allclose(whole.values[:, -10:], fit.forecast(2029).values)
    np.testing.assert_allclose(whole.to_m().values[:, :-10], CALM.rates, rtol=0.08)
    futures = fit.simulate(3, 2029, seed=1, include_fitted=True).surface().values
    np.testing.assert_allclose(futures[..., -10:], fit.simulate(3, 2029, seed=1).surface().values)
    np.testing.assert_allclose(futures[2, :, :-10], whole.values[:, :-10])


def test_scenarios_surround_the_forecast_and_follow_their_seed(fit):
    one, same, other = (
        fit.simulate(100, 2029, seed=seed).surface().values for seed in (2**53, 2**53, 2**53 + 1)
    )
    assert np.array_equal(one, same) and not np.array_equal(one, other)
    low, high = np.quantile(one[..., -1], [0.2, 0.8], axis=0)
    central = fit.forecast(2029).values[:, -1]
    assert ((low < central) & (central < high)).all()


def test_one_year_can_be_left_out_by_itself(fit):
    alone, listed = (fit.forecast(2029, exclude_years=years).values for years in (2019, [2019]))
    assert np.array_equal(alone, listed)
    assert not np.array_equal(alone, fit.forecast(2029).values)
    assert np.array_equal(
        fit.forecast(2029, exclude_years=PANDEMIC).values, fit.forecast(2029).values
    )


@pytest.mark.parametrize("years", [1900, "2003", [2003.5], True])
def test_a_slip_in_the_years_is_refused(fit, years):
    with pytest.raises(ml.DataError):
        fit.forecast(2029, exclude_years=years)


def test_the_pandemic_sets_no_trend_in_silence(model, fit):
    shocked = model.fit(SHOCKED)
    without = shocked.forecast(2035, exclude_years=PANDEMIC).values[:, -1]
    np.testing.assert_allclose(without, fit.forecast(2035).values[:, -1], rtol=0.04)
    if isinstance(model, ml.FadingExcess):
        np.testing.assert_allclose(shocked.forecast(2035).values[:, -1], without, rtol=0.01)
        return
    for call in (
        shocked.forecast,
        lambda until, **kept: shocked.simulate(2, until, seed=1, **kept),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call(2025)
            call(2025, exclude_years=[])
        (warning,) = [one for one in caught if "exclude_years=[2020, 2021]" in str(one.message)]
        assert (warning.category, warning.filename) == (ml.PlausibilityWarning, __file__)


def test_a_fit_and_its_scenarios_pickle(fit):
    futures = fit.simulate(5, 2029, seed=1, exclude_years=iter([2003]))
    copy, futures_copy = pickle.loads(pickle.dumps((fit, futures)))
    assert np.array_equal(copy.forecast(2029).values, fit.forecast(2029).values)
    assert np.array_equal(futures_copy.surface().values, futures.surface().values)


def test_a_fit_plots_and_is_compared(fit):
    figure, ax = plt.subplots()
    assert fit.plot(ax=ax) is ax and ax.lines
    plt.close(figure)
    row = ml.compare([fit], until=2029).loc[fit.model.name]
    table = fit.forecast(2029).close().period_table(2029)
    assert row["life_expectancy"] == pytest.approx(table.life_expectancy(), rel=1e-12)
