"""Li-Lee as a forecaster for any population, and with the Dutch association's later options."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import mortlib as ml

SEXES = ("male", "female")
LATER = {"reference_from": 1970, "constant": True}


@pytest.fixture(scope="module")
def europe(shared):
    return ml.reference_group(shared / "data-2025", "AG2020", ages=(0, 90))


@pytest.fixture(scope="module")
def read(shared):
    def both(code, *years):
        return [ml.load(shared / "data-2025", code, sex=s).select((0, 90), years) for s in SEXES]

    return both


@pytest.fixture(scope="module")
def ag2022(europe, read):
    return ml.LiLee(reference=europe, closure="parameters", **LATER).fit(read("NLD", 1983, 2019))


def expectancies(rates, year):
    q = rates.to_q("constant-force")
    return [q.cohort_table(age, year).life_expectancy() for age in (0, 65)]


def test_ag2020_agrees_with_a_refit_made_apart(europe, read):
    to_2018 = [one.select(years=(1970, 2018)) for one in europe]
    fit = ml.LiLee(reference=to_2018, **LATER).fit(read("NLD", 1983, 2019))
    found = [expectancies(fit.forecast(2141, sex=sex).close(120), 2021) for sex in SEXES]
    assert np.ravel(found) == pytest.approx([89.29, 20.04, 91.94, 22.97], abs=0.01)


def test_ag2022_agrees_with_a_refit_made_apart(ag2022):
    found = [expectancies(ag2022.forecast(2145, sex=sex), 2025) for sex in SEXES]
    assert np.ravel(found) == pytest.approx([90.28, 20.60, 93.16, 23.58], abs=0.01)
    assert [*ag2022.drift, *ag2022.ar] == pytest.approx(
        [-1.9834, -1.8852, 0.9206, 0.9362], abs=1e-4
    )
    assert ag2022.constant.tolist() == pytest.approx([0.225, 0.437], abs=1e-3)


def test_closure_by_parameters_meets_kannisto_and_never_rises(ag2022):
    for reference in (False, True):
        rates = ag2022.forecast(2150, sex="male", reference=reference, include_fitted=True)
        last = rates.select(years=(2019, 2019))
        assert last.values == pytest.approx(last.select((0, 90)).close(120).values)
    assert rates.open_age and (np.diff(rates.select((91, 120), (2019, 2150)).values) < 0).all()
    assert ag2022.ax.loc[[105, 120], "male_deviation"].tolist() == pytest.approx(
        [ag2022.ax.loc[90, "male_deviation"] / 2, 0]
    )


@pytest.mark.parametrize(
    ("left_out", "stationary"), [([], False), ([1975, 2003], False), ([], True)]
)
def test_the_joint_likelihood_against_a_plain_maximisation(left_out, stationary):
    own = ml.load(None, "NLD", sex="male").select((0, 90), (1983, 2015))
    model = ml.LiLee(reference=ml.reference_group(None), stationary=stationary, **LATER)
    fit = model.fit(own)
    fit.forecast(2016, exclude_years=left_out)
    fit = fit._refits.get(tuple(left_out), fit)
    k, years = fit.kt.to_numpy(), np.arange(len(fit.kt))
    start = 1983 - 1970

    def loss(point):
        """All the indices as one normal vector: sums of the shocks, given the first values."""
        drift, a, c, *root = point
        factor = np.array([[root[0], 0], [root[1], root[2]]])
        lag = years[:, None] - years
        moves = [(lag >= 0) & (years > 0), (lag >= 0) * (years > start) * a ** np.abs(lag)]
        shocks = factor @ factor.T
        cover = np.block([[shocks[i, j] * moves[i] @ moves[j].T for j in (0, 1)] for i in (0, 1)])
        first = k[start, 1] * a ** (years - start) + c * moves[1].sum(axis=1)
        mean, values = np.append(k[0, 0] + drift * years, first), k.T.ravel()
        seen = np.isfinite(values) & np.append(years > 0, years > start)
        gaps, cover = (values - mean)[seen], cover[np.ix_(seen, seen)]
        total = (np.linalg.slogdet(cover)[1] + gaps @ np.linalg.solve(cover, gaps)) / 2
        if stationary:
            total -= multivariate_normal(c / (1 - a), shocks[1, 1] / (1 - a * a)).logpdf(
                k[start, 1]
            )
        return total

    bounds = [(-9, 9), (0.5, 0.9999 if stationary else 1.2), (-9, 9), (0.1, 9), (-9, 9), (0.05, 9)]
    best = minimize(loss, [-1, 0.8, 0, 1, 0, 1], bounds=bounds, tol=1e-13).x
    ours = [*fit.drift, *fit.ar, *fit.constant, *fit.cholesky.to_numpy().T[np.tril_indices(2)]]
    assert fit.converged and ours == pytest.approx(best, abs=5e-4)


def test_without_the_joint_likelihood_the_drift_is_that_of_the_shared_years(europe, read):
    fit = ml.LiLee(reference=europe, joint_likelihood=False, **LATER).fit(read("NLD", 1983, 2019))
    shared_years = ml.LiLee(constant=True).from_parameters(fit.ax, fit.bx, fit.kt.loc[1983:])
    pd.testing.assert_series_equal(fit.drift, shared_years.drift)


def test_excluding_the_last_years_is_not_having_had_them(europe, read):
    model = ml.LiLee(reference=europe)
    whole, before = (model.fit(read("NLD", 1970, last)[1]) for last in (2022, 2019))
    with pytest.warns(ml.PlausibilityWarning, match="pandemic"):
        whole.forecast(2040)
    left_out = [2020, 2021, 2022]
    assert whole.forecast(2040, exclude_years=left_out).values == pytest.approx(
        before.forecast(2040).values[:, 3:]
    )
    scenarios = pickle.loads(pickle.dumps(whole.simulate(3, 2040, seed=1, exclude_years=left_out)))
    assert scenarios.surface().values == pytest.approx(
        before.simulate(3, 2040, seed=1).surface().values[..., 3:]
    )


@pytest.mark.parametrize(("code", "sex"), [("USA", "male"), ("JPN", "female")])
def test_an_explosive_deviation_warns_and_stays_possible(europe, read, code, sex):
    fit = ml.LiLee(reference=europe).fit(read(code, 1970, 2015)).for_sex(sex)
    with pytest.warns(ml.PlausibilityWarning) as warned:
        futures = fit.forecast(2136), fit.simulate(50, 2136, seed=1).surface()
    assert "stationary=True" in str(warned[0].message)
    for rates in futures:
        lives = np.asarray(rates.close(120).period_table().life_expectancy())
        assert lives.min() > 65 and lives.max() < 105


def test_a_growing_deviation_warns_only_of_the_years_that_it_spoils(europe, read):
    printed = ml.LiLee().from_thesis("ESP")
    refitted = ml.LiLee(reference=europe).fit(read("ESP", 1970, 2015))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for fit in (printed, refitted):
            assert fit.ar["male"] > 1 and any("AR coefficient" in note for note in fit.notes)
            fit.forecast(2112, sex="male")
            fit.simulate(5, 2112, seed=1, sex="male")
    japan = ml.LiLee(reference=europe).fit(read("JPN", 1970, 2015)).for_sex("female")
    with pytest.warns(ml.PlausibilityWarning, match="It grows so far") as warned:
        japan.forecast(2112)
    held_from = int(re.search(r"by (\d{4})", str(warned[0].message))[1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        japan.forecast(held_from - 1)
    with pytest.warns(ml.PlausibilityWarning, match="In one scenario in ten it grows so far"):
        japan.simulate(5, held_from - 1, seed=1)
    with pytest.warns(ml.PlausibilityWarning, match="By itself it doubles the rates of the old"):
        printed.forecast(2200, sex="male")


@pytest.mark.parametrize("group_end", [2018, 2023])
def test_excluding_gives_the_fit_behind_the_forecast(europe, read, group_end):
    group = [one.select(years=(None, group_end)) for one in europe]
    whole, left_out = ml.LiLee().fit(read("NLD", 1990, 2023)[0], group), [2020, 2021, 2022]
    fit = whole.excluding(left_out)
    assert fit.kt.loc[left_out].isna().all(axis=None) and fit.ar["male"] != whole.ar["male"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rates = fit.forecast(2040, include_fitted=True).to_frame()
        whole.excluding([]).forecast(2040)
    expected = whole.forecast(2040, exclude_years=left_out).to_frame()
    pd.testing.assert_frame_equal(rates.loc[:, 2024:], expected)
    assert rates.columns[0] == 1990 and list(rates.columns[rates.isna().any()]) == left_out
    pd.testing.assert_frame_equal(fit.excluding(2003).kt, whole.excluding([2003, *left_out]).kt)


def test_ages_with_hardly_a_death_do_not_take_over_the_deviation(europe, read):
    fit = ml.LiLee(reference=europe, **LATER).fit(read("ISL", 1983, 2019)).for_sex("female")
    assert fit.converged and any("half a death" in note for note in fit.notes)
    young = fit.simulate(200, 2050, seed=1).surface().select((1, 40)).values
    assert young.min() > 1e-7 and young.max() < 0.01


def test_a_list_of_countries_is_added_up_by_sex():
    members = [ml.load(None, code, sex=sex) for code in ("EUR", "ESP") for sex in SEXES]
    own = ml.load(None, "NLD", sex="female").select((40, 90))
    fit = ml.LiLee(reference=members).fit(own)
    pd.testing.assert_frame_equal(fit.kt, ml.LiLee().fit(own, ml.pool(members[1::2], "Both")).kt)
    with pytest.raises(ml.DataError, match="needs a group"):
        ml.LiLee().fit(own)


def test_published_parameters_plot_and_leave_years_out():
    fit = ml.LiLee().from_thesis("NLD")
    assert fit.data is None and len(fit.plot().lines) == 4
    earlier = ml.LiLee().from_parameters(fit.ax, fit.bx, fit.kt.loc[:2014])
    assert fit.forecast(2030, sex="male", exclude_years=2015).values == pytest.approx(
        earlier.forecast(2030, sex="male").values[:, 1:]
    )


def test_a_last_index_near_zero_does_not_break_the_closure(europe, read):
    fit = ml.LiLee(reference=europe, closure="parameters", **LATER).fit(read("DNK", 1983, 2019))
    assert any("too near 0" in note for note in fit.notes)
    for sex in SEXES:
        assert (np.diff(fit.forecast(2140, sex=sex).values[80:], axis=0) > 0).all()
