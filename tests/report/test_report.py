import base64
import contextlib
import io

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib import DataError, report
from mortlib.report import _claims, _output, _settings
from mortlib.report._exercises import answer_key
from mortlib.report._tables import scrolling_table

MARKUP = "<b>x</b> {ref} $1 & $2"


@pytest.fixture
def shown(monkeypatch):
    """What a page displays: each bundle, with the facts in its metadata."""
    bundles = []
    monkeypatch.setattr(
        _output,
        "display",
        lambda bundle, raw, metadata: bundles.append(bundle | metadata["mortlib"]),
    )
    return bundles


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """A book with one paper. Returns a function that reads the saved claims."""
    files = {
        "claims/paper.csv": "id,published,kind,source,what,note\n"
        "paper.e0,78.50,years,Table 1,Life expectancy,Misprint: see Table 2.\n"
        "paper.e,@printed.e,years,Table 2,By age,\n",
        "claims/paper-tolerances.csv": "kind,absolute,relative,reason\nyears,0.1,0.01,Revision.\n",
        "claims/paper-conclusions.csv": "id,source,conclusion\npaper.up,,It rises.\npaper.b,,B.\n",
        "printed/printed.csv": "age,e\n60,20.0\n70,10.0\n",
    }
    for name, text in files.items():
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).write_text(text)
    monkeypatch.setenv(_settings.BOOK_VARIABLE, str(tmp_path))
    monkeypatch.setenv(_output.RESULTS_VARIABLE, str(tmp_path))
    return lambda: pd.read_csv(tmp_path / "claims.csv", index_col="id", keep_default_na=False)


@pytest.mark.parametrize(
    ("published", "value", "expected"),
    [
        ("78.5", 78.54, "reproduced"),
        ("78.50", 78.54, "close"),
        ("78.5", 78.7, "close"),
        ("78.5", 78.71, "differs"),
        ("-120", -120.4, "reproduced"),
        ("1.2e-4", 1.24e-4, "reproduced"),
        ("78.5", float("nan"), "differs"),
    ],
)
def test_a_verdict_follows_the_printed_precision_then_the_tolerance(published, value, expected):
    assert _claims.verdict(published, value, 0.2) == expected


def test_claims_are_judged_one_by_one_and_a_difference_has_a_note(shown, paper):
    page = report.Page("paper", "my-data", paper_inputs=True)
    page.claim("e0", 80.5)
    page.claim("e", pd.Series({60: 20.25, 70: 10.25}))
    page.verdicts()
    assert paper()[["tolerance", "verdict", "note"]].to_numpy().tolist() == [
        [0.885, "differs", "Misprint: see Table 2."],
        [0.3, "close", ""],
        [0.2, "differs", "Unexplained."],
    ]


@pytest.mark.parametrize(("data", "paper_inputs"), [(None, True), ("my-data", False)])
def test_other_inputs_test_only_what_needs_no_data(shown, paper, data, paper_inputs):
    page = report.Page("paper", data, paper_inputs=paper_inputs)
    page.claim("e0", 78.5, tested=True)
    page.claim("e", pd.Series({60: 20.0, 70: 10.0}))
    page.verdicts()
    assert list(paper()["verdict"]) == ["reproduced", "not tested", "not tested"]
    assert (shown[0]["role"] == "bundled") == (data is None)


@pytest.mark.parametrize(
    ("holds", "paper_inputs", "expected"),
    [
        (True, True, "holds"),
        (pd.Series([1, -1]) > 0, True, "holds in part"),
        ({"men": False, "women": False}, True, "fails"),
        ([], True, "not tested"),
        (True, False, "not tested"),
    ],
)
def test_a_conclusion_gets_a_computed_verdict(
    shown, paper, tmp_path, holds, paper_inputs, expected
):
    page = report.Page("paper", "my-data")
    page.paper_inputs = paper_inputs
    page.conclusion("up", holds, MARKUP)
    saved = pd.read_csv(tmp_path / "conclusions.csv")
    assert list(saved["verdict"]) == [expected, "not tested"]
    assert MARKUP in BeautifulSoup(shown[0]["text/html"], "html.parser").text
    with pytest.raises(DataError, match="True or False"):
        page.conclusion("up", 0.3, "A number is no verdict.")


