import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mortlib as ml
from mortlib._risk.fund_table import _basis, _fit

YEARS = (2010, 2014)


@pytest.fixture(scope="module")
def reference():
    """Gompertz's law, improving by 1% a year."""
    ages, years = np.arange(40, 121), np.arange(2005, 2101)
    m = np.minimum(np.exp(-11.0 + 0.1 * ages[:, None] - 0.01 * (years - 2010)), 1)
    return {
        sex: ml.RateSurface(level * m, ages, years, sex=sex, open_age=True, label=sex)
        for sex, level in (("female", 0.7), ("male", 1.0))
    }


@pytest.fixture(scope="module")
def lives(reference):
    true = {sex: rates.scaled(0.8) for sex, rates in reference.items()}
    return ml.load_lives(ml.simulate_lives(true, 4000, years=YEARS, seed=1))


@pytest.fixture(scope="module")
def study(lives, reference):
    return ml.experience(lives, reference)


def grouped(deaths, exposure=1000.0, **more):
    return pd.DataFrame({"age": [70], "deaths": deaths, "exposure": exposure, **more})


FLAT = ml.RateSurface(np.full((3, 1), 0.016), [69, 70, 71], [2010])


@pytest.mark.parametrize(("deaths", "low", "high"), [(0, 0, 3.689), (10, 4.795, 18.390)])
def test_the_interval_is_that_of_the_printed_poisson_tables(deaths, low, high):
    total = ml.experience(grouped(deaths, 500), FLAT).total()
    assert total["expected"] == pytest.approx(8)
    assert (8 * total[["low", "high"]]).tolist() == pytest.approx([low, high], abs=5e-4)


def test_credibility_is_buhlmanns():
    study = ml.experience(grouped(8), FLAT)
    fund, z = study.adjust("factor", spread=0.25), 16 / (16 + 16)
    assert fund.summary().loc["total", "credibility"] == pytest.approx(z)
    assert fund.factors()["total"].to_numpy() == pytest.approx(z * 8 / 16 + 1 - z)
    exact = stats.gamma.ppf([0.025, 0.975], 8 + 16) / 32
    assert fund.interval("total").loc[70, ["low", "high"]].tolist() == pytest.approx(
        exact, abs=0.05
    )
    assert study.adjust("factor", spread=None).factors().iloc[0, 0] == pytest.approx(0.5)
    with pytest.raises(ml.DataError, match="too few to give a curve"):
        study.adjust("curve", spread=None)
    assert 0 < ml.experience(grouped(0, 100), FLAT).adjust().factors().loc[70, "total"] < 1


def test_the_curve_is_a_poisson_regression_that_meets_the_reference(study):
    import statsmodels.api as sm

    cells = study.to_frame().query("sex == 'male'").groupby("age")[["deaths", "expected"]].sum()
    u = (cells.index.to_numpy() - 50) / 60
    design = np.column_stack([2 * u**3 - 3 * u**2 + 1, u**5 - 2 * u**4 + u**3])
    peer = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=cells["expected"]).fit()
    ours = study.adjust(amounts=False, spread=None).interval("male")
    error = np.sqrt(np.einsum("xi,ij,xj->x", design, peer.cov_params(), design))
    logs = np.log(ours.loc[cells.index])
    np.testing.assert_allclose(logs["factor"], design @ peer.params, atol=1e-6)
    np.testing.assert_allclose(logs["high"] - logs["factor"], 1.959964 * error, rtol=1e-3)
    assert (ours.loc[110:] == 1).all(axis=None)


