"""The book's own claims: each counts once, and its tolerance can fail."""

import numpy as np
import pandas as pd
import pytest

from mortlib._data.resources import shipped_root
from mortlib.report._claims import Paper, verdict
from mortlib.report._scoring import counted

CHAPTERS = pd.read_csv(shipped_root() / "data/claims/papers.csv")["chapter"]
PAPERS = {chapter: Paper(shipped_root(), chapter) for chapter in CHAPTERS}


def passes_of_the_best_constant(column):
    figures = column["published"].astype(float).to_numpy()
    rounding = 0.5 * 10.0 ** -column["published"].str.partition(".")[2].str.len().to_numpy()
    # Half-way between two printed values rounds to one of them, not to both.
    reach = np.maximum(column["tolerance"].to_numpy(), rounding * 0.999)
    return max((abs(figures - one) <= reach + 1e-12).sum() for one in figures + reach)


@pytest.mark.parametrize("paper", PAPERS.values(), ids=list(PAPERS))
def test_no_constant_passes_for_a_printed_column(paper):
    for name, column in paper.claims.groupby("group"):
        if column["published"].nunique() > 1:
            assert passes_of_the_best_constant(column) < len(column), name


def test_constants_do_not_pass_for_the_modes():
    claims = PAPERS["indicators"].claims
    modes = claims[claims["kind"] == "mode"]
    gaps = abs(modes["published"].to_numpy(float)[:, None] - np.arange(75, 100))
    passes = pd.DataFrame(gaps <= modes[["tolerance"]].to_numpy(), modes["group"])
    assert len(modes) == 176
    assert passes.groupby("group").sum().max(axis=1).sum() < 2 / 3 * len(modes)


def test_a_deviation_that_fades_does_not_pass_for_one_that_grows():
    claim = PAPERS["ag2016"].claims.loc["ag2016.refit.spain.a.male"]
    assert verdict(claim["published"], 1.0, claim["tolerance"]) == "differs"


def test_no_figure_of_the_thesis_counts_twice():
    claims = PAPERS["ag2016"].claims
    assert claims["counts_as"].value_counts()[["repeat", "elsewhere"]].tolist() == [60, 4]
    assert counted(claims).index.str.replace(".refit.", ".printed.").is_unique
