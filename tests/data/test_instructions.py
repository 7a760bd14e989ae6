"""Keywords, mortlib.yml, DataFrames, and the lines that a refusal prints."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xlwt

import mortlib as ml
from mortlib._data import sources_read
from mortlib._data.check import describe

DANISH = {"year": "År", "age": "Alder", "sex": "Køn", "deaths": "Døde", "exposure": "Risikotid"}


@pytest.fixture(scope="module")
def q(invented):
    m = 4e-4 + 2e-5 * np.exp(np.arange(101) / 10)
    return pd.Series(m / (1 + m / 2), name="qx").rename_axis("age")


def first_year(loaded):
    surface = loaded.surface(smooth=False) if isinstance(loaded, ml.MortalityData) else loaded
    return surface.to_q().values[:, 0]


def test_columns_by_heading_or_by_number(invented, write, obey):
    path = write("dk.csv", invented.long().rename(columns=DANISH).to_csv(index=False))
    numbers = {name: at for at, name in enumerate(DANISH, 1)}
    bare = write("bare/x.csv", invented.long().to_csv(index=False, header=False))
    for source, columns in ((path, DANISH), (path, numbers), (bare, numbers)):
        invented.assert_is(ml.load(source, sex="male", columns=columns), "male")
    with pytest.raises(ml.DataError, match="no column 'Aldr'. Did you mean 'Alder'"):
        ml.load(path, columns=DANISH | {"age": "Aldr"})
    with pytest.raises(ml.DataError, match="'death rte' is not a kind of column"):
        ml.load(path, columns={"death rte": "Døde"})
    with pytest.raises(ml.DataError, match="no file has the heading 'Aldr'"):
        ml.load(path.parent, columns={"age": "Aldr"})
    invented.assert_is(obey(path, sex="male", match="headings are not understood"), "male")
    invented.assert_is(obey(bare, sex="male", match="headings are not understood"), "male")


def test_a_named_column_displaces_one_that_was_understood(q, write):
    path = write("t.csv", pd.DataFrame({"qx": q, "loaded (‰)": 900 * q}).to_csv())
    np.testing.assert_allclose(first_year(ml.load(path, columns={"qx": "loaded (‰)"})), 0.9 * q)


def test_the_printed_lines_settle_a_unit_a_mark_and_a_sex(invented, q, write, obey):
    per_mille = write("a/t.csv", (1000 * q).to_csv())
    np.testing.assert_allclose(first_year(obey(per_mille, match="per=1000")), q)
    path = write("b/x.csv", "year;age;deaths;exposure\n2000;60;12;1.200\n2000;61;15;1.100\n")
    assert list(obey(path, match="may mean").exposures[2000]) == [1200, 1100]
    coded = write("c/x.csv", invented.long().replace({"male": "1", "female": "2"}).to_csv())
    invented.assert_is(obey(coded, sex="female", match="which sex"), "female")
    assert obey(write("d/t.csv", q.to_csv()), sex="male", match="no sex 'male'").sex == "male"


def test_the_printed_lines_complete_a_population(invented, write, obey, tmp_path):
    write("a/register deaths.csv", invented.deaths("male").to_csv())
    write("a/census exposure.csv", invented.exposures("male").to_csv())
    invented.assert_is(obey(tmp_path / "a", match="but no exposures"), "male")
    for heading, match in (("population", "cannot tell the date"), ("lived", "no exposures")):
        rows = invented.long().rename(columns={"exposure": heading})
        path = write(f"{heading}/x.csv", rows.to_csv(index=False))
        invented.assert_is(obey(path, sex="male", match=match), "male")


def test_check_prints_one_block_for_several_files(invented, write, tmp_path):
    for name in "ab":
        write(f"{name}.csv", invented.long().rename(columns=DANISH).to_csv(index=False))
    text = describe(tmp_path).text
    write("mortlib.yml", text[text.index("version: 1") :])
    assert text.count("version: 1") == 1
    assert describe(tmp_path).ok and ml.populations(tmp_path) == ["a", "b"]


def test_files_become_one_population(invented, write, tmp_path):
    write("in/1.csv", invented.deaths("female").to_csv())
    write("in/2.csv", invented.exposures("female").to_csv())
    write("in/old.csv", invented.long().to_csv()[:-9])
    lines = """version: 1
