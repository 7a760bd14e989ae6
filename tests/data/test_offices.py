"""Statistics offices' files: real ones against their own figures, and other exports made up."""

import shutil

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.check import describe
from mortlib._data.contents.file_contents import parse_file
from mortlib._data.parsing.files import list_files
from mortlib._data.parsing.options import Options
from mortlib._data.publishers.hmd_direct import read_directly

AGES = range(100)
Q = [round(0.0004 + 2e-5 * np.exp(age / 10), 6) for age in AGES]


def q_of(data, year):
    surface = data.surface(smooth=False) if isinstance(data, ml.MortalityData) else data
    return surface.to_q().to_frame()[year]


def comma(number):
    return f"{number:.7f}".replace(".", ",")


@pytest.mark.parametrize(
    ("folder", "sex", "year", "printed"),
    [
        ("ssa", "male", 2017, 75.97),
        ("ssa", "male", 1900, 46.41),
        ("ons", "male", 2018, 79.37),
        ("ons", "female", 2018, 83.06),
        ("destatis", "male", 2023, 78.47),
        ("destatis", "female", 2023, 83.19),
    ],
)
def test_the_offices_own_life_expectancy(shared, folder, sex, year, printed):
    table = ml.load(shared / "offices" / folder, sex=sex).period_table(year)
    assert table.life_expectancy(0) == pytest.approx(printed, abs=0.02)


def test_cbs(shared):
    table = ml.load(shared / "offices/cbs")
    assert list(q_of(table, 2023)[[20, 99]]) == pytest.approx([0.00028, 0.39473])
    for sex in ("female", "male"):
        cbs, hmd = (
            ml.load(shared / f, "NLD", sex=sex) for f in ("offices/cbs-counts", "data-2025")
        )
        assert (cbs.years[0], cbs.years[-1]) == (2000, 2024)
        ours, theirs = (one.select((0, 95), (2000, 2022)) for one in (cbs, hmd))
        np.testing.assert_allclose(ours.deaths.sum(), theirs.deaths.sum(), rtol=0.002)
        e0 = [one.period_table().life_expectancy(0).loc[2000:2022] for one in (cbs, hmd)]
        np.testing.assert_allclose(*e0, atol=0.05)


def test_wonder_leaves_out_a_partial_year_and_ages_with_no_population(shared):
    data = ml.load(shared / "offices/wonder")
    assert (data.years[-1], data.ages[-1], data.open_age) == (2021, 80, False)
    assert data.rates.at[0, 2018] == pytest.approx(445.3e-5, abs=1e-6)


def test_soa(shared):
    folder = shared / "offices/soa"
    csv, xml = (q_of(ml.load(folder / name), 2000) for name in ("t17.csv", "t17.xml"))
    assert csv.equals(xml) and list(csv[[0, 99]]) == [0.00245, 0.64743]
    select = ml.load(folder, "t1152", sex="female")
    assert "ultimate" in select.label and q_of(select, 2000).iloc[0] == 0.00039


def test_several_tables_side_by_side_need_a_choice(shared, obey, tmp_path):
    shutil.copytree(shared / "offices/annuity-tables", tmp_path, dirs_exist_ok=True)
    assert q_of(obey(tmp_path, sex="female", match="mean the same"), 2012)[0] == 0.001801


def test_hmd_read_directly_is_hmd_read_as_text(shared):
    for name in ("BEL/Deaths_1x1.txt", "ESP/Exposures_1x1.txt"):
        [file] = list_files(shared / "data-2025/hmd" / name)
        for content in (file.content(), file.content().replace(b"\r", b"")):
            as_text = parse_file(file, content, Options(decimal=".")).blocks
            for one, other in zip(read_directly(file, content), as_text, strict=True):
                assert (one.sex, one.context.release) == (other.sex, other.context.release)
                for part in ("values", "years", "first", "last", "lines"):
                    np.testing.assert_array_equal(getattr(one, part), getattr(other, part))


def test_no_damaged_byte_is_read_directly_in_another_way(invented, write):
    frames = [invented.deaths("male").iloc[105:, :2] + 0.25] * 3
    [file] = list_files(write("ESP/Deaths_1x1.txt", invented.hmd("Deaths", frames)))
    content, rng = file.content(), np.random.default_rng(0)
    assert read_directly(file, content)
    for at in rng.integers(content.index(b"2001"), len(content), 300):
        damaged = content[:at] + bytes([rng.choice(list(b" .+-7x,\n"))]) + content[at + 1 :]
        if direct := read_directly(file, damaged):
            as_text = parse_file(file, damaged, Options(decimal=".")).blocks
            for one, other in zip(direct, as_text, strict=True):
                for part in ("values", "years", "first", "last"):
                    np.testing.assert_array_equal(getattr(one, part), getattr(other, part))


