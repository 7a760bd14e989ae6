"""The Office for National Statistics' national life tables."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.publishers.countries import country_code

ONS = "ONS"


def ons_context(sheet: Sheet, header: Header, own: Context) -> Context | None:
    """The area is in the title: 'National Life Tables, England, period expectation of life'."""
    title = sheet.cells[0, 0] if header.title_rows else ""
    match = re.match(r"(?:national|single.year) life tables[,:] *([^,:\d]+)", title, re.I)
    if not match or not header.holding("rates") or not any(one.sex for one in header.values):
        return None
    return replace(own, publisher=ONS, code=country_code(match[1].strip()))
