"""Whatever a fund is compared with, as one surface of central rates for each sex."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints, extent, require_single_ages
from mortlib._core.lifetable import LifeTable
from mortlib._core.pricing.policies import OLDEST
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._data.publishers.regulators import YEARS

Piece = RateSurface | LifeTable | MortalityData
Reference = Piece | Sequence[Piece] | Mapping[str, Piece | Sequence[Piece]]

#: From this age an open group's rate may stand for each age in it.
HIGH_OPEN_AGE = 100
_CLOSABLE_FROM = 80


def pieces_for(table: Reference, sex: str) -> list[Piece]:
    """The parts of the reference for one sex, in order of preference."""
    if isinstance(table, Mapping):
        if sex not in table:
            raise DataError(f"There are {sex} lives, but tables only for: {', '.join(table)}.")
        table = table[sex]
    pieces = list(table) if isinstance(table, list | tuple) else [table]
    for piece in pieces or [None]:
        if not isinstance(piece, Piece):
            raise DataError(
                f"A {type(piece).__name__} is no table. Give a RateSurface (a fit's forecast is "
                "one), a LifeTable or MortalityData, a list of those, or a dict of them by sex."
            )
    return pieces  # type: ignore[return-value]


def reference_for(table: Reference, sex: str) -> RateSurface:
    """One surface of m. In a list, each year comes from the first part that has it."""
    parts = [_surface(piece) for piece in pieces_for(table, sex)]
    for part in parts:
        if (
            not isinstance(table, Mapping)
            and sex != "total"
            and part.sex not in (sex, "total", None)
        ):
            raise DataError(
                f"There are {sex} lives, but the table is {part.label}. Give one for each sex: "
                "{'female': ..., 'male': ...}."
            )
        if {part.sex, sex} == {"female", "male"}:
            raise DataError(f"The table given for {sex} lives is {part.label}.")
    if len(parts) == 1:
        return parts[0]
    top = min((part.ages[-1] for part in parts if not part.open_age), default=None)
    ages = np.arange(max(p.ages[0] for p in parts), (top or max(p.ages[-1] for p in parts)) + 1)
    years = np.arange(min(p.years[0] for p in parts), max(p.years[-1] for p in parts) + 1)
    values = np.full((len(ages), len(years)), np.nan)
    for part in parts:
        values = np.where(np.isnan(values), rates_at(part, ages[:, None], years), values)
    return replace(parts[0], values=values, ages=ages, years=years, open_age=top is None)


def rates_at(surface: RateSurface, ages: Ints, years: Ints) -> Floats:
    """The rates at pairs of age and year; NaN where the surface has none."""
    rows, columns = ages - surface.ages[0], years - surface.years[0]
    last_row, last_column = len(surface.ages) - 1, len(surface.years) - 1
    inside = (rows >= 0) & ((rows <= last_row) | surface.open_age)
    inside = inside & (columns >= 0) & (columns <= last_column)
    return np.where(
        inside, surface.values[rows.clip(0, last_row), columns.clip(0, last_column)], np.nan
    )


def coverage(surface: RateSurface) -> str:
    return f"ages {extent(surface.ages)} in {extent(surface.years)}"


def _surface(piece: Piece) -> RateSurface:
    if isinstance(piece, MortalityData):
        piece = piece.surface()
    if (piece.qx.ndim > 1) if isinstance(piece, LifeTable) else (piece.values.ndim > 2):
        raise DataError(f"{piece.label}: give one table, not a stack of years or scenarios.")
    require_single_ages(piece.ages, piece.label, "counting expected deaths")
    if isinstance(piece, LifeTable):
        m = piece.qx / (1 - (1 - piece.ax) * piece.qx)
        years = np.arange(YEARS[0], YEARS[1] + 1)
        values, closed = np.tile(m[:, None], len(years)), bool(piece.qx[-1] == 1)
        piece = RateSurface(values, piece.ages, years, open_age=closed, label=piece.label)
    top = int(piece.ages[-1])
    if piece.open_age and top >= HIGH_OPEN_AGE:
        return piece.to_m()
    if top >= _CLOSABLE_FROM and len(piece.ages) > 3:
        return piece.to_m().close(max(OLDEST, top))
    return piece.to_m().select(ages=(None, top - piece.open_age))
