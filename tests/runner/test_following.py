"""A chapter on data that is not its paper's, from the command to the page."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from mortlib import DataError
from mortlib._runner.batch import execute_all
from mortlib._runner.book import Book, beside_finding, outputs
from mortlib._runner.failure import BuildError
from mortlib._runner.plan import Request, plan

standin = runpy.run_path(str(Path(__file__).with_name("eurostat_standin.py")))


@pytest.fixture(scope="module")
def root(new_book):
    folder = new_book()
    shutil.copy(folder / "spare/notebooks/following.py", folder / "notebooks")
    rows = pd.read_csv(folder / "mis datos/several.csv", dtype=str, keep_default_na=False)
    rows[rows["population"] != "ESP"].to_csv(folder / "no-spain.csv", index=False)
    rates = rows.assign(rate=rows.pop("deaths").astype(float) / rows.pop("exposure").astype(float))
    rates.to_csv(folder / "rates.csv", index=False)
    return folder


def run(root, data=None, *, chapter="following", latest=False, **values):
    book, pairs = Book(root), [(name, str(value)) for name, value in values.items()]
    request = Request(data and str(root / data), pairs, latest=latest)
    return execute_all(book, plan(book, book.select([chapter]), request), lenient=True)[0]


def notes(cells):
    return [note.data["text/plain"] for note in outputs(cells, "note")]


def test_defaults_move_to_the_population_sex_and_years_that_there_are(root):
    outcome = run(root, "no-spain.csv")
    assert outcome.finding.endswith("female 2014-2015 1")
    said = " ".join(notes(outcome.notebook.cells))
    for words in ("No population was named", "women only", "2014–2015 in place of 1975–2014"):
        assert said.count(words) == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"year_min": 1975}, "year_min = 1975 is not in the data"),
        ({"sex": "male"}, "male"),
        ({"population": "XYZ"}, "no population 'XYZ'"),
        ({"code": "series.select(ages=(0, 200))"}, "200"),
    ],
)
def test_the_readers_own_mistake_stays_an_error(root, values, message):
    with pytest.raises((BuildError, DataError), match=message):
        run(root, "mis datos", **values)


def test_a_lack_in_the_data_is_no_error_whatever_else_the_reader_set(root):
    counting = root / "notebooks/counting.py"
    counting.write_text(
        (root / "spare/notebooks/following.py").read_text().replace('"pass"', '"series.deaths"')
    )
    try:
        outcome = run(root, "rates.csv", chapter="counting", year_max=2015)
    finally:
        counting.unlink()
    assert "rates only" in outcome.needs and not outcome.failure


def test_latest_moves_the_last_year_unless_it_was_set(root):
    assert run(root, latest=True).finding == "ESP male 1975-2015 1"
    assert run(root, latest=True, year_max=2000).finding == "ESP male 1975-2000 1"
    # A chapter that does not ask its page for the years is given a number.
    (job,) = plan(Book(root), Book(root).select(["small"]), Request(latest=True))
    assert job.values == {"year": 2015}


def test_warnings_are_notes_where_they_arise_and_beside_the_finding(root):
    cells = run(root).notebook.cells
    folded = "Rates fall with age at 80. (2 more like it)"
    early = "Raised before there is a page."
    by_cell = [notes([cell]) for cell in cells[2:]]
    assert by_cell == [[early], [folded], ["Provoked on purpose."], [early, folded]]
    assert all(map(beside_finding, outputs(cells[-1:], "note")))
    assert not [out for cell in cells[2:] for out in cell.outputs if out.output_type == "stream"]


def test_input_that_is_left_out_is_a_note_too(root):
    cells = run(root, code="series.select(ages=(0, 90)).regroup(5)").notebook.cells
    assert "the ages from 90 do not fill a group" in " ".join(notes(cells[-1:]))
    assert not [out for cell in cells[2:] for out in cell.outputs if out.output_type == "stream"]


def test_eurostats_own_coverage_gives_the_years_with_every_age(root, command):
    with standin["serving"]() as address:
        variables = {"MORTLIB_EUROSTAT_URL": address, "no_proxy": "127.0.0.1"}
        command(root, "fetch", "eurostat", "ES", "NL", "--out", "fetched", env=variables)
    assert run(root, "fetched").finding == "ESP male 1981-2014 1"
    assert run(root, "fetched", population="NLD").finding == "NLD male 1985-2014 1"


def test_a_build_finishes_and_lists_the_chapter_that_needs_more(root, command, soup):
    command(root, "publish", "--data", "mis datos")
    printed = command(root, "build", "--data", "mis datos", "-p", "fewest", "10")
    needs = "This chapter needs 10 or more years in a row. The data has 2014–2015."
    assert f"following: {needs}" in printed
    runs = json.loads((root / "_build/results/run.json").read_bytes())["runs"]
    assert {one["chapter"]: one["needs"] for one in runs if one["needs"]} == {"following": needs}

    site = root / "_build/html"
    page = soup(site / "book/chapters/following.html").article
    assert "Which years are there?" in page.text and needs in page.text
    for folder, verdict in (("_build/results", "not tested"), ("book/chapters", "holds in part")):
        rows = pd.read_csv(root / folder / "conclusions.csv")
        assert rows[["paper", "verdict"]].to_numpy().tolist() == [["following", verdict]]
    assert needs in soup(site / "book/chapters/scorecard.html").text

    published = soup(site / "published/book/chapters/following.html")
    before_code = published.select_one(".cell_input").find_all_previous(class_="mortlib-note")
    assert "Rates fall with age" in before_code[0].text
    scorecard = soup(site / "published/book/chapters/scorecard.html")
    assert "Holds in part The series is long." in scorecard.select_one("#conclusions").text


def test_each_gives_an_unsupported_value_its_page(root, command, soup):
    command(root, "run", "following", "--each", "fewest", "2,99", "--out", "each")
    summary = pd.read_csv(root / "each/results/summary.csv", index_col="fewest")
    assert list(summary["needs"].notna()) == [False, True]
    assert "Rates fall with age" in summary.at[2, "warnings"]
    assert "needs 99 or more years" in soup(root / "each/html/99.html").text
