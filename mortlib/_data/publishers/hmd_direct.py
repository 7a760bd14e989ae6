"""HMD's files just as they come, read from their bytes with no table of text in between.

Anything irregular gives None, and the general reader then reads or refuses the file.
"""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from mortlib._core.grid import OPEN_AGE, Floats
from mortlib._data.parsing.blocks import Block
from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import (
    NO_END,
)
from mortlib._data.publishers.hmd import hmd_name, titled_context

_HEAD = re.compile(rb"([ -~\t]*)\r?\n\r?\n +Year +Age +Female +Male +Total *\r?\n")
_SEXES = ("female", "male", "total")
_SPACE, _PLUS, _POINT, _ZERO = b" +.0"
# A float holds every whole number of up to 15 digits.
_EXACT_DIGITS = 15


def read_directly(file: File, content: bytes) -> list[Block] | None:
    """The blocks of a period file of deaths, exposures or rates by single age."""
    name, head = hmd_name(file), _HEAD.match(content)
    if not (name and head) or name.sex or b"(period 1x1)" not in head[1]:
        return None
    width = content.find(b"\n", head.end()) + 1 - head.end()
    if width <= 0 or (len(content) - head.end()) % width:
        return None
    lines = np.frombuffer(content, np.uint8, offset=head.end()).reshape(-1, width)
    ending = np.frombuffer(b"\r\n" if lines[0, -2] == ord("\r") else b"\n", np.uint8)
    if (lines[:, -len(ending) :] != ending).any():
        return None
    # Each row is now one character of every line.
    text = np.ascontiguousarray(lines[:, : -len(ending)].T)
    edges = np.flatnonzero(np.diff((text != _SPACE).any(axis=1), prepend=False, append=False))
    fields = [text[start:stop] for start, stop in edges.reshape(-1, 2)]
    if len(fields) != 2 + len(_SEXES):
        return None
    is_open = fields[1][-1] == _PLUS
    if not (is_open | (fields[1][-1] == _SPACE)).all():
        return None
    years, ages = _whole(fields[0]), _whole(fields[1][:-1])
    columns = [values for values in map(_decimal, fields[2:]) if values is not None]
    if years is None or ages is None or len(columns) < len(_SEXES):
        return None
    if years.min() < 1000 or years.max() > 2999 or ages.max() > OPEN_AGE:
        return None
    said = titled_context(file, " ".join(head[1].decode().split()), life_table=False)
    first, numbers = ages.astype(np.int64), np.arange(len(lines)) + 4
    keys = numbers, years.astype(np.int64), first, np.where(is_open, NO_END, first)
    blank = np.zeros(len(lines), dtype=bool)
    return [
        Block(name.quantity, sex, said, f"{file.name}, line", *keys, values, blank)
        for sex, values in zip(_SEXES, columns, strict=True)
    ]


def _whole(field: NDArray[np.uint8]) -> Floats | None:
    """The number on each line, if every one is spaces and then digits."""
    digits = field - np.uint8(_ZERO)
    is_digit = digits < 10
    in_order = (is_digit[1:] >= is_digit[:-1]).all() and (is_digit | (field == _SPACE)).all()
    if not (0 < len(field) <= _EXACT_DIGITS and in_order and is_digit[-1].all()):
        return None
    return np.einsum("d,dn->n", 10.0 ** np.arange(len(field))[::-1], digits * is_digit)


def _decimal(field: NDArray[np.uint8]) -> Floats | None:
    """As `_whole`, with a point in one place. A point alone is a missing value."""
    points = field == _POINT
    missing = (points.sum(axis=0, dtype=np.int16) == 1) & (points | (field == _SPACE)).all(axis=0)
    if missing.any():
        field, points = field[:, ~missing], points[:, ~missing]
    at = np.flatnonzero(points.all(axis=1))
    if len(at) != 1 or at[0] == 0 or (field[at[0] - 1] == _SPACE).any():
        return None
    if (whole := _whole(np.delete(field, at[0], axis=0))) is None:
        return None
    values = np.full(len(missing), np.nan)
    # One division of two exact numbers rounds as float() does.
    values[~missing] = whole / 10.0 ** (len(field) - 1 - at[0])
    return values
