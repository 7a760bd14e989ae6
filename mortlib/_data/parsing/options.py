"""What the reader says about a file, and the lines with which a message offers to say it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import yaml

from mortlib._core.errors import DataError, check_choice, nearest_hint
from mortlib._core.grid import SEXES
from mortlib._data.parsing.labels import heading_meaning, role

INSTRUCTIONS = "mortlib.yml"
VERSION = 1
#: What stands for the name of a file where the source is a DataFrame.
FRAME = "DataFrame"
#: In `columns`, the cells or the headings of a table that has years across.
ACROSS = "*"
_NAMES: tuple[str, ...] = (
    "age",
    "year",
    "cohort",
    "sex",
    "country",
    "deaths",
    "exposure",
    "population",
)
_NAMES += ("mx", "qx", "lx", "ex", "improvement")
_OPENING = f"\n\nversion: {VERSION}\nfiles:\n"
_UNITS = (1, 100, 1000, 10_000, 100_000)


@dataclass(frozen=True)
class Options:
    """The keywords of `load`, or an entry of mortlib.yml. `parts` are entries for single sheets.

    With `strict`, a sheet or a heading that is named must be in this very file.
    """

    decimal: str | None = None
    per: int | None = None
    sheet: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    population: str | None = None
    name: str | None = None
    sex: str | None = None
    #: The sex of numbers that state none, where `sex` would be that of the whole file.
    assumed_sex: str | None = None
    sexes: tuple[tuple[str, str], ...] = ()
    year: int | None = None
    ignore: bool = False
    strict: bool = False
    parts: tuple[Options, ...] = ()

    def over(self, other: Options) -> Options:
        """These options, with `other`'s where these are silent."""
        said = {one.name: getattr(self, one.name) for one in fields(self)}
        merged = replace(other, **{name: value for name, value in said.items() if value})
        return replace(
            merged,
            columns=tuple((dict(other.columns) | dict(self.columns)).items()),
            parts=self.parts or tuple(self.over(part) for part in other.parts),
        )


def make_options(**said: Any) -> Options:
    """Check what was said. A value of None was not said."""
    said = {name: value for name, value in said.items() if value is not None}
    check_choice("decimal mark", said.get("decimal", "."), (".", ","))
    check_choice("unit per", said.get("per", 1), _UNITS)
    check_choice("sex", said.get("sex", "total"), SEXES)
    sheets = said.get("sheet", ())
    said["sheet"] = tuple(map(str, sheets if isinstance(sheets, list | tuple) else [sheets]))
    columns = _pairs("columns", said.get("columns", {}), "{'age': 'Alder'}")
    for name in columns:
        meant = heading_meaning(name)
        if not role(name) and (meant.over or not meant.quantity):
            if columns[name] in _NAMES:
                turned = f"{columns[name]}: {name}"
                raise DataError(f"columns: the meaning comes before the heading: {turned!r}.")
            raise DataError(
                f"columns: {name!r} is not a kind of column.{nearest_hint(name, _NAMES)} Available:"
                f" {', '.join(_NAMES)}, and any of the numbers with a sex, as in 'qx male'."
            )
    if re.fullmatch(r"[12]\d{3}", columns.get("year", "")):
        said["year"] = int(columns.pop("year"))
    sexes = _pairs("sexes", said.get("sexes", {}), "{'male': 1, 'female': 2}")
    for sex in sexes:
        check_choice("sex", sex, SEXES)
    said["columns"], said["sexes"] = tuple(columns.items()), tuple(sexes.items())
    return Options(**said)


def _pairs(what: str, given: object, example: str) -> dict[str, str]:
    def text(value: object) -> str:
        if isinstance(value, range) and value and value.step == 1:
            return f"{value[0]}-{value[-1]}"
        if isinstance(value, list | tuple | dict | range) or value is None:
            raise DataError(f"{what}: give one value for each name, not {value!r}.")
        return str(value)

    if not isinstance(given, Mapping):
        raise DataError(f"Give {what} as pairs, as in {example}, not {given!r}.")
    return {str(name): text(value) for name, value in given.items()}


def offer(entries: Mapping[str, Mapping[str, object]], check: str = "") -> str:
    """The end of a message: lines for mortlib.yml, and the same in Python where there is a way."""
    files = {name: dict(entry) for name, entry in entries.items()}
    lines = yaml.safe_dump({"files": files}, sort_keys=False, allow_unicode=True, width=1000)
    entries_only = lines.removeprefix("files:\n")
    entry, *others = files.values()
    if entry.keys() == {"year"}:
        entry = {"columns": entry}
    keywords, check = "", f", {check}" * bool(check)
    if not others and entry.keys() <= {"columns", "sheet", "per", "decimal"}:
        keywords = ", ".join(f"{key}={value!r}" for key, value in entry.items())
    if FRAME in files:
        return f" To say what is meant, pass {keywords}{check}." * bool(keywords)
    return (
        f" To say what is meant{f' (in Python, {keywords})' * bool(keywords)}, put the lines below "
        f"in {INSTRUCTIONS} in the data folder{check}.{_OPENING}{entries_only}"
    )


def parted(messages: Iterable[str]) -> tuple[list[str], str]:
    """Messages without their lines for mortlib.yml, and all those lines as one piece."""
    parts = [message.partition(_OPENING) for message in messages]
    lines = "".join(dict.fromkeys(lines for *_, lines in parts))
    return [words for words, *_ in parts], _OPENING * bool(lines) + lines


def gathered(*messages: str) -> str:
    """Several messages as one, which ends in all their lines for mortlib.yml."""
    words, lines = parted(messages)
    return "\n".join(filter(None, words)) + lines
