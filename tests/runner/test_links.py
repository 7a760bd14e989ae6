"""Links between chapters, in the whole book and on a page by itself."""

import re

import nbformat

from mortlib._data.resources import shipped_root
from mortlib._runner.book import Book
from mortlib._runner.site import few_pages

BOOK = Book(shipped_root())


def test_a_page_by_itself_names_the_chapters_that_it_cannot_link_to():
    prose = (
        "See [the one\non prices](pricing.ipynb#two-lives), [](lee-carter.ipynb) and [this](#a)."
    )
    code = "'[x](pricing.ipynb)'"
    cells = [nbformat.v4.new_markdown_cell(prose), nbformat.v4.new_code_cell(code)]
    page = nbformat.writes(nbformat.v4.new_notebook(cells=cells))
    site = few_pages(BOOK, {"one.ipynb": page}, None, {})
    assert [cell.source for cell in nbformat.reads(site.files["one.ipynb"], 4).cells] == [
        "See the one\non prices, “Lee-Carter by hand” and [this](#a).",
        code,
    ]


def test_chapters_link_only_to_chapters_that_exist():
    text = "".join(one.path.read_text(encoding="utf-8") for one in BOOK.select([]))
    linked = set(re.findall(r"\]\(([^)]*)\.ipynb", text))
    assert linked and linked <= set(BOOK.chapters)
