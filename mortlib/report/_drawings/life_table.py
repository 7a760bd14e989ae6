"""One column of a life table against age."""

from __future__ import annotations

from matplotlib.axes import Axes

from mortlib._core.errors import DataError, check_choice
from mortlib._core.lifetable import LifeTable
from mortlib.report._drawings.fan import fan, next_colour
from mortlib.report._drawings.rates import UNITS, line_for_each_year
from mortlib.report._plots import axes_for, legend, legend_label, plain_log_ticks

_UNITS = {
    "mx": UNITS["m"],
    "qx": UNITS["q"],
    "lx": "Survivors out of 100,000",
    "dx": "Deaths out of 100,000",
    "ex": "Years still to live",
}


def draw(table: LifeTable, column: str, *, ax: Axes | None, label: str | None) -> Axes:
    frame = table.to_frame()
    check_choice("column", column, frame.columns)
    values, log = frame[column], column in ("mx", "qx")
    stack = values.index.names[:-1]
    if len(stack) > 1:
        raise DataError(f"{table.label}: choose one year of these scenarios to draw.")
    # A second table on the same axes is told apart by the legend.
    first = ax is None or not ax.has_data()
    ax = axes_for(ax, "Age", _UNITS.get(column, column))
    name = legend_label(table.label if label is None else label)
    if stack == ["year"]:
        line_for_each_year(ax, values.unstack("year"), log=log)
        return axes_for(ax, "", "", name * first)
    if stack:
        fan(ax, values.unstack("age"), (0.5, 0.8, 0.95), next_colour(ax, name), name)
    else:
        ax.plot(
            values.where(values > 0) if log else values, color=next_colour(ax, name), label=name
        )
    if log:
        ax.set_yscale("log")
        plain_log_ticks(ax)
    legend(ax)
    return ax
