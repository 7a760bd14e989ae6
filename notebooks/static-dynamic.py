# %% [markdown]
# # Static and dynamic life tables
#
# How long will a child born this year live? The usual answer, life expectancy at birth, assumes
# that death rates will stay as they are for the child's whole life. In rich countries they have
# been falling for more than a century.
#
# Dylewska and Galindo measure what that assumption leaves out. They project Spanish death rates
# with the Lee-Carter model and follow each generation through them. In their paper a boy born in
# 2009 lives 87.2 years, against 78.5 in that year's table. A girl lives 92.3, against 84.6.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
age_max = 99  # oldest age fitted; Kannisto's curve takes over above it
year_min = 1985  # first year fitted
year_max = 2009  # last year fitted
horizon = 20  # tables are compared this many years before and after year_max
pension_age = 67  # the second age at which life expectancy is given
match_deaths = False  # re-estimate k so that each year's fitted deaths are right
share_female = 0.5  # share of women in the unisex group at pension_age
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances

# %% [markdown]
# ## The data
#
# We need the central death rate $m_{x,t}$ at each age $x$ and in each year $t$: the deaths, over
# the years lived at that age in that year. The paper takes Spain's from the Human Mortality
# Database (HMD), for 1985 to 2009.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("static-dynamic", data)
sexes = ["female", "male"]
series = {sex: ml.load(data, population, sex=sex) for sex in sexes}
ages = youngest, age_max = page.ages(series, 0, age_max)
page.require(
    youngest == 0 and age_max >= 75, "single ages from birth to 75 or more"
)
years = year_min, year_max = page.years(series, year_min, year_max)
excluded = page.pandemic(pandemic, years)
fitting = {sex: series[sex].select(ages, years) for sex in sexes}

# %% tags=["hide-input"]
if not (0 < pension_age <= 100 and horizon > 0):
    raise ml.DataError("Give a pension_age from 1 to 100, and a horizon above 0.")
settings = (population, age_max, years, horizon, pension_age, match_deaths)
page.paper_inputs = settings == ("ESP", 99, (1985, 2009), 20, 67, False)
name = series["male"].name
ends = {sex: fitting[sex].rates[list(years)] for sex in sexes}
page.figure(
    report.lines(ends, x="Age", y="Deaths per person-year", log=True),
    f"Death rates by age in {year_min} and {year_max}: {name}. The scale is logarithmic.",
    alt="Two panels, for women and men, of death rates against age in two years.",
)

# %% [markdown]
# ## The Lee-Carter model
#
# The paper uses the model as Lee and Carter (1992) first fitted it, and as
# [we did by hand](lee-carter.ipynb):
#
# $$\log m_{x,t} = a_x + b_x k_t + \varepsilon_{x,t}, \qquad
# \sum_x b_x = 1, \quad \sum_t k_t = 0. \tag{1}$$
#
# Here $a_x$ is the average log rate at age $x$. The index $k_t$ is the general level of mortality
# in year $t$, and $b_x$ says how strongly age $x$ follows it. The singular value decomposition
# (SVD) gives the product $b_x k_t$ with the least squared error. A year that is excluded gets no
# weight, so that it shapes neither the trend of $k$ nor $b$.

# %%
kept = pd.Series({t: float(t not in excluded) for t in series["male"].years})
model = ml.LeeCarter(method="svd", match_deaths=match_deaths)


def can_fit(window):
    """A zero has no logarithm. Given counts, it is read as half a death."""
    return window.has_counts or (window.rates * kept > 0).any(axis=1).all()


page.require(all(map(can_fit, fitting.values())), "a rate above 0 at every age")
fits = {sex: model.fit(fitting[sex], weights=kept) for sex in sexes}

# %% tags=["hide-input"]
page.figure(
    report.parameter_panels({report.people(sex): fits[sex] for sex in sexes}),
    "The three parts of the model (the paper's Graphs 1 to 3).",
    alt="Three panels: a by age, b by age and k by year, each with a line for women and for men.",
)
estimates = {sex: fit.to_frame() for sex, fit in fits.items()}
page.save(pd.concat(estimates, names=["sex", "row"]), "parameters")
for sex in (sex for sex in sexes if fits[sex].notes):
    page.note(f"{report.people(sex).capitalize()}: {' '.join(fits[sex].notes)}")

# %% [markdown]
# Is one index enough? The SVD also tells us what share of the variance over time its first
# component explains. The paper reports about 95% for ages 40 to 85 in 1958 to 2009, and concludes
# that it is.

