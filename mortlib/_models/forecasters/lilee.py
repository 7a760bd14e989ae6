"""Li and Lee's model of a population within a larger group, estimated as in AG2016."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import ConvergenceWarning, DataError
from mortlib._core.grid import SEXES, Floats, axis_labels, extent
from mortlib._data.mortality import MortalityData
from mortlib._models.family.fit import Fit
from mortlib._models.family.named import LeeCarter
from mortlib._models.forecasters.lilee_fit import PARTS, LiLeeFit, Origin, column_name
from mortlib._models.projection.correlated_indices import fit_jointly

Populations = MortalityData | Sequence[MortalityData]


@dataclass(frozen=True, kw_only=True)
class LiLee:
    """log m(x, t) = A(x) + B(x) K(t) + a(x) + b(x) k(t): a reference, and a deviation from it.

    K is a random walk with drift, and k is AR(1) without a constant. All the indices are estimated
    together, by iterated seemingly unrelated regression, so their shocks are correlated.

    That can give k a coefficient of 1 or more, and a forecast that leaves its reference for ever.
    `stationary` prevents it: the first k then counts as a draw from k's long-run distribution.
    """

    stationary: bool = False

    def fit(self, data: Populations, reference: Populations) -> LiLeeFit:
        """Fit Poisson Lee-Carter to the reference, then to the data with those rates as offset.

        Give one series each, or lists with one for each sex. The reference is taken at the data's
        ages and years. Where it ends earlier, K is carried on by its mean step.
        """
        series, references = _by_sex("data", data), _by_sex("reference", reference)
        if set(series) != set(references):
            raise DataError(
                f"Li-Lee: the data is {' and '.join(series)}, but the reference is "
                f"{' and '.join(references)}. Give the same sexes."
            )
        first = next(iter(series.values()))
        stages: dict[str, Fit] = {}
        indices: dict[str, pd.Series] = {}
        notes = []
        for sex, own in series.items():
            if _grid(own) != _grid(first):
                raise DataError(
                    f"Li-Lee: {own.label} has {_grid(own)}, but {first.label} has {_grid(first)}. "
                    "Select the same."
                )
            common, deviation = (column_name(sex, part) for part in PARTS)
            group = stages[common] = LeeCarter().fit(_matched(references[sex], own))
            indices[common] = _carried_on(_index(group), len(own.years))
            offset = np.array(group.ax)[:, None] + np.outer(group.bx, indices[common])
            stages[deviation] = LeeCarter().fit(own, offset=offset)
            indices[deviation] = _index(stages[deviation])
            notes += _coverage(references[sex], own)
        notes += [f"{fit.data.label}: {note}" for fit in stages.values() for note in fit.notes]
        return self._with_time_series(
            pd.DataFrame({column: fit.ax for column, fit in stages.items()}),
            pd.DataFrame({column: fit.bx for column, fit in stages.items()}),
            pd.DataFrame(indices),
            {
                column: Origin(fit.data.name, fit.data.open_age, _last_gap(fit), fit.converged)
                for column, fit in stages.items()
            },
            notes,
        )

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
        return self._with_time_series(ax, bx, kt, origins, [])

    def _with_time_series(
        self,
        ax: pd.DataFrame,
        bx: pd.DataFrame,
        kt: pd.DataFrame,
        origins: dict[str, Origin],
        notes: list[str],
    ) -> LiLeeFit:
        name = origins[kt.columns[1]].name
        walks = np.arange(kt.shape[1]) % 2 == 0
        joint = fit_jointly(kt.to_numpy(), walks, name, stationary=self.stationary)
        if not joint.converged:
            notes.append(f"Li-Lee's time series did not converge on {name}.")
            warnings.warn(notes[-1], ConvergenceWarning, stacklevel=3)
        for column, slope in zip(kt.columns[~walks], joint.coefficients[~walks], strict=True):
            if abs(slope) >= 1:
                notes.append(
                    f"{name}, {column.partition('_')[0]}: the deviation's AR coefficient is "
                    f"{slope:.3f}, so it never returns to the reference. "
                    "LiLee(stationary=True) gives one that does."
                )
        return LiLeeFit(self, tuple(notes), ax, bx, kt, joint, origins)


def _by_sex(what: str, given: Populations) -> dict[str, MortalityData]:
    members = list(given) if isinstance(given, list | tuple) else [given]
    series = {one.sex: one for one in members if isinstance(one, MortalityData)}
    if not members or len(series) < len(members):
        raise DataError(
            f"Li-Lee: the {what} must be what ml.load returns, or a list with one for each sex."
        )
    return series


def _grid(data: MortalityData) -> str:
    return f"ages {extent(data.ages)} and years {extent(data.years)}"


def _matched(reference: MortalityData, data: MortalityData) -> MortalityData:
    last_year = np.clip(reference.years[-1], data.years[0], data.years[-1])
    matched = reference.select((data.ages[0], data.ages[-1]), (data.years[0], last_year))
    if matched.open_age != data.open_age:
        raise DataError(
            f"Li-Lee: age {data.ages[-1]} is an open group in only one of {data.label} and "
            f"{reference.label}. Select the ages below it."
        )
    return matched


def _coverage(reference: MortalityData, data: MortalityData) -> list[str]:
    if reference.years[-1] >= data.years[-1]:
        return []
    return [
        f"{reference.label} ends in {reference.years[-1]}: its index is carried on to "
        f"{data.years[-1]} by its mean step."
    ]


def _index(fit: Fit) -> pd.Series:
    for year in fit.kt.index[fit.kt.isna()]:
        raise DataError(f"{fit.data.label}: Li-Lee needs deaths in every year; {year} has none.")
    return fit.kt


def _carried_on(index: pd.Series, length: int) -> pd.Series:
    steps = np.arange(1, length - len(index) + 1)
    values = np.append(index, index.iloc[-1] + index.diff().mean() * steps)
    return pd.Series(values, pd.Index(index.index[0] + np.arange(length), name="year"))


def _last_gap(fit: Fit) -> Floats:
    """The last year's observed log rates less the fitted; 0 where nobody died."""
    return np.nan_to_num((fit._cells.crude() - fit._parameters.predictor())[:, -1])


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
