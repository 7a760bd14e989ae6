import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlib as ml
from mortlib._models.solver import engine
from mortlib._models.solver.constraints import identified
from mortlib._models.solver.predictor import Parameters

M8 = ml.Model("M8", period=[1, lambda x: x - x.mean()], cohort=lambda x: 90 - x, static=False)
LINEAR = [
    ml.APC(),
    ml.CBD(),
    ml.M6(),
    ml.M7(),
    ml.Plat(),
    ml.Plat(terms=3),
    M8,
    ml.M7(link="logit"),
]
BILINEAR = [
    ml.LeeCarter(),
    ml.LeeCarter(terms=2),
    ml.LeeCarter(link="logit"),
    ml.RenshawHaberman(),
    ml.RenshawHaberman(cohort_loading="free"),
    ml.Model("Mixed", period=[1, "free"]),
]


def jacobian(fit):
    """The predictor's derivatives by every parameter, by differences: cells down."""
    at, structure = fit._solution.parameters, fit._solution.structure
    free = {
        "a": np.full(at.a.shape, structure.static),
        "b": np.isin(np.indices(at.b.shape)[1], structure.free_terms),
        "k": np.full(at.k.shape, True),
        "b0": np.full(at.b0.shape, structure.free_cohort),
        "g": np.full(at.g.shape, True),
    }
    columns = []
    for name, mask in free.items():
        for place in np.argwhere(mask):
            nudged = getattr(at, name).copy()
            nudged[tuple(place)] += 1
            columns.append((at._replace(**{name: nudged}).predictor() - at.predictor()).ravel())
    return np.array(columns).T


@pytest.mark.parametrize("model", LINEAR, ids=repr)
def test_linear_models_equal_a_glm_with_weights_and_offset(invented, model):
    data, rng = invented(ages=(60, 71), years=(2000, 2011)), np.random.default_rng(1)
    weights, offset = rng.integers(1, 4, (12, 12)), rng.normal(0, 0.05, (12, 12))
    fit = model.fit(data, weights=weights, offset=offset)
    deaths, exposures = data.deaths.to_numpy().ravel(), data.exposures.to_numpy().ravel()
    axes, sizes, _ = np.linalg.svd(jacobian(fit), full_matrices=False)
    design, options = (
        axes[:, sizes > 1e-8],
        {"freq_weights": weights.ravel(), "offset": offset.ravel()},
    )
    if model.link == "log":
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures, **options)
    else:
        outcomes = np.column_stack([deaths, exposures - deaths / 2])
        glm = sm.GLM(outcomes, design, sm.families.Binomial(), **options)
    assert fit.deviance == pytest.approx(glm.fit().deviance, abs=1e-5)
    assert fit.n_params == design.shape[1]


@pytest.mark.parametrize("model", BILINEAR, ids=repr)
def test_bilinear_fits_are_stationary_and_count_their_parameters(invented, model):
    data = invented(cohort=0.1)
    fit = model.fit(data)
    exposures = data.exposures + data.deaths / 2 * (model.link == "logit")
    residuals = (data.deaths - exposures * fit.surface().to_frame()).to_numpy().ravel()
    slopes = jacobian(fit)
    assert fit.converged
    assert np.abs(residuals @ slopes / np.linalg.norm(slopes, axis=0)).max() < 0.01
    assert fit.n_params == np.linalg.matrix_rank(slopes, tol=1e-9)


@pytest.mark.parametrize("model", LINEAR + BILINEAR, ids=repr)
@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_constraints_never_change_the_rates(invented, model, seed):
    solution, rng = model.fit(invented(cohort=0.1), clip=2)._solution, np.random.default_rng(seed)
    structure, at = solution.structure, solution.parameters
    noise = at.each(lambda values: rng.normal(size=values.shape))
    b = at.b.copy()
    b[:, structure.free_terms] = noise.b[:, structure.free_terms]
    b0 = noise.b0 if structure.free_cohort else at.b0
    wild = Parameters(noise.a * structure.static, b, noise.k, b0, noise.g)
    tidy = identified(wild, structure)
    assert tidy.predictor() == pytest.approx(wild.predictor(), abs=1e-8)
    # Beside a loading of 1, a free loading is orthogonal to it, and so sums to 0.
    total = 0 if structure.given_terms else 1
    assert tidy.b[:, structure.free_terms].sum(axis=0) == pytest.approx(total, abs=1e-9)
    assert np.array_equal(tidy.b[:, structure.given_terms], at.b[:, structure.given_terms])
    if structure.static:
        assert tidy.k.sum(axis=1) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("method", ["likelihood", "svd"])
