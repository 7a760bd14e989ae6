"""The downloads of the chapter current-table give back its prices."""

import base64
import io
import re

import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.resources import shipped_root
from mortlib._runner.book import Book
from mortlib._runner.execute import execute
from mortlib._runner.plan import Request, plan


@pytest.fixture(scope="module")
def outcome():
    book = Book(shipped_root())
    [job] = plan(book, book.select(["current-table"]), Request(None, [("n_scenarios", "20")]))
    done = execute(job, job.chapter.notebook(job.values), book.root, book.root)
    assert not done.failure
    return done


@pytest.mark.parametrize(("sex", "people"), [("male", "Men"), ("female", "Women")])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_download_reads_back_to_the_same_prices(outcome, tmp_path, sex, people, suffix):
    outputs = [one for cell in outcome.notebook.cells for one in cell.get("outputs", [])]
    markup = "".join(one.get("data", {}).get("text/html", "") for one in outputs)
    [content] = re.findall(rf'download="table-{sex}\.{suffix}" href="[^,]*,([^"]*)"', markup)
    # Under another name, since the headings alone must say what it holds.
    (path := tmp_path / f"download.{suffix}").write_bytes(base64.b64decode(content))
    table = ml.load(path, sex=sex)
    first = table.years[0]
    factors, steps = (
        pd.read_csv(io.StringIO(outcome.tables[name]), index_col=0).filter(regex=f"^{people}")
        for name in ("annuity-factors", "steps")
    )
    for age in (20, 64, 65, 100):
        price = table.cohort_table(age, first).annuity(0.02, deferral=max(65 - age, 0))
        assert price == pytest.approx(factors.filter(like="2%").loc[age].item(), rel=2e-6)
    newborn = table.cohort_table(0, first).life_expectancy()
    assert newborn == pytest.approx(steps.filter(like="At birth").iloc[-1].item(), rel=2e-6)


def test_the_published_figures_are_saved_beside_ours(outcome):
    saved = pd.read_csv(io.StringIO(outcome.tables["association"]))
    assert list(saved) == ["edition", "sex", "age", "year", "published", "value"]
    assert len(saved) == 12 and saved["value"].notna().all()
    assert "claims" not in outcome.tables
