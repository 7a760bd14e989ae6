"""Whose table this is, and what its name and title say that its headings do not."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mortlib._core.errors import DataError
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import fold, meaning, parse_age, parse_year
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.publishers.countries import NAMES, country_code

HMD, OWN, EUROSTAT, INE = "HMD", "own", "Eurostat", "INE"
USUAL_DECIMAL = {HMD: ".", EUROSTAT: ".", INE: ","}

_HMD_NAME = re.compile(
    r"(?:(?P<code>\w+?)[._ -])?(?P<item>Deaths|Exposures|Mx|[mfb]ltper|Population5?(?=\.txt))"
    r"(?:_(?P<grid>[15]x1(?!\d)|lexis)[^.]*)?\.\w+(\.gz)?",
    re.I,
)
_HMD_OTHERS = re.compile(
    r"(\w+\.)?(\w+_([15]x(5|10)|E0\w*)|E0(per|coh)\w*|Births\w*|(c[ME]|\wltcoh)\w+_\dx\d+|"
    r"Exposures_lexis)\.txt"
)
_HMD_TITLE = re.compile(
    r"(?P<name>.+?)[, ]+((Total|Civilian|National) [Pp]opulation[, ]+)?"
    r"(?P<item>Deaths|Exposure to risk|Death rates|Population size|Life tables) \((?P<rest>.*)"
)
_HMD_ITEMS = {
    "deaths": "deaths",
    "exposures": "exposures",
    "exposure to risk": "exposures",
    "mx": "rates",
    "death rates": "rates",
    "population": "populations",
    "population5": "populations",
    "population size": "populations",
    "life tables": "life table rates",
} | dict.fromkeys(("mltper", "fltper", "bltper"), "life table rates")
_LIFE_TABLE_SEXES = {"mltper": "male", "fltper": "female", "bltper": "total"}
_EUROSTAT_KEYS = ("geo", "sex", "age", "time period", "time", "obs value", "value")


@dataclass(frozen=True)
class Context:
    """What holds for a whole sheet unless a column says otherwise."""

    publisher: str
    code: str
    quantity: str | None = None
    sex: str | None = None
    per: int | None = None
    january: bool = True
    titled: str | None = None
    release: str | None = None


@dataclass(frozen=True)
class HmdName:
    """What the name of one of HMD's files promises, so that it is opened only when needed."""

    code: str | None
    quantity: str
    sex: str | None
    lexis: bool
    grouped: bool


@lru_cache(maxsize=4096)
def hmd_name(file: File) -> HmdName | None:
    """Read a name such as 'ESP/Deaths_1x1.txt' or 'ESP.Deaths_1x1.txt'."""
    match = _HMD_NAME.fullmatch(file.name.rpartition("/")[2])
    if not match or not (match["grid"] or match["item"].lower().startswith("population")):
        return None
    item, grid = match["item"].lower(), (match["grid"] or "").lower()
    if grid == "lexis" and item != "deaths":
        return None
    code = country_code(match["code"] or _folder(file))
    grouped = grid == "5x1" or item == "population5"
    sex = _LIFE_TABLE_SEXES.get(item)
    return HmdName(code if code in NAMES else None, _HMD_ITEMS[item], sex, grid == "lexis", grouped)


def is_hmd_extra(file: File) -> bool:
    """Whether this is a part of an HMD download that mortlib has no use for."""
    *folders, name = file.name.split("/")
    return bool({"InputDB", "DOCS", "CHECKS"} & set(folders) or _HMD_OTHERS.fullmatch(name))


def context(file: File, sheet: Sheet, header: int) -> Context:
    """Work out the publisher, the population and the quantity of one table."""
    title = sheet.text(slice(header))
    headings = [fold(cell) for cell in sheet.cells[header] if cell]
    by_cohort = "(cohort" in title or re.search(r"\b(cohort ?\d*|cmx)\b", fold(file.stem))
    if by_cohort and "cohort" not in headings and {"female", "lx"} & set(headings):
        raise NotData(f"{file.name}: it is by year of birth; mortlib needs calendar years.")
    as_hmd = headings[-3:] == ["female", "male", "total"] or headings[2:5] == ["mx", "qx", "ax"]
    if hmd_name(file) or (as_hmd and (sheet.form.endswith("spaces") or _HMD_TITLE.match(title))):
        return _hmd_context(file, title, life_table="ax" in headings)
    own = _own_context(file, sheet, title)
    if headings[-2:] == ["periodo", "total"] or _is_ine_workbook(sheet):
        return replace(own, publisher=INE, code="ESP", per=1000, january=True)
    return own


def _folder(file: File) -> str:
    return next((name for name in file.folders if name != "STATS"), "Population")


def _hmd_context(file: File, title: str, life_table: bool) -> Context:
    named, titled = hmd_name(file), _HMD_TITLE.match(title)
    quantity = named.quantity if named else meaning(file.stem).quantity
    code, sex = (named.code, named.sex) if named else (None, meaning(file.stem).sex)
    if not titled:
        quantity = "life table rates" if life_table else quantity
        return Context(HMD, code or _code_from_name(file), quantity, sex)
    stated, country = _HMD_ITEMS[titled["item"].lower()], country_code(titled["name"])
    if named and stated != quantity:
        raise DataError(
            f"{file.name}, line 1: its name says {quantity} but its title says {stated}. "
            "The files have been swapped or renamed."
        )
    if code and country in NAMES and code[:3] != country[:3]:
        raise DataError(
            f"{file.name}, line 1: it is filed under {code} but its title says {titled['name']}. "
            "Deaths and exposures must come from the same population."
        )
    release = re.search(r"Last modified: (\d+[ -]\w+[ -]\d+)", title)
    sex = meaning(titled["rest"]).sex or sex
    return Context(
        HMD, code or country, stated, sex, titled=titled["name"], release=release and release[1]
    )


