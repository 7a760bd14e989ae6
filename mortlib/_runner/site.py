"""Compile sites with Jupyter Book, from pages that are given in memory."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import nbformat
import yaml

from mortlib._runner.book import CHAPTERS, Book, notebook_text, read_yaml, toc_files
from mortlib._runner.failure import BuildError
from mortlib._runner.output_folder import scratch_folder, write

Files = Mapping[str, str | bytes]
#: The folder of a site that holds the published edition.
PUBLISHED = "published"
_PAGES = (".md", ".ipynb")
_CHAPTER_LINK = re.compile(r"\[([^][]*)\]\(([\w-]+)\.ipynb(?:#[\w-]*)?\)")
# Sphinx frees little, so looking for garbage only costs it time, as it runs and as it exits.
_QUICKLY = (
    "import atexit, gc; gc.disable(); atexit.register(gc.freeze); "
    "from jupyter_book.cli.main import main; main()"
)
_JUPYTER_BOOK = [sys.executable, "-P", "-c", _QUICKLY]
_STRICT = ["--all", "--warningiserror", "--nitpick", "--keep-going", "--quiet"]


@dataclass(frozen=True)
class Site:
    """A Jupyter Book's files. `published` maps a page to its twin in the published edition."""

    files: Files
    toc: dict[str, Any]
    published: Mapping[str, str]


def whole_book(book: Book, chapters: Files, published: Mapping[str, str]) -> Site:
    """The written pages, with `chapters` as the content of book/chapters/."""
    files: dict[str, str | bytes] = {
        name: content for name, content in book.everything().items() if not _is_generated(name)
    }
    files |= {f"{CHAPTERS}/{name}": content for name, content in chapters.items()}
    pages = [f"{CHAPTERS}/{Path(name).stem}" for name in chapters if name.endswith(_PAGES)]
    toc = _without_absent(book.toc, pages)
    if unlisted := [{"file": page} for page in pages if page not in toc_files(toc)]:
        if "parts" in toc:
            toc["parts"].append({"caption": "More chapters", "chapters": unlisted})
        else:
            toc.setdefault("chapters", []).extend(unlisted)
    return Site(files, toc, published)


def few_pages(book: Book, pages: Files, twin: str | None, titles: Mapping[str, str]) -> Site:
    """A site of `pages` alone, of which the first is the front page and `titles` names the rest.

    `twin` is the page of the published edition that is compiled with them, for them to link to.
    """
    files, titles = {**book.files("book/_static"), **pages}, dict(titles)
    names = [name.rpartition(".")[0] for name in pages]
    if twin:
        files[f"{twin}.ipynb"] = (book.root / CHAPTERS / f"{Path(twin).name}.ipynb").read_bytes()
        titles[f"{twin}.ipynb"] = "Published edition"
    files |= {name: _unlinked(book, files[name]) for name in files if name.endswith(".ipynb")}
    toc: dict[str, Any] = {"format": "jb-book", "root": names[0]}
    if titles:
        toc["chapters"] = [{"file": file, "title": title} for file, title in titles.items()]
    return Site(files, toc, dict.fromkeys(names, f"{twin}.html") if twin else {})


def compile_sites(book: Book, sites: Mapping[Path, Site], meanwhile: Callable[[], None]) -> None:
    """Compile each site into its folder, side by side. A warning is an error.

    `meanwhile` is work for this process, such as the workbook, which takes seconds to write.
    """
    click.echo("Compiling the site...")
    with ExitStack() as stack:
        started = []
        for target, site in sites.items():
            source = stack.enter_context(scratch_folder())
            _stage(book, site, source)
            process = subprocess.Popen(
                [*_JUPYTER_BOOK, "build", str(source), *_STRICT],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=os.environ | {"NO_COLOR": "1", "PYTHONUTF8": "1"},
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            started.append((target, source, process))
        meanwhile()
        for target, source, process in started:
            log = process.communicate()[1].decode(errors="replace")
            if process.returncode:
                raise BuildError(f"The site did not compile.\n{_complaints(log, source)}")
            shutil.copytree(source / "_build/html", target, dirs_exist_ok=True)


def _unlinked(book: Book, text: str | bytes) -> str:
    """A notebook whose links to other chapters are plain text, for a site that lacks them."""

    def words(link: re.Match[str]) -> str:
        chapter = book.chapters.get(link[2])
        return link[1] or f"“{chapter.title if chapter else link[2]}”"

    notebook = nbformat.reads(text if isinstance(text, str) else text.decode(), as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _CHAPTER_LINK.sub(words, cell.source)
    return notebook_text(notebook)


def _is_generated(name: str) -> bool:
    return name.startswith(f"{CHAPTERS}/")


def _without_absent(entry: Any, pages: list[str]) -> Any:
    """The contents without the chapters that have no page, or the parts that this empties."""
    if isinstance(entry, dict):
        return {key: _without_absent(value, pages) for key, value in entry.items()}
    if not isinstance(entry, list):
        return entry
    children = (_without_absent(child, pages) for child in entry)
    return [
        child
        for child in children
        if child.get("chapters") != []
        and (not _is_generated(child.get("file", "")) or child["file"] in pages)
    ]


def _stage(book: Book, site: Site, source: Path) -> None:
    config = read_yaml(book.root / "_config.yml")
    config["sphinx"]["config"]["mortlib_published"] = dict(site.published)
    no_references = dict.fromkeys(config.get("bibtex_bibfiles", []), "")
    layout = {"_config.yml": yaml.safe_dump(config), "_toc.yml": yaml.safe_dump(site.toc)}
    for name, content in {**no_references, **site.files, **layout}.items():
        write(source / name, content)


def _complaints(log: str, source: Path) -> str:
    """Sphinx's warnings, or the cause of a crash, without Jupyter Book's traceback."""
    lines = log.replace(f"{source}{os.sep}", "").strip().splitlines()
    found = [line for line in lines if re.search(r"(WARNING|ERROR|CRITICAL|\wError): .", line)]
    return "\n".join(list(dict.fromkeys(found))[:20] or lines[-10:])
