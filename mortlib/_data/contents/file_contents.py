"""From one file to what it holds: blocks of numbers, or tables with no year."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, nearest_hint, short_list
from mortlib._data.assembly.printed_tables import static_table
from mortlib._data.contents.recognition import understood
from mortlib._data.mortality import Source
from mortlib._data.parsing.blocks import NO_YEAR, RATES, Block, read_blocks
from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context, without_known_words, without_letter
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.heading_row import proposed
from mortlib._data.parsing.options import Options, offer
from mortlib._data.parsing.renaming import renamed, with_corner
from mortlib._data.parsing.select_tables import ultimate_only
from mortlib._data.parsing.sheets import Sheet, read_sheets
from mortlib._data.publishers.expectancies import read_expectancies
from mortlib._data.publishers.hmd_direct import read_directly
from mortlib._data.publishers.regulators import BaseTable, read_tables
from mortlib._data.publishers.soa import SELECT_NOTE, ULTIMATE, is_xtbml, read_soa, read_xtbml

_MOST_COMPARED = 400


@dataclass
class Contents:
    """What was read from one file, or the `problem` that stopped it.

    `matched` has the reader's names of columns and sheets that were found, and `headings` the
    heading of each quantity. `proposal` offers a meaning for columns that would complete the file.
    """

    source: Source
    blocks: list[Block] = field(default_factory=list)
    tables: list[BaseTable] = field(default_factory=list)
    expectancies: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str | None = None
    refused: bool = False
    matched: set[str] = field(default_factory=set)
    headings: dict[str | None, str] = field(default_factory=dict)
    proposal: str = ""


@lru_cache(maxsize=128)
def read_file(file: File, options: Options) -> Contents:
    """Read one file. Cached until the file changes."""
    found = Contents(Source(file.name, ""))
    try:
        content = file.content()
        if file.suffix == ".json":
            expectancies = read_expectancies(file.name, content)
            return Contents(file.source(content), expectancies=expectancies)
        return parse_file(file, content, options, found)
    except DataError as error:
        refused = not isinstance(error, NotData)
        return Contents(found.source, problem=str(error), refused=refused, matched=found.matched)


def parse_file(
    file: File, content: bytes, options: Options, found: Contents | None = None
) -> Contents:
    """Read every sheet of a text file or a workbook."""
    found = found or Contents(Source(file.name, ""))
    as_it_came = replace(options, strict=False, per=None) == Options()
    if as_it_came and (blocks := read_directly(file, content)):
        found.blocks, found.notes = blocks, ["long; UTF-8 text with spaces"]
    elif is_xtbml(content):
        for sheet, said in read_xtbml(file, content):
            _add(found, file, sheet, options, [], said)
    else:
        sheets = read_sheets(file.name, content)
        passed_over = [
            reason
            for part in options.parts or [options]
            for reason in _sheets(found, file, sheets, part)
        ]
        if not (found.blocks or found.tables):
            offering = [reason for reason in passed_over if "\n" in reason][:1]
            raise NotData(" ".join(offering or passed_over[:3]) or f"{file.name}: it is empty.")
        found.notes += [
            f"not used: {re.sub(r' To say what is meant.*', '', one, flags=re.S)}"
            for one in passed_over
        ]
        _part_editions(found)
    found.source = file.source(content, found.blocks[0].context.release if found.blocks else None)
    return found


def _sheets(found: Contents, file: File, sheets: list[Sheet], told: Options) -> list[str]:
    """Add the sheets that the reader wants, and return why any were passed over."""
    tabs = [sheet.tab for sheet in sheets if sheet.tab]
    wanted = {name: _tab(name, tabs) for name in told.sheet}
    found.matched |= {name for name, tab in wanted.items() if tab}
    for name in (name for name, tab in wanted.items() if told.strict and not tab):
        has = f"Available: {', '.join(tabs)}." if tabs else "It is not a workbook."
        raise DataError(f"{file.name}: there is no sheet {name!r}.{nearest_hint(name, tabs)} {has}")
    if wanted and tabs:
        sheets = [sheet for sheet in sheets if sheet.tab in wanted.values()]
    columns = dict(told.columns)
    named = [renamed(with_corner(sheet), columns) for sheet in sheets]
    matched = {name for _, used in named for name in used}
    found.matched |= matched
    for name in (name for name in columns if told.strict and sheets and name not in matched):
        seen = [cell for cell in sheets[0].cells[:8].ravel() if re.search(r"[^\W\de]", cell)]
        raise DataError(
            f"{file.name}: there is no column {columns[name]!r}.{nearest_hint(columns[name], seen)}"
            f" Found: {short_list(seen)}."
        )
    passed_over = [] if sheets or not tabs else [f"{file.name}: it has none of the sheets named."]
    for sheet, _ in named:
        try:
            if published := read_soa(file, sheet):
                for table, said in published:
                    _add(found, file, table, told, tabs, said)
            elif tables := read_tables(file, sheet, told):
                found.tables += tables
                _note(found, [f"table of q by age; {sheet.form}"])
            elif not told.columns and (ultimate := ultimate_only(sheet)):
                start = len(found.tables)
                _add(found, file, ultimate, told, tabs)
                found.tables[start:] = [replace(t, remark=ULTIMATE) for t in found.tables[start:]]
                _note(found, [SELECT_NOTE])
            else:
                _add(found, file, sheet, told, tabs)
        except NotData as error:
            passed_over.append(str(error))
    return passed_over


def _tab(name: str, tabs: list[str]) -> str | None:
    alike = (tab for tab in tabs if tab.strip().casefold() == name.strip().casefold())
    return name if name in tabs else next(alike, None)


def _note(found: Contents, notes: list[str]) -> None:
    found.notes += [note for note in dict.fromkeys(notes) if note not in found.notes]


def _add(
    found: Contents,
    file: File,
    sheet: Sheet,
    told: Options,
    tabs: list[str],
    published: Context | None = None,
) -> None:
    sheet, header, said = understood(file, sheet, told, tabs, published)
    blocks, notes = read_blocks(sheet, header, said, told)
    found.headings |= {one.quantity: sheet.cells[header.row, one.index] for one in header.values}
    if header.unused and {block.quantity for block in blocks} in ({"deaths"}, {"exposures"}):
        found.proposal = proposed(sheet)
    if told.sex and (other := {block.sex for block in blocks} - {told.sex}):
        raise DataError(f"{sheet.label}: mortlib.yml says {told.sex}, but it holds {min(other)}.")
    if blocks[0].years[0] != NO_YEAR:
        found.blocks += blocks
    elif not {block.quantity for block in blocks} & set(RATES):
        _refuse_undated(sheet, header, blocks, told)
        found.blocks += blocks
        notes.append("it has no year, and is filed under the year 0: `year` gives it one")
    else:
        for kind in dict.fromkeys((b.context.code, b.sex) for b in blocks if b.quantity in RATES):
            own = [block for block in blocks if (block.context.code, block.sex) == kind]
            _refuse_repeated_ages(sheet, header, own)
            table, more = static_table(own, file.name, told.per)
            if len({block.context.code for block in blocks}) == 1:
                table = replace(table, name=said.code)
            found.tables.append(table)
            notes += [*more, *table.doubts]
    _note(found, notes)


def _refuse_repeated_ages(sheet: Sheet, header: Header, blocks: list[Block]) -> None:
    """Every age twice or more means that a column which tells the rows apart was not known."""
    if blocks[0].first.size >= 2 * np.unique(blocks[0].first).size > 2:
        raise NotData(
            f"{sheet.place(header.row)}: the ages repeat, and there is no column for year or sex "
            f"that tells them apart. Found: {short_list(filter(None, header.cells))}."
            f"{proposed(sheet)}"
        )


def _refuse_undated(sheet: Sheet, header: Header, blocks: list[Block], told: Options) -> None:
    """Counts with no year are read only from a file that was asked for by name."""
    _refuse_repeated_ages(sheet, header, blocks)
    if not told.strict:
        raise NotData(
            f"{sheet.place(header.row)}: there is no column for year."
            f"{offer({sheet.file: {'year': 2020}}, 'with the true year')}"
        )


def _part_editions(found: Contents) -> None:
    """Sheets that give the same cells are editions: each takes its sheet's name into its code."""

    def edition(code: str, tab: str | None) -> str:
        words = re.findall(r"[^\W_]+", without_letter(without_known_words(tab or "")))
        return "-".join([code, *words])

    clashing = {
        one.context.code
        for one, other in combinations([b for b in found.blocks if b.tab][:_MOST_COMPARED], 2)
        if one.tab != other.tab
        and (one.context.code, one.quantity, one.sex)
        == (other.context.code, other.quantity, other.sex)
        and np.isin(one.years[one.first == other.first.max()], other.years).any()
    }
    for at, block in enumerate(found.blocks):
        if block.context.code in clashing:
            said = replace(block.context, code=edition(block.context.code, block.tab), name=None)
            found.blocks[at] = replace(block, context=said)
    differing = {
        one.name
        for one, other in combinations([table for table in found.tables if table.tab], 2)
        if (one.name, one.sex) == (other.name, other.sex) and not one.agrees_with(other)
    }
    found.tables = [
        replace(table, name=edition(table.name, table.tab)) if table.name in differing else table
        for table in found.tables
    ]
    if clashing or differing:
        found.notes.append("its sheets are several editions: name one, or choose with sheet=")
