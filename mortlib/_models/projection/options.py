"""Arguments that several forecasters take."""

from __future__ import annotations

from collections.abc import Collection
from typing import Literal

from mortlib._core.errors import check_choice

JumpOff = Literal["fitted", "observed"]
Errors = str | Collection[str]


def chosen_errors(errors: Errors, valid: Collection[str]) -> set[str]:
    """Check one source of error, or several."""
    chosen = [errors] if isinstance(errors, str) else list(errors)
    for error in chosen or [""]:
        check_choice("source of error", error, valid)
    return set(chosen)