def test_statline_with_years_and_sexes_across(write):
    head = [
        "Levensverwachting; geslacht, leeftijd",
        ";Onderwerp;" + "Sterftekans;" * 4 + "Overledenen (tafelbevolking)",
        ";Geslacht;Mannen;Mannen;Vrouwen;Vrouwen;Mannen",
        ";Perioden;2022;2023*;2022;2023*;2022",
        "Leeftijd (op 31 december);;kans;kans;kans;kans;aantal",
    ]
    rows = [
        f"{age} jaar;;" + ";".join(comma(q * k) for k in (1, 0.9, 0.8, 0.7)) + ";12"
        for age, q in enumerate(Q)
    ]
    data = ml.load(write("a.csv", "\n".join([*head, *rows, "Bron: CBS", ""])), "NLD", sex="female")
    np.testing.assert_allclose(q_of(data, 2023), 0.7 * np.array(Q), atol=1e-7)


def test_statline_flat_prefers_single_years(write):
    head = "Geslacht;Leeftijd (op 31 december);Perioden;Sterftekans (kans);Levensverwachting (jaar)"
    periods = {"2016 tot 2021": 1, "2018": 0.5}
    rows = [f"Mannen;{a} jaar;{p};{comma(Q[a] * k)};9,1" for p, k in periods.items() for a in AGES]
    data = ml.load(write("a.csv", "\n".join([head, *rows, ""])))
    np.testing.assert_allclose(q_of(data, 2018), 0.5 * np.array(Q))


def test_deaths_by_age_on_31_december_move_half_a_year(write, tmp_path):
    head = "Geslacht;Burgerlijke staat;Leeftijd{};Perioden;{} (aantal)\n"
    ages = ["0 jaar", "1 jaar", "2 jaar", "3 jaar of ouder"]

    def rows(year, counts):
        return "".join(
            f"Mannen;{status};{age};{year};{n // part}\n"
            for age, n in zip(ages, counts, strict=True)
            for status, part in (("Totaal burgerlijke staat", 1), ("Gehuwd", 2))
        )

    write("d.csv", head.format(" (op 31 december)", "Overledenen") + rows(2020, [8, 4, 6, 50]))
    sizes = rows(2020, [900] * 4) + rows(2021, [800] * 4)
    write("p.csv", head.format("", "Bevolking op 1 januari") + sizes)
    data = ml.load(tmp_path, "NLD", sex="male")
    assert list(data.deaths[2020]) == [10, 5, 6, 47] and data.exposures.at[0, 2020] == 850


@pytest.mark.parametrize("layout", ["sections", "english", "flat"])
def test_genesis(write, layout):
    periods = {"2008/10": 1, "2010/12": 0.5}
    if layout == "flat":
        labels = ";".join(f"{n}_variable_attribute_label" for n in (1, 2, 3))
        lines = [f"statistics_code;time;{labels};value;value_variable_label"]
        lines += [
            f"12621;{p};Deutschland;weiblich;{a} Jahre;{comma(Q[a] * k)};{measure}"
            for p, k in periods.items()
            for a in AGES
            for measure in ("Sterbewahrscheinlichkeit [q(x)]", "Gestorbene [d(x)]")
        ]
    else:
        english = layout == "english"
        lines = [
            "Table: 12621-0001",
            "Life table: Germany;",
            ";female",
            ";Probability of death [q(x)]",
        ]
        if not english:
            lines = ["GENESIS-Tabelle: 12621-0001", ";weiblich", ";Sterbewahrscheinlichkeit [q(x)]"]
        for period, k in periods.items():
            number, word = (str, "years") if english else (comma, "Jahre")
            lines += [f"{period};", *(f"{a} {word};{number(Q[a] * k)}" for a in AGES)]
    data = ml.load(write("a.csv", "\n".join([*lines, ""])), "Germany", sex="female")
    assert list(data.rates.dropna(axis=1)) == [2009, 2011]
    np.testing.assert_allclose(q_of(data, 2011), 0.5 * np.array(Q))


