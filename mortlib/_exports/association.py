"""Public names."""

from mortlib._models.forecasters.reference_group import ReferenceGroup, reference_group

__all__ = ["ReferenceGroup", "reference_group"]
