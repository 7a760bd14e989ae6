"""The one door from a result to its picture, so that `import mortlib` loads no matplotlib."""

from __future__ import annotations

from importlib import import_module
from typing import Any


def draw(picture: str, *args: Any, **options: Any) -> Any:
    """Call `draw` in the module of that name in `mortlib/report/_drawings`."""
    return import_module(f"mortlib.report._drawings.{picture}").draw(*args, **options)