def _code_from_name(file: File) -> str:
    """The file's stem without words such as 'deaths', so that a pair of files share a code."""
    code = _without_known_words(re.sub(r"_([15]x1|lexis).*", "", file.stem))
    return country_code(code or _folder(file))


def _without_known_words(name: str) -> str:
    def kept(word: re.Match[str]) -> str:
        said = meaning(word[1])
        known = (said.quantities or said.sexes) and not said.over
        return "" if known or word[1].lower() in ("and", "y", "en", "ltper") else word[0]

    return re.sub(r"([^\W_]+)[\W_]*", kept, name).strip(" _-.")


def _own_context(file: File, sheet: Sheet, title: str) -> Context:
    tab, above, name = meaning(sheet.tab or ""), meaning(title[:1000]), meaning(file.stem)
    for one, other in ((tab.quantity, above.quantity), (tab.sex, above.sex)):
        if one and other and one != other and "total" not in (one, other):
            raise DataError(f"{sheet.label}: its name says {one} but its title says {other}.")
    country = country_code(_without_known_words(sheet.tab or ""))
    sexes = [said.sex for said in (tab, above, name) if said.sex not in (None, "total")]
    return Context(
        OWN,
        country if country in NAMES else _code_from_name(file),
        quantity=tab.quantity or above.quantity or name.quantity,
        sex=sexes[0] if sexes else None,
        per=tab.per or above.per or name.per,
        january=tab.january or above.january or name.january,
    )


def _is_ine_workbook(sheet: Sheet) -> bool:
    credit = "national statistics institute|instituto nacional de estadistica"
    return sheet.tab is not None and bool(
        sheet.tab.startswith("tabla-") and re.search(credit, fold(sheet.text(slice(-3, None))))
    )


def unnest(sheet: Sheet) -> Sheet:
    """INE's workbooks give an age a row of its own, with a row for each area beneath it."""
    if not _is_ine_workbook(sheet):
        return sheet
    cells = np.column_stack([sheet.cells[:, 0], sheet.cells])
    cells[:, 1] = ""
    kept, age, headed = [], None, False
    for index, row in enumerate(cells):
        if not headed and not row[0] and any(row[2:]):
            row[:2], headed = ("age", "region"), True
        elif headed and not any(row[2:]) and parse_age(row[0]):
            age = row[0]
            continue
        elif age and any(row[2:]):
            row[:2] = age, row[0]
        kept.append(index)
    return replace(sheet, cells=cells[kept], lines=sheet.lines[kept]) if age else sheet


def as_eurostat(file: File, sheet: Sheet) -> tuple[Sheet, Context] | None:
    """Eurostat's TSV or CSV as a plain table, without its flags; None for any other table."""
    if "[ESTAT]" in sheet.cells[0, 0]:
        raise DataError(
            f"{file.name}: it is a spreadsheet from Eurostat's Data Browser. "
            "Download the same data as TSV or SDMX-CSV, or run `mortlib fetch eurostat`."
        )
    marks = re.compile(r"geo\\time|obs_value|flag and footnotes", re.I)
    found = [index for index, row in enumerate(sheet.cells[:10]) if marks.search(" ".join(row))]
    if not found:
        return None
    cells, lines = sheet.cells[found[0] :], sheet.lines[found[0] :]
    dataset = re.search(r"demo_[a-z0-9]+", f"{cells[1:2, :2]} {file.name}".lower())
    code = dataset[0] if dataset else ""
    quantity = {"demo_magec": "deaths", "demo_pjan": "populations", "demo_pjangroup": "populations"}
    if code and code not in quantity:
        raise NotData(
            f"{file.name}: it is Eurostat's {code}; mortlib reads demo_magec and demo_pjan."
        )
    if "\\" in cells[0, 0]:
        keys = [cell.partition("\\")[0].split(",") for cell in cells[:, 0]]
        for line in lines[[len(key) != len(keys[0]) for key in keys]][:1]:
            raise DataError(f"{sheet.line_prefix} {line}: expected {cells[0, 0]!r}. Is it cut off?")
        cells = np.column_stack([np.array(keys, dtype=object), cells[:, 1:]])
    # With labels switched on, each column of codes is followed by one of words.
    columns: dict[str, int] = {}
    for index, heading in enumerate(cells[0]):
        key = fold(heading.partition(":")[0])
        if key in _EUROSTAT_KEYS or parse_year(heading):
            columns.setdefault("time" if key == "time period" else key, index)
    plain = cells[:, list(columns.values())]
    for column, key in enumerate(columns):
        drop = re.compile(r"(?<=[\d:]) *[@a-zA-Z]+$" if _is_value(key) else ":.*")
        plain[:, column] = [drop.sub("", cell) for cell in plain[:, column]]
    said = Context(EUROSTAT, file.stem, quantity.get(code) or meaning(file.stem).quantity)
    return replace(sheet, cells=plain, lines=lines), said


def _is_value(key: str) -> bool:
    return key.endswith("value") or key.isdigit()
