"""An office's pivot table, in which ages, years, sexes and measures may each run either way."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache

import numpy as np

from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import fold, is_total, meaning, parse_age, parse_year, role
from mortlib._data.parsing.numbers import MISSING, looks_numeric
from mortlib._data.parsing.sheets import Cells, Sheet, filled_labels

#: A number's row in the sheet, its text, and every label that applies to it.
Figure = tuple[int, str, list[str]]


def figures(sheet: Sheet) -> Iterator[Figure]:
    """Each number with the labels to its left, above it, and at the head of its section."""
    cells = sheet.cells
    rows = [row for row in range(len(cells)) if _has_figures(cells[row])]
    if not rows:
        return
    body = cells[rows]
    left = 1 + max((at for at in range(cells.shape[1]) if _holds_labels(body[:, at])), default=0)
    across = [at for at in range(left, cells.shape[1]) if any(map(looks_numeric, body[:, at]))]
    # A title starts in the first column, and the first tier of headings does not.
    top = next((row for row in range(rows[0]) if not cells[row, 0]), 0)
    tiers = [row for row in range(top, rows[0]) if any(cells[row, left:])]
    above = [filled_labels(cells[row, left:]) for row in tiers]
    sections: dict[str, str] = {}
    beside = [""] * left
    for row in range(max(tiers, default=rows[0] - 1) + 1, rows[-1] + 1):
        if not any(cells[row, left:]):
            sections |= {_kind(label): label for label in cells[row, :left] if label}
            continue
        beside = [new or old for new, old in zip(cells[row, :left], beside, strict=True)]
        for at in across:
            labels = [*sections.values(), *beside, *(tier[at - left] for tier in above)]
            yield row, cells[row, at], labels


def flattened(
    sheet: Sheet,
    found: Iterable[Figure],
    code: str,
    whole: Collection[str],
    tidy: Callable[[str], str] = str,
) -> Sheet:
    """A row for each figure. Any label but those of the `whole` country names a part of it."""
    records = []
    for row, value, labels in found:
        record = {"": "", "age": "total", "sex": "total", "region": code, "value": value}
        for label in filter(None, map(tidy, labels)):
            kind = "" if fold(label) in whole else _kind(label)
            record[kind] = f"{record[kind]} {label}" if kind == "region" else label
        records.append((row, record))
    measured = [(row, record) for row, record in records if "measure" in record]
    records = measured or records
    if not any(record["age"] != "total" for _, record in records):
        raise NotData(f"{sheet.label}: it has no figures by age. Download it with the ages.")
    keys = ["region", "sex", "age", "year", "measure", "value"]
    keys = [key for key in keys if key in records[0][1]]
    table = [
        [f"{r['measure']} {r.get('unit', '')}" if k == "measure" else r.get(k, "?") for k in keys]
        for _, r in records
    ]
    return sheet.rewritten(keys, table, np.array([row for row, _ in records]))


@lru_cache(maxsize=4096)
def _kind(label: str) -> str:
    """What a label gives; '' for a total, or for a dimension's own name."""
    said = meaning(label)
    if parse_year(label) or label[:4].isdecimal() and label[4:5] == "/":
        return "year"
    if said.quantity and not said.over:
        return "measure"
    if is_total(label) or role(label):
        return ""
    if parse_age(label):
        return "age"
    if said.over:
        return "region"
    return "sex" if said.sex else "unit" if said.per else ""


def _has_figures(row: Cells) -> bool:
    numbers = [cell for cell in row[1:] if looks_numeric(cell)]
    # A row of years is a tier of headings, unless an age or a total says that they are counts.
    return bool(numbers) and (not all(map(parse_year, numbers)) or any(map(parse_age, row)))


def _holds_labels(column: Cells) -> bool:
    filled = [cell for cell in column if cell.lower() not in MISSING]
    # A flag on a figure is a letter or two.
    words = [cell for cell in filled if len(cell) > 2 and not looks_numeric(cell)]
    return len(words) > len(filled) / 2 or bool(filled) and all(map(parse_year, filled))
