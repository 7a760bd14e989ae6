"""What headings, ages, years and sexes mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.parsing.sheets import Cells
from mortlib._data.parsing.vocabulary import (
    BIRTH,
    FILLERS,
    QUANTITIES,
    ROLES,
    SEXES,
    TABLE_COLUMNS,
    UNITS,
)

#: The last age of a group with no end.
NO_END = 999
#: First ages that stand for something else: a sum, deaths of unknown age, Eurostat's Y_OPEN.
TOTAL, UNKNOWN, REST = -1, -2, -3
_OLDEST = 150
_UNKNOWN_AGE = "unk|unknown|not stated|no consta|desconocida|onbekend|(alter )?unbekannt"
# Where words are run together, as in 'MaleDeaths' and 'qx2012'.
_JOINS = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=\bq[xy])(?=[12]\d{3}\b)")
_JANUARY = re.compile(r"\b(1 |1st )?(de )?(january|jan|enero|januari)( 1| 1st)?\b")
_AGE_WORDS = (
    r"\b(y(?= ?\d)|years?|yrs?|old|of age|ages?|anos?|de|edad|jaar|jarigen?|jahre?n?|jahrige|"
    r"ans?|ann[oi])\b"
)
# As pandas and R label the groups that they cut.
_INTERVAL = re.compile(r"([\[(])(-?\d+)(?:\.0)?, ?(?:(\d{1,3})(?:\.0)?|\+?[Ii]nf)([\])])")
_AND_OVER = (
    r"\+|plus|(and|or|y|o|en|of|und|et|ou|e) "
    r"(over|more|older|above|mas|ouder|meer|mehr|alter|plus|oltre|piu)"
)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words with no accents or punctuation: 'Año_nac.' gives 'ano nac'."""
    spelt = text.replace("‰", " per mille ").replace("%", " percent ")
    letters = unicodedata.normalize("NFKD", spelt).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    """Which key a column holds: age, year, sex, population, quantity or cohort."""
    return "cohort" if BIRTH.fullmatch(fold(heading)) else ROLES.get(fold(heading))


@dataclass(frozen=True)
class Meaning:
    """What a heading or a name says about the numbers under it, and the words left `over`."""

    quantities: tuple[str, ...]
    sexes: tuple[str, ...]
    per: int | None
    year: int | None
    january: bool
    over: tuple[str, ...]

    @property
    def quantity(self) -> str | None:
        return self.quantities[0] if len(self.quantities) == 1 else None

    @property
    def sex(self) -> str | None:
        # In 'total male deaths' the word 'total' is not a sex.
        named = [sex for sex in self.sexes if sex != "total"] or self.sexes
        return named[0] if len(named) == 1 else None


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    """Take a heading such as 'Hombres qx (por mil)' apart."""
    words = fold(_JOINS.sub(" ", text))
    rest, units = _take(re.sub(r"^1 ?000 ?(?=q ?[xy]\b)", "per 1000 ", words), UNITS)
    rest, quantities = _take(rest, QUANTITIES)
    rest, sexes = _take(rest, SEXES)
    rest, january = _JANUARY.subn("", rest)
    years = re.findall(r"\bx?([12]\d{3})\b", rest)
    if len(years) == 1:
        rest = re.sub(r"\bx?[12]\d{3}\b", "", rest)
    return Meaning(
        quantities,
        sexes,
        per=int(units[0]) if units else None,
        year=int(years[0]) if len(years) == 1 else None,
        january=bool(january),
        over=tuple(word for word in rest.split() if word not in FILLERS),
    )


@lru_cache(maxsize=4096)
def heading_meaning(text: str) -> Meaning:
    """As `meaning`, but a heading may also be one of a life table's other columns, such as lx."""
    said = meaning(text)
    rest, columns = _take(" ".join(said.over), TABLE_COLUMNS)
    if said.quantities or rest or not columns:
        return said
    return replace(said, quantities=columns, over=())


def _take(words: str, meanings: dict[str, str]) -> tuple[str, tuple[str, ...]]:
    """Remove the phrases that have a meaning, longest first, and return what they meant."""
    found, padded = [], f" {words} "
    for phrase in sorted((p for p in meanings if f" {p} " in padded), key=len, reverse=True):
        if f" {phrase} " in padded:
            padded = padded.replace(f" {phrase} ", " ")
            found.append(meanings[phrase])
    return padded.strip(), tuple(dict.fromkeys(found))


def is_total(label: str) -> bool:
    """Whether a label marks a sum over the rows around it."""
    pattern = r"(grand |sub)?(total|totaal|sum|suma|som)( .*)?|all( ages)?|todas las edades"
    pattern += "|insgesamt|totale"
    return bool(re.fullmatch(pattern, fold(label)))


