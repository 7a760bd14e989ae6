"""The published edition, and the papers' chapters on real data."""

import hashlib
import io
import json

import nbformat
import numpy as np
import pandas as pd
import pytest

from mortlib._data.resources import shipped_root
from mortlib._runner.batch import execute_all
from mortlib._runner.book import CHAPTERS, PUBLISHED_DATA, Book
from mortlib._runner.plan import Request, plan
from mortlib._runner.results import gathered

BOOK = Book(shipped_root())
PUBLISHED = BOOK.root / CHAPTERS
REFRESH = "the published edition is stale: run `mortlib publish --data ...`"


def papers_on(data):
    """The claims and conclusions of the chapters that have a paper. None rests on scenarios."""
    chapters = [chapter for chapter in BOOK.select([]) if chapter.paper.has_claims]
    request = Request(str(data), [("n_scenarios", "40")])
    tables = gathered(execute_all(BOOK, plan(BOOK, chapters, request)))
    return {name: pd.read_csv(io.StringIO(text), index_col="id") for name, text in tables.items()}


@pytest.fixture(scope="module")
def fresh(shared):
    return papers_on(shared / "data-2025")


@pytest.mark.parametrize("chapter", BOOK.select([]), ids=lambda one: one.name)
def test_the_published_cells_match_the_source(chapter):
    published = nbformat.read(PUBLISHED / f"{chapter.name}.ipynb", as_version=4)
    source = chapter.notebook({"data": PUBLISHED_DATA})
    cells = [[(c.source, c.metadata.get("tags")) for c in one.cells] for one in (published, source)]
    assert cells[0] == cells[1], REFRESH


def test_the_published_edition_is_under_12_mb():
    assert 0 < sum(map(len, BOOK.published().values())) < 12_000_000


def test_the_published_claims_match_a_fresh_run(fresh):
    published, claims = pd.read_csv(PUBLISHED / "claims.csv", index_col="id"), fresh["claims"]
    pd.testing.assert_frame_equal(published.drop(columns="value"), claims.drop(columns="value"))
    # Iterative fits stop at slightly different places on different processors.
    slack = 1e-5 * claims["value"].abs().fillna(0) + 1e-3 * claims["tolerance"] + 1e-9
    moved = ~np.isclose(published["value"], claims["value"], rtol=0, atol=slack, equal_nan=True)
    assert list(claims.index[moved]) == [], REFRESH


def test_each_paper_has_a_few_conclusions_and_their_verdicts_are_published(fresh):
    published = pd.read_csv(PUBLISHED / "conclusions.csv", index_col="id")
    assert published["verdict"].to_dict() == fresh["conclusions"]["verdict"].to_dict(), REFRESH
    counts = published["paper"].value_counts()
    assert len(counts) == 4 and counts.between(3, 6).all()


def test_the_published_edition_read_these_files(shared):
    runs = json.loads((PUBLISHED / "run.json").read_bytes())["runs"]
    read = {(source["name"], source["sha256"]) for run in runs for source in run["inputs"]}
    assert read and not any(run["needs"] for run in runs)
    for name, digest in read:
        folder = BOOK.root / "data" if name == "example-portfolio.csv" else shared / "data-2025"
        content = (folder / name).read_bytes()
        assert hashlib.sha256(content).hexdigest() == digest, REFRESH


def test_the_headline_figures_agree_with_independent_values(shared):
    reference = pd.read_csv(shared / "reference/headline-claims.csv", index_col="id")
    claims = papers_on(shared / "data")["claims"].reindex(reference.index)
    agrees = (claims["value"] - reference["independent"]).abs() <= reference["within"]
    assert list(reference.index[~agrees]) == []
