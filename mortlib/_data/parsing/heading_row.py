"""Find the row of headings in a sheet, and say what each column holds."""

from __future__ import annotations

from dataclasses import replace

from mortlib._core.errors import DataError
from mortlib._data.parsing.column_meanings import Header, ValueColumn, settle
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import fold, heading_meaning, parse_age, parse_year, role
from mortlib._data.parsing.numbers import looks_numeric
from mortlib._data.parsing.options import offer
from mortlib._data.parsing.proposal import propose_columns
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.parsing.vocabulary import BIRTH

_PLAIN_VALUES = ("value", "obs value", "valor", "waarde", "count", "number", "aantal", "n")
_NEAR = 10


def find_header(sheet: Sheet, within: int) -> Header:
    """Take the row, among the first `within`, of which most is understood."""
    rows = [list(row) for row in sheet.cells[: within + _NEAR]]
    candidates = []
    for index, row in enumerate(rows[:within]):
        candidates.append(_understand(row, index, index))
        top, tiers = index, row
        if index and (lowered := _with_age_above(rows[index - 1], row)):
            candidates.append(_understand(lowered, index, index - 1))
        while top and _is_tier_above(rows[top - 1], tiers):
            top -= 1
            tiers = _joined(rows[top], tiers)
            candidates.append(_understand(tiers, index, top))
    whole = [one for one in candidates if one.values and one.keys.keys() & {"age", "year"}]
    # The words of a title may look like headings, but they stand over nothing.
    standing = [one for one in whole if _has_keys_beneath(one, rows)]
    # In a row of units, 'years' is that of a life expectancy.
    standing = [one for one in standing if not _years_are_a_unit(one, rows)] or standing
    if not (standing := standing or [one for one in whole if one.row == len(rows) - 1]):
        raise NotData(_no_table(sheet, candidates))
    header = max(standing, key=_merit)
    if header.row and header.dated and "year" not in header.keys:
        # Words that stand over the years head them. In the first column they may be a title.
        first, *others = rows[header.title_rows - 1] if header.title_rows else [""]
        header.by_birth |= role(first) == "cohort" or bool(BIRTH.search(fold(" ".join(others))))
    settle(sheet, header)
    if not header.values:
        raise NotData(_no_table(sheet, [header]))
    _refuse_repeats(sheet, header)
    return header


def proposed(sheet: Sheet) -> str:
    """Lines that would say what the columns seem to be, to end a message."""
    proposal = propose_columns(sheet)
    if not proposal:
        return ""
    # A heading serves every sheet that has it, and a number only this one.
    numbered = sheet.tab and any(isinstance(at, int) for at in proposal[1].values())
    entry: dict[str, object] = {"sheet": sheet.tab} if numbered else {}
    return offer({sheet.file: entry | {"columns": proposal[1]}}, "once you have checked them")


def _merit(header: Header) -> tuple[int, ...]:
    explained = any(column.quantity or column.year for column in header.values)
    return len(header.keys), explained, len(header.values), -header.title_rows, header.row


def _has_keys_beneath(header: Header, rows: list[list[str]]) -> bool:
    key = "age" if "age" in header.keys else "year"
    labels = [row[header.keys[key]] for row in rows[header.row + 1 :][:_NEAR]]
    return any(map(parse_age if key == "age" else parse_year, labels))


def _years_are_a_unit(header: Header, rows: list[list[str]]) -> bool:
    if fold(header.headings.get("year", "")) not in ("years", "jaren", "jahre", "anos"):
        return False
    return not any(parse_year(row[header.keys["year"]]) for row in rows[header.row + 1 :][:_NEAR])


def _with_age_above(upper: list[str], lower: list[str]) -> list[str] | None:
    """Symbols may stand under headings in words, and the ages have only the words."""
    if role(upper[0]) != "age" or lower[0] or any(map(looks_numeric, lower)):
        return None
    return [upper[0], *lower[1:]] if any(heading_meaning(c).quantity for c in lower) else None


def _refuse_repeats(sheet: Sheet, header: Header) -> None:
    body, place = sheet.cells[header.row + 1 :], sheet.place(header.row)
    for key, index in header.repeated:
        one, other = body[:, header.keys[key]], body[:, index]
        # A note beneath tables that stand side by side is under the first only.
        noted = (body[:, 1:] == "").all(axis=1)
        if ((one != other) & ~noted).any():
            both = f"{header.headings[key]!r} and {header.cells[index]!r}"
            raise DataError(f"{place}: {both} both give the {key}. Keep one.{proposed(sheet)}")
    seen: dict[ValueColumn, int] = {}
    for column in header.values:
        if (first := seen.setdefault(replace(column, index=0), column.index)) != column.index:
            both = f"columns {first + 1} and {column.index + 1}, {header.cells[column.index]!r},"
            raise DataError(
                f"{place}: {both} are duplicates: their headings mean the same. Keep one."
                f"{proposed(sheet)}"
            )