def test_a_download_reads_back_to_the_same_prices(shown, tmp_path):
    data = ml.load(None, "ESP", sex="female").select(years=(2015, 2015))
    report.Page("any", "my-data").downloads({"ESP": data.to_frame()}, digits=9, excel=True)
    links = BeautifulSoup(shown[0]["text/html"], "html.parser").select("a")
    assert [link["download"] for link in links] == ["ESP.csv", "ESP.xlsx"]
    for link in links:
        path = tmp_path / link["download"]
        path.write_bytes(base64.b64decode(link["href"].partition(",")[2]))
        read, given = (
            one.period_table(2015).annuity(0.02, age=65)
            for one in (ml.load(path, sex="female"), data)
        )
        assert read == pytest.approx(given, rel=1e-8)


def test_an_unknown_claim_is_refused(shown, paper):
    with pytest.raises(DataError, match="Did you mean 'paper.e0'"):
        report.Page("paper", None).claim("e00", 1)


def test_a_users_text_stays_text(shown):
    page = report.Page("any", "my-data")
    page.say(MARKUP)
    page.finding(MARKUP)
    page.table(pd.DataFrame({MARKUP: [MARKUP]}, index=pd.Index([MARKUP], name=MARKUP)), "t", MARKUP)
    figure, ax = report.panels(x=r"$\notacommand$")
    page.figure(figure, MARKUP, alt=MARKUP)
    pages = [BeautifulSoup(one["text/html"], "html.parser") for one in shown if "text/html" in one]
    assert [one.text.count(MARKUP) for one in pages] == [1, 1, 5, 1]
    assert not any(one.b for one in pages)


def test_a_table_is_rounded_and_its_words_go_to_the_left():
    frame = pd.DataFrame(
        {"who": ["Men"], "year": [2015], "e": [-1234.567], "p": [0.123], "gap": [float("nan")]}
    )
    table = BeautifulSoup(scrolling_table(frame, "", {"e": 1, "p": "{:.0%}"}), "html.parser")
    assert [cell.text for cell in table.select("td")] == ["Men", "2015", "−1,234.6", "12%", "–"]
    assert [cell.text for cell in table.select(".mortlib-text")] == ["who", "Men"]


def test_a_csv_has_one_heading_row_and_no_formula():
    columns = pd.MultiIndex.from_tuples([("men", "e0")])
    frame = pd.DataFrame([[-1.5]], index=pd.Index(["=1+1"], name="who"), columns=columns)
    saved = pd.read_csv(io.StringIO(_output.to_csv(frame)))
    assert saved.to_dict("list") == {"who": ["'=1+1"], "men e0": [-1.5]}


def test_a_figure_is_the_same_bytes_each_time_and_is_numbered(shown):
    page = report.Page("any", "my-data")
    for _ in range(2):
        figure, ax = report.panels()
        ax.semilogy([1, 10, 100])
        page.figure(figure, "Rates.", alt="A line.")
    assert shown[0]["image/png"] == shown[2]["image/png"]
    assert "Figure 2." in shown[3]["text/html"]


@given(st.floats(-1e6, 1e6), st.integers(0, 4))
def test_a_self_check_accepts_the_rounded_answer_and_no_other(value, decimals):
    key, said = answer_key(value, decimals), io.StringIO()
    with contextlib.redirect_stdout(said):
        for answer in (round(value, decimals), value + 3 * 10**-decimals, None, "1"):
            report.check(answer, key)
    starts = [line[:7] for line in said.getvalue().splitlines()]
    assert starts == ["Correct", "Not yet", "Not ans", "The ans"]


def test_words_follow_the_numbers():
    assert report.compare(-1.26) == "1.3 years lower than"
    assert report.compare(0.04) == "the same as"
    assert report.join(["a", "b", "c"]) == "a, b and c"
    assert report.join([]) == "none"
