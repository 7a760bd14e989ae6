import warnings

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._models.evaluation.scores import band_scores
from mortlib._models.evaluation.trial import _expectancy

AGES, YEARS = np.arange(50, 91), np.arange(1970, 2020)
PANDEMIC = [2020, 2021, 2022]


def population(code="A", shocks=0.0, seed=0, size=1e7, noise=False):
    """Gompertz rates whose index is a random walk with drift."""
    rng = np.random.default_rng(seed)
    k = np.cumsum(-0.015 + shocks * rng.standard_normal(len(YEARS)))
    expected = size * np.exp(-11 + 0.1 * AGES[:, None] + k)
    deaths = rng.poisson(expected).astype(float) if noise else expected
    frames = (pd.DataFrame(values, AGES, YEARS) for values in (deaths, size + 0 * deaths))
    return ml.MortalityData(*frames, population=code, sex="male")


def test_the_interval_score_is_width_plus_forty_times_the_miss():
    draws = np.tile(np.arange(1.0, 40)[:, None], 3)
    scores = band_scores(draws, np.array([0.5, 20, 41]), 0.95)
    assert list(scores["covered"]) == [False, True, False]
    assert scores["interval_score"] == pytest.approx([38 + 20, 38, 38 + 80])


def test_a_forecaster_sees_only_its_window():
    seen = []

    def spy(past):
        seen.append((past.years[0], past.years[-1], past.ages[-1]))
        return ml.LeeCarter().fit(past)

    ml.backtest(spy, population(), origins=[1985, 2004], window=20, ages=(50, 85), scenarios=0)
    assert seen == [(1970, 1985, 85), (1985, 2004, 85)]


@pytest.mark.parametrize("model", [ml.LeeCarter(), ml.NaiveTrend(), ml.Recommended()])
def test_a_steady_trend_is_forecast_without_error(model):
    rows = ml.backtest(model, population(), origins=2004, scenarios=0).to_frame()
    assert list(rows["year"]) == list(range(2005, 2020))
    assert rows["log_rate_error"].max() < 1e-3


def test_the_true_models_band_covers_what_it_says():
    worlds = [population(str(seed), shocks=0.02, seed=seed) for seed in range(150)]
    result = ml.backtest(ml.LeeCarter(), worlds, origins=2009, horizon=10, level=0.8, scenarios=99)
    # 150 independent series give a standard error of at most 0.033.
    assert result.summary()["coverage"].item() == pytest.approx(0.8, abs=0.08)


def test_a_failure_is_recorded_and_its_case_dropped_for_all():
    def fussy(past):
        if past.population == "B":
            raise ml.DataError("not this one")
        return ml.LeeCarter().fit(past)

    rivals = {"plain": ml.LeeCarter(), "fussy": fussy}
    result = ml.backtest(rivals, [population(), population("B")], origins=2004, scenarios=0)
    assert result.counts().loc["fussy"].tolist() == [1, 0, 1, 0]
    assert "not this one" in list(result.cases["note"])
    assert list(result.summary()["n"]) == [15, 15]


def test_the_naive_band_is_that_of_a_random_walk_with_drift():
    data = population(shocks=0.02)
    sigma, steps = np.log(data.rates.loc[70]).diff().std(), len(YEARS) - 1
    futures = ml.NaiveTrend().fit(data).simulate(3000, 2039, seed=1)
    logs = futures.apply(lambda rates: np.log(rates.values[:, 20, -1]))
    assert logs.std() == pytest.approx(sigma * np.sqrt(20 + 20**2 / steps), rel=0.05)


def test_the_recommended_forecaster_copes_with_a_tiny_population():
    data = population(shocks=0.01, size=300, noise=True)
    assert (data.deaths == 0).any(axis=None)
    rows = ml.backtest(ml.Recommended(), data, origins=2004, window=35).to_frame()
    truth = population(shocks=0.01).period_table().life_expectancy().loc[2005:].to_numpy()
    assert ((rows["low"] < truth) & (truth < rows["high"])).all()


def test_an_excluded_year_does_not_move_the_recommended_forecast():
    calm = population()
    deaths = calm.deaths
    deaths[2019] *= 1.3
    struck = ml.Recommended().fit(ml.MortalityData(deaths, calm.exposures, sex="male"))
    expected = ml.Recommended().fit(calm).forecast(2030).values
    assert not np.allclose(struck.forecast(2030).values, expected, rtol=0.02)
    np.testing.assert_allclose(struck.forecast(2030, exclude_years=[2019]).values, expected, 1e-3)


def test_a_poisson_fit_expects_each_ages_deaths_and_none_beyond_its_cells():
    data = population(shocks=0.02, size=1e5, noise=True)
    part = data.select((60, 80), (1980, 2000))
    expected = data.expected_deaths(ml.LeeCarter().fit(part).surface())
    assert expected.notna().sum().sum() == part.deaths.size
    np.testing.assert_allclose(expected.sum(axis=1).loc[60:80], part.deaths.sum(axis=1), 1e-6)


