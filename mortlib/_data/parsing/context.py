"""What holds for a whole sheet: whose it is, and what its name and title suggest."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from mortlib._core.errors import DataError
from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import fold, meaning, parse_sexes, parse_year
from mortlib._data.parsing.sheets import Sheet
from mortlib._data.publishers.countries import NAMES, country_code

OWN = "own"
_LETTER = re.compile(r"(?<![^\W_])[MFHVW](?![^\W_]|[ (]x\b)", re.I)
_YEAR = re.compile(r"(?<![^\W_])(?:1[89]|20)\d\d(?:[-–](?:19|20)\d\d)?(?![^\W_])")


@dataclass(frozen=True)
class Context:
    """What holds for a whole sheet unless a column says otherwise.

    `per` is a unit that a heading or the publisher states. `suggested_per` comes from a title or a
    name, and is tried only on rates that cannot be per 1. `remark` follows the name in labels.
    """

    publisher: str
    code: str
    quantity: str | None = None
    sex: str | None = None
    per: int | None = None
    january: bool = True
    titled: str | None = None
    release: str | None = None
    name: str | None = None
    remark: str = ""
    suggested_per: int | None = None
    year: int | None = None
    by_birth: bool = False
    year_end: bool = False
    decimal: str | None = None
    scale: int = 1
    sparse: bool = False
    notes: tuple[str, ...] = ()
    doubt: str = ""
    #: The names of the populations in a column whose labels are not to be taken for countries.
    names: Mapping[str, str] | None = field(default=None, compare=False)


#: A publisher's sheet as a plain table, with what is known of it.
Recognised = tuple[Sheet, Context]


def folder_name(file: File) -> str:
    return next((name for name in file.folders if name != "STATS"), "Population")


def code_from_name(file: File, stem: str | None = None) -> str:
    """The file's stem without words such as 'deaths', so that a pair of files share a code."""
    stem = re.sub(r"_([15]x1|lexis).*", "", file.stem if stem is None else stem)
    return country_code(without_known_words(stem) or folder_name(file))


def without_known_words(name: str) -> str:
    def kept(word: re.Match[str]) -> str:
        said = meaning(word[1])
        known = (said.quantities or said.sexes) and not said.over
        return "" if known or word[1].lower() in ("and", "y", "en", "ltper") else word[0]

    return re.sub(r"([^\W_]+)[\W_]*", kept, name).strip(" _-.")


def without_letter(name: str) -> str:
    """A name without the M or F that gives its sex."""
    return re.sub(r"([\W_])[\W_]+", r"\1", _LETTER.sub("", name)).strip(" _-.")


def lettered_sex(name: str, others: Callable[[], Iterable[str]], age_heading: str) -> str | None:
    """The sex in a name such as 'Deaths_M'. M is a woman where another name has H in its place."""
    letters = _LETTER.findall(name)
    if len(letters) != 1:
        return None
    twins = [other for other in others() if without_letter(other) == without_letter(name)]
    company = list(dict.fromkeys(fold(one) for one in letters + _LETTER.findall(" ".join(twins))))
    language = {"edad": "sexo", "leeftijd": "geslacht"}.get(fold(age_heading), "sex")
    if len(company) > 1 or company[0] in "mf":
        with suppress(DataError):
            return str(parse_sexes(np.array(company, dtype=object), language, str)[0])
    return None


def own_context(file: File, sheet: Sheet, header: Header, tabs: list[str]) -> Context:
    """For a table of no known publisher. Names and titles say only what no heading does."""
    title, tab_name, stem = sheet.text(slice(header.title_rows))[:1000], sheet.tab or "", file.stem
    tab, above, name = meaning(tab_name), meaning(title), meaning(stem)
    for one, other in ((tab.quantity, above.quantity), (tab.sex, above.sex)):
        if one and other and one != other and "total" not in (one, other):
            raise DataError(f"{sheet.label}: its name says {one} but its title says {other}.")
    age_heading = header.headings.get("age", "")
    corner = meaning(age_heading)
    sexes: list[str | None] = [
        said.sex for said in (corner, tab, above, name) if said.sex not in (None, "total")
    ]
    if "sex" not in header.keys and not any(column.sex for column in header.values):
        sexes.append(lettered_sex(tab_name, lambda: tabs, age_heading))
        if letter := lettered_sex(stem, lambda: map(_stem, file.neighbours()), age_heading):
            sexes, stem = [*sexes, letter], without_letter(stem)
    year = None
    if not header.dated:
        year = _one_year(tab_name) or _one_year(stem) or _one_year(title)
        stem = _YEAR.sub("", stem)
    country = country_code(without_known_words(tab_name))
    return Context(
        OWN,
        country if country in NAMES else code_from_name(file, stem),
        quantity=corner.quantity or tab.quantity or above.quantity or name.quantity,
        sex=next(filter(None, sexes), None),
        per=corner.per,
        suggested_per=suggested_unit(tab_name, title, file.stem),
        january=tab.january or above.january or name.january,
        year=year,
    )


def suggested_unit(*texts: str) -> int | None:
    """The unit in a name or a title, unless it is that of interest, a band or a radix."""
    for line in "\n".join(texts).splitlines():
        unrelated = re.search(r"\d (percent|per cent|por ciento|procent)|surviv|radix", fold(line))
        if not unrelated and (per := meaning(line[:1000]).per):
            return per
    return None


def doubt_of_unit(label: str, per: int) -> str:
    """The warning for rates whose unit only a title or a name gives."""
    return (
        f"{label}: its rates cannot be per 1, and are read as per {per:,}, as its title or name "
        f"suggests. State the unit in the heading, or confirm it with per={per}."
    )


def doubt_of_years(sheet: Sheet, word: str) -> str:
    """The warning for a table that its title calls generational, and whose years may be either."""
    return (
        f"{sheet.label}: its title says {word!r}, and its columns are read as calendar years. "
        "Say which they are: columns={'cohort': '*'} or {'year': '*'}."
    )


def _stem(name: str) -> str:
    return name.removesuffix(".gz").rpartition(".")[0] or name


def _one_year(text: str) -> int | None:
    years = {year[0] for year in map(parse_year, _YEAR.findall(text)) if year}
    return years.pop() if len(years) == 1 else None
