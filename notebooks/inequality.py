# %% [markdown]
# # Which ages made the change?
#
# Life expectancy differs between two years, two sexes or two countries. Which ages are
# responsible? And as lives have grown longer, have they also grown more equal?

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
second_population = None  # code of one to compare; None is the longest-lived
sex = "male"  # male or female: the sex followed where only one is shown
year_min = None  # the earlier year compared; None is up to 40 years before
year_max = None  # the later year compared; None is the data's last before 2020
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances

# %% [markdown]
# ## The data
#
# We need only life tables, made from each year's death rates. At the oldest ages, where deaths are
# few, the rates are smoothed as the Human Mortality Database (HMD) smooths them. Unless asked, we
# stop before 2020 where the data allows, so that the pandemic is not mistaken for the trend.

# %%
from itertools import pairwise

import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("inequality", data)
sexes = ["female", "male"]
series = {s: ml.load(data, population, sex=s) for s in sexes}
youngest, oldest = page.ages(series)
page.require(youngest == 0 and oldest >= 84, "single ages from birth to 84 or more")
first, last = page.years(series, year_min, year_max, fewest=6, most=41, before=2020)
excluded = page.pandemic(pandemic, (first, last))


# %%
def rates(one, start, end):
    """Two tables can be compared only at the same ages, so all end at 110+."""
    surface = one.select(years=(start, end)).surface()
    if surface.ages[-1] == 110 and surface.open_age:
        return surface
    return surface.select(ages=(0, min(surface.ages[-2], 100))).close(110)


def table(one, year):
    return rates(one, year, year).period_table(year)


before = {s: table(series[s], first) for s in sexes}
after = {s: table(series[s], last) for s in sexes}

# %% tags=["hide-input"]
if sex not in sexes:
    raise ml.DataError("Give sex as male or female.")
name, home, who = series[sex].name, series[sex].population, report.people(sex)
titled = {s: report.people(s).capitalize() for s in sexes}
went = [f"{t[s].life_expectancy():.2f}" for s in sexes for t in (before, after)]
page.say(
    f"{name}: between {first} and {last}, life expectancy at birth went from {went[0]} to "
    f"{went[1]} years for women, and from {went[2]} to {went[3]} for men."
)

# %% [markdown]
# ## Arriaga's decomposition
#
# Call the two life tables 1 and 2, with survivors $l_x$ out of one birth, years lived $L_x$ and
# life expectancies $e_x$. Suppose that people lived by table 1 up to age $x$, and by table 2 from
# then on. The $l^1_x$ who got that far would each gain $e^2_x - e^1_x$ years:
#
# $$G_x = l^1_x\,(e^2_x - e^1_x). \tag{1}$$
#
# $G_0$ is the whole difference, and beyond the last age $G$ is 0. The part that belongs to age $x$
# is what we lose by making the switch a year later, $\Delta_x = G_x - G_{x+1}$. Add these up and
# all but $G_0$ cancel, so the parts sum exactly to the difference.
#
# To see what is in a part, split a life expectancy into the first year and the rest. With $p_x$
# for the chance of surviving that year, $e_x = L_x / l_x + p_x\, e_{x+1}$. Put this into (1) for
# both tables, and use $l^1_{x+1} = l^1_x\, p^1_x$. The terms in $e^1_{x+1}$ cancel, and leave
#
# $$\Delta_x = l^1_x \left(\frac{L^2_x}{l^2_x} - \frac{L^1_x}{l^1_x}\right)
# + l^1_x\,(p^2_x - p^1_x)\, e^2_{x+1}. \tag{2}$$
#
# This is the formula of Arriaga (1984). The first term is the **direct** effect: people live more
# of that year of age. The second is the **indirect** effect, with his interaction term included:
# the extra survivors each go on to live $e^2_{x+1}$ years. Here it is by hand.

# %%
one, two = before[sex], after[sex]
direct = one.lx * (two.Lx / two.lx - one.Lx / one.lx)
indirect = one.lx * (one.qx - two.qx) * np.append(two.ex[1:], 0)

gains = pd.DataFrame({s: ml.arriaga(before[s], after[s]) for s in sexes})
print("As in the library:", np.allclose(direct + indirect, gains[sex]))

# %% [markdown]
# Single ages are many, and noisy in a small population. Since the parts add up, we can group them.


