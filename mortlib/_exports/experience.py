"""Public names."""

from mortlib._data.lives.member_file import load_lives
from mortlib._data.lives.membership import Lives
from mortlib._risk.actual_expected import Experience, experience
from mortlib._risk.fund_table import FundTable
from mortlib._risk.invented_fund import simulate_lives

__all__ = ["Experience", "FundTable", "Lives", "experience", "load_lives", "simulate_lives"]
