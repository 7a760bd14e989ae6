"""Li-Lee's parameters: the rates that they give, their limits, and their extension to age 120."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats, Ints, extent
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData

PARTS = ("reference", "deviation")
Hold = Callable[[Floats], Floats]
_LAST_AGE, _CLOSURE_AGES, _LEAST_TOP_AGE = 120, 11, 80
# An explosive deviation may take a rate to this multiple of its highest fitted value, and may
# divide the rates of the oldest third of the ages by this.
_MOST_RISE, _MOST_FALL = 1.5, 2.0
# Old people's log rates rise by about this with each year of age, so a larger step can undo it.
_LARGEST_JUMP = 0.1
_WORST_TENTH = NormalDist().inv_cdf(0.9)


def column_name(sex: str, part: str) -> str:
    """The label of one sex's reference or deviation, in every table of parameters."""
    return f"{sex}_{part}"


def _of_the_old(loadings: Floats) -> Floats:
    return loadings[-max(len(loadings) // 3, 1) :]


class Origin(NamedTuple):
    """Where one column of parameters came from. Published ones have no `data` or `last_gap`."""

    name: str
    data: MortalityData | None = None
    last_gap: Floats | None = None
    converged: bool = True


class Terms(NamedTuple):
    """The levels, loadings and indices, with two columns for each sex."""

    ax: pd.DataFrame
    bx: pd.DataFrame
    kt: pd.DataFrame
    origins: Mapping[str, Origin]

    @property
    def sexes(self) -> list[str]:
        """The sexes, in the order of the columns."""
        return [name.partition("_")[0] for name in self.kt.columns[::2]]

    def origin(self, sex: str, reference: bool = False) -> Origin:
        """Where one sex's reference, or its deviation, came from."""
        return self.origins[column_name(sex, PARTS[0 if reference else 1])]

    def of(self, sex: str, reference: bool = False) -> tuple[Ints, Floats, Floats]:
        """The places of the indices that one series uses, its level, and their loadings."""
        places = 2 * self.sexes.index(sex) + np.arange(1 if reference else 2)
        level = self.ax.to_numpy()[:, places].sum(axis=1, keepdims=True)
        return places, level, self.bx.to_numpy()[:, places]

    def fitted(self, sex: str, reference: bool = False) -> Floats:
        """The log rates, age by year, from the first year with the indices. A gap is NaN."""
        places, level, loadings = self.of(sex, reference)
        indices = self.kt.to_numpy()[:, places]
        return np.asarray(level + loadings @ indices[np.isfinite(indices).all(axis=1).argmax() :].T)

    def holding(self, sex: str, trend: Floats) -> Hold:
        """A function that stops paths of k, shaped (..., step), before they first pass a limit.

        `trend` is the best estimate of K over those steps.
        """
        places, _, loadings = self.of(sex)
        (common, own), (last_trend, last) = loadings.T, self.kt.to_numpy()[-1, places]
        past = self.fitted(sex)
        without = past[:, -1:] + np.outer(common, trend - last_trend)
        room = np.maximum(np.nanmax(past, axis=1)[:, None] - without, 0) + np.log(_MOST_RISE)
        old = _of_the_old(own)

        def furthest(sign: int) -> Floats:
            rise = (sign * own[:, None] / room).max(axis=0)
            fall = (-sign * old).max() / np.log(_MOST_FALL)
            return np.asarray(last + sign / np.maximum(rise, max(fall, 1e-12)))

        low, high = furthest(-1), furthest(1)

        def hold(paths: Floats) -> Floats:
            free = np.logical_and.accumulate((paths >= low) & (paths <= high), axis=-1)
            reached = np.take_along_axis(
                np.insert(paths, 0, last, axis=-1), free.sum(axis=-1, keepdims=True), axis=-1
            )
            return np.where(free, paths, reached)

        return hold

    def overgrowth(self, sex: str, hold: Hold, path: Floats, error: Floats) -> str | None:
        """Why a growing k, with this best estimate and standard error, is not to be believed."""
        own = column_name(sex, "deviation")
        paths = path + np.outer([0, -_WORST_TENTH, _WORST_TENTH], error)
        held = hold(paths) != paths
        rise = _of_the_old(self.bx[own].to_numpy()).mean() * (path - self.kt[own].iloc[-1])
        stopped = "grows so far that it is held, to keep the rates possible"
        for what, steps in (
            (f"It {stopped}", held[0]),
            ("By itself it doubles the rates of the old", rise > np.log(_MOST_FALL)),
            (f"In one scenario in ten it {stopped}", held.any(axis=0)),
        ):
            if steps.any():
                return f"{what}, by {self.kt.index[-1] + 1 + steps.argmax()}"
        return None

    def extended(self) -> tuple[Terms, list[str]]:
        """AG2022's closure, and a note wherever it had to be steadied.

        log B follows its line on the last eleven ages, and a falls in a line to 0 at 120. A and b
        then put the last year's rates, the reference's and the population's, on Kannisto's curve.
        """
        ages, notes = self.ax.index.to_numpy(), []
        top, first = ages[-1], self.origin(self.sexes[0])
        base, above = ages[-_CLOSURE_AGES:], np.arange(top + 1, _LAST_AGE + 1)
        single = len(base) == _CLOSURE_AGES and top - base[0] < _CLOSURE_AGES
        if not (single and _LEAST_TOP_AGE <= top < _LAST_AGE) or (
            first.data and first.data.open_age
        ):
            raise DataError(
                f"{first.name}: closure by parameters needs eleven single ages that reach "
                f"{_LEAST_TOP_AGE}, and no open age, not {extent(ages)}. Select ages up to 90."
            )
        ax, bx = (table.reindex(pd.Index([*ages, *above], name="age")) for table in self[:2])
        for sex in self.sexes:
            common, own = (column_name(sex, part) for part in PARTS)
            trend, index = self.kt.iloc[-1][[common, own]]
            group, population = (self._curve(sex, side, base) for side in (True, False))
            loading = self.bx.loc[base, common].to_numpy()
            slope, level = np.polyfit(base - top, np.log(np.maximum(loading, 1e-12)), 1)
            if loading.min() <= 0 or slope > 0:
                slope = min(slope, 0) if loading.min() > 0 else 0
                level = np.log(max(loading.mean(), 1e-12))
                notes.append(
                    f"{self.origins[common].name}, {sex}: B is not positive and falling at ages "
                    f"{extent(base)}, so the closure keeps it at its mean."
                )
            bx.loc[above, common] = np.exp(level + slope * (above - top))
            ax.loc[above, common] = group - bx.loc[above, common] * trend
            taper = (_LAST_AGE - above) / (_LAST_AGE - top)
            fitted, swing = self.bx[own], self.kt[own].max() - self.kt[own].min()
            # b is a gap divided by the last k, which may be all but 0.
            carried = (population - group - self.ax[own].iloc[-1] * taper) / (index or 1e-12)
            jump = abs(carried[0] - fitted.iloc[-1]) * swing
            if jump > _LARGEST_JUMP or np.abs(carried).max() > fitted.abs().max():
                carried = fitted.iloc[-1] * taper
                notes.append(
                    f"{first.name}, {sex}: the last k is too near 0 to set the deviation's loading "
                    f"above age {top}. That falls in a line to 0, and its level meets the curve."
                )
            bx.loc[above, own] = carried
            ax.loc[above, own] = population - group - carried * index
        return self._replace(ax=ax, bx=bx), notes

    def _curve(self, sex: str, reference: bool, base: Ints) -> Floats:
        """The last year's log rates above the ages `base`, by Kannisto's line on those ages."""
        rates = np.exp(self.fitted(sex, reference)[-len(base) :, -1:])
        label = f"{self.origin(sex, reference).name}, {sex}"
        last = RateSurface(rates, base, self.kt.index.to_numpy()[-1:], sex=sex, label=label)
        return np.log(last.close(_LAST_AGE, ages=(base[0], base[-1])).values[len(base) :, 0])
