"""Death rates against age, with a line for each year."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from mortlib._core.surface import RateSurface
from mortlib.report._plots import axes_for, legend, plain_log_ticks

UNITS = {"m": "Deaths per person-year", "q": "Probability of death"}
_MOST_IN_A_LEGEND = 4


def draw(surface: RateSurface, *, ax: Axes | None) -> Axes:
    values = surface.values if surface.values.ndim == 2 else np.median(surface.values, axis=0)
    ax = axes_for(ax, "Age", UNITS[surface.kind], surface.label)
    line_for_each_year(ax, pd.DataFrame(values, surface.ages, surface.years), log=True)
    return ax


def line_for_each_year(ax: Axes, frame: pd.DataFrame, *, log: bool) -> None:
    """Later years are darker. A zero has no place on a logarithmic scale, and leaves a gap."""
    years = frame.columns
    scale = ScalarMappable(Normalize(years[0] - 0.5, years[-1] + 0.5), plt.get_cmap("viridis_r"))
    few = len(years) <= _MOST_IN_A_LEGEND
    for year, values in (frame.where(frame > 0) if log else frame).items():
        style = {"label": str(year)} if few else {"lw": 0.9}
        ax.plot(values, color=scale.to_rgba(year), **style)
    if log:
        ax.set_yscale("log")
        plain_log_ticks(ax)
    if few:
        legend(ax)
    else:
        ax.figure.colorbar(scale, ax=ax, label="Year", ticks=MaxNLocator(6, integer=True))
