import json

import pandas as pd
import pytest

import mortlib as ml
from mortlib._runner.book import Book
from mortlib._runner.plan import Request, plan, vary

NAMES = ["ESP", "NO", "007", "<b>x</b> {ref}"]
RUN = ["run", "small", "--data", "mis datos", "--out", "salida é"]


def table(book, name):
    path = book / "salida é/results" / name
    return pd.read_csv(path, dtype={"population": str}, keep_default_na=False)


def life_expectancy(book, population):
    data = ml.load(book / "mis datos", population, sex="female")
    return data.period_table(2015).life_expectancy(0)


@pytest.fixture(scope="module")
def gathered(new_book, command):
    book = new_book()
    printed = command(book, *RUN, "--each", "population", ",".join(["XYZ", *NAMES]), status=1)
    assert "1 of 5 runs of small failed.\nXYZ: " in printed
    return book


def test_one_failure_does_not_stop_the_rest(gathered):
    summary = table(gathered, "summary.csv").set_index("population")
    assert list(summary.index[summary["failure"] != ""]) == ["XYZ"]
    rows = table(gathered, "small/summary.csv")
    assert list(rows["population"]) == NAMES
    assert list(rows["e0"]) == pytest.approx([life_expectancy(gathered, name) for name in NAMES])
    assert len(table(gathered, "claims.csv")) == 3 * len(NAMES)


def test_the_index_gives_each_finding_and_its_page(gathered, visit):
    visitor = visit(gathered / "salida é/html")
    assert visitor.inspect_all() == []
    page = visitor.open("index.html")
    assert page.locator("article dt").all_inner_texts() == ["XYZ", *NAMES]
    assert f"{life_expectancy(gathered, 'NO'):.1f}" in page.locator("dd").nth(2).inner_text()
    assert page.locator("b").count() == 0
    page.locator("article dt a").last.click()
    assert NAMES[-1] in page.locator(".mortlib-finding").inner_text()


def test_a_cause_common_to_all_is_told_once_and_nothing_is_written(book, command):
    each = ["--each", "population", "A,B", "-p", "divisor", "0"]
    assert command(book, "run", "plain", *each, status=1).count("ZeroDivisionError") == 1
    assert not (book / "_build").exists()


def test_all_is_every_population_of_the_data(gathered):
    book = Book(gathered)
    request = Request(str(gathered / "mis datos"))
    (job,) = plan(book, book.select(["small"]), request, "population")
    found = [one.values["population"] for one in vary(job, "population", "all")]
    # Norway is named by HMD's code.
    assert sorted(found) == sorted(["ESP", "NOR", *NAMES[2:]])


def test_a_dask_cluster_gives_the_same_results(gathered, book, command):
    distributed = pytest.importorskip("distributed")
    each = ["--each", "population", ",".join(NAMES[2:])]
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        command(book, *RUN, *each, "--scheduler", cluster.scheduler_address)
        assert len(cluster.scheduler.transition_log) > 0
    on_cluster, here = (table(root, "small/summary.csv") for root in (book, gathered))
    assert on_cluster.values.tolist() == here.values.tolist()[2:]
    runs = json.loads((book / "salida é/results/run.json").read_bytes())["runs"]
    assert all(run["inputs"] for run in runs)
