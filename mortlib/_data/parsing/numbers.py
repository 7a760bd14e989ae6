"""From text cells to numbers, with one decimal mark for a whole table."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import Floats
from mortlib._data.parsing.sheets import Cells

MISSING = {"", ".", ",", "..", "...", ":", "na", "n/a", "#n/a", "nan", "null", "none", "n.a.", "nd"}
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_SCIENTIFIC = re.compile(r"[-+]?\d+([.,]\d*)?e[-+]?\d{1,3}")
_GRAMMARS = {
    ".": re.compile(r"[-+]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)"),
    ",": re.compile(r"[-+]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)"),
}
_NOT_PLAIN = re.compile(r"[^0-9.\n]")
_SURELY_A_POINT = re.compile(r"\.(\d\d?\n|\d{4})")


class AmbiguousNumber(DataError):
    """Both decimal marks fit every cell, and they give different numbers."""


def parse_numbers(
    cells: Cells, place: Callable[[int], str], decimal: str | None = None, usual: str | None = None
) -> Floats:
    """Read a (row, column) block of cells. A blank or a mark of missing data gives NaN.

    Unless `decimal` is given, the mark is the one under which every cell is a number. Where both
    fit and they disagree, as for '5.164' alone, nothing is guessed: the publisher's `usual` mark
    decides, if there is one. `place` names a row.
    """
    check_choice("decimal mark", decimal, (".", ",", None))
    joined = "\n".join(cells.ravel())
    if decimal != "," and not _NOT_PLAIN.search(joined) and _SURELY_A_POINT.search(joined):
        with suppress(ValueError):
            return np.where(cells == ".", "nan", cells).astype(float)

    codes, texts = pd.factorize(cells.ravel())

    def where(index: int) -> str:
        return f"{place(int(np.argmax(codes == index)) // cells.shape[1])}: {texts[index]!r}"

    tidy = [_SPACES.sub("", text).lower().replace("−", "-") for text in texts]
    marks = [decimal] if decimal else list(_GRAMMARS)
    readings = {mark: np.array([_number(text, mark) for text in tidy]) for mark in marks}
    fitting = [values for values in readings.values() if not np.isinf(values).any()]
    if not fitting:
        mark = min(readings, key=lambda mark: np.isinf(readings[mark]).sum())
        bad = int(np.argmax(np.isinf(readings[mark])))
        if any(np.isfinite(_number(tidy[bad], other)) for other in _GRAMMARS):
            raise DataError(
                f"{where(bad)} does not fit the table's decimal mark, {mark!r}. "
                "Write every number in the same way."
            )
        raise DataError(f"{where(bad)} is not a number. Write NA where a value is missing.")
    if len(fitting) == 2 and usual:
        fitting = [readings[usual]]
    for index in np.flatnonzero(np.abs(fitting[0] - fitting[-1]) > 0)[:1]:
        raise AmbiguousNumber(
            f"{where(index)} may mean {fitting[0][index]:g} or {fitting[1][index]:g}, and no other "
            "number settles it. Save the file without thousands marks, or pass decimal='.' for "
            "the first reading or decimal=',' for the second."
        )
    return fitting[0][codes].reshape(cells.shape)


def looks_numeric(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(np.isfinite(_number(_SPACES.sub("", text).lower(), mark)) for mark in _GRAMMARS)


def _number(text: str, mark: str) -> float:
    """The value of one cell; infinity where it is not a number under this mark."""
    if text in MISSING:
        return np.nan
    if _GRAMMARS[mark].fullmatch(text):
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return float(text.replace(",", ".")) if _SCIENTIFIC.fullmatch(text) else np.inf
