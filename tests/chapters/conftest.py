"""Chapters executed on observed data, without a site."""

import io
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from mortlib._runner.book import Book
from mortlib._runner.execute import execute
from mortlib._runner.plan import Request, plan

ROOT = Path(__file__).parents[2]


class Rerun:
    def __init__(self, shared, chapter, **parameters):
        book, pairs = Book(ROOT), [(name, str(value)) for name, value in parameters.items()]
        [job] = plan(book, book.select([chapter]), Request(str(shared / "data-2025"), pairs))
        outcome = execute(job, job.chapter.notebook(job.values), ROOT, book.root)
        assert not outcome.failure
        self.tables = outcome.tables
        outputs = [one for cell in outcome.notebook.cells for one in cell.get("outputs", [])]
        self.texts = [
            one.get("text") or one.get("data", {}).get("text/plain", "") for one in outputs
        ]

    def table(self, name, levels=1):
        return pd.read_csv(io.StringIO(self.tables[name]), index_col=list(range(levels)))

    def says(self, words):
        return any(words in text for text in self.texts)


@pytest.fixture(scope="module")
def rerun(shared):
    return partial(Rerun, shared)
