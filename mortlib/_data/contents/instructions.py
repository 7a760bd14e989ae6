"""mortlib.yml: what the files of a data folder mean, in the reader's own words."""

from __future__ import annotations

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from mortlib._core.errors import DataError, check_choice, nearest_hint
from mortlib._data.mortality import Source
from mortlib._data.parsing.decoding import decode
from mortlib._data.parsing.files import File, Location, list_files
from mortlib._data.parsing.options import INSTRUCTIONS, VERSION, Options, make_options

# Notepad adds .txt, and Windows hides it.
_NAMES = (INSTRUCTIONS, "mortlib.yaml", f"{INSTRUCTIONS}.txt")
_WORDS = ("population", "name", "sex", "decimal")
_NUMBERS = ("per", "year")
_KEYS = (*_WORDS, *_NUMBERS, "sheet", "columns", "sexes", "ignore")


class _Loader(yaml.BaseLoader):
    """Every value stays text, so NO is Norway. Lines pasted from several messages add up."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        merged: dict[Any, Any] = {}
        for key, value in node.value:
            pair = {str(self.construct_object(key, True)): self.construct_object(value, True)}
            _merge(merged, pair, key.start_mark.line + 1)
        return merged


def _merge(merged: dict[Any, Any], more: dict[Any, Any], line: int) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(merged.get(key), dict):
            _merge(merged[key], value, line)
        elif merged.setdefault(key, value) != value:
            raise DataError(f"line {line}: {key!r} is given twice, with different values.")


def is_instructions(file: File) -> bool:
    return file.name.rpartition("/")[2].lower() in _NAMES


def instructions(source: Location, files: list[File]) -> dict[File, tuple[Options, Source]]:
    """What is said of each file, and where. One file or zip obeys the mortlib.yml beside it."""
    path = Path(source).expanduser()
    beside = [path.parent / name for name in _NAMES] if path.is_file() else []
    outside = [file for one in beside if one.is_file() for file in list_files(one)][:1]
    said: dict[File, tuple[Options, Source]] = {}
    for written in (*outside, *filter(is_instructions, files)):
        entries, origin = _read(written)
        folder = written.name[: written.name.rfind("/") + 1]
        names = {one.name[len(folder) :]: one for one in files if one.name.startswith(folder)}
        for key, options in entries.items():
            matches = [key] if key in names else [name for name in names if fnmatchcase(name, key)]
            if not matches and written not in outside:
                raise DataError(
                    f"{written.name}: there is no file {key!r}.{nearest_hint(key, names)}"
                )
            for file in (names[name] for name in matches):
                earlier = said[file][0] if file in said else Options()
                said[file] = replace(options, strict=key in names).over(earlier), origin
    return said


@lru_cache(maxsize=16)
def _read(file: File) -> tuple[dict[str, Options], Source]:
    content = file.content()
    # Lines copied from a web page may be indented with no-break spaces.
    text = decode(file.name, content)[0].replace("\xa0", " ")
    try:
        return _entries(yaml.load(text, _Loader)), file.source(content)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise DataError(
            f"{file.name}{f', line {mark.line + 1}' if mark else ''}: it is not valid YAML "
            f"({getattr(error, 'problem', error)}). Put a space after each colon, indent with "
            "spaces, and put quotes around a * or a name that has punctuation."
        ) from None
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from None


def _entries(written: Any) -> dict[str, Options]:
    if not isinstance(written, dict) or "version" not in written:
        raise DataError(f"it must start with the line `version: {VERSION}`.")
    if written["version"] != str(VERSION):
        raise DataError(
            f"it is of version {written['version']}, and this mortlib reads version {VERSION}. "
            "Upgrade mortlib."
        )
    for key in written:
        if "." in key:
            raise DataError(f"{key!r} must stand under a line `files:`, and be indented.")
        check_choice("key", key, ("version", "files"))
    files = written.get("files") or {}
    if not isinstance(files, dict):
        raise DataError("under `files:`, give each file's name with a colon, and its lines below.")
    entries = {}
    for name, entry in files.items():
        try:
            several = isinstance(entry, list)
            options = Options(parts=tuple(map(_entry, entry))) if several else _entry(entry)
        except DataError as error:
            raise DataError(f"under {name!r}: {error}") from None
        entries[name.replace("\\", "/").removeprefix("./")] = options
    return entries


def _entry(entry: Any) -> Options:
    if not isinstance(entry, dict):
        raise DataError("give lines such as `sex: male`.")
    said = dict(entry)
    for key, value in entry.items():
        if key not in _KEYS and entry.get("columns") == "":
            raise DataError(f"indent {key!r} further than `columns:`.")
        check_choice("key", key, _KEYS)
        if key in _WORDS and not (isinstance(value, str) and value):
            raise DataError(f"{key} must be one word or name, not {value!r}.")
        if key in _NUMBERS:
            if not (isinstance(value, str) and value.isdecimal()):
                raise DataError(f"{key} must be a whole number, not {value!r}.")
            said[key] = int(value)
        if key == "year" and not 1000 <= said[key] < 3000:
            raise DataError(f"year must have four digits, not {value}.")
        if key == "ignore":
            check_choice("value of ignore", str(value).lower(), ("true", "false"))
            said[key] = value.lower() == "true"
    return make_options(**said)
