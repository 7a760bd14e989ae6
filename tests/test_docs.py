import re
from pathlib import Path

import pandas as pd
import pytest

import mortlib as ml
from mortlib import report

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


def test_the_readme_gives_the_published_editions_totals():
    verdicts = pd.read_csv(ROOT / "book/chapters/claims.csv")["verdict"]
    counts = verdicts.value_counts()[["reproduced", "close", "differs", "not tested"]]
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    sentence = re.search(r"Of the (.*?)tested", text, re.DOTALL)[1]
    assert re.findall(r"\d[\d,]*", sentence) == [f"{n:,}" for n in (len(verdicts), *counts)]
