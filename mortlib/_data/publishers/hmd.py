"""The Human Mortality Database's files, and those of the national databases that copy them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from mortlib._core.errors import DataError
from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context, code_from_name, folder_name
from mortlib._data.parsing.files import File, NotData
from mortlib._data.parsing.labels import (
    fold,
    meaning,
)
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.publishers.countries import NAMES, country_code

HMD = "HMD"

_HMD_NAME = re.compile(
    r"(?:(?P<code>\w+?)[._ -])?(?P<item>Deaths|Exposures|Mx|[mfb]ltper|Population5?(?=\.txt))"
    r"(?:_(?P<grid>[15]x1(?!\d)|lexis)[^.]*)?\.\w+(\.gz)?",
    re.I,
)
_HMD_OTHERS = re.compile(
    r"(\w+\.)?(\w+_([15]x(5|10)|E0\w*)|E0(per|coh)\w*|Births\w*|(c[ME]\w+|\wltcoh)_\dx\d+|"
    r"Exposures_lexis)\.txt"
)
_HMD_TITLE = re.compile(
    r"(?P<name>.+?)[, ]+((Total|Civilian|National) [Pp]opulation[, ]+)?"
    r"(?P<item>Deaths|Exposure to risk|Death rates|Population size|Life tables) \((?P<rest>.*)",
    re.I,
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
    code = country_code(match["code"] or folder_name(file))
    if item.endswith("ltper") and len(match["code"] or "") == 2:
        # The US Mortality Database names its states so: DE is Delaware. The file must be opened.
        code = ""
    grouped = grid == "5x1" or item == "population5"
    sex = _LIFE_TABLE_SEXES.get(item)
    return HmdName(code if code in NAMES else None, _HMD_ITEMS[item], sex, grid == "lexis", grouped)


def is_hmd_extra(file: File) -> bool:
    """Whether this is a part of an HMD download that mortlib has no use for."""
    *folders, name = file.name.split("/")
    return bool({"InputDB", "DOCS", "CHECKS"} & set(folders) or _HMD_OTHERS.fullmatch(name))


def refuse_cohort_file(file: File, sheet: Sheet, header: Header) -> None:
    """HMD's cohort files head their years of birth 'Year', so only a name or a title tells."""
    headings = {fold(cell) for cell in header.cells}
    by_cohort = "(cohort" in sheet.text(slice(header.title_rows)) or re.search(
        r"\b(cohort ?\d*|cmx|cexposures|[mfb]ltcoh)\b", fold(file.stem)
    )
    as_hmd = {"year", "female", "male"} <= headings or {"year", "lx", "ax"} <= headings
    if by_cohort and as_hmd and "cohort" not in headings:
        what = "life table" if "lx" in headings else "file"
        raise NotData(
            f"{file.name}: it is HMD's cohort {what}, by year of birth; mortlib needs calendar "
            "years. Download the period files, such as Deaths_1x1.txt and Exposures_1x1.txt."
        )


def hmd_context(file: File, sheet: Sheet, header: Header) -> Context | None:
    """What a name and a title say of a table in HMD's layout; None for any other table."""
    title = sheet.text(slice(header.title_rows))
    headings = [fold(cell) for cell in sheet.cells[header.title_rows] if cell]
    as_hmd = headings[-3:] == ["female", "male", "total"] or headings[2:5] == ["mx", "qx", "ax"]
    if not (
        hmd_name(file) or as_hmd and (sheet.form.endswith("spaces") or _HMD_TITLE.match(title))
    ):
        return None
    return titled_context(file, title, life_table="ax" in headings)


def states(sheet: Sheet, header: Header) -> dict[str, str] | None:
    """Two letters under 'PopName' are a state of the USA, and never a country."""
    if fold(header.headings.get("population", "")) != "popname":
        return None
    labels = set(sheet.cells[header.row + 1 :, header.keys["population"]]) - {""}
    return {label: label for label in labels} if {len(one) for one in labels} == {2} else None


def titled_context(file: File, title: str, life_table: bool) -> Context:
    """What a file's name and title say, once they are seen to agree."""
    named, titled = hmd_name(file), _HMD_TITLE.match(title)
    quantity = named.quantity if named else meaning(file.stem).quantity
    code, sex = (named.code, named.sex) if named else (None, meaning(file.stem).sex)
    if not titled:
        quantity = "life table rates" if life_table else quantity
        return Context(HMD, code or code_from_name(file), quantity, sex, decimal=".")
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
        HMD,
        code or country,
        stated,
        sex,
        titled=titled["name"],
        release=release and release[1],
        decimal=".",
    )
