"""Whole figures from labelled numbers, in one call each.

They take a Series, or a DataFrame or dict with a Series for each label. One more level (a dict of
those, two levels of columns, or keys that are pairs) makes a panel for each outer label.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mortlib._core.errors import DataError
from mortlib.report._colours import BLACK, GREY, colours
from mortlib.report._plots import (
    axes_for,
    band,
    heatmap,
    legend,
    legend_label,
    panels,
    plain_log_ticks,
)

_PEOPLE = {"male": "Men", "female": "Women", "men": "Men", "women": "Women", "total": "Both sexes"}
_CENTRES = ("value", "median", "mean")


def lines(
    values: Any = None,
    *,
    x: str,
    y: str,
    bands: Any = None,
    points: Any = None,
    dashed: Collection[Hashable] = (),
    reference: float | None = None,
    log: bool = False,
    sharey: bool = True,
    columns: int = 2,
    ax: Axes | None = None,
) -> Figure:
    """A line for each label in `values`, dots for `points`, and shading for `bands`.

    A band is a frame with `low` and `high`. A label has one colour in all three. `dashed` lists
    labels, `reference` is the height of a thin level line, and `log` makes the scale logarithmic.

    >>> rates = {sex: ml.load(None, "ESP", sex=sex).rates[2015] for sex in ("female", "male")}
    >>> figure = report.lines(rates, x="Age", y="Deaths per person-year", log=True)
    """
    curves, shades, dots = (_by_panel_and_label(part) for part in (values, bands, points))
    keys = [*curves, *shades, *dots]
    figure, axes = _axes(keys, x, y, columns, sharey, ax)
    shade = colours(label for _, label in keys)
    for (panel, label), frame in shades.items():
        named = None if (panel, label) in curves else _named(label)
        band(axes[panel], frame, shade[label], named)
    for (panel, label), series in dots.items():
        named = None if (panel, label) in curves else _named(label)
        axes[panel].plot(series, "o", ms=3, color=shade[label], label=named)
    for (panel, label), series in curves.items():
        style = "--" if label in dashed else "-"
        axes[panel].plot(series, style, color=shade[label], label=_named(label))
        if len(alone := _between_gaps(series, log)):
            axes[panel].plot(alone, "o", ms=2, color=shade[label])
    for one in axes.values():
        if reference is not None:
            one.axhline(reference, color=BLACK, lw=0.8, zorder=1)
        if log:
            one.set_yscale("log", nonpositive="mask")
            plain_log_ticks(one)
    # Three lines seldom leave a corner free. A panel that is lent keeps its legend to itself.
    legend(*axes.values(), inside=2 if ax is None else 4)
    return figure


def bars(
    values: Any,
    *,
    x: str = "",
    y: str = "",
    stacked: bool = False,
    horizontal: bool = False,
    columns: int = 2,
    ax: Axes | None = None,
) -> Figure:
    """A bar for each row and label, side by side or `stacked`. Long names suit `horizontal`.

    >>> figure = report.bars(pd.Series({"Men": 80.1, "Women": 85.7}), y="Years")
    """
    parts = _by_panel_and_label(values)
    rows = list(dict.fromkeys(row for series in parts.values() for row in series.index))
    height = 1.3 + 0.3 * len(rows) if horizontal else None
    figure, axes = _axes(list(parts), x, y, columns, True, ax, height)
    shade, places = colours(label for _, label in parts), np.arange(len(rows))
    width = 0.8 if stacked else 0.8 / len(shade)
    for panel, one in axes.items():
        above, below = np.zeros((2, len(rows)))
        for number, label in enumerate(shade):
            if (panel, label) not in parts:
                continue
            sizes = parts[panel, label].reindex(rows).fillna(0).to_numpy(float)
            at = places if stacked else places + (number + 0.5) * width - 0.4
            base = np.where(sizes < 0, below, above) * stacked
            draw = one.barh if horizontal else one.bar
            draw(at, sizes, width, base, color=shade[label], lw=0, label=_named(label))
            above, below = above + np.maximum(sizes, 0), below + np.minimum(sizes, 0)
        every = 1 if horizontal else -(-len(rows) * min(columns, len(axes)) // 14)
        names = [str(_named(row)) for row in rows[::every]]
        (one.yaxis if horizontal else one.xaxis).set_ticks(places[::every], names, parse_math=False)
        (one.axvline if horizontal else one.axhline)(0, color=BLACK, lw=0.8)
        one.grid(False, axis="y" if horizontal else "x")
        if horizontal:
            one.set_ylim(len(rows) - 0.5, -0.5)
            one.xaxis.set_major_locator(MaxNLocator(5))
        elif len(rows) == 1:
            one.set_xlim(-1.5, 1.5)
    legend(*axes.values())
    return figure


def ranges(
    intervals: pd.DataFrame | Mapping[Any, pd.DataFrame],
    *,
    x: str,
    reference: float | None = None,
    columns: int = 2,
    ax: Axes | None = None,
) -> Figure:
    """For each row, a line from `low` to `high`, and a dot at its `value`, `median` or `mean`.

    >>> row = {"low": 21.9, "value": 23.0, "high": 24.2}
    >>> figure = report.ranges(pd.DataFrame(row, ["Lee-Carter"]), x="Years")
    """
    frames = dict(intervals) if isinstance(intervals, Mapping) else {None: intervals}
    rows = list(dict.fromkeys(row for frame in frames.values() for row in frame.index))
    keys, height = [(panel, None) for panel in frames], 1.1 + 0.3 * len(rows)
    figure, axes = _axes(keys, x, "", columns, True, ax, height)
    for panel, frame in frames.items():
        one, at = axes[panel], [rows.index(row) for row in frame.index]
        one.hlines(at, frame["low"], frame["high"], color=GREY, lw=2.5)
        for centre in [name for name in _CENTRES if name in frame][:1]:
            one.plot(frame[centre], at, "o", color=BLACK)
        if reference is not None:
            one.axvline(reference, color=BLACK, lw=0.8)
        one.yaxis.set_ticks(range(len(rows)), [str(_named(row)) for row in rows], parse_math=False)
        one.set_ylim(len(rows) - 0.5, -0.5)
        one.xaxis.set_major_locator(MaxNLocator(5))
    return figure


def heatmaps(
    frames: pd.DataFrame | Mapping[Any, pd.DataFrame],
    label: str,
    *,
    limits: tuple[float, float] | None = None,
    diverging: bool = False,
    columns: int = 2,
) -> Figure:
    """Age-by-year frames side by side, on one colour scale named `label`.

    >>> figure = report.heatmaps(np.log(ml.load(None, "ESP", sex="male").rates), "log m")
    """
    named = dict(frames) if isinstance(frames, Mapping) else {None: frames}
    figure, axes = _axes([(panel, None) for panel in named], "Year", "Age", columns, True, None)
    if limits is None:
        cells = np.concatenate([frame.to_numpy(float).ravel() for frame in named.values()])
        # A few wild cells, as at the oldest ages, would wash out all the others.
        low, high = np.quantile(cells[np.isfinite(cells)], [0.005, 0.995])
        limits = (-max(-low, high), max(-low, high)) if diverging else (low, high)
    for panel, frame in named.items():
        heatmap(axes[panel], frame, "", limits=limits, diverging=diverging)
    figure.colorbar(axes[panel].collections[-1], ax=list(axes.values()), label=label)
    return figure


def _between_gaps(series: pd.Series, log: bool) -> pd.Series:
    """The values that a line would not show, as they have no neighbour to be joined to."""
    drawn = np.pad((series.gt(0) if log else series.notna()).to_numpy(bool), 1)
    return series[drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]]


def _named(label: Hashable) -> str | None:
    if isinstance(label, tuple):
        return ", ".join(str(_named(part)) for part in label)
    return None if label is None else _PEOPLE.get(str(label)) or legend_label(label)


def _by_panel_and_label(values: Any) -> dict[tuple[Hashable, Hashable], Any]:
    found = {}
    for path, leaf in _leaves(values, ()):
        if len(path) > 2:
            raise DataError(f"{path} has more levels than a panel and a label.")
        panel, label = (None, None, *path)[-2:]
        found[panel, label] = leaf
    return found


def _leaves(values: Any, path: tuple) -> list[tuple[tuple, Any]]:
    if values is None:
        return []
    if isinstance(values, pd.Series) or {"low", "high"} <= set(getattr(values, "columns", ())):
        return [(path, values)]
    if not isinstance(values, Mapping | pd.DataFrame):
        raise DataError(f"Give a Series, a DataFrame or a dict, not a {type(values).__name__}.")
    return [
        leaf
        for key, part in values.items()
        for leaf in _leaves(part, path + (key if isinstance(key, tuple) else (key,)))
    ]


def _axes(
    keys: Sequence[tuple[Hashable, Hashable]],
    x: str,
    y: str,
    columns: int,
    sharey: bool,
    ax: Axes | None,
    height: float | None = None,
) -> tuple[Figure, dict[Hashable, Axes]]:
    names = list(dict.fromkeys(panel for panel, _ in keys))
    if not names or (ax is not None and len(names) > 1):
        raise DataError("ax holds one panel." if names else "There is nothing to draw.")
    titles = [_named(name) or "" for name in names]
    if ax is not None:
        figure: Any = ax.figure
        return figure, {names[0]: axes_for(ax, x, y, titles[0])}
    figure, axes = panels(titles, x=x, y=y, columns=columns, sharey=sharey, height=height)
    return figure, dict(zip(names, axes, strict=True))
