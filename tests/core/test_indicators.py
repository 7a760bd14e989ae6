import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import exp1

import mortlib as ml

MEASURES = [
    "modal_age",
    "spread_above_mode",
    "interquartile_range",
    "shortest_interval",
    "lorenz_index",
    "gini_coefficient",
    "life_disparity",
    "keyfitz_entropy",
    "theil_index",
    "threshold_age",
]


def exponential(rate, last):
    q = -np.expm1(-rate)
    a = 1 / rate - (1 - q) / q
    return ml.LifeTable(np.arange(last + 1), [q] * last + [1], [a] * last + [1 / rate])


def uniform(span):
    return ml.LifeTable(np.arange(span), 1 / np.arange(span, 0, -1), 0.5)


def from_deaths(deaths, first_age=0):
    deaths = np.array(deaths, dtype=float)
    return ml.LifeTable(
        first_age + np.arange(len(deaths)), deaths / deaths[::-1].cumsum()[::-1], 0.5
    )


@pytest.mark.parametrize("last", [20, 110, 600])
@pytest.mark.parametrize("age", [0, 15])
def test_exponential_lifetimes(last, age):
    table = exponential(0.02, last)
    assert table.gini_coefficient(age) == pytest.approx(1 / 2, abs=1e-5)
    assert table.life_disparity(age) == pytest.approx(50)
    assert table.keyfitz_entropy(age) == pytest.approx(1)
    assert table.theil_index(age) == pytest.approx(1 - np.euler_gamma, abs=5e-4)
    assert table.age_quantile(0.5, age=age) == pytest.approx(age + 50 * np.log(2), abs=0.005)
    assert table.interquartile_range(age) == pytest.approx(50 * np.log(3), abs=0.005)
    assert table.shortest_interval(age=age) == pytest.approx(50 * np.log(2), abs=0.005)


@pytest.mark.parametrize("age", [0, 20])
def test_uniform_lifetimes(age):
    table, span = uniform(100), 100 - age
    assert table.gini_coefficient(age) == pytest.approx(1 / 3, abs=1e-5)
    assert table.life_disparity(age) == pytest.approx(span / 4, abs=0.005)
    assert table.keyfitz_entropy(age) == pytest.approx(1 / 2, abs=1e-4)
    assert table.theil_index(age) == pytest.approx(np.log(2) - 1 / 2, abs=1e-5)
    assert table.age_quantile(0.123, age=age) == pytest.approx(age + 0.123 * span)
    assert table.interquartile_range(age) == pytest.approx(span / 2)
    assert table.shortest_interval(0.3, age=age) == pytest.approx(0.3 * span, abs=0.2)


def test_lorenz_curve_of_uniform_lifetimes_is_a_parabola():
    curve = uniform(100).lorenz_curve()
    assert curve["people"].to_numpy() == pytest.approx(np.arange(100) / 100)
    assert curve["years"].to_numpy() == pytest.approx(curve["people"].to_numpy() ** 2)
    # The sum of x^2 over the sum of x, up to 98, is (2 * 98 + 1) / 3.
    assert uniform(100).lorenz_index() == pytest.approx(1 - 197 / 300)


def test_gompertz_lifetimes():
    mode, slope, ages = 85.5, 0.1, np.arange(131)
    hazard = np.diff(np.exp(slope * (np.arange(132) - mode)))
    table = ml.LifeTable(ages, np.append(-np.expm1(-hazard[:-1]), 1), 0.5)
    start = np.exp(-slope * mode)
    mean = np.exp(start) * exp1(start) / slope
    assert table.modal_age() == 85
    assert table.life_disparity() == pytest.approx(1 / slope - start * mean, abs=0.02)
    squared = np.exp(2 * start) * exp1(2 * start) / slope
    assert table.gini_coefficient() == pytest.approx(1 - squared / mean, abs=1e-4)


def test_mode_leaves_out_infants_and_the_open_age():
    table = from_deaths([50] + [1] * 11 + [8, 4, 2, 20])
    assert table.modal_age() == 12
    assert table.spread_above_mode() == pytest.approx(np.sqrt((4 + 2 * 4 + 20 * 9) / 34))


def test_ages_that_nobody_reaches_change_nothing():
    short = uniform(50)
    longer = ml.LifeTable(np.arange(53), [*short.qx, 0.3, 0.3, 1], 0.5)
    for name in ("gini_coefficient", "theil_index", "keyfitz_entropy", "interquartile_range"):
        assert getattr(longer, name)() == pytest.approx(getattr(short, name)(), abs=1e-3)
    assert longer.shortest_interval() == pytest.approx(25)


@given(st.lists(st.integers(0, 20), min_size=3, max_size=12), st.floats(0.1, 0.9))
def test_against_a_list_of_lifetimes(deaths, share):
    deaths = [*deaths, 1]
    table = ml.LifeTable(np.arange(len(deaths) + 1), [*from_deaths(deaths).qx, 1], 0.5)
    each = [age + (np.arange(500 * n) + 0.5) / (500 * n) for age, n in enumerate(deaths) if n]
    lives = np.concatenate(each)
    count, ratios = len(lives), lives / lives.mean()
    gini = (2 * np.arange(count) + 1 - count) @ ratios / count**2
    assert table.gini_coefficient() == pytest.approx(gini, abs=1e-4)
    assert table.theil_index() == pytest.approx((ratios * np.log(ratios)).mean(), abs=1e-4)
    inside = int(share * count)
    shortest = (lives[inside - 1 :] - lives[: count - inside + 1]).min()
    assert table.shortest_interval(share) == pytest.approx(shortest, abs=0.01)


