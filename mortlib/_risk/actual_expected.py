"""Actual deaths against those that a table expects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from mortlib._core.drawing import draw
from mortlib._core.errors import (
    DataError,
    check_choice,
    check_fraction,
    warn_implausible,
    whole_number,
)
from mortlib._core.grid import Described, Span
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.history import PANDEMIC
from mortlib._risk.fund_cells import Counts, as_cells, row_labels
from mortlib._risk.fund_table import FundTable, fit_fund_table
from mortlib._risk.reference_rates import Reference, coverage, pieces_for, rates_at, reference_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BELIEVABLE = (1 / 3, 3)
# With fewer deaths, a ratio by amounts would tell what the dead were paid.
_FEWEST_DEATHS = 5


def experience(
    data: Counts,
    table: Reference,
    *,
    ages: Span | None = None,
    years: Span | None = None,
    exclude_years: Iterable[int] | None = None,
) -> Experience:
    """Set a fund's deaths against those that `table` expects of the same person-years.

    `data` is `Lives`, `MortalityData` (or a list, one for each sex), or a DataFrame of `age`,
    `deaths` and `exposure`, with `year`, `sex` and columns of text to group by if it has them.

    `table` is a `RateSurface`, a `LifeTable` or a country's `MortalityData`, or a dict of them by
    sex. A list such as `[observed, forecast]` takes each year from the first that has it. A table
    that stops between 80 and its end is closed by Kannisto's curve.

    `ages` and `years` are (first, last). Unless `exclude_years` is given, counting 2020-2022
    against anything but observed rates brings a warning; `[]` keeps them in silence.

    >>> spain = ml.load(None, "ESP", sex="male")
    >>> truth = {"male": spain.surface().scaled(0.8)}
    >>> lives = ml.load_lives(ml.simulate_lives(truth, 20_000, years=(2005, 2014), seed=1))
    >>> total = ml.experience(lives, spain).total()
    >>> bool(total["low"] < 0.8 < total["high"])
    True
    """
    name, cells, keys = as_cells(data)
    references = {str(sex): reference_for(table, str(sex)) for sex in sorted(cells["sex"].unique())}
    if "year" not in cells:
        cells["year"] = _only_year(name, references)
    excluded = [whole_number("A year to exclude", year) for year in exclude_years or ()]
    kept = ~cells["year"].isin(excluded)
    for key, span in (("age", ages), ("year", years)):
        if span is not None:
            if not isinstance(span, tuple | list) or len(span) != 2:
                raise DataError(f"Give {key}s as (first, last), not {span!r}.")
            kept &= cells[key].between(span[0] or 0, np.inf if span[1] is None else span[1])
    cells = cells[kept].reset_index(drop=True)
    if cells.empty:
        raise DataError(f"{name}: nobody was observed at the ages and in the years chosen.")
    rates = np.zeros(len(cells))
    for sex, reference in references.items():
        rows = (cells["sex"] == sex).to_numpy()
        age, year = (cells[key].to_numpy()[rows] for key in ("age", "year"))
        rates[rows] = rates_at(reference, age, year)
        for at in np.flatnonzero(np.isnan(rates[rows]))[:1]:
            raise DataError(
                f"{reference.label} has no rate at age {age[at]} in {year[at]}, where {name} has "
                f"lives. It covers {coverage(reference)}. Choose ages= and years= within those, or "
                "add a forecast: [observed, forecast]."
            )
        if exclude_years is None:
            _warn_of_pandemic(name, set(year), pieces_for(table, sex))
    for prefix in ("", "amount_", "squared_"):
        if f"{prefix}exposure" in cells:
            cells[f"{prefix}expected"] = rates * cells[f"{prefix}exposure"]
    if not cells["expected"].sum() > 0:
        raise DataError(f"{name}: the table expects no deaths of these lives.")
    result = Experience(name, keys, cells, references)
    total = result.total()
    if total["high"] < _BELIEVABLE[0] or total["low"] > _BELIEVABLE[1]:
        warn_implausible(
            f"{name}: {total['actual']:,.0f} deaths against {total['expected']:,.0f} expected is "
            "hard to believe. Check that the file lists the dead and the living, for the same "
            "years, and the table's unit."
        )
    return result


def _only_year(name: str, references: Mapping[str, RateSurface]) -> int:
    for one in references.values():
        if (np.ptp(one.values, axis=1) > 0).any():
            raise DataError(
                f"{name} has no column 'year', and {one.label} changes over the years. Add the "
                "column, or give one year's period_table."
            )
    return max(int(one.years[0]) for one in references.values())


def _warn_of_pandemic(name: str, years: set[int], pieces: Sequence[object]) -> None:
    observed = {y for one in pieces if isinstance(one, MortalityData) for y in one.years}
    if counted := [year for year in PANDEMIC if year in years - observed]:
        warn_implausible(
            f"{name}: the pandemic's deaths count against a table that may not have them, which "
            f"would overstate the fund's mortality. Give exclude_years={counted}, or [] to "
            "keep them."
        )


@dataclass(frozen=True, repr=False, eq=False)
class Experience(Described):
    """Actual and expected deaths, from `ml.experience`. `keys` are what `by` can split them by.

    The ratio A/E has the exact Poisson interval. By amounts, Var A = ratio x sum(a^2 m E), and the
    interval is that of a Poisson count with the same mean and variance, in units of
    sum(a^2 m E) / sum(a m E).

    >>> spain = ml.load(None, "ESP", sex="male")
    >>> members = ml.simulate_lives({"male": spain.surface()}, 5000, years=(2005, 2014), seed=1)
    >>> ml.experience(ml.load_lives(members), spain).by("age", width=10).columns.tolist()
    ['exposure', 'actual', 'expected', 'ratio', 'low', 'high']
    """

    name: str
    keys: tuple[str, ...]
    _cells: pd.DataFrame
    _references: dict[str, RateSurface]

    @property
    def has_amounts(self) -> bool:
        """Whether the deaths can be weighted by amounts."""
        return "amount_expected" in self._cells

    @property
    def reference(self) -> dict[str, RateSurface]:
        """The table that was compared with, as one surface of central rates for each sex."""
        return dict(self._references)

    def total(self, *, amounts: bool = False, level: float = 0.95) -> pd.Series:
        """The whole fund's `exposure`, `actual`, `expected` and `ratio`, from `low` to `high`."""
        sums = self._cells.select_dtypes("number").sum().to_frame().T
        return self._ratios(sums, amounts, level).iloc[0].rename("total")

    def by(
        self,
        *keys: str,
        amounts: bool = False,
        width: int | None = None,
        fewest: int = 10,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The same by "sex", "age", "year", "band" of amount or a grouping column, or by several.

        Ages go in fives and years singly, unless `width` is given. So that no row describes a
        person, one that may rest on under `fewest` lives joins another along the last key, or is
        left out if there is none; and amounts are blank where one to four died. With `fewest=0`
        everything is shown.
        """
        for key in keys or [None]:
            check_choice("key", key, self.keys)
        labels = row_labels(self._cells, keys, width, whole_number("fewest", fewest, minimum=0))
        sums = self._cells.select_dtypes("number").groupby(labels, observed=True).sum()
        rows = self._ratios(sums, amounts, level)
        if amounts and fewest:
            rows.loc[sums["deaths"].between(1, _FEWEST_DEATHS - 1), "actual":] = np.nan
        return rows

    def adjust(
        self,
        shape: Literal["curve", "factor"] = "curve",
        *,
        amounts: bool | None = None,
        spread: float | None = 0.2,
    ) -> FundTable:
        """The fund's own table: for each sex, the reference times a "factor" or a "curve" by age.

        It is fitted by `amounts` where there are any. `spread` is the standard deviation of funds'
        true ratios around 1, which sets the credibility; None trusts the fund's deaths alone.
        """
        weighted = self.has_amounts if amounts is None else amounts
        cells = self._cells[["sex", "age"]].join(self._weighted(self._cells, weighted))
        return fit_fund_table(self.name, cells, self._references, shape, weighted, spread)

    def to_frame(self) -> pd.DataFrame:
        """Every cell, with its expected deaths. A cell may hold one person: publish `by`."""
        return self._cells.copy()

    def plot(self, key: str = "age", *, ax: Axes | None = None) -> Axes:
        """Draw the ratios of `by(key)` with their 95% intervals, by lives and by amounts."""
        return draw("ratios", self, key, ax=ax)

    def _weighted(self, sums: pd.DataFrame, amounts: bool) -> pd.DataFrame:
        """Exposure, actual and expected, and the variance of the actual if the table is right."""
        if amounts and not self.has_amounts:
            raise DataError(f"{self.name}: it has no amounts.")
        prefix = "amount_" * bool(amounts)
        names = [f"{prefix}{name}" for name in ("exposure", "deaths", "expected")]
        chosen = sums[[*names, "squared_expected" if amounts else "expected"]]
        return chosen.set_axis(["exposure", "actual", "expected", "variance"], axis=1)

    def _ratios(self, sums: pd.DataFrame, amounts: bool, level: float) -> pd.DataFrame:
        from scipy.special import gammaincinv

        check_fraction("level", level)
        rows = self._weighted(sums, amounts)
        expected = rows["expected"].where(rows["expected"] > 0)
        unit, tail = rows["variance"] / expected, (1 - level) / 2
        count = rows["actual"] / unit
        return rows.drop(columns="variance").assign(
            ratio=rows["actual"] / expected,
            low=gammaincinv(count.clip(lower=1e-9), tail) * unit / expected,
            high=gammaincinv(count + 1, 1 - tail) * unit / expected,
        )

    def _facts(self) -> Mapping[str, object]:
        def ratio(amounts: bool) -> str:
            return "{ratio:.1%} ({low:.1%} to {high:.1%})".format(**self.total(amounts=amounts))

        return {
            "of": self.name,
            "against": "; ".join(dict.fromkeys(one.label for one in self._references.values())),
            "deaths": f"{self._cells['deaths'].sum():,.0f}",
            "by lives": ratio(False),
        } | ({"by amounts": ratio(True)} if self.has_amounts else {})
