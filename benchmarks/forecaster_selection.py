"""Choose the recommended forecaster, on data up to 2004 and no later.

    python benchmarks/forecaster_selection.py DATA_FOLDER [OUTPUT_FOLDER]

The cases. Both sexes of every population that covers 1970-2004, East Germany apart, at ages 0-90
closed by Kannisto. Forecasts start from 1979, 1984, 1989, 1994 and 1999, see at most 35 years and
none before 1950, and run for 15 years or until 2004. Every series is cut at 2004 as it is loaded.
England and Wales is among them as well as the United Kingdom: the script stays as it chose.

The rule, fixed before any candidate was run.

1. The central forecast. A candidate averages the log rates of some models, each fitted on some
   windows, from one kind of jump-off. Its score is the mean of three ratios to Poisson Lee-Carter:
   of the mean absolute errors in e0, in e65 and in log rates, over all cases and horizons. Among
   those within 2% of the best score, take the one with the fewest fits, then the better score.
2. The interval, about that forecast. Its score is the mean of the 95% interval scores for e0 and
   for e65. Among the candidates whose band covers 92-98% of the observed e0, take the best score.
   If there is none, take the coverage nearest to 95%.

A fit that fails or does not converge is counted, and left out of its average. A candidate left
with no fit in some case is out.

On the Human Mortality Database's releases of 2021-2022 (40 series, five minutes), the rule picks
APC on windows of 35, 20 and 10 years with the jump-off smoothed over 3 years; then Lee-Carter's k,
some shocks passing, one member to a scenario, and a change of 0.005. That is `ml.Recommended`.
Every case here has 20 years or more. On fewer, Lee-Carter's b is mostly noise in a small country,
so there the shocks go to the general level, the runner-up.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import mortlib as ml
from mortlib._core.grid import Floats
from mortlib._models.forecasters.thin_data import Shocks, general_level, misfit, padded

LAST_YEAR, ORIGINS, HORIZON, AGES = 2004, (1979, 1984, 1989, 1994, 1999), 15, (0, 90)
SCENARIOS = 199

MODELS = {
    "LC": ml.LeeCarter(),
    "AP": ml.Model("Age-period", period=[1]),
    "APC": ml.APC(),
    "RH": ml.RenshawHaberman(),
    "Plat": ml.Plat(terms=3),
}
AVERAGES = [*MODELS, "LC+AP", "LC+APC", "LC+RH", "LC+Plat", "LC+APC+RH", "LC+APC+Plat"]
AVERAGES += ["+".join(MODELS)]
WINDOWS = ["35", "20", "10", "35+20", "35+20+10"]
JUMP_OFFS = ["fitted", "observed", "smoothed over 1 year", "smoothed over 3 years"]
CENTRAL = list(product(AVERAGES, WINDOWS, JUMP_OFFS))

# Which index takes the shocks; whether some of them pass; whether a scenario follows the average
# or one of its members; and the standard deviation of a change in the yearly trend of all ages.
INTERVALS = list(
    product(
        ["Lee-Carter's k", "general level"],
        ["all last", "some pass"],
        ["average", "one member"],
        [0.0, 0.0025, 0.005, 0.0075, 0.01],
    )
)


class Case:
    """One series and origin, with the forecasts of every model on every window."""

    def __init__(self, series: ml.MortalityData, origin: int) -> None:
        self.until = min(origin + HORIZON, LAST_YEAR)
        first = max(origin - 34, 1950, series.years[0])
        self.past = series.select(AGES, (first, origin))
        future = series.select(years=(origin + 1, self.until))
        self.observed = future.period_table().ex[:, [0, 65]]
        self.future = future.select(AGES)
        self.paths: dict[tuple[str, str, str], Floats] = {}
        self.lost = []
        for model, window in product(MODELS, ("35", "20", "10")):
            try:
                self._add(model, window)
            except (ml.DataError, ml.ConvergenceWarning):
                self.lost.append(f"{model} on {window} years")

    def _add(self, model: str, window: str) -> None:
        data = padded(self.past.select(years=(self.past.years[-int(window) :][0], None)))
        fit = MODELS[model].fit(data, clip=0 if MODELS[model].cohort is None else 3)
        rates = fit.forecast(self.until, include_fitted=True).values
        fitted, ahead = np.split(rates, [len(data.years)], axis=1)
        observed = np.log(data.rates.to_numpy()[:, -1] / fitted[:, -1])
        shifts = [0 * observed, observed, misfit(data, fitted, 1), misfit(data, fitted, 3)]
        for jump_off, shift in zip(JUMP_OFFS, shifts, strict=True):
            self.paths[model, window, jump_off] = np.log(ahead) + shift[:, None]

    def members(self, models: str, windows: str, jump_off: str) -> Floats:
        keys = product(models.split("+"), windows.split("+"), [jump_off])
        return np.array([self.paths[key] for key in keys if key in self.paths])

    def expectancies(self, log_rates: Floats) -> Floats:
        """e0 and e65, shaped (candidate or scenario, year, 2)."""
        rates = np.exp(np.clip(log_rates, -30, 0))
        surface = ml.RateSurface(rates, self.future.ages, self.future.years, sex=self.future.sex)
        return surface.close(110).period_table().ex[..., [0, 65]]

    def central_errors(self) -> Floats:
        """Errors in e0, e65 and log rates, (candidate, year, 3). Lee-Carter's come last."""
        baseline = np.log(ml.LeeCarter().fit(self.past).forecast(self.until).values)
        members = [self.members(*candidate) for candidate in CENTRAL]
        paths = np.array([m.mean(axis=0) if len(m) else baseline for m in members] + [baseline])
        crude = np.log(self.future.deaths.replace(0, 0.5) / self.future.exposures).to_numpy()
        by_age = np.abs(paths - crude).mean(axis=1)
        errors = np.dstack([np.abs(self.expectancies(paths) - self.observed), by_age])
        errors[:-1][[not len(m) for m in members]] = np.nan
        return errors

    def interval_scores(self, central: tuple[str, str, str], seed: int) -> Iterator[Floats]:
        """For each candidate: coverage of e0 and e65, then their interval scores, by year."""
        data, members = padded(self.past), self.members(*central)
        fit, steps = ml.LeeCarter().fit(data), np.arange(1, len(self.future.years) + 1)
        indices = {
            "Lee-Carter's k": (fit.kt.to_numpy(), fit.bx.to_numpy()[:, None]),
            "general level": (general_level(data), 1.0),
        }
        for name, kind, follows, trend_change in INTERVALS:
            rng, (index, loading) = np.random.default_rng(seed), indices[name]
            step = np.diff(index).std(ddof=1)
            walk = Shocks(step, 0.0, step / np.sqrt(len(index) - 1))
            shocks = Shocks.of(index) if kind == "some pass" else walk
            noise = loading * shocks.sample(SCENARIOS, len(steps), rng)[:, None]
            noise = noise + trend_change * rng.standard_normal((SCENARIOS, 1, 1)) * steps
            drawn = members[rng.integers(len(members), size=SCENARIOS)]
            values = self.expectancies(noise + (members.mean(0) if follows == "average" else drawn))
            low, high = np.quantile(values, [0.025, 0.975], axis=0, method="weibull")
            miss = np.maximum(low - self.observed, 0) + np.maximum(self.observed - high, 0)
            yield np.hstack([miss == 0, high - low + 40 * miss])


