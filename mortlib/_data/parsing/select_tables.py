"""A select table as actuaries print it, of which the ultimate rates are read."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import NO_END, parse_age, role
from mortlib._data.parsing.sheets import Sheet

_SELECT = re.compile(r"[ql]_?\[[xy](-\d+)?\](?P<later>\+\d+)?", re.I)
_ULTIMATE = re.compile(
    r"(?P<before>[^\[]*?)(?P<symbol>[ql])_?\(?(?P<life>[xy])(\+(?P<years>\d+))?\)?", re.I
)


def ultimate_only(sheet: Sheet) -> Sheet | None:
    """Of q[x], q[x]+1 and qx+2, the last, at the ages that it belongs to. None for other sheets."""
    for row, cells in enumerate(sheet.cells[:TITLE_ROWS]):
        if "[" not in "".join(cells):
            continue
        headings = [re.sub(r"[\s{}]", "", cell) for cell in cells]
        select = {at: m for at, one in enumerate(headings) if (m := _SELECT.search(one))}
        ultimate = {at: m for at, one in enumerate(headings) if (m := _ULTIMATE.fullmatch(one))}
        ages = [at for at, one in enumerate(cells) if role(one) == "age"]
        periods = {int(match["years"] or 0) for match in ultimate.values()}
        # Alone, q[x] may be only a way to write a subscript.
        if not (select and ages and (any(periods) or any(m["later"] for m in select.values()))):
            continue
        if len(periods) != 1:
            raise NotData(
                f"{sheet.place(row)}: it is a select table, of which only the ultimate rates are "
                "read, and they need one heading such as qx+2."
            )
        table, period = sheet.cells.copy(), periods.pop()
        table[row, list(select)] += " (select)"
        for at, match in ultimate.items():
            table[row, at] = f"{match['before']} {match['symbol']}{match['life']}".strip()
        for at in ages:
            table[row + 1 :, at] = [_later(label, period) for label in table[row + 1 :, at]]
        return replace(sheet, cells=table)
    return None


def _later(label: str, years: int) -> str:
    first, last = parse_age(label) or (-1, -1)
    if first < 0:
        return label
    return f"{first + years}+" if last == NO_END else f"{first + years}-{last + years}"
