"""Layer 5: what a chapter uses to show its results and to check a paper's claims."""

from mortlib.report._exercises import check
from mortlib.report._page import Page
from mortlib.report._plots import band, colour, heatmap, panels, parameter_panels
from mortlib.report._words import compare, join, people

__all__ = [
    "Page",
    "band",
    "check",
    "colour",
    "compare",
    "heatmap",
    "join",
    "panels",
    "parameter_panels",
    "people",
]
