"""A fit's residuals: a map of the cells, and scatters by age, year and cohort."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortlib._core.errors import DataError, check_choice
from mortlib.report._colours import BLACK, colour
from mortlib.report._plots import axes_for, heatmap, panels

_AXES = {"cell": "Year", "age": "Age", "year": "Year", "cohort": "Year of birth"}


def draw(fit: Any, by: str | None, *, ax: Axes | None) -> Any:
    counted = fit.data.has_counts
    residuals = fit.residuals("scaled" if counted else "link")
    unit, shade = "Scaled residual" if counted else "Residual", colour(fit.model.name)
    if by is not None:
        check_choice("sorting of residuals", by, _AXES)
        return _panel(ax, residuals, by, unit, shade)
    if ax is not None:
        raise DataError('ax holds one panel: choose it with by="cell", "age", "year" or "cohort".')
    figure, axes = panels([f"By {by}" for by in _AXES], height=2.5)
    for one, by in zip(axes, _AXES, strict=True):
        _panel(one, residuals, by, unit, shade)
    return figure


def _panel(ax: Axes | None, residuals: pd.DataFrame, by: str, unit: str, shade: str) -> Axes:
    ax = axes_for(ax, _AXES[by], "Age" if by == "cell" else unit)
    if by == "cell":
        reach = float(np.nanquantile(residuals.abs(), 0.99)) or 1.0
        heatmap(ax, residuals, unit, limits=(-reach, reach), diverging=True)
        return ax
    years, ages = np.meshgrid(residuals.columns, residuals.index)
    along = {"age": ages, "year": years, "cohort": years - ages}[by]
    ax.plot(along.ravel(), residuals.to_numpy().ravel(), ".", ms=2, mew=0, color=shade)
    ax.axhline(0, color=BLACK, lw=0.8)
    return ax