def test_95_percent_intervals_hold_the_truth_95_percent_of_the_time(reference):
    """400 funds of 700 lives go through the whole path: dates, exposure, ratio and interval."""
    funds, men, held = 100, reference["male"], []
    for seed in range(4):
        rows = ml.simulate_lives({"male": men.scaled(0.8)}, 700 * funds, years=YEARS, seed=seed)
        lives = ml.load_lives(rows.assign(fund=rows.index % funds), groups="fund", bands=[])
        study = ml.experience(lives, men)
        lives_, money = (study.by("fund", amounts=amounts, fewest=0) for amounts in (False, True))
        # The mistake that the true variance avoids: to give amounts the precision of lives.
        naive = lives_[["low", "high"]].mul(money["ratio"] / lives_["ratio"], axis=0)
        held.append(
            [((one["low"] < 0.8) & (one["high"] > 0.8)).mean() for one in (lives_, money, naive)]
        )
    by_lives, by_amounts, mistaken = np.mean(held, axis=0)
    # Three standard errors of a share of 400.
    assert by_lives == pytest.approx(0.95, abs=0.033)
    assert by_amounts == pytest.approx(0.95, abs=0.033)
    assert mistaken < by_amounts - 0.02


def test_the_factors_interval_holds_95_percent_of_its_exact_posterior():
    for deaths in (0, 16, 60):
        row = (
            ml.experience(grouped(deaths, 400 + 40 * deaths), FLAT)
            .adjust("factor")
            .interval("total")
        )
        posterior = stats.gamma(deaths + 25, scale=1 / (0.016 * (400 + 40 * deaths) + 25))
        low, high = posterior.cdf(row.loc[70, ["low", "high"]])
        assert high - low == pytest.approx(0.95, abs=0.01)


def test_the_curves_interval_holds_a_truth_drawn_from_the_prior():
    rng, ages, held = np.random.default_rng(1), np.arange(60, 100), []
    basis = _basis("curve", ages)
    by_age = pd.DataFrame({"expected": 1.0, "variance": 1.0}, ages)
    for _ in range(600):
        true = basis @ np.log(rng.gamma(25, 1 / 25, 2))
        level = _fit(by_age.assign(actual=rng.poisson(np.exp(true))), "curve", 25)
        error = np.linalg.norm(basis @ level.root, axis=1)
        held.append(abs(basis @ level.coefficients - true) < 1.96 * error)
    assert np.mean(held) == pytest.approx(0.95, abs=0.027)


def test_grouped_counts_give_what_the_lives_give(lives, study, reference):
    total = study.total()
    for data in ([lives.data(sex) for sex in lives.sexes], lives.to_frame()):
        pd.testing.assert_series_equal(ml.experience(data, reference).total(), total)
    for key in study.keys:
        assert study.by("sex", key)["actual"].sum() == total["actual"]
    assert pickle.loads(pickle.dumps(study)).total().equals(total)


def test_a_country_meets_its_own_rates_and_a_life_table_serves_any_year():
    spain = ml.load(None, "ESP", sex="male")
    assert ml.experience(spain, spain, ages=(0, 79)).total()["ratio"] == pytest.approx(1)
    one_year = spain.select((50, 79), (2000, 2000)).to_frame()[["age", "deaths", "exposure"]]
    assert ml.experience(one_year, spain.period_table(2000)).total()["ratio"] == pytest.approx(1)
    with pytest.raises(ml.DataError, match="no column 'year'"):
        ml.experience(one_year, spain)


def test_a_forecast_carries_the_observed_years_on(lives, study, reference):
    past = {sex: rates.select(years=(None, 2012)) for sex, rates in reference.items()}
    with pytest.raises(ml.DataError, match=r"no rate at age \d+ in 2013.*add a forecast"):
        ml.experience(lives, past)
    spliced = {sex: [past[sex], rates.scaled(2)] for sex, rates in reference.items()}
    ratios = ml.experience(lives, spliced).by("year")["expected"] / study.by("year")["expected"]
    assert ratios.tolist() == pytest.approx([1, 1, 1, 2, 2])
    with pytest.raises(ml.DataError, match="Give one for each sex"):
        ml.experience(lives, reference["male"])


