"""Labelled input, age groups, gaps and weighed years in the Model family."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")


def test_models_are_equal_only_if_they_fit_alike():
    def models():
        return [
            ml.LeeCarter(),
            ml.LeeCarter(terms=2),
            ml.LeeCarter(link="logit"),
            ml.LeeCarter(method="svd"),
            ml.LeeCarter(method="svd", match_deaths=True),
            ml.RenshawHaberman(),
            ml.RenshawHaberman(cohort_trend="residual"),
            ml.Plat(),
            ml.Plat(terms=3),
            ml.Model("Own", period=[np.array([1.0, 2.0])]),
            ml.Model("Own", period=[pd.Series([1.0, 2.0], [60, 61])]),
            ml.Model("Own", period=[pd.Series([1.0, 2.0], [61, 60])]),
            ml.NaiveTrend(),
            ml.Recommended(),
        ]

    equal = [[one == other for other in models()] for one in models()]
    assert np.array_equal(equal, np.eye(len(equal)))
    assert len({*models(), *models()}) == len(equal)
    with pytest.raises(AttributeError):
        ml.LeeCarter().method = "svd"


@pytest.mark.parametrize("argument", ["weights", "offset"])
def test_labelled_input_goes_by_its_labels(invented, argument):
    data = invented(years=(1995, 2014))  # as many years as ages
    frame = data.exposures / 1e5
    by_age, by_year, ones = frame[2000], frame.loc[60], np.ones(frame.shape)
    for given, meant in [
        (frame.iloc[::-1, ::-1], frame.to_numpy()),
        (frame.T, frame.to_numpy()),
        (by_age.iloc[::-1], ones * by_age.to_numpy()[:, None]),
        (by_year.iloc[::-1], ones * by_year.to_numpy()),
    ]:
        ours, plain = (ml.APC().fit(data, **{argument: one}) for one in (given, meant))
        pd.testing.assert_frame_equal(ours.to_frame(), plain.to_frame())
    for wrong in (
        frame.stack(),
        frame.iloc[1:],
        by_age.iloc[1:],
        by_age.reset_index(drop=True),
        by_age.to_numpy(),
    ):
        with pytest.raises(ml.DataError, match=argument):
            ml.APC().fit(data, **{argument: wrong})


def test_a_loading_goes_by_its_labels(invented):
    loading = pd.Series(np.linspace(1, 2, 40), np.arange(89, 49, -1))
    fit = ml.Model("Own", period=[loading]).fit(invented())
    np.testing.assert_allclose(fit.bx, loading[fit.bx.index])


def test_a_cohort_index_in_stages_gives_each_cohort_its_deaths(invented):
    data = invented(cohort=0.1)
    fit = ml.RenshawHaberman(cohort_trend="residual").fit(data)
    np.testing.assert_allclose(fit.kt, ml.LeeCarter().fit(data).kt, atol=1e-8)
    excess = (data.deaths - data.expected_deaths(fit.surface())).stack()
    assert excess.groupby(lambda cell: cell[1] - cell[0]).sum().abs().max() < 1e-3
    assert fit.bootstrap(3, seed=1).converged.all()


def test_the_observed_jump_off_is_the_last_year_kept(invented):
    data = invented()
    fit = ml.LeeCarter().fit(data)
    drift = (fit.kt[2013] - fit.kt[1990]) / 23
    future = fit.forecast(2020, jump_off="observed", exclude_years=2014).to_frame()
    np.testing.assert_allclose(future[2020], data.rates[2013] * np.exp(7 * drift * fit.bx))


def test_a_years_weight_runs_from_excluding_it_to_keeping_it(invented):
    fit = ml.LeeCarter().fit(invented())

    def ahead(**options):
        return fit.forecast_indices(2030, **options).iloc[-1].to_numpy()

    kept, excluded = ahead(), ahead(exclude_years=2014)
    for weight, same in [(1, kept), (0, excluded), (1e-7, excluded)]:
        np.testing.assert_allclose(ahead(year_weights={2014: weight}), same, rtol=1e-5)
    # The last step's variance is 1 / w shocks, and the share w of its surprise lasts.
    steps, weight = np.diff(fit.kt), 0.25
    drift = np.average(steps, weights=[*np.ones(23), weight])
    level = fit.kt[2013] + drift + weight * (steps[-1] - drift)
    assert ahead(year_weights={2014: weight})[1] == pytest.approx(level + 16 * drift)
    for wrong in ({2014: 2}, {1914: 0.5}, [0.5]):
        with pytest.raises(ml.DataError):
            ahead(year_weights=wrong)


@pytest.mark.filterwarnings("error::mortlib.PlausibilityWarning")
def test_a_pandemic_that_is_weighed_does_not_warn(invented):
    fit = ml.LeeCarter().fit(invented(years=(1990, 2021)))
    assert fit.forecast(2023, year_weights=dict.fromkeys([2020, 2021, 2022], 0.1)).years[0] == 2022
    with pytest.warns(ml.PlausibilityWarning, match=r"\[2021\]"):
        fit.forecast(2023, year_weights={2020: 0.1})


FAMILY = [ml.LeeCarter(), ml.LeeCarter(method="svd"), ml.RenshawHaberman(), ml.APC(), ml.M7()]


@pytest.mark.parametrize("model", [*FAMILY, ml.Recommended(), ml.NaiveTrend()], ids=repr)
def test_missing_years_are_named_and_missing_old_ages_are_no_obstacle(model):
    whole = ml.load(None, "ESP", sex="male").select((60, 90), (1975, 2014))
    deaths = whole.deaths
    deaths.loc[85:, :1980] = deaths.loc[:, 1975:1976] = deaths.loc[:, 1990:1992] = np.nan
    fit = model.fit(ml.MortalityData(deaths, whole.exposures))
    assert fit.converged and "Years with no data: 1975-1976, 1990-1992." in " ".join(fit.notes)
    ours, full = (one.forecast(2016).values for one in (fit, model.fit(whole)))
    np.testing.assert_allclose(ours, full, rtol=0.1)


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("kind", [ml.LeeCarter, ml.CBD])
def test_age_groups_give_the_life_expectancy_of_single_ages(kind, link):
    def expectancy(rates):
        return rates.close().period_table(2035).life_expectancy(65)

    single = ml.load(None, "ESP", sex="male").select((60, 89), (1980, 2014))
    fits = [kind(link=link).fit(data) for data in (single.regroup(5), single)]
    ours, theirs = (expectancy(fit.forecast(2035)) for fit in fits)
    assert ours == pytest.approx(theirs, abs=0.25)
    bands = [fit.simulate(200, 2035, seed=1).interval(expectancy) for fit in fits]
    np.testing.assert_allclose(*bands, atol=0.35)


def test_a_file_of_age_groups_fits_but_not_a_cohort_model(shared):
    data = ml.load(shared / "cases/grouped.csv")
    for model in (ml.LeeCarter(), ml.NaiveTrend()):
        rates = model.fit(data).forecast(2030).to_frame()[2030]
        assert (rates < data.rates.iloc[:, -1]).all() and rates.is_monotonic_increasing
    for model in (ml.APC(), ml.Recommended()):
        with pytest.raises(ml.DataError, match="needs single ages.*Lee-Carter"):
            model.fit(data)
