# %% [markdown]
# # From deaths to a life table
#
# A statistics office counts deaths and counts people. How do those counts become a statement such
# as "women live 85 years"?
#
# It takes four steps: a rate, a probability, a column of survivors, and a sum. We take each by
# hand, and then check the result against `mortlib`. You need a little probability and a little
# pandas.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "female"  # female, male or total
year = 2015  # the year of the period table

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("life-tables", data)
observed = ml.load(data, population, sex=sex)
youngest, oldest = page.ages(observed, 0, 99, quiet=True)
page.require(youngest == 0 and oldest >= 84, "single ages from birth to 84 or more")
year = page.year(observed, year)
observed

# %% [markdown]
# ## The Lexis diagram
#
# Draw calendar time across and age upwards. Everyone grows one year older each year, so a life is
# a line at 45 degrees. It starts at birth and ends at death. This picture is the Lexis diagram.

# %% tags=["hide-input"]
# Invented lives: the date of the 70th birthday, and the age at death.
birthdays = year + np.array([-1.6, -1.2, -0.85, -0.55, -0.3, 0.2, 0.7])
ends = np.array([75, 71.7, 75, 70.9, 71.5, 75, 71.8])
paths = (
    np.array([birthdays, birthdays + ends - 70]),
    np.array([np.full(7, 70), ends]),
)
figure, ax = report.panels(x="Date", y="Exact age", height=4.4)
square = ax.fill_between(
    [year, year + 1], 71, 72, color="#009E73", alpha=0.15, lw=0
)
ax.plot(*paths, color="#888888", lw=1.2)
for line in ax.plot(*paths, color="#009E73", lw=4):
    line.set_clip_path(square.get_paths()[0], ax.transData)
ax.plot(paths[0][1], ends, "o", color=report.colour("observed"))
ax.set(xlim=(year - 1, year + 2), ylim=(70, 73), aspect=1, yticks=range(70, 74))
dates = range(year - 1, year + 3)
ax.set_xticks(dates, [f"1 Jan\n{t}" for t in dates])
page.figure(
    figure,
    f"Seven invented lives. A dot is a death. The shaded square is age 71 in {year}, and the thick "
    "lines are the time lived in it.",
    alt="Diagonal lines crossing a grid of ages and years; one square is shaded.",
)

# %% [markdown]
# Each square is one age $x$ in one year $t$, and we keep two numbers for it:
#
# - the **deaths** $D_{x,t}$, the dots in the square;
# - the **exposure** $E_{x,t}$, the years that everyone together spent in it.
#
# Someone who passes through a corner adds only a few weeks to the exposure. For a whole country it
# is close to the average of the populations at the start and at the end of the year.
#
# ## The rate m
#
# The **central death rate** is deaths for each year lived:
#
# $$m_{x,t} = \frac{D_{x,t}}{E_{x,t}}. \tag{1}$$

# %%
deaths, exposures = observed.deaths[year], observed.exposures[year]
top = deaths[deaths > 0].loc[:99].index[-1]  # the last age of our table
m = (deaths / exposures).loc[:top]

# %% [markdown]
# On a logarithmic scale, adult rates lie close to a straight line. That is exponential growth with
# age, $m_x \approx B e^{b x}$, known as **Gompertz's law**. The line's slope is $b$, so the rate
# doubles every $(\log 2) / b$ years. We drop the $t$ while we work within one year, and $\log$ is
# the natural logarithm throughout the book.

# %%
adult = m[m > 0].loc[50 : min(90, oldest)]
growth, level = np.polyfit(adult.index, np.log(adult), 1)
gompertz = pd.Series(np.exp(level + growth * adult.index), adult.index)

# %% tags=["hide-input"]
curves = {sex: m.replace(0, np.nan), "Gompertz's law": gompertz}
page.figure(
    report.lines(curves, x="Age", y="Deaths per person-year", log=True),
    f"Death rates of {report.people(sex)} in {year}: {observed.name}. The scale is logarithmic."
    + " A gap is an age at which nobody died." * bool((m == 0).any()),
    alt="The death rate against age, on a logarithmic scale, with a line through adult ages.",
)
page.say(
    f"From {adult.index[0]} to {adult.index[-1]} the rate grows by about {np.expm1(growth):.0%} "
    f"with each year of age, so it doubles every {np.log(2) / growth:.1f} years."
)

