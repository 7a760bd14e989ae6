"""Invented pensioners with a known mortality, to try a study on."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice, whole_number
from mortlib._data.lives.person_years import DAYS_A_YEAR, Spells, new_year
from mortlib._risk.reference_rates import Reference, coverage, rates_at, reference_for

_JOINING_LATER, _LEAVING_A_YEAR, _LOG_SPREAD = 0.3, 0.005, 0.6


def simulate_lives(
    rates: Reference, n: int, *, years: tuple[int, int], seed: int, amount: float = 12_000
) -> pd.DataFrame:
    """A row for each of `n` invented pensioners, as `ml.load_lives` reads, who die at `rates`.

    `rates` is a dict of tables by sex, and the sexes take equal shares. Seven in ten are there when
    `years` (first, last) begin, aged 60 to 95; the rest join later, aged 60 to 67. One in 200 a
    year transfers out. Pensions are lognormal with the median `amount`, however long the life.

    >>> rates = {"female": ml.load(None, "ESP", sex="female").surface()}
    >>> ml.simulate_lives(rates, 100, years=(2010, 2014), seed=1).columns.tolist()
    ['sex', 'birth', 'entry', 'exit', 'reason', 'amount']
    """
    if not isinstance(rates, Mapping) or not rates:
        raise DataError("Give rates by sex, as in {'female': surface, 'male': surface}.")
    for name in rates:
        check_choice("sex", name, ("female", "male"))
    n, first = whole_number("n", n, minimum=1), whole_number("The first year", years[0])
    last = whole_number("The last year", years[1], minimum=first)
    rng = np.random.default_rng(whole_number("seed", seed, minimum=0))
    opens, closes, sexes = new_year(first), new_year(last + 1), sorted(rates)
    later = rng.random(n) < _JOINING_LATER
    entry = np.where(later, rng.integers(opens, closes, n), opens)
    age = np.where(later, rng.uniform(60, 67, n), rng.triangular(60, 66, 95, n))
    birth, sex = (
        entry - np.ceil(age * DAYS_A_YEAR + 1).astype(np.int64),
        rng.integers(len(sexes), size=n),
    )
    leaves = np.minimum(
        entry + rng.exponential(DAYS_A_YEAR / _LEAVING_A_YEAR, n).astype(int), closes
    )
    spells = Spells(birth, entry, np.minimum(leaves, closes - 1), np.zeros(n, dtype=bool))

    # A life dies when the hazard that it has met passes an exponential draw.
    reserve, death = rng.exponential(size=n), np.full(n, closes)
    references = [reference_for(rates, name) for name in sexes]
    for year in range(first, last + 1):
        forces = np.array([rates_at(one, np.arange(250), np.array(year)) for one in references])
        rows, ages, begin, turns, stop = spells.split(year)
        for at, since, until in ((ages, begin, turns), (ages + 1, turns, stop)):
            daily = forces[sex[rows], at] / (new_year(year + 1) - new_year(year))
            met = np.where(until > since, daily * (until - since), 0)
            for row in rows[np.isnan(met)][:1]:
                lacking = references[sex[row]]
                raise DataError(
                    f"{lacking.label} covers {coverage(lacking)}, but the fund needs every age "
                    f"from 60 in {first}-{last}."
                )
            dies = (reserve[rows] >= 0) & (reserve[rows] < met)
            death[rows[dies]] = since[dies] + (reserve[rows[dies]] / daily[dies]).astype(int)
            reserve[rows] -= met
    exits = np.minimum(death, spells.last)
    reasons = np.where(death < closes, 0, np.where(leaves < closes, 1, 2))
    dates = {"birth": birth, "entry": entry, "exit": exits}
    return pd.DataFrame(
        {"sex": pd.Categorical.from_codes(sex, pd.Index(sexes))}
        | {name: days.astype("datetime64[D]") for name, days in dates.items()}
        | {
            "reason": pd.Categorical.from_codes(
                reasons, pd.Index(["death", "transfer", "in force"])
            )
        }
        | {"amount": np.round(amount * rng.lognormal(0, _LOG_SPREAD, n), 2)}
    )
