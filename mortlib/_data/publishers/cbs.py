"""Statistics Netherlands' tables from StatLine: life tables, deaths and populations."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    is_total,
    meaning,
    role,
)
from mortlib._data.parsing.pivot import figures, flattened
from mortlib._data.parsing.sheets import Cells, Sheet

CBS = "CBS"
_WHOLE: tuple[str, ...] = (
    "nederland",
    "netherlands",
    "the netherlands",
    "onderwerp",
    "onderwerpen",
    "topic",
)
_WHOLE += ("regio s", "regions", "burgerlijke staat", "marital status", "marges", "margins")
# A download is named for its table, as in 'Bevolking; geslacht, leeftijd en burgerlijke staat'.
_TABLE_NAME = re.compile(
    r"geslacht.*leeftijd.*burge?r?lijk|sex__?age.*marital|__geslacht__leeftijd", re.I
)
_HEADINGS = re.compile(r"leeftijd ?op ?31 ?december|burgerlijke ?staat")


def as_cbs(file: File, sheet: Sheet) -> Recognised | None:
    """StatLine's table, as it is laid out on screen or with a row for each figure."""
    top = sheet.cells[:12]
    labels = {fold(cell) for cell in top.ravel()}
    credited = re.search(
        r"(bron|source) (cbs|statistics netherlands)", fold(sheet.text(slice(-3, None)))
    )
    on_screen = bool(labels & {"onderwerp", "onderwerpen"} or credited and "topic" in labels)
    # The open data portal numbers its rows and measures, and writes a decimal point.
    portal = fold(top[0, 0]) == "id" and any(re.search(r"\D_\d+$", cell) for cell in top[0])
    dated = labels & {"perioden", "geboortegeneratie"}
    flat = bool(dated) and (portal or any(map(_HEADINGS.match, labels)))
    if not (on_screen or flat or _TABLE_NAME.search(file.stem)):
        return None
    year_end = any(role(cell) == "age" and "31" in cell for cell in top.ravel())
    named = meaning(file.stem.partition("_")[0]).quantity or meaning(file.stem).quantity
    decimal = "." if portal or "commas" in sheet.form or "topic" in labels else ","
    said = Context(CBS, "NLD", named, year_end=year_end, decimal=decimal)
    if on_screen:
        return flattened(sheet, figures(sheet), "NLD", _WHOLE), said
    _refuse_codes(sheet)
    return replace(sheet, cells=_plain_headings(sheet.cells)), said


def _refuse_codes(sheet: Sheet) -> None:
    """What a code means is in a file of metadata, and differs from table to table."""
    for at, heading in enumerate(sheet.cells[0]):
        label = "".join(sheet.cells[1:2, at])
        if role(heading) == "age" and re.fullmatch(r"\d{5}", label):
            raise NotData(
                f"{sheet.place(1)}: the age {label!r} is one of CBS's codes. Download the table "
                "from StatLine with labels in their place."
            )


def _plain_headings(cells: Cells) -> Cells:
    """Without the numbers of 'Overledenen_1', and with only the totals over marital status."""
    cells = cells.copy()
    cells[0] = [re.sub(r"_\d+$", "", one).replace("Op1Jan", " op 1 jan") for one in cells[0]]
    for at, heading in enumerate(map(fold, cells[0])):
        if heading in ("regio s", "regios"):
            cells[0, at] = "region"
        elif heading in ("burgerlijke staat", "burgerlijkestaat", "marital status"):
            cells[1:][[not is_total(label) for label in cells[1:, at]]] = ""
    return cells