def test_an_open_age_is_expected_only_from_the_same_open_age():
    data = ml.load(None, "ESP", sex="male")
    assert data.expected_deaths(data.surface()).notna().all(axis=None)
    assert data.expected_deaths(data.surface().close(120)).dropna().index[-1] == 109


def test_the_baseline_scores_what_was_computed_apart_from_the_project(shared):
    codes = set(ml.populations(shared / "data")) - {"DEUTE", "DEUTNP", "ESP-INE"}
    series = [ml.load(shared / "data", c, sex=s) for c in sorted(codes) for s in ("female", "male")]
    baseline = (ml.LeeCarter(), {"errors": "process"})
    result = ml.backtest(baseline, series, origins=2004, window=35)
    assert result.summary()["coverage"].item() == pytest.approx(0.85, abs=0.02)
    assert result.summary("horizon")["mae"].iloc[-1] == pytest.approx(0.80, abs=0.005)


def test_the_recommended_forecaster_warns_of_the_pandemic(invented):
    fit = ml.Recommended().fit(invented(years=(1996, 2020)))
    with pytest.warns(UserWarning, match=r"exclude_years=\[2020\]"):
        fit.forecast(2030)


@pytest.mark.parametrize(("age", "scale"), [(0, 1), (65, 1), (109, 1), (0, 9)])
def test_the_quick_expectancy_of_scenarios_is_the_life_tables(age, scale):
    fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select((0, 90)))
    rates = fit.simulate(5, 2020, seed=1).surface().close(110).scaled(scale)
    expected = rates.select(ages=(age, None)).period_table().life_expectancy()
    np.testing.assert_allclose(_expectancy(rates, age), expected, rtol=1e-12)


def struck(factor, seed=0):
    """A steady trend in 1975-2024, with `factor` times the deaths in 2020-2022."""
    calm, years = population(shocks=3e-4, seed=seed), YEARS + 5
    deaths = calm.deaths.set_axis(years, axis=1) * np.where(np.isin(years, PANDEMIC), factor, 1)
    return ml.MortalityData(deaths, calm.exposures.set_axis(years, axis=1), sex="male")


def test_every_kind_of_forecaster_is_backtested_without_the_pandemic():
    data = struck(1.3)
    rivals = [ml.LeeCarter(), ml.NaiveTrend(), ml.Recommended(), ml.Pooled([data])]
    rivals += [ml.LiLee(reference=struck(1.2, seed=1)), ml.FadingExcess(ml.LeeCarter())]
    named = {one.name: one for one in rivals}
    result = ml.backtest(
        named, data, origins=[2017, 2021, 2023], exclude_years=PANDEMIC, scenarios=39
    )
    assert (result.counts().drop(columns=["scored", "not converged"]) == 0).all(axis=None)
    rows = result.to_frame()
    assert sorted(set(rows["year"])) == [2018, 2019, 2023, 2024]
    assert (rows["horizon"] == rows["year"] - rows["origin"]).all()
    # Left in, the pandemic would cost two years.
    assert rows["error"].abs().max() < 0.1


def test_the_pandemic_is_warned_of_once_and_only_where_it_sets_a_trend():
    def run(origins, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ml.backtest(ml.LeeCarter(), struck(1.1), origins=origins, scenarios=0, **options)
        return [warning.category for warning in caught]

    assert run([2020, 2021, 2022]) == [ml.PlausibilityWarning]
    assert run([2020, 2021], exclude_years=[]) == run([2015]) == []


def test_a_case_with_only_excluded_years_ahead_has_no_data():
    options = {"horizon": 3, "exclude_years": PANDEMIC, "scenarios": 0}
    result = ml.backtest(ml.LeeCarter(), struck(1.3), origins=[2015, 2019], **options)
    assert list(result.cases["status"]) == ["scored", "no data"]


@pytest.mark.filterwarnings("error")
def test_an_implausible_forecast_is_scored_and_marked_without_a_warning():
    class Doubtful:
        """A user's own fit, which knows nothing of `exclude_years`."""

        def __init__(self, past):
            self.past = past

        def forecast(self, until):
            if self.past.population == "B":
                warnings.warn("hard to believe", ml.PlausibilityWarning, stacklevel=1)
            return ml.LeeCarter().fit(self.past).forecast(until)

    series = [population(), population("B")]
    cases = ml.backtest(lambda past: Doubtful(past), series, origins=2004, scenarios=0).cases
    assert cases[["status", "implausible", "note"]].to_numpy().tolist() == [
        ["scored", False, ""],
        ["scored", True, "hard to believe"],
    ]
