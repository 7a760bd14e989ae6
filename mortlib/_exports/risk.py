"""Public names."""

from mortlib._risk.capital import risk_capital, standard_formula

__all__ = ["risk_capital", "standard_formula"]
