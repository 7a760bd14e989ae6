"""Public names."""

from mortlib._models.graduation.graduated import Graduation
from mortlib._models.graduation.laws import Gompertz, Kannisto, Makeham
from mortlib._models.graduation.smoothers import PSpline, Whittaker

__all__ = ["Gompertz", "Graduation", "Kannisto", "Makeham", "PSpline", "Whittaker"]
