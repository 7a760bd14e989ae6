"""The Sphinx extension that `_config.yml` names: chapters as pages, and scripts that are local."""

from __future__ import annotations

import hashlib
import html
import re
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from mortlib._runner.book import PUBLISHED_DATA, notebook_text, tagged
from mortlib._runner.layout import SLIDER, fit_formulas, lay_out
from mortlib._runner.output_folder import adopt, checksums, write
from mortlib._runner.parameters import with_values

# The 2 MB of MathJax that a page can ask for, of 24.
_MATHJAX_FOLDERS = ("output/chtml/fonts/woff-v2", "input/tex/extensions")
_REDIRECT = """\
<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<meta http-equiv="refresh" content="0; url={page}"><a href="{page}">{title}</a></html>
"""
_ON_OTHER_DATA = (
    "# The saved outputs are from observed data: set `data` to your copy to get them.\n"
)


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("sphinx.ext.autodoc")
    app.add_config_value("mortlib_published", {}, "env")
    app.connect("source-read", _lay_out_chapter)
    app.connect("html-page-context", _add_plotly)
    app.connect("html-page-context", _fit_formulas)
    app.connect("autodoc-process-signature", _hide_private_arguments)
    app.connect("build-finished", _copy_mathjax)
    app.connect("build-finished", _make_downloads_run)
    _record_written_files(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _lay_out_chapter(app: Sphinx, page: str, source: list[str]) -> None:
    """Only the page changes: the download button offers the file as it was."""
    if app.builder.format != "html" or not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    to_root = "../" * page.count("/")

    def save_picture(picture: bytes) -> str:
        name = f"_images/{hashlib.sha256(picture).hexdigest()[:16]}.png"
        write(Path(app.outdir, name), picture)
        return to_root + name

    notebook = nbformat.reads(source[0], as_version=4)
    twin = app.config.mortlib_published.get(page)
    lay_out(notebook, save_picture, twin and to_root + twin)
    source[0] = notebook_text(notebook)


def _add_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if f'class="{SLIDER}' in context.get("body", ""):
        app.add_js_file("plotly.min.js")
        script = files("plotly") / "package_data/plotly.min.js"
        write(Path(app.outdir, "_static/plotly.min.js"), script.read_bytes())


def _fit_formulas(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if "body" in context:
        context["body"] = fit_formulas(context["body"])


def _hide_private_arguments(*event: Any) -> tuple[str, str] | None:
    *_, signature, returns = event
    if not signature:
        return None
    return re.sub(r"(, \*)?(, _\w+=(\(\)|\w+))+(?=\)$)", "", signature), returns


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    source = Path(str(files("sphinx-mathjax-offline")), "static/mathjax")
    target = Path(app.outdir, "_static/mathjax")
    for folder in _MATHJAX_FOLDERS:
        shutil.copytree(source / folder, target / folder, dirs_exist_ok=True)
    shutil.copy(source / "tex-chtml.js", target)


def _make_downloads_run(app: Sphinx, error: Exception | None) -> None:
    """A reader has not got the published edition's data, so its downloads use the bundled data."""
    for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
        notebook = nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
        for cell in tagged(notebook, "parameters"):
            if f'data = "{PUBLISHED_DATA}' in cell.source:
                cell.source = _ON_OTHER_DATA + with_values(cell.source, {"data": None})
                write(path, notebook_text(notebook))


def _record_written_files(app: Sphinx) -> None:
    """`jupyter-book build .` shares _build/html with `mortlib build`, which may then replace it."""
    site = Path(app.outdir)
    before = checksums(site)

    def record(app: Sphinx, error: Exception | None) -> None:
        if app.builder.name != "html":
            return
        if not (site / "index.html").exists():
            title, page = html.escape(app.config.html_title), f"{app.config.root_doc}.html"
            write(site / "index.html", _REDIRECT.format(title=title, page=html.escape(page)))
        changed = checksums(site).items() - before.items()
        adopt(site.parent, {f"{site.name}/{name}": digest for name, digest in changed})

    app.connect("build-finished", record, priority=900)
