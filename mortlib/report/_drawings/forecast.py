"""Any forecaster's rates at a few ages: those observed, the forecast and its 95% band."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortlib._core.surface import RateSurface
from mortlib.report._charts import lines
from mortlib.report._drawings.rates import UNITS
from mortlib.report._plots import axes_for

_HORIZON, _SCENARIOS, _OLDEST_SHOWN = 30, 400, 85


def draw(fit: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """`options`, such as `exclude_years` or `sex`, go to the fit's `forecast` and `simulate`."""
    data = fit.data
    until = int(data.years[-1]) + _HORIZON
    central = fit.forecast(until, **options).to_m()
    top = min(central.ages[-1], data.ages[-1], max(_OLDEST_SHOWN, data.ages[0]))
    wanted = np.linspace(max(central.ages[0], min(top - 20, 40)), top, 4)
    rows = np.unique(np.abs(central.ages[:, None] - wanted).argmin(axis=0))[::-1]
    ages = {f"Age {age}": age for age in central.ages[rows]}

    def chosen(surface: RateSurface) -> dict[str, pd.DataFrame]:
        rates = surface.to_m().values
        return {
            name: pd.DataFrame(rates[:, row], columns=surface.years)
            for name, row in zip(ages, rows, strict=True)
        }

    bands = fit.simulate(_SCENARIOS, until, seed=0, **options).interval(chosen)
    ax = axes_for(ax, "", "", f"{data.label}: {fit.model.name}, with 95% bands")
    lines(
        {name: central.to_frame().loc[age] for name, age in ages.items()},
        bands={name: bands.loc[name] for name in ages},
        points={name: data.rates.loc[age] for name, age in ages.items()},
        x="Year",
        y=UNITS["m"],
        log=True,
        ax=ax,
    )
    return ax