def _no_table(sheet: Sheet, candidates: list[Header]) -> str:
    nearest = max(candidates, key=lambda one: (len(one.keys), -len(one.unused)))
    if proposal := propose_columns(sheet):
        nearest = next((one for one in candidates if one.row == proposal[0]), nearest)
    elif not nearest.keys.keys() & {"age", "year"}:
        return f"{sheet.label}: it has no table by age and year."
    needed = "deaths, exposure, population or rate" if "age" in nearest.keys else "age"
    if nearest.values and "age" in nearest.keys:
        first = "".join(sheet.cells[nearest.row + 1 :][:1, nearest.keys["age"]])[:40]
        seen = f" {first!r} is not an age such as 65, 1-4 or 100+." * bool(first)
        return f"{sheet.place(nearest.row)}: there are no ages under these headings.{seen}"
    found = ", ".join(filter(None, sheet.cells[nearest.row]))[:200]
    if not proposal:
        return f"{sheet.place(nearest.row)}: there is no column for {needed}. Found: {found}."
    return (
        f"{sheet.place(nearest.row)}: the headings are not understood: there is no column for "
        f"{needed}. Found: {found}.{proposed(sheet)}"
    )


def _is_tier_above(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` splits the headings above it, as 'Men' and 'Women' under 'Deaths'."""

    def is_heading(cell: str) -> bool:
        said = heading_meaning(cell)
        return bool(
            parse_year(cell) or (said.quantities or said.sexes or said.per) and not said.over
        )

    above = [cell for cell in upper if cell and not role(cell)]
    if not (above and any(upper[1:]) and all(map(is_heading, above))):
        return False
    below = [cell for cell in lower if cell and not role(cell)]
    under_keys = [cell for top, cell in zip(upper, lower, strict=True) if role(top) and cell]
    is_data = any(looks_numeric(cell) and not parse_year(cell) for cell in below)
    return any(map(is_heading, below)) and all(map(role, under_keys)) and not is_data


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    joined, spanning = [], ""
    for above, below in zip(upper, lower, strict=True):
        spanning = "" if role(above) else above or spanning
        key = below if role(below) else above if role(above) else ""
        joined.append(key or (f"{spanning} {below}".strip() if below else above))
    return joined


def _understand(cells: list[str], row: int, title_rows: int) -> Header:
    header = Header(row, title_rows, cells)
    for index, cell in enumerate(cells):
        if key := role(cell):
            if header.keys.setdefault(key, index) != index:
                header.repeated.append((key, index))
            header.headings.setdefault(key, cell)
    others = [(i, cell) for i, cell in enumerate(cells) if cell and not role(cell)]
    corner = next((index - 1 for index, cell in others if index and _year_across(cell)), 0)
    across = [(index, cell) for index, cell in others if index > corner]
    is_wide = len(across) > 1 and all(_year_across(cell) for _, cell in across)
    if header.keys.keys() <= {"cohort"} and is_wide and not any(cells[:corner]):
        # The corner of a wide table may be blank, or hold anything.
        header.keys, header.headings = {"age": corner}, {"age": cells[corner]}
        header.by_birth = bool(BIRTH.search(fold(cells[corner])))
        others = across
    if "cohort" in header.keys and "year" not in header.keys:
        header.keys["year"], header.by_birth = header.keys.pop("cohort"), True
        header.headings["year"] = header.headings.pop("cohort")
    for index, cell in others:
        if column := _value_column(index, cell, header):
            header.values.append(column)
        else:
            header.unused.append(cell)
    return header


def _year_across(cell: str) -> tuple[int, str] | None:
    """The year in a heading such as '1950' or 'born in 1950'."""
    return parse_year(cell) or parse_year(BIRTH.sub("", fold(cell)).strip())


def _value_column(index: int, cell: str, header: Header) -> ValueColumn | None:
    if "age" not in header.keys:
        ages = parse_age(cell) if "year" in header.keys else None
        return ValueColumn(index, first=ages[0], last=ages[1]) if ages and ages[0] >= 0 else None
    wide = "year" not in header.keys
    if wide and (year := _year_across(cell)) and year[1] not in ("july", "closing"):
        header.by_birth |= not parse_year(cell)
        return ValueColumn(index, year=year[0], date=year[1])
    said = heading_meaning(cell)
    if fold(cell) in ("m", "f", "h", "v", "w"):
        return ValueColumn(index, letter=fold(cell))
    if said.over or len(said.quantities) > 1 or said.quantity == "improvement":
        return None
    if said.year is not None and not wide:
        return None
    if not (said.year or said.quantity or said.sex or fold(cell) in _PLAIN_VALUES):
        return None
    # Beside a column of sexes, 'Total' is just the name of the numbers.
    sex = None if said.sex == "total" and ("sex" in header.keys or said.quantity) else said.sex
    return ValueColumn(
        index, said.quantity, sex, said.per, said.year, date="january" * said.january
    )
