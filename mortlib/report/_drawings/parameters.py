"""The estimated parameters of fits of the Model family, a panel for each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mortlib.report._colours import colours
from mortlib.report._plots import legend, legend_label, panels


def parameter_panels(fits: Mapping[str, Any]) -> Figure:
    """Plot every estimated a, b, k and g of the fits, keyed by sex, by model or by any label.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> figure = report.parameter_panels({"Men": fit})
    """
    drawn: dict[tuple[int, str, str], dict[str, pd.Series]] = {}
    for name, fit in fits.items():
        for panel, values in _estimated(fit):
            drawn.setdefault(panel, {})[name] = values
    order, shade = sorted(drawn), colours(fits)
    titles = [title for _, title, _ in order]
    figure, axes = panels(titles, columns=2 if len(order) in (2, 4) else 3, height=2.9)
    for ax, panel in zip(axes, order, strict=True):
        ax.set_xlabel(panel[2])
        for name, values in drawn[panel].items():
            label = legend_label(name)
            ax.plot(values, color=shade[name], label=label[:1].upper() + label[1:])
            alone = values[values.notna() & values.shift(1).isna() & values.shift(-1).isna()]
            if len(alone):
                ax.plot(alone, ".", color=shade[name])
    legend(*axes)
    return figure


draw = parameter_panels


def _estimated(fit: Any) -> Iterator[tuple[tuple[int, str, str], pd.Series]]:
    if fit.ax is not None:
        yield (0, "Level by age, a(x)", "Age"), fit.ax
    loadings, indices = pd.DataFrame(fit.bx), pd.DataFrame(fit.kt)
    for term, loading in enumerate(fit.model.period):
        number = str(term + 1) * (len(fit.model.period) > 1)
        if isinstance(loading, str):
            yield (1, f"Response by age, b{number}(x)", "Age"), loadings.iloc[:, term]
        yield (2, f"Period index, k{number}(t)", "Year"), indices.iloc[:, term]
    if isinstance(fit.model.cohort, str):
        yield (3, "Cohort loading, b0(x)", "Age"), fit.b0x
    if fit.gc is not None:
        yield (4, "Cohort index, g(c)", "Year of birth"), fit.gc
