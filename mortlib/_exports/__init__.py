"""New public names by area, until they are folded into `mortlib/__init__.py`."""
