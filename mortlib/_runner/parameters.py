"""A chapter's parameters: read from its cell, typed from a user's text, and written back."""

from __future__ import annotations

import ast
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mortlib._core.errors import DataError
from mortlib._core.grid import LATEST

_NOTHING = ("None", "null", "~", "")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}
_ALWAYS_TEXT = ("data", "population")
#: The parameters that `--latest` sets.
LAST_YEARS = ("year_max", "year")


@dataclass(frozen=True)
class Parameter:
    """One line of a parameters cell."""

    name: str
    default: Any
    meaning: str

    def parse(self, given: str | list[str]) -> Any:
        """A user's text as a value of the default's type, so that a code "007" stays text."""
        if given in _NOTHING and (self.default is None or "None" in self.meaning):
            return None
        if given == LATEST and self.name in LAST_YEARS:
            return LATEST
        if isinstance(self.default, list | tuple):
            example = self.default[0] if self.default else None
            return [self._scalar(item, example) for item in split_list(given)]
        if self.default is None and self.name not in _ALWAYS_TEXT:
            if isinstance(given, list) or given.startswith("["):
                return [_guess(item) for item in split_list(given)]
            return _guess(given)
        if isinstance(given, list):
            raise DataError(f"{self.name} takes one value, not the list {given}.")
        return self._scalar(given, "" if self.default is None else self.default)

    def _scalar(self, text: str, example: Any) -> Any:
        kind = type(example)
        if kind not in _KINDS:
            return _guess(text) if example is None else text
        try:
            value = _TRUTHS[text.casefold()] if kind is bool else kind(text)
            if kind is not float or math.isfinite(value):
                return value
        except (KeyError, ValueError):
            pass
        raise DataError(f"{self.name} must be {_KINDS[kind]}, such as {example}, not {text!r}.")


def split_list(given: str | list[str]) -> list[str]:
    """The items of "a,b" or of "['a', 'b']"."""
    if isinstance(given, list):
        return given
    items = given.strip().removeprefix("[").removesuffix("]").split(",")
    return [item.strip().strip("'\"") for item in items if item.strip()]


def _guess(text: str) -> Any:
    """A number if it is written as one, where no default tells the type."""
    if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", text):
        return float(text) if "." in text else int(text)
    return text


def literal(value: Any) -> str:
    """Python source for a value. Whatever a text holds, it stays inside its quotes."""
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, str) and value.isprintable():
        return json.dumps(value, ensure_ascii=False)
    return repr(value)


def _assignments(cell: str) -> Iterator[tuple[Parameter, range]]:
    """Each parameter, with the lines that it takes."""
    lines = cell.split("\n")
    for node in ast.parse(cell).body:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                last = node.end_lineno or node.lineno
                comment = lines[last - 1].encode()[node.end_col_offset :].decode().lstrip(" #")
                if not comment and value and (inner := value.end_lineno or last) < last:
                    # A formatter wraps a long line in brackets, with the comment inside them.
                    comment = (
                        lines[inner - 1].encode()[value.end_col_offset :].decode().lstrip(" #")
                    )
                default = ast.literal_eval(value or "None")
                yield Parameter(name, default, comment), range(node.lineno - 1, last)
            case _:
                raise ValueError(f"line {node.lineno} is not `name = value`")


def read_parameters(cell: str) -> dict[str, Parameter]:
    """The parameters that a cell sets. Raises ValueError or SyntaxError unless all are literals."""
    return {parameter.name: parameter for parameter, _ in _assignments(cell)}


def with_values(cell: str, values: Mapping[str, Any]) -> str:
    """The cell with other values, so that a page shows one cell, and the one that was run."""
    lines = cell.split("\n")
    for parameter, span in reversed(list(_assignments(cell))):
        if parameter.name in values:
            comment = f"  # {parameter.meaning}" if parameter.meaning else ""
            line = f"{parameter.name} = {literal(values[parameter.name])}{comment}"
            lines[span.start : span.stop] = [line]
    return "\n".join(lines)
