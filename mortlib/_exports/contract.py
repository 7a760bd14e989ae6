"""Public names."""

from mortlib._models.projection.contract import ForecasterFit

__all__ = ["ForecasterFit"]
