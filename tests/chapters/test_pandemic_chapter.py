"""The chapter pandemic recovers its simulated shock, and copes with a single year of a real one."""

import io

import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.resources import shipped_root
from mortlib._runner.book import Book, notebook_text
from mortlib._runner.execute import execute
from mortlib._runner.plan import Request, plan


def run(data):
    book = Book(shipped_root())
    [job] = plan(book, book.select(["pandemic"]), Request(data, [("n_scenarios", "200")]))
    done = execute(job, job.chapter.notebook(job.values), book.root, book.root)
    assert not done.failure
    tables = {name: pd.read_csv(io.StringIO(text)) for name, text in done.tables.items()}
    return tables, notebook_text(done.notebook)


def test_a_simulated_shock_is_labelled_and_recovered():
    tables, text = run(None)
    assert "Spain (simulated shock): against" in text and "outside-estimates" not in tables
    deaths, term = tables["recovery"], tables["recovered-term"]
    assert deaths["Added"].between(deaths["Low"], deaths["High"]).all()
    assert term["Difference"].to_numpy() == pytest.approx(term["Added"], rel=0.05)


def test_data_that_ends_in_2020_is_taken_as_it_is(tmp_path):
    parts = [ml.load(None, "NLD", sex=sex).select(years=(2000, 2015)) for sex in ("female", "male")]
    rows = pd.concat([one.to_frame() for one in parts]).assign(population="Ours")
    rows["year"] += 5
    rows.loc[rows["year"] == 2020, "deaths"] *= 1.2
    rows.to_csv(tmp_path / "ours.csv", index=False)
    tables, text = run(str(tmp_path))
    assert "Ours: against a forecast made from 2019" in text and "errors" not in tables
    both = tables["excess-deaths"].iloc[-1]
    assert both["Observed"] == pytest.approx(rows.loc[rows["year"] == 2020, "deaths"].sum())
    assert both["Low"] > 0
    change = tables["treatments"].set_index("Treatment")["Change"]
    assert change["Keep"] < change["Fade, part lasts"] < change["Fade"] < 0
