"""A colour for each sex and model throughout the book, and one for any other label."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Iterable

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY, WINE = "#E69F00", "#56B4E9", "#222222", "#888888", "#882255"
CYCLE = (GREEN, PURPLE, ORANGE, SKY, BLACK, BLUE, VERMILION, GREY)
_COLOURS = {
    "male": BLUE,
    "men": BLUE,
    "female": VERMILION,
    "women": VERMILION,
    "total": BLACK,
    "both sexes": BLACK,
    "observed": BLACK,
    "paper": GREY,
    "lee-carter": GREEN,
    "renshaw-haberman": PURPLE,
    "apc": ORANGE,
    "cbd": SKY,
    "m6": "#999933",
    "m7": "#332288",
    "plat": WINE,
    "li-lee": "#8C510A",
    "naive trend": GREY,
    "recommended": "#AA4499",
    "pooled": "#CC3311",
}
_SPARE = (*CYCLE, WINE, "#999933", "#332288", "#8C510A")


def colour(name: str) -> str:
    """The book's colour for a sex, a model, "observed" or "paper"; any other name keeps one too.

    >>> report.colour("men") == report.colour("Male")
    True
    """
    key = str(name).casefold()
    return _COLOURS.get(key) or CYCLE[zlib.crc32(key.encode()) % len(CYCLE)]


def colours(labels: Iterable[Hashable]) -> dict[Hashable, str]:
    """The book's colour where a label has one, and for the others those that are left, in turn."""
    fixed = {label: _COLOURS.get(str(label).casefold()) for label in labels}
    spare = [one for one in _SPARE if one not in fixed.values()] or list(_SPARE)
    others = [label for label, found in fixed.items() if found is None]
    return {
        label: found or spare[others.index(label) % len(spare)] for label, found in fixed.items()
    }