def test_exact_rates_are_recovered_through_holes(invented, method):
    whole = invented(cohort=0, noise=False)
    deaths, exposures = whole.deaths, whole.exposures
    deaths.loc[65, 2000] = deaths[1995] = np.nan
    exposures.loc[70, 2005] = 0
    fit = ml.LeeCarter(method=method).fit(ml.MortalityData(deaths, exposures))
    rates = fit.surface().to_frame()
    assert rates[1995].isna().all()
    np.testing.assert_allclose(rates.drop(columns=1995), whole.rates.drop(columns=1995), rtol=1e-6)
    assert (fit.n_obs, fit.n_params) == (500 - 22, 2 * 20 + 24 - 2)
    assert fit.notes[0].startswith("Years with no data: 1995.")
    assert fit.notes[1:] == ("Cells left out, being missing or without exposure: 22.",)


@pytest.mark.parametrize(
    "model", [ml.LeeCarter(), ml.APC(), ml.M7(), ml.RenshawHaberman()], ids=repr
)
def test_zero_deaths_are_ordinary(invented, model):
    data = invented(size=200)
    fit = model.fit(data)
    assert (data.deaths == 0).sum().sum() > 20
    assert fit.converged
    fitted = fit.surface().to_frame() * data.exposures
    assert fitted.sum().sum() == pytest.approx(data.deaths.sum().sum(), rel=1e-6)
    assert np.isfinite(fit.forecast(2030).values).all()


def test_svd_is_the_first_principal_component(invented):
    data = invented()
    fit = ml.LeeCarter(method="svd").fit(ml.MortalityData(rates=data.rates))
    variances, axes = np.linalg.eigh(np.cov(np.log(data.rates)))
    assert fit.bx.to_numpy() == pytest.approx(axes[:, -1] / axes[:, -1].sum())
    assert fit.explained_variance == pytest.approx(variances[-1] / variances.sum())
    with pytest.raises(ml.DataError, match="rates only"):
        _ = fit.deviance


def test_matching_deaths(invented):
    data = invented()
    fit = ml.LeeCarter(method="svd", match_deaths=True).fit(data)
    np.testing.assert_allclose((fit.surface().to_frame() * data.exposures).sum(), data.deaths.sum())


def test_a_search_cut_short_says_so(invented, monkeypatch):
    monkeypatch.setattr(engine, "MAX_ITERATIONS", 1)
    with pytest.warns(ml.ConvergenceWarning, match="did not converge"):
        assert not ml.RenshawHaberman().fit(invented()).converged


def test_fits_repeat_exactly(invented):
    first, second = (ml.RenshawHaberman().fit(invented()).to_frame() for _ in range(2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: ml.LeeCarter(link="logti"), "Did you mean 'logit'"),
        (lambda data: ml.M7().fit(data.select(ages=(60, 62))), "too few for M7"),
        (lambda data: ml.APC().fit(data, clip=30), "too few for APC"),
        (lambda data: ml.APC().fit(data, weights=np.ones(25)), "all 20 ages"),
        (lambda data: ml.APC().fit(data, weights=-1), "0 or more"),
        (lambda data: ml.APC().fit(data.deaths), "not a DataFrame"),
        (lambda data: ml.Model("Twice", period=[1, 2]).fit(data), "repeats the others"),
    ],
)
def test_bad_input_is_named(invented, call, message):
    with pytest.raises(ml.DataError, match=message):
        call(invented())


def test_importing_loads_nothing_heavy():
    code = "import sys, mortlib; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"IPython", "jupyter_client", "matplotlib", "statsmodels", "sphinx"}
    assert "numpy" in loaded.stdout.split()
    assert not heavy & set(loaded.stdout.split())
