"""Crude rates as dots, and graduated rates as a line in its interval."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from mortlib.report._colours import CYCLE, colour
from mortlib.report._plots import axes_for, band, legend, plain_log_ticks


def draw(cells: pd.DataFrame, name: str, *, ax: Axes | None = None) -> Axes:
    """`cells` is a graduation's `to_frame()`. Of several years, the first and last with data."""
    ax = axes_for(ax, str(cells.index.names[-1]).capitalize(), "Deaths per person-year")
    curves = {name: cells}
    if cells.index.nlevels > 1:
        years = cells["crude"].dropna().index.unique("year")
        curves = {f"{name}, {year}": cells.loc[year] for year in (years[0], years[-1])}
    for (label, curve), color in zip(curves.items(), CYCLE, strict=False):
        crude = curve["crude"][curve["crude"] > 0]
        alone = len(curves) == 1
        dots = colour("observed") if alone else color
        ax.plot(crude, "o", ms=3, color=dots, label="Crude" if alone else None)
        ax.plot(curve["rate"], color=color, label=label)
        band(ax, curve, color)
        # A rate of 0 has no place on the scale, so it is a tick on the floor.
        if len(none := curve.index[curve["crude"] == 0]):
            floor, text = ax.get_xaxis_transform(), "No death" if alone else None
            ax.plot(none, [0.015] * len(none), "|", color=dots, transform=floor, label=text)
    ax.set_yscale("log")
    shown = pd.concat(curves.values())[["crude", "rate"]].where(lambda rates: rates > 0)
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, shown.min().min() / 3), min(high, shown.max().max() * 3))
    plain_log_ticks(ax)
    legend(ax)
    return ax
