"""The index of a run with `--each`, and the parts of any page that is generated whole.

Such a page is Markdown, in which all computed text is escaped HTML on one line.
"""

from __future__ import annotations

import html
import io
from collections.abc import Mapping, Sequence

import pandas as pd

from mortlib._runner.execute import Outcome
from mortlib._runner.layout import with_link
from mortlib.report._output import box, paragraph
from mortlib.report._page import BUNDLED_NOTICE


def read_table(text: str) -> pd.DataFrame:
    """A CSV of results, as text, so that no figure is rewritten."""
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def index(name: str, outcomes: Mapping[str, Outcome], twin: str | None) -> str:
    """Each value of the parameter `name`, with its finding. `outcomes` is keyed by page."""
    runs = list(outcomes.values())
    entries = []
    for stem, outcome in outcomes.items():
        label = html.escape(outcome.job.label)
        term = label if outcome.failure else f'<a href="{stem}.html">{label}</a>'
        text = f"Failed. {outcome.failure}" if outcome.failure else outcome.finding
        caveat = paragraph(outcome.warnings, "Read with care.") if outcome.warnings else ""
        entries.append(f"<dt>{term}</dt><dd>{paragraph(outcome.needs or text)}{caveat}</dd>")
    title = f"# {runs[0].job.chapter.title}: by {name}"
    return page(
        [title, *bundled_notice(runs, twin), block(f"<dl>{''.join(entries)}</dl>", "prose")]
    )


def bundled_notice(outcomes: Sequence[Outcome], twin: str | None) -> list[str]:
    notice = with_link(paragraph(BUNDLED_NOTICE, "Bundled data."), twin)
    return [block(notice, "bundled")] if any(outcome.bundled for outcome in outcomes) else []


def block(markup: str, role: str) -> str:
    # A blank line would end the HTML, and the rest would be read as Markdown.
    return " ".join(box(markup, role).splitlines())


def page(blocks: list[str]) -> str:
    return "\n\n".join(one.strip() for one in blocks) + "\n"
