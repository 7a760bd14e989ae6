"""The result of a backtest: forecasts beside what was then observed, and their scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import check_choice
from mortlib._core.grid import Described, Floats

CASE = ["population", "sex", "origin"]
STATUSES = ["scored", "not converged", "failed", "no data"]


def band_scores(draws: Floats, observed: Floats, level: float) -> dict[str, Floats]:
    """The band of simulated values (scenarios first), whether it covers, and its interval score."""
    tail = (1 - level) / 2
    # With these quantiles one more draw falls inside with probability `level`, however few we have.
    low, high = np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")
    miss = np.maximum(low - observed, 0) + np.maximum(observed - high, 0)
    return {
        "low": low,
        "high": high,
        "covered": miss == 0,
        "interval_score": high - low + miss / tail,
    }


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Described):
    """What `ml.backtest` found. A case is one population, sex and origin.

    >>> result = ml.backtest(ml.LeeCarter(), ml.load(None, "NLD", sex="male"), origins=[1995, 2000])
    >>> result.summary("origin")["n"].tolist(), result.cases["status"].tolist()
    ([15, 15], ['scored', 'scored'])
    """

    _rows: pd.DataFrame
    _cases: pd.DataFrame

    @property
    def cases(self) -> pd.DataFrame:
        """A row for each forecaster and case, with its `status` and a `note` on what went wrong.

        The status is "scored", "not converged" (scored all the same), "failed" or "no data".
        `implausible` marks a forecast that came with a PlausibilityWarning. It too is scored.
        """
        return self._cases.copy()

    def counts(self) -> pd.DataFrame:
        """The number of cases of each status, by forecaster."""
        counts = pd.crosstab(self._cases["forecaster"], self._cases["status"])
        return counts.reindex(index=self._names, columns=STATUSES, fill_value=0)

    def to_frame(self) -> pd.DataFrame:
        """A row for each forecaster, case and year ahead.

        `observed`, `forecast`, `low` and `high` are life expectancies, and `error` is the forecast
        less the observed. `log_rate_error` is the mean over ages of the absolute error in log m,
        where no death counts as half a death.
        """
        return self._rows.copy()

    def summary(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Mean scores by forecaster, and `by` population, sex, origin, year or horizon.

        `mae` and `bias` are the mean absolute error and the mean error in life expectancy. To
        compare like with like, a case in which any forecaster failed is left out for all.
        """
        keys = [by] if isinstance(by, str) else list(by)
        for key in keys:
            check_choice("grouping", key, [*CASE, "year", "horizon"])
        rows = self._rows
        rows = rows[rows.groupby(CASE)["forecaster"].transform("nunique") == len(self._names)]
        scores = {
            "log_rate_error": rows["log_rate_error"],
            "mae": rows["error"].abs(),
            "bias": rows["error"],
        }
        if "covered" in rows:
            scores["coverage"] = rows["covered"]
            scores["width"] = rows["high"] - rows["low"]
            scores["interval_score"] = rows["interval_score"]
        groups = pd.DataFrame(scores).groupby([rows[key] for key in ("forecaster", *keys)])
        means = groups.mean().assign(n=groups.size())
        return means.loc[self._names] if len(means) else means

    @property
    def _names(self) -> pd.Index:
        return pd.Index(self._cases["forecaster"].unique(), name="forecaster")

    def _facts(self) -> Mapping[str, object]:
        statuses = self.counts().sum()
        statuses["implausible"] = np.sum(self._cases.get("implausible", 0))
        return {"forecasters": ", ".join(map(str, self._names))} | statuses[statuses > 0].to_dict()
