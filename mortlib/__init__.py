"""Life tables, mortality models and prices.

The public names are those in `__all__` here and in `mortlib.report`.
"""

from mortlib._core.age_groups import group_ages
from mortlib._core.decomposition import arriaga, decompose
from mortlib._core.errors import ConvergenceWarning, DataError, PlausibilityWarning
from mortlib._core.lifetable import LifeTable
from mortlib._core.pricing.portfolio import Portfolio
from mortlib._core.pricing.two_lives import TwoLives
from mortlib._core.surface import RateSurface
from mortlib._core.unisex import unisex_table
from mortlib._data.exposures import exposures_from_populations, from_register
from mortlib._data.lives.member_file import load_lives
from mortlib._data.lives.membership import Lives
from mortlib._data.loading import load, load_expectancies, populations, tables
from mortlib._data.mortality import MortalityData, pool
from mortlib._data.policy_file import load_portfolio
from mortlib._data.reference import load_reference
from mortlib._data.resources import printed_table
from mortlib._models.evaluation.backtest import backtest
from mortlib._models.evaluation.comparison import compare
from mortlib._models.evaluation.excess import excess_deaths
from mortlib._models.evaluation.excess_tables import ExcessDeaths
from mortlib._models.evaluation.index_diagnostics import autocorrelation, compare_arima
from mortlib._models.evaluation.scores import Backtest
from mortlib._models.family.bootstrap import Bootstrap
from mortlib._models.family.fit import Fit
from mortlib._models.family.model import Model
from mortlib._models.family.named import APC, CBD, M6, M7, LeeCarter, Plat, RenshawHaberman
from mortlib._models.forecasters.fading_excess import FadingExcess, FadingExcessFit
from mortlib._models.forecasters.goal import GoalTable
from mortlib._models.forecasters.lilee import LiLee
from mortlib._models.forecasters.lilee_fit import LiLeeFit
from mortlib._models.forecasters.naive import NaiveTrend
from mortlib._models.forecasters.pooled import Pooled, PooledFit
from mortlib._models.forecasters.recommended import Recommended
from mortlib._models.forecasters.reference_group import ReferenceGroup, reference_group
from mortlib._models.graduation.graduated import Graduation
from mortlib._models.graduation.laws import Gompertz, Kannisto, Makeham
from mortlib._models.graduation.smoothers import PSpline, Whittaker
from mortlib._models.projection.contract import ForecasterFit
from mortlib._models.projection.scenarios import Scenarios
from mortlib._models.projection.timeseries import ARIMA
from mortlib._risk.actual_expected import Experience, experience
from mortlib._risk.capital import risk_capital, standard_formula
from mortlib._risk.fund_table import FundTable
from mortlib._risk.invented_fund import simulate_lives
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
    "ExcessDeaths",
    "Experience",
    "FadingExcess",
    "FadingExcessFit",
    "Fit",
    "ForecasterFit",
    "FundTable",
    "GoalTable",
    "Gompertz",
    "Graduation",
    "Kannisto",
    "LeeCarter",
    "LiLee",
    "LiLeeFit",
    "LifeTable",
    "Lives",
    "M6",
    "M7",
    "Makeham",
    "Model",
    "MortalityData",
    "NaiveTrend",
    "PSpline",
    "Plat",
    "PlausibilityWarning",
    "Pooled",
    "PooledFit",
    "Portfolio",
    "RateSurface",
    "Recommended",
    "ReferenceGroup",
    "RenshawHaberman",
    "Scenarios",
    "TwoLives",
    "Whittaker",
    "arriaga",
    "autocorrelation",
    "backtest",
    "compare",
    "compare_arima",
    "decompose",
    "excess_deaths",
    "experience",
    "exposures_from_populations",
    "from_register",
    "group_ages",
    "load",
    "load_expectancies",
    "load_lives",
    "load_portfolio",
    "load_reference",
    "pool",
    "populations",
    "printed_table",
    "reference_group",
    "risk_capital",
    "simulate_lives",
    "simulate_portfolio",
    "standard_formula",
    "tables",
    "unisex_table",
]
