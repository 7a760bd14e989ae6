import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error::mortlib.PlausibilityWarning")
AGES, YEARS = np.arange(50, 90), np.arange(1990, 2020)


def steady(pace, ages=AGES, noise=0.0, open_age=False):
    """Gompertz rates in 2019, whose logs have moved by `pace` a year."""
    shocks = noise * np.random.default_rng(0).standard_normal(len(YEARS)).cumsum()
    trend = np.outer(pace + 0 * ages, YEARS - 2019) + shocks - shocks[-1]
    exposures = pd.DataFrame(1e6, ages, YEARS)
    deaths = exposures * np.exp(-11.5 + 0.1 * ages[:, None] + trend)
    return ml.MortalityData(deaths, exposures, open_age=open_age)


@pytest.fixture(scope="module")
def real(shared):
    codes = ("ESP", "IRL", "ISL", "ITA", "USA")
    return {code: ml.load(shared / "data-2025/hmd" / code, sex="female") for code in codes}


@pytest.mark.parametrize(
    ("pace", "cause"),
    [
        (-0.06, "80-89 fall by 5.8% a year"),
        (0.02, "rise by 2.0% a year"),
        (np.where(AGES < 80, 0.0, -0.025), "fall with age, from ages 70-79 to 80-89"),
    ],
)
def test_a_warning_gives_the_cause_and_a_remedy(pace, cause):
    fit = ml.LeeCarter().fit(steady(pace))
    for call in (fit.forecast, lambda until: fit.simulate(1, until, seed=1)):
        with pytest.warns(ml.PlausibilityWarning, match=f"{cause}.*ml.Pooled") as caught:
            call(2070)
        assert len(caught) == 1


def test_wild_scenarios_warn_though_their_centre_is_sound():
    fit = ml.LeeCarter().fit(steady(-0.02, noise=0.2))
    fit.forecast(2025)
    with pytest.warns(ml.PlausibilityWarning, match="one scenario in ten"):
        fit.simulate(10, 2025, seed=1)


def test_an_open_age_that_nobody_leaves_warns():
    ages = np.arange(60, 102)
    fit = ml.LeeCarter().fit(steady(np.where(ages > 100, -0.05, -0.01), ages, open_age=True))
    with pytest.warns(ml.PlausibilityWarning, match="open age.*close"):
        fit.forecast(2070)


def test_a_model_of_old_ages_warns_on_children():
    with pytest.warns(ml.PlausibilityWarning, match="starts at.*old ages only"):
        ml.CBD().fit(ml.load(None, "ESP", sex="male").select((0, 90))).forecast(2020)


@pytest.mark.parametrize("code", ["ESP", "ITA", "USA"])
@pytest.mark.parametrize(("ages", "first"), [((0, 100), 1950), ((55, 89), 1970), ((20, 95), 1990)])
def test_lee_carter_on_large_countries_is_quiet(real, code, ages, first):
    fit = ml.LeeCarter().fit(real[code].select(ages, (first, 2019)))
    assert fit.forecast(2130).years[-1] == 2130
    assert len(fit.simulate(10, 2080, seed=1)) == 10


@pytest.mark.parametrize("folder", ["data", "data-2025"])
def test_the_papers_forecasts_are_quiet(shared, folder):
    men = ml.load(shared / folder / "hmd/ESP", sex="male")
    ml.LeeCarter(method="svd").fit(men.select((0, 99), (1985, 2009))).forecast(2139)
    debon = ml.LeeCarter(method="svd", link="logit").fit(men.select((0, 99), (1981, 2008)))
    debon.simulate(10, 2028, seed=1, errors=["parameter", "process"])
    macias = ml.RenshawHaberman().fit(men.select((45, 90), (1975, 2014)))
    for quantile in (0.025, 0.5, 0.975):
        macias.forecast(2054, quantile=quantile, errors="process")
    with pytest.warns(ml.PlausibilityWarning, match="fall by"):
        macias.forecast(2080)


@pytest.mark.parametrize(("code", "trend"), [("ITA", "auto"), ("IRL", "auto"), ("IRL", "none")])
def test_a_runaway_cohort_model_warns_and_its_remedy_works(real, code, trend):
    data = real[code].select((55, 89), (1970, 2019))
    with pytest.warns(ml.PlausibilityWarning, match='cohort_trend="residual"'):
        ml.RenshawHaberman(cohort_trend=trend).fit(data).forecast(2080)
    staged, plain = (
        model.fit(data).forecast(2080).close().cohort_table(65, 2020).life_expectancy()
        for model in (ml.RenshawHaberman(cohort_trend="residual"), ml.LeeCarter())
    )
    assert staged == pytest.approx(plain, abs=1)


@pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")
def test_no_lifespan_is_impossible_or_incredible_in_silence(real):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/plausibility.py"))
    cases = script["survey"]([real["IRL"], real["ISL"]], list(real.values()), scenarios=10)
    assert cases["incredible"].any()
    assert not cases["impossible"].any()
    assert not cases["silent"].any()
