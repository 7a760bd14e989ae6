"""Run every forecaster on every series of a data folder, and judge the lifespans that come out.

    python benchmarks/plausibility.py DATA_FOLDER [--scenarios 40] [--populations ESP ISL]
    python benchmarks/plausibility.py DATA_FOLDER --cohorts

The library checks a forecast by the pace and shape of its rates. This judges it by closed life
tables instead, against the last one observed before the pandemic. It fails if any lifespan is
impossible, or incredible with no warning from the forecast itself: the closure's do not count.
`--cohorts` compares ways to forecast a cohort index.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import mortlib as ml

Series = list[ml.MortalityData]
Design = tuple[tuple[int, int], tuple[int, int]]
Fitter = Callable[[ml.MortalityData], Any]

PANDEMIC = [2020, 2021, 2022]
#: Ages and years. An end that the data lacks moves to the data's.
DESIGNS = {"55-89, 1970-2019": ((55, 89), (1970, 2019)), "0-90, from 1990": ((0, 90), (1990, 2100))}
LONGEST_LIFE, AHEAD = 121, 60
#: Years gained on the last observed table. In 50 years since 1950, 22 rich populations gained
#: 1.1 to 10.1 at 65, and 5 to 24 at birth.
CREDIBLE = {
    "cohort at 65": (-2, 6),
    "at 65 in 50 years": (-2, 12),
    "at the first age in 50 years": (-4, 24),
    "cohort at 65, lowest tenth": (-4, 9),
    "cohort at 65, highest tenth": (-4, 9),
}


def forecasters(reference: Series) -> dict[str, Fitter]:
    """Each forecaster by name, as a function from data to a fit."""
    models = [ml.LeeCarter(), ml.RenshawHaberman(), ml.APC(), ml.CBD(), ml.M6(), ml.M7(), ml.Plat()]
    models += [ml.NaiveTrend(), ml.Recommended(), ml.Pooled(reference)]
    models += [ml.LiLee(reference=reference), ml.FadingExcess(ml.LeeCarter())]
    staged = ml.RenshawHaberman(cohort_trend="residual")
    return {model.name: model.fit for model in models} | {"RH, residual": staged.fit}


def within(series: ml.MortalityData, design: Design) -> ml.MortalityData:
    """The part of a design that the series has."""
    ages, years = design
    return series.select(ages, (max(years[0], series.years[0]), min(years[1], series.years[-1])))


def judge(
    fit_to: Fitter, series: ml.MortalityData, design: Design, scenarios: int
) -> dict[str, Any]:
    """One forecaster on one series: its gains in lifespan, the verdicts, and what it warned of."""
    data = within(series, design)
    first, start = int(data.ages[0]), int(data.years[-1]) + 1
    base = series.period_table(min(start - 1, 2019))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fit_to(data)
        central = fit.forecast(start + AHEAD, exclude_years=PANDEMIC)
        futures = fit.simulate(scenarios, start + AHEAD, seed=1, exclude_years=PANDEMIC).surface()
        doubts = _doubts(caught)
        central, futures = central.close(), futures.close()
    cohorts = futures.cohort_table(65, start).life_expectancy()
    cohort, later = central.cohort_table(65, start), central.period_table(start + 49)
    at_65 = base.life_expectancy(65)
    gains = dict(
        zip(
            CREDIBLE,
            [
                cohort.life_expectancy() - at_65,
                central.select(ages=(65, None)).period_table(start + 49).life_expectancy() - at_65,
                later.life_expectancy(first) - base.life_expectancy(first),
                *(cohorts.quantile([0.1, 0.9]) - at_65),
            ],
            strict=True,
        )
    )
    lives = [65 + cohorts.to_numpy(), [65 + cohort.life_expectancy()]]
    for table in (central.period_table(), futures.period_table(start + AHEAD)):
        lives.append(first + table.life_expectancy(first).to_numpy())
    lives = np.concatenate(lives)
    return gains | {
        "impossible": not ((lives >= first) & (lives <= LONGEST_LIFE)).all(),
        "incredible": any(not low <= gains[name] <= high for name, (low, high) in CREDIBLE.items()),
        "forecast warned": bool(doubts),
        "either warned": bool(_doubts(caught)),
        "warning": " ".join(_doubts(caught)[:1]),
    }


def _doubts(caught: list[warnings.WarningMessage]) -> list[str]:
    return [str(one.message) for one in caught if one.category is ml.PlausibilityWarning]


def survey(
    everyone: Series,
    reference: Series,
    scenarios: int = 40,
    designs: Mapping[str, Design] = DESIGNS,
) -> pd.DataFrame:
    """A row for each design, forecaster and series."""
    rows = {
        (design, name, series.label): judge(fit_to, series, designs[design], scenarios)
        for design in designs
        for name, fit_to in forecasters(reference).items()
        for series in everyone
    }
    cases = pd.DataFrame.from_dict(rows, orient="index")
    cases["silent"] = cases["incredible"] & ~cases["forecast warned"]
    return cases.rename_axis(["design", "forecaster", "series"])


def cohort_trial(everyone: Series) -> pd.DataFrame:
    """For each model of the cohort index: incredible forecasts from 2019, and errors from 2004."""
    models = {
        f"RH, {trend}": ml.RenshawHaberman(cohort_trend=trend)
        for trend in ("auto", "none", "residual")
    } | {model.name: model for model in (ml.APC(), ml.M7(), ml.Plat())}
    orders = {"ARIMA(1,1,0), drift": ml.ARIMA(1, 1, 0), "AR(1), mean": ml.ARIMA(1, 0, 0)}
    low, high = CREDIBLE["cohort at 65"]
    rows = []
    for series in (one for one in everyone if one.years[0] <= 1970):
        at_65 = series.period_table(2019).life_expectancy(65)
        came = series.select((55, 89), (2019, 2019)).rates.to_numpy()[:, 0]
        for name, model in models.items():
            now, then = (model.fit(series.select((55, 89), (1970, end))) for end in (2019, 2004))
            for order, cohort in orders.items():
                table = now.forecast(2080, cohort=cohort).close().cohort_table(65, 2020)
                errors = np.log(then.forecast(2019, cohort=cohort).values[:, -1] / came)
                wild = not low <= table.life_expectancy() - at_65 <= high
                rows.append((name, order, 1, wild, np.abs(errors).mean()))
    columns = ["model", "cohort index", "series", "incredible", "error in log rate"]
    totals = dict(zip(columns[2:], ("sum", "sum", "mean"), strict=True))
    return pd.DataFrame(rows, columns=columns).groupby(columns[:2], sort=False).agg(totals)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data")
    parser.add_argument("--scenarios", type=int, default=40)
    parser.add_argument("--populations", nargs="+", help="codes; by default all that have counts")
    parser.add_argument("--cohorts", action="store_true")
    parser.add_argument("--save", help="a CSV file for every case")
    options = parser.parse_args()
    codes = ml.populations(options.data)
    loaded = [ml.load(options.data, code, sex=sex) for code in codes for sex in ("female", "male")]
    chosen = [
        one for one in loaded if one.has_counts and one.population in (options.populations or codes)
    ]
    warnings.simplefilter("ignore")
    if options.cohorts:
        print(cohort_trial(chosen).round(3).to_string())
        return 0
    cases = survey(chosen, ml.load_reference(options.data), options.scenarios)
    if options.save:
        cases.to_csv(options.save)
    counts = cases[["impossible", "incredible", "forecast warned", "either warned", "silent"]]
    print(counts.groupby(["design", "forecaster"], sort=False).sum().to_string())
    print(f"\nOf {len(cases)} cases:\n{counts.sum().to_string()}")
    failed = cases[cases["impossible"] | cases["silent"]]
    if len(failed):
        print(failed[[*CREDIBLE, "impossible"]].round(1).to_string())
    return int(len(failed) > 0)


if __name__ == "__main__":
    sys.exit(main())
