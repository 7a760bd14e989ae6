"""Layer 2: observed data, its readers and its downloaders."""

from mortlib._data.parsing.files import sources_read

__all__ = ["sources_read"]