# %%
earliest = min(page.years(series, None, year_max, quiet=True)[0], year_min)
first_year = min(max(1958, earliest), year_min)
adults = {"ages": (40, min(85, age_max)), "years": (first_year, year_max)}
explained = {
    sex: ml.LeeCarter(method="svd")
    .fit(series[sex].select(**adults), weights=kept)
    .explained_variance
    for sex in sexes
}

# %% tags=["remove-input"]
shares = (
    f"At ages 40 to {min(85, age_max)} in {first_year} to {year_max}, one component explains "
    f"{explained['female']:.1%} of the variance for women and {explained['male']:.1%} for men."
)
page.say(
    f"{shares} Over the ages and years that we forecast from, it explains "
    f"{fits['female'].explained_variance:.1%} and {fits['male'].explained_variance:.1%}."
)

# %% [markdown]
# The share is high where the trend is strong beside the noise, so it tends to be lower in a small
# country or a short series. A high share does not say that the trend will last.
#
# ## Forecasting
#
# All change over time is now in $k_t$, which the paper takes to be a random walk with drift. Number
# the years fitted from 1 to $T$. The drift $c$ is the average of their $T - 1$ steps, and the
# forecast $h$ years on is a line:
#
# $$c = \frac{k_T - k_1}{T - 1}, \qquad k_{T+h} = k_T + c\,h. \tag{2}$$
#
# The paper follows people born twenty years after its data ends. They may live for 110 more, so the
# forecast has to be a long one. It also has to reach ages at which deaths are too few to fit. The
# paper uses HMD's smoothed rates there. We fit to `age_max` and extend each year's rates to 110
# with Kannisto's logistic curve, the curve that HMD smooths with.

# %%
past, future = max(year_max - horizon, earliest), year_max + horizon


def project(fit, until):
    rates = fit.forecast(until, include_fitted=True, exclude_years=excluded)
    return rates.close(110)


projected = {sex: project(fits[sex], future + 110) for sex in sexes}
k = {sex: fits[sex].kt.dropna() for sex in sexes}
drift = {s: (k[s].iloc[-1] - k[s].iloc[0]) / np.ptp(k[s].index) for s in sexes}

# %% tags=["remove-input"]
ratio = np.exp(fits["male"].ax - fits["female"].ax)
pace = {sex: fits[sex].bx * drift[sex] for sex in sexes}
page.say(
    f"Men's average rates stand highest against women's at age {ratio.idxmax()}, where they are "
    f"{ratio.max():.1f} times theirs. Averaged over the ages, the forecast rates change by "
    f"{pace['female'].mean():+.1%} a year for women and {pace['male'].mean():+.1%} for men. "
    f"For men the change runs from {pace['male'].min():+.1%} at age {pace['male'].idxmin()} to "
    f"{pace['male'].max():+.1%} at age {pace['male'].idxmax()}."
)

# %% [markdown]
# ## Two ways to read one table
#
# The result is a **dynamic life table**: a probability of death $q_{x,t}$ for every age and year.
#
# - A column holds the rates of one year. It is a **static**, or period, table.
# - A diagonal holds the rates that one generation meets as it ages: $q_{x,t}$, then
#   $q_{x+1,t+1}$, and so on. It is a cohort table, which the paper also calls **dynamic**.
#
# Take both out by hand, for a woman at the pension age in the last year fitted.

# %%
q = projected["female"].to_q().to_frame().loc[pension_age:, year_max:]
hers = pd.DataFrame({"Static": q[year_max], "Dynamic": np.diagonal(q)})
hers.loc[110] = 1.0  # the table ends here

# %% tags=["hide-input"]
page.table(
    1000 * q.iloc[:5, :5].rename_axis("Age"),
    "dynamic-table-corner",
    "A corner of the women's dynamic table, in deaths per 1,000 (the paper's Table 1).",
)
diagonal = (1000 * hers).assign(Year=year_max + hers.index - pension_age)
page.table(
    diagonal[["Year", "Static", "Dynamic"]].rename_axis("Age"),
    "one-diagonal",
    f"Deaths per 1,000 for a woman aged {pension_age} in {year_max}: that year's column, and her "
    "own diagonal (the paper's Table 2).",
    rows=sorted({*hers.index[:3], *range(pension_age, 101, 10)}),
)
shown = projected["female"].select(years=(year_min, year_max + 110)).to_frame()
births = range(year_max - 60, year_max + 41, 10)
page.slider(
    {
        born: pd.DataFrame({"Cohort": [0, 110]}, [born, born + 110])
        for born in births
    },
    "A generation's path across women's projected rates. Colour is the base-10 logarithm of the "
    "death rate. Move the slider to change the year of birth. A static table is a vertical line.",
    label="Born",
    x="Year",
    y="Age",
    background=np.log10(shown.iloc[::2, ::2]),
)