def test_entropy_is_the_elasticity_of_life_expectancy():
    rates = ml.load(None, "ESP", sex="male").surface()
    before, after = (rates.scaled(f).period_table(1990).life_expectancy() for f in (1, 0.9999))
    entropy = rates.period_table(1990).keyfitz_entropy()
    assert entropy == pytest.approx((after / before - 1) / 0.0001, rel=0.002)


@pytest.mark.parametrize("name", MEASURES)
def test_a_stack_gives_what_its_tables_give(name):
    rates = ml.load(None, "NLD", sex="female").select(years=(2013, 2015)).surface()
    both = np.stack([rates.values, 1.7 * rates.values])
    stack = ml.RateSurface(both, rates.ages, rates.years, sex="female", open_age=True)
    values = getattr(stack.period_table(), name)()
    assert values.shape == (2, 3)
    assert values.loc[1, 2014] == pytest.approx(
        getattr(rates.scaled(1.7).period_table(2014), name)()
    )
    pd.testing.assert_series_equal(
        values.loc[0], getattr(rates.period_table(), name)(), check_names=False
    )


def test_lorenz_curves_of_a_stack_are_labelled():
    data = ml.load(None, "ESP", sex="male")
    curves = data.period_table().lorenz_curve()
    pd.testing.assert_frame_equal(curves.loc[1990], data.period_table(1990).lorenz_curve())


def test_age_groups_give_nearly_the_same():
    single = ml.load(None, "ESP", sex="male").period_table(1990)
    starts = np.array([0, 1, *range(5, 111, 5)])
    deaths = np.add.reduceat(single.dx, starts)
    mean_age = np.add.reduceat(single.dx * (single.ages + single.ax), starts) / deaths
    q = np.append((deaths / single.lx[starts])[:-1], 1)
    grouped = ml.LifeTable(starts, q, mean_age - starts)
    for name in ("gini_coefficient", "theil_index", "life_disparity", "shortest_interval"):
        assert getattr(grouped, name)() == pytest.approx(getattr(single, name)(), rel=0.015)
    with pytest.raises(ml.DataError, match="single ages"):
        grouped.modal_age()


@pytest.mark.parametrize("name", [*MEASURES, "lorenz_curve"])
def test_an_open_ended_table_is_refused(name):
    with pytest.raises(ml.DataError, match="still alive"):
        getattr(ml.LifeTable(np.arange(30), np.full(30, 0.1), 0.5), name)()


def test_bad_arguments():
    with pytest.raises(ml.DataError, match="between 0 and 1"):
        uniform(50).shortest_interval(50)
    with pytest.raises(ml.DataError, match="no age 70"):
        uniform(50).gini_coefficient(70)
    with pytest.raises(ml.DataError, match="mode needs deaths"):
        uniform(5).modal_age()
    with pytest.raises(ml.DataError, match="needs deaths before"):
        uniform(2).lorenz_index()


def test_truncation_ends_every_life_in_the_last_age():
    rates = ml.load(None, "ESP", sex="female").surface()
    whole, cut = rates.period_table(2008), rates.truncate(99).period_table(2008)
    assert cut.closed and cut.ages[-1] == 99
    expected = whole.life_expectancy(until=99) + whole.survival(until=99) / 2
    assert cut.life_expectancy() == pytest.approx(expected)
    with pytest.raises(ml.DataError, match="no age 140"):
        rates.truncate(140)


@pytest.mark.parametrize(
    ("sex", "name"), [("male", "debon_table1_men"), ("female", "debon_table2_women")]
)
def test_against_debon_on_hmd(shared, sex, name):
    data = ml.load(shared / "data", "ESP", sex=sex).select(years=(1981, 2008))
    table, printed = data.surface(smooth=False).truncate(99).period_table(), ml.printed_table(name)
    assert (table.modal_age() - printed["mode"]).abs().max() <= 3
    assert (table.lorenz_index() - printed["gini"]).abs().max() < 0.0035
    assert (table.shortest_interval() - printed["c50"]).abs().max() < 1
    same_mode = table.modal_age() == printed["mode"]
    assert (table.spread_above_mode() - printed["sd_above_mode"])[same_mode].abs().max() < 0.3


def test_threshold_age_of_closed_forms():
    assert uniform(100).threshold_age() == pytest.approx(100 * (1 - np.exp(-0.5)), abs=0.01)
    assert exponential(0.02, 110).threshold_age() == pytest.approx(0, abs=0.01)
    # Most die as infants, so the entropy is over 1, and even saving infants spreads lifetimes.
    harsh = from_deaths([200] + [1] * 80)
    assert harsh.keyfitz_entropy() > 1
    assert harsh.threshold_age() == 0


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("year", [1970, 2015])
def test_saving_lives_narrows_below_the_threshold_age_only(sex, year):
    rates = ml.load(None, "ESP", sex=sex).surface()
    table, lower = rates.period_table(year), rates.scaled(0.999).period_table(year)
    effect = ml.decompose(table, lower, ml.LifeTable.life_disparity)
    middles = effect.index + 0.5
    assert (effect[middles < table.threshold_age() - 0.2] < 0).all()
    assert (effect[middles > table.threshold_age() + 0.2] > 0).all()
