"""Simulated futures, made block by block so that memory does not grow with their number."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.errors import DataError, check_fraction, each_warning_once, whole_number
from mortlib._core.grid import Described, Labelled
from mortlib._core.surface import RateSurface
from mortlib._models.threads_and_progress import blocks, one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Scenarios in a block. Changing it would change what every seed gives.
BLOCK = 200
_PILOT = 40
#: Makes a block's surface from the number of its first scenario, its size and its random stream.
BlockMaker = Callable[[int, int, np.random.Generator], RateSurface]


class Scenarios(Described):
    """Simulated rate surfaces, from `simulate`. The same seed gives the same scenarios.

    None is stored: `apply` and `interval` make them afresh, 200 at a time.

    >>> fit = ml.LeeCarter().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> futures = fit.simulate(100, 2030, seed=1)
    >>> futures.interval(lambda rates: rates.close().period_table(2030).life_expectancy()).size
    4
    """

    def __init__(self, n: int, seed: int, make: BlockMaker, label: str) -> None:
        self._n = whole_number("The number of scenarios", n, minimum=1)
        self._seed = whole_number("seed", seed, minimum=0)
        self._make = make
        self._label = label
        self._recipe: Callable[[], Scenarios] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe is None:
            return Scenarios, (self._n, self._seed, self._make, self._label)
        return self._recipe, ()

    def __len__(self) -> int:
        return self._n

    def apply(self, measure: Callable[[RateSurface], Any]) -> Labelled:
        """Compute an indicator or a price in every scenario: a row for each.

        `measure` gets a surface that holds a block of scenarios. It returns what a life table's
        methods return for it, or a dict of such results, which become columns.
        """
        parts = []
        with one_thread(), each_warning_once():
            for surface in self._surfaces():
                part = measure(surface)
                if isinstance(part, Mapping):
                    part = pd.concat({name: _rows(one) for name, one in part.items()}, axis=1)
                if np.shape(part)[:1] != surface.values.shape[:1]:
                    raise DataError("The measure must return one value or row for each scenario.")
                parts.append(_rows(part))
        return pd.concat(parts, ignore_index=True).rename_axis("scenario")

    def interval(self, measure: Callable[[RateSurface], Any], level: float = 0.95) -> Labelled:
        """The `low`, `median`, `mean` and `high` of a measure, with equal tails outside.

        For a measure by year, or a dict of measures, there is a row for each.
        """
        check_fraction("level", level)
        values = self.apply(measure)
        low, median, high = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
        summary = {"low": low, "median": median, "mean": values.to_numpy().mean(0), "high": high}
        if values.ndim == 1:
            return pd.Series(summary, name=values.name)
        return pd.DataFrame(summary, index=values.columns)

    def surface(self) -> RateSurface:
        """All the scenarios in one surface. It takes 8 bytes for each age, year and scenario."""
        with each_warning_once():
            parts = list(self._surfaces())
        values = np.concatenate([part.values for part in parts])
        return replace(parts[0], values=values, _trusted=True)

    def plot(
        self,
        measure: Callable[[RateSurface], Any] | None = None,
        *,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        observed: pd.Series | None = None,
        ax: Axes | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw a fan chart of a measure by year, or the histogram of a single number.

        The default measure is period life expectancy at the first age. `observed` is its past.
        """
        return draw("fan", self, measure, levels=levels, observed=observed, ax=ax, label=label)

    def _pilot(self) -> RateSurface:
        """A few scenarios to judge the rest by. Their stream is fixed, and so is the verdict."""
        with one_thread():
            return self._make(0, _PILOT, np.random.default_rng([0, 2]))

    def _surfaces(self) -> Iterator[RateSurface]:
        for number, size in blocks(self._n, BLOCK, "scenarios"):
            yield self._make(number * BLOCK, size, np.random.default_rng([self._seed, 1, number]))

    def _facts(self) -> Mapping[str, object]:
        return {"of": self._label, "scenarios": self._n, "seed": self._seed}


def _rows(values: Any) -> pd.Series | pd.DataFrame:
    if isinstance(values, pd.Series | pd.DataFrame):
        return values
    # A copy, since a slice of the rates would keep its whole block in memory.
    array = np.array(values)
    return pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)
