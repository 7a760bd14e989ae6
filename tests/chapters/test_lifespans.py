"""The chapters on indicators and inequality, where they could say something false."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml


@pytest.fixture(scope="module")
def spain(rerun):
    return rerun("inequality")


def test_spains_cohort_of_1939_is_set_against_a_year_of_peace(spain):
    assert {1918, 1937, 1938, 1939} <= set(spain.table("years-of-crisis").index)
    assert spain.table("years-of-crisis").index.max() < 1945
    assert spain.says("1939 was a year of crisis, in the Spanish Civil War")
    assert spain.says("Take the men born in 1935")


def test_the_closed_forms_and_arriaga_by_hand_come_out(spain):
    forms = spain.table("closed-forms").apply(pd.to_numeric, errors="coerce").dropna().to_numpy()
    assert forms.shape == (5, 4)
    np.testing.assert_allclose(forms[:, 1::2], forms[:, ::2], rtol=0.002)
    assert spain.says("As in the library: True")


def test_a_crisis_elsewhere_is_given_no_cause(rerun):
    dutch = rerun("inequality", population="NLD", year_max=2021, second_population="DEUTW")
    assert dutch.says("1941 was a year of crisis. ")
    assert not dutch.says("Civil War")
    assert dutch.says("not a trend: 2021")
    assert dutch.says("less Netherlands, 2020: ")
    codes = set(dutch.table("expectancy-and-equality").index)
    assert codes & {"DEUTE", "DEUTNP", "DEUTW"} == {"DEUTW"}
    assert len(dutch.table("populations")) == len(codes) - 1


def test_icelands_trends_leave_out_the_pandemic(rerun):
    iceland = rerun("indicators", population="ISL", year_max=2022, replicates=50)
    e0 = iceland.table("indicators-female")["e0"]
    assert e0.index[-1] == 2022
    change = np.polyfit(e0.loc[:2019].index, e0.loc[:2019], 1)[0] * (2022 - 1981)
    assert iceland.says(f"life expectancy changed by {change:+.1f} years for women")
    assert iceland.says("One year's mode and spread say little here")
    assert iceland.says("The forecast is weak")
    assert set(iceland.table("conclusions")["verdict"]) == {"not tested"}


def test_a_reference_takes_the_preferred_series_and_rates_if_asked(tmp_path):
    men = ml.load(None, "NLD", sex="male").select(years=(2014, 2015))
    parts = [men.to_frame().assign(population=code) for code in ("DEUTE", "DEUTNP", "DEUTW")]
    pd.concat(parts).to_csv(tmp_path / "counts.csv", index=False)
    rates = ml.MortalityData(rates=men.rates, population="SWE", sex="male")
    rates.to_frame().to_csv(tmp_path / "rates.csv", index=False)

    def codes(**options):
        return [one.population for one in ml.load_reference(tmp_path, **options)]

    assert codes() == ["DEUTW"]
    assert codes(prefer="DEUTNP") == ["DEUTNP"]
    assert codes(prefer=["ESP", "DEUTE", "DEUTNP"], rates_too=True) == ["DEUTE", "SWE"]
