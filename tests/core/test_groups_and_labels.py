import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._core.errors import whole_number

AGES, YEARS = [60, 61, 62], [2000, 2001, 2002]
RATES = ml.RateSurface(np.full((3, 3), 0.1), AGES, YEARS, open_age=True)
EXPOSURES = pd.DataFrame(1000.0, AGES, YEARS)
GROUPINGS = [range(111), range(86), 5, [0, 1, *range(5, 90, 5)], [0, 15, 65, 80]]


@pytest.fixture(scope="module")
def women():
    return ml.load(None, "NLD", sex="female").select(years=(2010, 2012))


@pytest.mark.parametrize("groups", GROUPINGS)
@pytest.mark.parametrize("age", [65, 83, 92])
def test_prices_survival_and_expectancy_agree_on_every_table(women, groups, age):
    table = women.regroup(groups).period_table(2010)
    alive = np.array([table.survival(age, until=until) for until in range(age, 330)])
    assert table.annuity(0.02, age=age) == pytest.approx(alive @ 1.02 ** -np.arange(len(alive)))
    assert table.life_expectancy(age, curtate=True) == pytest.approx(alive[1:].sum())
    assert table.life_expectancy(age) == pytest.approx(alive.sum() - 0.5)
    assert table.life_expectancy(age, until=97) == pytest.approx(np.trapezoid(alive[: 98 - age]))
    assert table.insurance(0.0, age=age) == pytest.approx(1)
    median = table.age_quantile(0.5, age=65)
    chances = [table.survival(65, until=int(median) + step) for step in (0, 1)]
    assert np.interp(median % 1, [0, 1], chances) == pytest.approx(0.5, abs=0.02)


def test_spanish_women_grouped_are_worth_about_what_they_are_by_single_ages(shared):
    women = ml.load(shared / "data", "ESP", sex="female")
    to_85 = women.regroup(range(86)).period_table(2015)
    # The crude rate at 85+ is lower than a life table's, since the very old are few.
    assert to_85.annuity(0.02, age=65) == pytest.approx(18.31, rel=0.01)
    assert to_85.survival(65, until=95) == pytest.approx(0.168, abs=0.015)
    by_fives = women.regroup(5).period_table(2015)
    assert by_fives.life_expectancy(curtate=True) == pytest.approx(84.86, abs=0.02)
    assert by_fives.annuity(0.02, age=65) == pytest.approx(18.31, abs=0.01)


def test_a_sum_with_no_end_is_refused():
    with pytest.raises(ml.DataError, match="no end"):
        RATES.period_table(2000).annuity(0.0, indexation=0.12)


def test_regrouping_keeps_every_death(women):
    grouped = women.regroup(5)
    assert list(grouped.ages[:4]) == [0, 1, 5, 10] and grouped.open_age
    assert grouped.deaths.loc[65, 2011] == pytest.approx(women.deaths.loc[65:69, 2011].sum())
    assert list(grouped.exposures.sum()) == pytest.approx(list(women.exposures.sum()))
    assert np.allclose(grouped.regroup(10).deaths, women.regroup(10).deaths)
    assert np.allclose(ml.group_ages(women.deaths, grouped.ages), grouped.deaths)
    assert np.allclose(grouped.expected_deaths(grouped.surface(smooth=False)), grouped.deaths)


def test_a_last_group_is_never_narrower_than_it_looks(women):
    with pytest.warns(UserWarning, match="from 90 do not fill a group"):
        assert women.select(ages=(60, 91)).regroup(5).ages[-1] == 85
    with pytest.raises(ml.DataError, match="equally wide"):
        women.select(ages=(0, 90)).regroup([0, 15, 65])
    with pytest.raises(ml.DataError, match="no age 3"):
        women.regroup(5).regroup([0, 3])


def test_pooling_what_is_common(women):
    parts = [women.regroup(range(86)), women.select((40, 99), (2011, 2012))]
    pooled = ml.pool(parts, "Both", common=True)
    assert pooled.deaths.equals(2 * women.select((40, 84), (2011, 2012)).deaths)
    with pytest.raises(ml.DataError, match="no years in common"):
        ml.pool([women.select(years=(2010, 2010)), parts[1]], "Both", common=True)


def test_a_table_comes_back_from_its_own_columns(women):
    table = women.period_table(2010)
    frame = table.to_frame()[::-1]
    for made in (
        ml.LifeTable.from_qx(frame["qx"], sex="female"),
        ml.LifeTable.from_lx(frame["lx"], sex="female"),
        ml.LifeTable(table.ages, frame["qx"], frame["ax"]),
    ):
        assert made.qx == pytest.approx(table.qx)
        assert made.life_expectancy() == pytest.approx(table.life_expectancy(), abs=1e-3)


def test_a_column_that_stops_early_is_not_taken_for_a_whole_life():
    lx = pd.Series({80: 1000, 81: 900, 82: 810})
    table = ml.LifeTable.from_lx(lx)
    assert not table.closed and table.survival(until=82) == pytest.approx(0.81)
    assert ml.LifeTable.from_lx(lx, open_age=True).survival(until=90) == pytest.approx(0.9**10)
    with pytest.warns(ml.PlausibilityWarning, match="jumps from 0.1 to 1 at age 85"):
        ml.LifeTable.from_qx(pd.Series({84: 0.1, 85: 1}))


