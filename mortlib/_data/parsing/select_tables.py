"""A select table as actuaries print it, of which the ultimate rates are read."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import role
from mortlib._data.parsing.sheets import Sheet

_SELECT = re.compile(r"[ql]_?\[[xy](-\d+)?\](?P<later>\+\d+)?")
_ULTIMATE = re.compile(r"(?P<symbol>[ql])_?\(?(?P<life>[xy])(\+(?P<years>\d+))?\)?")


def ultimate_only(sheet: Sheet) -> Sheet | None:
    """Of q[x], q[x]+1 and qx+2, the last, at the ages that it belongs to. None for other sheets."""
    for row, cells in enumerate(sheet.cells[:TITLE_ROWS]):
        if "[" not in "".join(cells):
            continue
        headings = [re.sub(r"[\s{}]", "", cell) for cell in cells]
        select = [match for match in map(_SELECT.fullmatch, headings) if match]
        ultimate = {at: m for at, one in enumerate(headings) if (m := _ULTIMATE.fullmatch(one))}
        ages = [at for at, one in enumerate(cells) if role(one) == "age"]
        periods = {int(match["years"] or 0) for match in ultimate.values()}
        # Alone, q[x] may be only a way to write a subscript.
        if not (select and ages and (any(periods) or any(match["later"] for match in select))):
            continue
        if len(periods) != 1:
            raise NotData(
                f"{sheet.place(row)}: it is a select table, of which only the ultimate rates are "
                "read, and they need one heading such as qx+2."
            )
        table = sheet.cells.copy()
        table[row, [bool(_SELECT.fullmatch(one)) for one in headings]] += " (select)"
        for at, match in ultimate.items():
            table[row, at] = match["symbol"] + match["life"]
        period = periods.pop()
        table[row + 1 :, ages[0]] = [
            str(int(age) + period) if age.isdecimal() else age for age in table[row + 1 :, ages[0]]
        ]
        return replace(sheet, cells=table)
    return None
