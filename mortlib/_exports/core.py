"""Public names."""

from mortlib._core.age_groups import group_ages
from mortlib._core.pricing.two_lives import TwoLives

__all__ = ["TwoLives", "group_ages"]
