"""Excess deaths: on a shock of known size, in years with none, and on real data."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

AGES, YEARS = np.arange(50, 106), np.arange(2000, 2024)
SHOCK = np.array([0.15, 0.10, 0.05, 0.0])


def population(seed=0, size=1e6, shock=0 * SHOCK, wander=0.0, factor=1.0, last=2023):
    """Logistic rates that fall by a random walk, and the deaths due with no shock."""
    rng = np.random.default_rng(seed)
    k = np.cumsum(rng.normal(-0.02, wander, len(YEARS)))
    rates = factor / (1 + np.exp(10.5 - 0.1 * AGES[:, None] - k))
    lived = np.outer(size * np.exp(-(((AGES - 50) / 30) ** 3)), np.ones(len(YEARS)))
    exposures = pd.DataFrame(lived, AGES, YEARS)
    due = exposures * rates
    deaths = 0 * due + rng.poisson(due * np.exp(np.append(np.zeros(20), shock)))
    data = ml.MortalityData(deaths, exposures, sex="male", open_age=True)
    return data.select(years=(None, last)), due.loc[:, 2020:last]


def measure(data, model=None, oldest=90, **options):
    fit = (model or ml.LeeCarter()).fit(data.select((None, oldest), (None, 2019)))
    return ml.excess_deaths(data, fit, **({"seed": 1, "n": 200} | options))


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2023])
def test_a_known_shock_is_recovered_with_the_oldest_ages(last):
    data, due = population(shock=SHOCK, last=last)
    excess = measure(data)
    rows = excess.by_year(relative=True)
    assert rows["observed"].tolist() == data.deaths.loc[:, 2020:].sum().tolist()
    assert rows["value"].to_numpy() == pytest.approx(np.expm1(SHOCK[: len(rows)]), abs=0.01)
    oldest = excess.by_age([50, 91]).loc["91+"]
    assert oldest["expected"] == pytest.approx(due.loc[91:].sum().sum(), rel=0.015)
    assert excess.by_age(10)["value"].sum() == pytest.approx(excess.total()["value"])
    assert excess.plot().get_ylabel() == "Deaths"


@pytest.mark.parametrize("model", [ml.NaiveTrend(), ml.CBD(), ml.APC()])
def test_any_forecaster_is_a_baseline(model):
    found = measure(population(shock=SHOCK)[0], model).by_year(relative=True)["value"]
    assert found.to_numpy() == pytest.approx(np.expm1(SHOCK), abs=0.02)


@pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")
@pytest.mark.parametrize("size", [1e6, 1e4])
def test_intervals_cover_in_years_with_no_shock(size):
    held = []
    for seed in range(60):
        excess = measure(population(seed, size, wander=0.02)[0], seed=seed)
        tables = (excess.by_year(level=0.8), excess.life_expectancy(level=0.8))
        tables += (excess.by_age([50, 65, 85], level=0.8), excess.total(level=0.8).to_frame().T)
        held.append([((rows["low"] < 0) & (rows["high"] > 0)).mean() for rows in tables])
    # Two standard errors of a share of 60. At 80%, too wide an interval fails as well.
    assert np.mean(held, axis=0) == pytest.approx(0.8, abs=0.11)


def test_with_a_sure_baseline_the_interval_is_poissons():
    lived = population(size=1e4)[0].exposures
    exact = ml.MortalityData(lived.mul(np.exp(0.1 * AGES - 11), axis=0), lived, sex="male")
    row = measure(exact, ml.NaiveTrend(), oldest=105, n=4000).by_year().loc[2020]
    # The level is itself the mean of twenty years' counts.
    margin = 1.96 * np.sqrt(row["expected"] * (1 + 1 / 20))
    assert row["value"] == pytest.approx(0, abs=1e-6)
    assert (row["high"] - row["low"]) / 2 == pytest.approx(margin, rel=0.06)


def test_the_jump_off_removes_a_standing_misfit():
    # A hump that a line through the logits cannot follow.
    data, _ = population(factor=np.where((AGES >= 55) & (AGES < 65), 1.3, 1)[:, None])
    hump = {
        jump_off: measure(data, ml.CBD(), jump_off=jump_off).by_age([50, 55, 65], relative=True)
        for jump_off in ("fitted", "observed")
    }
    assert hump["fitted"].loc["55-64", "value"] > 0.1
    assert hump["observed"].loc["55-64", "value"] == pytest.approx(0, abs=0.015)


def test_lost_life_expectancy_is_that_of_the_true_tables():
    data, due = population(shock=SHOCK)
    excess = measure(data)
    calm = ml.MortalityData(due, data.exposures.loc[:, 2020:], sex="male", open_age=True)
    for age in (50, 65):
        lives = [one.period_table(2020).life_expectancy(age) for one in (data, calm)]
        lost = excess.life_expectancy(age).loc[2020]
        assert lost["value"] == pytest.approx(lives[0] - lives[1], abs=0.05) and lost["high"] < 0
    parts = ml.arriaga(*excess.life_tables(2021))
    assert parts.sum() == pytest.approx(excess.life_expectancy().loc[2021, "value"])


def test_an_early_open_age_groups_and_no_open_age():
    data, due = population(shock=SHOCK)
    for one, oldest in ((data.regroup(range(50, 86)), 84), (data.regroup(5), 85)):
        excess = measure(one, oldest=oldest)
        assert excess.total()["expected"] == pytest.approx(due.sum().sum(), rel=0.01)
    lost = measure(data.select(ages=(50, 90))).life_expectancy()["value"]
    assert lost.to_numpy() == pytest.approx(measure(data).life_expectancy()["value"], abs=0.05)


def test_it_is_seeded_and_pickles():
    data, _ = population()
    excess = measure(data)
    assert pickle.loads(pickle.dumps(excess)).by_year().equals(measure(data).by_year())
    assert not excess.by_year().equals(measure(data, seed=2).by_year())
    assert "ages: 50-105+; years: 2020-2023" in repr(excess)


def test_what_cannot_be_counted_is_refused():
    data, _ = population()
    fit = ml.LeeCarter().fit(data.select((55, 90), (None, 2019)))
    old = data.select(ages=(55, None))
    holed = old.deaths.mask(np.outer(old.ages == 70, old.years == 2021))
    for given, baseline, message in (
        (data, fit, "does not have the data's ages"),
        (old.regroup(5), fit, "in the same groups"),
        (old.select(years=(None, 2019)), fit, "ends in 2019"),
        (old, ml.LeeCarter(), "a fit to its earlier years"),
        (ml.MortalityData(old.deaths, old.exposures), fit, "of the sex male"),
        (ml.MortalityData(rates=old.rates, sex="male"), fit, "rates only"),
        (ml.MortalityData(holed, old.exposures, sex="male"), fit, "age 70 in 2021"),
    ):
        with pytest.raises(ml.DataError, match=message):
            ml.excess_deaths(given, baseline, seed=1, n=20)


@pytest.mark.parametrize(("code", "outside"), [("ESP", 103_937), ("NLD", 29_212)])
def test_the_interval_holds_whos_total_for_2020_and_2021(shared, code, outside):
    parts = [ml.load(shared / "data-2025", code, sex=sex) for sex in ("female", "male")]
    data = ml.pool(parts, code).select(years=(2000, 2021))
    total = measure(data).total()
    assert 0 < total["low"] < outside < total["high"]
