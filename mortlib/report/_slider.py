"""A line chart with a slider, as a plotly figure."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib.report._colours import GREY, VERMILION, colours


def slider_figure(
    steps: Mapping[Any, pd.DataFrame],
    labels: tuple[str, str, str],
    background: pd.DataFrame | None,
) -> dict[str, Any]:
    """The figure's JSON. `labels` names the slider, the x axis and the y axis."""
    slider, x, y = (html.escape(label) for label in labels)
    frames = list(steps.values())
    shades = list(colours(frames[0].columns).values())
    if background is not None:
        shades = [VERMILION, "white"]
    lines = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": html.escape(str(name)),
            "x": _numbers(frames[0].index),
            "y": _numbers(frames[0][name]),
            "line": {"color": shades[place % len(shades)], "width": 3},
        }
        for place, name in enumerate(frames[0].columns)
    ]
    moves = [
        {
            "label": html.escape(str(value)),
            "method": "restyle",
            "args": [
                {"x": [_numbers(frame.index)], "y": [_numbers(frame[name]) for name in frame]},
                list(range(len(lines))),
            ],
        }
        for value, frame in steps.items()
    ]
    # Fixed axes, so that it is the curve that moves.
    across = np.concatenate([frame.index for frame in frames]).astype(float)
    up = np.concatenate([frame.to_numpy(float).ravel() for frame in frames])
    x_range, y_range = [across.min(), across.max()], [min(np.nanmin(up), 0), 1.05 * np.nanmax(up)]
    if background is not None:
        lines.append(_heatmap(background))
        x_range, y_range = (
            _numbers(background.columns[[0, -1]]),
            _numbers(background.index[[0, -1]]),
        )
    axis = {"gridcolor": "#E8E8E8", "fixedrange": True, "automargin": True}
    layout = {
        "height": 440,
        "margin": {"l": 50, "r": 15, "t": 30, "b": 40},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "font": {"color": "#222222", "size": 13},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "showlegend": len(frames[0].columns) > 1,
        "xaxis": axis | {"title": {"text": x}, "range": _numbers(x_range)},
        "yaxis": axis | {"title": {"text": y}, "range": _numbers(y_range)},
        "sliders": [
            {
                "currentvalue": {"prefix": f"{slider}: "},
                "pad": {"t": 55},
                "bordercolor": GREY,
                "steps": moves,
            }
        ],
    }
    return {
        "data": lines,
        "layout": layout,
        "config": {"displayModeBar": False, "responsive": True},
    }


def _heatmap(frame: pd.DataFrame) -> dict[str, Any]:
    return {
        "type": "heatmap",
        "x": _numbers(frame.columns),
        "y": _numbers(frame.index),
        "z": [_numbers(row, digits=3) for row in frame.to_numpy(float)],
        "colorscale": "Viridis",
        "colorbar": {"thickness": 12},
    }


def _numbers(values: Any, digits: int = 4) -> list[Any]:
    rounded = (float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values)
    return [int(value) if value is not None and value.is_integer() else value for value in rounded]
