"""The chapters ag2016 and hindsight, run as a reader runs them."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.resources import shipped_root
from mortlib._runner.book import Book
from mortlib._runner.execute import execute
from mortlib._runner.plan import Request, plan

NUMBERS = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
]


def run(chapter, data, latest=False, **values):
    book = Book(shipped_root())
    pairs = [(name, str(value)) for name, value in ({"n_scenarios": 40} | values).items()]
    [job] = plan(book, book.select([chapter]), Request(str(data), pairs, latest=latest))
    outcome = execute(job, job.chapter.notebook(job.values), book.root, book.root)
    assert not outcome.failure
    return outcome


def saved(outcome, name, levels=1):
    return pd.read_csv(io.StringIO(outcome.tables[name]), index_col=list(range(levels)))


def notes(outcome):
    outputs = [one for cell in outcome.notebook.cells for one in cell.get("outputs", [])]
    return " ".join(
        one["data"]["text/plain"]
        for one in outputs
        if one.get("metadata", {}).get("mortlib", {}).get("role") == "note"
    )


@pytest.fixture(scope="module")
def thesis(shared):
    return run("ag2016", shared / "data")


@pytest.fixture(scope="module")
def hindsight(shared):
    return run("hindsight", shared / "data-2025")


def test_spains_coefficient_is_on_the_page_and_its_forecast_does_not_warn(thesis):
    assert re.search(r"Spain, male: the deviation's AR coefficient is 1\.01", notes(thesis))
    assert not re.search("hard to believe|not to be trusted", notes(thesis))


def test_every_conclusion_is_tested_and_no_quoted_expectancy_agrees(thesis):
    verdicts = saved(thesis, "conclusions").set_index("id")["verdict"]
    assert (verdicts != "not tested").all() and verdicts["ag2016.expectancies"] == "fails"
    quoted = saved(thesis, "claims").filter(like="period-e0", axis=0)
    assert len(quoted) == 12 and (quoted["verdict"] == "differs").all()
    # The chapter types the twelve figures too: its evidence must be that of the claims.
    men = (quoted["published"] - quoted["value"]).filter(like=".male.")
    evidence = saved(thesis, "conclusions").set_index("id")["evidence"]["ag2016.expectancies"]
    assert f"{men.min():.2f} to {men.max():.2f} years higher" in evidence


def test_the_united_states_to_its_last_year_warns_and_stays_possible(shared):
    outcome = run(
        "ag2016", shared / "data-2025", latest=True, population="USA", extra_reference="PRT"
    )
    lives = saved(outcome, "life-expectancy", 2)
    assert lives.columns[0] == "Period, 2024" and ((lives > 65) & (lives < 100)).all(axis=None)
    assert "not to be trusted" in notes(outcome) and "Not every member" in notes(outcome)


def test_the_front_page_quotes_the_run_of_misses(hindsight, shared):
    in_a_row = saved(hindsight, "debon", 2).loc[("Men", "As printed"), "In a row"]
    front = " ".join((shipped_root() / "book" / "index.md").read_text("utf-8").split())
    assert f"missed {NUMBERS[in_a_row]} years in a row" in front
    men = ml.load(shared / "data-2025", "ESP", sex="male").select(years=(2009, 2019))
    high = ml.printed_table("debon_table3_forecast")["men_e0_high"].loc[:2019]
    assert in_a_row == (men.period_table().life_expectancy() > high).sum()


def test_the_years_from_2020_are_shown_and_not_scored(hindsight):
    outlook = saved(hindsight, "life-expectancy", 4).sort_index().loc[65, "male", "Debón"]
    scores = saved(hindsight, "scores", 3).loc[65, "Men", "Debón"]
    assert outlook.index[-1] == 2023 and scores["Years"] == 11
    errors = outlook["forecast"] - outlook["recorded"]
    assert np.isclose(scores["Error"], errors.loc[:2019].mean())
    assert list(saved(hindsight, "pandemic-years", 2).loc["Men"].index) == [2020, 2021, 2022, 2023]
