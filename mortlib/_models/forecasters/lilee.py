"""Li and Lee's model of a population within a larger group, as the Dutch actuaries estimate it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from mortlib._core.errors import ConvergenceWarning, DataError, check_choice, whole_number
from mortlib._core.grid import SEXES, Floats, axis_labels, extent
from mortlib._data.mortality import MortalityData
from mortlib._data.resources import printed_table
from mortlib._models.family.fit import Fit
from mortlib._models.family.named import LeeCarter
from mortlib._models.forecasters.lilee_fit import LiLeeFit
from mortlib._models.forecasters.lilee_terms import PARTS, Origin, Terms, column_name
from mortlib._models.forecasters.reference_group import combined
from mortlib._models.projection.correlated_indices import fit_jointly

Populations = MortalityData | Sequence[MortalityData]
# No population's rate is e^5 times off its usual level: such a fit follows cells with no death.
_WILDEST_DEVIATION = 5.0
_THESIS = {"ESP": "Spain", "NLD": "Netherlands"}


@dataclass(frozen=True, kw_only=True)
class LiLee:
    """log m(x, t) = A(x) + B(x) K(t) + a(x) + b(x) k(t): a reference, and a deviation from it.

    K is a random walk with drift, and k is AR(1). All the indices are estimated together, so
    their shocks are correlated. The defaults are the method of the Dutch table AG2016.

    - `reference`: the group, such as `ml.reference_group` gives. Of a list, the series of the
      data's sex are used, and added up if there are several.
    - `stationary`: k's coefficient can come out at 1 or more, and the forecast then leaves its
      reference. This prevents it: the first k counts as a draw from k's long-run distribution.

    The association's tables since AG2020 change these.

    - `reference_from`: the reference's first year, if earlier than the data's. The deviation keeps
      the data's own years.
    - `joint_likelihood`: those earlier steps of K count in the indices' likelihood. False
      estimates it on the years that all the indices have.
    - `constant`: k(t) = c + a k(t-1) + shock, which settles at c / (1 - a) and not at 0.
    - `closure`: "parameters" extends A, B, a and b to age 120 once, as in AG2022, so that forecasts
      need no `close()`. Its last fitted year follows Kannisto's curve.

    >>> dutch = ml.load(None, "NLD", sex="male").select(ages=(0, 90))
    >>> fit = ml.LiLee(reference=ml.reference_group(None)).fit(dutch)
    >>> fit.coherent, int(fit.forecast(2050).years[-1])
    (True, 2050)
    """

    name: ClassVar[str] = "Li-Lee"
    reference: Populations | None = None
    stationary: bool = False
    reference_from: int | None = None
    joint_likelihood: bool = True
    constant: bool = False
    closure: Literal["parameters"] | None = None

    def __post_init__(self) -> None:
        check_choice("closure", self.closure, ("parameters", None))
        if self.reference_from is not None:
            whole_number("reference_from", self.reference_from)
        if self.reference is not None:
            object.__setattr__(self, "reference", _listed("reference", self.reference))

    def fit(self, data: Populations, reference: Populations | None = None) -> LiLeeFit:
        """Fit Poisson Lee-Carter to the reference, then to the data with those rates as offset.

        Give one series, or a list with one for each sex. The reference is taken at the data's
        ages, and never past its last year. Where it ends earlier, K is carried on by its mean step.
        """
        reference = self.reference if reference is None else reference
        if reference is None:
            raise DataError("Li-Lee needs a group: LiLee(reference=ml.reference_group(folder)).")
        series, members = _listed("data", data), _listed("reference", reference)
        if len({own.sex for own in series}) < len(series):
            raise DataError("Li-Lee: the data must be one series, or a list with one for each sex.")
        for own in series:
            if _grid(own) != _grid(series[0]):
                raise DataError(
                    f"Li-Lee: {own.label} has {_grid(own)}, but {series[0].label} has "
                    f"{_grid(series[0])}. Select the same."
                )
        return self._estimate(series, [self._matched(members, own) for own in series], ())

    def from_parameters(
        self, ax: pd.DataFrame, bx: pd.DataFrame, kt: pd.DataFrame, *, name: str = "Population"
    ) -> LiLeeFit:
        """Take published parameters, by age and by year, and estimate only the time series.

        Each sex has two columns in each table, as in "male_reference" and "male_deviation".
        """
        if not all(isinstance(table, pd.DataFrame) for table in (ax, bx, kt)):
            raise DataError(f"{name}: give ax, bx and kt as DataFrames.")
        given = dict.fromkeys(str(column).partition("_")[0] for column in kt)
        sexes = [sex for sex in given if sex in SEXES] or ["male"]
        columns = [column_name(sex, part) for sex in sexes for part in PARTS]
        tables = {"ax": ax, "bx": bx, "kt": kt}
        ax, bx, kt = (_checked(table, columns, name, what) for what, table in tables.items())
        if not ax.index.equals(bx.index):
            raise DataError(f"{name}: ax and bx must have the same ages.")
        names = [f"Reference of {name}", name] * len(sexes)
        origins = {column: Origin(owner) for column, owner in zip(columns, names, strict=True)}
        return self._with_time_series(Terms(ax, bx, kt, origins), [])

    def from_thesis(self, population: str) -> LiLeeFit:
        """The parameters that López (2018) prints for "ESP" or "NLD", both sexes, as a fit.

        >>> ml.LiLee().from_thesis("ESP").ar.round(3).to_dict()
        {'male': 1.016, 'female': 0.965}
        """
        check_choice("population of the thesis", population, _THESIS)
        name = _THESIS[population]
        columns = [column_name(sex, part) for sex in ("male", "female") for part in PARTS]
        ax, bx, kt = (
            printed_table(f"lopez_{name.lower()}_{letter}").set_axis(columns, axis=1)
            for letter in "ABK"
        )
        return self.from_parameters(ax, bx, kt, name=name)

    def _matched(self, members: Sequence[MortalityData], own: MortalityData) -> MortalityData:
        """The reference for one series, at its ages and up to its last year."""
        alike = [member for member in members if member.sex == own.sex]
        if not alike:
            sexes = " and ".join(dict.fromkeys(member.sex for member in members))
            raise DataError(
                f"Li-Lee: the data is {own.sex}, but the reference is {sexes}. Give the same sexes."
            )
        ages, last = (own.ages[0], own.ages[-1]), own.years[-1]
        first = min(own.years[0], self.reference_from or last)
        group = alike[0] if len(alike) == 1 else combined(alike, "Reference", ages, (first, last))
        group = group.select(ages, (first, np.clip(group.years[-1], first, last)))
        if not np.array_equal(group.ages, own.ages):
            raise DataError(f"Li-Lee: {own.label} and {group.label} differ in their age groups.")
        if group.open_age != own.open_age:
            raise DataError(
                f"Li-Lee: age {own.ages[-1]} is an open group in only one of {own.label} and "
                f"{group.label}. Select the ages below it."
            )
        return group

    def _estimate(
        self,
        series: Sequence[MortalityData],
        groups: Sequence[MortalityData],
        left_out: Sequence[int],
    ) -> LiLeeFit:
        stages: dict[str, Fit] = {}
        indices: dict[str, pd.Series] = {}
        sources: dict[str, MortalityData] = {}
        notes = []
        for own, group in zip(series, groups, strict=True):
            common, deviation = (column_name(own.sex, part) for part in PARTS)
            trend = stages[common] = _stage(group, left_out)
            carried = _carried_on(trend.kt, own.years[-1])
            indices[common] = carried.mask(carried.index.isin(left_out))
            path = indices[common].loc[own.years].fillna(0)
            offset = np.array(trend.ax)[:, None] + np.outer(trend.bx, path)
            stages[deviation] = _deviation(own, left_out, offset)
            if stages[deviation].data is not own:
                notes.append(
                    f"{own.label}: some ages have too few deaths to estimate a deviation, so each "
                    "cell was given half a death more, at the reference's rate."
                )
            sources |= {common: group, deviation: own}
            indices[deviation] = stages[deviation].kt
            if (end := trend.kt.dropna().index[-1]) < own.years[-1]:
                notes.append(
                    f"{group.label} ends in {end}: its index is carried on to "
                    f"{own.years[-1]} by its mean step."
                )
        notes += [f"{fit.data.label}: {note}" for fit in stages.values() for note in fit.notes]
        terms = Terms(
            pd.DataFrame({column: fit.ax for column, fit in stages.items()}),
            pd.DataFrame({column: fit.bx for column, fit in stages.items()}),
            pd.DataFrame(indices),
            {
                column: Origin(fit.data.name, sources[column], _last_gap(fit), fit.converged)
                for column, fit in stages.items()
            },
        )
        return self._with_time_series(terms, notes)

    def _without(self, terms: Terms, left_out: Sequence[int]) -> LiLeeFit:
        """Estimate again with some years left out. The fit ends in the last year that is kept."""
        kt, sources = terms.kt, [origin.data for origin in terms.origins.values()]
        left_out = [*left_out, *kt.index[kt.isna().all(axis=1)]]
        kept = kt.dropna().index.difference(left_out)
        if kept.empty:
            raise DataError("Li-Lee: exclude_years leaves no year to fit.")
        if all(source is None for source in sources):
            kt = kt.loc[kept].reindex(kt.index).loc[: kept[-1]]
            return self._with_time_series(terms._replace(kt=kt), [])
        cut = [one.select(years=(None, min(kept[-1], one.years[-1]))) for one in sources if one]
        return self._estimate(cut[1::2], cut[::2], left_out)

    def _with_time_series(self, terms: Terms, notes: list[str]) -> LiLeeFit:
        kt = terms.kt
        name = terms.origins[kt.columns[1]].name
        walks = np.arange(kt.shape[1]) % 2 == 0
        history = kt if self.joint_likelihood else kt.loc[kt.dropna().index[0] :]
        joint = fit_jointly(
            history.to_numpy(), walks, name, stationary=self.stationary, constant=self.constant
        )
        if not joint.converged:
            notes.append(f"Li-Lee's time series did not converge on {name}.")
            warnings.warn(notes[-1], ConvergenceWarning, stacklevel=4)
        for column, slope in zip(kt.columns[~walks], joint.coefficients[~walks], strict=True):
            if abs(slope) >= 1:
                notes.append(
                    f"{name}, {column.partition('_')[0]}: the deviation's AR coefficient is "
                    f"{slope:.3f}, so it never returns to the reference. "
                    "LiLee(stationary=True) gives one that does."
                )
        extended, remarks = terms.extended() if self.closure else (terms, [])
        return LiLeeFit(self, (*notes, *remarks), terms, extended, joint)


def _listed(what: str, given: Populations) -> tuple[MortalityData, ...]:
    members = tuple(given) if isinstance(given, Sequence) else (given,)
    if not members or not all(isinstance(one, MortalityData) for one in members):
        raise DataError(f"Li-Lee: the {what} must be what ml.load returns, or a list of such.")
    return members


def _grid(data: MortalityData) -> str:
    return f"ages {extent(data.ages)} and years {extent(data.years)}"


def _stage(data: MortalityData, left_out: Sequence[int], offset: Floats | None = None) -> Fit:
    kept = ~np.isin(data.years, left_out)
    fit = LeeCarter().fit(data, weights=kept[None], offset=offset)
    for year in fit.kt.index[fit.kt.isna() & kept]:
        raise DataError(f"{data.label}: Li-Lee needs deaths in every year; {year} has none.")
    return fit


def _deviation(data: MortalityData, left_out: Sequence[int], offset: Floats) -> Fit:
    """The second stage. Where it runs off after a few deaths, it is drawn towards the reference."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fit = _stage(data, left_out, offset)
    if fit.converged and fit.bx.abs().max() * fit.kt.abs().max() < _WILDEST_DEVIATION:
        return fit
    deaths, exposures = data._counts()
    grids = {"deaths": deaths + 0.5, "exposures": exposures + 0.5 * np.exp(-offset)}
    return _stage(data._with(_grids=grids), left_out, offset)


