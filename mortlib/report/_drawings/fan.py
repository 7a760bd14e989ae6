"""A measure over scenarios: a fan through the years, or the histogram of one number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortlib._core.errors import DataError, check_fraction
from mortlib._core.surface import RateSurface
from mortlib._models.projection.scenarios import Scenarios
from mortlib.report._colours import BLACK, CYCLE, colours
from mortlib.report._plots import axes_for, legend, legend_label


def draw(
    scenarios: Scenarios,
    measure: Callable[[RateSurface], Any] | None,
    *,
    levels: Sequence[float],
    observed: pd.Series | None,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    for level in levels:
        check_fraction("level", level)
    values = scenarios.apply(measure or expectancy)
    name = "Median" if label is None else legend_label(label)
    if values.ndim == 1:
        import seaborn as sns  # It takes a second to load, which most chapters can spare.

        ax = axes_for(ax, str(values.name or "Value").capitalize(), "Scenarios")
        shade = next_colour(ax, name)
        sns.histplot(x=values.to_numpy(), ax=ax, color=shade, alpha=0.4, lw=0)
        ax.axvline(values.median(), color=shade, label=name)
    else:
        if not pd.api.types.is_numeric_dtype(values.columns):
            raise DataError("A fan chart needs one measure, by year or by age.")
        unit = "Years still to live" * (measure is None)
        ax = axes_for(ax, str(values.columns.name or "").capitalize(), unit)
        if observed is not None:
            ax.plot(observed, "o", ms=3, color=BLACK, label="Observed")
        fan(ax, values, levels, next_colour(ax, name), name)
    legend(ax)
    return ax


def expectancy(surface: RateSurface) -> Any:
    """Period life expectancy at the first age; for young ages alone, the years lived in them."""
    if not surface.open_age and surface.ages[-1] < 70:
        return surface.period_table().life_expectancy(until=int(surface.ages[-1]))
    return (surface if surface.open_age else surface.close()).period_table().life_expectancy()


def fan(ax: Axes, values: pd.DataFrame, levels: Sequence[float], shade: str, name: str) -> None:
    """The median of the rows, within a band for each level."""
    for level in levels:
        low, high = np.nanquantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
        ax.fill_between(values.columns, low, high, color=shade, alpha=0.17, lw=0)
    shown = ", ".join(f"{100 * level:g}%" for level in sorted(levels))
    ax.plot(values.median(), color=shade, label=f"{name} ({shown})" if shown else name)


def next_colour(ax: Axes, label: str) -> str:
    """The label's own colour, unless the axes have a line of that colour already."""
    used = [line.get_color() for line in ax.lines]
    own = colours([label])[label]
    return next((one for one in (own, *CYCLE) if one not in used), own)
