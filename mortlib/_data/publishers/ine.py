"""The Instituto Nacional de Estadística's life tables, deaths and populations."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.labels import (
    fold,
    parse_age,
)
from mortlib._data.parsing.sheets import Sheet

INE = "INE"
_ALL_OF_SPAIN = ("total", "total nacional", "national total", "00 total nacional")


def as_ine(sheet: Sheet, header: Header, own: Context) -> Recognised | None:
    """INE's table, with the whole country under its code; None for any other table."""
    headings = [fold(cell) for cell in sheet.cells[header.title_rows] if cell]
    if headings[-2:] != ["periodo", "total"] and not _is_ine_workbook(sheet):
        return None
    if "population" in header.keys:
        cells = sheet.cells.copy()
        areas = cells[:, header.keys["population"]]
        for label in {label for label in set(areas) if fold(label) in _ALL_OF_SPAIN}:
            areas[areas == label] = "ESP"
        sheet = replace(sheet, cells=cells)
    return sheet, replace(own, publisher=INE, code="ESP", per=1000, january=True, decimal=",")


def _is_ine_workbook(sheet: Sheet) -> bool:
    credit = "national statistics institute|instituto nacional de estadistica"
    return sheet.tab is not None and bool(
        sheet.tab.startswith("tabla-") and re.search(credit, fold(sheet.text(slice(-3, None))))
    )


def unnest(sheet: Sheet) -> Sheet:
    """INE's workbooks give an age a row of its own, with a row for each area beneath it."""
    if not _is_ine_workbook(sheet):
        return sheet
    cells = np.column_stack([sheet.cells[:, 0], sheet.cells])
    cells[:, 1] = ""
    kept, age, headed = [], None, False
    for index, row in enumerate(cells):
        if not headed and not row[0] and any(row[2:]):
            row[:2], headed = ("age", "region"), True
        elif headed and not any(row[2:]) and parse_age(row[0]):
            age = row[0]
            continue
        elif age and any(row[2:]):
            row[:2] = age, row[0]
        kept.append(index)
    return replace(sheet, cells=cells[kept], lines=sheet.lines[kept]) if age else sheet
