"""The made-up files in cases/ share one life table, with e0 = 78.11 and e65 = 17.76 in 2018."""

import shutil

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.check import describe

MEN, WOMEN = {"sex": "male"}, {"sex": "female"}


def closed(loaded):
    surface = loaded.surface() if isinstance(loaded, ml.MortalityData) else loaded
    return surface if surface.open_age else surface.close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "year", "expected"),
    [
        ("title_percent_historic.csv", MEN, 1960, 68.4),
        ("title_percent_historic.csv", MEN | {"per": 1}, 1960, 68.4),
        ("title_percent_mx.csv", {}, 2018, 78.1),
        ("title_radix.csv", {}, 2018, 78.1),
        ("qx_open85.csv", {}, 2018, 78.1),
        ("qx_open85_noyear.csv", {"population": "qx_open85_noyear"}, 2018, 78.1),
        ("suffix_MF", MEN, 2018, 78.1),
        ("suffix_MF", WOMEN, 2018, 82.0),
        ("jmd", MEN | {"population": "JPN"}, 2018, 78.1),
        ("hmd_with_fertility", MEN, 2018, 78.1),
        ("cbs_statline.csv", MEN, 2018, 78.1),
        ("cbs_simple.csv", MEN, 2018, 78.1),
        ("ons_two_row_header.xlsx", MEN, 2017, 78.1),
        ("ons_two_row_header.xlsx", WOMEN, 2018, 82.0),
        ("ssa_M_Hist.csv", MEN, 2018, 78.1),
        ("qx_qy.csv", MEN | {"population": "qx_qy"}, 2018, 78.1),
        ("qx_qy.csv", WOMEN | {"population": "qx_qy"}, 2018, 81.9),
        ("age_sex_qx.csv", WOMEN | {"population": "age_sex_qx"}, 2018, 81.9),
        ("lx_only.csv", {"population": "lx_only"}, 2018, 78.1),
        ("one_year_2019.csv", {}, 2019, 78.1),
        ("wpp.csv", MEN | {"population": "Kenya"}, 2018, 78.1),
        ("destatis.csv", WOMEN, 2023, 82.0),
        ("istat.csv", {}, 2018, 78.1),
        ("soa_table.csv", {}, 2018, 78.1),
        ("xtbml.xml", {}, 2018, 78.1),
        ("Dx_Ex.csv", MEN, 2018, 78.1),
        ("exposure_and_M.csv", WOMEN, 2018, 78.1),
        ("r_writetable", {}, 2018, 78.1),
        ("hmd_comma_missing", MEN, 2018, 78.1),
    ],
)
def test_life_expectancy(cases, name, options, year, expected):
    table = closed(ml.load(cases / name, **options)).period_table(year)
    assert table.life_expectancy(0) == pytest.approx(expected, abs=0.12)


@pytest.mark.parametrize(
    ("name", "options", "facts"),
    [
        ("usmdb", MEN | {"population": "DE"}, "of: DE, male"),
        ("jmd", MEN, "of: Japan, male"),
        ("hmd_with_fertility", MEN, "of: Norway, male"),
        ("cbs_statline.csv", MEN, "(age on 31 December), male; ages: 0-99+; years: 2017-2019"),
        ("wonder.txt", {}, "ages: 0-84; years: 2017-2019; holds: deaths and exposures"),
        ("wpp.csv", MEN, "of: Kenya, male; ages: 0-100+"),
        ("Dx_Ex.csv", MEN, "holds: deaths and exposures"),
    ],
)
def test_what_was_read(cases, name, options, facts):
    assert facts in repr(ml.load(cases / name, **options))


@pytest.mark.parametrize("name", ["birthyear_table.xlsx", "geboortejaar.xlsx"])
def test_years_of_birth_become_calendar_years(cases, name):
    printed = pd.read_excel(cases / "geboortejaar.xlsx", index_col=0)[1952]
    data = ml.load(cases / name, sex="male").select(ages=(65, None))
    table = data.cohort_table(age=65, year=2017)
    assert table.survival(until=105) == pytest.approx((1 - printed.loc[65:104]).prod(), rel=1e-12)


