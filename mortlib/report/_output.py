"""Notebook outputs that read the same in JupyterLab and on the site.

Text goes out as escaped HTML, so a name from a user's file is never taken for markup or maths.
"""

from __future__ import annotations

import html
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

#: The folder in which the runner wants this chapter's tables. Unset, nothing is written.
RESULTS_VARIABLE = "MORTLIB_RESULTS"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def show(bundle: dict[str, Any], role: str, **facts: Any) -> None:
    """Display one output, marked with its role for the site and the course to act on."""
    display(bundle, raw=True, metadata={"mortlib": {"role": role, **facts}})


def show_html(markup: str, plain: str, role: str, **facts: Any) -> None:
    """Display HTML whose text has been escaped already."""
    show({"text/html": box(markup, role), "text/plain": plain}, role, **facts)


def box(markup: str, role: str) -> str:
    """Wrap HTML in the class that styles it, and keep MathJax out of it."""
    return f'<div class="mortlib-{role} tex2jax_ignore mathjax_ignore">{markup}</div>'


def paragraph(text: str, lead: str = "") -> str:
    """An HTML paragraph of plain text, with an optional bold opening."""
    opening = f"<strong>{html.escape(lead)}</strong> " if lead else ""
    return f"<p>{opening}{html.escape(text)}</p>"


def folded(summary: str, markup: str) -> str:
    """HTML that opens on a click. `summary` is plain text."""
    return f"<details><summary>{html.escape(summary)}</summary>{markup}</details>"


def to_csv(frame: pd.DataFrame, digits: int = 10) -> str:
    """CSV with one heading row, in which no text can become a spreadsheet formula."""
    flat = frame.copy()
    if isinstance(flat.columns, pd.MultiIndex):
        flat.columns = [" ".join(map(str, levels)).strip() for levels in flat.columns]
    if any(flat.index.names) or not isinstance(flat.index, pd.RangeIndex):
        flat = flat.reset_index(allow_duplicates=True)
    flat = flat.map(_as_text).rename(columns=_as_text)
    return flat.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def _as_text(cell: Any) -> Any:
    if not (isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell


def file_stem(name: str) -> str:
    """A name that is safe as a file's, whatever text of a user's is in it."""
    return re.sub(r"[^\w-]+", "-", name).strip("-") or "unnamed"


def write_result(name: str, text: str) -> None:
    """Save a table among the run's results."""
    if folder := os.environ.get(RESULTS_VARIABLE):
        Path(folder).mkdir(parents=True, exist_ok=True)
        (Path(folder) / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