def test_warnings_of_the_pandemic_and_of_a_file_with_no_dead(reference):
    cells = pd.concat([grouped(16, year=year, sex="male") for year in (2019, 2020)])
    with pytest.warns(ml.PlausibilityWarning, match=r"exclude_years=\[2020\]"):
        assert ml.experience(cells, reference).total()["actual"] == 32
    assert ml.experience(cells, reference, exclude_years=[2020]).total()["actual"] == 16
    with pytest.warns(ml.PlausibilityWarning, match="lists the dead and the living"):
        ml.experience(grouped(0), FLAT)


def test_no_row_describes_one_person(reference):
    rows = ml.simulate_lives({"male": reference["male"]}, 400, years=YEARS, seed=2)
    rows = rows.assign(post=np.where(rows.index % 2, "staff", "works"))
    person = ["male", "1906-06-01", "2010-01-01", "2014-03-01", "death", 777_777.0, "chair"]
    rows.loc[len(rows)] = [pd.Timestamp(x) if str(x)[4:5] == "-" else x for x in person]
    study = ml.experience(ml.load_lives(rows, groups="post", bands=[9000, 500_000]), reference)
    assert 777_777 in study.by("age", amounts=True, fewest=0)["actual"].to_numpy()
    assert "chair" not in study.by("post").index
    assert study.by("band").index.tolist() == ["0 to 9,000", "9,000+"]
    for key in study.keys:
        counts, money = study.by(key), study.by(key, amounts=True)
        assert counts["actual"].sum() == study.total()["actual"]
        assert (counts["exposure"] >= 10).all()
        assert money.loc[counts["actual"].between(1, 4), "actual":].isna().all(axis=None)


def test_the_liability_and_its_interval_agree_with_draws_of_the_level(lives, study, reference):
    fund, pensions = study.adjust(), lives.portfolio()
    value, policies = fund.liability(pensions, 0.02, year=2015), pensions.to_frame()
    future = {sex: rates.select((60, None), (2015, 2076)) for sex, rates in reference.items()}
    stacked = {
        sex: ml.RateSurface(
            np.broadcast_to(one.values, (500, *one.values.shape)),
            one.ages,
            one.years,
            open_age=True,
        )
        for sex, one in future.items()
    }
    paid = (
        (policies["amount"] * policies["count"]).groupby([policies["sex"], policies["age"]]).sum()
    )

    def by_hand(rates):
        return sum(a * rates[s].cohort_table(x, 2015).annuity(0.02) for (s, x), a in paid.items())

    assert value["reference"] == pytest.approx(by_hand(reference))
    assert value["fund"] == pytest.approx(by_hand(fund.rates()))
    draws = by_hand(fund.rates(stacked, seed=1))
    assert draws.std() == pytest.approx((value["high"] - value["fund"]) / 1.96, rel=0.1)
    assert draws.equals(by_hand(fund.rates(stacked, seed=1)))


def test_the_funds_table_is_read_back(study, tmp_path):
    fund = study.adjust()
    fund.to_frame(years=(2015, None)).to_csv(path := tmp_path / "table.csv")
    for sex, rates in fund.rates().items():
        read = ml.load(path, sex=sex).cohort_table(65, 2015)
        assert read.annuity(0.02) == pytest.approx(rates.cohort_table(65, 2015).annuity(0.02))


def test_results_draw_themselves(study):
    import matplotlib.pyplot as plt

    dots = study.plot("year").lines[0].get_ydata()
    np.testing.assert_allclose(dots, study.by("year")["ratio"])
    fund = study.adjust()
    np.testing.assert_allclose(
        fund.plot().lines[0].get_ydata(), fund.factors().loc[50:115, "female"]
    )
    plt.close("all")


def test_a_file_of_counts_with_no_years_is_set_against_one_years_table(shared):
    path = shared / "experience" / "portfolio-by-age.csv"
    table, counts = ml.load(None, "ESP", sex="male").period_table(2000), pd.read_csv(path)
    expected = counts["exposure"] @ table.to_frame()["mx"].loc[counts["age"]].to_numpy()
    assert ml.experience(ml.load(path), table).total()["expected"] == pytest.approx(expected)
