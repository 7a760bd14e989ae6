"""A chapter that the data cannot support: how that is known, and the page in its place."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import nbformat
from nbformat import NotebookNode

from mortlib._runner.execute import Outcome
from mortlib._runner.plan import Job
from mortlib.report._claims import saved_tables
from mortlib.report._output import box, paragraph, to_csv

Run = Callable[[Job, NotebookNode], Outcome]
_WHICH_DATA = ("data", "population")
_LABEL = re.compile(r"(?m)^\([\w:-]+\)=$")


def execute_or_explain(job: Job, notebook: NotebookNode, run: Run, lenient: bool) -> Outcome:
    """Execute a job. If it needs more than the data has, its page says so.

    With `lenient`, that goes for any refusal of the reader's data that their parameters did not
    cause, as when it has no counts or only one sex.
    """
    outcome = run(job, notebook)
    if outcome.needs:
        needs = outcome.needs
    elif lenient and outcome.bad_input and _lies_in_the_data(outcome, run):
        needs = f"This chapter needs more than the data has. {outcome.failure}"
    else:
        return outcome
    return Outcome(job, _page(job, needs), _untested(job), seconds=outcome.seconds, needs=needs)


def _lies_in_the_data(failed: Outcome, run: Run) -> bool:
    """Whether the chapter is refused in the same words without the reader's other parameters."""
    job = failed.job
    if job.values.get("data") is None:
        return False
    theirs = job.set_by_reader - set(_WHICH_DATA)
    if not theirs:
        return True
    for name in theirs:
        # Without a value that is also the default, the refusal would be the same, and still theirs.
        value = job.values[name]
        named = re.search(rf"\b{re.escape(str(value))}\b", failed.failure)
        if named and value == job.chapter.parameters[name].default:
            return False
    plain = replace(job, values={k: v for k, v in job.values.items() if k not in theirs})
    again = run(plain, plain.chapter.notebook(plain.values))
    return again.failure == failed.failure


def _untested(job: Job) -> dict[str, str]:
    """The paper's claims and conclusions, so that the scorecard shows what is missing."""
    paper = job.chapter.paper
    tables = saved_tables(paper.judge({})) if paper.has_claims else {}
    if len(paper.conclusions):
        tables["conclusions"] = paper.conclude({})
    return {name: to_csv(table) for name, table in tables.items()}


def _page(job: Job, needs: str) -> NotebookNode:
    """The chapter's title and question, and what it needs. Links to its labels still work."""
    notebook = job.chapter.notebook(job.values)
    texts = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    opening = texts[:1] if texts[:1] == notebook.cells[:1] else []
    labels = [label for cell in texts[len(opening) :] for label in _LABEL.findall(cell.source)]
    notice = nbformat.v4.new_output(
        "display_data",
        {"text/html": box(paragraph(needs, "Not computed."), "note"), "text/plain": needs},
        metadata={"mortlib": {"role": "needs"}},
    )
    notebook.cells = [
        *(opening or [nbformat.v4.new_markdown_cell(f"# {job.chapter.name}")]),
        nbformat.v4.new_markdown_cell("\n".join([*labels, "## What this chapter needs"])),
        # A cell with no source would be skipped.
        nbformat.v4.new_code_cell("pass", outputs=[notice], metadata={"tags": ["remove-input"]}),
    ]
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook
