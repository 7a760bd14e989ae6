"""Li-Lee's indices: as fitted, and their forecasts with 95% bands."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mortlib.report._charts import lines
from mortlib.report._plots import axes_for

_HORIZON = 30


def draw(fit: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """`options`, such as `errors`, go to the fit's `forecast_indices`."""
    past = fit.kt
    ahead = fit.forecast_indices(int(past.index[-1]) + _HORIZON, **options)
    names = {column.replace("_", " ").capitalize(): column for column in past}
    ax = axes_for(ax, "", "", f"{fit.summary()['data']}: Li-Lee, with 95% bands")
    lines(
        {name: pd.concat([past[one], ahead.loc[one, "mean"]]) for name, one in names.items()},
        bands={name: ahead.loc[one] for name, one in names.items()},
        x="Year",
        y="Index",
        ax=ax,
    )
    return ax
