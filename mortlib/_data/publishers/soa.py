"""The Society of Actuaries' tables from mort.soa.org, as its CSV, its workbook or XTbML."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np

from mortlib._core.errors import DataError
from mortlib._data.parsing.columns import TITLE_ROWS
from mortlib._data.parsing.context import Context, Recognised, doubt_of_years
from mortlib._data.parsing.decoding import decode
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    meaning,
    parse_year,
)
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.parsing.vocabulary import BIRTH

SOA = "SOA"
ULTIMATE, SELECT_NOTE = "ultimate rates", "a select table: only its ultimate rates are read"
_MORTALITY = re.compile(r"mortality|cso|life table|group life|^$", re.I)


@dataclass
class _Part:
    """One table of a file. A row is its line, its age, and its value in each column."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    rows: list[tuple[int, str, dict[str, str]]] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for *_, values in self.rows for column in values))

    @property
    def by_year(self) -> bool:
        return bool(self.rows) and all(map(parse_year, self.columns))

    @property
    def holds_survivors(self) -> bool:
        """The Society files a column of lx as it does rates, which never start in the thousands."""
        first = "".join(self.rows[0][2].values()).strip()
        return bool(re.fullmatch(r"[1-9]\d{3,}(\.\d*)?", first)) and self.scaling.strip() == "0"


def is_xtbml(content: bytes) -> bool:
    return b"<XTbML" in content[:2000].replace(b"\0", b"")


def read_xtbml(file: File, content: bytes) -> list[Recognised]:
    """The tables by age in an XTbML file."""
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise DataError(f"{file.name}: it declares XML entities, which no XTbML table has.")
    text = decode(file.name, content, markup=True)[0]
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise DataError(f"{file.name}: it is cut off, or is not valid XML ({error}).") from None
    lines = (n for n, line in enumerate(text.splitlines(), 1) for _ in re.findall(r"<Y\b", line))
    parts = []
    for table in root.iterfind("{*}Table"):
        part = _Part(
            table.findtext(".//{*}TableDescription", ""),
            [axis.get("id", "") for axis in table.iterfind(".//{*}AxisDef")],
            table.findtext(".//{*}ScalingFactor", "0"),
        )
        for axis in table.iterfind("{*}Values/{*}Axis"):
            found = [
                (next(lines, 1), y.get("t", ""), y.text or "") for y in axis.iterfind(".//{*}Y")
            ]
            if "t" not in axis.attrib:
                part.rows += [(line, age, {"1": value}) for line, age, value in found]
            elif found:
                part.rows.append((found[0][0], axis.attrib["t"], {t: v for _, t, v in found}))
        parts.append(part)
    name, kind = (root.findtext(f".//{{*}}{tag}", "") for tag in ("TableName", "ContentType"))
    empty = Sheet(file.name, None, np.empty((0, 0), dtype=object), np.arange(0), "XTbML")
    return _tables(file, empty, name, kind, parts)


def read_soa(file: File, sheet: Sheet) -> list[Recognised]:
    """The tables by age in the Society's CSV or workbook; an empty list for any other sheet."""
    labels = [fold(label) for label in sheet.cells[:TITLE_ROWS, 0]]
    if not {"table name", "row column"} <= set(labels) or sheet.cells.shape[1] < 2:
        return []
    parts, columns, kind = [_Part()], list[str](), ""
    for line, (label, *cells) in zip(sheet.lines, sheet.cells, strict=True):
        key, part = fold(label), parts[-1]
        if key == "table":
            parts.append(_Part())
            columns = []
        elif columns and any(cells):
            values = {column: cell for column, cell in zip(columns, cells, strict=True) if cell}
            if "" in values:
                raise DataError(f"{sheet.line_prefix} {line}: there are more values than columns.")
            part.rows.append((line, label, values))
        elif key == "row column":
            columns = cells
        elif key == "row column if applicable id":
            part.axes = list(filter(None, cells))
        elif key == "table description":
            part.description = cells[0]
        elif key == "scaling factor":
            part.scaling = cells[0]
        elif key == "content type":
            kind = cells[0]
    return _tables(file, sheet, sheet.cells[labels.index("table name"), 1], kind, parts)


def _tables(file: File, sheet: Sheet, name: str, kind: str, parts: list[_Part]) -> list[Recognised]:
    what = f"{sheet.label}: it is an SOA table"
    if not _MORTALITY.search(kind.strip()):
        raise NotData(f"{what} of the kind {kind!r}, and not of rates of death.")
    if "group life" in fold(kind) and (other := re.search("waiver|disability", fold(name))):
        raise NotData(f"{what} of claims that include {other[0]}, and not of deaths alone.")
    by_age = [p for p in parts if p.rows and fold("".join(p.axes[:1]) or "age").endswith("age")]
    ultimate = [part for part in by_age if len(part.columns) == 1 or part.by_year]
    if not ultimate:
        lacks = "select rates and no ultimate ones" if by_age else "no rows by age"
        raise NotData(f"{what} with {lacks}.")
    select = len(ultimate) < len(by_age)
    found = []
    for number, part in enumerate(ultimate, 1):
        headings = part.columns if part.by_year else ["lx" if part.holds_survivors else "qx"]
        by_birth = part.by_year and bool(BIRTH.search(fold(" ".join(part.axes))))
        words = fold(f"{kind} {name} {part.description}") * part.by_year
        called = BIRTH.search(words) or re.search("generational", words)
        rows = [[age, *(v.get(c, "").strip() for c in part.columns)] for _, age, v in part.rows]
        lines = np.array([line for line, *_ in part.rows])
        table = replace(sheet, lines=lines).rewritten(
            ["age", *headings], rows, np.arange(len(rows))
        )
        scaling = part.scaling.strip()
        notes = [part.description.strip() or name.strip()]
        notes += [SELECT_NOTE] * select
        said = Context(
            SOA,
            file.stem + f"-{number}" * (len(ultimate) > 1),
            "probabilities",
            _sex(part.description) or _sex(name),
            suggested_per=10 ** int(scaling) if scaling in tuple("12345") else None,
            remark=ULTIMATE * select,
            by_birth=by_birth,
            doubt=doubt_of_years(sheet, called[0]) if called and not by_birth else "",
            decimal=".",
            notes=tuple(filter(None, notes)),
        )
        found.append((table, said))
    return found


def _sex(description: str) -> str | None:
    """A blend, such as '80% Male', is of both sexes."""
    blend = re.search(r"blend|unisex|\d ?% ?(fe)?male", description, re.I)
    return "total" if blend else meaning(description[:1000]).sex