# %% [markdown]
# Either list of probabilities gives a life expectancy. The chance of living $n$ more years is a
# product, down the column or along the diagonal:
#
# $${}_np_x^{\text{static}} = \prod_{j=0}^{n-1} (1 - q_{x+j,\,t}), \qquad
# {}_np_x^{\text{dynamic}} = \prod_{j=0}^{n-1} (1 - q_{x+j,\,t+j}). \tag{3}$$
#
# Each birthday reached is one whole year lived, and people live about half of their last year:
#
# $$e_x \approx \frac{1}{2} + \sum_{n \ge 1} {}_np_x. \tag{4}$$
#
# If rates fall at every age, each factor of the dynamic product in (3) is at least its static
# counterpart. The dynamic figure is then the larger, and more so for the young, whose rates have
# longer to fall.

# %%
by_hand = 0.5 + (1 - hers).cumprod().sum()
female = projected["female"].cohort_table(pension_age, year_max)
print(
    f"By hand: {by_hand['Dynamic']:.2f}. The library: {female.life_expectancy():.2f}"
)

# %% [markdown]
# The second figure is the library's. It also allows for life beyond 110, and, in a table from
# birth, for the fact that infants die early in their year of age.
#
# The paper takes the static tables of past years from the data, and all the others from the
# model. Its static and dynamic figures for 2009 therefore differ for two reasons: the trend, and
# the model's misfit in that year. Only the first is what a static table leaves out. So we add the
# model's own static table, and measure the gain from there.


# %%
def expectancies(sex, age):
    with page.expect_warnings():  # the observed tables are no part of the forecast
        observed = {t: series[sex].period_table(t) for t in (past, year_max)}
    tables = {
        ("static", past): observed[past],
        ("static", year_max): observed[year_max],
        ("static, fitted", year_max): projected[sex].period_table(year_max),
        ("static", future): projected[sex].period_table(future),
        ("dynamic", year_max): projected[sex].cohort_table(age, year_max),
        ("dynamic", future): projected[sex].cohort_table(age, future),
    }
    return {key: table.life_expectancy(age) for key, table in tables.items()}


e = pd.DataFrame(
    {(x, s): expectancies(s, x) for x in (0, pension_age) for s in sexes}
)
gain = e.loc["dynamic", year_max] - e.loc["static, fitted", year_max]
misfit = e.loc["static, fitted", year_max] - e.loc["static", year_max]

# %% tags=["hide-input"]
people = {"female": "Women", "male": "Men"}
for age, number in ((0, 3), (pension_age, 4)):
    page.table(
        e[age].rename(columns=people).rename_axis(["Table", "Year"]),
        f"life-expectancy-{age}",
        f"Years still to live at age {age} (the paper's Table {number}, and the fitted row).",
        formats=1,
    )
parts = {"Trend": gain, "Misfit": misfit, "Dynamic less observed": gain + misfit}
page.table(
    pd.DataFrame(parts).rename(people).rename_axis(["Age", "Sex"]),
    "gains",
    f"Why the dynamic figure for {year_max} differs from the observed static one, in years."
    + " That year is excluded, so the misfit holds the pandemic."
    * (year_max in excluded),
)

# %% tags=["hide-input", "cover"]
figure, axes = report.panels(
    ["Women", "Men"], x="Year", y="Life expectancy at birth", sharey=True
)
births = range(year_min, future + 1)
for ax, sex in zip(axes, sexes, strict=True):
    rates, colour = projected[sex], report.colour(sex)
    static = rates.select(years=(year_min, future)).period_table().life_expectancy()
    dynamic = [rates.cohort_table(0, year).life_expectancy() for year in births]
    with page.expect_warnings():
        seen = series[sex].select(years=years).period_table().life_expectancy()
    ax.fill_between(births, static, dynamic, color=colour, alpha=0.12, lw=0)
    ax.plot(births, dynamic, color=colour, label="Dynamic: born that year")
    ax.plot(static, "--", color=colour, label="Static: that year's rates")
    ax.plot(seen, ".", color="#222222", ms=4, label="Static, from the data")
