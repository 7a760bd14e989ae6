"""From a printed life table's lx or qx to rates, with care for how the table ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.closure import kannisto_from_rates
from mortlib._core.conversion import m_from_q, q_from_m
from mortlib._core.errors import DataError
from mortlib._core.grid import OPEN_AGE, Floats, Ints, grid_frame
from mortlib._data.assembly.rate_checks import doubts, in_unit
from mortlib._data.parsing.blocks import Block
from mortlib._data.parsing.labels import NO_END
from mortlib._data.parsing.options import offer
from mortlib._data.parsing.tabulate import Grid, tabulate
from mortlib._data.publishers.regulators import YEARS, BaseTable

# `MortalityData.surface` closes single ages that reach this one by itself.
_CLOSED_FROM = 85
_FITTED_AGES = 11
# No table means that all die within a year where the q before is still under this.
_ABRUPT = 0.25
_FEW_LEFT = 1e-4


def from_survivors(survivors: Grid) -> Grid:
    """q(x) = 1 - l(x + n) / l(x). The last age has a q only where it ends the table."""
    alive = survivors.frame.to_numpy()
    for row, _ in np.argwhere(np.diff(alive, axis=0) > 0)[:1]:
        raise DataError(
            f"{survivors.label}: lx rises after age {survivors.frame.index[row]}, so it is not a "
            "column of survivors."
        )
    # A column may stop, or be left blank, once nobody is left.
    gone = np.fmin.accumulate(alive, axis=0) <= _FEW_LEFT * alive[0]
    after = np.vstack([alive[1:], np.full_like(alive[:1], np.nan)])
    after = np.where(gone & np.isnan(after), 0, after)
    if survivors.end == NO_END:
        after[-1] = np.where(np.isnan(alive[-1]), np.nan, 0)
    q = np.where(gone & ~(alive > 0), 1, 1 - after / np.where(alive > 0, alive, np.nan))
    frame = pd.DataFrame(q, survivors.frame.index, survivors.frame.columns)
    if np.isnan(q[-1]).all() and len(q) > 1:
        return replace(survivors, frame=frame.iloc[:-1], end=int(frame.index[-1]) - 1)
    return replace(survivors, frame=frame)


def rates_from_probabilities(q: Grid, expectancies: Grid | None, sex: str, by_birth: bool) -> Grid:
    """Central rates. A final q of 1 says that all die in the end, and not how soon."""
    ages, years = q.frame.index.to_numpy(), q.frame.columns.to_numpy()
    values = q.frame.to_numpy()
    m = m_from_q(values.T, ages, sex)[0].T
    notes = ["probabilities are converted to central rates"]
    lacking: tuple[str, ...] = ()
    last = values[-1][~np.isnan(values[-1])]
    end, single = q.end, bool((np.diff(ages) == 1).all())
    if len(ages) == 1 or not last.size or (last != 1).any():
        pass
    elif ages[-1] > OPEN_AGE or (by_birth and ages[-1] >= 100):
        end = NO_END
    elif single and ages[-1] > _CLOSED_FROM:
        m, ages, end = m[:-1], ages[:-1], int(ages[-1]) - 1
    elif (left := _years_left(expectancies, q)) is not None:
        m[-1], end = 1 / left, NO_END
        notes.append(f"the rate at {ages[-1]}+ is one over its life expectancy")
    elif single and _can_close(ages):
        m[-1], end = 1 / _closed_expectancy(m[:-1], ages[:-1]), NO_END
        notes.append(f"q = 1 gives {ages[-1]}+ no rate, so it takes that of Kannisto's curve")
    else:
        if ages[-2] >= _CLOSED_FROM and ages[0] <= 80:
            notes.append(f"q = 1 gives {ages[-1]}+ no rate, so Kannisto's curve takes its place")
        else:
            lacking = (
                f"{q.label}: q = 1 gives the open group {ages[-1]}+ no rate, and its rate is "
                "needed for a life expectancy. Add a column of mx or of ex.",
            )
        m, ages, end = m[:-1], ages[:-1], int(ages[-1]) - 1
    return replace(q, frame=grid_frame(m, ages, years), end=end, notes=tuple(notes), doubts=lacking)


def static_table(blocks: list[Block], file: str, per: int | None) -> tuple[BaseTable, list[str]]:
    """One sex of a table with no year, from its q, m or lx; and notes on how it was read."""
    by_kind = {
        block.quantity: [b for b in blocks if b.quantity == block.quantity] for block in blocks
    }
    kind = next(
        k for k in ("probabilities", "rates", "life table rates", "survivors") if k in by_kind
    )
    said, sex = by_kind[kind][0].context, blocks[0].sex
    # One sex's column may end sooner than the other's.
    grid = tabulate([replace(b, blank=np.zeros_like(b.blank)) for b in by_kind[kind]], file)
    if kind == "survivors":
        grid = from_survivors(grid)
    else:
        grid = in_unit(grid, said, per, probabilities=kind == "probabilities")
    q = grid.frame.iloc[:, 0]
    q = q.loc[: q.last_valid_index()]
    # An annuitants' column starts later than its neighbours. One blank is more likely a slip.
    if q.iloc[:2].isna().all():
        q = q.loc[q.first_valid_index() :]
    ages = q.index.to_numpy()
    if (np.diff(ages) != 1).any():
        raise DataError(
            f"{file}: its ages come in groups, and such a table needs its year."
            f"{offer({file: {'year': 2020}}, 'with the true year')}"
        )
    for age in ages[q.isna()][:1]:
        raise DataError(f"{file}: there is a gap: the {sex} rate at age {age} is missing.")
    m = q.to_numpy() if kind.endswith("rates") else m_from_q(q.to_numpy(), ages, sex)[0]
    values = q_from_m(m, ages, sex)[0] if kind.endswith("rates") else q.to_numpy()
    stop = np.argmax(values == 1) + 1 if (values == 1).any() else len(values)
    ages, m, values = ages[:stop], m[:stop], values[:stop]
    notes = list(grid.notes)
    rates = Grid(grid_frame(m[:, None], ages, np.array([0])), int(ages[-1]), file)
    is_open = grid.end == NO_END and ages[-1] == grid.frame.index[-1] <= 100
    abrupt = values[-1] == 1 and ages[-1] <= 90 and len(ages) > 1 and values[-2] < _ABRUPT
    if (is_open or abrupt) and _can_close(ages):
        older = np.arange(ages[-1], OPEN_AGE + 11)
        tail = _closed(m[:-1, None], ages[:-1], older)[:, 0]
        notes.append(
            f"{ages[-1]}+ is an open group: Kannisto's curve takes its place, to {older[-1]}"
        )
        values = np.concatenate([values[:-1], (tail / (1 + tail / 2))[:-1], [1]])
        ages = np.append(ages[:-1], older)
    elif is_open and len(ages) > 1:
        notes.append(f"the open group {ages[-1]}+ has no yearly q, and is left out")
        ages, values = ages[:-1], values[:-1]
    by_age, none = pd.Series(values, ages), np.zeros(len(ages))
    table = BaseTable(said.code, sex, by_age, none, YEARS[0], said.remark, blocks[0].tab)
    return replace(table, doubts=(*grid.doubts, *doubts(rates))), notes


def _years_left(expectancies: Grid | None, q: Grid) -> Floats | None:
    if expectancies is None:
        return None
    left = expectancies.frame.reindex_like(q.frame).iloc[-1].to_numpy()
    sound = (left > 0) & (left + q.frame.index[-1] < OPEN_AGE + 10)
    return left if (sound | q.frame.iloc[-1].isna().to_numpy()).all() else None


def _can_close(ages: Ints) -> bool:
    return len(ages) > _FITTED_AGES and bool(ages[-1] > 70)


def _closed(m: Floats, ages: Ints, older: Ints) -> Floats:
    fitted = ages[-_FITTED_AGES:].astype(float)
    return kannisto_from_rates(m[-_FITTED_AGES:], fitted, older.astype(float))[0]


def _closed_expectancy(m: Floats, ages: Ints) -> Floats:
    """The life expectancy just above `ages`, along Kannisto's curve."""
    tail = _closed(m, ages, np.arange(ages[-1] + 1, OPEN_AGE + 20))
    return 0.5 + np.cumprod(1 - tail / (1 + tail / 2), axis=0).sum(axis=0)
