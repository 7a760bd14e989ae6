"""Public names of the pooled forecaster."""

from mortlib._data.reference import load_reference
from mortlib._models.forecasters.pooled import Pooled, PooledFit

__all__ = ["Pooled", "PooledFit", "load_reference"]
