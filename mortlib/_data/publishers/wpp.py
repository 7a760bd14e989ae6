"""The United Nations' World Population Prospects: life tables, deaths and populations."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from mortlib._core.errors import DataError
from mortlib._core.grid import Ints
from mortlib._data.parsing.context import Context, Recognised
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    is_total,
    meaning,
    parse_age,
)
from mortlib._data.parsing.numbers import MISSING, looks_numeric
from mortlib._data.parsing.sheets import Sheet, passing
from mortlib._data.publishers.countries import NAMES, country_code

WPP = "WPP"
_KEYS = {
    "region": ("location", "region subregion country or area"),
    "year": ("time", "year", "period"),
    "age": ("agegrp", "age x"),
    "sex": ("sex",),
}
_OWN_HEADINGS = {"variant", "locid", "age interval n"}
_COUNTS = re.compile(r"(pop|death)(male|female|total)")
# A workbook of counts has the ages across, and the population in it is that of 1 July.
_COUNTS_ACROSS = re.compile(
    r"\b(deaths|population)(?: \(both sexes combined\))? by .*\(thousands\)", re.I
)
_MAIN_VARIANTS = ("medium", "estimates", "medium variant", "median pi")
_OTHER_VARIANTS = re.compile(
    r"\b(high|low|constant|fertility|mortality|migration|replacement|momentum|change|mean|pi)\b"
)
# The open interval is -1, in any of the ways that a spreadsheet shows a negative number.
_OPEN_WIDTH = re.compile(r"[-−–].*|\([\d.,]+\)|[\d.,]+[-−–]")


def as_wpp(file: File, sheet: Sheet) -> Recognised | None:
    """A CSV file or a sheet with rows for each place and year; None for any other table."""
    for header, row in enumerate(sheet.cells[:20]):
        columns = {fold(cell): at for at, cell in enumerate(row)}
        keys = {key: columns[n] for key, names in _KEYS.items() for n in names if n in columns}
        if keys.keys() >= {"region", "year"} and columns.keys() & _OWN_HEADINGS:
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
    rows = _with_a_year(sheet, header, keys["year"], list(values.values()))
    notes = ["counts are in thousands"] * bool(counts)
    if "variant" in columns:
        main = _main_variant(sheet, rows, columns["variant"], keys)
        notes += ["variants other than the medium are not used"] * (len(main) < len(rows))
        rows = main
    if (number := columns.get("locid", columns.get("location code"))) is not None:
        rows = _each_place_once(sheet, rows, number, keys)
    headings = [*keys, *("qx" if name == "probabilities" else name for name in values)]
    cells = sheet.cells[:, list(keys.values()) + list(values.values())][rows]
    if "age interval n" in columns:
        is_open = _is_open(sheet, rows, columns["age interval n"])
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


def _with_a_year(sheet: Sheet, header: int, year: int, values: list[int]) -> Ints:
    """Leaves out totals, and rows with no figure, which head a grouping or give the units."""
    rows = np.arange(header + 1, len(sheet.cells))
    undated = ~passing(sheet.cells[rows, year], lambda cell: re.search(r"\d", cell))
    for row in rows[undated]:
        if any(map(looks_numeric, sheet.cells[row, values])) and not is_total(sheet.cells[row, 0]):
            raise DataError(f"{sheet.place(row)}: {sheet.cells[row, year]!r} is not a year.")
    return rows[~undated]


def _main_variant(sheet: Sheet, rows: Ints, column: int, keys: dict[str, int]) -> Ints:
    """The rows of the estimates and the medium variant; all of them, if there are no such rows."""
    variants = sheet.cells[rows, column]
    main = passing(variants, lambda cell: fold(cell) in _MAIN_VARIANTS)
    if main.all() or not main.any():
        return rows
    other = passing(variants, lambda cell: _OTHER_VARIANTS.search(fold(cell)))
    if (row := _first_lost(sheet, rows[~main & ~other], rows[main], keys)) is not None:
        raise DataError(
            f"{sheet.place(row)}: the variant {sheet.cells[row, column]!r} is not one of the "
            "WPP's, and the medium variant lacks this row. Correct the cell, or delete the row."
        )
    return rows[main]


def _each_place_once(sheet: Sheet, rows: Ints, column: int, keys: dict[str, int]) -> Ints:
    """A few regions are listed twice, in two groupings."""
    places, numbers = sheet.cells[rows, keys["region"]], sheet.cells[rows, column]
    last = dict(zip(places, numbers, strict=True))
    kept = numbers == np.array([last[place] for place in places], dtype=object)
    if (row := _first_lost(sheet, rows[~kept], rows[kept], keys)) is not None:
        place = sheet.cells[row, keys["region"]]
        raise DataError(
            f"{sheet.place(row)}: {place} has the code {sheet.cells[row, column]!r} here, and "
            f"{last[place]!r} on its last row. Give all its rows one code."
        )
    return rows[kept]


def _first_lost(sheet: Sheet, dropped: Ints, kept: Ints, keys: dict[str, int]) -> int | None:
    """The first dropped row whose place, year, age and sex no kept row has."""
    if not len(dropped):
        return None
    labels = sheet.cells[:, list(keys.values())]
    held = set(map(tuple, labels[kept]))
    return next((int(row) for row in dropped if tuple(labels[row]) not in held), None)


def _is_open(sheet: Sheet, rows: Ints, column: int) -> NDArray[np.bool_]:
    widths = sheet.cells[rows, column]
    is_open = passing(widths, _OPEN_WIDTH.fullmatch)
    readable = passing(widths, lambda cell: cell.lower() in MISSING or looks_numeric(cell))
    if len(damaged := rows[~is_open & ~readable]):
        width = sheet.cells[damaged[0], column]
        raise DataError(f"{sheet.place(damaged[0])}: the age interval {width!r} is not a number.")
    return is_open