# %% tags=["hide-input"]
def in_groups(parts):
    groups = ml.group_ages(parts, [0, 1, 15, 40, 65, 80], names=True)
    return groups.rename({"80-110": "80+"}).rename_axis("Ages")


def with_total(parts):
    groups = in_groups(parts)
    groups.loc["All ages"] = groups.sum()
    return groups


def bars(parts):
    fives = ml.group_ages(parts, 5)
    return report.bars(fives, x="Five years of age, from", y="Years")


def leading(parts):
    """The age group that did most in the direction of the whole difference."""
    groups = in_groups(parts)
    label = (groups * np.sign(groups.sum())).idxmax()
    return f"age{'s' * (label != '0')} {label} ({groups[label]:+.2f} years)"


# %% tags=["hide-input"]
page.figure(
    bars(gains),
    f"Each age group's part of the change in life expectancy, {first} to {last}: {name}.",
    alt="Bars of the years of life expectancy gained in each age group, for women and for men.",
)
page.save(gains, "gains-by-age")
page.table(
    with_total(gains).rename(columns=titled),
    "gains",
    f"Years of life expectancy gained from {first} to {last}, by age group.",
)
page.say(
    f"For {who}, the direct effects come to {np.nansum(direct):+.2f} years, and the indirect ones "
    f"to {np.nansum(indirect):+.2f}."
)

# %% [markdown]
# ### Decade by decade, and years of crisis
#
# A life saved in infancy adds a whole lifetime, and one saved at 85 adds a few years. But once few
# infants die, there are few left to save. To see where progress has come from over time, repeat
# the decomposition for one decade after another, back to 1900 or to the last gap in the data.
#
# A comparison of two years is only as typical as they are. War, famine or an epidemic pulls one
# year's table down, so the decade that ends there shows a loss, and the next a rebound. We call it
# a **year of crisis** if life expectancy is over a year below its median both in the ten years
# before and in the ten after, as far as the data has them. The rule knows no causes, and in a small
# population chance alone can meet it.


# %%
def unbroken(one):
    start, end = page.years(
        one, None, min(last, one.years[-1]), fewest=1, quiet=True
    )
    return rates(one, max(start, min(1900, first)), min(end, last))


with page.expect_warnings():  # the early years are no part of the finding
    history = unbroken(series[sex])
step = min(10, len(history.years) - 1)
ends = history.years[::-step][::-1]
by_decade = {
    b: ml.arriaga(*map(history.period_table, (a, b))) for a, b in pairwise(ends)
}

e = history.period_table().life_expectancy()
earlier, later = (
    v.shift().rolling(10, min_periods=1).median() for v in (e, e[::-1])
)
shortfall = np.minimum(earlier, later.sort_index().fillna(np.inf)) - e
crises = shortfall[shortfall > 1]

# %% tags=["hide-input"]
decades = in_groups(pd.DataFrame(by_decade)).T.rename_axis("Ending in")
page.figure(
    report.bars(decades, stacked=True, x=f"{step} years to", y="Years gained"),
    f"Where the gains in life expectancy came from, by age group: {name}, {who}.",
    alt="Stacked bars, one for each period, of the years gained in each of six age groups.",
)
page.save(decades, "gains-by-decade")
page.save(crises.rename("shortfall"), "years-of-crisis")
for t in sorted({ends[1], last}):
    page.say(
        f"In the {step} years to {t}, the largest part is that of {leading(by_decade[t])}."
    )
if len(crises):
    touched = [year for year in ends if year in crises]
    page.say(
        f"Years of crisis for {who}: {report.join(crises.index)}. The deepest is "
        f"{crises.idxmax()}, by {crises.max():.1f} years."
        + f" Read with care the bars that start or end in {report.join(touched)}."
        * bool(touched)
    )

# %% [markdown]
# ### Between the sexes, and between countries
#
# Nothing in (1) says that the tables must be of two years. Any two will do.
#
# A data folder may count the same people twice: HMD has Germany and both of its former parts, and
# the United Kingdom as well as England and Wales. `ml.load_reference` keeps one series for each
# country. They may also end in different years, and we rank only those that have our later year.

# %% tags=["hide-input"]
ours = [home, *filter(None, [second_population]), "DEUTNP"]
names, records, unusable = {home: name}, {home: history}, []
with page.expect_warnings(show=False) as steadied:
    for other in ml.load_reference(data, prefer=ours, rates_too=True):
        if other.sex == sex and other.population != home:
            try:
                low, high = page.ages(other, quiet=True)
                page.require(low == 0 and high >= 84, "a full table")
                records[other.population] = unbroken(other)
                names[other.population] = other.name
            except ml.DataError:
                unusable.append(other.name)

stacks = {code: record.period_table() for code, record in records.items()}
e0 = pd.concat({code: stack.life_expectancy() for code, stack in stacks.items()})
rivals = e0.xs(last, level=1).drop(home)
rival = second_population or (rivals.idxmax() if len(rivals) else None)

# %%
gaps = {f"Women less men, {last}": ml.arriaga(after["male"], after["female"])}
if rival:
    abroad = ml.load(data, rival, sex=sex)
    shared = min(last, abroad.years[-1])
    pair = table(series[sex], shared), table(abroad, shared)
    gaps[f"{abroad.name} less {name}, {shared}"] = ml.arriaga(*pair)

# %% tags=["hide-input"]
final = {names[code]: record.years[-1] for code, record in records.items()}
stop = [f"{country} ({year})" for country, year in final.items() if year < last]
page.say(
    f"Populations used: {len(records)}."
    + f" These end before {last}: {report.join(stop)}." * bool(stop)
    + f" Left out, with no full table: {report.join(unusable)}." * bool(unusable)
    + " Some tables had to be steadied at the oldest ages." * bool(steadied)
    + " There is none to compare with in that year." * (not rival)
)

# %% tags=["hide-input"]
gaps = pd.DataFrame(gaps)
page.figure(
    bars(gaps),
    f"Each age group's part of the gap in life expectancy between the sexes ({name})"
    + f" and between two populations ({who})" * bool(rival)
    + ".",
    alt="Bars of each age group's contribution to a gap in life expectancy.",
)
page.table(
    with_total(gaps).rename(columns=lambda label: label.rpartition(",")[0]),
    "gaps",
    "The same in wider groups, in years.",
)
for label, parts in gaps.items():
    page.say(f"{label}: {parts.sum():+.2f} years, led by {leading(parts)}.")

# %% [markdown]
# ## How unequal are lifetimes?
#
# Two populations can have the same life expectancy, though in one nearly everybody dies near that
# age and in the other it is a lottery. We [measured this](indicators.ipynb) with the Gini
# coefficient. Here are three more measures. Each averages over the life table's deaths $d_x$,
# which fall at a mean age $\bar x$ within their year.
#
# **Life disparity** is the life expectancy that people still have when they die. In continuous
# time $d_x$ is $\mu_x l_x\,dx$, for the force of mortality $\mu$, and $l_x e_x$ is the area under
# $l$ beyond $x$. Swap the order of the two integrals, and use $\int_0^y \mu_x\,dx = -\log l_y$:
#
# $$e^\dagger = \sum_x d_x\, e_{\bar x} \approx \int_0^\infty \mu_x \int_x^\infty l_y\,dy\,dx
# = -\int_0^\infty l_y \log l_y\,dy. \tag{3}$$
#
# It is in years. Dividing by life expectancy gives **Keyfitz's entropy**, $H = e^\dagger / e_0$,
# which has a second meaning. Cut every death rate by a small share $\delta$. Then $l$ becomes
# $l^{1-\delta} \approx l - \delta\, l \log l$, and by (3)
#
# $$\Delta e_0 \approx \delta\, e^\dagger = \delta\, H e_0. \tag{4}$$
#
# So 1% off every rate adds about $H$ per cent to life expectancy. **Theil's index** comes from the
# study of incomes, and is the most sensitive of these to very short lives:
#
# $$T = \sum_x d_x\, \frac{\bar x}{e_0} \log \frac{\bar x}{e_0}. \tag{5}$$
#
# All are 0 when everybody dies at the same age. Two other cases can be worked out by hand, and so
# test the code. If the death rate is the same at every age, lifetimes are **exponential**. If the
# same number die at every age up to a limit, they are **uniform**.

# %%
measures = {
    "Life expectancy": ml.LifeTable.life_expectancy,
    "Life disparity": ml.LifeTable.life_disparity,
    "Keyfitz's entropy": ml.LifeTable.keyfitz_entropy,
    "Gini coefficient": ml.LifeTable.gini_coefficient,
    "Theil's index": ml.LifeTable.theil_index,
}


def measured(life_table):
    return {key: measure(life_table) for key, measure in measures.items()}


# A rate of 1/50 is a q of 1/50.5. Those who reach the open age live 50 years more.
exponential = ml.LifeTable(range(101), [1 / 50.5] * 100 + [1], [0.5] * 100 + [50])
uniform = ml.LifeTable(range(100), 1 / np.arange(100, 0, -1), 0.5)
checks = {
    ("Exponential", "Formula"): [50, 50, 1, 1 / 2, 1 - np.euler_gamma],
    ("Exponential", "mortlib"): [*measured(exponential).values()],
    ("Uniform", "Formula"): [50, 25, 1 / 2, 1 / 3, np.log(2) - 1 / 2],
    ("Uniform", "mortlib"): [*measured(uniform).values()],
}

# %% tags=["hide-input"]
page.table(
    pd.DataFrame(checks, list(measures)),
    "closed-forms",
    "Lifetimes with a mean of 50 years. Theil's index is 1 less Euler's constant for the first, "
    "and log 2 − 1/2 for the second.",
    formats=3,
)
real = {first: before, last: after}
page.table(
    pd.DataFrame(
        {(titled[s], t): measured(real[t][s]) for s in sexes for t in real}
    ),
    "measures",
    f"The same measures for {name}. The first two are in years.",
    formats=3,
)

# %% [markdown]
# ## Decomposing any indicator
#
# Equation (1) is special to life expectancy. Andreev, Shkolnikov and Begun (2002) give a method
# for any number computed from a life table, called **stepwise replacement**. Start from table 1.
# Replace its mortality at age 0 with table 2's, and note how the indicator changes. Then replace
# age 1 too, and so on, until the table has become table 2. The changes must sum to the difference.
#
# Going from 2 to 1 splits the difference a little differently, so `decompose` averages the two
# directions. We apply it to life disparity.
#
# Saving a life always raises life expectancy, but it need not make lifetimes more equal. Save a
# small share $\delta$ more of those who reach age $x$. Every later $l_y$ grows by that share, so
# by (3)
#
# $$\Delta e^\dagger \approx -\delta \int_x^\infty l_y\,(1 + \log l_y)\,dy. \tag{6}$$
#
# At birth this is $\delta\,(e^\dagger - e_0)$, which is negative if $H < 1$. Once $\log l_x$ is
# below $-1$ it is positive. In between lies one **threshold age**. Saving lives below it makes
# lifetimes more equal, and saving them above it stretches the distribution's upper end.

# %%
disparity = ml.LifeTable.life_disparity
narrowing = pd.DataFrame(
    {s: ml.decompose(before[s], after[s], disparity) for s in sexes}
)
every = {key: ml.decompose(one, two, measure) for key, measure in measures.items()}
threshold = {s: after[s].threshold_age() for s in sexes}

# Equation (6) by hand, with the mean survivors of each year of age.
alive = two.Lx[two.Lx > 0]
effect = -(alive * (1 + np.log(alive)))[::-1].cumsum()[::-1]
print(
    f"First positive at {np.argmax(effect > 0)}. The library: {threshold[sex]:.1f}"
)

# %% tags=["hide-input"]
page.figure(
    bars(narrowing),
    f"Each age group's part of the change in life disparity, {first} to {last}. Bars below zero "
    "made lifetimes more equal.",
    alt="Bars of each age group's part of the change in life disparity, for women and for men.",
)
page.save(narrowing, "disparity-by-age")
page.table(
    with_total(pd.DataFrame(every)),
    "stepwise",
    f"The change in every measure from {first} to {last}, by stepwise replacement: {who}.",
    formats=dict(zip(measures, (2, 2, 4, 4, 4), strict=True)),
)
young = narrowing[sex][narrowing.index < round(threshold[sex])].sum()
page.say(
    f"In {last} the threshold age is {threshold['female']:.0f} for women and "
    f"{threshold['male']:.0f} for men. For {who}, the ages below it changed life disparity by "
    f"{young:+.2f} years, and the rest by {narrowing[sex].sum() - young:+.2f}."
)

# %% tags=["remove-input"]
unusual = [t for t in (first, last) if t in crises or 2020 <= t <= 2022]
page.finding(
    f"{name}: life expectancy for {who} in {last} was {report.compare(gains[sex].sum())} in "
    f"{first}. The largest part of the change came from {leading(gains[sex])}. Life disparity, the "
    f"years that people still have to live when they die, went from {disparity(one):.1f} to "
    f"{disparity(two):.1f}. Saving lives makes lifetimes more equal below age "
    f"{threshold[sex]:.0f}, and less equal from then on."
    + f" This is a fact about two years and not a trend: {report.join(unusual)} fell in "
    "a crisis or the pandemic." * bool(unusual)
)

