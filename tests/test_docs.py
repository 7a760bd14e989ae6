import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import mortlib as ml
from mortlib import report
from mortlib._runner.book import outputs

ROOT = Path(__file__).parents[1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "book/api.md",
        "book/guide/library.md",
        "book/guide/forecasting.md",
        "book/guide/architecture.md",
    ],
)
def test_the_examples_run(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    examples, names = re.findall(r"```python\n(.*?)```", text, re.DOTALL), {}
    assert examples
    for example in examples:
        exec(example, names)


@pytest.mark.parametrize("module", [ml, report])
def test_the_reference_lists_every_public_name(module):
    text = (ROOT / "book/api.md").read_text(encoding="utf-8")
    listed = re.findall(rf"auto\w+:: {module.__name__}\.(\w+)(?:\(\))?$", text, re.MULTILINE)
    assert sorted(listed) == sorted(module.__all__)


def words(page):
    return " ".join((ROOT / page).read_text(encoding="utf-8").split())


def published(chapter, pattern):
    """The groups of a pattern in a published chapter's finding."""
    cells = nbformat.read(ROOT / f"book/chapters/{chapter}.ipynb", as_version=4).cells
    return re.search(pattern, outputs(cells, "finding")[0].data["text/plain"]).groups()


@pytest.mark.parametrize("page", ["README.md", "book/index.md"])
def test_the_findings_quoted_are_the_published_editions(page):
    text = words(page).replace("[", "")
    verdicts = pd.read_csv(ROOT / "book/chapters/conclusions.csv")["verdict"]
    held, partly, failed = verdicts.value_counts()[["holds", "holds in part", "fails"]]
    assert (
        f"{len(verdicts)} conclusions, {held} hold, {partly} hold in part and {failed} fail" in text
    )

    final = r"Of (\d+) final results tested, (\d+) agree \((\d+%); (\d+%) at half"
    tested, agree, share, at_half = re.search(final, words("book/chapters/scorecard.md")).groups()
    assert (
        f"{tested} final results (forecast lifespans, and prices), {agree} agree with the rerun: "
        f"{share}, or {at_half} at half"
        if page == "README.md"
        else f"{share} of the forecast lifespans and prices"
    ) in text

    assert published("hindsight", r"men's .*? in (\d+) of the (\d+) years") == ("11", "11")
    assert "missed eleven years in a row" in text

    excess = r"deaths of (.*?) come to (\S+) \(95% interval (\S+) to (\S+)\), or (.*?)%"
    years, *counts, share = published("pandemic", excess)
    count, low, high = (f"{round(int(one.replace(',', '')), -3):,}" for one in counts)
    assert f"about {count} excess deaths" in text
    assert f"in {years}, or {float(share):.0f}% more than expected" in text
    assert f"(95% interval {low} to {high})" in text


def test_the_front_page_gives_the_published_gain_of_a_cohort():
    pattern = r"born in (\d+) .*?, ([\d.]+) years more .*?, ([\d.]+) years more"
    year, *gains = published("static-dynamic", pattern)
    assert [round(float(gain)) for gain in gains] == [8, 8]
    assert f"born in {year} will live [about eight years longer]" in words("book/index.md")


def test_the_readme_quotes_the_chapters_record_of_pooled():
    chapter = (ROOT / "notebooks/model-choice.py").read_text(encoding="utf-8")
    lines = re.findall(r"^# \| (.*) \|$", chapter.partition("The five others")[2], re.MULTILINE)
    rows = {name: cells for name, *cells in (line.split(" | ") for line in lines)}
    lee_carter, _, pooled = rows["Error, five origins"]
    text = words("README.md")
    assert f"by {pooled} years in five" in text and f"Lee-Carter missed by {lee_carter}." in text
    assert f"band held {rows['Coverage'][2]} of" in text
