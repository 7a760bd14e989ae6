"""The library's error and warning, and the checks that every layer shares."""

from __future__ import annotations

import difflib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from numbers import Integral, Real

_MOST_LISTED = 12
_SAID: ContextVar[set[str] | None] = ContextVar("warnings already given", default=None)


class DataError(ValueError):
    """Bad input. The message names the place, the cause, and what would be accepted."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before it reached a maximum of the likelihood."""


class PlausibilityWarning(UserWarning):
    """A result is possible but hard to believe. The message gives the cause and a remedy."""


class OmissionWarning(UserWarning):
    """A part of the input was left out. A class of its own, so that a page can show it."""


def warn_implausible(message: str) -> None:
    """Give a PlausibilityWarning, at the line of the caller's own code."""
    if (said := _SAID.get()) is not None:
        if message in said:
            return
        said.add(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PlausibilityWarning, stacklevel=level)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Inside, `warn_implausible` does not repeat itself: for loops over blocks of scenarios."""
    said = _SAID.get()
    token = _SAID.set(set() if said is None else said)
    try:
        yield
    finally:
        _SAID.reset(token)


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
    whole = isinstance(given, Integral) or (isinstance(given, Real) and float(given).is_integer())
    if not whole or isinstance(given, bool):
        raise DataError(f"{what} must be a whole number, not {given!r}.")
    # Not through a float, which would give large seeds one value.
    number: int = int(given)  # type: ignore[call-overload]
    if minimum is not None and number < minimum:
        raise DataError(f"{what} must be at least {minimum}, not {given!r}.")
    return number


def finite_number(what: str, given: object) -> float:
    """Return `given` as a float, refusing text, arrays, NaN and infinity."""
    if not isinstance(given, Real | Decimal) or not math.isfinite(given):
        raise DataError(f"{what} must be one number, not {given!r}.")
    return float(given)


def check_fraction(what: str, given: float) -> None:
    """Refuse a level or a quantile that is not strictly between 0 and 1."""
    if not isinstance(given, Real) or not 0 < given < 1:
        raise DataError(f"{what} must lie between 0 and 1 (0.95 for 95%), not {given!r}.")