def test_several_ages_give_a_row_or_a_column_each():
    one, stack = RATES.period_table(2000), RATES.period_table()
    assert one.survival([61, 60], until=62).to_dict() == {
        age: one.survival(age, until=62) for age in (61, 60)
    }
    assert stack.annuity(0.02, age=range(60, 63)).loc[2001, 61] == pytest.approx(
        one.annuity(0.02, age=61)
    )


def test_factors_are_matched_by_their_labels():
    by_age, by_year = (
        pd.Series([3, 2, 1], AGES[::-1]),
        pd.Series([3, 2, 1, 9], [*YEARS[::-1], 1999]),
    )
    assert RATES.scaled(by_age).values[:, 0] == pytest.approx([0.1, 0.2, 0.3])
    assert RATES.scaled(by_year).values[0] == pytest.approx([0.1, 0.2, 0.3])
    both = pd.DataFrame(np.outer(by_age, by_year**2), by_age.index, by_year.index)
    for frame in (both, both.T):
        assert RATES.scaled(frame).values[1, 2] == pytest.approx(0.1 * 2 * 9)
    deaths = EXPOSURES.mul(by_age / 100, axis=0)
    assert list(ml.MortalityData(deaths[::-1], EXPOSURES).deaths[2000]) == [10, 20, 30]


def test_missing_cells_of_pandas_are_missing():
    for kind in ("Float64", object):
        deaths = (EXPOSURES / 100).astype(kind)
        deaths.loc[61, 2001] = pd.NA
        assert ml.MortalityData(deaths, EXPOSURES).rates.isna().to_numpy().sum() == 1
        assert np.isnan(ml.RateSurface(deaths, AGES, YEARS).values[1, 1])
        assert ml.exposures_from_populations(deaths).loc[61].isna().all()


def test_a_funds_thin_data_is_not_taken_for_a_swap():
    deaths = pd.DataFrame([[0, 1, 0], [0, 0, 1], [1, 0, 0]], AGES, YEARS)
    lived = pd.DataFrame([[1, 0.1, 0], [0.5, 0.2, 0.3], [0.1, 0, 0.2]], AGES, YEARS)
    for amount in (1, 25_000):
        assert ml.MortalityData(amount * deaths, amount * lived).rates.loc[60, 2001] == 10


def unisex(female, male):
    return ml.unisex_table(female=female, male=male)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ml.MortalityData(EXPOSURES.T / 100, EXPOSURES.T),
            "cannot be 2000-2002.*transpose",
        ),
        (lambda: ml.MortalityData(EXPOSURES, EXPOSURES / 100), "swapped"),
        (lambda: ml.MortalityData(rates=EXPOSURES.map(lambda _: "few")), "must be numbers"),
        (lambda: ml.MortalityData(rates=EXPOSURES / 1e4).deaths, 'method="svd"'),
        (lambda: ml.LifeTable(AGES, [0.1, 0.2, 1], 5), "ax at age 60 is 5"),
        (lambda: ml.LifeTable(AGES, [0.1, 0.2, 1], [0.5, 0.5]), "ax has shape"),
        (lambda: ml.LifeTable.from_qx(pd.Series([0.1, pd.NA, 1], AGES)), "q at age 61"),
        (lambda: ml.LifeTable.from_qx([0.1, 1]), "Series by age"),
        (lambda: ml.LifeTable.from_lx(pd.Series([9, 10, 0], AGES)), "lx at age 61 is 10"),
        (lambda: RATES.scaled(pd.Series({60: 1, 61: 1})), "nothing is given for age 62"),
        (lambda: RATES.scaled([1, 2]), "do not fit 3 ages"),
        (lambda: RATES.period_table(2000).annuity(0, amount=pd.Series([1, 2])), "one number"),
        (lambda: unisex(RATES.period_table(2000), RATES.period_table(2001)), "same year"),
        (lambda: unisex(RATES.period_table(2000), RATES.cohort_table(60, 2000)), "same year"),
        (
            lambda: unisex(*(RATES.select(years=(y, y + 1)).period_table() for y in (2000, 2001))),
            "not years 2000-2001 and years 2001-2002",
        ),
    ],
)
def test_what_would_be_misread_is_refused(call, message):
    with pytest.raises(ml.DataError, match=message):
        call()


def test_large_seeds_stay_apart():
    assert whole_number("seed", 2**53 + 1) == 2**53 + 1
    assert whole_number("seed", 10**400) == 10**400


def test_no_result_can_be_changed_nor_a_copy_of_it(women):
    table = RATES.period_table(2000)
    results = {"values": RATES, "qx": table, "ages": women}
    for name, result in results.items():
        for same in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            with pytest.raises(ValueError, match="read-only"):
                getattr(same, name)[0] = 0
    for result in (*results.values(), table.joint(table), ml.load_portfolio(None)):
        with pytest.raises(AttributeError):
            result.annuity = 0
        with pytest.raises(AttributeError):
            delattr(result, next(iter(vars(result))))
