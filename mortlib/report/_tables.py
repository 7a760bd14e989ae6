"""Tables rounded for reading."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import pandas as pd

#: Decimals or a format string such as "{:.1%}": one for all columns, or one by column name.
Formats = int | str | Mapping[Any, int | str]
_SHORT_TEXT, _LONG_TEXT, _LONG_TABLE = 14, 28, 24


def scrolling_table(frame: pd.DataFrame, label: str, formats: Formats) -> str:
    """The table in a box that scrolls, also from the keyboard. `label` is for screen readers."""
    classes = "mortlib-scroll" + " mortlib-long" * (len(frame) > _LONG_TABLE)
    region = f'class="{classes}" tabindex="0" role="region" aria-label="{html.escape(label)}"'
    return f"<div {region}>{_html_table(frame, formats)}</div>"


def _html_table(frame: pd.DataFrame, formats: Formats) -> str:
    """The frame as escaped HTML. Whole numbers stay as they are unless their column is named."""
    columns = [
        [_cell(value, _format_for(name, formats)) for value in column.astype(object)]
        for name, column in frame.items()
    ]
    text = pd.DataFrame(dict(enumerate(columns)), index=frame.index).set_axis(frame.columns, axis=1)
    has_index = any(frame.index.names) or not isinstance(frame.index, pd.RangeIndex)
    if has_index:
        # pandas would give the index's name a heading row of its own.
        names, levels = [name or "" for name in text.index.names], text.columns.nlevels
        text = text.rename_axis(columns=[None] * levels)
        text = text.reset_index(names=names, col_level=levels - 1, allow_duplicates=True)
    with pd.option_context("display.max_colwidth", None):
        markup = text.to_html(border=0, index=False, justify="right")
    classes = [_alignment(column) for _, column in text.items()]
    return re.sub(r"(?s)<tr[ >].*?</tr>", lambda row: _with_classes(row[0], classes), markup)


def _alignment(column: pd.Series) -> str:
    """The class attribute of a column: words go to the left, and long ones wrap."""
    cells = [str(cell) for cell in column]
    if not any(re.search(r"^\D*[^\W\d]|[^\W\d]{3}", cell) for cell in cells):
        return ""
    longest = max(map(len, cells))
    wrapping = " mortlib-wrap" * (longest > _SHORT_TEXT) + " mortlib-wide" * (longest > _LONG_TEXT)
    return f' class="mortlib-text{wrapping}"'


def _with_classes(row: str, classes: list[str]) -> str:
    """Mark a row's cells, unless some span columns. Indentation is dropped too."""
    if "colspan" not in row:
        pieces = re.split(r"(?<=<t[dh])(?=>)", row)
        row = "".join(map(str.__add__, ["", *classes], pieces))
    return re.sub(r">\n\s*<", "><", row)


def _format_for(name: Any, formats: Formats) -> tuple[str, bool]:
    """The column's format, and whether the column was named."""
    chosen, named = formats, False
    if isinstance(formats, Mapping):
        keys = [key for key in (name, *(name if isinstance(name, tuple) else ())) if key in formats]
        chosen, named = (formats[keys[0]], True) if keys else (2, False)
    return (f"{{:z,.{chosen}f}}" if isinstance(chosen, int) else str(chosen)), named


def _cell(value: Any, form: tuple[str, bool]) -> str:
    pattern, named = form
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real) and (named or not isinstance(value, Integral)):
        # What rounds to zero has no sign.
        return re.sub(r"^[-+](?=[0.]+%?$)", "", pattern.format(value)).replace("-", "−")
    return str(value)
