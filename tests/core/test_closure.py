import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

AGES = np.arange(79, 90)
quiet = pytest.mark.filterwarnings("error::mortlib.PlausibilityWarning")
steadied = pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")


def logistic(ages, level=-2.5, slope=0.12):
    return 1 / (1 + np.exp(-level - slope * (np.asarray(ages) - 84)))


def surface(m, **options):
    return ml.RateSurface(np.reshape(m, (len(AGES), 1)), AGES, [2000], **options)


def oldest_expected_age(table):
    return np.nanmax(table.ages + table.ex)


@steadied
@given(
    st.lists(st.sampled_from([0, 1e-12, 1e-4, 0.02, 0.3, 0.9]), min_size=11, max_size=11),
    st.sampled_from([90, 100, 110, 120]),
    st.sampled_from(["m", "q"]),
)
def test_any_rates_close_to_a_table_that_a_population_could_have(rates, until, kind):
    closed = surface(rates, kind=kind).close(until)
    assert (np.diff(closed.values[len(AGES) :, 0]) >= -1e-12).all()
    table = closed.period_table(2000)
    assert oldest_expected_age(table) <= 122 + 1e-6
    assert until < 110 or table.survival(until=125) < 0.02


@pytest.mark.parametrize(("level", "slope"), [(-2.5, -0.1), (-2.5, 0), (-12, 0.1), (1, -0.01)])
def test_only_the_year_that_needs_it_is_steadied_and_named(level, slope):
    m = np.column_stack([logistic(AGES), logistic(AGES, level, slope)])
    with pytest.warns(ml.PlausibilityWarning, match="steadied in 2001. .* ages 79-89") as said:
        closed = ml.RateSurface(m, AGES, [2000, 2001]).close()
    assert len(said) == 1 and said[0].filename == __file__
    assert closed.values[:, 0] == pytest.approx(logistic(closed.ages), rel=1e-12)
    assert (closed.values[: len(AGES)] == m).all()
    assert closed.values[-1, 1] >= 0.5 - 1e-12 and closed.values[-11, 1] >= 0.25 - 1e-12


@steadied
def test_steadying_makes_no_jump_in_life_expectancy():
    slopes = np.linspace(0.12, -0.02, 141)
    rates = ml.RateSurface(logistic(AGES[:, None], slope=slopes), AGES, 1900 + np.arange(141))
    assert rates.close().period_table().life_expectancy(90).diff().abs().max() < 0.1


def test_a_zero_is_left_out_of_the_line():
    with pytest.warns(ml.PlausibilityWarning, match="zeros"):
        closed = surface(logistic(AGES) * ~np.isin(AGES, [85, 89])).close()
    assert closed.values[:, 0] == pytest.approx(logistic(closed.ages))


def test_many_blocks_of_scenarios_give_one_warning(invented):
    data = invented(ages=(70, 85), size=1e4)
    flat = ml.MortalityData(data.exposures * data.rates.loc[70], data.exposures, sex="female")
    book = ml.Portfolio(
        pd.DataFrame([{"age": 80, "sex": "female", "product": "annuity", "amount": 1}])
    )
    fit = ml.LeeCarter().fit(flat)
    for run in (
        lambda: ml.simulate_portfolio(book, {"female": fit}, 0.02, n=450, seed=1),
        lambda: fit.simulate(450, 2020, seed=1).apply(lambda r: r.close().values[:, -1, -1]),
    ):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            run()
        assert sum("steadied in some scenarios" in str(one.message) for one in said) == 1


@quiet
@pytest.mark.parametrize("kind", ["m", "q"])
def test_groups_close_on_their_middle_ages(kind):
    starts = np.arange(60, 90, 5)
    rates = ml.RateSurface(logistic(starts + 2)[:, None], starts, [2000])
    closed = (rates if kind == "m" else rates.to_q()).close()
    assert list(closed.ages) == list(range(60, 121, 5))
    single = ml.RateSurface(logistic(np.arange(60, 90))[:, None], range(60, 90), [2000]).close()
    expected = single.period_table(2000).life_expectancy()
    assert closed.period_table(2000).life_expectancy() == pytest.approx(expected, abs=0.15)
    assert closed.to_m().values[:8, 0] == pytest.approx(logistic(closed.ages[:8] + 2), rel=1e-4)


@pytest.mark.parametrize("deaths", [[9, 5, 3, 1, 0, 0], [0, 0, 2, 0, 0, 0], [0] * 6, [1] * 6])
def test_thin_counts_still_end_a_table(deaths):
    died = pd.DataFrame({2000: deaths}, range(80, 86))
    with pytest.warns(ml.PlausibilityWarning, match="steadied in 2000"):
        table = ml.MortalityData(died, died * 0 + 30).period_table(2000)
    assert oldest_expected_age(table) <= 114 and (np.diff(table.qx) > 0).all()


@quiet
def test_a_year_that_is_absent_leaves_the_others_as_they_are():
    ages = np.arange(80, 106)
    rates = pd.DataFrame({2000: logistic(ages), 2001: np.nan, 2002: 0.9 * logistic(ages)}, ages)
    data = ml.MortalityData(rates=rates, open_age=True)
    assert np.array_equal(data.surface().values, rates, equal_nan=True)
    assert list(data.period_table().life_expectancy().index) == [2000, 2002]


def test_ages_that_nobody_reached_take_the_curve():
    ages = np.arange(70, 111)
    rates = pd.DataFrame({2000: np.where(ages > 103, np.nan, logistic(ages))}, ages)
    smooth = ml.MortalityData(rates=rates, open_age=True).surface()
    assert smooth.values[:, 0] == pytest.approx(logistic(ages))


def test_an_open_age_that_would_live_for_centuries_is_raised():
    rates = ml.RateSurface([[0.3], [0.001]], [99, 100], [2000], open_age=True)
    with pytest.warns(ml.PlausibilityWarning, match="open age 100 is so low"):
        assert rates.period_table(2000).life_expectancy(100) == pytest.approx(20)


@steadied
def test_luxembourgs_rates_alone_give_what_its_counts_give(shared):
    men = ml.load(shared / "data", "LUX", sex="male").select(ages=(0, 99))
    alone = ml.MortalityData(rates=men.rates, sex="male").period_table().life_expectancy()
    assert alone[2012] == pytest.approx(78.8, abs=0.05)
    assert (alone - men.period_table().life_expectancy()).abs().max() < 0.15


@steadied
def test_a_runaway_forecast_closes_to_a_human_life(shared):
    women = ml.load(shared / "data", "ITA", sex="female").select((55, 89), (1970, 2019))
    closed = ml.RenshawHaberman().fit(women).forecast(2080).close()
    assert 65 + closed.cohort_table(65, 2020).life_expectancy() < 110
    assert oldest_expected_age(closed.period_table()) <= 122 + 1e-6