def test_an_open_group_needs_its_rate(cases, write):
    with pytest.warns(ml.PlausibilityWarning, match=r"open group 85\+ no rate.*is needed"):
        abridged = ml.load(cases / "abridged_qx_years.csv")
    assert not abridged.open_age
    assert "write" not in describe(cases / "abridged_qx_years.csv").text
    rows = pd.read_csv(cases / "qx_open85.csv")
    for frame, tolerance in ((rows, 1e-9), (rows.drop(columns="ex"), 0.25)):
        table = ml.load(frame).period_table(2018)
        assert table.life_expectancy(85) == pytest.approx(6.05, abs=tolerance)


def test_years_with_gaps_give_the_tables_that_they_hold(cases):
    data = ml.load(cases / "ine_three_years.csv", sex="female")
    assert data.rates.at[0, 2024] == pytest.approx(0.002702951)
    assert list(data.rates.dropna(axis=1)) == [2019, 2020, 2024]
    assert (
        82 < data.period_table(2019).life_expectancy() < data.period_table(2024).life_expectancy()
    )
    with pytest.raises(ml.DataError, match="2022"):
        data.period_table(2022)
    assert "missing in 2021-2023" in describe(cases / "ine_three_years.csv").text


def test_two_editions(cases):
    path = cases / "ag_two_editions.xlsx"
    with pytest.raises(ml.DataError, match="ag_two_editions-2020, ag_two_editions-2022.*sheet="):
        ml.load(path, sex="male")
    for data in (
        ml.load(path, "ag_two_editions-2022", **MEN),
        ml.load(path, sheet="qx mannen 2022"),
    ):
        assert data.surface().to_q().to_frame().at[0, 2020] == pytest.approx(0.004092)
    with pytest.raises(ml.DataError, match="no sheet 'qx mannen 2024'.*Available: qx mannen 2022"):
        ml.load(path, sheet="qx mannen 2024")


def test_hmds_cohort_table_is_refused_by_name(cases):
    with pytest.raises(ml.DataError, match="HMD's cohort life table"):
        ml.load(cases / "cohort_ltcoh")


def test_row_numbers_are_not_ages(cases, obey, tmp_path):
    shutil.copytree(cases / "r_rownumbers", tmp_path, dirs_exist_ok=True)
    older = ml.load(tmp_path, columns={"age": range(101)})
    data = obey(tmp_path, match="R's row numbers")
    assert data.period_table(2018).life_expectancy(65) == pytest.approx(17.76, abs=0.02)
    np.testing.assert_array_equal(older.deaths, data.deaths)


def test_fractions_are_not_populations(cases, obey, tmp_path):
    shutil.copy(cases / "Country_Population_Observed_M.csv", tmp_path)
    data = obey(tmp_path, sex="male", match="values under 1 cannot be populations")
    assert data.period_table(2018).life_expectancy() == pytest.approx(78.1, abs=0.05)


def test_rates_alone_and_groups_reach_a_model(cases):
    with pytest.raises(ml.DataError, match="svd"):
        ml.LeeCarter().fit(ml.load(cases / "rates_only.csv", sex="male"))
    assert ml.LeeCarter().fit(ml.load(cases / "grouped.csv")).converged


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("title_radix.csv", "life expectancy at 0 in 2019: total 78.27"),
        ("qx_qy.csv", "life expectancy at 0: female 81.91, male 78.10"),
        ("geboortejaar.xlsx", "life expectancy at 0, born 1955: male 77.94"),
        ("istat.csv", "life expectancy at 0, after close(): total 78.11"),
    ],
)
def test_check_shows_a_life_expectancy(cases, name, line):
    assert line in describe(cases / name).text
