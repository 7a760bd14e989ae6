"""What the fit of every forecaster can do, and the checks that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.grid import Described, Ints, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.ceiling import held
from mortlib._models.projection.history import Years, excluded_years, years_with_data
from mortlib._models.projection.plausibility import check_forecast
from mortlib._models.projection.scenarios import BlockMaker, Scenarios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method = TypeVar("Method", bound=Callable[..., Any])
_CHECKING = ContextVar("checking", default=True)


class ForecasterFit(Described):
    """A forecaster fitted to data. Backtests, portfolios and `compare` take any of them.

    It has its `model`, its `data`, whether it `converged`, and `notes` on what to know. Its
    `forecast` and `simulate` share two arguments.

    - `exclude_years`: a year, or several, to leave out of the trend and its variance. Left unset,
      it warns if 2020 to 2022 would set them; `[]` keeps those years in silence.
    - `include_fitted`: begin the surface at the data's first year.

    A future that is hard to believe comes with a `PlausibilityWarning`.

    >>> fit = ml.NaiveTrend().fit(ml.load(None, "ESP", sex="male").select(ages=(60, 89)))
    >>> isinstance(fit, ml.ForecasterFit), fit.converged, fit.summary()["ages"]
    (True, True, '60-89')
    """

    if TYPE_CHECKING:
        # Read-only, so that a subclass may give each as a field or as a property.
        model: Any = property()
        data: Any = property()
        converged: Any = property()
        notes: Any = property()

    def forecast(
        self, until: int, *, exclude_years: Years = None, include_fitted: bool = False
    ) -> RateSurface:
        """The central forecast, up to and including the year `until`."""
        raise NotImplementedError

    def simulate(
        self,
        n: int,
        until: int,
        *,
        seed: int,
        exclude_years: Years = None,
        include_fitted: bool = False,
    ) -> Scenarios:
        """`n` possible futures, up to and including the year `until`."""
        raise NotImplementedError

    def summary(self) -> pd.Series:
        """The model, the data, and what the fit found."""
        return pd.Series(dict(self._facts()), name=self.model.name, dtype=object)

    def plot(self, *, ax: Axes | None = None) -> Any:
        """Draw the observed past and the forecast."""
        return draw("forecast", self, ax=ax)

    def _excluded(self, exclude_years: Years, used: Ints | None = None) -> tuple[int, ...]:
        """The data's years to leave out. `used` are those that would set a trend or a variance."""
        used = years_with_data(self.data) if used is None else used
        return excluded_years(exclude_years, self.data.years, self.data.label, used)

    def _observed(self, future: RateSurface) -> MortalityData | None:
        """The past that `future` carries on, if there is one."""
        return self.data

    def _remedy(self) -> str:
        """What to try when a forecast cannot be believed."""
        return "Fit more years or fewer ages, forecast less far, or use ml.Pooled."

    def _details(self) -> Mapping[str, object]:
        """The forecaster's own lines of the summary."""
        return {}

    def _facts(self) -> Mapping[str, object]:
        facts = {
            "model": self.model.name,
            "data": self.data.label,
            "ages": extent(self.data.ages),
            "years": extent(self.data.years),
            "converged": self.converged,
            **self._details(),
        }
        return facts | ({"notes": " ".join(self.notes)} if self.notes else {})


@contextmanager
def unchecked() -> Iterator[None]:
    """Make forecasts that are only a step towards a result, with no check of their sense."""
    token = _CHECKING.set(False)
    try:
        yield
    finally:
        _CHECKING.reset(token)


def checked(method: Method) -> Method:
    """Have a `forecast` or a `simulate` hold impossible rates, and warn of incredible ones.

    Forecasts that it makes on the way are not checked. Its scenarios pickle as the call itself.
    """

    @wraps(method)
    def call(fit: ForecasterFit, *args: Any, **options: Any) -> Any:
        options = {name: _kept(value) for name, value in options.items()}
        with unchecked():
            future = method(fit, *args, **options)
        if isinstance(future, RateSurface):
            future = held(future, fit._observed(future))
        else:
            future._make = partial(_held_block, fit, future._make)
            future._recipe = partial(_again, fit, method.__name__, args, options)
        if _CHECKING.get():
            with unchecked():
                rates = future._pilot() if isinstance(future, Scenarios) else future
            bound = options.get("quantile", 0.5) != 0.5
            check_forecast(rates, fit._observed(rates), fit._remedy, bound)
        return future

    return cast(Method, call)


def _held_block(fit: ForecasterFit, make: BlockMaker, *block: Any) -> RateSurface:
    rates = make(*block)
    return held(rates, fit._observed(rates))


def _kept(option: Any) -> Any:
    """An argument that can be read again, whatever its owner does with it."""
    if isinstance(option, Iterator):
        return tuple(option)
    return option.copy() if isinstance(option, list | set | dict | pd.Series) else option


def _again(fit: ForecasterFit, name: str, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if options.get("exclude_years") is None:
        # The first call has warned of the pandemic.
        options = options | {"exclude_years": ()}
    with unchecked():
        return getattr(fit, name)(*args, **options)