# %% [markdown]
# ## The probability q
#
# A rate is not a probability, and at the oldest ages it can pass 1. We want $q_x$, the chance that
# someone who reaches their $x$th birthday dies before the next.
#
# Follow one such person. With probability $1 - q_x$ they live the whole year. Otherwise they live
# a part $a_x$ of it, on average. The rate is expected deaths over expected time lived,
# $m_x = q_x / (1 - q_x + a_x q_x)$. Solve for $q_x$:
#
# $$q_x = \frac{m_x}{1 + (1 - a_x)\, m_x}. \tag{2}$$
#
# Deaths are spread almost evenly over a year of age, so $a_x = 1/2$. Two ages need their own rule.
# Most infants who die do so in their first weeks, so $a_0$ is much smaller: we take 0.14, which
# suits a rich country. And the table must end: its last age is **open**, and holds all older ages
# too. Everyone in it dies, so $q = 1$. Its rate $m$ is deaths for each year lived, so the years
# lived for each death are $a = 1/m$.

# %%
a = pd.Series(0.5, index=m.index)
a[0] = 0.14
q = (m / (1 + (1 - a) * m)).clip(upper=1)
q[top], a[top] = 1.0, exposures.loc[top:].sum() / deaths.loc[top:].sum()

# %% [markdown]
# ## Survivors and life expectancy
#
# Start 100,000 babies and apply these probabilities in turn. The survivors $l_x$, the deaths $d_x$
# and the years lived $L_x$ at each age are
#
# $$l_{x+1} = l_x (1 - q_x), \qquad d_x = l_x q_x, \tag{3}$$
#
# $$L_x = l_{x+1} + a_x d_x. \tag{4}$$
#
# **Life expectancy** shares all the years still to be lived among those who are alive:
#
# $$e_x = \frac{L_x + L_{x+1} + \cdots}{l_x}. \tag{5}$$

# %%
by_hand = pd.DataFrame({"mx": m, "qx": q})
by_hand["lx"] = 100_000 * (1 - q).cumprod().shift(fill_value=1)
by_hand["dx"] = by_hand["lx"] * q
by_hand["Lx"] = by_hand["lx"] - (1 - a) * by_hand["dx"]
by_hand["ex"] = by_hand["Lx"][::-1].cumsum() / by_hand["lx"]

# %% tags=["hide-input"]
page.table(
    by_hand.rename_axis("Age").drop(columns="mx"),
    "by-hand",
    f"The life table of {report.people(sex)} in {year}, at some of its ages.",
    formats={"qx": 5, "lx": 0, "dx": 0, "Lx": 0, "ex": 2},
    rows=[x for x in (0, 1, 20, 40, 65, 80, 90) if x < top] + [top],
)

# %% [markdown]
# `mortlib` takes the same steps, with the refinements of the Human Mortality Database (HMD). It
# lets $a_0$ depend on the infant death rate. Where the data has the oldest ages one by one, it also
# replaces their noisy rates with Kannisto's curve, $\log(m_x / (1 - m_x)) = \alpha + \beta x$, and
# carries that on to 110. The curve grows like Gompertz's at first, and then levels off below 1.

# %%
table = observed.period_table(year)
e0 = table.life_expectancy(0)

# %% tags=["remove-input"]
page.say(
    f"By hand, life expectancy at birth is {by_hand['ex'][0]:.2f} years. "
    f"The library gives {e0:.2f}."
)
page.finding(
    f"At the death rates of {year}, life expectancy at birth for {report.people(sex)} is {e0:.1f} "
    f"years ({observed.name}). Of those born, {table.survival(until=65):.0%} reach 65, and they "
    f"then live {table.life_expectancy(65):.1f} years more."
)

# %%
first, _ = page.years(observed, None, year, fewest=1, most=61, quiet=True)
columns = {t: observed.period_table(t).to_frame() for t in (first, year)}

# %% tags=["hide-input"]
titles = {"Survivors, l(x)": "lx", "Deaths, d(x)": "dx"}
curves = {
    (title, t): columns[t][titles[title]] for title in titles for t in columns
}
page.figure(
    report.lines(curves, x="Age", y="Per 100,000", sharey=False),
    "The survival curve, and the curve of deaths. The second is the distribution of the length of "
    "life, and life expectancy is its mean.",
    alt="Survivors and deaths against age, with a line for each year shown.",
)

