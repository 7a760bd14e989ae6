"""Rearrange an executed notebook as a page, by the roles of its outputs."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable

import nbformat
from nbformat import NotebookNode
from PIL import Image
from plotly.io import to_html

from mortlib._runner.book import beside_finding, outputs, role, tagged

#: The class of a figure that needs plotly's script.
SLIDER = "mortlib-slider"


def lay_out(notebook: NotebookNode, save_picture: Callable[[bytes], str], twin: str | None) -> None:
    """Change the notebook in place. `twin` is the address of its page in the published edition."""
    _fold(notebook, "solution", "solution")
    for number, output in enumerate(outputs(notebook.cells, "slider"), 1):
        _set_html(output, _slider(output, number))
    for output in outputs(notebook.cells, "figure"):
        _set_html(output, _figure(output, save_picture))
    notices = _take(notebook, lambda output: role(output) == "bundled")[:1]
    findings = _take(notebook, lambda output: role(output) == "finding" or beside_finding(output))
    for notice in notices:
        _set_html(notice, with_link(notice.data["text/html"], twin))
    opening = notebook.cells[0]
    if opening.cell_type == "markdown":
        title, _, question = opening.source.partition("\n")
        text = nbformat.v4.new_markdown_cell
        notebook.cells[:1] = [text(title), *_shown(notices), text(question), *_shown(findings)]
    else:
        notebook.cells[:0] = _shown(notices + findings)


def with_link(notice: str, twin: str | None) -> str:
    """The notice about the bundled data, pointing to the same page on observed data."""
    if twin is None:
        return notice
    link = f'<a href="{html.escape(twin)}">published edition</a>'
    return notice.replace("</p>", f" The {link} has this page on observed data.</p>", 1)


def _fold(notebook: NotebookNode, tag: str, what: str) -> None:
    for cell in tagged(notebook, tag):
        cell.metadata.tags = [tag, "hide-cell"]
        prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
        cell.metadata["mystnb"] = prompts


def _take(notebook: NotebookNode, wanted: Callable[[NotebookNode], bool]) -> list[NotebookNode]:
    taken: list[NotebookNode] = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            taken += filter(wanted, cell.outputs)
            cell.outputs = [output for output in cell.outputs if not wanted(output)]
    return taken


def _shown(moved: list[NotebookNode]) -> list[NotebookNode]:
    # A cell with no source would be skipped.
    cell = nbformat.v4.new_code_cell("pass", outputs=moved, metadata={"tags": ["remove-input"]})
    return [cell] if moved else []


def _set_html(output: NotebookNode, markup: str) -> None:
    output.data = {"text/html": markup}


def _figure(output: NotebookNode, save_picture: Callable[[bytes], str]) -> str:
    """The picture with its alt text. It links to itself, to be enlarged on a phone."""
    picture = base64.b64decode(output.data["image/png"])
    width, height = Image.open(io.BytesIO(picture)).size
    address, alt = save_picture(picture), html.escape(output.metadata.mortlib.alt)
    image = (
        f'<img src="{address}" alt="{alt}" width="{width}" height="{height}" class="dark-light">'
    )
    return f'<a class="mortlib-figure" href="{address}">{image}</a>'


def _slider(output: NotebookNode, number: int) -> str:
    chart = output.data["application/vnd.plotly.v1+json"]
    markup = to_html(
        {"data": chart["data"], "layout": chart["layout"]},
        config=dict(chart["config"]),
        include_plotlyjs=False,
        full_html=False,
        validate=False,
        div_id=f"slider-{number}",
    )
    label = html.escape(output.data["text/plain"])
    return f'<div class="{SLIDER} mathjax_ignore" role="figure" aria-label="{label}">{markup}</div>'
