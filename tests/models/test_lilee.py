"""Li-Lee against the thesis's printed tables, peers, closed forms and identities."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import mortlib as ml

SEXES = ["male", "female"]
COLUMNS = [f"{sex}_{part}" for sex in SEXES for part in ("reference", "deviation")]
UPPER = np.triu_indices(4)
# López (2018), Tables 5-9 and 13-17: upper triangles, row by row.
THESIS = {
    "netherlands": {
        "ar": [0.979821, 0.9763616],
        "drift": [-2.126868, -2.066107],
        "covariance": [2.0352414, 0.2733547, 2.2384069, -0.5070438, 0.1804467, 0.2848927,
                       0.3155887, 2.9202784, -0.4545649, 1.6749236],
        "cholesky": [1.426619, 0.1916102, 1.5690294, -0.3554164, 0.3791203, -0.04154181,
                     1.0120538, 0.67579537, 0.214764, 0.6915391],
        "correlation": [1, 0.4511, 0.9182, -0.2746, 1, 0.3925, 0.5740, 1, -0.2055, 1],
    },
    # The thesis prints -0.4906015 and -0.4585 without their signs.
    "spain": {
        "ar": [1.0163672, 0.9650295],
        "drift": [-2.03664, -2.040199],
        "covariance": [2.0354428, 0.4335607, 2.2345617, -0.3398229, 0.7305139, 0.1911738,
                       -0.4906015, 2.9180536, -0.3593248, 1.5675254],
        "cholesky": [1.426689, 0.3038928, 1.5662565, -0.2381898, 0.7988511, -0.3565124,
                     -0.5235235, 0.5811996, -0.2974901, 1.0715474],
        "correlation": [1, 0.3556, 0.9169, -0.1902, 1, 0.1309, -0.4585, 1, -0.1680, 1],
    },
}  # fmt: skip


def printed_tables(country):
    tables = [ml.printed_table(f"lopez_{country}_{letter}") for letter in "ABK"]
    return [table.set_axis(COLUMNS, axis=1) for table in tables]


def printed(country, **options):
    return ml.LiLee(**options).from_thesis({"spain": "ESP", "netherlands": "NLD"}[country])


def bundled(code, sex, years=(1970, 2015)):
    return ml.load(None, code, sex=sex).select((0, 90), years)


def indices_of(scenarios_of, fit):
    """Recover the four simulated indices from the rates at one age: (scenario, year, index)."""
    found = []
    for sex in SEXES:
        group, own = (np.log(scenarios_of(sex, side).values[:, 0]) for side in (True, False))
        for part, logs in (("reference", group), ("deviation", own - group)):
            found.append((logs - fit.ax.loc[0, f"{sex}_{part}"]) / fit.bx.loc[0, f"{sex}_{part}"])
    return np.stack(found, axis=-1)


def simulated_indices(fit, n, until, **options):
    def scenarios_of(sex, reference):
        return fit.simulate(n, until, seed=3, sex=sex, reference=reference, **options).surface()

    return indices_of(scenarios_of, fit)


@pytest.fixture(scope="module")
def dutch():
    return printed("netherlands")


@pytest.mark.parametrize("country", THESIS)
def test_printed_indices_give_the_printed_time_series(country):
    fit = printed(country)
    assert fit.converged
    for what, expected in THESIS[country].items():
        values = getattr(fit, what).to_numpy()
        assert (values[UPPER] if values.ndim == 2 else values) == pytest.approx(expected, abs=3e-4)


def test_the_dutch_figures_are_an_earlier_step_of_the_same_iteration(monkeypatch):
    monkeypatch.setattr("mortlib._models.projection.correlated_indices._MAX_ITERATIONS", 19)
    with pytest.warns(ml.ConvergenceWarning):
        fit = printed("netherlands")
    assert not fit.converged
    assert fit.ar.tolist() == pytest.approx(THESIS["netherlands"]["ar"], abs=1e-6)
    assert fit.drift.tolist() == pytest.approx(THESIS["netherlands"]["drift"], abs=1e-6)


@pytest.mark.parametrize(("sex", "announced"), [("male", 90.1), ("female", 93.0)])
def test_the_associations_cohort_life_expectancy(dutch, sex, announced):
    table = dutch.forecast(2136, sex=sex).close(120).to_q("constant-force").cohort_table(0, 2016)
    assert table.life_expectancy() == pytest.approx(announced, abs=0.05)


def test_both_stages_recover_the_parameters_behind_noiseless_deaths(dutch):
    reference = [bundled("EUR", sex, (1970, 2014)) for sex in SEXES]
    fit = ml.LiLee().fit([bundled("NLD", sex) for sex in SEXES], reference[::-1])
    assert fit.converged and "carried on to 2015" in fit.notes[0]
    for what, within in (("ax", 1e-6), ("bx", 1e-6), ("kt", 1e-4)):
        pd.testing.assert_frame_equal(getattr(fit, what), getattr(dutch, what), atol=within, rtol=0)


def test_refit_on_hmd_is_near_the_printed_parameters(shared, dutch):
    def read(code, sex, years):
        return ml.load(shared / "data", code, sex=sex).select((0, 90), years)

    europe = ml.reference_group(shared / "data", years=(1970, 2014))
    fit = ml.LiLee().fit([read("NLD", sex, (1970, 2015)) for sex in SEXES], europe)
    assert (fit.ax - dutch.ax).filter(like="reference").abs().max(axis=None) < 0.002
    assert (fit.kt - dutch.kt).filter(like="reference").abs().max(axis=None) < 0.2
    assert fit.drift["male"] == pytest.approx(-2.124321, abs=0.002)


def test_a_deviation_that_never_returns_is_reported(dutch):
    spain = printed("spain")
    assert not spain.coherent
    assert len(spain.notes) == 1 and "male" in spain.notes[0] and "1.016" in spain.notes[0]
    assert dutch.coherent and not dutch.notes


@pytest.mark.parametrize("stationary", [False, True])
def test_the_estimates_maximise_the_likelihood(stationary):
    fit = printed("spain", stationary=stationary)
    k = fit.kt.to_numpy()

    def likelihood(drift, ar, covariance):
        constant, slope = np.zeros(4), np.ones(4)
        constant[::2], slope[1::2] = drift, ar
        total = multivariate_normal(cov=covariance).logpdf(k[1:] - constant - slope * k[:-1]).sum()
        if stationary:
            powers = ar ** np.arange(5000)[:, None]
            long_run = covariance[1::2, 1::2] * (powers.T @ powers)
            total += multivariate_normal(cov=long_run).logpdf(k[0, 1::2])
        return total

    best = [fit.drift.to_numpy(), fit.ar.to_numpy(), fit.covariance.to_numpy()]
    assert fit.converged and fit.coherent == stationary
    rng = np.random.default_rng(0)
    for _ in range(10):
        for which, part in enumerate(best):
            step = 1e-4 * rng.standard_normal(part.shape)
            for sign in (1, -1):
                moved = [*best[:which], part + sign * (step + step.T), *best[which + 1 :]]
                assert likelihood(*moved) < likelihood(*best)


@given(seed=st.integers(0, 10_000), slope=st.floats(-0.9, 1.08))
def test_a_stationary_fit_is_coherent_whatever_the_series(seed, slope):
    ax, bx, kt = (table[COLUMNS[:2]] for table in printed_tables("spain"))
    shocks = np.random.default_rng(seed).standard_normal(len(kt))
    series = np.convolve(shocks, slope ** np.arange(len(kt)))[: len(kt)]
    fit = ml.LiLee(stationary=True).from_parameters(ax, bx, kt.assign(male_deviation=series))
    assert fit.converged and fit.coherent


def test_the_best_estimate_has_its_closed_form(dutch):
    ahead = np.arange(1, 31)
    big_k = dutch.kt.loc[2015, "female_reference"] + dutch.drift["female"] * ahead
    small_k = dutch.kt.loc[2015, "female_deviation"] * dutch.ar["female"] ** ahead
    a, b = dutch.ax.loc[65], dutch.bx.loc[65]
    group = a["female_reference"] + b["female_reference"] * big_k
    own = group + a["female_deviation"] + b["female_deviation"] * small_k
    for reference, expected in ((True, group), (False, own)):
        rates = dutch.forecast(2045, sex="female", reference=reference).to_frame()
        assert rates.columns.tolist() == list(range(2016, 2046))
        assert np.log(rates.loc[65]).to_numpy() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")
@pytest.mark.parametrize("reference", [False, True])
def test_an_observed_jump_off_shifts_the_future_by_the_last_residual(reference):
    rng = np.random.default_rng(1)

    def noisy(data):
        deaths = data.deaths * 0 + rng.poisson(data.deaths)
        return ml.MortalityData(deaths, data.exposures, sex="male")

    own, group = noisy(bundled("ESP", "male")), noisy(bundled("EUR", "male", (1970, 2013)))
    fit = ml.LiLee().fit(own, group)
    fitted, observed = (
        fit.forecast(2020, reference=reference, jump_off=start, include_fitted=True).to_frame()
        for start in ("fitted", "observed")
    )
    source, year = (group, 2013) if reference else (own, 2015)
    ratio = source.rates[year] / fitted[year]
    assert (observed[2020] / fitted[2020]).to_numpy() == pytest.approx(ratio.to_numpy())
    pd.testing.assert_frame_equal(observed.loc[:, :2015], fitted.loc[:, 1970:2015])


def test_one_seed_gives_both_sexes_shocks_with_the_fitted_covariance(dutch):
    first_year = simulated_indices(dutch, 20_000, 2016, errors="process")[:, 0]
    assert np.cov(first_year.T) == pytest.approx(dutch.covariance.to_numpy(), abs=0.07)


@pytest.mark.parametrize("errors", ["process", "drift", ("process", "drift")])
def test_scenarios_fill_the_bands_of_the_indices(dutch, errors):
    paths = simulated_indices(dutch, 3000, 2030, errors=errors)[:, -1]
    bands = dutch.forecast_indices(2030, level=0.6827, errors=errors).xs(2030, level="year")
    width = (bands["high"] - bands["mean"]).to_numpy()
    assert paths.std(axis=0) == pytest.approx(width, rel=0.05, abs=1e-8)
    assert (np.abs(paths.mean(axis=0) - bands["mean"]) <= 0.08 * width + 1e-8).all()


def test_the_drifts_error_is_near_that_of_a_mean(dutch):
    bands = dutch.forecast_indices(2025, level=0.6827, errors="drift").loc["male_reference", 2025]
    of_a_mean = np.sqrt(dutch.covariance.iloc[0, 0] / 45)
    assert 0.5 * of_a_mean < (bands["high"] - bands["mean"]) / 10 <= of_a_mean


def test_antithetic_pairs_straddle_the_best_estimate(dutch):
    logs = np.log(dutch.simulate(202, 2020, seed=1, sex="male", antithetic=True).surface().values)
    central = np.log(dutch.forecast(2020, sex="male").values)
    assert np.abs((logs[::2] + logs[1::2]) / 2 - central).max() < 1e-12
    assert np.abs(logs[0] - central).max() > 1e-3


@given(n=st.integers(1, 230), until=st.integers(2016, 2020), antithetic=st.booleans())
def test_a_scenario_depends_on_neither_their_number_nor_the_horizon(dutch, n, until, antithetic):
    few, many = (
        dutch.simulate(size, end, seed=7, sex="male", antithetic=antithetic).surface().values
        for size, end in ((n, until), (230, 2020))
    )
    np.testing.assert_allclose(few, many[:n, :, : until - 2015], rtol=1e-12)


def test_memory_does_not_grow_with_the_number_of_scenarios(dutch):
    def peak(n):
        tracemalloc.start()
        scenarios = dutch.simulate(n, 2071, seed=1, sex="male")
        scenarios.apply(lambda rates: rates.close(120).cohort_table(65, 2016).annuity(0.02))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2000) < 1.1 * peak(400) < 100e6


def test_a_result_cannot_be_changed_through_its_tables():
    tables = printed_tables("netherlands")
    fit = ml.LiLee().from_parameters(*tables)
    before = fit.forecast(2020, sex="male").values
    for table in (*tables, fit.ax, fit.bx, fit.kt, fit.drift, fit.ar, fit.covariance):
        table.iloc[:] = 0.0
    assert np.array_equal(fit.forecast(2020, sex="male").values, before)


def deathless_year():
    data = bundled("ESP", "male")
    return ml.MortalityData(data.deaths * (data.years != 1990), data.exposures, sex="male")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: (bundled("ESP", "male"), bundled("EUR", "female")), "same sexes"),
        (lambda: ([bundled("ESP", "male")] * 2, bundled("EUR", "male")), "one for each sex"),
        (lambda: ("ESP", bundled("EUR", "male")), "what ml.load returns"),
        (lambda: (bundled("ESP", "male"), bundled("EUR", "male", (1980, 2015))), "no year 1970"),
        (lambda: (bundled("ESP", "male", (2012, 2015)), bundled("EUR", "male")), "Select 6 or"),
        (lambda: (bundled("EUR", "male"), bundled("EUR", "male")), "differ from its reference"),
        (lambda: (deathless_year(), bundled("EUR", "male")), "1990 has none"),
        (
            lambda: (
                [bundled("ESP", "male"), bundled("ESP", "female", (1980, 2015))],
                [bundled("EUR", sex) for sex in SEXES],
            ),
            "Select the same",
        ),
    ],
)
def test_unusable_data_is_refused(arguments, message):
    with pytest.raises(ml.DataError, match=message):
        ml.LiLee().fit(*arguments())


def test_unusable_parameters_are_refused():
    ax, bx, kt = printed_tables("spain")
    for tables, message in (
        ((ax.iloc[:, :3], bx, kt), "ax must have the columns male_reference"),
        ((ax, bx.iloc[1:], kt), "same ages"),
        ((ax, bx, kt.drop(1990)), "1989 is followed by 1991"),
        ((ax, bx.mask(bx > 0.089), kt), "no number for male_deviation, age 29"),
        ((ax.to_numpy(), bx, kt), "DataFrames"),
    ):
        with pytest.raises(ml.DataError, match=message):
            ml.LiLee().from_parameters(*tables)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sex": None}, "Available: male, female"),
        ({"sex": "total"}, "Unknown sex"),
        ({"until": 2015}, "at least 2016"),
        ({"jump_off": "observed"}, "no observed rates"),
        ({"errors": "parameter"}, "Available: process, drift"),
        ({"n": 0}, "at least 1"),
    ],
)
def test_impossible_scenarios_are_refused_at_once(dutch, options, message):
    with pytest.raises(ml.DataError, match=message):
        dutch.simulate(**{"n": 10, "until": 2030, "seed": 1, "sex": "male"} | options)
