"""The chapter longevity-risk, on Spain with 2020 kept in."""

import pytest


@pytest.fixture(scope="module")
def spain(rerun):
    return rerun("longevity-risk", year_max=2020, pandemic="keep", n_scenarios=400)


def test_the_page_says_that_its_scenarios_hold_the_pandemic(spain):
    assert spain.says("The pandemic (2020) is counted. Were it left out")
    assert spain.says("the pandemic's among them") and not spain.says("take nothing from 2020")


def test_capital_is_given_by_model_and_passing_shocks_lower_it(spain):
    capital = spain.table("models")["Capital"]
    assert list(capital.index) == ["Lee-Carter", "Lee-Carter with ARIMA", "APC", "Plat", "Pooled"]
    assert (spain.table("random-walk")["Autocorrelation"] < 0).all()
    assert capital["Lee-Carter with ARIMA"] < 0.7 * capital["Lee-Carter"]
    sources = spain.table("sources")["99.5%"]
    assert sources["All four"] == pytest.approx(capital["Lee-Carter"])
    assert sources["With model risk"] > sources["All four"]
