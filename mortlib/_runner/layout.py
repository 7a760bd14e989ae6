"""Rearrange an executed notebook as a page, by the roles of its outputs, and fit its formulas."""

from __future__ import annotations

import base64
import html
import io
import re
from collections.abc import Callable

import nbformat
from nbformat import NotebookNode
from PIL import Image
from plotly.io import to_html

from mortlib._runner.book import beside_finding, outputs, role, tagged

#: The class of a figure that needs plotly's script.
SLIDER = "mortlib-slider"
_DISPLAYED = re.compile(r'(?s)(<div class="math notranslate nohighlight">)\s*\\\[(.*?)\\\](</div>)')
_PUNCTUATED = re.compile(r'\(?<span class="math notranslate nohighlight">[^<]*</span>[.,;:?)]+')
_TAG = re.compile(r"\\tag\{(\w+)\}")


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
    _join_folds(notebook)


def with_link(notice: str, twin: str | None) -> str:
    """The notice about the bundled data, pointing to the same page on observed data."""
    if twin is None:
        return notice
    link = f'<a href="{html.escape(twin)}">published edition</a>'
    return notice.replace("</p>", f" The {link} has this page on observed data.</p>", 1)


def fit_formulas(body: str) -> str:
    """A page's HTML, with formulas that wrap where the column is narrow. MathJax 3's do not."""
    body = _PUNCTUATED.sub(r'<span class="mortlib-unbroken">\g<0></span>', body)
    return _DISPLAYED.sub(_in_pieces, body)


def _in_pieces(formula: re.Match[str]) -> str:
    """A line may end between two clauses, and failing that before a relation or a term."""
    opening, tex, closing = formula.groups()
    bare = _TAG.sub("", tex)
    if re.search(r"\\(\\|begin|tag|label)", bare):
        return formula[0]
    clauses = []
    for clause in _split(bare, r"\\q?quad\b"):
        pieces = _split(re.sub(r"^\\q?quad", "", clause), r"(?<=\s)([=+-]|\\approx)\s")
        style = r"\textstyle" if r"\textstyle" in clause else r"\displaystyle"
        # The braces keep the space before a sign.
        inline = "".join(rf"\({style} {{}}{piece}\)" for piece in pieces if piece.strip())
        clauses.append(f"<span>{inline}</span>")
    number = "".join(f'<span class="eqno">({tag})</span>' for tag in _TAG.findall(tex))
    return f'{opening}{number}<span class="mortlib-formula">{"".join(clauses)}</span>{closing}'


def _split(tex: str, before: str) -> list[str]:
    """Cut before each match that is in no group or bracket."""
    depth, cuts = 0, [0]
    for token in re.finditer(rf"({before})|\\[a-zA-Z]+|\\.|.", tex):
        depth += (token[0] in (*"{([", r"\left")) - (token[0] in (*"})]", r"\right"))
        if token[1] and not depth:
            cuts.append(token.start())
    return [tex[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _join_folds(notebook: NotebookNode) -> None:
    """Folded cells with nothing shown between them become one fold."""
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        pair = [*cells[-1:], cell]
        folds = [one.cell_type == "code" and one.metadata.get("tags") for one in pair]
        if folds == [["hide-input"]] * 2 and not pair[0].outputs:
            cell.source = f"{cells.pop().source}\n\n{cell.source}"
        cells.append(cell)
    notebook.cells = cells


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
