"""Eurostat's deaths and populations, as TSV or SDMX-CSV."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    meaning,
    parse_year,
)
from mortlib._data.parsing.sheets import Sheet

EUROSTAT = "Eurostat"
_EUROSTAT_KEYS = ("geo", "sex", "age", "time period", "time", "obs value", "value")


def as_eurostat(file: File, sheet: Sheet) -> Recognised | None:
    """Eurostat's TSV or CSV as a plain table, without its flags; None for any other table."""
    if "[ESTAT]" in sheet.cells[0, 0]:
        raise DataError(
            f"{file.name}: it is a spreadsheet from Eurostat's Data Browser. "
            "Download the same data as TSV or SDMX-CSV, or run `mortlib fetch eurostat`."
        )
    marks = re.compile(r"geo\\time|obs_value|flag and footnotes", re.I)
    found = [index for index, row in enumerate(sheet.cells[:10]) if marks.search(" ".join(row))]
    if not found:
        return None
    cells, lines = sheet.cells[found[0] :], sheet.lines[found[0] :]
    dataset = re.search(r"demo_[a-z0-9]+", f"{cells[1:2, :2]} {file.name}".lower())
    code = dataset[0] if dataset else ""
    quantity = {"demo_magec": "deaths", "demo_pjan": "populations", "demo_pjangroup": "populations"}
    if code and code not in quantity:
        raise NotData(
            f"{file.name}: it is Eurostat's {code}; mortlib reads demo_magec and demo_pjan."
        )
    if "\\" in cells[0, 0]:
        keys = [cell.partition("\\")[0].split(",") for cell in cells[:, 0]]
        for line in lines[[len(key) != len(keys[0]) for key in keys]][:1]:
            raise DataError(f"{sheet.line_prefix} {line}: expected {cells[0, 0]!r}. Is it cut off?")
        cells = np.column_stack([np.array(keys, dtype=object), cells[:, 1:]])
    # With labels switched on, each column of codes is followed by one of words.
    columns: dict[str, int] = {}
    for index, heading in enumerate(cells[0]):
        key = fold(heading.partition(":")[0])
        if key in _EUROSTAT_KEYS or parse_year(heading):
            columns.setdefault("time" if key == "time period" else key, index)
    plain = cells[:, list(columns.values())]
    for column, key in enumerate(columns):
        drop = re.compile(r"(?<=[\d:]) *[@a-zA-Z]+$" if _is_value(key) else ":.*")
        plain[:, column] = [drop.sub("", cell) for cell in plain[:, column]]
    holds = quantity.get(code) or meaning(file.stem).quantity
    said = Context(EUROSTAT, file.stem, holds, decimal=".", sparse=True)
    return replace(sheet, cells=plain, lines=lines), said


def _is_value(key: str) -> bool:
    return key.endswith("value") or key.isdigit()