axes[0].legend(loc="best")
page.figure(
    figure,
    f"Life expectancy at birth, in years: {name}. A static table leaves out the shaded gap.",
    alt="Static and dynamic life expectancy at birth against the year, for women and for men.",
)

# %% tags=["remove-input"]
born = e.loc["dynamic", year_max][0]
girl, boy = (report.compare(g, more="more than", less="less than") for g in gain[0])
caution = ""
if (least := min(fit.explained_variance for fit in fits.values())) < 0.5:
    caution = (
        f" Take care: the model explains as little as {least:.0%} of the variance, and "
        "the SVD may be following the noise at ages with few deaths. The reduction factors "
        "further on give a second opinion."
    )
page.finding(
    f"{name}: a girl born in {year_max} can expect to live {born['female']:.1f} years, {girl} "
    f"the model's static table for that year gives. A boy can expect {born['male']:.1f} years, "
    f"{boy} his static figure. This assumes that the trend of {year_min} to {year_max}"
    f"{', without the pandemic,' * bool(excluded)} goes on for their whole lives.{caution}"
)
page.say(
    f"At {pension_age} rates have fewer years left in which to change. The dynamic figure for "
    f"{year_max} is {report.compare(gain[pension_age, 'female'])} the model's static one for "
    f"women, and {report.compare(gain[pension_age, 'male'])} it for men."
)

# %% [markdown]
# ## Reduction factors
#
# The paper names a second way to a dynamic table, the one that actuaries have long used. Take a
# static table for a base year $t_0$, and multiply it by a reduction factor that shrinks with
# time. The simplest lets each age fall at its own steady rate $\lambda_x$:
#
# $$q_{x,t} = q_{x,t_0}\, e^{-\lambda_x (t - t_0)}. \tag{5}$$
#
# Spain's tables for annuities, PERM/F-2000, have this form. We estimate each $\lambda_x$ from the
# slope of a line through that age's log probabilities, over the years in which it had deaths. The
# base is the model's static table, so that the two methods differ in their pace alone.


# %%
def by_reduction_factors(sex):
    observed = fitting[sex].surface(smooth=False).scaled(kept)  # a 0 is left out
    return ml.RateSurface.from_base_table(
        projected[sex].to_q().to_frame().loc[:age_max, year_max],
        base_year=year_max,
        years=(year_max, future + 110),
        improvement=observed.improvement().fillna(0),
        sex=sex,
        label=f"{fitting[sex].label}, reduction factors",
    )


reduced = {sex: by_reduction_factors(sex).close(110) for sex in sexes}
methods = {"Lee-Carter": projected, "Reduction factors": reduced}
falls, lives = {}, {method: {} for method in methods}
for method, surfaces in methods.items():
    for sex, rates in surfaces.items():
        ahead = rates.select(ages, (year_max, future))
        falls[sex, method] = 100 * ahead.improvement()
        for age in (0, pension_age):
            table = rates.cohort_table(age, year_max)
            lives[method][sex, age] = table.life_expectancy()

# %% tags=["hide-input"]
page.figure(
    report.lines(falls, x="Age", y="Yearly fall (%)", reference=0),
    "The yearly fall in the probability of death that each method carries forward.",
    alt="Yearly improvement against age under the two methods, for women and for men.",
)
lives = pd.DataFrame(lives).rename(people).rename_axis(["Sex", "Age"])
page.table(lives, "methods", f"Dynamic life expectancy in {year_max}.", formats=1)
page.say(
    f"The two methods differ by {np.ptp(lives, axis=1).max():.1f} years at most."
)

# %% [markdown]
# They are close relatives. Put (2) into (1), and the model's rates follow
# $m_{x,T+h} = m_{x,T}\, e^{b_x c h}$. That is (5) for $m$, with $\lambda_x = -b_x c$. What
# Lee-Carter adds is a model of the shocks, which gives intervals.
#
# ## Unisex tables
#
# Following the Test-Achats ruling of 2011, insurers in the European Union may not price new
# contracts by sex. They need one table for both. The paper describes how to make it and stops
# there, so we carry it out.
#
# Start a group with a share $w$ of women. Run each sex, $F$ and $M$, through its own cohort table,
# with $l = 1$ at the starting age. Add up the survivors $l$ and the deaths $d = l\,q$:
#
# $$q_x = \frac{w\,d^F_x + (1-w)\,d^M_x}{w\,l^F_x + (1-w)\,l^M_x}
# = w_x\, q^F_x + (1 - w_x)\, q^M_x, \qquad
# w_x = \frac{w\,l^F_x}{w\,l^F_x + (1-w)\,l^M_x}. \tag{6}$$
#
# So the right $q$ is an average, weighted by the share $w_x$ of women among those still alive.
# The short cut is to use $w$ at every age. Subtract (6) from it, and its error is
# $(w_x - w)(q^M_x - q^F_x)$. If one sex has the lower mortality throughout, the two brackets have
# the same sign: the short cut overstates mortality, and makes a pension too cheap.

