"""The pages that are generated whole: the scorecard, and the index of a run with `--each`.

They are Markdown, in which all computed text is escaped HTML on one line.
"""

from __future__ import annotations

import html
import io
from collections.abc import Mapping, Sequence

import pandas as pd

from mortlib._runner.execute import Outcome
from mortlib._runner.layout import with_link
from mortlib.report._claims import claim_by_claim, in_words, tally
from mortlib.report._output import box, paragraph
from mortlib.report._page import BUNDLED_NOTICE
from mortlib.report._tables import scrolling_table

_MISPRINT = "Misprint:"
_MEANINGS = """\
| Verdict | Meaning |
|---|---|
| reproduced | Equal at the printed precision. |
| close | Within the tolerance for that kind of figure, which each chapter gives with its reason. |
| differs | Outside the tolerance. The cause is given below, or said to be unexplained. |
| not tested | The run lacked the paper's inputs: other data or parameters, or a missing file. |
"""


def read_table(text: str) -> pd.DataFrame:
    """A CSV of results, as text, so that no figure is rewritten."""
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def scorecard(outcomes: Sequence[Outcome], twin: str | None) -> str:
    """The verdicts by paper, then the misprints and other differences, then the files read."""
    papers = {
        outcome.job.chapter: read_table(outcome.tables["claims"])
        for outcome in outcomes
        if "claims" in outcome.tables
    }
    blocks = ["# Scorecard", *_notice(outcomes, twin)]
    if not papers:
        return _page([*blocks, "No chapter checks a paper's figures."])
    claims = pd.concat(frame.assign(Paper=chapter.title) for chapter, frame in papers.items())
    counts = tally(claims.reset_index(), "Paper")
    counts.loc["All papers"] = counts.sum()
    counts.insert(0, "figures", counts.sum(axis=1))
    blocks += [
        "How much of what the papers print comes out again when their methods are rerun?",
        _block(paragraph(in_words(claims["verdict"])), "finding"),
        _table(counts.map("{:,}".format).rename(columns=str.capitalize), "Verdicts by paper"),
        _MEANINGS,
        "Every figure, with its value and tolerance, is in [claims.csv](claims.csv).",
    ]
    for heading, misprints in (("Misprints", True), ("Other differences", False)):
        listed = []
        for chapter, frame in papers.items():
            chosen = frame["note"].str.startswith(_MISPRINT) == misprints
            if causes := _causes(frame[chosen & (frame["verdict"] == "differs")]):
                listed += [f"### [{chapter.title}]({chapter.name}.ipynb)", *causes]
        blocks += [f"## {heading}", *(listed or ["None among the figures that this run tested."])]
    return _page(blocks + _files_read(outcomes))


def index(name: str, outcomes: Mapping[str, Outcome], twin: str | None) -> str:
    """Each value of the parameter `name`, with its finding. `outcomes` is keyed by page."""
    runs = list(outcomes.values())
    entries = []
    for page, outcome in outcomes.items():
        label = html.escape(outcome.job.label)
        term = label if outcome.failure else f'<a href="{page}.html">{label}</a>'
        text = f"Failed. {outcome.failure}" if outcome.failure else outcome.finding
        caveat = paragraph(outcome.warnings, "Read with care.") if outcome.warnings else ""
        entries.append(f"<dt>{term}</dt><dd>{paragraph(outcome.needs or text)}{caveat}</dd>")
    title = f"# {runs[0].job.chapter.title}: by {name}"
    return _page([title, *_notice(runs, twin), _block(f"<dl>{''.join(entries)}</dl>", "prose")])


def _causes(differing: pd.DataFrame) -> list[str]:
    """For each cause: where the figures are, the evidence, and the furthest off of them."""
    blocks = []
    for note, claims in differing.groupby("note", sort=False):
        numbers = claims[["value", "tolerance"]].apply(pd.to_numeric)
        # The figures of one printed column share their place and their description.
        judged = claims.assign(**numbers, group=claims["source"] + claims["what"]).set_index("id")
        evidence = str(note).removeprefix(_MISPRINT).strip()
        sources = claims["source"].unique()
        lead, hidden = f"{'; '.join(sources)}.", ["Verdict", *["Where"] * (len(sources) == 1)]
        blocks.append(_block(paragraph(evidence[:1].upper() + evidence[1:], lead), "prose"))
        blocks.append(_table(claim_by_claim(judged).drop(columns=hidden), lead))
    return blocks


def _files_read(outcomes: Sequence[Outcome]) -> list[str]:
    rows = {
        (source["name"], source["release"] or "–", source["sha256"][:16])
        for outcome in outcomes
        for source in outcome.sources
    }
    if not rows:
        return []
    files = pd.DataFrame(sorted(rows), columns=["File", "Release", "SHA-256 begins"])
    why = "Publishers revise their data, so a later download may give slightly different figures."
    return ["## The files that were read", why, _table(files, "The files that were read")]


def _notice(outcomes: Sequence[Outcome], twin: str | None) -> list[str]:
    notice = with_link(paragraph(BUNDLED_NOTICE, "Bundled data."), twin)
    return [_block(notice, "bundled")] if any(outcome.bundled for outcome in outcomes) else []


def _table(frame: pd.DataFrame, label: str) -> str:
    return _block(scrolling_table(frame, label, 0), "table")


def _block(markup: str, role: str) -> str:
    # A blank line would end the HTML, and the rest would be read as Markdown.
    return " ".join(box(markup, role).splitlines())


def _page(blocks: list[str]) -> str:
    return "\n\n".join(block.strip() for block in blocks) + "\n"
