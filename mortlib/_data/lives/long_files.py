"""Short cuts for a million rows. Each gives what the usual parser would, or gives way to it."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.grid import Floats
from mortlib._data.parsing.columns import _without_currency
from mortlib._data.parsing.numbers import parse_numbers
from mortlib._data.parsing.sheets import MAX_CELLS, Cells, Sheet, decode, read_sheets

LONG_BYTES = 500_000
_HEAD_BYTES = 50_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = {"tabs": "\t", "semicolons": ";", "bars": "|", "commas": ","}
_SHAPE = str.maketrans("23456789", "1" * 8)


def read_long_sheets(name: str, content: bytes) -> list[Sheet]:
    """`read_sheets`, with pandas' parser for all but the head of a long and regular text file."""
    if len(content) > LONG_BYTES and not content.startswith(_WORKBOOKS):
        # What pandas or the head cannot read, the usual parser will explain.
        with suppress(ValueError):
            return [_regular(name, content)]
    return read_sheets(name, content)


def _regular(name: str, content: bytes) -> Sheet:
    text = decode(name, content)[0].encode().replace(b"\r\n", b"\n")
    cut = text.index(b"\n", _HEAD_BYTES) + 1
    # The end is read too, to see that it is not cut off.
    read_sheets(name, text[text.index(b"\n", len(text) - _HEAD_BYTES) + 1 :])
    [head] = read_sheets(name, text[:cut])
    mark, width = _SEPARATORS.get(head.form.split()[-1]), head.cells.shape[1]
    before, count = text.count(b"\n", 0, cut), text.count(b"\n", cut) + (text[-1:] != b"\n")
    if not mark or b"\r" in text or (before + count) * width > MAX_CELLS:
        raise ValueError("not a regular table")
    stream = io.BytesIO(text)
    stream.seek(cut)
    body = pd.read_csv(
        stream,
        sep=mark,
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )
    if body.shape != (count, width):
        raise ValueError("not a regular table")
    cells = np.empty((len(head.cells) + count, width), dtype=object, order="F")
    cells[: len(head.cells)] = head.cells
    for at in range(width):
        cells[len(head.cells) :, at] = list(map(str.strip, body.pop(at).to_numpy()))
    lines = np.append(head.lines, before + 1 + np.arange(count))
    kept = cells[:, 0] != ""
    kept[~kept] = (cells[~kept] != "").any(axis=1)
    return replace(head, cells=cells if kept.all() else cells[kept], lines=lines[kept])


def parse_amounts(texts: Cells, place: Callable[[int], str], decimal: str | None) -> Floats:
    """`parse_numbers` for money. One text of each shape, such as 11.101,10, settles all of it."""

    def careful(chosen: np.ndarray) -> Floats:
        def where(at: int) -> str:
            return place(int(chosen[at]))

        return parse_numbers(_without_currency(texts[chosen, None], where), where, decimal)[:, 0]

    joined = "\n".join(texts)
    shapes = pd.factorize(np.array(joined.translate(_SHAPE).split("\n"), dtype=object))[0]
    if len(shapes) == len(texts):
        examples = np.unique(shapes, return_index=True)[1]
        known = careful(examples)
        bare, given = re.sub(r"[€$£ \xa0\u202f]", "", joined), ~np.isnan(known)[shapes]
        for thousands in ".,":
            plain = np.array(
                bare.replace(thousands, "").replace(",", ".").split("\n"), dtype=object
            )
            plain[~given] = "nan"
            with suppress(ValueError):
                if np.array_equal(plain[examples].astype(float), known, equal_nan=True):
                    return plain.astype(float)
    return careful(np.arange(len(texts)))
