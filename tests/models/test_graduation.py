import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats
from scipy.interpolate import BSpline

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error")

AGES = np.arange(55, 100)
GOMPERTZ = np.exp(-10.5 + 0.1 * (AGES + 0.5))
WAVY = GOMPERTZ * np.exp(0.15 * np.sin(AGES / 6))
METHODS = [ml.Whittaker(), ml.PSpline(), ml.Gompertz(), ml.Makeham(), ml.Kannisto()]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def fund(rates=GOMPERTZ, size=2000, seed=0, years=1, first=2010, noise=True):
    """Deaths at ages 55-99, from rates that fall by 2% a year."""
    exposures = np.outer(size * np.exp(-rates.cumsum()), np.ones(years))
    deaths = exposures * np.outer(rates, np.exp(-0.02 * np.arange(years)))
    if noise:
        deaths = np.random.default_rng(seed).poisson(deaths)
    frames = (pd.DataFrame(a, AGES, first + np.arange(years)) for a in (deaths, exposures))
    return ml.MortalityData(*frames, sex="female")


def columns(data):
    return data.deaths.to_numpy().ravel(), data.exposures.to_numpy().ravel()


def published(shared, name):
    return pd.read_csv(shared / "experience" / f"{name}.csv")


def test_whittaker_agrees_with_the_package_wh(shared):
    graduated = ml.Whittaker().fit(published(shared, "portfolio-by-age"))
    assert (round(graduated.smoothing), round(graduated.effective_df, 1)) == (9327, 6.8)


def test_p_spline_agrees_with_mortality_smooth(shared):
    method = ml.PSpline("bic", grid=10 ** np.arange(-4, 6.5, 0.5))
    graduated = method.fit(published(shared, "japan-women-aged-80"))
    assert (round(graduated.smoothing, 1), round(graduated.dispersion, 2)) == (316.2, 12.34)
    assert graduated.rates.index.name == "year"


def test_gompertz_agrees_with_mortality_laws(shared):
    table = published(shared, "ages-45-85-in-1950")
    theirs = ml.Gompertz("least-squares", midpoint=False).fit(table).parameters["estimate"]
    assert (round(theirs["slope"], 4), round(theirs["mode"], 2)) == (0.0993, 79.80)
    ours = ml.Gompertz("least-squares").fit(table).parameters["estimate"]
    assert ours["mode"] == pytest.approx(theirs["mode"] + 0.5)


def test_gompertz_is_a_poisson_glm():
    data = fund(WAVY, size=20000)
    deaths, exposures = columns(data)
    design = sm.add_constant(AGES + 0.5)
    glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit(scale="dev")
    fit = ml.Gompertz().fit(data)
    assert fit.dispersion == pytest.approx(glm.scale) and glm.scale > 2
    assert fit.deviance == pytest.approx(glm.deviance)
    np.testing.assert_allclose(fit.parameters.loc["slope"], [glm.params[1], glm.bse[1]], 1e-5)
    limits = glm.get_prediction(design).conf_int()
    np.testing.assert_allclose(fit.interval()[["low", "high"]], limits, 1e-5)
    np.testing.assert_allclose(fit.residuals(), glm.resid_deviance, atol=1e-5)
    assert fit.tests().loc["chi-square", "statistic"] == pytest.approx(glm.pearson_chi2)


@pytest.mark.parametrize(
    ("law", "rates", "constant"),
    [(ml.Makeham(), GOMPERTZ + 0.002, [0.002]), (ml.Kannisto(), GOMPERTZ / (1 + GOMPERTZ), [])],
)
def test_a_law_recovers_its_own_parameters(law, rates, constant):
    estimates = law.fit(fund(rates, noise=False)).parameters["estimate"]
    np.testing.assert_allclose(estimates, [*constant, np.exp(-10.5), 0.1], 1e-5)


def test_makehams_constant_stops_at_zero():
    data = fund(GOMPERTZ - 0.002, noise=False)
    fit = ml.Makeham().fit(data)
    assert fit.parameters.loc["constant", "estimate"] == 0 and "Gompertz" in fit.notes[0]
    np.testing.assert_allclose(fit.rates, ml.Gompertz().fit(data).rates)


def test_the_errors_of_a_laws_parameters_are_their_spread_over_samples():
    for law in (ml.Gompertz(), ml.Gompertz("least-squares")):
        tables = np.array([law.fit(fund(size=20000, seed=s)).parameters for s in range(100)])
        np.testing.assert_allclose(tables[..., 1].mean(axis=0), tables[..., 0].std(axis=0), 0.2)


