"""The United Nations' World Population Prospects: life tables, deaths and populations."""

from __future__ import annotations

import re

import numpy as np

from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    meaning,
    parse_age,
)
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.publishers.countries import NAMES, country_code

WPP = "WPP"
_KEYS = {
    "region": ("location", "region subregion country or area"),
    "year": ("time", "year", "period"),
    "age": ("agegrp", "age x"),
    "sex": ("sex",),
}
_COUNTS = re.compile(r"(pop|death)(male|female|total)")
# A workbook of counts has the ages across, and the population in it is that of 1 July.
_COUNTS_ACROSS = re.compile(
    r"\b(deaths|population)(?: \(both sexes combined\))? by .*\(thousands\)", re.I
)
_MAIN_VARIANTS = ("medium", "estimates", "medium variant", "median pi")


def as_wpp(file: File, sheet: Sheet) -> Recognised | None:
    """A CSV file or a sheet with rows for each place and year; None for any other table."""
    for header, row in enumerate(sheet.cells[:20]):
        columns = {fold(cell): at for at, cell in enumerate(row)}
        keys = {key: columns[n] for key, names in _KEYS.items() for n in names if n in columns}
        if keys.keys() >= {"region", "year"} and columns.keys() & {"variant", "locid"}:
            ages = {cell: at for at, cell in enumerate(row) if cell[:1].isdecimal()}
            if "age" in keys or (ages and all(map(parse_age, ages))):
                return _plain(file, sheet, header, columns, keys, ages)
    return None


def _plain(
    file: File,
    sheet: Sheet,
    header: int,
    columns: dict[str, int],
    keys: dict[str, int],
    ages_across: dict[str, int],
) -> Recognised:
    name = fold(file.stem).replace(" ", "")
    january = "1january" in name
    size = "population 1 January" if january else "exposure"
    counts = {
        f"{size if match[1] == 'pop' else 'deaths'} {match[2]}": at
        for heading, at in columns.items()
        if (match := _COUNTS.fullmatch(heading))
    }
    rates = {meaning(heading).quantity: at for heading, at in columns.items() if heading}
    title = sheet.text(slice(header))[:1000]
    across = None if "age" in keys else _COUNTS_ACROSS.search(title)
    counts = ages_across if across else counts
    values = counts or {n: rates[n] for n in ("rates", "probabilities") if n in rates}
    if not values:
        raise NotData(f"{sheet.label}: of the WPP, life tables, deaths and populations are read.")
    rows = np.arange(header + 1, len(sheet.cells))
    notes = ["counts are in thousands"] * bool(counts)
    if "variant" in columns:
        main = np.isin(list(map(fold, sheet.cells[rows, columns["variant"]])), _MAIN_VARIANTS)
        if main.any() and not main.all():
            rows, notes = rows[main], [*notes, "variants other than the medium are not used"]
    # A few regions are listed twice, in two groupings.
    if (number := columns.get("locid", columns.get("location code"))) is not None:
        places_of, numbers = sheet.cells[rows, keys["region"]], sheet.cells[rows, number]
        last = dict(zip(places_of, numbers, strict=True))
        rows = rows[numbers == [last[place] for place in places_of]]
    # A workbook heads each grouping with a row that has no year.
    rows = rows[sheet.cells[rows, keys["year"]] != ""]
    headings = [*keys, *("qx" if name == "probabilities" else name for name in values)]
    cells = sheet.cells[:, list(keys.values()) + list(values.values())][rows]
    if "age interval n" in columns:
        widths = sheet.cells[rows, columns["age interval n"]]
        is_open = np.array([width.startswith(("-", "−")) for width in widths], dtype=bool)
        cells[is_open, 2] = [f"{age.rstrip('+').removesuffix('.0')}+" for age in cells[is_open, 2]]
    iso = columns.get("iso3 code", columns.get("iso3 alpha code", keys["region"]))
    places = dict(zip(cells[:, 0], sheet.cells[rows, iso], strict=True))
    codes = {
        place: known if (known := country_code(place)) in NAMES else code or place
        for place, code in places.items()
    }
    cells[:, 0] = [codes[place] for place in cells[:, 0]]
    # The workbooks give the sex in their title and name only.
    sex = meaning(title).sex or meaning(file.stem).sex
    said = Context(
        WPP,
        "World",
        quantity=across and ("deaths" if across[1].lower() == "deaths" else "exposures"),
        sex=sex,
        decimal=".",
        scale=1000 if counts else 1,
        notes=(*notes, "the later years of the WPP may be its projections"),
        names={code: place for place, code in codes.items()},
    )
    return sheet.rewritten(headings, cells, rows), said