@lru_cache(maxsize=4096)
def parse_age(label: str) -> tuple[int, int] | None:
    """The first and last age of a label such as '65', '1-4', '110+' or 'Menores de un año'."""
    if is_total(label):
        return TOTAL, TOTAL
    if re.fullmatch(_UNKNOWN_AGE, fold(label)):
        return UNKNOWN, UNKNOWN
    if fold(label) in ("y open", "open ended age class"):
        return REST, NO_END
    if (match := _INTERVAL.fullmatch(label)) and match[1] + match[4] != "()":
        # (60, 65] is 61-65 of whole ages and 60-64 of exact ones, so it is not read.
        first, last = int(match[2]), int(match[3]) - (match[4] == ")") if match[3] else NO_END
        return (first, last) if match[1] == "[" and 0 <= first <= min(last, _OLDEST) else None
    text = re.sub(r"(?<=\d)[.,]0+$", "", label.strip())
    if re.match(r"[-−]|>(?!=)|.*\d[.,/:]\d", text):
        return None
    for sign, word in ((">=", " ge "), ("≥", " ge "), ("<", " lt "), ("+", " plus ")):
        text = text.replace(sign, word)
    text = re.sub(r"^y ?(?=\d|lt|ge)|^from ", "", fold(text))
    text = " ".join(re.sub(_AGE_WORDS, "", re.sub(r"\b(un|one|een)\b", "1", text)).split())
    if match := re.fullmatch(r"(\d{1,3})(?: (?:to |a |t m |tot en met )?(\d{1,3}))?", text):
        first, last = int(match[1]), int(match[2] or match[1])
    elif match := re.fullmatch(r"(\d{1,3}) (?:tot|bis unter|to under) (\d{1,3})", text):
        first, last = int(match[1]), int(match[2]) - 1
    elif match := re.fullmatch(
        r"(?:lt|less than|under|menor|menores|menos|jonger dan|unter) ?(\d+)", text
    ):
        first, last = 0, int(match[1]) - 1
    elif match := re.fullmatch(rf"ge ?(\d{{1,3}})|(\d{{1,3}}) (?:{_AND_OVER})", text):
        first, last = int(match[1] or match[2]), NO_END
    else:
        return None
    return (first, last) if first <= min(last, _OLDEST) else None


@lru_cache(maxsize=4096)
def parse_year(label: str) -> tuple[int, str] | None:
    """A year and its kind: '', 'january', 'july', 'closing' for HMD's '1975-', or as below.

    A 'period' such as 2017-2019 gives its middle year. 31 'december' gives the year that follows.
    """
    label = label.rstrip("* ")  # The mark of a provisional figure.
    if match := re.fullmatch(r"([12]\d{3}) ?([-–/]|to|t/m|tot) ?([12]\d{3})", label):
        first, last = int(match[1]), int(match[3]) - (match[2] == "tot")
        return ((first + last + 1) // 2, "period") if 0 <= last - first <= 10 else None
    if match := re.fullmatch(r"([12]\d{3})-12-31|31[-/.]12[-/.]([12]\d{3})", label):
        return int(match[1] or match[2]) + 1, "december"
    if match := re.fullmatch(r"[Xx]?([12])[., \xa0\u202f']?(\d{3})(?:[.,]0+|JJ00)?([-+]?)", label):
        return int(match[1] + match[2]), "closing" * (match[3] == "-")
    if match := re.fullmatch(r"([12]\d{3})-01-01|0?1[-/.]0?1[-/.]([12]\d{3})", label):
        return int(match[1] or match[2]), "january"
    if match := re.fullmatch(r"1 (?:de )?(jan|enero|jul)[a-z]* (?:de )?([12]\d{3})", fold(label)):
        return int(match[2]), "july" if match[1] == "jul" else "january"
    return None


class UnknownSex(DataError):
    """A column of sexes holds a label that does not explain itself, such as 1 or 2."""


def parse_sexes(cells: Cells, heading: str, place: Callable[[int], str]) -> Cells:
    """Read a column of sex labels. 'M' is male or mujer, as the other labels and heading show."""
    codes, labels = pd.factorize(cells)
    folded = [fold(label) for label in labels]
    letters = {"f": "female", "w": "female", "h": "male", "t": "total", "b": "total"}
    spanish = fold(heading) in ("sexo", "genero")
    if "h" in folded or (spanish and "v" in folded):
        letters |= {"m": "female", "v": "male"}
    elif fold(heading) in ("geslacht", "sekse"):
        letters |= {"m": "male", "v": "female"}
    elif "f" in folded or not spanish:
        letters |= {"m": "male"}
    sexes = [SEXES.get(word) or letters.get(word) for word in folded]
    if None in sexes:
        bad = sexes.index(None)
        raise UnknownSex(
            f"{place(int(np.argmax(codes == bad)))}: cannot tell which sex {labels[bad]!r} is. "
            "Write female, male or total (or the Spanish or Dutch words)."
        )
    return np.array(sexes, dtype=object)[codes]