def load_series(folder: str) -> Iterator[ml.MortalityData]:
    for code, sex in product(ml.populations(folder), ("female", "male")):
        series = ml.load(folder, code, sex=sex)
        if code != "DEUTE" and series.years[0] <= 1970 and series.years[-1] >= LAST_YEAR:
            yield series.select(years=(None, LAST_YEAR))


def choose_central(cases: list[Case]) -> tuple[Any, pd.DataFrame]:
    errors = np.concatenate([case.central_errors() for case in cases], axis=1).mean(axis=1)
    names = [*CENTRAL, ("baseline", "35", "fitted")]
    index = pd.MultiIndex.from_tuples(names, names=["models", "windows", "jump-off"])
    table = pd.DataFrame(errors, index, ["e0", "e65", "log rates"])
    table["score"] = (errors / errors[-1]).mean(axis=1)
    table["fits"] = [len(models.split("+")) * len(years.split("+")) for models, years, _ in names]
    near = table[table["score"] <= 1.02 * table["score"].min()]
    return near.sort_values(["fits", "score"]).index[0], table.sort_values("score")


def choose_interval(cases: list[Case], central: Any) -> tuple[Any, pd.DataFrame]:
    scores = [
        np.array(list(case.interval_scores(central, seed)))
        for seed, case in enumerate(tqdm(cases, "Intervals", disable=None))
    ]
    index = pd.MultiIndex.from_tuples(INTERVALS, names=["index", "shocks", "follows", "change"])
    columns = ["e0 covered", "e65 covered", "e0 score", "e65 score"]
    table = pd.DataFrame(np.concatenate(scores, axis=1).mean(axis=1), index, columns)
    table["score"] = table[columns[2:]].mean(axis=1)
    table = table.sort_values("score")
    calibrated = table.index[table["e0 covered"].between(0.92, 0.98)]
    return calibrated[0] if len(calibrated) else (table["e0 covered"] - 0.95).abs().idxmin(), table


def main(folder: str, output: str | None = None) -> None:
    # The scores judge each candidate, believable or not.
    warnings.simplefilter("ignore", ml.PlausibilityWarning)
    warnings.simplefilter("error", ml.ConvergenceWarning)
    starts = list(product(load_series(folder), ORIGINS))
    cases = [Case(*start) for start in tqdm(starts, "Fits", disable=None)]
    lost = pd.Series([name for case in cases for name in case.lost]).value_counts()
    print(f"{len(cases)} cases. Fits that failed or did not converge: {lost.to_dict()}")
    warnings.simplefilter("default", ml.ConvergenceWarning)
    central, by_central = choose_central(cases)
    shown = pd.concat([by_central.head(20), by_central.loc[["baseline"]]])
    print(shown.round(3).to_string(), "Chosen: " + ", ".join(central), sep="\n", flush=True)
    interval, by_interval = choose_interval(cases, central)
    print(by_interval.round(3).to_string(), "Chosen: " + ", ".join(map(str, interval)), sep="\n")
    if output is not None:
        Path(output).mkdir(parents=True, exist_ok=True)
        by_central.to_csv(Path(output, "central.csv"))
        by_interval.to_csv(Path(output, "intervals.csv"))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