files:
  in/*.csv: {population: fund, name: The widows' fund, sex: female}
  in/1.csv: {columns: {deaths: "*"}}
  in/2.csv: {columns: {exposure: "*"}}
  in/old.csv: {ignore: true}
"""
    write("mortlib.yml", lines)
    data = ml.load(tmp_path, "fund", sex="female")
    invented.assert_is(data, "female")
    assert data.label == "The widows' fund, female" and describe(tmp_path).ok
    assert "mortlib.yml" in [source.name for source in sources_read()]
    write("mortlib.yml", lines.replace("The widows' fund", "Another"))
    assert ml.load(tmp_path).name == "Another"


def test_each_sheet_may_have_its_own_entry(invented, write, tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        invented.deaths("male").to_excel(book, sheet_name="A")
        invented.exposures("male").to_excel(book, sheet_name="2019")
    entries = (
        "  - {sheet: A, columns: {deaths: '*'}}\n  - {sheet: 2019, columns: {exposure: '*'}}\n"
    )
    write("mortlib.yml", f"version: 1\nfiles:\n  b.xlsx:\n{entries}")
    invented.assert_is(ml.load(tmp_path / "b.xlsx"), "male")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("files: {}", "must start with the line `version: 1`"),
        ("version: 2", "version 2.*Upgrade"),
        ("version: 1\nfiles:\n\tx.csv: {}", "line 3: it is not valid YAML"),
        ("version: 1\nx.csv: {sex: male}", "'x.csv' must stand under a line `files:`"),
        ("version: 1\nfiles:\n x.csv:\n  columns:\n  age: x", "indent 'age' further"),
        ("version: 1\nfiles: {x.csv: {columns: {Alder: age}}}", "before the heading: 'age: Alder'"),
        ("version: 1\nfiles: {y.csv: {sex: male}}", "no file 'y.csv'. Did you mean 'x.csv'"),
        ("version: 1\nfiles: {x.csv: {colums: {}}}", "Did you mean 'columns'"),
        ("version: 1\nfiles: {x.csv: {per: many}}", "per must be a whole number"),
        ("version: 1\nfiles: {x.csv: {sex: male, sex: female}}", "'sex' is given twice"),
        ("version: 1\nfiles: {x.csv: {sex: male}}", "says male, but it holds female"),
    ],
)
def test_bad_instructions_are_refused(invented, write, tmp_path, text, message):
    write("x.csv", invented.long().to_csv(index=False))
    write("mortlib.yml", text)
    with pytest.raises(ml.DataError, match=f"mortlib.yml.*{message}"):
        ml.load(tmp_path)


def test_a_dataframe_is_read_as_a_file_is(invented, q):
    rows = invented.long()
    men = rows[rows.sex == "male"]
    for frame in (rows, rows.set_index(["sex", "year", "age"]), men.drop(columns="sex")):
        invented.assert_is(ml.load(frame, sex="male"), "male")
    assert ml.load(men, "Spain").label == "Spain, male"
    np.testing.assert_allclose(first_year(ml.load(q.to_frame())), q)
    wide = pd.DataFrame({2020: q, 2021: q})
    np.testing.assert_allclose(first_year(ml.load(wide, columns={"qx": "*"})), q)
    with pytest.raises(ml.DataError, match="DataFrame.*age 50 in 2001 is duplicated"):
        ml.load(pd.concat([rows, rows[50:51]]))


@pytest.mark.parametrize(
    "title", ["At 3 percent interest", "With 95% limits", "Survivors per 1000 born", "q per 1000"]
)
def test_a_title_never_changes_numbers_that_make_sense(q, write, title):
    np.testing.assert_allclose(first_year(ml.load(write("t.csv", f"{title}\n{q.to_csv()}"))), q)


def test_a_unit_that_the_numbers_need(q, write):
    text = (1000 * q).to_csv()
    titled = write("a.csv", f"q per 1000\n{text}")
    with pytest.warns(ml.PlausibilityWarning, match="a.csv.*as its title.*per=1000"):
        np.testing.assert_allclose(first_year(ml.load(titled)), q)
    with pytest.raises(ml.DataError, match="cannot be per 1\\b"):
        ml.load(write("b.csv", f"At 3 percent interest\n{text}"))
    formatted = write("c.csv", q.rename("qx (%)").to_csv())
    np.testing.assert_allclose(first_year(ml.load(formatted, per=1)), q)


def test_the_last_check_of_sense(q):
    def load(values):
        return ml.load(pd.DataFrame({"year": 2000, "age": values.index, "qx": values.to_numpy()}))

    with pytest.raises(ml.DataError, match="fall with age"):
        load(pd.Series(0.05 * np.exp(-np.arange(90) / 30)))
    with pytest.raises(ml.DataError, match="cannot be per 1"):
        load(q / 100)
    with pytest.warns(ml.PlausibilityWarning, match="mean age at death is 115"):
        load(q / 10)
    with pytest.warns(ml.PlausibilityWarning, match="at ages 5-39"):
        load(q[55:90].set_axis(range(1, 36)))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", ["long", "wide", "long by birth", "wide by birth"])
@pytest.mark.parametrize("last", [1.0, 0.6])
def test_a_generational_table_reads_back_to_the_same_prices(tmp_path, suffix, layout, last):
    ages, years = np.arange(85, 121), np.arange(2020, 2059)
    values = 0.6 / (1 + np.exp(11 - ages[:, None] / 9 + (years - 2020) / 90))
    values[-1] = last
    ours = ml.RateSurface(values, ages, years, kind="q", sex="male", open_age=True)
    rows = ours.to_frame().stack().rename("qx").reset_index()
    across = "year of birth" if "birth" in layout else "year"
    if "birth" in layout:
        rows = rows.assign(year=rows.year - rows.age).rename(columns={"year": across})
        rows = rows[rows[across].between(1930, 1938)]
    table = rows.set_index(["age", across]).qx
    table = table.unstack().rename_axis(f"age / {across}") if "wide" in layout else table
    path = tmp_path / f"qx male.{suffix}"
    table.to_csv(path) if suffix == "csv" else table.to_excel(path)
    read = pickle.loads(pickle.dumps(ml.load(path, sex="male")))
    for age, year in ((90, 2020), (85, 2022)):
        price = ours.cohort_table(age, year).annuity(0.02)
        assert read.cohort_table(age, year).annuity(0.02) == pytest.approx(price, rel=1e-12)


def test_a_title_only_raises_the_question_of_generations(q, write, obey):
    text = "q by age and year of birth\n" + pd.DataFrame({1950: q, 1951: q}).to_csv()
    path = write("t.csv", text)
    assert list(ml.load(path, columns={"year": "*"}).years) == [1950, 1951]
    assert obey(path, match="no heading says whether").years[-1] == 2051


@pytest.mark.parametrize(("men", "women"), ["MF", "HM", "mv"])
def test_sheets_named_by_a_letter(q, tmp_path, men, women):
    heading = "leeftijd" if women == "v" else "age"
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        q.rename_axis(heading).to_excel(book, sheet_name=men)
        (q / 2).rename_axis(heading).to_excel(book, sheet_name=women)
    np.testing.assert_allclose(first_year(ml.load(tmp_path, "t", sex="female")), q / 2)


def test_a_file_still_loads_by_its_whole_name(cases, q, write, tmp_path):
    for letter, factor in (("M", 1), ("F", 0.5)):
        write(f"ours_{letter}.csv", (factor * q).to_csv())
        write(f"fund_{letter}.csv", (factor * q).to_frame().assign(year=2000).to_csv())
    for name in ("ours_F", "fund_F"):
        np.testing.assert_allclose(first_year(ml.load(tmp_path, name, sex="total")), q / 2)


def test_an_old_workbook(invented, tmp_path):
    book, rows = xlwt.Workbook(), invented.long()
    sheet = book.add_sheet("Data")
    for r, row in enumerate([list(rows), *rows.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(tmp_path / "old.xls")
    invented.assert_is(ml.load(tmp_path, sex="male"), "male")
    (tmp_path / "old.xls").write_bytes((tmp_path / "old.xls").read_bytes()[:3000])
    with pytest.raises(ml.DataError, match="old.xls: it is cut off"):
        ml.load(tmp_path)


def test_rs_write_table_of_a_data_frame(invented, write):
    rows = invented.long().set_axis(range(1, 889))
    text = rows.to_csv(sep=" ", quoting=2, index_label=False)
    invented.assert_is(ml.load(write("x.txt", text), sex="male"), "male")


def test_a_file_for_each_year(invented, write, tmp_path):
    for year, rows in invented.long().groupby("year"):
        write(f"fund_{year}.csv", rows.drop(columns="year").to_csv(index=False))
    invented.assert_is(ml.load(tmp_path, "fund", sex="male"), "male")


def test_a_life_tables_own_columns_are_not_counts(q):
    alive = 1e5 * (1 - q).cumprod().shift(fill_value=1)
    columns = {"lx": alive, "Lx": alive * (1 - q / 2), "Dx": alive * q, "Ex": 5.0}
    np.testing.assert_allclose(first_year(ml.load(pd.DataFrame(columns))), q[:-1])
    commuted = {"qx": q, "Dx": alive, "Nx": 20 * alive, "Mx": alive / 3}
    np.testing.assert_allclose(first_year(ml.load(pd.DataFrame(commuted))), q)


def test_ages_that_run_up_to_the_next(q):
    labels = [f"{age}–{age + 1}" for age in range(100)] + ["100 and over"]
    frame = pd.DataFrame({"Age (years)": labels, "qx": q})
    for rows in (frame, frame.assign(year=2019)):
        np.testing.assert_allclose(first_year(ml.load(rows.reset_index(drop=True)))[:100], q[:100])


def test_cells_that_show_a_percentage(q, write):
    for heading in ("qx", "qx (%)"):
        text = q.map("{:.6%}".format).rename(heading).to_csv()
        np.testing.assert_allclose(first_year(ml.load(write(f"{heading}.csv", text))), q, atol=1e-8)


def test_a_generational_title_is_not_passed_in_silence(q, write):
    wide = pd.DataFrame({1950: q, 1951: q}).to_csv()
    with pytest.warns(ml.PlausibilityWarning, match="read as calendar years"):
        ml.load(write("a.csv", f"Generational qx\n{wide}"))
    with pytest.raises(ml.DataError, match="no heading says whether"):
        ml.load(write("b.csv", f"Tabla generacional, qx\n{wide}"))


def test_an_exercises_table_needs_no_sense(write):
    table = ml.load(write("x.csv", "age,qx\n0,0.1\n1,0.5\n2,1\n")).period_table(2000)
    assert table.survival(until=2) == pytest.approx(0.45)


def test_a_stray_byte_leaves_the_headings_whole(invented, write):
    text = invented.long().rename(columns={"year": "Año", "exposure": "Exposición"}).to_csv()
    invented.assert_is(ml.load(write("x.csv", b"Se\xf1or\n" + text.encode()), sex="male"), "male")


def test_a_picked_column_takes_the_sex_asked_for(cases, q, write):
    path = write("t.csv", pd.DataFrame({"A": q, "B": q / 2}).to_csv())
    assert ml.load(path, columns={"qx": "B"}, sex="female").label == "t, female"
    tiered = ml.load(cases / "ons_two_row_header.xlsx", columns={"age": 1, "qx": 7})
    assert (tiered.sex, first_year(tiered)[0]) == ("female", pytest.approx(0.002953))


def test_a_column_may_end_early_but_not_start_late(q):
    frame = pd.DataFrame({"qx": q[:65], "qy": q})
    assert ml.load(frame, sex="male").ages[-1] == 64
    with pytest.raises(ml.DataError, match="male rate at age 0 is missing"):
        ml.load(frame.assign(qx=q[1:]), sex="male")
