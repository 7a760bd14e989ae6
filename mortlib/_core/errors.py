"""The library's error and warning, and the checks that every layer shares."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Real

_MOST_LISTED = 12


class DataError(ValueError):
    """Bad input. The message names the place, the cause, and what would be accepted."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before it reached a maximum of the likelihood."""


class PlausibilityWarning(UserWarning):
    """A result is possible but hard to believe. The message gives the cause and a remedy."""


def nearest_hint(given: object, valid: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the valid name nearest to `given`, or nothing."""
    by_folded = {str(name).casefold(): name for name in valid}
    close = difflib.get_close_matches(str(given).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def short_list(names: Iterable[str]) -> str:
    """The first twelve distinct names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_LISTED
    return ", ".join(distinct[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def check_choice(what: str, given: object, valid: Iterable[object]) -> None:
    """Refuse a value that is not one of `valid`."""
    choices = list(valid)
    if given not in choices:
        listed = ", ".join(str(choice) for choice in choices)
        raise DataError(
            f"Unknown {what} {given!r}.{nearest_hint(given, choices)} Available: {listed}."
        )


def whole_number(what: str, given: object, minimum: int | None = None) -> int:
    """Return `given` as an int, refusing fractions, text and values under `minimum`."""
    number = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
    if not number.is_integer():
        raise DataError(f"{what} must be a whole number, not {given!r}.")
    if minimum is not None and number < minimum:
        raise DataError(f"{what} must be at least {minimum}, not {given!r}.")
    return int(number)


def check_fraction(what: str, given: float) -> None:
    """Refuse a level or a quantile that is not strictly between 0 and 1."""
    if not isinstance(given, Real) or not 0 < given < 1:
        raise DataError(f"{what} must lie between 0 and 1 (0.95 for 95%), not {given!r}.")
