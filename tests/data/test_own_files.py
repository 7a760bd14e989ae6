import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._data import sources_read
from mortlib._data.check import describe
from mortlib._data.parsing import files, sheets

SPANISH = ["Año", "Edad", "Sexo", "Defunciones", "Exposición"]
DUTCH = ["JAAR", "LEEFTIJD", "GESLACHT", "OVERLEDENEN", "BLOOTSTELLING"]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac-roman"]
)
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ","), (",", ",")])
def test_any_encoding_and_separator(invented, write, encoding, sep, decimal):
    rows = (
        invented.long().replace({"female": "Mujeres", "male": "Hombres"}).set_axis(SPANISH, axis=1)
    )
    body = rows.to_csv(index=False, sep=sep, decimal=decimal, lineterminator="\r\n")
    path = write("mío.csv", f"Mortalidad por edad\r\n\r\n{body}\r\nFuente: propia\r\n", encoding)
    invented.assert_is(ml.load(path, sex="male"), "male")


def test_dutch_labels_in_any_order_and_a_total_from_both_sexes(invented, write):
    rows = invented.long().replace({"female": "V", "male": "M"}).set_axis(DUTCH, axis=1)
    path = write("x.csv", rows.sample(frac=1, random_state=1).to_csv(index=False))
    for sex in ("female", "total"):
        invented.assert_is(ml.load(path, sex=sex), sex)


def test_to_frame_reads_back(write):
    data = ml.load(None, "NLD", sex="female")
    again = ml.load(write("x.csv", data.to_frame().to_csv(index=False)), "NLD", sex="female")
    pd.testing.assert_frame_equal(again.deaths, data.deaths, check_exact=True)
    assert again.open_age and not again.bundled


@pytest.mark.parametrize("turned", [False, True])
def test_a_wide_workbook(invented, tmp_path, turned):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["made up"]}).to_excel(book, sheet_name="Read me")
        for name, frame in (("Defunciones", invented.deaths), ("Expuestos", invented.exposures)):
            for label, sex in (("hombres", "male"), ("mujeres", "female")):
                table = frame(sex).T.rename_axis("Año") if turned else frame(sex)
                table.to_excel(book, sheet_name=f"{name} {label}", startrow=2)
    invented.assert_is(ml.load(tmp_path, "book", sex="female"), "female")


def test_a_workbooks_fractions_are_never_thousands(tmp_path):
    rows = {"year": 2000, "age": [60, 61], "deaths": [1, 2], "exposure": [105.164, 98.125]}
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", index=False)
    assert list(ml.load(tmp_path, decimal=",").exposures[2000]) == [105.164, 98.125]


def test_headings_in_two_tiers(write):
    text = ",,Deaths,,Exposure,\nYear,Age,Men,Women,Men,Women\n"
    text += "2000,60,1,2,300,400\n2000,61,3,4,500,600\n"
    data = ml.load(write("a.csv", text), sex="female")
    assert (list(data.deaths[2000]), list(data.exposures[2000])) == ([2, 4], [400, 600])


def test_a_pair_of_files_shares_a_code(invented, write, tmp_path):
    write("fund_deaths_men.csv", invented.deaths("male").to_csv())
    write("fund_exposures_men.csv.gz", gzip.compress(invented.exposures("male").to_csv().encode()))
    assert ml.populations(tmp_path) == ["fund"]
    invented.assert_is(ml.load(tmp_path, sex="male"), "male")


def test_a_file_never_loads_as_a_population_it_does_not_name(invented, write, tmp_path):
    text = invented.long().to_csv(index=False)
    with pytest.raises(ml.DataError, match="no population 'ESP'. Available: fund"):
        ml.load(write("fund.csv", text), "ESP")
    write("España.csv", text)
    assert ml.load(tmp_path, "ESP").name == "Spain"
    with pytest.raises(ml.DataError, match="several populations.*ESP, fund"):
        ml.load(tmp_path)


def test_a_column_of_populations(invented, write):
    rows = invented.long()
    both = pd.concat(
        [rows.assign(population="NL", deaths=rows.deaths + 1), rows.assign(population="B")]
    )
    path = write("x.csv", both.to_csv(index=False))
    assert ml.populations(path) == ["B", "NLD"]
    invented.assert_is(ml.load(path, "B", sex="male"), "male")


def test_unrelated_files_are_passed_over_and_not_logged(invented, write, tmp_path):
    write("logged.csv", invented.long().to_csv(index=False))
    others = {
        "README.md": "# Data",
        "notes.txt": "Deaths by age and year\nAsk for 2005.\n",
        ".DS_Store": b"\0\0\0\1Bud1",
        "portfolio.csv": "age,sex,amount\n65,m,1000\n",
        "settings.json": "{}",
        "empty.csv": "",
    }
    for name, content in others.items():
        write(name, content)
    before = set(sources_read())
    invented.assert_is(ml.load(tmp_path), "total")
    assert [source.name for source in set(sources_read()) - before] == ["logged.csv"]
    report = describe(tmp_path)
    unused = report.text.split("Not used:")[1].split("\n\n")[0]
    assert report.ok and all(name in unused for name in others)


def test_a_changed_file_is_read_again(invented, write):
    rows = invented.long()
    path = write("x.csv", rows.to_csv(index=False))
    assert ml.load(path).years[-1] == 2004
    write("x.csv", rows[rows.year < 2004].to_csv(index=False))
    assert ml.load(path).years[-1] == 2003


def test_old_ages_with_no_exposure_are_ordinary(invented, write):
    rows = invented.long()
    rows.loc[rows.age > 106, ["deaths", "exposure"]] = 0
    rows = rows[(rows.age < 105) | (rows.year != 2002)]
    data = ml.load(write("x.csv", rows.to_csv(index=False)), sex="male")
    assert np.isfinite(data.period_table().life_expectancy(0)).all()


