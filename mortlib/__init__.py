"""Life tables, mortality models and prices.

The public names are those in `__all__` here and in `mortlib.report`.
"""

from mortlib._core.decomposition import arriaga, decompose
from mortlib._core.errors import ConvergenceWarning, DataError, PlausibilityWarning
from mortlib._core.lifetable import LifeTable
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._core.surface import RateSurface
from mortlib._core.unisex import unisex_table
from mortlib._data.exposures import exposures_from_populations, from_register
from mortlib._data.loading import load, load_expectancies, populations, tables
from mortlib._data.mortality import MortalityData, pool
from mortlib._data.policy_file import load_portfolio
from mortlib._data.resources import printed_table
from mortlib._exports.association import *  # noqa: F403
from mortlib._exports.contract import *  # noqa: F403
from mortlib._exports.core import *  # noqa: F403
from mortlib._exports.experience import *  # noqa: F403
from mortlib._exports.graduation import *  # noqa: F403
from mortlib._exports.pooled import *  # noqa: F403
from mortlib._exports.readers import *  # noqa: F403
from mortlib._exports.risk import *  # noqa: F403
from mortlib._models.evaluation.backtest import backtest
from mortlib._models.evaluation.scores import Backtest
from mortlib._models.family.bootstrap import Bootstrap
from mortlib._models.family.fit import Fit
from mortlib._models.family.model import Model
from mortlib._models.family.named import APC, CBD, M6, M7, LeeCarter, Plat, RenshawHaberman
from mortlib._models.forecasters.goal import GoalTable
from mortlib._models.forecasters.lilee import LiLee
from mortlib._models.forecasters.lilee_fit import LiLeeFit
from mortlib._models.forecasters.naive import NaiveTrend
from mortlib._models.forecasters.recommended import Recommended
from mortlib._models.projection.scenarios import Scenarios
from mortlib._models.projection.timeseries import ARIMA
from mortlib._risk.portfolio_simulation import simulate_portfolio

__version__ = "0.1.0"

__all__ = [
    "APC",
    "ARIMA",
    "Backtest",
    "Bootstrap",
    "CBD",
    "ConvergenceWarning",
    "DataError",
    "Fit",
    "GoalTable",
    "LeeCarter",
    "LiLee",
    "LiLeeFit",
    "LifeTable",
    "M6",
    "M7",
    "Model",
    "MortalityData",
    "NaiveTrend",
    "Plat",
    "PlausibilityWarning",
    "Portfolio",
    "RateSurface",
    "Recommended",
    "RenshawHaberman",
    "Scenarios",
    "arriaga",
    "backtest",
    "decompose",
    "exposures_from_populations",
    "from_register",
    "load",
    "load_expectancies",
    "load_portfolio",
    "pool",
    "populations",
    "printed_table",
    "simulate_portfolio",
    "tables",
    "unisex_table",
]
