"""`mortlib run --each`: one chapter for many values of a parameter, gathered."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import pandas as pd

from mortlib._runner.batch import execute_all
from mortlib._runner.book import Book, notebook_text
from mortlib._runner.execute import Outcome
from mortlib._runner.failure import BuildError
from mortlib._runner.generated_pages import index, read_table
from mortlib._runner.output_folder import replacing, write
from mortlib._runner.plan import Job
from mortlib._runner.results import GATHERED, RECORD, record, write_results
from mortlib._runner.run import PARTS, announce, expected_files, published_twin
from mortlib._runner.site import compile_sites, few_pages
from mortlib.report._output import file_stem, to_csv
from mortlib.report._workbook import unused_name

_SPHINX_PAGES = ("index", "genindex", "search", "published")


def run_each(book: Book, name: str, jobs: list[Job], out: Path, scheduler: str | None) -> None:
    """Execute the jobs, which differ in the parameter `name`. One failure stops no other."""
    with replacing(out, PARTS, expected_files([])) as staged:
        outcomes = execute_all(book, jobs, scheduler=scheduler, keep_going=True)
        if all(outcome.failure for outcome in outcomes):
            raise BuildError(_failures(outcomes))
        by_page: dict[str, Outcome] = {}
        for outcome in outcomes:
            stem = file_stem(outcome.job.label).lstrip("_")
            by_page[unused_name(stem, [*_SPHINX_PAGES, *by_page], limit=60)] = outcome
        done = {f"{page}.ipynb": one for page, one in by_page.items() if not one.failure}
        notebooks = {file: notebook_text(outcome.notebook) for file, outcome in done.items()}
        for file, text in notebooks.items():
            write(staged / "notebooks" / file, text)
        write(staged / "results" / RECORD, record("run", outcomes))
        twin = published_twin(book, outcomes)
        pages = {"index.md": index(name, by_page, twin and f"{twin}.html"), **notebooks}
        titles = {file: outcome.job.label for file, outcome in done.items()}
        sites = {staged / "html": few_pages(book, pages, twin, titles)}
        tables = _gather(name, outcomes)
        compile_sites(book, sites, lambda: write_results(staged / "results", tables))
    announce(out, "index.html")
    if any(outcome.failure for outcome in outcomes):
        raise BuildError(_failures(outcomes))


def _gather(name: str, outcomes: list[Outcome]) -> dict[str, str]:
    """A summary, and each of the chapter's tables with the rows of every run."""
    summary = [
        (one.job.label, one.finding, one.failure, one.needs, one.warnings) for one in outcomes
    ]
    columns = [name, "finding", "failure", "needs", "warnings"]
    tables = {"summary": to_csv(pd.DataFrame(summary, columns=columns))}
    parts: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for outcome in outcomes:
        for table, text in outcome.tables.items():
            file = table if table in GATHERED else f"{outcome.job.chapter.name}/{table}"
            parts[file][outcome.job.label] = read_table(text)
    for file, frames in parts.items():
        tables[file] = to_csv(pd.concat(frames, names=[name, None]).droplevel(1))
    return tables


def _failures(outcomes: list[Outcome]) -> str:
    """Each cause once, with the runs that it stopped."""
    labels = defaultdict(list)
    for outcome in outcomes:
        if outcome.failure:
            labels[outcome.failure].append(outcome.job.label)
    causes = (f"{', '.join(stopped)}: {cause}" for cause, stopped in labels.items())
    count = sum(map(len, labels.values()))
    heading = f"{count} of {len(outcomes)} runs of {outcomes[0].job.chapter.name} failed."
    return "\n".join([heading, *causes])
