import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

AGES, YEARS = np.arange(50, 91), np.arange(1975, 2020)
PANDEMIC = [2020, 2021, 2022]


def line(code="A", sex="female", gap=0.0, pace=-0.02, size=1e9, years=YEARS, seed=None):
    """Gompertz rates that fall at one pace, and lie `gap` above the standard in 2019."""
    deaths = size * np.exp(-12 + gap + 0.1 * AGES[:, None] + pace * (years - 2019))
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    frames = (pd.DataFrame(values, AGES, years) for values in (deaths, size + 0 * deaths))
    return ml.MortalityData(*frames, population=code, sex=sex)


def above_standard(fit, until=2059, **options):
    rates = fit.forecast(until, **options)
    return np.log(rates.values) - (-12 + 0.1 * AGES[:, None] - 0.02 * (rates.years - 2019))


def changed(data, factor):
    return ml.MortalityData(
        data.deaths * factor, data.exposures, population=data.population, sex=data.sex
    )


@pytest.fixture(scope="module")
def countries(shared):
    codes = ("ESP", "ISL", "JPN", "USA", "DEUTW")
    return [ml.load(shared / "data-2025", c, sex=s) for c in codes for s in ("female", "male")]


@pytest.mark.parametrize(("sex", "goal"), [("female", 0), ("total", 0.15), ("male", 0.3)])
def test_a_fiftieth_of_the_gap_to_the_goal_closes_each_year(sex, goal):
    fit = ml.Pooled([line(), line(sex="male", gap=0.5)]).fit(line("B", sex, gap=0.8))
    expected = goal + (0.8 - goal) * 0.98 ** np.arange(1, 41)
    np.testing.assert_allclose(above_standard(fit), np.tile(expected, (41, 1)), atol=1e-3)


def test_a_populations_own_pace_fades():
    fit = ml.Pooled([line()]).fit(line("B", pace=-0.03))
    # Twenty years have a sum of squares of 665, and each year a noise of 0.03.
    credibility = 665 / (665 + (0.03 / 0.005) ** 2)
    expected = -0.01 * credibility * np.cumsum(0.85 ** np.arange(1, 41))
    np.testing.assert_allclose(above_standard(fit)[20], expected, atol=1e-3)


def test_a_small_or_short_series_leans_on_the_reference():
    def trend(**options):
        return ml.Pooled([line()]).fit(line("B", pace=-0.05, **options)).to_frame()["trend"][60]

    assert trend() < -0.048
    assert -0.03 < trend(size=100) < -0.02
    assert -0.03 < trend(years=YEARS[-5:]) < -0.02


def test_half_of_a_generations_advantage_ages_with_it():
    lucky = changed(line("B"), np.exp(-0.2 * np.exp(-(((AGES - 62) / 6) ** 2)))[:, None])
    after = above_standard(ml.Pooled([line()]).fit(lucky), 2039)[:, -1]
    assert AGES[25 + after[25:].argmin()] == 82
    assert after[32] == pytest.approx(-0.1 * 0.98**20, rel=0.3)


def test_the_references_later_years_are_never_seen():
    reference, past = line(seed=1, size=1e5), line("B", seed=2, size=1e4, years=YEARS[:30])
    fits = [
        ml.Pooled([one]).fit(past)
        for one in (reference, changed(reference, np.where(YEARS > 2004, 3, 1)))
    ]
    np.testing.assert_array_equal(*(fit.forecast(2030).values for fit in fits))
    np.testing.assert_array_equal(*(f.simulate(3, 2030, seed=1).surface().values for f in fits))


def test_members_may_start_late_or_end_early():
    ragged = [line("C", years=YEARS[:-8]), line("D", years=YEARS[-7:])]
    assert abs(above_standard(ml.Pooled(ragged).fit(line("B")))).max() < 1e-3


@pytest.mark.parametrize("last", [2021, 2023])
def test_excluded_years_leave_the_data_and_the_reference(last):
    years = np.arange(1980, last + 1)
    struck = changed(line(years=years), np.where(np.isin(years, PANDEMIC), 1.3, 1))
    fit = ml.Pooled([struck]).fit(struck)
    assert abs(above_standard(fit, exclude_years=PANDEMIC)).max() < 1e-3
    with pytest.warns(ml.PlausibilityWarning, match="exclude_years"):
        assert above_standard(fit).max() > 0.1


def test_members_that_cannot_serve_are_named():
    rates = ml.MortalityData(rates=line().rates, population="Rates", sex="female")
    poor = [rates, line("Old", years=YEARS - 50), line("Young").select(ages=(50, 70))]
    notes = " ".join(ml.Pooled([line(), *poor]).fit(line("B")).notes)
    for words in ("rates only: Rates", "in 1985-2019: Old", "ages 50-90: Young"):
        assert words in notes
    with pytest.raises(ml.DataError, match="the reference has only series with rates only"):
        ml.Pooled(poor).fit(line("B"))