@pytest.mark.parametrize("smoother", [ml.Whittaker, ml.PSpline])
def test_a_smoother_keeps_the_moments_and_stiffens_to_gompertz(smoother):
    data = fund(WAVY)
    cells = smoother(50.0).fit(data).to_frame()
    moments = np.vander(AGES, 2).T
    np.testing.assert_allclose(moments @ cells["expected"], moments @ cells["deaths"], 1e-6)
    stiff = smoother(1e11).fit(data)
    np.testing.assert_allclose(stiff.rates, ml.Gompertz().fit(data).rates, 1e-3)


def splines(points):
    parts = max(points // 5, 4)
    knots = np.linspace(-0.01 - 3.06 / parts, 1.01 + 3.06 / parts, parts + 7)
    return BSpline(knots, np.eye(parts + 3), 3)(np.linspace(0, 1, points))


@pytest.mark.parametrize(("smoother", "basis"), [(ml.Whittaker, np.eye), (ml.PSpline, splines)])
@pytest.mark.parametrize("shape", [(30, 7), (6, 26)])
def test_the_banded_fit_is_the_dense_one(invented, smoother, basis, shape):
    data = invented(ages=(60, 59 + shape[0]), years=(1990, 1989 + shape[1]), size=3000)
    deaths, exposures = columns(data)
    bases = [basis(points) for points in shape]
    design, eyes = np.kron(*bases), [np.eye(b.shape[1]) for b in bases]
    down, across = (np.diff(eye, 2, axis=0).T @ np.diff(eye, 2, axis=0) for eye in eyes)

    def dense(smoothing):
        penalty = smoothing[0] * np.kron(down, eyes[1]) + smoothing[1] * np.kron(eyes[0], across)
        theta = np.full(len(penalty), np.log(deaths.sum() / exposures.sum()))
        for _ in range(10):
            expected = exposures * np.exp(design @ theta)
            matrix = design.T * expected @ design + penalty
            theta += np.linalg.solve(matrix, design.T @ (deaths - expected) - penalty @ theta)
        volume = np.linalg.slogdet(matrix)[1] - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
        score = theta @ penalty @ theta - 2 * stats.poisson.logpmf(deaths, expected).sum() + volume
        return design @ theta, np.diag(design @ np.linalg.solve(matrix, design.T)), score

    fit = smoother((30.0, 700.0)).fit(data)
    log_rates, variances, _ = dense((30, 700))
    np.testing.assert_allclose(np.log(fit.rates).to_numpy().ravel(), log_rates, 1e-6)
    errors = np.sqrt(variances * max(fit.dispersion, 1))
    np.testing.assert_allclose(fit.standard_errors.to_numpy().ravel(), errors, 1e-5)
    chosen = np.array(smoother().fit(data).smoothing)
    around = [dense(chosen * step)[2] for step in ([3, 1], [1 / 3, 1], [1, 3], [1, 1 / 3])]
    assert dense(chosen)[2] < min(around) + 0.2


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_criterion_is_at_its_minimum(criterion):
    data = fund(WAVY)
    best = optimize.minimize_scalar(
        lambda power: ml.Whittaker(10**power).fit(data).summary()[criterion], bounds=(2, 7)
    )
    assert ml.Whittaker(criterion).fit(data).summary()[criterion] < best.fun + 1e-4


def test_allowing_for_overdispersion_sees_through_duplicate_policies():
    lives = fund(WAVY).to_frame()[["age", "deaths", "exposure"]]
    policies = lives * [1, 9, 9]
    honest, wary = ml.Whittaker().fit(lives), ml.Whittaker(overdispersion=True).fit(policies)
    assert wary.effective_df == pytest.approx(honest.effective_df, abs=0.7)
    np.testing.assert_allclose(wary.standard_errors, honest.standard_errors, 0.25)
    assert ml.Whittaker().fit(policies).effective_df > 2 * honest.effective_df


@pytest.mark.parametrize(
    ("method", "rates", "size", "samples"),
    [(ml.Gompertz(), GOMPERTZ, 300, 400), (ml.Whittaker(), WAVY, 5000, 150)],
)
def test_intervals_cover_and_tests_have_their_size(method, rates, size, samples):
    covered, rejected = [], []
    for seed in range(samples):
        fit = method.fit(fund(rates, size, seed))
        covered.append(np.abs(np.log(fit.rates / rates)) < 1.96 * fit.standard_errors)
        rejected.append(fit.tests(199, seed=seed + samples)["p_value"] < 0.1)
    assert 0.93 < np.mean(covered) < 0.98
    np.testing.assert_allclose(np.mean(rejected, axis=0), 0.1, atol=3 * np.sqrt(0.09 / samples))


def test_the_tests_find_a_wrong_shape():
    p_values = ml.Gompertz().fit(fund(WAVY, size=20000)).tests()["p_value"]
    assert (p_values.drop("signs") < 0.01).all()


def test_textbook_p_values_against_scipy_and_by_counting():
    fit = ml.Gompertz().fit(fund().select(ages=(70, 81)))
    tests, plus = fit.tests(), int((fit.residuals() > 0).sum())
    arrangements = [np.isin(range(12), places) for places in combinations(range(12), plus)]
    runs = 1 + np.diff(arrangements).sum(axis=1)
    expected = [
        stats.chi2.sf(tests.loc["chi-square", "statistic"], 10),
        stats.binomtest(plus, 12).pvalue,
        np.mean(runs <= 1 + np.diff(fit.residuals() > 0).sum()),
    ]
    np.testing.assert_allclose(tests["textbook_p_value"][:3], expected)


@every_method
def test_years_pooled_and_apart(method):
    data = fund(years=3)
    each = method.fit(data, years="each")
    alone = method.fit(data.select(years=(2011, 2011)))
    np.testing.assert_allclose(each.rates[2011], alone.rates)
    if alone.smoothing is None:
        np.testing.assert_allclose(each.parameters["estimate"][2011], alone.parameters["estimate"])
    else:
        assert each.smoothing[2011] == alone.smoothing
    totals = pd.DataFrame(
        {"deaths": data.deaths.sum(axis=1), "exposure": data.exposures.sum(axis=1)}
    )
    pooled = method.fit(data, years="pool").surface()
    np.testing.assert_allclose(pooled.to_frame()[2012], method.fit(totals).rates)
    assert each.tests(99).notna().all().all()


@every_method
def test_thin_data_with_holes(method):
    data = fund(size=60, years=4)
    deaths, exposures = data.deaths, data.exposures
    deaths.loc[70], exposures.loc[80] = np.nan, 0
    fit = method.fit(ml.MortalityData(deaths, exposures), years="pool")
    assert fit.converged and "Missing" in fit.notes[0] and "no exposure" in fit.notes[1]
    assert np.abs(np.log(fit.rates / GOMPERTZ) / fit.standard_errors).max() < 3.5
    copy = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(copy.tests(), fit.tests())
    assert copy.surface().close().period_table(2010).life_expectancy() == pytest.approx(24, abs=3)


@every_method
def test_too_few_deaths(method):
    data = fund(years=2)
    with pytest.raises(ml.DataError, match="do not determine"):
        method.fit(ml.MortalityData(0 * data.deaths, data.exposures))
    with pytest.warns(ml.PlausibilityWarning, match="no rates, in 2011"):
        fit = method.fit(ml.MortalityData(data.deaths * [1, 0], data.exposures), years="each")
    assert fit.rates[2011].isna().all() and fit.rates[2010].notna().all()


def test_pandemic_years_warn_or_are_bridged():
    calm = fund(years=10, first=2015, size=1e5, noise=False)
    struck = ml.MortalityData(calm.deaths * ([1] * 5 + [1.2] * 3 + [1] * 2), calm.exposures)
    with pytest.warns(ml.PlausibilityWarning, match="exclude_years"):
        warned = ml.PSpline().fit(struck)
    np.testing.assert_allclose(ml.PSpline().fit(struck, exclude_years=[]).rates, warned.rates)
    bridged = ml.PSpline().fit(struck, exclude_years=[2020, 2021, 2022])
    np.testing.assert_allclose(bridged.rates, calm.rates, 0.01)


def test_an_open_age_is_not_a_point_on_the_curve():
    data = fund(noise=False)
    deaths, exposures = (
        f.groupby(np.minimum(AGES, 85)).sum() for f in (data.deaths, data.exposures)
    )
    data = ml.MortalityData(deaths, exposures, open_age=True)
    smooth, law = ml.Whittaker().fit(data), ml.Gompertz().fit(data)
    np.testing.assert_allclose(smooth.rates, data.rates[2010], 1e-4)
    np.testing.assert_allclose(law.rates.loc[:84], GOMPERTZ[:30], 1e-6)
    remaining = integrate.quad(lambda t: np.exp(-10 * np.exp(-2) * np.expm1(t / 10)), 0, 60)[0]
    assert law.rates[85] == pytest.approx(1 / remaining, 1e-4) and law.surface().open_age


def test_warnings_of_misfit_and_wild_extrapolation():
    with pytest.warns(ml.PlausibilityWarning, match="does not fit ages 55-99"):
        ml.Gompertz().fit(fund(GOMPERTZ + 0.04 * (AGES < 62)))
    with pytest.warns(ml.PlausibilityWarning, match="fall with age"):
        ml.Gompertz().fit(fund(GOMPERTZ[::-1] / 10))
    with pytest.warns(ml.PlausibilityWarning, match="level off"):
        ml.Gompertz().fit(fund()).surface(until=120)
    with pytest.warns(ml.PlausibilityWarning, match="deaths that end at 65"):
        ml.Kannisto().fit(fund().select(ages=(55, 65))).surface(until=120)
    data = fund(size=200)
    with pytest.warns(ml.PlausibilityWarning, match="at age 99 in 2010"):
        ml.Whittaker(10.0).fit(ml.MortalityData(data.deaths, data.exposures.mul(AGES < 75, axis=0)))


@pytest.mark.parametrize("country", ["ISL", "USA"])
def test_a_small_and_a_large_country(shared, country):
    data = ml.load(shared / "data-2025", country, sex="male").select((0, 99), (2000, 2019))
    crude = data.period_table().life_expectancy()
    for method in (ml.Whittaker(), ml.PSpline()):
        fit = method.fit(data)
        gaps = fit.surface().close().period_table().life_expectancy() - crude
        assert fit.converged and abs(gaps.mean()) < 0.1 and gaps.abs().max() < 1
        infants = fit.rates.loc[0] @ data.exposures.loc[0]
        assert infants == pytest.approx(data.deaths.loc[0].sum(), 1e-4)
    with pytest.warns(ml.PlausibilityWarning, match="does not fit"):
        ml.Makeham().fit(data)


TABLE = pd.DataFrame({"age": range(60, 66), "deaths": [5, 7, 6, 9, 8, 12], "exposure": 500.0})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.Whittaker("gcv"), "Unknown smoothing"),
        (lambda: ml.Whittaker(0), "above 0"),
        (lambda: ml.PSpline(intervals=1.5), "whole number"),
        (lambda: ml.Whittaker((1, 2)).fit(TABLE), "each direction"),
        (lambda: ml.Gompertz().fit(TABLE, years="smooth"), "Available: each, pool"),
        (lambda: ml.Gompertz().fit(TABLE, years=(2000, 2010)), "select"),
        (lambda: ml.Gompertz().fit(TABLE.assign(age=range(60, 90, 5))), "groups"),
        (lambda: ml.Gompertz().fit(TABLE.drop(columns="exposure")), "Found: age, deaths"),
        (lambda: ml.Gompertz().fit(TABLE.assign(deaths="1,5")), "row 1: deaths cannot be 1,5"),
        (lambda: ml.Gompertz().fit(TABLE.assign(deaths=-1)), "cannot be -1"),
        (lambda: ml.Gompertz().fit(pd.concat([TABLE, TABLE])), "row 7: this age came before"),
        (lambda: ml.Gompertz("least-squares").fit(fund(size=50)), "no death"),
        (lambda: ml.Gompertz().fit(TABLE[:4]).tests(), "too few deaths to test"),
        (lambda: ml.Whittaker().fit(TABLE.rename(columns={"age": "year"})).surface(), "an age"),
        (lambda: ml.Whittaker().fit(ml.MortalityData(rates=fund().rates)), "rates only"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ml.DataError, match=message):
        call()


def test_the_plot_shows_the_graduated_rates():
    for data in (fund(size=100).select(ages=(55, 85)), fund(years=3)):
        fit = ml.Whittaker().fit(data)
        drawn = [line for line in fit.plot().lines if "Whittaker" in line.get_label()]
        np.testing.assert_allclose(drawn[-1].get_ydata(), fit.surface().values[:, -1])
