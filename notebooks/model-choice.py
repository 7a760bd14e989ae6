# %% [markdown]
# # Choosing a model
#
# AIC and BIC say which model fits the past best. A pension fund wants to know which forecasts
# best, and whether its 95% interval holds 95% of what happens.
#
# There is a direct way to find out. Go back to some year, hide all that came after it, forecast,
# and look. Then do it again for other years and other countries. This is a **backtest**. We use it
# on the usual models, and then on a forecaster that learns from other countries, `ml.Pooled`.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population drawn as an example; all are tested
age_min = 60  # youngest age in the comparison of all models
year_min = 1960  # no earlier year is used
year_max = 2019  # no later year is used
origin = 2004  # the latest origin; the others are 10 and 20 years before
horizon = 15  # years forecast
thorough = False  # True tests every series from every origin, which takes minutes
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and scores
seed = 1  # seed of the scenarios

# %% [markdown]
# ## The cases
#
# A **case** is one population, one sex and one **origin**, the last year that the model may see.
# Nobody should count twice, so `ml.load_reference` takes one series for each country: the United
# Kingdom without a second copy of England and Wales, and West Germany without all Germany.

# %%
from functools import lru_cache

import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("model-choice", data)
home = {sex: ml.load(data, population, sex=sex) for sex in ("female", "male")}
page.require(home["male"].has_counts, "deaths and exposures, not rates alone")
countries = ml.load_reference(data)