def test_women_are_not_drawn_to_the_level_of_men():
    fit = ml.Pooled([line(sex="male", gap=0.6)]).fit(line("B"))
    assert abs(above_standard(fit)).max() < 1e-3
    assert "pace alone" in " ".join(fit.notes)


@pytest.mark.parametrize("reference", [[], None, "ESP", [line().surface()]])
def test_a_reference_must_be_data(reference):
    with pytest.raises(ml.DataError, match="load_reference"):
        ml.Pooled(reference)


def test_age_groups_take_the_references_single_ages_together():
    def grouped(frame):
        return frame.loc[:89].groupby(lambda age: age // 5 * 5).sum()

    data = ml.MortalityData(grouped(line().deaths), grouped(line().exposures), sex="female")
    forecast = ml.Pooled([line()]).fit(data).forecast(2029).values[:, -1]
    np.testing.assert_allclose(forecast, data.rates[2019] * np.exp(-0.2), rtol=1e-3)


def test_groups_and_open_ages_give_nearly_the_single_ages_expectancy(countries):
    model, iceland = ml.Pooled(countries), countries[2].select(years=(None, 2019))
    single, *others = (
        model.fit(data).forecast(2030).period_table(2030).life_expectancy()
        for data in (iceland, iceland.regroup(5), iceland.regroup(range(86)))
    )
    assert others == pytest.approx([single] * 2, abs=0.3)


def test_scenarios_centre_on_the_forecast_and_doubt_a_laggard_more():
    def logs(gap):
        fit = pickle.loads(pickle.dumps(ml.Pooled([line()]).fit(line("B", gap=gap))))
        draws = fit.simulate(2000, 2034, seed=1).surface().values[:, 20, -1]
        return np.log(draws / fit.forecast(2034).values[20, -1])

    steady = 15 * 0.01**2 + (15 * 0.002) ** 2 + (0.003 * (0.98 ** np.arange(1, 16)).sum()) ** 2
    assert logs(0).mean() == pytest.approx(0, abs=0.005)
    assert logs(0).var() == pytest.approx(steady, rel=0.1)
    assert logs(1).var() == pytest.approx(steady + (0.4 * (1 - 0.98**15)) ** 2, rel=0.1)


def test_fitted_years_follow_the_data():
    data = line(seed=1, size=1e6)
    rates = ml.Pooled([line()]).fit(data).forecast(2020, include_fitted=True).to_frame()
    np.testing.assert_allclose(rates[YEARS], line().rates, rtol=0.06)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("ages", "first"), [(None, 1960), ((60, 89), 1960), ((55, 95), 2012)])
def test_real_countries_stay_sane_for_a_century(countries, ages, first):
    model, logs = ml.Pooled(countries), []
    for data in countries:
        rates = model.fit(data.select(ages, (first, None))).forecast(2125, exclude_years=PANDEMIC)
        logs.append(np.log(rates.select((max(40, rates.ages[0]), 89), (2025, None)).values))
        assert 20 < rates.close().cohort_table(65, 2030).life_expectancy() < 28
    logs = np.array(logs)
    assert np.diff(logs, axis=1).min() >= 0
    women, men = logs[::2], logs[1::2]
    assert 0.15 < (men - women)[..., -1].min() < (men - women)[..., -1].max() < 0.6
    assert np.ptp(women[..., -1], axis=0).mean() < np.ptp(women[..., 0], axis=0).mean()


def test_a_reference_counts_nobody_twice(tmp_path):
    codes = ["DEUTE", "DEUTNP", "DEUTW", "EU27_2020", "GBRTENW", "GBR_NP", "SWE"]
    frames = [line(code, sex).to_frame() for code in codes for sex in ("female", "male")]
    pd.concat([*frames, line("Fund", "total").to_frame()]).to_csv(tmp_path / "a.csv", index=False)
    found = [(one.population, one.sex) for one in ml.load_reference(tmp_path)]
    both = [(code, sex) for code in ("DEUTW", "GBR_NP", "SWE") for sex in ("female", "male")]
    assert sorted(found) == sorted([*both, ("Fund", "total")])


def test_rates_alone_make_no_reference(tmp_path):
    rates = ml.MortalityData(rates=line().rates, sex="female")
    rates.to_frame().to_csv(tmp_path / "rates.csv", index=False)
    with pytest.raises(ml.DataError, match="needs deaths and exposures"):
        ml.load_reference(tmp_path)
