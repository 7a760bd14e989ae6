"""Which of a chapter's parameters the reader set, with the runner or without it."""

from __future__ import annotations

import ast
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mortlib._data.resources import shipped_root

#: The book that the runner is building: an edited copy has claims of its own.
BOOK_VARIABLE = "MORTLIB_BOOK"
#: JSON from the runner: the parameters that the reader `set`, and `notes` on those that it chose.
RUN_VARIABLE = "MORTLIB_RUN"
_PARAMETERS_CELL = re.compile(r'(?ms)^# %%[^\n]*"parameters"[^\n]*\n(.*?)(?=^# %%|\Z)')


def book_root() -> Path:
    return Path(os.environ.get(BOOK_VARIABLE) or shipped_root())


def runner_notes() -> list[str]:
    """What the runner chose for the reader, in words."""
    return list(json.loads(os.environ.get(RUN_VARIABLE, "{}")).get("notes", []))


def set_by_reader(chapter: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The runner knows. Without it, they are the parameters that are not at their defaults."""
    if RUN_VARIABLE in os.environ:
        names = json.loads(os.environ[RUN_VARIABLE])["set"]
    else:
        defaults = _defaults(chapter)
        names = [name for name in defaults if repr(namespace.get(name)) != repr(defaults[name])]
    return {name: namespace[name] for name in names if name in namespace}


def _defaults(chapter: str) -> dict[str, Any]:
    path = book_root() / "notebooks" / f"{chapter}.py"
    cell = _PARAMETERS_CELL.search(path.read_text(encoding="utf-8")) if path.is_file() else None
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for line in ast.parse(cell[1] if cell else "").body
        if isinstance(line, ast.Assign)
    }
