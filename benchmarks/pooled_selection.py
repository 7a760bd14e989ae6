"""How the pooled forecaster's constants were chosen, and its score on other countries.

    python benchmarks/pooled_selection.py DATA_FOLDER [OTHER_FOLDER]

The cases. Both sexes of each country in DATA_FOLDER, with all of them as the reference, at ages
0-90 closed by Kannisto. Forecasts start from 1984, 1989, 1994, 1999 and 2004, and run for 15 years.

The form of the rule was found by trial on these same cases, in the 19 countries of the book's
published edition, with origins from 1969 to 2009 and East Germany as checks. They are therefore no
test of it. Each constant is a round value in the flat part of its score, and the first table shows
how flat: it moves one constant at a time. The band was made as wide as a coverage of at most 97%
allows, since the errors of a rule are smallest on the cases that chose it.

Tried and dropped, as no better or not worth a constant: the trend of both sexes or of the faster
one in place of women's, windows of 10 years, averages over windows, faster catching up for laggards
than for leaders, and trends that move with the cohort.

The second table confirms the rule with `ml.backtest`, beside Lee-Carter and Recommended. With
OTHER_FOLDER, that folder's countries are scored in place of both tables, on the same reference.
"""

from __future__ import annotations

import sys
from itertools import product

import numpy as np
import pandas as pd

import mortlib as ml
from mortlib._core.grid import Floats
from mortlib._models.evaluation.scores import band_scores
from mortlib._models.forecasters.pooled_basis import Basis
from mortlib._models.forecasters.pooled_rule import Rule

ORIGINS, HORIZON, SCENARIOS = (1984, 1989, 1994, 1999, 2004), 15, 199
#: Columns of the years ahead at which the neighbours are scored: 5, 10 and 15.
SCORED = slice(4, None, 5)
NEIGHBOURS = {
    "convergence": (0.0, 0.01, 0.03),
    "sex_gap": (0.2, 0.4, 0.6),
    "momentum": (0.0, 0.8, 0.9, 0.95),
    "cohort": (0.0, 1.0),
    "trend_change": (0.0, 0.004),
    "pattern_change": (0.0, 0.006),
    "catch_up_error": (0.0, 0.8),
    "least_shock": (0.0, 0.02),
}


class Case:
    """One series and origin: what the forecaster sees, and the e0 that came."""

    def __init__(
        self, series: ml.MortalityData, origin: int, reference: list[ml.MortalityData]
    ) -> None:
        self.basis = Basis(series.select((0, 90), (None, origin)), reference, ())
        future = series.select(years=(origin + 1, origin + HORIZON))
        self.observed = future.period_table().ex[SCORED, 0]

    def scores(self, rule: Rule, seed: int) -> list[float]:
        """The absolute error at 15 years, the coverage and the interval score."""
        start, rng = self.basis.start, np.random.default_rng(seed)
        path = rule.path(start, HORIZON)[:, SCORED]
        errors = rule.errors(start, self.basis.shocks, SCENARIOS, HORIZON, rng)[..., SCORED]
        band = band_scores(self._expectancy(path + errors), self.observed, 0.95)
        error = abs(self._expectancy(path) - self.observed)[-1]
        return [error, band["covered"].mean(), band["interval_score"].mean()]

    def _expectancy(self, logs: Floats) -> Floats:
        data, columns = self.basis.data, np.arange(logs.shape[-1]) + 2000
        rates = ml.RateSurface(np.exp(logs), data.ages, columns, sex=data.sex)
        return rates.close(110).period_table().life_expectancy().to_numpy()


def neighbours(reference: list[ml.MortalityData]) -> pd.DataFrame:
    """The scores of the rule, and of each rule that differs from it in one constant."""
    cases = [Case(series, origin, reference) for series, origin in product(reference, ORIGINS)]
    rules = {"chosen": Rule()}
    for name, values in NEIGHBOURS.items():
        rules |= {f"{name} {value:g}": Rule()._replace(**{name: value}) for value in values}
    rows = {
        name: np.mean([case.scores(rule, seed) for seed, case in enumerate(cases)], axis=0)
        for name, rule in rules.items()
    }
    return pd.DataFrame(rows, index=["mae at 15", "coverage", "interval score"]).T


def confirmed(series: list[ml.MortalityData], reference: list[ml.MortalityData]) -> pd.DataFrame:
    """The error in e0 at 15 years by origin, then the band's scores over all horizons."""
    rivals = {"Lee-Carter": ml.LeeCarter(), "Recommended": ml.Recommended()}
    rivals["Pooled"] = ml.Pooled(reference)
    result = ml.backtest(rivals, series, origins=ORIGINS, horizon=HORIZON, window=35)
    print(result.counts().to_string())
    last = result.summary("horizon").xs(HORIZON, level="horizon")
    table = result.summary(["horizon", "origin"])["mae"].xs(HORIZON, level="horizon").unstack()
    table[["mean", "bias"]] = last[["mae", "bias"]]
    return table.join(result.summary()[["log_rate_error", "coverage", "width", "interval_score"]])


def main(folder: str, other: str | None = None) -> None:
    reference = ml.load_reference(folder)
    series = reference if other is None else ml.load_reference(other)
    print("Scored:", *dict.fromkeys(one.population for one in series))
    if other is None:
        print(neighbours(reference).round(3).to_string(), flush=True)
    print(confirmed(series, reference).round(3).to_string())


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
