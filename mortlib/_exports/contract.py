"""Public names."""

from mortlib._models.evaluation.comparison import compare
from mortlib._models.evaluation.excess import excess_deaths
from mortlib._models.evaluation.excess_tables import ExcessDeaths
from mortlib._models.evaluation.index_diagnostics import autocorrelation, compare_arima
from mortlib._models.projection.contract import ForecasterFit

__all__ = [
    "ExcessDeaths",
    "ForecasterFit",
    "autocorrelation",
    "compare",
    "compare_arima",
    "excess_deaths",
]