# %% [markdown]
# ## Period and cohort
#
# So far each table has been one year's. A real generation, or cohort, meets each age in a
# different year. Its lifetimes are known only when its last member has died, so we finish the
# living cohorts with a Lee-Carter forecast, fitted to the years compared above. Each diagonal of
# the joined rates is then one generation's life table.

# %%
recent = series[sex].select(ages=(0, min(oldest, 90)), years=(first, last))
kept = pd.Series({t: float(t not in excluded) for t in recent.years})
fit = ml.LeeCarter(method="svd").fit(recent, weights=kept)
future = fit.forecast(last + 110, exclude_years=excluded).close(110)

joined = np.hstack([history.values, future.values])
diagonals = np.transpose([joined.diagonal(t) for t in range(len(history.years))])
by_birth = ml.RateSurface(
    diagonals, history.ages, history.years, sex=sex, open_age=True
)
cohort = pd.DataFrame(measured(by_birth.period_table()))
period = pd.DataFrame(measured(history.period_table()))

# %% tags=["hide-input"]
born = max(last - 80, history.years[0])
kinds = {"Period": period, "Cohort, seen to 80": cohort.loc[: last - 80]}
kinds["Cohort, forecast"] = cohort.loc[born:]
shown = {
    (key + " (years)" * key.startswith("Life"), kind): values[key]
    for key in period.columns.drop("Gini coefficient")
    for kind, values in kinds.items()
    if len(values)
}
page.figure(
    report.lines(shown, x="Year", y="", dashed=["Cohort, forecast"], sharey=False),
    f"Each year's table, and the generation born in it: {name}, {who}. The later the birth, the "
    "more of the cohort's figure is forecast.",
    alt="Four panels of life expectancy and inequality by year, for periods and for cohorts.",
)
both = pd.concat({"period": period, "cohort": cohort}, names=["table", "year"])
page.save(both, "period-and-cohort")


# %% tags=["remove-input"]
def against_period(year):
    longer, wider = (cohort.loc[year] - period.loc[year]).iloc[:2]
    return (
        f"Take the {who} born in {year}, whose lives the data follows to age {last - year}. Their "
        f"life expectancy is {report.compare(longer)} that year's table gave, and their life "
        f"disparity is {report.compare(wider)} its figure."
    )


page.say(against_period(born) + " The rest of their lives is forecast.")
if born in crises:
    calm = [t for t in period.index if crises.loc[t - 1 : t + 1].empty]
    civil_war = home.split("-")[0] == "ESP" and 1936 <= born <= 1939
    page.say(
        f"But {born} was a year of crisis{', in the Spanish Civil War' * int(civil_war)}. Its "
        "table applies the crisis at every age, as if it lasted a lifetime, while the generation "
        "met that year only as infants. A year well clear of it is the fairer test. "
        + against_period(min(calm, key=lambda t: (t > born, abs(t - born))))
    )

# %% [markdown]
# Where mortality falls, a cohort outlives its birth year's table, but it need not live more
# equally. Progress during its life comes too late for those who died as infants. What comes before
# the threshold age narrows the spread of its lifetimes, and what comes after widens it.
#
# ## Longer and more equal?
#
# Aburto and others (2020) study how life expectancy and **lifespan equality** move together. We
# measure equality as $-\log H$, so that higher is more equal, and plot one point for each
# population and year.

# %%
equality = -np.log(
    pd.concat({c: stack.keyfitz_entropy() for c, stack in stacks.items()})
)
points = pd.DataFrame({"Life expectancy": e0, "Equality": equality})
points = points.rename_axis(["population", "year"])
counted = points.drop(excluded, level="year", errors="ignore")
now = points.xs(last, level="year")
over_time, at_once = counted.corr().iloc[0, 1], now.corr().iloc[0, 1]

# %% tags=["hide-input"]
labels = {"x": "Life expectancy (years)", "y": "Lifespan equality, −log H"}
figure, axes = report.panels(["Every year", f"{last} only"], **labels)
for ax, part, size in zip(axes, (points, now), (4, 10), strict=True):
    ax.plot(*part.to_numpy().T, ".", ms=size, mew=0, color=report.colour("paper"))
    ax.plot(*part.loc[home].to_numpy().T, ".", ms=size, color=report.colour(sex))