# %% [markdown]
# ## Period and cohort
#
# Our table took a column of the Lexis diagram: every age in one year. It is a **period** table.
# Its 100,000 babies are imaginary, since nobody is 0 and 80 in the same year.
#
# Real people move along a diagonal. A table that follows them is a **cohort** table. To see the
# difference, go back as far as the data allows, 40 years at most, and follow those who were then
# 50. Each step takes them one age up and one year on. (The squares on a diagonal are shared by two
# neighbouring years of birth, so this is a close approximation to one generation.)

# %%
start = max(first, year - min(39, oldest - 50))
end_age = 50 + (year - start + 1)
met = np.diagonal(observed.rates.loc[50:, start:year])
cohort_by_hand = np.prod(1 - met / (1 + met / 2))

period = observed.period_table(start).survival(50, until=end_age)
cohort = observed.cohort_table(50, start).survival(until=end_age)

# %% tags=["remove-input"]
page.say(
    f"The period table of {start} said that {period:.1%} of {report.people(sex)} aged 50 "
    f"would reach {end_age}. At the rates that they went on to meet, {cohort_by_hand:.1%} did. "
    f"The library, which smooths the oldest ages where deaths are few, gives {cohort:.1%}."
)

# %% [markdown]
# ## Age groups
#
# Many sources give ages in groups. Take the $n$ years from age $x$, with the rate ${}_nm_x$, and
# let those who die in them live ${}_na_x$ of them on average. The argument for (2) gives the chance
# of dying in the group,
#
# $${}_nq_x = \frac{n\, {}_nm_x}{1 + (n - {}_na_x)\, {}_nm_x}, \tag{6}$$
#
# and the result is an **abridged** table. Other sources print only a column of $q_x$, which is
# enough to rebuild the rest. How much does each route lose?

# %%
abridged = observed.regroup(5).period_table(year)
rebuilt = ml.LifeTable.from_qx(columns[year]["qx"], sex=sex, open_age=True)
tables = {"Single ages": table, "Groups of five": abridged, "From q alone": rebuilt}
left = {name: one.life_expectancy([0, 40, 65, 80]) for name, one in tables.items()}

# %% tags=["hide-input"]
page.table(
    pd.DataFrame(left).rename_axis("Age"),
    "abridged",
    f"Life expectancy in {year}, in years, by three routes.",
)

# %% [markdown]
# ## What to take from it
#
# - Rates come from data. Probabilities come from rates, with an assumption about when in the year
#   people die.
# - A period table describes a year, and a cohort table describes a generation.
# - A cohort table of people still alive needs rates that have not happened yet. That calls for a
#   model. [The next chapter](graduation.ipynb) fits one across ages, and
#   [Lee-Carter](lee-carter.ipynb) carries one through time.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: another assumption
#
# If the risk of death is constant within a year of age, then $q = 1 - e^{-m}$. For $m = 0.3$, by
# how much does equation (2), with $a = 1/2$, exceed that? Give `difference` to four decimals.

# %% tags=["solution"]
difference = 0.3 / (1 + 0.3 / 2) - (1 - np.exp(-0.3))
page.answer("difference", difference, decimals=4)
page.say(
    "For a small rate the gap is about m cubed over 12, so it shows only in extreme old age."
)

# %% [markdown]
# ### Exercise 2: the median
#
# At what exact age are half of the 100,000 in `by_hand` still alive? Interpolate between
# birthdays, and give `median` to one decimal. Why is it not the life expectancy?

# %% tags=["solution"]
# np.interp wants its x values rising, so read the column from the bottom.
median = np.interp(50_000, by_hand["lx"][::-1], by_hand.index[::-1])
page.answer("median", median, decimals=1)
page.say(
    f"The median is {report.compare(median - by_hand['ex'][0])} the mean. A death at 5 lowers "
    "the mean much more than a death at 25 does. To the median they are alike."
)

# %% [markdown]
# ### Exercise 3: halving mortality
#
# Would halving every death rate double life expectancy? Guess first. Then use
# `observed.select(years=(year, year)).surface().scaled(0.5)` to find the `gain` in life expectancy
# at birth, in years, to one decimal.

# %% tags=["solution"]
halved = observed.select(years=(year, year)).surface().scaled(0.5)
gain = halved.period_table(year).life_expectancy() - e0
page.answer("gain", gain, decimals=1)
page.say(
    f"Adult rates double every {np.log(2) / growth:.1f} years. Halving them gives an adult the "
    f"rates of someone about that much younger. The gain is {gain / e0:.0%} of a life, not 100%."
)

# %% [markdown]
# ## Rerun it
#
# ```bash
# mortlib run life-tables --data my-data -p population NLD -p sex male -p year 2019
# ```
