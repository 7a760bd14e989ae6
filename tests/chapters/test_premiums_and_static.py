"""Two reruns on which these chapters could say something false."""

import numpy as np
import pytest


@pytest.fixture(scope="module")
def iceland(rerun):
    return rerun("premiums", population="ISL", sex="female", year_max=2019)


@pytest.fixture(scope="module")
def usa(rerun):
    return rerun("static-dynamic", population="USA", year_max=2019)


@pytest.mark.parametrize("model", ["LC", "RH"])
def test_bounds_enclose_the_centre_though_b_is_negative(iceland, model):
    assert iceland.says("Renshaw-Haberman's b is negative")
    rising = [f"{model}-LOW", model, f"{model}-UP"]
    for scenario in (1, 2):
        assert (np.diff(iceland.table(f"q-scenario-{scenario}")[rising]) > 0).all()
    prices = iceland.table("prices", 2)[rising]
    assert (np.diff(prices.xs("insurance", level=1)) > 0).all()
    assert (np.diff(prices.xs("annuity", level=1)) < 0).all()


def test_the_ridge_passes_through_the_chapters_own_fit(iceland):
    middle = iceland.table("ridge").iloc[2]
    deviance = iceland.table("criteria").loc["Renshaw-Haberman", "Deviance"]
    assert middle["Deviance"] == pytest.approx(deviance, abs=0.01)
    price = iceland.table("prices", 2).loc[(1, "insurance"), "RH"]
    assert middle["Insurance"] == pytest.approx(price, rel=1e-3)


def test_the_printed_insurances_omit_the_first_term(iceland):
    prices = iceland.table("first-term")
    assert len(prices) == 7
    np.testing.assert_allclose(prices["Less the first"], prices["Printed"], rtol=0.003)
    assert (prices["All terms"] > 1.015 * prices["Printed"]).all()
    assert iceland.says("43,562 less 751, which is 42,811")


def test_the_gain_at_67_sets_like_against_like(usa):
    gains = usa.table("gains", 2).loc[67].round(1)
    assert gains["Trend"].to_dict() == {"Women": 0.5, "Men": 0.8}
    assert gains["Dynamic less observed"].to_dict() == {"Women": 0.1, "Men": 0.3}
    assert usa.says("0.5 years higher than the model's static one for women, and 0.8 years")


def test_the_checks_by_hand_come_out(iceland, usa):
    for rerun in (iceland, usa):
        assert rerun.says(": True") and not rerun.says(": False")
    q = usa.table("one-diagonal")["Dynamic"] / 1000
    dynamic = usa.table("life-expectancy-67", 2).loc[("dynamic", 2019), "Women"]
    assert 0.5 + (1 - q).cumprod().sum() == pytest.approx(dynamic, abs=0.005)


def test_another_country_tests_none_of_a_papers_conclusions(iceland, usa):
    for rerun in (iceland, usa):
        conclusions = rerun.table("conclusions")
        assert set(conclusions["verdict"]) == {"not tested"}
        assert conclusions["evidence"].str.startswith("On this run's inputs").all()
