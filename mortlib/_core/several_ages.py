"""One call for several ages."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Labelled

#: One age, several, or None for a table's first. Two lives also take pairs.
Ages: TypeAlias = int | Iterable[int | tuple[int, int]] | None
_Arguments = ParamSpec("_Arguments")


def for_each_age(method: Callable[_Arguments, Labelled]) -> Callable[_Arguments, Labelled]:
    """Let a method's `age` be a list: one table gives a Series by age, a stack a column each."""
    signature = inspect.signature(method)
    place = list(signature.parameters).index("age")

    @wraps(method)
    def each(*args: Any, **options: Any) -> Labelled:
        ages = args[place] if len(args) > place else options.get("age")
        a_pair = isinstance(ages, tuple) and getattr(args[0], "_takes_pairs", False)
        if a_pair or not pd.api.types.is_list_like(ages):
            return method(*args, **options)
        given, listed = signature.bind(*args, **options), list(ages)  # type: ignore[arg-type]
        if not listed:
            raise DataError("Give one or more ages.")
        results = []
        for age in listed:
            given.arguments["age"] = age
            results.append(method(*given.args, **given.kwargs))
        index = pd.Index(listed)
        index.names = ["age", "other age"][: index.nlevels]
        if isinstance(results[0], float):
            return pd.Series(results, index, name=method.__name__)
        return pd.concat(results, axis=1, keys=index)

    return each
