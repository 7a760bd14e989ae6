"""The columns of a file of members: which heading means what, and the cells under each."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, nearest_hint, short_list
from mortlib._core.grid import Ints
from mortlib._data.lives.long_files import read_long_sheets
from mortlib._data.parsing.columns import TITLE_ROWS, check_overflow
from mortlib._data.parsing.files import Location, list_files, note_read
from mortlib._data.parsing.labels import fold, is_total
from mortlib._data.parsing.sheets import Cells, Sheet

# Each heading is compared without its spaces, its brackets and the words in _FILLERS. Those after
# a semicolon count only where the file has none of those before it.
_HEADINGS = {
    "sex": "sex|gender|sexo|genero|geslacht|sekse",
    "birth": "birth|born|dob|birthday|nacimiento|nac|nacim|fnac|fechanac|geboorte|geb|geboren",
    "entry": "entry|entered|in|start|alta|entrada|ingreso|inicio|intrede|ingang|ingangs|aanvang|"
    "aanvangs|toetreding|toetredings|begin;joined|joining|commencement|retirement|pensionstart|"
    "efecto|jubilacion|iniciopension|altapension|pensioeningang|pensioeningangs|ingangpensioen|"
    "indienst",
    "exit": "exit|out|end|left|leaving|baja|salida|fin|cese|uittrede|uittreding|uittredings|eind|"
    "einde;termination|cessation|extincion|finpension|bajapension|beeindiging|beeindigings|"
    "uitdienst",
    "reason": "reason|cause|exitreason|reasonexit|reasonleaving|leavingreason|causeexit|exitcause|"
    "exittype|modeexit|motivo|causa|motivobaja|causabaja|motivosalida|causasalida|tipobaja|reden|"
    "redenuittrede|redenuittreding|redeneinde|redenbeeindiging|redenvertrek|uittredereden;"
    "status|exitstatus|estado|situacion",
    "death": "death|died|dead|deceased|dod|fallecimiento|defuncion|muerte|fallecido|overlijden|"
    "overlijdens|overleden|sterf",
    "amount": "amount|pension|pensionamount|benefit|annuity|importe|cuantia|importepension|renta|"
    "prestacion|importerenta|bedrag|pensioen|uitkering|pensioenbedrag|jaarbedrag|jaarpensioen|"
    "jaaruitkering;suminsured|sumassured|capital|capitalasegurado|verzekerdbedrag",
    "id": "id|memberid|personid|dni|nif|bsn|idparticipe|deelnemernummer|deelnemersnummer",
}
_FILLERS = re.compile(
    r"\b(date|fecha|fec|f|of|for|de|del|la|van|annual|yearly|anual|bruta|bruto|jaarlijkse?|eur|"
    r"euros?|usd|gbp)\b|datum"
)
_NOT_YEARLY = re.compile(r"\b(month|mensual|mes\b|maand|week|seman|quarter|trimes)")
_NEEDED = ("sex", "birth", "entry")


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct `labels`, and for each row the number of its label."""

    heading: str
    labels: Cells
    codes: Ints
    place: Callable[[int], str]

    def at(self, row: int | np.integer) -> str:
        """The place and the text of one cell, to begin a message."""
        return f"{self.place(int(row))}: {self.labels[self.codes[row]]!r} under {self.heading!r}"

    def place_of(self, label: int | np.integer) -> str:
        return self.place(int(np.argmax(self.codes == label)))

    def quote(self, label: int | np.integer) -> str:
        """`at` for the first row that has a label."""
        return self.at(np.argmax(self.codes == label))


@dataclass(frozen=True, eq=False)
class Members:
    """The columns that were found, by meaning, and the grouping columns, by heading."""

    name: str
    columns: dict[str, Column]
    groups: dict[str, Column]
    notes: list[str]


def read_members(
    source: Location | pd.DataFrame,
    named: Mapping[str, str | None],
    groups: Sequence[str],
    sheet: str | None,
) -> Members:
    """Find the columns of a file or a DataFrame. `named` overrules what the headings suggest."""
    for meaning in named:
        check_choice("key of columns", meaning, _HEADINGS)
    if isinstance(source, pd.DataFrame):
        name = where = "The DataFrame"
        notes: list[str] = []
        headings = [str(heading) for heading in source.columns]
        found = _chosen(where, headings, named)

        def column(at: int) -> Column:
            codes, values = pd.factorize(source.iloc[:, at], use_na_sentinel=False)
            labels = np.array([_text(value) for value in values], dtype=object)
            return Column(headings[at], labels, codes, lambda i: f"{name}, row {source.index[i]}")

        count = len(source)
    else:
        table, header = _find_table(source, named, sheet)
        name, where, headings = table.file, table.place(header), list(table.cells[header])
        found = _chosen(where, headings, named)
        rows, notes = _member_rows(table, header, found)
        check_overflow(table, header, rows)
        prefix, lines, count = table.line_prefix, table.lines[rows], len(rows)

        def column(at: int) -> Column:
            codes, labels = pd.factorize(table.cells[rows, at])
            return Column(headings[at], labels, codes, lambda i: f"{prefix} {lines[i]}")

    if not count:
        raise DataError(f"{where}: there are no rows under the headings.")
    grouping = [_position(where, headings, heading) for heading in groups]
    used = {*found.values(), *grouping}
    if unused := [heading for at, heading in enumerate(headings) if heading and at not in used]:
        notes.append(f"Columns not used: {short_list(unused)}.")
    columns = {meaning: column(at) for meaning, at in found.items()}
    return Members(name, columns, dict(zip(groups, map(column, grouping), strict=True)), notes)


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        # With ten decimals, the point cannot be taken for a thousands mark.
        return str(int(value)) if value.is_integer() else f"{value:.10f}"
    return str(value).strip()


