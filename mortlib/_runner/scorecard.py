"""The scorecard: the papers' conclusions, one picture of their figures, and the detail folded."""

from __future__ import annotations

import html
from collections.abc import Sequence

import pandas as pd

from mortlib._runner.execute import Outcome
from mortlib._runner.generated_pages import block, bundled_notice, page, read_table
from mortlib._runner.results import gathered
from mortlib.report import _scoring
from mortlib.report._claims import NOT_COUNTED
from mortlib.report._output import folded, paragraph
from mortlib.report._tables import scrolling_table

_COUNTING = (
    "Each printed figure counts once, and agrees if it is reproduced or close. Final results are "
    "forecasts of lifespans, and prices. They stand apart from the many figures that lead to them."
)


def scorecard(outcomes: Sequence[Outcome], twin: str | None) -> str:
    """The page, as Markdown. `twin` is its address in the published edition."""
    papers = [one for one in outcomes if "claims-scoring" in one.tables or len(_conclusions(one))]
    blocks = ["# Scorecard", *bundled_notice(outcomes, twin)]
    if not papers:
        return page([*blocks, "No chapter checks a paper's figures."])
    conclusions = pd.concat(map(_conclusions, papers))
    judged = [_judged(one) for one in papers if "claims-scoring" in one.tables]
    figures = pd.concat(judged) if judged else None
    summary = _scoring.conclusions_in_words(conclusions["verdict"])
    if figures is not None:
        summary += " " + _scoring.figures_in_words(figures, "Paper")
    blocks += [
        "When the papers are rerun, do their conclusions hold, and do their figures come out?",
        block(paragraph(summary.strip()), "finding"),
    ]
    if len(conclusions):
        blocks.append("## Conclusions")
        for outcome in papers:
            blocks += _listed(outcome)
    if figures is not None:
        blocks += ["## Printed figures", _COUNTING, block(_scoring.bars(figures, "Paper"), "score")]
        blocks += ["## The detail", block(_detail(figures, outcomes), "score")]
    files = "[conclusions.csv](conclusions.csv) and [claims.csv](claims.csv)"
    return page([*blocks, f"Every verdict is in {files}."])


def _name(outcome: Outcome) -> str:
    return outcome.job.chapter.paper.authors or outcome.job.chapter.title


def _conclusions(outcome: Outcome) -> pd.DataFrame:
    return read_table(gathered([outcome])["conclusions"])


def _judged(outcome: Outcome) -> pd.DataFrame:
    claims, scoring = (
        read_table(outcome.tables[name]).set_index("id") for name in ("claims", "claims-scoring")
    )
    return claims.join(scoring).assign(value=pd.to_numeric(claims["value"]), Paper=_name(outcome))


def _listed(outcome: Outcome) -> list[str]:
    rows = _conclusions(outcome).to_dict("records")
    # Only a disagreement needs its evidence at first sight.
    items = [
        _scoring.conclusion(one, evidence=one["verdict"] not in ("holds", "not tested"))
        for one in rows
    ]
    if held := [_scoring.conclusion(one) for one in rows if one["verdict"] == "holds"]:
        items.append(folded("The evidence for what holds", "".join(held)))
    heading = f"### [{html.escape(_name(outcome))}]({outcome.job.chapter.name}.ipynb)"
    needs = paragraph(outcome.needs, "Not computed.") if outcome.needs else ""
    return [heading, block(needs + "".join(items), "conclusions")] if items else []


def _detail(figures: pd.DataFrame, outcomes: Sequence[Outcome]) -> str:
    parts = [*_scoring.differences(figures, "Paper"), _scoring.counts(figures, "Paper")]
    rules = f"{_scoring.TOLERANCE_RULE} Each chapter gives its tolerances, with their reasons."
    if apart := int(figures["counts_as"].isin(list(NOT_COUNTED)).sum()):
        rules += (
            f" {apart} checks are not counted: they test a figure a second time, or one that the "
            "paper did not print."
        )
    parts.append(folded("How a figure is judged", paragraph(rules)))
    rows = {
        (source["name"], source["release"] or "–", source["sha256"][:16])
        for outcome in outcomes
        for source in outcome.sources
    }
    if rows:
        title = "The files that were read"
        why = "Publishers revise their data, so a later download may give other figures."
        files = pd.DataFrame(sorted(rows), columns=["File", "Release", "SHA-256 begins"])
        parts.append(folded(title, paragraph(why) + scrolling_table(files, title, 0)))
    return "".join(parts)