# %%
male = projected["male"].cohort_table(pension_age, year_max)
unisex = ml.unisex_table(female=female, male=male, share_female=share_female)

w, w_x = share_female, share_female * female.lx / unisex.lx
averaged = ml.LifeTable(unisex.ages, w * female.qx + (1 - w) * male.qx, unisex.ax)
error = (w_x - w) * (male.qx - female.qx)
print("As derived:", np.allclose(averaged.qx - unisex.qx, error))

# %% tags=["hide-input"]
women_left = pd.Series(100 * w_x, unisex.ages)
excess = pd.Series(100 * (averaged.qx / unisex.qx - 1), unisex.ages).iloc[:-1]
figure, axes = report.panels(["Women in the group", "Error of averaging q"])
for ax, values in zip(axes, (women_left, excess), strict=True):
    report.lines(values, x="Age", y="Per cent", ax=ax)
page.figure(
    figure,
    f"A group aged {pension_age} in {year_max}, {w:.0%} of them women, as it grows old. "
    "Any jumps at the oldest ages are noise in the fitted rates.",
    alt="The share of women among survivors, and the relative error of averaged q, against age.",
)
tables = {"Women": female, "Men": male, "Unisex": unisex, "Averaged q": averaged}
values = [
    (table.life_expectancy(), table.annuity(0.02)) for table in tables.values()
]
page.table(
    pd.DataFrame(values, list(tables), ["Life expectancy", "Annuity"]),
    "unisex",
    f"Life expectancy at {pension_age}, and the price of 1 a year for life at 2% interest.",
)
page.save(unisex.to_frame(), "unisex-table")
error = report.compare(averaged.annuity(0.02) / unisex.annuity(0.02) - 1, "{:.1%}")
page.say(f"Averaging q gives an annuity price that is {error} the right one.")

# %% [markdown]
# ## The paper against this run
#
# Here we keep the paper's convention: static tables of past years come from the data. We put its
# words into numbers as follows. A "great majority" of the variance is 92.5% or more, the least
# that rounds to its 95%. An index is near a line if the line explains 90% of its variance, and two
# are alike if their drifts are within a fifth of each other. A large gap is five years.
#
# HMD revises its series, so we expect to come near the printed figures and not to equal them.

# %% tags=["remove-input"]
tested = None if first_year == 1958 else False
enough = [share >= 0.925 for share in explained.values()]
page.conclusion("one-index", enough, shares, tested=tested)
straight = [np.corrcoef(k[sex].index, k[sex])[0, 1] ** 2 for sex in sexes]
alike = abs(drift["female"] - drift["male"]) <= max(map(abs, drift.values())) / 5
page.conclusion(
    "trend",
    [max(drift.values()) < 0 and min(straight) >= 0.9, alike],
    f"The drift is {drift['female']:.2f} for women and {drift['male']:.2f} for men. A line "
    f"explains {straight[0]:.0%} and {straight[1]:.0%} of the index's variance.",
)
rise = e.loc["static", future][0] - e.loc["static", year_max][0]
page.conclusion(
    "rise",
    [rise.min() > 0, rise["male"] > max(rise["female"], 0)],
    f"From {year_max} to {future} it changes by {rise['female']:+.1f} years for women and "
    f"{rise['male']:+.1f} for men.",
)
gaps = (e[0].loc["dynamic"] - e[0].loc["static"]).dropna().stack()
page.conclusion(
    "gap",
    gaps >= 5,
    f"Dynamic less static is {gaps.min():.1f} to {gaps.max():.1f} years, over both sexes and the "
    f"births of {year_max} and {future}.",
)
page.conclusion(
    "unisex",
    women_left[100] > women_left[pension_age],
    f"Women are {w:.0%} of the group at {pension_age}, and {women_left[100]:.0f}% at 100.",
)

# %% tags=["remove-input"]
if (past, year_max, future, pension_age) == (1989, 2009, 2029, 67):
    for (age, sex), values in e.drop("static, fitted", level=0).items():
        for (kind, year), value in values.items():
            page.claim(f"e{age}.{sex}.{kind}.{year}", value)
    for sex in sexes:
        page.claim(f"e0-gain.{sex}", rise[sex])
        page.claim(f"variance.{sex}", 100 * explained[sex], tested=tested)