def _key(heading: str) -> str:
    if _NOT_YEARLY.search(fold(heading)):
        return ""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*\)|\[.*\]", "", heading))
    return _FILLERS.sub("", fold(spaced)).replace(" ", "").removeprefix("dateof")


def _matches(headings: Sequence[str], named: Mapping[str, str | None]) -> dict[str, list[int]]:
    """The columns that may hold each meaning."""
    taken = {fold(str(heading)) for heading in named.values() if heading}
    keys = ["" if fold(heading) in taken else _key(heading) for heading in headings]
    keys = [re.sub(r"^(date|fecha)|date$", "", key) for key in keys]
    matches = {}
    for meaning, tiers in _HEADINGS.items():
        if meaning in named:
            wanted = fold(str(named[meaning] or ""))
            options = [[at for at, one in enumerate(headings) if wanted and fold(one) == wanted]]
        else:
            spellings = (tier.split("|") for tier in tiers.split(";"))
            options = [[at for at, key in enumerate(keys) if key in known] for known in spellings]
        if best := next(filter(None, options), None):
            matches[meaning] = best
    return matches


def _lacking(matches: Mapping[str, object]) -> list[str]:
    leaving = () if "death" in matches else ("exit", "reason")
    return [meaning for meaning in (*_NEEDED, *leaving) if meaning not in matches]


def _chosen(where: str, headings: list[str], named: Mapping[str, str | None]) -> dict[str, int]:
    for heading in filter(None, named.values()):
        _position(where, headings, heading)
    matches = _matches(headings, named)

    def remedy(meaning: str) -> str:
        return f"columns={{{meaning!r}: 'HEADING'}} (to a chapter: -p columns {meaning}=HEADING)"

    if lacking := _lacking(matches):
        # With no heading recognised, the row may be a person's.
        seen = f" Found: {short_list(filter(None, headings))}." * bool(matches)
        raise DataError(
            f"{where}: there is no column for {', '.join(lacking)}. Needed: sex, the dates of "
            f"birth and entry, and either exit and reason or the date of death.{seen} "
            f"Name a column with {remedy(lacking[0])}."
        )
    for meaning, at in matches.items():
        if len(at) > 1 and meaning != "id":
            both = " and ".join(repr(headings[one]) for one in at)
            raise DataError(f"{where}: {both} both give the {meaning}. Choose: {remedy(meaning)}.")
    return {meaning: at[0] for meaning, at in matches.items()}


def _position(where: str, headings: list[str], wanted: str) -> int:
    folded = [fold(heading) for heading in headings]
    if fold(str(wanted)) not in folded:
        raise DataError(
            f"{where}: there is no column {wanted!r}.{nearest_hint(wanted, headings)} "
            f"Found: {short_list(filter(None, headings))}."
        )
    return folded.index(fold(str(wanted)))


def _find_table(
    path: Location, named: Mapping[str, str | None], tab: str | None
) -> tuple[Sheet, int]:
    """The sheet with the members, and its row of headings."""
    files = list_files(path)
    if len(files) != 1:
        raise DataError(f"{path}: give one CSV or Excel file, not a folder.")
    content = files[0].content()
    sheets = read_long_sheets(files[0].name, content)
    if not sheets:
        raise DataError(f"{path}: it is empty.")
    if tab is not None:
        check_choice(f"sheet of {files[0].name}", str(tab), [sheet.tab for sheet in sheets])
        sheets = [sheet for sheet in sheets if sheet.tab == str(tab)]
    candidates = []
    for sheet in sheets:
        rows = [_matches(list(row), named) for row in sheet.cells[:TITLE_ROWS]]
        header = int(np.argmax([len(matches) for matches in rows]))
        candidates.append((rows[header], sheet, header))
    # A second sheet may hold the dead, or the other sex: to pass it over would bias every rate.
    people = [str(sheet.tab) for found, sheet, _ in candidates if {"birth", "entry"} <= set(found)]
    if len(people) > 1:
        raise DataError(
            f"{files[0].name}: the sheets {short_list(people)} all list members. Put the living "
            f"and the dead in one sheet, and name it: sheet={people[0]!r}."
        )
    note_read([files[0].source(content)])
    return max(candidates, key=lambda candidate: len(candidate[0]))[1:]


def _member_rows(sheet: Sheet, header: int, found: Mapping[str, int]) -> tuple[Ints, list[str]]:
    """The rows under the headings, less repeated headings, totals and notes."""
    rows = np.arange(header + 1, len(sheet.cells))
    needed = [found[meaning] for meaning in _NEEDED]
    cells = sheet.cells[header + 1 :, needed]
    kept = (cells != sheet.cells[header, needed]).any(axis=1)
    for at in np.flatnonzero((cells == "").sum(axis=1) >= 2):
        filled = [cell for cell in sheet.cells[rows[at]] if cell]
        remark = len(filled) == 1 and not re.fullmatch(r"\d[\d\W]*", "".join(cells[at]))
        kept[at] = not (remark or any(map(is_total, filled)))
    passed = short_list(map(str, sheet.lines[rows[~kept]]))
    return rows[kept], [f"Passed over as headings, totals or notes: rows {passed}."] * bool(passed)
