"""Reference groups whose members are short or missing, on made-up countries with known rates."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

AGES = np.arange(60, 80)


def country(code, level, years=(1980, 2023), size=1e6):
    """Rates that fall by exactly 2% a year."""
    span = np.arange(years[0], years[1] + 1)
    rates = level * np.exp(-10 + 0.09 * AGES[:, None] - 0.02 * (span - 1980))
    exposures = pd.DataFrame(size, AGES, span)
    return ml.MortalityData(exposures * rates, exposures, population=code, sex="male")


def group(folder, *members, codes="AG2016", **options):
    pd.concat([one.to_frame() for one in members]).to_csv(folder / "counts.csv", index=False)
    return ml.reference_group(folder, codes, sexes="male", **options)


def steps(series):
    return np.diff(np.log(series.rates.to_numpy()))


@pytest.mark.parametrize("years", [(1980, 2010), (1995, 2023), (1990, 2020)])
def test_the_trend_does_not_jump_when_a_member_joins_or_leaves(tmp_path, years):
    members = country("SWE", 1), country("NOR", 0.9, (1980, 2022)), country("BEL", 1.6, years)
    assert np.abs(steps(ml.pool(members, "Plain sum")) + 0.02).max() > 0.15
    found = group(tmp_path, *members)
    assert steps(found[0]) == pytest.approx(-0.02, abs=1e-4)
    assert found.members.loc["BEL"].tolist() == list(years)
    assert not found.bundled and "AUT" in found.notes[0] and "2022" in found.notes[1]
    assert f"BEL ({years[0]}-{years[1]})" in pickle.loads(pickle.dumps(found)).description


def test_a_pandemic_year_does_not_set_the_link(tmp_path):
    short = country("BEL", 1, (1980, 2020))
    deaths = short.deaths * np.where(short.years == 2020, 1.5, 1)
    short = ml.MortalityData(deaths, short.exposures, population="BEL", sex="male")
    found = group(tmp_path, country("SWE", 1), short)[0]
    assert found.rates[2023].to_numpy() == pytest.approx(country("SWE", 1).rates[2023].to_numpy())


@pytest.mark.parametrize(("codes", "before"), [("AG2016", 3e6), ("AG2020", 7e6)])
def test_germany_is_counted_once(tmp_path, codes, before):
    members = [country("SWE", 1), country("DEUTW", 1, size=2e6), country("DEUTE", 1, size=4e6)]
    found = group(tmp_path, *members, country("DEUTNP", 1, (1990, 2023), 6e6), codes=codes)
    assert found[0].exposures.loc[60, [1989, 1990]].tolist() == [before, 7e6]
    assert found.members.loc["DEUTW", "last"] == 1989


def test_one_country_is_no_group(tmp_path):
    found = group(tmp_path, country("NLD", 1))
    assert found.bundled and "bundled EUR" in found.notes[0]
    assert not ml.reference_group(None).notes


def test_codes_can_be_added_to_a_named_group(tmp_path):
    found = group(tmp_path, *(country(c, 1) for c in ("SWE", "NOR", "ITA")), codes="AG2016, ITA")
    assert found.members.index.tolist() == ["NOR", "SWE", "ITA"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"codes": ["SWE", "XXX"]}, "no population 'XXX'"),
        ({"codes": []}, "one or more members"),
        ({"codes": "SWE NOR"}, "no member has both 1999 and 2000"),
        ({"codes": "SWE", "years": (2005, 2010)}, "no member has any of the years"),
        ({"years": 1990}, r"\(first, last\)"),
    ],
)
def test_a_group_that_cannot_be_made_is_refused(tmp_path, options, message):
    with pytest.raises(ml.DataError, match=message):
        group(tmp_path, country("SWE", 1, (1980, 1999)), country("NOR", 1, (2000, 2020)), **options)