page.verdicts()

# %% [markdown]
# ## What to take from it
#
# - A static life expectancy summarises one year's rates. It is nobody's expected lifetime.
# - A dynamic one is somebody's, but it rests on a forecast: at birth, a forecast a century long.
#   Quote it with the years that its trend came from.
# - Compare like with like. An observed table against a fitted one mixes the trend with the misfit.
# - A pension priced on a static table is too cheap whenever mortality goes on falling.
# - To merge two tables, add their survivors. Do not average their probabilities.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: no progress
#
# Build a dynamic table in which women's fitted rates of `year_max` never change. Before you
# compute it, say what the gap between dynamic and static life expectancy at birth will be. Give
# it as `gap`, to two decimals.

# %% tags=["solution"]
base = projected["female"].to_q().to_frame().loc[:age_max, year_max]
frozen = ml.RateSurface.from_base_table(
    base, base_year=year_max, years=(year_max, year_max + 110)
).close(110)
gap = (
    frozen.cohort_table(0, year_max).life_expectancy()
    - frozen.period_table(year_max).life_expectancy()
)
page.answer("gap", gap)
page.say(
    "When every column is the same, a diagonal is a column too. The whole gap is the trend."
)

# %% [markdown]
# ### Exercise 2: matching the deaths
#
# The SVD gives every age the same weight, though most deaths are at old ages. Lee and Carter
# therefore re-estimate each $k_t$ so that the year's fitted deaths equal those observed. Fit men
# with `match_deaths=False` and with `True`. By how much does the second change the dynamic life
# expectancy of a boy born in `year_max`? Give `change` in years, to two decimals.


# %% tags=["solution"]
def newborn(match=False, first=year_min):
    men = fitting["male"].select(years=(first, year_max))
    fit = ml.LeeCarter(method="svd", match_deaths=match).fit(men, weights=kept)
    return project(fit, year_max + 110).cohort_table(0, year_max).life_expectancy()


if fitting["male"].has_counts:
    change = newborn(match=True) - newborn()
    page.answer("change", change)
    page.say(
        "By equation (2), only the first and the last k set the drift. Whatever the re-estimation "
        "does to those two values is carried forward for a century."
    )
else:
    page.say("This data has rates alone, so there are no deaths to match.")

# %% [markdown]
# ### Exercise 3: which past?
#
# The paper warns that its forecast depends on the years fitted. Refit men on the last 10, 15 and
# 20 years of `fitting`, as far as it has them, and on all of them. How far apart are the largest
# and the smallest dynamic life expectancy at birth in `year_max`? Give `spread` in years, to one
# decimal.

# %% tags=["solution"]
firsts = {year_min, *(max(year_max - n + 1, year_min) for n in (10, 15, 20))}
by_start = {
    first: newborn(first=first)
    for first in sorted(firsts)
    if can_fit(fitting["male"].select(years=(first, year_max)))
}
spread = max(by_start.values()) - min(by_start.values())
page.answer("spread", spread, decimals=1)
page.say(
    f"The fits give {report.join(f'{e0:.1f} from {first}' for first, e0 in by_start.items())}. "
    "No interval computed from a single fit includes this source of doubt."
)

# %% [markdown]
# ### Exercise 4: ageing more slowly
#
# Suppose that rates rise with age as Gompertz's law says, and fall at one pace at every age:
# $m_{x,t} = 0.01\, e^{\beta (x - 65) - \lambda t}$, with $\beta = 0.1$ and $\lambda = 0.02$. Show
# that those aged 65 at $t = 0$ follow Gompertz's law too. How many years does their rate take to
# double? Give `doubling`, to one decimal.

# %% tags=["solution"]
# On their diagonal t = x - 65, so the exponent is (beta - lambda) (x - 65).
doubling = np.log(2) / (0.1 - 0.02)
page.answer("doubling", doubling, decimals=1)
page.say(
    f"In any one year's table it takes {np.log(2) / 0.1:.1f}. To the generation that lives "
    "through it, steady progress looks like slower ageing."
)

# %% [markdown]
# ## Rerun it
#
# For another country and more recent years, with your own copy of the data in `my-data`:
#
# ```bash
# mortlib run static-dynamic --data my-data -p population JPN -p year_max 2019
# mortlib run static-dynamic --data my-data --latest
# ```