# %% tags=["hide-input"]
ages = youngest, oldest = page.ages(home, None, 90)
page.require(oldest >= 85, "single ages up to 85")
old_ages = page.ages(home, age_min, oldest)
to_latest = year_max == "latest"
first, last = page.years(home, year_min, year_max, ages=ages, fewest=11)
excluded = page.pandemic(pandemic, (first, last))
if origin == 2004 and (to_latest or not first + 7 <= origin < last):
    origin = max(last - horizon, first + min(19, (last - first) * 3 // 4))
    page.note(f"To suit the years {first}-{last}, the latest origin is {origin}.")
if not first + 4 <= origin < last:
    raise ml.DataError(
        f"origin must be from {first + 4} to {last - 1}, not {origin}."
    )
ahead = [
    y
    for y in range(origin + 1, min(origin + horizon, last) + 1)
    if y not in excluded
]
page.require(ahead, f"a year after {origin} that is not the pandemic's")
life = "life expectancy at " + (str(youngest) if youngest else "birth")

# %% tags=["hide-input"]
usable = [
    one
    for one in countries
    if one.sex in home
    and one.years[0] <= max(first, origin - 34)
    and one.years[-1] >= ahead[0]
    and {*range(youngest, oldest + 1)}
    <= {*one.ages[: -1 if one.open_age else None]}
] or list(home.values())
start = max(first, *(one.years[0] for one in usable))
everyone = [one.select(years=(start, min(one.years[-1], last))) for one in usable]
origins = [y for y in (origin - 20, origin - 10) if y >= start + 14] + [origin]
chosen = list(dict.fromkeys(one.population for one in everyone))
short = dict.fromkeys(
    one.population for one in countries if one.population not in chosen
)
halved = len(everyone) > 20 and not thorough
sample = [one for i, one in enumerate(everyone) if i % 4 in (0, 3) or not halved]
page.say(
    f"The list “everyone” holds {len(everyone)} series: the women and men of {report.join(chosen)}."
    + f" Left out for lack of years, ages or sexes: {report.join(short)}."
    * bool(short)
    + f" Forecasts start from {report.join(origins)}."
    + " To save time, each series takes one origin, in turn."
    * (len(origins) > 1 and not thorough)
    + " The comparisons at old ages use “sample”"
    + (
        ", which has one sex of each country, in turn."
        if halved
        else ", here the same list."
    )
)
if data is None:
    page.note(
        "The bundled surface is itself a Li-Lee model, and ends in 2015. It favours models like "
        "itself, so this run shows the method and cannot choose for you."
    )

# %% [markdown]
# ## The scores
#
# We score the forecast of life expectancy $e$ by its **mean absolute error** (MAE), and by its
# **bias**, the mean of forecast less observed. The same absolute error in log rates, averaged over
# the ages, shows mistakes that cancel in $e$.
#
# An interval from $l$ to $u$ has a **coverage**, the share of observations that it holds. Coverage
# is easily bought with width, so we want a score that charges for both. Charge the width, and a
# price $w$ for each year by which the interval misses:
#
# $$S = (u - l) + w\,(l - e)^+ + w\,(e - u)^+, \tag{1}$$
#
# where $z^+$ is $z$ or 0, whichever is larger. What should $w$ be? Let the forecaster believe that
# $e$ has the distribution function $F$. Raising $u$ a little adds that much width for certain, and
# saves $w$ times as much if $e$ lies above $u$. The same holds for lowering $l$, so
#
# $$\frac{\partial\,\mathrm{E}S}{\partial u} = 1 - w\,\bigl(1 - F(u)\bigr), \qquad
# \frac{\partial\,\mathrm{E}S}{\partial l} = w\,F(l) - 1.$$
#
# Both derivatives increase, so the expected score is least where they are zero: with a probability
# of $1/w$ in each tail. For a 95% interval we need $1/w = 0.025$, or $w = 40$. This is the
# **interval score** (Gneiting and Raftery, 2007). Lower is better, and a forecaster does best by
# stating the interval that they really believe.
#
# Here is one case by hand: Lee-Carter for the men of our example, in the last year forecast.

# %%
men, year = home["male"], ahead[-1]
past = men.select(ages, (max(start, origin - 34), origin))
unseen = [y for y in excluded if y <= origin]


def expectancy(rates):
    return rates.close(110).period_table(year).life_expectancy()


with page.expect_warnings():
    fit = ml.LeeCarter().fit(past)
    central = expectancy(fit.forecast(year, exclude_years=unseen))
    futures = fit.simulate(999, year, seed=seed, exclude_years=unseen)
    low, high = futures.interval(expectancy)[["low", "high"]]
    seen = men.period_table(year).life_expectancy(youngest)
score = high - low + 40 * max(low - seen, 0) + 40 * max(seen - high, 0)

# %% [markdown]
# `ml.backtest` does the same for every case and year ahead. Each model sees at most 35 years.

# %%
shared = {"horizon": horizon, "window": 35, "seed": seed, "exclude_years": excluded}
examples = [one.select(years=(start, last)) for one in home.values()]
example = ml.backtest(
    ml.LeeCarter(), examples, origins=origin, ages=ages, scenarios=999, **shared
).to_frame()

# %% tags=["hide-input"]
names = {
    "observed": "Observed",
    "forecast": "Forecast",
    "low": "Low",
    "high": "High",
}
table = example.iloc[[-1]][[*names, "interval_score"]].set_axis(["ml.backtest"])
table.loc["By hand"] = [seen, central, low, high, score]
page.table(
    table.rename(columns=names | {"interval_score": "Score"}),
    "one-case",
    f"{men.name}: men's {life} in {year}, forecast from {origin}. The bands come from different "
    "random draws.",
)

# %% [markdown]
# ## Nine models
#
# Write $\eta = \log m_{x,t}$ for the log death rate at age $x$ in year $t$, $c = t - x$ for the
# year of birth, and $y = x - \bar x$ for the age less the mean age. Different parameters can give
# the same rates, so **constraints** pick one set. They change no fitted rate. We have met
# [Lee-Carter](lee-carter.ipynb), [Renshaw-Haberman](premiums.ipynb) and [Li-Lee](ag2016.ipynb)
# before.
#
# **Lee-Carter** has one index of progress, to which each age responds at its own pace:
#
# $$\eta = a_x + b_x k_t, \qquad \textstyle\sum b_x = 1,\ \sum k_t = 0.$$
#
# **Renshaw-Haberman** adds what a generation carries through life, such as its smoking:
#
# $$\eta = a_x + b_x k_t + g_c, \qquad \textstyle\sum b_x = 1,\ \sum k_t = \sum g_c = 0.$$
#
# **APC** (age, period, cohort) lets all ages respond alike. As $c = t - x$, a straight line in $g$
# can be moved into $a$ and $k$, which takes one more constraint:
#
# $$\eta = a_x + k_t + g_c, \qquad \textstyle\sum k_t = \sum g_c = \sum c\,g_c = 0.$$
#
# **CBD** (Cairns, Blake and Dowd, 2006) draws a Gompertz line through each year, and forecasts its
# level and slope. It needs no constraint. Its authors take the logit of $q$ for $\eta$. We keep the
# log rate, as in the others.
#
# $$\eta = k^{(1)}_t + y\,k^{(2)}_t.$$
#
# Cairns and others (2009) number two extensions. **M6** adds $g_c$ to that line, with
# $\sum g_c = \sum c\,g_c = 0$. **M7** also bends it. With $s^2$ the mean of $y^2$, and
# $\sum c^2 g_c = 0$ as well,
#
# $$\eta = k^{(1)}_t + y\,k^{(2)}_t + (y^2 - s^2)\,k^{(3)}_t + g_c.$$
#
# **Plat** (2009), in its short form for old ages, keeps a free age pattern and lets it tilt. Each
# $k$ sums to 0, and $g$ has M7's three constraints:
#
# $$\eta = a_x + k^{(1)}_t - y\,k^{(2)}_t + g_c.$$
#
# In all seven the $k$ go on as random walks with drift, and $g$ as an ARIMA(1,1,0) with drift.
#
# **Li-Lee** fits Lee-Carter to a group, here the sum of all our populations, and again to one
# member's deviation from it. Each half has Lee-Carter's constraints. $K$ is a random walk with
# drift and $\kappa$ an AR(1), so the deviation settles if its coefficient lies between $-1$ and 1:
#
# $$\eta = A_x + B_x K_t + \alpha_x + \beta_x \kappa_t.$$
#
# The **naive trend** is there to be beaten. Each age's crude log rate goes on from the origin $T$
# by its own mean yearly step $s_x$:
#
# $$\eta = \log m_{x,T} + (t - T)\,s_x.$$
#
# A line or a parabola in age suits old ages only. So this comparison is of life expectancy at
# `age_min`, from rates up to age 90 closed by Kannisto's curve. Bands have process and drift error.


# %% tags=["slow"]
def clipped(model):
    """Leave out three cohorts at each end, which have too few cells to estimate."""
    return lambda past: model.fit(past, clip=3)


with_cohorts = [ml.RenshawHaberman(), ml.APC(), ml.M6(), ml.M7(), ml.Plat()]
models = {
    "Lee-Carter": ml.LeeCarter(),
    "CBD": ml.CBD(),
    "Naive trend": ml.NaiveTrend(),
}
models |= {model.name: clipped(model) for model in with_cohorts}
if len(chosen) > 1:
    cut = [one.select(old_ages) for one in everyone]
    world = [ml.pool([one for one in cut if one.sex == sex], "All") for sex in home]
    models["Li-Lee"] = ml.LiLee(reference=world)

design = shared | {"origins": origins, "ages": old_ages, "rotate": not thorough}
league = ml.backtest(models, sample, scenarios=79, **design)

# %% tags=["hide-input"]
headings = {"log_rate_error": "Log rates", "mae": "MAE", "bias": "Bias"}
headings |= {"coverage": "Coverage", "width": "Width", "interval_score": "Score"}
formats = {"Log rates": 3, "Bias": "{:+z.2f}", "Coverage": "{:.0%}"}


def show_scores(backtest, name, rows, caption):
    """A backtest's table, least error first, and a note on the cases that went wrong."""
    table = backtest.summary().drop(columns="n").rename(columns=headings)
    table = table.sort_values("MAE").rename_axis(rows)
    page.table(table, name, caption, formats={k: formats.get(k, 2) for k in table})
    cases = backtest.cases
    for marked, fate in (
        (cases["status"] == "failed", "Failed, and dropped for all"),
        (cases["status"] == "not converged", "Not converged, but scored"),
        (cases["implausible"], "Warned of as hard to believe, but scored"),
    ):
        if len(counts := cases["forecaster"][marked].value_counts()):
            listed = report.join(f"“{label}” in {n}" for label, n in counts.items())
            page.note(f"{fate}: {listed} of {len(cases) // len(table)} cases.")
    return table


# %% tags=["hide-input"]
standing = show_scores(
    league,
    "models",
    "Model",
    f"Forecasts of life expectancy at {old_ages[0]}, over all cases and horizons. MAE, bias, width "
    "and score are in years.",
)
page.save(league.summary("horizon"), "models-by-horizon")
page.save(league.summary("population"), "models-by-population")
if len(chosen) == 1:
    page.note("Li-Lee needs a second population, so it is left out.")
fitted, naive = standing.drop("Naive trend"), standing.loc["Naive trend"]
beaten = fitted.index[fitted["MAE"] > naive["MAE"]]
page.say(
    f"The naive trend has less error in life expectancy than {len(beaten)} of the {len(fitted)} "
    f"models{': ' + report.join(beaten) if len(beaten) else ''}. In log rates it beats "
    f"{(fitted['Log rates'] > naive['Log rates']).sum()}, and on the interval score "
    f"{(fitted['Score'] > naive['Score']).sum()}. The best interval is that of "
    f"{standing['Score'].idxmin()}. The lowest coverage of a model's 95% band is "
    f"{fitted['Coverage'].min():.0%}, and "
    f"{(fitted['Bias'] < 0).sum() or 'none'} of the models forecast too short a life on average."
)

# %% [markdown]
# The cases are far from independent. Neighbouring countries share their good and bad years, so
# each origin is close to a single experiment. Trust only the large differences.
#
# ## The choices inside a model
#
# [Macías and Santolino](premiums.ipynb) start their data in 1975 by judgement. A short window
# follows a change of pace quickly, and measures it badly. Here is Lee-Carter on the last 10, 20 and
# 30 years, and on all that there are.


# %%
def on_last(n):
    return lambda past: ml.LeeCarter().fit(
        past.select(years=(past.years[-n:][0], None))
    )


windows = {f"{n} years": on_last(n) for n in (10, 20, 30) if n <= origin - start}
windows[f"From {start}"] = ml.LeeCarter()
by_window = ml.backtest(windows, sample, scenarios=0, **design | {"window": None})

# %% tags=["hide-input"]
table = show_scores(
    by_window, "windows", "Window", "Lee-Carter, by the years fitted."
)
page.say(
    f"The choice of window moves the MAE by up to {np.ptp(table['MAE']):.2f} years, and the choice "
    f"of model by {np.ptp(fitted['MAE']):.2f}."
    if len(windows) > 1
    else f"With {origin - start + 1} years up to the origin, there is no shorter window to try."
)

# %% [markdown]
# The same paper takes Renshaw-Haberman's cohort index to be ARIMA(1,1,0) with drift, and does not
# try another. That choice decides the mortality of every generation too young to be in the data.
# With a drift, they carry on the trend of those before them. With an AR(1), they return to the
# average. The period and cohort indices can have opposite trends that nearly cancel: stop one and
# let the other run, and the forecast is far off.

# %%
cohort_models = {
    "ARIMA(1,1,0), drift": ml.ARIMA(1, 1, 0),
    "Random walk, drift": ml.ARIMA(0, 1, 0),
    "Random walk, no drift": ml.ARIMA(0, 1, 0, drift=False),
    "AR(1) about a mean": ml.ARIMA(1, 0, 0),
}
haberman = lru_cache(1)(models["Renshaw-Haberman"])  # one fit serves all four
variants = {k: (haberman, {"cohort": arima}) for k, arima in cohort_models.items()}
by_cohort = ml.backtest(variants, sample, scenarios=0, **design)

# %% tags=["hide-input"]
caption = "Renshaw-Haberman, by the model of its cohort index."
table = show_scores(by_cohort, "cohort-index", "Cohort index", caption)

# %% [markdown]
# ## Learning from other countries
#
# A model fitted to one country carries on that country's last spurt or stall. `ml.Recommended`
# hedges within the country: it averages APC forecasts from the last 35, 20 and 10 years, starts
# from the last three years' rates, and widens its band for a change of trend. It was picked from
# 240 candidates on data that ends in 2004 (`benchmarks/forecaster_selection.py`). It then missed
# its aim, an error of at most 0.60 years at 15 years ahead. It has only one past to learn from.
#
# `ml.Pooled` looks at a **reference** group too. Medicine and habits cross borders, so it expects
# three things.
#
# 1. **A common pace.** Log rates change as those of the group's women did over 35 years, by $r_x$ a
#    year, which is negative for a fall. Women set the pace because men's trends hold more of the
#    rise and fall of smoking.
# 2. **Spurts fade.** The population's own trend over 20 years is $s_x$. Each year, 85% of its
#    difference from $r_x$ is left.
# 3. **Gaps close.** The population's log rate lies $G_x$ above a goal, and 2% of that gap closes
#    each year. Women's goal is the level of the group's women. Men's lies 0.3 above it, a ratio of
#    1.35.
#
# Adding up $h$ years from the origin $T$,
#
# $$\log \frac{m_{x,T+h}}{m_{x,T}} =
# h\,r_x + (s_x - r_x) \sum_{j=1}^{h} 0.85^j - (1 - 0.98^h)\,G_x. \tag{2}$$
#
# The sum never passes $0.85 / 0.15 = 5.7$, and the last term never passes $G_x$. So neither two
# countries nor the two sexes can drift apart without limit.
#
# A small population's own trend is mostly noise, and it gets only its **credibility**. Let true
# trends vary about the group's with variance $\tau^2$, and let the estimate have an error of
# variance $v$. Giving it the weight $Z$, and the group the rest, leaves a mean squared error of
# $Z^2 v + (1 - Z)^2 \tau^2$, which is least at $Z = \tau^2 / (\tau^2 + v)$. We take $\tau$ as 0.5%
# a year, and $v$ from the numbers of deaths and of years.
#
# Here is equation (2) by hand, beside the library's forecast.

# %%
pooled = ml.Pooled(everyone)
fit = pooled.fit(past)
level, goal, own, pace = fit.to_frame(exclude_years=unseen).T.to_numpy()
h = year - max(set(past.years) - set(unseen))
terms = {
    "Common pace": h * pace,
    "Own spurt": (own - pace) * (0.85 ** np.arange(1, h + 1)).sum(),
    "Closing the gap": -(1 - 0.98**h) * (level - goal),
}
terms["Their sum"] = sum(terms.values())
terms["ml.Pooled"] = (
    np.log(fit.forecast(year, exclude_years=unseen).values[:, -1]) - level
)

# %% tags=["hide-input"]
terms = pd.DataFrame(terms, past.ages)
page.figure(
    report.lines(
        terms,
        x="Age",
        y="Change in the log rate",
        dashed=["Their sum"],
        reference=0,
    ),
    f"{men.name}: the forecast change in men's log rates over {h} years, term by term.",
    alt="Three terms against age, their sum, and the library's forecast.",
)
rest = (terms["ml.Pooled"] - terms["Their sum"]).abs().mean()
page.say(
    f"The sum differs from the library by {rest:.3f} at the average age, in a change of "
    f"{terms['ml.Pooled'].abs().mean():.3f}."
)

# %% [markdown]
# The difference comes from three refinements. Adults are compared with those of their age and sex
# in the group, and a generation takes half of that gap along as it ages. Below 75, $r_x$ turns by
# 2% a year towards one pace for all ages, since ages that kept their own for a century would cross.
# And from 35, no rate may lie under that of a younger age.
#
# The band has the population's own good and bad years, a lasting change of trend, a change in its
# pattern by age, and doubt about how much of the gap closes. So it is wider for a country that is
# erratic or far behind.
#
# We now compare the forecasters at all ages, from the latest origin. The **baseline** is common
# practice: Poisson Lee-Carter, with process error alone.

# %% tags=["slow"]
finalists = {
    "Baseline": (ml.LeeCarter(), {"errors": "process"}),
    "Recommended": ml.Recommended(),
    "Pooled": pooled,
}
test = shared | {"origins": origins if thorough else origin, "ages": ages}
final = ml.backtest(finalists, everyone, scenarios=119, **test)

# %% tags=["hide-input"]
span = f"from {report.join(origins if thorough else [origin])}"
caption = f"Forecasts of {life} {span}, over all horizons."
table = show_scores(final, "final", "Forecaster", caption)
steps = final.summary("horizon")
page.save(steps, "final-by-horizon")
page.save(final.summary(["population", "sex"]), "final-by-population")
panels = {"Error (years)": steps["mae"], "Bias (years)": steps["bias"]}
panels |= {
    "Coverage (%)": 100 * steps["coverage"],
    "Interval score": steps["interval_score"],
}
curves = {title: part.unstack("forecaster") for title, part in panels.items()}
page.figure(
    report.lines(curves, x="Years ahead", y="", dashed=["Baseline"], sharey=False),
    f"The scores of {life} by horizon.",
    alt="Four scores against the years ahead, with a line for each forecaster.",
)

# %% tags=["hide-input"]
reach = min(year - origin, steps.index.get_level_values("horizon").max())
miss = steps["mae"].xs(reach, level="horizon").round(2)
ours, base = table.loc["Pooled"], table.loc["Baseline"]
page.say(
    f"At {reach} years ahead, the error of Pooled is "
    f"{report.compare(miss['Pooled'] - miss['Baseline'], '{:.2f} years')} the baseline's. That of "
    f"Recommended is {report.compare(miss['Recommended'] - miss['Baseline'], '{:.2f} years')} the "
    "baseline's."
)
for text in [text for text in fit.notes if text.startswith("The reference")]:
    page.note(text)
page.finding(
    f"In {steps.loc[('Pooled', reach), 'n']} forecasts {span}, Lee-Carter missed {life} by "
    f"{miss['Baseline']:.2f} years on average at {reach} years ahead, Recommended by "
    f"{miss['Recommended']:.2f} and Pooled by {miss['Pooled']:.2f}. Lee-Carter's usual 95% band "
    f"held {base['Coverage']:.0%} of what came, and Pooled's {ours['Coverage']:.0%}. At old ages, "
    f"a naive trend beat {len(beaten)} of {len(fitted)} standard models. Pooled was chosen on the "
    "years to 2019 of 19 rich countries, so those are no test of it."
    + " So few forecasts cannot rank the methods."
    * bool(steps.loc[("Pooled", reach), "n"] < 10)
)

# %% tags=["hide-input"]
rows = ml.backtest(pooled, examples, origins=origin, ages=ages, **shared).to_frame()
paths = {
    (sex, name): part.set_index("year")
    for name, frame in (("Lee-Carter", example), ("Pooled", rows))
    for sex, part in frame.groupby("sex")
}
figure = report.lines(
    {key: path["forecast"] for key, path in paths.items()},
    bands=paths,
    points={(sex, "Observed"): paths[sex, "Pooled"]["observed"] for sex in home},
    x="Year",
    y=life.capitalize(),
)
page.figure(
    figure,
    f"{men.name}: two forecasts from {origin} with their 95% bands, and what came.",
    alt="Two forecasts with their bands, and observed life expectancy, for women and for men.",
)

# %% [markdown]
# ## A fair test
#
# A score on the years that chose a method flatters it. Pooled's form and constants were chosen on
# both sexes of 19 rich countries, by its forecasts from 1984, 1989, 1994, 1999 and 2004. We knew by
# then that men had caught up with women. Its score on those countries is no test, here or above.
#
# So we fixed the method, and scored it once on five countries that it had not been tuned on:
# Canada, Estonia, Latvia, Lithuania and Poland, with the 19 as the reference. It was not changed
# afterwards. An earlier, plainer rule that borrowed from other countries was one of seven that had
# also been scored on those five. They therefore test the tuning, and not the idea.
#
# These figures are a record, and do not change with your data. They were computed in December 2026
# by `benchmarks/pooled_selection.py`, on HMD's releases of 2024-2025 (West Germany's ends in 2020),
# at ages 0 to 90 with windows of 35 years. The error is the MAE of life expectancy at birth 15
# years ahead. Coverage and score are over all horizons. Lee-Carter's band includes drift error.
#
# | | Lee-Carter | Recommended | Pooled |
# |---|--:|--:|--:|
# | **The 19 that chose it** | | | |
# | Error, five origins | 1.28 | 0.93 | 0.52 |
# | Coverage | 81% | 93% | 97% |
# | Interval score | 9.0 | 3.6 | 2.5 |
# | **The five others** | | | |
# | Error from 1984 | 1.42 | 2.07 | 2.09 |
# | Error from 1989 | 1.72 | 1.46 | 2.03 |
# | Error from 1994 | 5.47 | 6.60 | 0.82 |
# | Error from 1999 | 4.88 | 3.19 | 0.82 |
# | Error from 2004 | 3.80 | 1.87 | 0.84 |
# | Error, five origins | 3.46 | 3.04 | 1.32 |
# | Coverage | 41% | 65% | 90% |
# | Interval score | 43.3 | 27.1 | 10.0 |
#
# On the five, Pooled had under half the error of either rival, and its band came nearest to 95%
# without reaching it. But it was the worst of the three from 1984 and 1989, with the end of
# communism still ahead, and on average it forecast 0.6 years too long a life. It expects a laggard
# to catch up, and cannot tell when one will fall further behind.
#
# Nor does it foresee a slowdown in the whole group. From 2008, in those of the 19 that reach 2023,
# it missed that year by 1.01 years, and Lee-Carter by 0.82. That is this page with `--latest`.
#
# ## Which to use
#
# - **For a country or a region, use `ml.Pooled`**, with both sexes of as many comparable countries
#   as you have. It also suits a small population or a short series. Its lead rests on gaps that
#   went on closing, so show Lee-Carter beside it where you doubt that they will.
# - With no other country at hand, use `ml.Recommended`, and rely on its band more than on its line.
# - For a fund's members, forecast their country, and adjust that table to
#   [their own experience](experience.ipynb). Pooled would wear away an advantage that they may well
#   keep.
# - Use Lee-Carter and its family to describe the past, and to compare with published work.
#
# Whichever you take:
#
# - Judge it on data that it has not seen, and that you had not seen when you chose it.
# - Always include a naive rival.
# - A model's own band assumes that the model is right. Measure its coverage.
# - The window and the indices' time-series models are part of the model. Report them with it.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: narrow and wrong
#
# Life expectancy turns out to be 81.0. One forecaster had said 80.2 to 80.8, and another 79.0 to
# 82.5. Use equation (1) to give the scores of these 95% intervals, `narrow` and `wide`, to one
# decimal.

# %% tags=["solution"]
narrow = (80.8 - 80.2) + 40 * (81.0 - 80.8)
wide = 82.5 - 79.0
page.answer("narrow", narrow, decimals=1)
page.answer("wide", wide, decimals=1)
page.say(
    "At this level, a miss of a tenth of a year costs as much as four years of width."
)

# %% [markdown]
# ### Exercise 2: men and women
#
# Use `final.summary("sex")` to find the baseline's bias for each sex. Give men's less women's as
# `gap`, in years, to two decimals. What would cause such a difference?

# %% tags=["solution"]
bias = final.summary("sex").loc["Baseline", "bias"]
gap = bias["male"] - bias["female"]
page.answer("gap", gap)
page.say(
    f"The bias is {bias['male']:+z.2f} for men and {bias['female']:+z.2f} for women. Lee-Carter "
    "carries on the average pace of its window, so it falls short for a group whose progress has "
    "quickened, as it does when smoking declines, and overshoots for one whose progress has slowed."
)

# %% [markdown]
# ### Exercise 3: where to start from
#
# The **jump-off** is the set of rates from which a forecast starts: the last year's, fitted or
# observed. Backtest Lee-Carter from each, on `sample`, with `scenarios=0` and `design`. By what
# percentage does the observed jump-off change the MAE in the first year ahead? Give `change` to one
# decimal. And at the longest horizon?

# %% tags=["solution"]
pair = {
    jump: (ml.LeeCarter(), {"jump_off": jump}) for jump in ("fitted", "observed")
}
mae = ml.backtest(pair, sample, scenarios=0, **design).summary("horizon")["mae"]
effect = 100 * (mae["observed"] / mae["fitted"] - 1)
change = effect.iloc[0]
page.answer("change", change, decimals=1)
page.say(
    f"At {effect.index[-1]} years ahead the change is {effect.iloc[-1]:+z.1f}%. The observed start "
    "removes the model's misfit and brings in one year's noise. It does nothing for the trend."
)

# %% [markdown]
# ### Exercise 4: how long to catch up?
#
# A country's women die at twice the group's rate at every age, and have the group's trend. By
# equation (2), what is that ratio after 15 years, and after how many years has the gap in log rates
# halved? Give `ratio` to two decimals and `half_life` to one.

# %% tags=["solution"]
ratio = 2 ** (0.98**15)
half_life = np.log(0.5) / np.log(0.98)
page.answer("ratio", ratio)
page.answer("half_life", half_life, decimals=1)
page.say("The gap is log 2, and 0.98 to the power h of it is left after h years.")

# %% [markdown]
# ## Rerun it
#
# Every country in the folder is tested. For younger ages and all the cases, with Sweden as the
# example:
#
# ```bash
# mortlib run model-choice --data my-data -p population SWE -p age_min 50 -p thorough True
# ```
