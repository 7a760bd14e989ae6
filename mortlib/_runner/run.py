"""`mortlib run`: one chapter, with a page of its own."""

from __future__ import annotations

from pathlib import Path

import click

from mortlib._runner.batch import execute_all
from mortlib._runner.book import CHAPTERS, Book, notebook_text
from mortlib._runner.execute import Outcome
from mortlib._runner.output_folder import read_json, replacing, write
from mortlib._runner.plan import Job
from mortlib._runner.results import RECORD, gathered, record, write_results
from mortlib._runner.site import PUBLISHED, compile_sites, few_pages

PARTS = ("html", "notebooks", "results")


def expected_files(jobs: list[Job]) -> list[str]:
    """The files that are known before the work to be in every run's folder."""
    results = [
        f"results/{name}" for name in ("claims.csv", "conclusions.csv", "results.xlsx", RECORD)
    ]
    return ["html/index.html", *results, *(f"notebooks/{job.label}.ipynb" for job in jobs)]


def run_folder(out: Path | None, chapter: str) -> Path:
    """Where a run goes: never over the site of a whole build."""
    if out is not None and read_json(out / "results" / RECORD).get("command") != "build":
        return out
    return (out or Path("_build")) / "runs" / chapter


def run(book: Book, job: Job, out: Path) -> None:
    """Execute one chapter, and write its notebook, page and results."""
    with replacing(out, PARTS, expected_files([job])) as staged:
        outcomes = execute_all(book, [job])
        page = {f"{job.label}.ipynb": notebook_text(outcomes[0].notebook)}
        site = few_pages(book, page, published_twin(book, outcomes), {})
        compile_sites(
            book, {staged / "html": site}, lambda: write_outcomes(staged, "run", outcomes)
        )
    announce(out, f"{job.label}.html")


def write_outcomes(staged: Path, command: str, outcomes: list[Outcome]) -> None:
    """Write notebooks/ and results/ for chapters that were each executed once."""
    tables = gathered(outcomes)
    for outcome in outcomes:
        name = outcome.job.label
        write(staged / "notebooks" / f"{name}.ipynb", notebook_text(outcome.notebook))
        tables |= {f"{name}/{table}": text for table, text in outcome.tables.items()}
    write_results(staged / "results", tables)
    write(staged / "results" / RECORD, record(command, outcomes))


def published_twin(book: Book, outcomes: list[Outcome]) -> str | None:
    """The page that a run on the bundled data links to, if its chapter has been published."""
    name = outcomes[0].job.chapter.name
    is_published = (book.root / CHAPTERS / f"{name}.ipynb").is_file()
    return f"{PUBLISHED}/{name}" if is_published and any(one.bundled for one in outcomes) else None


def announce(out: Path, page: str) -> None:
    """Say where everything is."""
    click.echo(f"Notebooks: {out / 'notebooks'}")
    click.echo(f"Results:   {out / 'results'}")
    click.echo(f"Open:      {out / 'html' / page}")
