"""Made-up tables as actuaries, pandas and statistics offices lay them out."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.check import describe
from mortlib._data.parsing.decoding import decode
from mortlib._data.parsing.labels import NO_END, parse_age
from tests.data.test_offices import Q, q_of, xtbml

pytestmark = pytest.mark.filterwarnings("error::mortlib.PlausibilityWarning")
QX = pd.Series(Q, name="qx").rename_axis("age")
ALIVE = 1e5 * (1 - QX).cumprod().shift(fill_value=1)


def table(head, row, ages=range(100)):
    return "\n".join([head, *(row(age, Q[age]) for age in ages), ""])


def assert_q(loaded, year=2020, expected=QX):
    np.testing.assert_allclose(q_of(loaded, year)[expected.index], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Age (ANB),qx", "{a},{q}"),
        ("year,age,qx,REF_DATE", "2020,{a},{q},2021-03-31"),
        ("Age last birthday,qx2020", "{a},{q}"),
        ("Age,1000qx", "{a},{mille}"),
        ('Age,"1,000 q(x)"', "{a},{mille}"),
        ('Age,"q(x,x+1)"', "{a},{q}"),
        ("Age,Chance of dying,Left alive\n,qx,lx", "{a},{q},1"),
        ("Age,qx,ex\n,probability of dying,years", "{a},{q},9.5"),
    ],
)
def test_headings_of_q(write, head, row):
    text = table(head, lambda a, q: row.format(a=a, q=q, mille=1000 * q))
    assert_q(ml.load(write("t.csv", text)))


def test_french_sexes_and_a_mean_population(write):
    head = "année,âge,sexe,décès,mean population"
    text = table(head, lambda a, q: f"2020,{a},Sexe féminin,{round(1e6 * q)},1000000")
    np.testing.assert_allclose(ml.load(write("t.csv", text), sex="female").rates[2020], Q)


def test_a_select_table_gives_its_ultimate_rates_at_their_ages(write):
    def row(age, q):
        return f"{age},{q / 2},{Q[age + 1] * 0.8},{Q[age + 2]}"

    loaded = ml.load(write("a.csv", table("x,q[x],q[x]+1,qx+2", row, range(20, 98))))
    assert "ultimate rates" in loaded.label and loaded.ages[0] == 22
    assert_q(loaded, expected=QX[22:])
    head = "AGE,1000Q[X],1000Q[X]+1,1000QX+2"
    shouted = table(head, lambda a, q: f"{a}.0,{500 * q},1,{1000 * Q[a + 2]}", range(98))
    assert_q(ml.load(write("d.csv", shouted)), expected=QX[2:])
    attained = table("x,q[x],q[x-1]+1,qx", lambda a, q: f"{a},{q / 2},{q * 0.8},{q}")
    assert_q(ml.load(write("b.csv", attained)))
    with pytest.raises(ml.DataError, match="c.csv, line 1: it is a select table"):
        ml.load(write("c.csv", table("x,q[x],q[x]+1,q[x]+2", row, range(20, 98))))


def test_a_column_may_start_late_but_not_by_one_age(write):
    def text(start):
        return table("age,qx,qy", lambda a, q: f"{a},{q},{q if a >= start else ''}")

    assert_q(ml.load(write("a.csv", text(50)), sex="female"), expected=QX[50:])
    with pytest.raises(ml.DataError, match="age 0 is missing"):
        ml.load(write("b.csv", text(1)), sex="female")


def test_a_scale_of_improvement_is_not_read_as_mortality(write):
    wide = pd.DataFrame({2020: QX, 2021: QX}).to_csv()
    scale = write("a.csv", f"Scale MP-2021, male improvement rates\n{wide}")
    with pytest.raises(ml.DataError, match="rates of improvement are not rates of death"):
        ml.load(scale)
    assert_q(ml.load(scale, columns={"qx": "*"}))
    assert_q(ml.load(write("b.csv", f"qx after the projection scale\n{wide}")))
    head = "Tasas de mortalidad con factores de mejora\naño,edad,tasa"
    improved = write("c.csv", table(head, lambda a, q: f"2020,{a},{q}"))
    np.testing.assert_allclose(ml.load(improved).rates[2020], Q)


def test_one_of_several_tables_is_chosen_with_its_improvement(write):
    path = write("t.csv", table("age,qx,qx,G", lambda a, q: f"{a},{q / 2},{q},0.01"))
    chosen = ml.load(path, columns={"qx 2012": 3, "improvement": 4}, sex="male")
    assert_q(chosen, 2022, QX * np.exp(-0.1))


def test_sheets_by_cohort_do_not_stop_those_by_period(tmp_path):
    path = tmp_path / "b.xlsx"
    with pd.ExcelWriter(path) as book:
        for tab, k in (("males period qx", 1), ("males cohort qx", 0.5)):
            pd.DataFrame({2020: k * QX, 2021: k * QX}).to_excel(book, sheet_name=tab)
    assert_q(ml.load(path))
    assert "not used: b.xlsx, sheet 'males cohort qx'" in describe(path).text
    born = ml.load(path, sheet="males cohort qx", columns={"cohort": "*"})
    assert q_of(born, 2085)[65] == pytest.approx(Q[65] / 2)


def test_a_unit_from_a_title_warns_until_it_is_confirmed(write):
    def row(age, q):
        return f"{age},{1000 * q},0.01"

    for name, head in (("a.csv", "age,qx,other"), ("b.csv", "age,qx 2020,improvement")):
        path = write(name, table(f"q per 1000\n{head}", row))
        with pytest.warns(ml.PlausibilityWarning, match=f"{name}.*per=1000"):
            assert_q(ml.load(path))
        assert_q(ml.load(path, per=1000))
        assert_q(ml.load(write(f"whole-{name}", f"{path.read_text()}100,1000,0\n")))


def test_an_abridged_table_that_reaches_old_age_is_closed():
    starts = [0, 1, *range(5, 100, 5)]
    q = 1 - ALIVE[starts].shift(-1, fill_value=0) / ALIVE[starts]
    abridged = ml.load(q.rename("qx").reset_index().assign(year=2020))
    whole = ml.load(QX).close().period_table(2020).life_expectancy()
    assert abridged.period_table(2020).life_expectancy() == pytest.approx(whole, abs=0.1)


def test_rates_of_two_sexes_have_no_total():
    rows = pd.DataFrame({"year": 2020, "qx male": QX, "qx female": QX / 2})
    with pytest.raises(ml.DataError, match="was read.*cannot be added up.*sex='female'"):
        ml.load(rows)


def test_counts_with_no_year_say_so(invented, write):
    rows = invented.long().query("year == 2001").drop(columns="year")
    path = write("fund.csv", rows.to_csv(index=False))
    text = describe(path).text
    assert "ages 0-110+; no year" in text and "`year` gives it one" in text
    assert list(ml.load(path, columns={"year": 2001}).years) == [2001]


def test_series_and_tiers_of_columns(invented):
    assert_q(ml.load(QX))
    across = invented.long().pivot(index=["sex", "year"], columns="age")
    invented.assert_is(ml.load(across, sex="male"), "male")
    with pytest.raises(ml.DataError, match="a path or a DataFrame to load, not 'ndarray'"):
        ml.load(QX.to_numpy())


def test_a_dataframe_is_offered_keywords_and_no_file():
    with pytest.raises(ml.DataError, match=r"pass per=1000, with the true unit\.$"):
        ml.load(1000 * QX)
    with pytest.raises(ml.DataError, match=r"pass columns=\{'year': 2020\}"):
        ml.load(QX[::5])


def test_groups_that_pandas_has_cut(invented):
    labels = ("[60, 65)", "[60,64]", "(60, 64)", "[85.0, inf)", "(60, 65]")
    assert list(map(parse_age, labels)) == [*[(60, 64)] * 3, (85, NO_END), None]
    rows = invented.long()

    def grouped(right):
        groups = pd.cut(rows.age, range(0, 95, 5), right=right)
        return rows.groupby(["year", groups], observed=True)[["deaths", "exposure"]].sum()

    data = ml.load(grouped(right=False))
    assert data.deaths.at[60, 2001] == invented.deaths("total").loc[60:64, 2001].sum()
    with pytest.raises(ml.DataError, match=r"'\(0, 5\]' is not an age"):
        ml.load(grouped(right=True))


@pytest.mark.parametrize(
    ("headings", "columns", "proposal"),
    [
        ("Expected deaths,Actual deaths,Central exposure", "d d e", "'deaths': 'Actual deaths'"),
        ("Graduated men,Graduated women", "q qq", "'qx male': 'Graduated men'"),
        ("basic qx,basic qy", "q qq", "'qx male': 'basic qx', 'qx female': 'basic qy'"),
        ("Duration 0,Duration 1,Durations 2+", "q q qq", "'qx': 'Durations 2+'"),
        ("Force of mortality", "q", "'mx': 'Force of mortality'"),
        ("Levende,Døde", "l d", "'lx': 'Levende'"),
    ],
)
def test_a_proposal_heeds_the_headings(headings, columns, proposal):
    known = {"q": QX, "qq": 1.2 * QX, "d": (ALIVE * QX).round(), "e": ALIVE * 0.99, "l": ALIVE}
    frame = pd.concat([known[name] for name in columns.split()], axis=1, keys=headings.split(","))
    with pytest.raises(ml.DataError) as error:
        ml.load(frame)
    assert proposal in str(error.value)


@pytest.mark.parametrize("text", ["qx (‰)", "1–4", "1\xa0234", "65\xa0jaar", "a – b", "5 €"])
def test_one_byte_of_windows_text(text):
    assert decode("a", text.encode("cp1252"))[0] == text
    assert decode("a", "Año;".encode() + 3 * text.encode("cp1252"))[0] == f"Año;{3 * text}"


def test_instructions_pasted_into_notepad(write, tmp_path):
    path = write("t.csv", QX.to_csv())
    write("mortlib.yml.txt", "version: 1\nfiles:\n\xa0\xa0t.csv: {sex: male}\n")
    assert ml.load(path).sex == ml.load(tmp_path).sex == "male"


@pytest.mark.parametrize(
    ("measure", "other"),
    [
        (
            "Death probability between age x and x+1 (qx)",
            "Margin of error of the death probability (m.e.(qx))",
        ),
        ("nqx - probability of dying between ages x and x+n", "Tx - person-years lived above x"),
    ],
)
def test_a_measure_described_at_length(write, measure, other):
    def row(age, q):
        keys = f"2019/2021,Canada,{age} years,Males"
        return "\n".join(f"{keys},{m},{v}" for m, v in ((measure, q), (other, 0.1)))

    path = write("t.csv", table("REF_DATE,GEO,Age group,Sex,Element,VALUE", row))
    assert_q(ml.load(path, "CAN"))


def test_cbss_portal_is_read_with_labels_and_refused_with_codes(write, tmp_path):
    def rows(year, count):
        return "".join(
            f"1;Mannen;{age} jaar;{status};Nederland;{year};{count // part}\n"
            for age in (60, 61)
            for status, part in (("Totaal burgerlijke staat", 1), ("Gehuwd", 2))
        )

    head = "ID;Geslacht;Leeftijd;BurgerlijkeStaat;RegioS;Perioden;"
    write("d.csv", f"{head}Overledenen_1\n{rows(2020, 8)}")
    write("p.csv", f"{head}BevolkingOp1Januari_1\n{rows(2020, 900)}{rows(2021, 700)}")
    assert list(ml.load(tmp_path, "NLD", sex="male").rates[2020]) == [0.01, 0.01]
    coded = f"{head}Overledenen_1\n0;3000;10010;T001019;NL01;2020JJ00;8\n"
    with pytest.raises(ml.DataError, match="line 2: the age '10010' is one of CBS's codes"):
        ml.load(write("c.csv", coded))


def test_cbs_by_generation(write):
    head = "ID;Geslacht;Leeftijd;Geboortegeneratie;Sterftekans_1"
    text = table(head, lambda a, q: f"{a};Vrouwen;{a} jaar;1950;{q}")
    assert q_of(ml.load(write("g.csv", text), "NLD"), 2015)[65] == pytest.approx(Q[65])


def test_onss_single_years(write):
    head = "Single-year life tables: Scotland\n,,Males,Females\nyear,age,mx,mx"
    path = write("t.csv", table(head, lambda a, q: f"2020,{a},{q},{q / 2}"))
    np.testing.assert_allclose(ml.load(path, "GBR_SCO", sex="male").rates[2020], Q)


def test_rows_that_wonder_hides_are_missing(write):
    text = "Notes,Year,Year Code,Single-Year Ages,Single-Year Ages Code,Deaths,Population\n"
    cells = [(year, age) for year in (2018, 2019) for age in (60, 61, 62)]
    text += "".join(f",{y},{y},{a} years,{a},12,900\n" for y, a in cells if (y, a) != (2019, 61))
    path = write("w.csv", text)
    np.testing.assert_array_equal(ml.load(path).deaths, [[12, 12], [12, np.nan], [12, 12]])
    assert "WONDER hides" in describe(path).text


WPP = 'Variant,"Region, subregion, country or area *",Location code,ISO3 Alpha-code,Year'


def test_wpps_counts_with_ages_across(write, tmp_path):
    for kind, value in (("deaths", 0.125), ("population", 12.125)):
        text = f"Male {kind} by single age and country (thousands)\n{WPP},60,61,62+\n"
        text += "Estimates,Regions,1802,,,...,...,...\n"
        for place in ("Oceania,909,", "Oceania,1835,", "Kenya,404,KEN"):
            text += f"Estimates,{place},2020,{value},{value},{value}\n"
        write(f"{kind}.csv", text)
    for place in ("KEN", "Oceania"):
        data = ml.load(tmp_path, place, sex="male")
        assert (data.deaths.at[60, 2020], data.exposures.at[62, 2020]) == (125, 12125)


def wpp_table(last="Medium,Kenya,404,KEN,2020,99.0,-1.0"):
    head = f'{WPP},Age (x),Age interval (n),"Central death rate m(x,n)"'
    text = table(head, lambda a, q: f"Medium,Kenya,404,KEN,2020,{a}.0,1,{q}", range(99))
    return f"{text}{last},{Q[99]}\n"


@pytest.mark.parametrize("width", ["-1", "-1.0", "−1", "(1)", "1-", "–1", "-1.00E+00"])
def test_wpps_open_interval(write, width):
    data = ml.load(write("t.csv", wpp_table(f"Medium,Kenya,404,KEN,2020,99.0,{width}")))
    assert data.open_age and data.ages[-1] == 99


def test_wpps_table_without_its_column_of_variants(write):
    text = wpp_table().replace("Variant,", "").replace("Medium,", "")
    assert ml.load(write("t.csv", text)).open_age


@pytest.mark.parametrize("row", [",,,,(year),(years),(years),(rate)", "Total,,,,,,,4.2"])
def test_a_row_of_units_or_totals_in_the_wpp_is_no_data(write, row):
    text = wpp_table().replace("\n", f"\n{row}\n", 1)
    assert ml.load(write("t.csv", text)).rates.at[0, 2020] == pytest.approx(Q[0])


def test_wpps_closed_last_interval(write):
    assert not ml.load(write("t.csv", wpp_table("Medium,Kenya,404,KEN,2020,99,1"))).open_age


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("Medum,Kenya,404,KEN,2020,99,-1", "line 101: the variant 'Medum'"),
        (",Kenya,404,KEN,2020,99,-1", "line 101: the variant ''"),
        ("Medium,Kenya,40,KEN,2020,99,-1", "line 2: Kenya has the code '404' here, and '40'"),
        ("Medium,Kenya,404,KEN,,99,-1", "line 101: '' is not a year"),
        ("Medium,Kenya,404,KEN,2020,99,#REF!", "line 101: the age interval '#REF!'"),
    ],
)
def test_no_row_of_the_wpp_is_lost_to_a_damaged_cell(write, last, cause):
    with pytest.raises(ml.DataError, match=f"t.csv, {cause}"):
        ml.load(write("t.csv", wpp_table(last)))


@pytest.mark.parametrize("other", ["High,Kenya,404,KEN,2030", "Newly made,Kenya,404,KEN,2020"])
def test_wpps_other_variants_are_left_out(write, other):
    data = ml.load(write("t.csv", f"{wpp_table()}{other},0.0,1,0.5\n"))
    assert list(data.years) == [2020] and data.rates.at[0, 2020] == pytest.approx(Q[0])


def test_soas_survivors(write):
    alive = "".join(f'<Y t="{age}">{0.51 * left:.6f}</Y>' for age, left in ALIVE.items())
    path = write("t.xml", xtbml("Life Table", f"<Axis>{alive}</Axis>"))
    np.testing.assert_allclose(q_of(ml.load(path), 2020)[:90], Q[:90], rtol=1e-6)


def test_soas_group_life_tables_are_read_if_they_are_of_deaths(write):
    rates = "".join(f'<Y t="{age}">{q}</Y>' for age, q in enumerate(Q))
    text = xtbml("Group Life", f"<Axis>{rates}</Axis>")
    assert_q(ml.load(write("a.xml", text)))
    with pytest.raises(ml.DataError, match="include waiver"):
        ml.load(write("b.xml", text.replace("Made up", "Death plus Waiver")))


def test_soas_generational_tables(write):
    def text(kind, axis):
        axes = "".join(f'<AxisDef id="{name}"/>' for name in ("Age", axis))
        rows = "".join(
            f'<Axis t="{a}"><Axis><Y t="1950">{q}</Y><Y t="1951">{q}</Y></Axis></Axis>'
            for a, q in enumerate(Q)
        )
        return xtbml(kind, rows).replace("<Values>", f"<MetaData>{axes}</MetaData><Values>")

    born = ml.load(write("a.xml", text("Annuitant Mortality", "Year of Birth")))
    assert q_of(born, 2015)[65] == pytest.approx(Q[65])
    unclear = write("b.xml", text("Generational Mortality", "Year"))
    with pytest.warns(ml.PlausibilityWarning, match="read as calendar years"):
        ml.load(unclear)
    assert_q(ml.load(unclear, columns={"year": "*"}), 1950)