def test_rates_need_their_unit(invented, write):
    rows = (
        invented.long().eval("rate = 1000 * deaths / exposure").drop(columns=["deaths", "exposure"])
    )
    path = write("x.csv", rows.to_csv(index=False))
    with pytest.raises(ml.DataError, match="x.csv: the typical rate.*per=1000"):
        ml.load(path, sex="male")
    headed = write("y.csv", rows.rename(columns={"rate": "Tasa (‰)"}).to_csv(index=False))
    for data in (ml.load(path, sex="male", per=1000), ml.load(headed, sex="male")):
        assert not data.has_counts
        np.testing.assert_allclose(data.rates, invented.deaths("male") / invented.exposures("male"))


def test_populations_need_their_date(invented, write):
    rows = invented.long()
    with pytest.raises(ml.DataError, match="cannot tell the date"):
        ml.load(write("x.csv", rows.rename(columns={"exposure": "population"}).to_csv(index=False)))
    dated = rows.rename(columns={"exposure": "Población 1 de enero"}).to_csv(index=False)
    data = ml.load(write("y.csv", dated), sex="male")
    assert data.exposures.at[50, 2003] == invented.exposures("male").loc[50, 2003:].mean()


def test_ages_that_start_groups(write):
    text = "year,age,deaths,exposure\n" + "".join(
        f"2000,{a},10,1000\n" for a in (0, 1, 5, 10, "15+")
    )
    table = ml.load(write("x.csv", text)).period_table(2000)
    assert table.life_expectancy(0) == pytest.approx(100, rel=1e-3)


def changed(column, value, row=50):
    def change(rows):
        rows = rows.astype({column: object})
        rows.at[row, column] = value
        return rows

    return change


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda r: pd.concat([r, r[50:51]]), "line 890: age 50 in 2001 is duplicated.*line 52"),
        (lambda r: r.drop(50), "gap in female deaths of x: no age 50 in 2001"),
        (lambda r: r[r.age != 50], "gap before age 51"),
        (lambda r: r[:-13], "line 876: the file seems cut off"),
        (changed("deaths", ""), "line 52: there is a gap"),
        (changed("deaths", -3), "line 52: female deaths of x cannot be negative"),
        (changed("deaths", "few"), "line 52: 'few' is not a number"),
        (changed("age", "fifty"), "line 52: 'fifty' is not a valid age"),
        (changed("year", "2001-05"), "line 52: '2001-05' is not a valid year"),
        (changed("sex", "x"), "line 52: cannot tell which sex"),
        (lambda r: r.rename(columns={"deaths": "exposure", "exposure": "deaths"}), "swapped"),
        (lambda r: r.assign(exposure=r.exposure * 1000), "not believable"),
        (lambda r: r.assign(muertes=r.deaths), "line 1: columns 4 and 6.*duplicates"),
        (lambda r: r.drop(columns="exposure"), "but no exposures"),
        (lambda r: r.drop(columns="year"), "no column for year"),
    ],
)
def test_damage_is_named(invented, write, damage, message):
    path = write("x.csv", damage(invented.long()).to_csv(index=False))
    with pytest.raises(ml.DataError, match=message) as error:
        ml.load(path)
    assert "x.csv" in str(error.value)
    assert not describe(path).ok


def test_a_broken_file_is_named_and_leaves_the_others(invented, write, tmp_path):
    text = invented.long().to_csv(index=False)
    write("good.csv", text)
    write("cut.csv", text[: text.rindex(",")])
    write("quote.csv", text.replace("2003,50,", '2003,"50,', 1))
    invented.assert_is(ml.load(tmp_path, "good"), "total")
    with pytest.raises(ml.DataError) as error:
        ml.load(tmp_path, "cut")
    assert "cut.csv, line 889: the file is cut off" in str(error.value)
    assert "quote.csv, line 496: a quotation mark" in str(error.value)
    with pytest.raises(ml.DataError, match="cut.csv"):
        ml.load(tmp_path)


def test_size_limits_count_what_is_unpacked(invented, write, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 20_000)
    text = invented.long().to_csv(index=False)
    invented.long()[:400].to_excel(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    packed = [
        tmp_path / "a.xlsx",
        tmp_path / "a.zip",
        write("a.csv.gz", gzip.compress(text.encode())),
    ]
    assert all(path.stat().st_size < 20_000 for path in packed)
    for path in [*packed, write("a.csv", text)]:
        with pytest.raises(ml.DataError, match="over the limit"):
            ml.load(path)
    monkeypatch.setattr(sheets, "MAX_CELLS", 100)
    with pytest.raises(ml.DataError, match="limit of 100 cells"):
        ml.load(write("b.csv", text[:5000] + "\n"))


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx", "a.csv"])
def test_a_login_page_is_refused(write, name):
    with pytest.raises(ml.DataError, match=f"{name}.*login"):
        ml.load(write(name, "\n<!DOCTYPE html><html><title>Login</title></html>"))


def test_headings_with_no_rows_are_refused(write):
    with pytest.raises(ml.DataError, match="a.csv, line 1: there are no ages"):
        ml.load(write("a.csv", "population,year,age,sex,deaths,exposure\n"))


def test_a_file_of_separators_is_empty(write):
    with pytest.raises(ml.DataError, match="a.csv: it is empty"):
        ml.load(write("a.csv", ";;;\n;;;\n"))


def test_a_missing_path_says_what_is_there(write, tmp_path):
    write("my-data/a.csv", "")
    with pytest.raises(ml.DataError, match="no such file.*Did you mean 'my-data'.*holds: my-data"):
        ml.load(tmp_path / "mydata/a.csv")
