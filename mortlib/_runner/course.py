"""`mortlib course`: notebooks for students, with self-checks, and for their instructor."""

from __future__ import annotations

import copy
from pathlib import Path

import click
import nbformat
from nbformat import NotebookNode

from mortlib._runner.batch import execute_all
from mortlib._runner.book import Book, notebook_text, outputs, tagged
from mortlib._runner.output_folder import replacing, write
from mortlib._runner.plan import Job

_SETS = ("student", "instructor")


def course(book: Book, jobs: list[Job], out: Path) -> None:
    """Execute the chapters, so that the self-checks hold the answers for these parameters."""
    expected = [f"{folder}/{job.label}.ipynb" for folder in _SETS for job in jobs]
    with replacing(out, _SETS, expected) as staged:
        for outcome in execute_all(book, jobs, lenient=len(jobs) > 1):
            file = f"{outcome.job.label}.ipynb"
            write(staged / "instructor" / file, notebook_text(outcome.notebook))
            write(staged / "student" / file, notebook_text(_for_students(outcome.notebook)))
    click.echo(f"Students:   {out / 'student'}")
    click.echo(f"Instructor: {out / 'instructor'}")


def _for_students(executed: NotebookNode) -> NotebookNode:
    """The notebook with no outputs, and with room for an answer in place of each solution."""
    notebook = copy.deepcopy(executed)
    solutions = tagged(notebook, "solution")
    cells = []
    for cell in notebook.cells:
        if cell.cell_type != "code" or outputs([cell], "needs"):
            cells.append(cell)
        elif cell in solutions:
            cells += map(nbformat.v4.new_code_cell, _blanks(cell))
        else:
            cell.outputs, cell.execution_count = [], None
            if {"hide-input", "remove-input"} & set(cell.metadata.get("tags", [])):
                cell.metadata["jupyter"] = {"source_hidden": True}
            cells.append(cell)
    notebook.cells = cells
    return notebook


def _blanks(solution: NotebookNode) -> list[str]:
    """The source of a cell to work in and, if the answers are numbers, of one that checks them."""
    answers = [output.metadata.mortlib for output in outputs([solution], "answer")]
    blanks = [f"{answer.name} = None  # {_precision(answer.decimals)}" for answer in answers]
    checks = [f'report.check({answer.name}, "{answer.key}")' for answer in answers]
    working = "\n".join(["# Your working goes here.", *blanks])
    return [working, "\n".join(["# Run this cell to check.", *checks])] if checks else [working]


def _precision(decimals: int) -> str:
    return {0: "to a whole number", 1: "to 1 decimal"}.get(decimals, f"to {decimals} decimals")
