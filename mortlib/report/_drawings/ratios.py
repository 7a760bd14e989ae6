"""Actual over expected deaths, with intervals."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mortlib._risk.actual_expected import Experience
from mortlib.report._colours import BLACK, GREEN, GREY
from mortlib.report._plots import axes_for, legend_label

_NAMES = {"band": "Amount"}
_LETTERS_ACROSS = 70


def draw(study: Experience, key: str, *, ax: Axes | None) -> Axes:
    ax = axes_for(ax, _NAMES.get(key, key[0].upper() + key[1:]), "Actual / expected deaths", "")
    weights = [("By lives", False, BLACK)] + [("By amounts", True, GREEN)] * study.has_amounts
    for place, (label, amounts, colour) in enumerate(weights):
        rows = study.by(key, amounts=amounts)
        across = np.arange(len(rows)) + 0.18 * (place - (len(weights) - 1) / 2)
        ax.vlines(across, rows["low"], rows["high"], color=colour, lw=1.5)
        ax.plot(across, rows["ratio"], "os"[place], color=colour, ms=5, label=label)
    names = [legend_label(name) for name in rows.index]
    crowded = max(map(len, names), default=0) * len(names) > _LETTERS_ACROSS
    ax.set_xticks(
        range(len(names)), names, rotation=40 * crowded, ha="right" if crowded else "center"
    )
    ax.axhline(1, color=GREY, lw=1)
    ax.set_xlim(-0.5, max(len(names), 1) - 0.5)
    # The interval of a row with hardly any deaths would flatten all the others.
    ax.set_ylim(max(ax.get_ylim()[0], 0), min(ax.get_ylim()[1], max(3, 1.1 * rows["ratio"].max())))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(False, axis="x")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return ax