def _carried_on(index: pd.Series, until: int) -> pd.Series:
    known = index.dropna()
    step = (known.iloc[-1] - known.iloc[0]) / (known.index[-1] - known.index[0])
    years = pd.Index(np.arange(index.index[0], until + 1), name="year")
    line = known.iloc[-1] + step * (years.to_numpy() - known.index[-1])
    return index.reindex(years).where(years <= known.index[-1], line)


def _last_gap(fit: Fit) -> Floats:
    """The last fitted year's observed log rates less the fitted; 0 where nobody died."""
    gaps = fit._cells.crude() - fit._parameters.predictor()
    return np.nan_to_num(gaps[:, np.flatnonzero(fit.kt.notna())[-1]])


def _checked(table: pd.DataFrame, columns: list[str], name: str, what: str) -> pd.DataFrame:
    if sorted(map(str, table.columns)) != sorted(columns):
        raise DataError(
            f"{name}: {what} must have the columns {', '.join(columns)}, "
            f"not {', '.join(map(str, table.columns))}."
        )
    axis = "year" if what == "kt" else "age"
    labels = axis_labels(f"{axis}s of {what}", table.index, consecutive=True)
    values = table[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    for row, column in np.argwhere(~np.isfinite(values)):
        raise DataError(
            f"{name}: {what} has no number for {columns[column]}, {axis} {labels[row]}."
        )
    return pd.DataFrame(values, pd.Index(labels, name=axis), columns, copy=True)