def test_onss_later_layout(tmp_path):
    with pd.ExcelWriter(tmp_path / "nlt.xlsx") as book:
        for tab in ("2021-2023", "2020-2022"):
            rows = [[f"National Life Tables, Scotland, period expectation of life, {tab}"]]
            rows += [
                ["Males", *[None] * 3, "Females"],
                ["age", "mx", "qx", None, "age", "mx", "qx"],
            ]
            rows += [[a, q, q, None, a, q / 2, q / 2] for a, q in enumerate(Q)]
            rows = [row + [None] * (7 - len(row)) for row in rows]
            pd.DataFrame(rows).to_excel(book, sheet_name=tab, index=False, header=False)
    data = ml.load(tmp_path, "GBR_SCO", sex="female")
    np.testing.assert_allclose(data.rates[[2021, 2022]].T, [np.array(Q) / 2] * 2)


def test_ssas_other_files(write, tmp_path):
    wide = pd.DataFrame([Q, Q], pd.Index([2000, 2001], name="Year")).to_csv()
    write("DeathProbsE_F_Hist_TR2024.csv", f"Historical probabilities\n{wide}")
    write("DeathProbsE_F_Alt2_TR2024.csv", f"Projected probabilities\n{wide}")
    rows = "".join(f"1950,{a},{q}\n" for a, q in enumerate(Q))
    write("CohLifeTables_M_Alt2_TR2024.csv", f"Year,x,q(x)\n{rows}")
    assert ml.populations(tmp_path) == ["USA", "USA-Alt2", "USA-cohort"]
    np.testing.assert_allclose(q_of(ml.load(tmp_path, "USA", sex="female"), 2001), Q)
    assert q_of(ml.load(tmp_path, "USA-cohort"), 2015)[65] == pytest.approx(Q[65])


def test_wonder_by_sex_and_state_with_totals(write):
    head = "Notes,State,State Code,Sex,Sex Code,Ten-Year Age Groups,Ten-Year Age Groups Code,"
    text = head + "Deaths,Population,Crude Rate\n"
    for state, deaths in (("Georgia", 10), ("Ohio", 20)):
        for age in ("65-74 years", "75-84 years", "85+ years"):
            text += f",{state},1,Female,F,{age},x,{deaths},400,Unreliable\n"
        text += f"Total,{state},1,Female,F,,,{3 * deaths},1200,1\n"
    text += '"---"\n"Query Parameters:"\n"Year/Month: 2019"\n'
    data = ml.load(write("w.csv", text), "Ohio", sex="female")
    assert data.open_age and list(data.deaths[2019]) == [20] * 3
    with pytest.raises(ml.DataError, match="some causes"):
        ml.load(write("c.csv", text + '"ICD-10 Codes: C00-D48 (Neoplasms)"\n'))
    with pytest.raises(ml.DataError, match="by month"):
        ml.load(write("m.csv", text.replace("State", "Month")))


def test_wpps_counts_are_in_thousands(write, tmp_path):
    for name, kind, value in (("Deaths", "Death", 0.125), ("Population", "Pop", 12.125)):
        text = f"LocID,ISO3_code,Location,Variant,Time,AgeGrp,{kind}Male,{kind}Female\n"
        for variant in ("Medium", "High"):
            text += "".join(f"1,KEN,Kenya,{variant},2020,{a},{value},1\n" for a in (60, 61))
        write(f"WPP2024_{name}BySingleAgeSex.csv", text)
    data = ml.load(tmp_path, "KEN", sex="male")
    assert (data.deaths.at[60, 2020], data.exposures.at[60, 2020]) == (125, 12125)


def xtbml(kind, *tables):
    about = f"<ContentType>{kind}</ContentType><TableName>Made up - Male</TableName>"
    body = "".join(f"<Table><Values>{table}</Values></Table>" for table in tables)
    return f"<XTbML><ContentClassification>{about}</ContentClassification>{body}</XTbML>"


def test_xtbml(write):
    ultimate = "<Axis>" + "".join(f'<Y t="{a}">{q}</Y>' for a, q in enumerate(Q)) + "</Axis>"
    select = '<Axis t="30"><Axis><Y t="1">0.0001</Y><Y t="2">0.0002</Y></Axis></Axis>'
    path = write("t1.xml", xtbml("Insured Lives Mortality", select, ultimate))
    table = ml.load(path, sex="male")
    assert table.label == "t1 (ultimate rates), male" and list(q_of(table, 2000)) == Q
    assert "only its ultimate rates" in describe(path).text
    for text, message in (
        (xtbml("Projection Scale", ultimate), "not of rates of death"),
        (xtbml("CSO / CET", select), "select rates and no ultimate"),
        (xtbml("CSO / CET", ultimate)[:-20], "cut off"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + xtbml("", ultimate), "entities"),
        ('<?xml version="1.0"?><data/>', "only XTbML is read"),
    ):
        with pytest.raises(ml.DataError, match=message):
            ml.load(write(f"t{len(text)}.xml", text))