for code in sorted({home, *now.idxmin(), *now.idxmax()}):
    axes[1].annotate(
        code, now.loc[code], (0, 5), textcoords="offset points", ha="center", size=9
    )
axes[1].margins(0.15)
page.figure(
    figure,
    f"Life expectancy against lifespan equality, {who}, with {name} in colour.",
    alt="Two scatter plots of lifespan equality against life expectancy.",
)
page.save(points, "expectancy-and-equality")

# %% tags=["hide-input"]
league = now.copy()
league["Life disparity"] = [disparity(stacks[c])[last] for c in now.index]
league = league.sort_values("Life expectancy", ascending=False).rename(names)
page.table(
    league.rename_axis("Population"),
    "populations",
    f"The populations in {last}: {who}.",
)
page.say(
    f"Over {len(counted):,} life tables the correlation is {over_time:.2f}. Any two series with "
    "trends are correlated, so a single year is the sterner test"
    + (
        f": among the {len(now)} populations in {last}, it is {at_once:.2f}."
        if len(now) >= 5
        else ", but that takes five populations or more."
    )
)

# %% [markdown]
# ## What to take from it
#
# - A decomposition is bookkeeping. It says at which ages two tables differ in ways that matter,
#   and not why.
# - The parts always sum to the whole, but there is more than one fair way to split it. Say which
#   you used.
# - Look at the two years before you compare them. A year of crisis is a fact, and no trend.
# - Longer lives need not be more equal ones. It depends on which side of the threshold age the
#   progress falls.
# - The measures weigh early deaths differently. Trust a ranking when several of them agree.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: what is 10% worth?
#
# Use equation (4) to predict the years of life expectancy that `after[sex]` would gain if every
# death rate fell by 10%. Then scale the rates and compute the gain. Give `predicted` and `actual`,
# to two decimals.

# %% tags=["solution"]
predicted = 0.1 * two.keyfitz_entropy() * two.life_expectancy()
actual = (
    history.scaled(0.9).period_table(last).life_expectancy() - two.life_expectancy()
)
page.answer("predicted", predicted)
page.answer("actual", actual)
page.say(
    "The prediction is a tenth of life disparity. It is a slope, exact only for a small cut. "
    f"Using −log 0.9 in place of 0.1 gives {-np.log(0.9) * two.life_disparity():.2f}."
)

# %% [markdown]
# ### Exercise 2: there and back
#
# Decompose the change from `before[sex]` to `after[sex]` by Arriaga's method. Then swap the tables
# and change the sign. How much more do ages 65 and over get the second way? Give `shift` in years,
# to two decimals, and explain it from equation (1).

# %% tags=["solution"]
there, back = ml.arriaga(one, two), -ml.arriaga(two, one)
shift = back.loc[65:].sum() - there.loc[65:].sum()
page.answer("shift", shift)
page.say(
    "The ages from 65 get the change in life expectancy at 65, times the share who reach 65. That "
    f"share is {one.survival(until=65):.1%} one way and {two.survival(until=65):.1%} the other. "
    "Years that need both changes can be credited to either."
)

# %% [markdown]
# ### Exercise 3: which ages moved the price of a pension?
#
# A price is an indicator too. Decompose the change, from `before[sex]` to `after[sex]`, in the
# price at 65 of 1 a year for life at 2% interest. What percentage is due to ages 80 and over? Give
# `share_old` to one decimal. Compare it with their share of the change in life expectancy at 65.

# %% tags=["solution"]
price = ml.decompose(one, two, lambda stack: stack.annuity(0.02, age=65))
length = ml.decompose(one, two, lambda stack: stack.life_expectancy(65))
share_old = 100 * price.loc[80:].sum() / price.sum()
page.answer("share_old", share_old, decimals=1)
page.say(
    "Their share of the change in life expectancy at 65 is "
    f"{length.loc[80:].sum() / length.sum():.1%}. Interest discounts the latest years most, so a "
    "price gives them less weight. A share can be negative, or over 100%, if ages moved both ways."
)

# %% [markdown]
# ## Rerun it
#
# For American women against Japanese, with your own copy of the data in `my-data`:
#
# ```bash
# mortlib run inequality --data my-data -p population USA -p second_population JPN -p sex female
# mortlib run inequality --data my-data --latest
# ```
