"""The book itself: built once on the bundled data."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from mortlib._data.resources import shipped_root
from mortlib._runner.book import CHAPTERS, Book, outputs, tagged, toc_files
from mortlib._runner.course import _for_students
from mortlib._runner.execute import execute
from mortlib._runner.plan import Job

BOOK = Book(shipped_root())
each_chapter = pytest.mark.parametrize("chapter", BOOK.select([]), ids=lambda one: one.name)


@pytest.fixture(scope="module")
def bundled(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("bundled")
    command(folder, "build", "-p", "n_scenarios", "400", "-p", "replicates", "200")
    return folder / "_build"


def executed(out, chapter):
    return nbformat.read(out / f"notebooks/{chapter.name}.ipynb", as_version=4)


def pages_with(site, marker):
    paths = sorted((site / CHAPTERS).glob("*.html"))
    found = [f"{CHAPTERS}/{path.name}" for path in paths if marker.encode() in path.read_bytes()]
    assert found
    return found


def test_the_contents_list_every_chapter():
    listed = {file for file in toc_files(BOOK.toc) if file.startswith(CHAPTERS)}
    assert listed == {f"{CHAPTERS}/{name}" for name in [*BOOK.chapters, "scorecard"]}


def test_one_figure_is_the_cover():
    assert sum(len(tagged(one.notebook(), "cover")) for one in BOOK.select([])) == 1


@each_chapter
def test_a_chapter_is_plain_markdown_with_exercises_and_explained_parameters(chapter):
    notebook = chapter.notebook()
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not re.search(r"\{[a-z:]+\}`|```\{|^:::|^\(.+\)=$", prose, re.MULTILINE)
    assert len(tagged(notebook, "solution")) == prose.count("### Exercise") >= 3
    assert all(parameter.meaning for parameter in chapter.parameters.values())


@each_chapter
def test_a_chapter_has_one_finding_one_notice_and_no_warning(bundled, chapter):
    cells = executed(bundled, chapter).cells
    assert len(outputs(cells, "finding")) == len(outputs(cells, "bundled")) == 1
    assert not [o.text for c in cells for o in c.get("outputs", []) if o.get("name") == "stderr"]


@each_chapter
def test_the_students_notebook_runs_unanswered(bundled, chapter, tmp_path):
    whole = executed(bundled, chapter)
    notebook = _for_students(whole)
    start = whole.cells.index(tagged(whole, "solution")[0])
    before, after = (
        [cell.source for cell in cells if cell.cell_type == "code"]
        for cells in (notebook.cells[:start], notebook.cells[start:])
    )
    assert before == [cell.source for cell in whole.cells[:start] if cell.cell_type == "code"]
    # The build has run those cells. Blanks and self-checks need nothing of them but `report`.
    if all(source.startswith(("# Your working", "# Run this cell")) for source in after):
        assert "\nfrom mortlib import report" in "\n".join(before)
        notebook.cells[:start] = [nbformat.v4.new_code_cell("from mortlib import report")]
    outcome = execute(Job(chapter, {}, chapter.name), notebook, tmp_path, BOOK.root)
    assert outcome.failure == ""
    assert "Not answered yet." in nbformat.writes(outcome.notebook)


def test_every_published_page_is_sound_and_every_slider_changes_its_figure(bundled, visit):
    site = bundled / "html/published"
    with_sliders, moved = pages_with(site, 'class="mortlib-slider'), set()

    def move_sliders(name, page):
        for figure in page.locator(".mortlib-slider").all() if name in with_sliders else []:
            lines = figure.locator(".scatterlayer")
            before = lines.inner_html()
            figure.locator(".slider-rail-touch-rect").click()
            expect(lines).not_to_have_js_property("innerHTML", before)
            moved.add(name)

    assert visit(site).inspect_all(use=move_sliders) == []
    assert moved == set(with_sliders)


def test_the_pages_that_lead_a_reader_into_their_own_run_are_sound(bundled, visit):
    visitor = visit(bundled / "html")
    for page in ("book/index", f"{CHAPTERS}/scorecard", f"{CHAPTERS}/life-tables"):
        visitor.inspect(f"{page}.html", lambda *_: None)
    assert visitor.problems == []


def test_the_menu_opens_on_a_phone(bundled, visit):
    page = visit(bundled / "html").open("book/index.html")
    link = page.locator(".bd-sidebar-primary a[href$='scorecard.html']")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1")).to_contain_text("Scorecard")


def test_search_finds_a_term(bundled, visit):
    page = visit(bundled / "html").open("search.html?q=Kannisto")
    page.locator("#search-results a[href*='ag2016']").first.click()
    expect(page.locator("article")).to_contain_text("Kannisto")


def test_a_solution_unfolds(bundled, visit):
    page = visit(bundled / "html").open(pages_with(bundled / "html", "tag_solution")[0])
    solution = page.locator(".tag_solution").first
    parts = [solution.locator(part) for part in (".cell_input", ".cell_output")]
    assert not any(part.is_visible() for part in parts)
    solution.get_by_text("Show solution").click()
    for part in parts:
        expect(part).to_be_visible()
