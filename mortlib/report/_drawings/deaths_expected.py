"""Each year's deaths, and those that a baseline expected."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from mortlib._models.evaluation.excess_tables import ExcessDeaths
from mortlib.report._charts import lines
from mortlib.report._plots import axes_for


def draw(excess: ExcessDeaths, *, ax: Axes | None) -> Axes:
    rows = excess.by_year()
    ax = axes_for(ax, "", "", excess.data.label if ax is None else "")
    observed = rows["observed"]
    band = pd.DataFrame({"low": observed - rows["high"], "high": observed - rows["low"]})
    expected = rows["expected"]
    if len(rows) == 1:
        # One year gives a band no width.
        ends = rows.index[0] + pd.Index([-0.4, 0.4])
        band, expected = (part.iloc[[0, 0]].set_axis(ends) for part in (band, expected))
    past = excess._past.deaths.sum(min_count=1)
    lines(
        {"Expected": expected},
        bands={"Expected": band},
        points={"Observed": pd.concat([past, observed])},
        x="Year",
        y="Deaths",
        ax=ax,
    )
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return ax
