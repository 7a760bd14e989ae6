"""`build` and `publish` on a small book, whose site is then read in a browser."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import psutil
import pytest

from mortlib._runner import build

NAME = "<b>x</b> {ref}"
PAGE = "book/chapters/small.html"


@pytest.fixture(scope="module")
def built(new_book, command):
    """The small book: published on a population with markup in its name, built on bundled data."""
    root = new_book()
    assert f"holds one population, {NAME}" in command(root, "publish", "--data", "one.csv")
    command(root, "build")
    return root


@pytest.fixture
def rebuilt(built, tmp_path):
    """A copy of that, to change."""
    return shutil.copytree(built, tmp_path / "otra carpeta")


def test_publishing_gives_the_same_bytes_from_anywhere(built, rebuilt, command):
    (rebuilt / "one.csv").rename(rebuilt / "mis datos/renamed.csv")
    shutil.rmtree(rebuilt / "book/chapters")
    command(rebuilt, "publish", "--data", rebuilt / "mis datos/renamed.csv")
    first, second = (
        {path.name: path.read_bytes() for path in (root / "book/chapters").iterdir()}
        for root in (built, rebuilt)
    )
    assert first == second
    assert first["cover.png"].startswith(b"\x89PNG")


def test_the_record_has_parameters_seed_and_checksums(built):
    run = json.loads((built / "book/chapters/run.json").read_bytes())["runs"][0]
    assert run["parameters"] == {"data": "my-data.csv", "population": NAME, "year": 2015, "seed": 1}
    assert run["seed"] == 1
    digest = hashlib.sha256((built / "one.csv").read_bytes()).hexdigest()
    assert [source["sha256"] for source in run["inputs"]] == [digest]


def test_an_edition_that_is_too_large_or_shows_a_path_is_refused(
    rebuilt, command, snapshot, monkeypatch
):
    (rebuilt / "notebooks/small.py").unlink()
    before = snapshot(rebuilt / "book")
    publish = ["publish", "--data", "one.csv"]
    show_path = ["-p", "code", "import os; print(os.getcwd())"]
    assert "plain.ipynb shows the path" in command(rebuilt, *publish, *show_path, status=1)
    monkeypatch.setattr(build, "_SIZE_LIMIT", 100)
    assert "The largest file is" in command(rebuilt, *publish, status=1)
    assert snapshot(rebuilt / "book") == before


def test_verdicts_are_given_on_observed_data_only(built):
    published = pd.read_csv(built / "book/chapters/claims.csv")
    assert list(published["verdict"]) == ["reproduced", "close", "differs"]
    assert set(pd.read_csv(built / "_build/results/claims.csv")["verdict"]) == {"not tested"}


def test_the_scorecard_sums_the_verdicts_and_lists_the_misprint(built, soup):
    page = soup(built / "_build/html/published/book/chapters/scorecard.html")
    assert "3 printed figures tested, 2 agree (67%; 33% at half" in page.select_one("article").text
    assert page.select_one(".mortlib-bar")["aria-label"].count(": 1") == 3
    slips = page.select_one("#the-detail details")
    assert "slips (1 figure)" in slips.text and "Table 2. The text gives 0.25." in slips.text


@pytest.mark.parametrize("name", [PAGE, "book/chapters/scorecard.html"])
def test_a_page_on_bundled_data_says_so_once_and_links_to_the_published_one(built, soup, name):
    path, twin = built / "_build/html" / name, built / "_build/html/published" / name
    page = soup(path)
    (notice,) = page.select(".mortlib-bundled")
    assert page.select_one("article p").parent is notice
    assert (path.parent / notice.a["href"]).resolve() == twin.resolve()
    assert not soup(twin).select(".mortlib-bundled")


def test_the_finding_comes_before_the_code_and_plotly_only_where_needed(built, soup):
    page = soup(built / "_build/html" / PAGE)
    assert "mortlib-finding" in page.select_one(".mortlib-finding, .cell_input")["class"]
    assert page.select("script[src*=plotly]")
    assert not soup(built / "_build/html/book/chapters/plain.html").select("script[src*=plotly]")


def test_the_download_is_the_plain_notebook_and_needs_no_data(built):
    source = "_sources/book/chapters/small.ipynb"
    executed = (built / "_build/notebooks/small.ipynb").read_bytes()
    assert (built / "_build/html" / source).read_bytes() == executed
    published = nbformat.read(built / "_build/html/published" / source, as_version=4)
    values = {}
    exec(published.cells[1].source, {}, values)
    assert values["data"] is None


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (["divisor", "0"], "Chapter plain failed.\nCell 3, line 2: share = 1 / divisor\nZeroDiv"),
        (["code", "import os; os._exit(1)"], "Chapter plain failed.\nIts Python process stopped"),
        (["population", "XYZ"], "no population 'XYZ'. Available: ESP, EUR, NLD."),
    ],
)
def test_a_failure_is_told_once_and_leaves_the_site(rebuilt, command, snapshot, setting, message):
    shutil.copy(rebuilt / "notebooks/small.py", rebuilt / "notebooks/again.py")
    before = snapshot(rebuilt / "_build")
    assert command(rebuilt, "build", "-p", *setting, status=1).count(message) == 1
    assert snapshot(rebuilt / "_build") == before


def test_a_warning_from_sphinx_is_an_error(book, command):
    (book / "notebooks/small.py").unlink()
    printed = command(book, "build", status=1)
    assert "book/index.md" in printed and "cover.png" in printed
    assert not (book / "_build").exists()


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_an_interrupted_build_loses_nothing_and_leaves_no_kernel(rebuilt, snapshot):
    before, marker = snapshot(rebuilt / "_build"), rebuilt / "pid"
    wait = "import os, time; print(os.getpid(), file=open('pid', 'w'), flush=True); time.sleep(200)"
    arguments = [sys.executable, "-m", "mortlib", "build", "-p", "code", wait]
    with subprocess.Popen(arguments, cwd=rebuilt, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (marker.exists() and marker.read_text()):
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        printed = process.communicate()[1]
    assert process.returncode == 1 and "Traceback" not in printed
    assert not psutil.pid_exists(int(marker.read_text()))
    assert snapshot(rebuilt / "_build") == before


def test_a_run_leaves_a_build_in_place_and_links_to_the_published_page(
    rebuilt, command, snapshot, soup
):
    before = snapshot(rebuilt / "_build")
    command(rebuilt, "run", "small", "-p", "population", "NLD", "--out", "_build")
    assert before.items() <= snapshot(rebuilt / "_build").items()
    site = rebuilt / "_build/runs/small/html"
    page = soup(site / "small.html")
    assert "Netherlands" in page.select_one(".mortlib-finding").text
    assert NAME in soup(site / page.select_one(".mortlib-bundled a")["href"]).text


def test_the_root_is_an_ordinary_jupyter_book_whose_output_a_build_may_replace(
    rebuilt, command, soup
):
    shutil.rmtree(rebuilt / "_build")
    (rebuilt / "_toc.yml").write_text(
        (rebuilt / "_toc.yml").read_text() + "      - file: book/chapters/plain\n"
    )
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    subprocess.run([*jupyter_book, "build", ".", "--all", "-W", "-n"], cwd=rebuilt, check=True)
    assert NAME in soup(rebuilt / "_build/html" / PAGE).text
    command(rebuilt, "run", "plain", "--out", "_build")


def test_every_page_is_sound_in_a_browser(built, visit):
    assert visit(built / "_build/html").inspect_all() == []


def test_the_inspection_sees_what_is_wrong(tmp_path, visit):
    (tmp_path / "bad.html").write_text(
        '<article class="bd-article"><img src="no.png"><a href="no.html">a</a>'
        '<p class="math">x</p><p style="width: 900px">$$</p><script>no()</script></article>'
    )
    problems = " ".join(visit(tmp_path).inspect_all())
    for words in ("missing image", "broken link", "unrendered", "raw TeX", "wider", "not defined"):
        assert words in problems


def test_a_name_with_markup_shows_as_just_that(built, visit):
    page = visit(built / "_build/html").open(f"published/{PAGE}")
    for place in (".mortlib-finding", ".mortlib-caption", ".mortlib-table", ".tag_parameters"):
        assert NAME in page.locator(place).first.inner_text()
    assert page.locator("article b").count() == 0
