"""Public names."""

from mortlib._models.forecasters.fading_excess import FadingExcess, FadingExcessFit
from mortlib._models.forecasters.reference_group import ReferenceGroup, reference_group

__all__ = ["FadingExcess", "FadingExcessFit", "ReferenceGroup", "reference_group"]
