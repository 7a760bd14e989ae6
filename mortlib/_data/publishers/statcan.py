"""Statistics Canada's life tables, as CSV with a row for each figure."""

from __future__ import annotations

from dataclasses import replace

from mortlib._data.parsing.sheets import Sheet

# In other people's files these words may head anything, so they count only together.
_HEADINGS = {"REF_DATE": "year", "Element": "measure"}


def with_plain_headings(sheet: Sheet) -> Sheet:
    """The sheet with headings that the ordinary rules know; any other sheet as it is."""
    if not _HEADINGS.keys() <= set(sheet.cells[0]):
        return sheet
    cells = sheet.cells.copy()
    cells[0] = [_HEADINGS.get(heading, heading) for heading in cells[0]]
    return replace(sheet, cells=cells)
