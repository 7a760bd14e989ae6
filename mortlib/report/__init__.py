"""Layer 5: what a chapter uses to show its results and to check a paper's claims."""

from mortlib.report._charts import bars, heatmaps, lines, ranges
from mortlib.report._colours import colour
from mortlib.report._drawings.parameters import parameter_panels
from mortlib.report._exercises import check
from mortlib.report._page import Page
from mortlib.report._plots import band, heatmap, panels
from mortlib.report._words import compare, join, people

__all__ = [
    "Page",
    "band",
    "bars",
    "check",
    "colour",
    "compare",
    "heatmap",
    "heatmaps",
    "join",
    "lines",
    "panels",
    "parameter_panels",
    "people",
    "ranges",
]
