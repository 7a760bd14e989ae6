"""The Statistisches Bundesamt's tables from GENESIS: as on screen, or its flat CSV."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import (
    fold,
    meaning,
)
from mortlib._data.parsing.pivot import Figure, figures, flattened
from mortlib._data.parsing.sheets import Sheet

DESTATIS = "Destatis"
_WHOLE: tuple[str, ...] = (
    "deutschland",
    "germany",
    "stichtag",
    "reference date",
    "zeitraum",
    "period of time",
)
_WHOLE += ("bundeslander", "lander", "completed age", "ratio", "figure", "numeral", "rate")
_TABLE = re.compile(r"(GENESIS-)?(Tabelle|Table): *\d{5}")
_LABELS = re.compile(r"time|zeit|\d (variable attribute|auspraegung) label|value variable label")


def as_destatis(file: File, sheet: Sheet) -> Recognised | None:
    """A table from GENESIS with a row for each figure; None for any other table."""
    flat = fold(sheet.cells[0, 0]) in ("statistics code", "statistik code")
    numbered = [row for row, text in enumerate(sheet.cells[:-1, 0][:5]) if _TABLE.match(text)]
    if not (flat or numbered):
        return None
    found = _flat_figures(sheet) if flat else figures(sheet)
    # A dash is a count of none, and x or / a figure that is withheld.
    signs = {"-": "0", "x": "NA", "/": "NA"}
    found = ((row, signs.get(text, text), labels) for row, text, labels in found)
    subject = sheet.cells[numbered[0] + 1, 0].partition(":")[0] if numbered else ""
    said = Context(DESTATIS, "DEUTNP", meaning(subject).quantity, decimal=",")
    said = replace(said, by_birth=bool(re.search("kohorte|cohort", subject, re.I)))
    return flattened(sheet, found, "DEUTNP", _WHOLE, _with_century), said


def _with_century(label: str) -> str:
    """'2022/24' is 2022-2024."""
    if not (match := re.fullmatch(r"(\d{4})/(\d\d)", label)):
        return label
    first = int(match[1])
    return f"{first}-{first + (int(match[2]) - first) % 100}"


def _flat_figures(sheet: Sheet) -> Iterator[Figure]:
    headings = list(sheet.cells[0])
    labels = [at for at, heading in enumerate(headings) if _LABELS.fullmatch(fold(heading))]
    # The older layout has a column for each measure, headed 'CODE__Name__Unit'.
    measures = {
        at: heading.split("__")[1:2]
        for at, heading in enumerate(headings)
        if heading == "value" or ("__" in heading and not heading.endswith("__q"))
    }
    for row in range(1, len(sheet.cells)):
        for at, measure in measures.items():
            yield row, sheet.cells[row, at], [*sheet.cells[row, labels], *measure]
