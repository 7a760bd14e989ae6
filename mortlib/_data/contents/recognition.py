"""Whose table a sheet is, and what its numbers are. The reader's word comes last, and wins."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._core.errors import DataError
from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.context import OWN, Context, doubt_of_years, own_context, without_letter
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.heading_row import find_header
from mortlib._data.parsing.labels import fold, heading_meaning, meaning, parse_year, role
from mortlib._data.parsing.options import ACROSS, Options, offer
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.parsing.vocabulary import BIRTH
from mortlib._data.publishers import (
    cbs,
    destatis,
    eurostat,
    hmd,
    ine,
    ons,
    ssa,
    statcan,
    wonder,
    wpp,
)
from mortlib._data.publishers.countries import country_code

# Each rewrites its publisher's layout as a plain table, and returns None for any other.
_LAYOUTS = (eurostat.as_eurostat, wonder.as_wonder, wpp.as_wpp, destatis.as_destatis, cbs.as_cbs)
# Such a table is as often by calendar year as by year of birth.
_GENERATIONAL = re.compile(r"generational|generatietafel|generationen\w+")
_IMPROVEMENT = re.compile(
    r"improvement (rate|scale|factor)s?|projection scale|scale mp|factor(es)? de mejora"
)
_SURELY_BY_BIRTH = re.compile(r"birth|nacimiento|geboorte|geburt|naissance|nascita")


def understood(
    file: File, sheet: Sheet, told: Options, tabs: list[str], said: Context | None = None
) -> tuple[Sheet, Header, Context]:
    """The sheet as a plain table, its headings, and what holds for all of it."""
    if not said:
        found = next(filter(None, (layout(file, sheet) for layout in _LAYOUTS)), None)
        sheet, said = found or (ine.unnest(statcan.with_plain_headings(sheet)), None)
    header = find_header(sheet, TITLE_ROWS)
    across = [name for name, heading in told.columns if heading == ACROSS]
    kinds = {role(name) for name, _ in told.columns} & {"year", "cohort"}
    if not said:
        if all(role(name) for name, _ in told.columns):
            _refuse_improvement(file, sheet, header)
        sheet, said = _context(file, sheet, header, tabs, years_named=bool(kinds))
    by_birth = kinds == {"cohort"} if kinds else said.by_birth or header.by_birth
    header.by_birth = by_birth and header.dated
    said = replace(said, by_birth=header.by_birth, year=told.year or said.year)
    said = replace(said, doubt="") if kinds else said
    if not header.dated and not said.year and said.publisher == OWN and not file.held:
        # A table with no year keeps its file's whole name, but for a letter that gives its sex.
        said = replace(said, code=_table_name(file, header, said))
    for meant in (heading_meaning(name) for name in across if not role(name)):
        said = replace(said, quantity=meant.quantity, sex=meant.sex or said.sex)
        said = replace(said, per=meant.per or said.per, january=meant.january or said.january)
    if told.population and "population" not in header.keys:
        said = replace(said, publisher=OWN, code=country_code(told.population), name=None)
    year_end = said.year_end or "31" in header.headings.get("age", "")
    sex = told.sex or said.sex or told.assumed_sex
    return sheet, header, replace(said, name=told.name or said.name, sex=sex, year_end=year_end)


def _context(
    file: File, sheet: Sheet, header: Header, tabs: list[str], years_named: bool
) -> tuple[Sheet, Context]:
    if not years_named:
        hmd.refuse_cohort_file(file, sheet, header)
    names = hmd.states(sheet, header)
    if said := hmd.hmd_context(file, sheet, header):
        return sheet, replace(said, names=names)
    own = replace(own_context(file, sheet, header, tabs), names=names)
    if found := ine.as_ine(sheet, header, own):
        return found
    if said := ons.ons_context(sheet, header, own) or ssa.ssa_context(file, sheet, header, own):
        return sheet, said
    if _is_one_table(header, own, sheet, tabs):
        header.values = [replace(column, year=None) for column in header.values]
        return sheet, replace(own, year=None)
    if header.dated and not (header.by_birth or years_named or "cohort" in header.keys):
        own = replace(own, by_birth=_by_birth(file, sheet, header, tabs))
        called = _GENERATIONAL.search(fold(sheet.text(slice(header.title_rows))[:1000]))
        if called and not own.by_birth and "year" not in header.keys:
            own = replace(own, doubt=doubt_of_years(sheet, called[0]))
    return sheet, own


def _refuse_improvement(file: File, sheet: Sheet, header: Header) -> None:
    """A scale of improvement looks like rates of death, unless a heading or a name says q or m."""
    title = sheet.text(slice(header.title_rows))[:1000]
    words = fold(f"{sheet.tab or ''} {title} {file.stem}")
    headings = [fold(header.cells[one.index]) for one in header.values if one.quantity]
    called = _IMPROVEMENT.search(words)
    if called and set(headings) <= {"rate", "rates"}:
        rest = re.sub(r"\b(rates?|tasas?|factor)\b", "", _IMPROVEMENT.sub("", words))
        of_death = re.search("mortality rate|tasas? de mortalidad", words)
        if not (of_death or set(meaning(rest).quantities) - {"improvement"}):
            raise NotData(
                f"{sheet.label}: its name or title says {called[0]!r}, and rates of improvement "
                "are not rates of death. If it does hold those, name them with `columns`."
            )


def _is_one_table(header: Header, own: Context, sheet: Sheet, tabs: list[str]) -> bool:
    """A year in the name or heading of one life table is its edition: it serves every year."""
    counted = header.holding("deaths") and header.holding("exposures", "populations")
    headed = header.holding("probabilities", "survivors") and not counted
    if "year" in header.keys or not (
        headed or own.quantity == "probabilities" and not header.dated
    ):
        return False
    one_of_many = parse_year(sheet.tab or "") and sum(bool(parse_year(tab)) for tab in tabs) > 1
    return len({column.year for column in header.values}) == 1 and not one_of_many


def _table_name(file: File, header: Header, said: Context) -> str:
    if header.holding("deaths", "exposures", "populations") and not header.holding("probabilities"):
        return said.code
    lettered = said.sex and not heading_meaning(file.stem).sex
    return (without_letter(file.stem) if lettered else file.stem) or said.code


def _by_birth(file: File, sheet: Sheet, header: Header, tabs: list[str]) -> bool:
    """A sheet's name may head its years. A title or a file's name only raises the question."""
    title, tab = fold(sheet.text(slice(header.title_rows))[:1000]), fold(sheet.tab or "")
    if "year" in header.keys:
        doubt = re.search("cohort life table", title)
        entry = {"cohort": header.headings["year"]}
    else:
        corner = fold(header.headings["age"]).split()
        if "year" in map(role, corner) or "calendar" in f"{title} {tab} {fold(file.stem)}":
            return False
        if (named := BIRTH.search(tab)) and _SURELY_BY_BIRTH.search(named[0]):
            return True
        words = re.sub(r"born alive|live born", "", f"{tab} {title} {fold(file.stem)}")
        doubt, entry = BIRTH.search(words), {"cohort": ACROSS}
    if not doubt:
        return False
    # The other sheets of a workbook may be by calendar year, and are then read without these.
    alike = [name for name in tabs if BIRTH.search(fold(name))]
    some = sheet.tab in alike and len(alike) < len(tabs)
    said: dict[str, object] = {"sheet": alike} if some else {}
    said["columns"] = entry
    lines = offer({file.name: said}, "with `year` for `cohort` if they are calendar years")
    raise (NotData if some else DataError)(
        f"{sheet.label}: its name or title says {doubt[0]!r}, but no heading says whether its "
        f"years are years of birth or calendar years.{lines}"
    )
