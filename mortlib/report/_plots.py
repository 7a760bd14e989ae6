"""The book's one figure style, and the parts that every plot is made of."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from mortlib.report._colours import CYCLE

_WIDTH_INCHES, _DPI = 7.0, 150
_PALETTE, _EXACT = 128, 48


def use_style() -> None:
    """Give every later figure the book's style."""
    settings: dict[str, Any] = {
        "axes.prop_cycle": cycler(color=CYCLE),
        "axes.linewidth": 1.25,
        "patch.edgecolor": "white",
        "patch.force_edgecolor": True,
        "patch.linewidth": 1.0,
        "lines.markersize": 6,
        "lines.markeredgewidth": 1.0,
        "xtick.major.pad": 8,
        "ytick.major.pad": 8,
        "legend.title_fontsize": 11,
        "font.size": 11,
        "axes.titlesize": 11.5,
        "axes.labelsize": 11,
        "legend.fontsize": 10,
        "xtick.labelsize": 10,
        "ytick.labelsize": 10,
        "font.sans-serif": ["DejaVu Sans"],
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "figure.constrained_layout.hspace": 0.06,
        "grid.color": "#E8E8E8",
        "legend.frameon": False,
        "lines.linewidth": 1.8,
        # Labels may hold a user's text, which must not be read as maths.
        "text.parse_math": False,
    }
    plt.style.use(["seaborn-v0_8-whitegrid", "seaborn-v0_8-notebook"])
    plt.style.use(settings)


def panels(
    titles: Sequence[str] | None = None,
    *,
    x: str = "",
    y: str = "",
    columns: int = 2,
    height: float | None = None,
    sharey: bool = False,
) -> tuple[Figure, Any]:
    """A figure with one axes, or with a list of them, one for each title.

    `x` and `y` label the axes; `height` is that of one row, in inches.
    """
    count = len(titles) if titles else 1
    columns = min(columns, count)
    rows = -(-count // columns)
    size = (_WIDTH_INCHES, rows * (height or (3.6 if rows == 1 else 2.8)))
    figure, grid = plt.subplots(
        rows, columns, figsize=size, sharey=sharey, squeeze=False, layout="constrained"
    )
    axes = list(grid.flat)
    for spare in axes[count:]:
        spare.remove()
    for place, (ax, title) in enumerate(zip(axes, titles or [""], strict=False)):
        ax.set_title(title, parse_math=False)
        ax.set(xlabel=x, ylabel="" if place % columns else y)
        whole = x in ("Year", "Years ahead", "Year of birth", "Age")
        ax.xaxis.set_major_locator(MaxNLocator(10 // columns, steps=[1, 2, 5, 10], integer=whole))
    return figure, axes[:count] if titles else axes[0]


def band(ax: Axes, interval: pd.DataFrame, color: str, label: str | None = None) -> None:
    """Shade between the columns `low` and `high`, along the index.

    A band with a `label` is outlined too, since two shades that overlap make a third.
    """
    style: dict[str, Any] = {"fc": to_rgba(color, 0.2), "ec": color, "lw": 0.8 if label else 0}
    ax.fill_between(interval.index, interval["low"], interval["high"], label=label, **style)


def heatmap(
    ax: Axes,
    frame: pd.DataFrame,
    label: str,
    *,
    limits: tuple[float, float] | None = None,
    diverging: bool = False,
) -> None:
    """Draw an age-by-year frame, with a colour bar named `label` (none if it is empty)."""
    values = np.ma.masked_invalid(frame.to_numpy(float))
    if limits is None:
        reach = float(np.abs(values).max())
        limits = (-reach, reach) if diverging else (float(values.min()), float(values.max()))
    # A few steps of colour show contours, and keep the picture small.
    palette = plt.get_cmap("RdBu_r" if diverging else "viridis", 21)
    mesh = ax.pcolormesh(frame.columns, frame.index, values, cmap=palette, shading="nearest")
    mesh.set_clim(*limits)
    ax.grid(False)
    ax.set(xlabel=ax.get_xlabel() or "Year")
    if label:
        ax.figure.colorbar(mesh, ax=ax, label=label)


def axes_for(ax: Axes | None, x: str, y: str, title: str = "") -> Axes:
    """The given axes or new ones, labelled. The labels may hold a user's text, never maths."""
    ax = panels()[1] if ax is None else ax
    for text, write in ((x, ax.set_xlabel), (y, ax.set_ylabel), (title, ax.set_title)):
        if text:
            write(text, parse_math=False)
    return ax


def legend_label(label: object) -> str:
    """A label that matplotlib will show: it hides those that begin with an underscore."""
    text = str(label)
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text


def legend(*axes: Axes, inside: int = 4) -> None:
    """One legend for these axes: in a single panel up to `inside` entries, else under them."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    figure, longest = axes[0].figure, max(map(len, entries))
    crowded = len(axes) > 1 or len(entries) > inside
    if crowded and isinstance(figure, Figure) and figure.get_constrained_layout():
        one_row = sum(len(label) + 7 for label in entries) <= 75
        columns = len(entries) if one_row else max(1, 75 // (longest + 7))
        made = figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    else:
        made = axes[0].legend(entries.values(), entries)
    for text in made.get_texts():
        text.set_parse_math(False)


def plain_log_ticks(ax: Axes) -> None:
    """Write 0.001 on a logarithmic axis, and not a power of ten."""
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log" and not isinstance(axis.get_major_formatter(), FuncFormatter):
            low, high = sorted(axis.get_view_interval())
            if high < 30 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(
                lambda value, _: np.format_float_positional(
                    value, precision=3, fractional=False, trim="-"
                )
            )
            axis.set_minor_formatter(NullFormatter())


def to_png(figure: Figure) -> bytes:
    """The figure as a small PNG, the same bytes at each run."""
    for ax in figure.axes:
        plain_log_ticks(ax)
    plt.close(figure)
    # Straight onto a canvas: `savefig` would draw it twice, and encode what is then decoded.
    canvas = FigureCanvasAgg(figure)
    figure.set(dpi=_DPI, facecolor="white")
    canvas.draw()
    small = io.BytesIO()
    _with_palette(np.asarray(canvas.buffer_rgba())).save(small, format="png")
    return small.getvalue()


def _with_palette(rgba: np.ndarray) -> Image.Image:
    """The commonest colours exactly, and for the rest a spread. Pillow's methods tint a grey."""
    pixels = rgba.view(np.uint32).ravel()
    # Runs of one colour are far fewer than pixels.
    starts = np.flatnonzero(np.r_[True, pixels[1:] != pixels[:-1]])
    lengths = np.diff(starts, append=len(pixels))
    packed, of_run = np.unique(pixels[starts], return_inverse=True)
    commonest = np.argsort(-np.bincount(of_run, lengths), kind="stable")
    rgb = np.ascontiguousarray(packed.view(np.uint8).reshape(-1, 4).T[:3], np.int32)
    gaps, nearest = np.full(len(packed), np.inf), np.zeros(len(packed), np.uint8)
    palette: list[int] = []
    for place in range(min(_PALETTE, len(packed))):
        chosen = rgb[:, commonest[place] if place < _EXACT else gaps.argmax()]
        palette += chosen.tolist()
        distances = ((rgb - chosen[:, None]) ** 2).sum(axis=0)
        nearest[distances < gaps] = place
        gaps = np.minimum(gaps, distances)
    picture = Image.fromarray(np.repeat(nearest[of_run], lengths).reshape(rgba.shape[:2]))
    picture.putpalette(palette)
    return picture
