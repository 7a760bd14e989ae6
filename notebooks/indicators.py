# %% [markdown]
# # Indicators beyond life expectancy
#
# Life expectancy is an average. It can rise because fewer people die young, or because the old
# live longer, and it does not say which. What else should we measure?
#
# Debón, Martínez-Ruiz and Montes follow a set of indicators for Spain from 1981 to 2008, and
# forecast three of them to 2028. They find that deaths moved to later ages and drew closer
# together, and that both changes would go on. Their forecast of life expectancy in 2028 is 80.85
# years for men and 87.10 for women, in 95% intervals that are at most one year wide.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
age_max = 99  # last age of the life tables: nobody outlives it
year_min = 1981  # first year described and fitted
year_max = 2008  # last year described and fitted
horizon = 20  # years forecast
replicates = 1000  # bootstrap samples
seed = 1  # seed of the bootstrap
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances

# %% [markdown]
# ## The data
#
# The paper works from the individual death records of Spain's statistical institute, INE. We
# start from death rates $m_x$ by age and year, such as those of the Human Mortality Database
# (HMD). If those who die at age $x$ live on average a fraction $a_x$ of that year, the probability
# of death is
#
# $$q_x = \frac{m_x}{1 + (1 - a_x)\,m_x}. \tag{1}$$
#
# Without individual records we take $a_x = 1/2$, except for infants. The paper stops at age 99,
# and `truncate` ends every life at `age_max`. The result is a stack of life tables, one a year.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("indicators", data)
sexes = ["female", "male"]
series = {sex: ml.load(data, population, sex=sex) for sex in sexes}
ages = youngest, oldest = page.ages(series, 0, age_max, quiet=True)
enough = youngest == 0 and oldest >= min(age_max, 84)
page.require(enough, "single ages from birth to 84 or more")
years = year_min, year_max = page.years(series, year_min, year_max, fewest=5)
excluded = page.pandemic(pandemic, years)
fitting = {sex: series[sex].select(ages, years) for sex in sexes}


# %%
def ended(rates):
    """The rates to age_max. Kannisto's curve supplies old ages that they lack."""
    short = rates.ages[-1] < age_max
    return (rates.close(age_max + 1) if short else rates).truncate(age_max)


# A small country can have nobody of some old age in some year. Only then do we smooth.
has_gaps = any(fitting[sex].rates.isna().any(axis=None) for sex in sexes)
observed = {sex: ended(fitting[sex].surface(smooth=has_gaps)) for sex in sexes}
tables = {sex: observed[sex].period_table() for sex in sexes}

# %% tags=["hide-input"]
if age_max < 70 or horizon < 1:
    raise ml.DataError("Give an age_max of 70 or more, and a horizon above 0.")
people = {"female": "Women", "male": "Men"}
name, until = series["male"].name, year_max + horizon
settings = (series["male"].population, oldest, years, horizon)
page.paper_inputs = settings == ("ESP", 99, (1981, 2008), 20) and replicates >= 1000
if has_gaps or oldest < age_max:
    page.note("Some old ages have no rate, so Kannisto's curve stands in.")
q = {sex: observed[sex].to_frame().iloc[:-1] for sex in sexes}
logits = {sex: np.log(p.where((p > 0) & (p < 1)) / (1 - p)) for sex, p in q.items()}
page.figure(
    report.heatmaps(logits, "logit q", limits=(-10, 0)),
    f"The logit of the probability of death, log(q / (1 − q)): {name} (the paper's Figure 1)."
    + " A blank cell has no deaths, or no survivors."
    * any(frame.isna().any(axis=None) for frame in logits.values()),
    alt="Two heat maps, for women and men, of the logit of q by year and age.",
)

# %% [markdown]
# ## The curve of deaths
#
# Of one newborn, a life table has a share $l_x$ reach age $x$ and $d_x = l_x q_x$ die at it.
# Plotted against age, $d_x$ is the distribution of the length of life. Every indicator in this
# chapter describes either where that curve lies or how wide it is.
#
# A move to the right is called **expansion**. A narrowing is called **compression**, or
# rectangularisation, since it makes the curve of survivors more like a rectangle.

# %% tags=["hide-input"]
start, end = page.years(series, most=121, fewest=1, quiet=True)
with page.expect_warnings():  # these years are no part of the finding
    curves = {}
    for year in range(end, start - 1, -5 if end - start > 24 else -1)[::-1]:
        dx = {s: series[s].period_table(year).to_frame()["dx"] for s in sexes}
        curves[year] = pd.DataFrame(dx).iloc[5:-1].rename(columns=people)
page.slider(
    curves,
    f"The curve of deaths from age 5, {min(curves)} to {end}: {name}. Move the slider to change "
    "the year. The oldest ages are smoothed where the data reaches them. Spikes at round ages "
    "in early years may come from ages that were reported roughly.",
    label="Year",
    x="Age",
    y="Deaths per 100,000 born",
)

# %% [markdown]
# ### Where it lies
#
# **Life expectancy** is the curve's mean. With $L_x$ for the years lived at age $x$, it is the
# sum of all the $L_x$. A **temporary expectancy** counts only the ages from $x$ to $y$, for
# someone who has reached $x$:
#
# $$e_{x:y} = \frac{L_x + L_{x+1} + \dots + L_y}{l_x}. \tag{2}$$
#
# It cannot exceed $y - x + 1$, so it shows how much room for progress those ages have left. The
# **mode** $M$ is the adult age with the most deaths. Deaths of children do not move it.
#
# ### How wide it is
#
# The paper takes two measures from Kannisto (2000). **C50** is the shortest span of ages that
# holds half of all deaths. The **spread above the mode**, $s$, looks at old age alone:
#
# $$s^2 = \frac{\sum_{x \ge M} d_x\,(x - M)^2}{\sum_{x \ge M} d_x}. \tag{3}$$
#
# We add the **interquartile range** (IQR), which the paper discusses. It also holds half of the
# deaths, but always the middle half, so it is never shorter than C50. The last measure, the
# paper's Gini index, has a section of its own below.

# %%
spans = [(1, 20), (21, 65), (66, 84), (85, 99)]
spans = [(x, min(y, age_max)) for x, y in spans if x <= age_max]


def indicators(table):
    temporary = {
        f"e{x}-{y}": table.life_expectancy(x, until=y + 1) for x, y in spans
    }
    centre = {"e0": table.life_expectancy(), **temporary, "Mode": table.modal_age()}
    width = {"Spread": table.spread_above_mode(), "C50": table.shortest_interval()}
    more = {"IQR": table.interquartile_range(), "Gini index": table.lorenz_index()}
    return pd.DataFrame(centre | width | more)


found = {sex: indicators(tables[sex]) for sex in sexes}

# %% tags=["hide-input"]
for sex, number in (("male", 1), ("female", 2)):
    page.table(
        found[sex].rename_axis("Year"),
        f"indicators-{sex}",
        f"Indicators for {report.people(sex)}, every third year (the paper's Table {number}). All "
        "but the last are in years.",
        formats={"Mode": 0, "C50": 1, "IQR": 1, "Gini index": 4},
        rows=sorted({*range(year_min, year_max, 3), year_max}),
    )

# %% [markdown]
# One convention needs care. The paper heads its columns ${}_{19}e_1$, ${}_{44}e_{21}$,
# ${}_{18}e_{65}$ and ${}_{14}e_{85}$. But the first is printed as 19.9, which nineteen years of
# age cannot give. The figures count both ends, as (2) does, and the third is for ages 66 to 84,
# as the paper's text says.

# %% tags=["remove-input"]
if page.paper_inputs:
    printed = ml.printed_table("debon_table1_men")
    third = [tables["male"].life_expectancy(x, until=x + 19) for x in (66, 65)]
    right, wrong = ((e - printed["e65_18"]).abs().mean() for e in third)
    page.say(
        f"For men, ages 66 to 84 miss the printed column by {right:.2f} years on average, and "
        f"ages 65 to 83 by {wrong:.2f}. The paper prints C50 in whole years: rounded up, ours for "
        f"men is the same in {(np.ceil(found['male']['C50']) == printed['c50']).sum()} of 28 years."
    )

# %% [markdown]
# ### Trend and noise
#
# The top of the curve is nearly flat, so a few deaths can move the mode by years. The spread is
# measured from the mode, and jumps the other way when it does. C50 picks the densest stretch of a
# ragged curve, so noise tends to shorten it. The smaller the population, the worse all this is.
#
# One remedy is to [graduate](graduation.ipynb) the rates first, here over age and year together.
# Another is to read a change from a fitted line, and not from two single years. If each year has
# its own independent error, of standard deviation $\sigma$, a step from one year to the next has
# $\sigma\sqrt{2}$. So the steps also give a measure of the noise.


# %%
def graduated(one):
    adults = one.select(ages=(40, None))
    table = ended(
        ml.PSpline().fit(adults, exclude_years=excluded).surface()
    ).period_table()
    return pd.DataFrame(
        {"Mode": table.modal_age(), "Spread": table.spread_above_mode()}
    )


def slope(values):
    values = values.drop(excluded, errors="ignore")
    return np.polyfit(values.index, values, 1)[0]


def noise(values):
    return values.mask(values.index.isin(excluded)).diff().std() / np.sqrt(2)


smooth = {sex: graduated(one) for sex, one in fitting.items() if one.has_counts}
change = {sex: found[sex].apply(slope) * (year_max - year_min) for sex in sexes}
jitter = {sex: found[sex].apply(noise) for sex in sexes}

# %% tags=["hide-input"]
titles = {"e0": "Life expectancy at birth", "Mode": "Modal age at death"}
titles |= {"C50": "C50", "Spread": "Spread above the mode"}
dots = {(title, s): found[s][key] for key, title in titles.items() for s in sexes}
lines = dots | {(titles[k], s): smooth[s][k] for s in smooth for k in smooth[s]}
page.figure(
    report.lines(lines, points=dots, x="Year", y="Years", sharey=False),
    f"Where the curve of deaths lies (above) and how wide it is (below): {name}."
    + " On the right, the lines are from graduated rates." * bool(smooth),
    alt="Four panels of indicators against the year, each for women and for men.",
)

# %% tags=["remove-input"]
parts = {"Change": change, "Noise": jitter}
sizes = {(people[s], k): v[s] for s in sexes for k, v in parts.items()}
page.table(
    pd.DataFrame(sizes).drop("Gini index"),
    "trend-and-noise",
    f"The change along a fitted line, {year_min} to {year_max}, and one year's noise, in years.",
)
for sex in sexes:
    page.say(
        f"For {report.people(sex)}, the temporary expectancy that did best is that of ages "
        f"{change[sex].filter(like='-').idxmax()[1:]}. The mode's largest jump from one year to "
        f"the next is {found[sex]['Mode'].diff().abs().max():.0f}, against a change of "
        f"{change[sex]['Mode']:+z.1f} years along its whole line."
        + " One year's mode and spread say little here."
        * int(jitter[sex]["Mode"] > 2)
    )

# %% [markdown]
# ## The Lorenz curve
#
# Economists measure inequality of income by lining people up from poorest to richest. Line them
# up by length of life instead. Those who die before age $x$ are a share $f_x$ of the people, and
# live a share $g_x$ of all the years:
#
# $$f_x = 1 - l_x, \qquad g_x = \frac{T_0 - T_x - x\,l_x}{T_0}. \tag{4}$$
#
# Here $T_x$ is the years lived from age $x$ on, so the numerator takes from the total all that the
# survivors live, after $x$ and before it. The **Lorenz curve** plots $g$ against $f$. If all lives
# were equally long, it would be the diagonal.
#
# The paper also plots each age's step in $g$ less its step in $f$. Those who die at a mean age
# $\bar x$ add $d_x \bar x / e_0$ to $g$ and $d_x$ to $f$. So this contribution is
# $d_x(\bar x / e_0 - 1)$, and it changes sign at the life expectancy.

# %%
lorenz = {sex: tables[sex].lorenz_curve() for sex in sexes}
steps = {sex: lorenz[sex].groupby("year").diff().dropna() for sex in sexes}
contribution = {sex: steps[sex]["years"] - steps[sex]["people"] for sex in sexes}

# %% tags=["hide-input"]
figure, axes = report.panels(["Women", "Men", "", ""], height=3.0)
for top, bottom, sex in zip(axes[:2], axes[2:], sexes, strict=True):
    shares = {t: lorenz[sex].loc[t].set_index("people")["years"] for t in years}
    shares = {t: pd.concat([g, pd.Series({1.0: 1.0})]) for t, g in shares.items()}
    top.plot([0, 1], [0, 1], ":", color=report.colour("observed"), lw=1)
    report.lines(shares, x="Share of people", y="Share of years", ax=top)
    by_age = {t: 100 * contribution[sex].loc[t] for t in years}
    report.lines(by_age, x="Age", y="Contribution (%)", reference=0, ax=bottom)
page.figure(
    figure,
    "Lorenz curves, and the contribution of each age (the paper's Figure 2).",
    alt="Lorenz curves in two years above, and contributions by age below, for women and men.",
)
page.save(pd.concat(lorenz, names=["sex"]), "lorenz-curves")

# %% [markdown]
# ### Two measures named after Gini
#
# The **Gini coefficient** $G$ is twice the area between the Lorenz curve and the diagonal, so it
# is 1 less twice the area under the curve. To find that area, draw two independent lifetimes $X$
# and $Y$. The height of the curve at $Y$ is the share of all years lived by those who die before
# $Y$, and the area is the mean of that height:
#
# $$\int_0^1 g\,df = \frac{E[X;\ X < Y]}{e_0} = \frac{E \min(X, Y)}{2\,e_0}. \tag{5}$$
#
# The last step holds since either life is as likely to be the shorter. Both are alive at age $x$
# with probability $l_x^2$, and a mean lifetime is the area under its curve of survivors. So
#
# $$G = 1 - \frac{1}{e_0}\int_0^\infty l_x^2\,dx = \frac{E\,|X - Y|}{2\,e_0}, \tag{6}$$
#
# where the second form follows from $|X - Y| = X + Y - 2\min(X, Y)$. It says that $G$ is the mean
# gap between two people's lifetimes, over twice the mean lifetime.
#
# The paper's **Gini index** is a textbook short cut, summed over all ages but the last:
#
# $$I = \frac{\sum_x (f_x - g_x)}{\sum_x f_x}. \tag{7}$$
#
# (The paper prints $g - f$, but its figures are positive.) Here are both by hand, for women in the
# last year. Where $l$ falls in a straight line from $u$ to $v$ over a year, the mean of its square
# is $(u^2 + uv + v^2)/3$. The library also allows for infants, who die early in their year.

# %%
girls = observed["female"].period_table(year_max)
u, v, e0 = girls.lx, girls.lx - girls.dx, girls.life_expectancy()
G = 1 - (u**2 + u * v + v**2).sum() / 3 / e0

f, g = 1 - u, (e0 - girls.Lx[::-1].cumsum()[::-1] - girls.ages * u) / e0
index = (f - g)[:-1].sum() / f[:-1].sum()

both = {
    "By hand": [G, index],
    "mortlib": [girls.gini_coefficient(), girls.lorenz_index()],
}
pd.DataFrame(both, ["Gini coefficient, G", "Gini index, I"]).round(4)

# %% [markdown]
# The short cut comes near to $G$ when each term stands for the same number of people. In a life
# table each stands for one age, however few die at it. So $I$ is a different measure, and
# `mortlib` calls it `lorenz_index`. Watch what each does when the same rates are cut off at
# different ages.

# %%
women = series["female"].select(years=(year_max, year_max)).surface()
if women.ages[-1] < 110:
    women = women.select(ages=(0, oldest)).close(110)
cut = pd.Series(
    {x: women.truncate(x).period_table(year_max) for x in range(90, 111)}
)
by_last_age = {
    "Gini coefficient": cut.map(ml.LifeTable.gini_coefficient),
    "Gini index": cut.map(ml.LifeTable.lorenz_index),
}
coefficient = pd.DataFrame({sex: tables[sex].gini_coefficient() for sex in sexes})

# %% tags=["hide-input"]
figure, axes = report.panels(["By year", f"Women, {year_max}"], sharey=True)
report.lines(coefficient, x="Year", y="Inequality", ax=axes[0])
for sex in sexes:
    axes[0].plot(found[sex]["Gini index"], "--", color=report.colour(sex))
report.lines(by_last_age, x="Last age", y="", dashed=["Gini index"], ax=axes[1])
page.figure(
    figure,
    "The paper's Gini index (dashed) and the Gini coefficient (solid).",
    alt="The two Gini measures against the year, and against the last age of the life table.",
)
page.save(coefficient, "gini-coefficient")
moved = [f"{v[110] / v[100] - 1:+z.0%}" for v in by_last_age.values()]
page.say(
    f"Moving the women's last age from 100 to 110 changes the coefficient by {moved[0]}, and the "
    f"index by {moved[1]}. In {year_max} men's inequality is "
    f"{coefficient['male'][year_max] / coefficient['female'][year_max]:.2f} times women's by the "
    f"coefficient, and {found['male']['Gini index'][year_max] / index:.2f} times by the index."
)

# %% [markdown]
# The index tends to rise as more people come near the table's last age, even if their lives are no
# less equal. That can hide a gap between two groups, or progress over time. To compare them, use
# the coefficient.
#
# ## Forecasting the indicators
#
# Forecast the probabilities of death, and every indicator follows. The paper applies
# [the Lee-Carter model](lee-carter.ipynb) to logits, which keeps $q$ between 0 and 1:
#
# $$\log \frac{q_{x,t}}{1 - q_{x,t}} = a_x + b_x k_t + \varepsilon_{x,t}, \qquad
# \sum_x b_x = 1, \quad \sum_t k_t = 0. \tag{8}$$
#
# From here on $a_x$ is the model's level at age $x$. The index $k_t$ carries the trend, and $b_x$
# says how strongly each age follows it. We fit by singular value decomposition (SVD). A cell with
# no death has no logit, and counts as half a death. An excluded year gets no weight.

# %%
kept = pd.Series({t: float(t not in excluded) for t in series["male"].years})
model = ml.LeeCarter(link="logit", method="svd")
fits = {sex: model.fit(fitting[sex], weights=kept) for sex in sexes}
residuals = {sex: fits[sex].residuals("link") for sex in sexes}

# %% tags=["hide-input"]
page.figure(
    report.parameter_panels({report.people(sex): fits[sex] for sex in sexes}),
    "The parameters of Lee-Carter on logits (the paper's Figure 3).",
    alt="Three panels: a by age, b by age and k by year, each with a line for women and for men.",
)
for sex in (sex for sex in sexes if fits[sex].notes):
    page.note(f"{people[sex]}: {' '.join(fits[sex].notes)}")
page.figure(
    report.heatmaps(residuals, "Observed less fitted logit", diverging=True),
    "The residuals (the paper's Figure 4). Pure noise would show no patches.",
    alt="Two heat maps, for women and men, of the residuals by year and age.",
)
rising = [(fits[sex].bx < 0).sum() for sex in sexes]
young, old = (np.nanstd(residuals["male"][x:y]) for x, y in ((1, 40), (60, 90)))
page.say(
    f"In the paper b is positive at every age. Here it is negative at {rising[0]} of the ages for "
    f"women, and at {rising[1]} for men. Men's residuals have a standard deviation of {young:.3f} "
    f"at ages 1 to 39, and of {old:.3f} at 60 to 89."
    + " The bootstrap that follows draws them all from one pool, so it gives the old too much "
    "noise, and widens the band for the mode." * int(young > 1.5 * old)
)

# %% [markdown]
# ### The residual bootstrap
#
# How sure is the forecast? If we could rerun history with the same true $a$, $b$ and $k$ but fresh
# errors $\varepsilon$, the scatter of the estimates would tell us. The bootstrap lets the fit stand
# for the truth, and the residuals $\hat\varepsilon$ for the distribution of the errors:
#
# $$y^*_{x,t} = \hat a_x + \hat b_x \hat k_t + \varepsilon^*_{x,t}, \tag{9}$$
#
# where each $\varepsilon^*$ is drawn, with replacement, from all the residuals. (The paper
# subtracts them.) Refit the model to each set of made-up logits $y^*$, forecast from it, compute
# each indicator, and keep the middle 95% of the results.
#
# This assumes that the errors are independent and alike. It does not assume that deaths are
# Poisson: overdispersion makes the residuals larger, and the bands widen with them.
#
# The forecast is a random walk with drift $c$ and yearly shocks $u_t$, fitted over $n$ steps:
#
# $$k_t = k_{t-1} + c + u_t, \qquad \hat c = (\hat k_n - \hat k_0) / n. \tag{10}$$
#
# We can foresee what the bootstrap does to $\hat c$. If $b$ were known, each $\hat k_t$ would be
# the slope of a regression on $b_x$, with variance $\sigma_\varepsilon^2 / \sum_x b_x^2$. The drift
# is a difference of two of them, over $n$:
#
# $$\operatorname{sd}(\hat c^*) \approx \frac{\sigma_\varepsilon}{n}
# \sqrt{\frac{2}{\sum_x b_x^2}}. \tag{11}$$
#
# Now do it by hand for men, and set it against that formula and the library.

# %%
men, rng = fits["male"], np.random.default_rng(seed)
b, k = men.bx.dropna(), men.kt.dropna()
pool, n = residuals["male"].stack().dropna().to_numpy(), np.ptp(k.index)

made_up = np.outer(b, k) + rng.choice(pool, (200, len(b), len(k)))
made_up -= made_up.mean(axis=2, keepdims=True)  # this takes out a(x)
left, size, right = np.linalg.svd(made_up, full_matrices=False)
k_star = (
    right[:, 0] * size[:, :1] * left[:, :, :1].sum(axis=1)
)  # so that b sums to 1

refits = {
    s: fits[s].bootstrap(replicates, seed=seed, method="residual") for s in sexes
}
k_library = refits["male"].kt.unstack()[k.index].to_numpy()
drift_error = {
    "Formula (11)": pool.std() / n * np.sqrt(2 / (b**2).sum()),
    "By hand": np.std(k_star[:, -1] - k_star[:, 0]) / n,
    "mortlib": np.std(k_library[:, -1] - k_library[:, 0]) / n,
}
pd.Series(drift_error, name="Standard error of the drift").to_frame().round(3)

# %% [markdown]
# The formula is the rougher, the less well $b$ is known. Notice what it lacks: the shocks $u_t$.
# Every replicate keeps the history of $k$ that happened, and changes only its measurement.
#
# So forecasting each replicate can be read in two ways. Carrying its $k_t$ along a straight line
# measures only the error in the fitted **parameters**. Drawing future shocks too adds the error of
# the **process**. We do both.


# %%
def measures(surface):
    table = ended(surface).period_table()
    mode, gini = table.modal_age(), table.lorenz_index()
    return {"e0": table.life_expectancy(), "mode": mode, "gini": gini}


def bands(sex, errors):
    options = {
        "bootstrap": refits[sex],
        "errors": errors,
        "exclude_years": excluded,
    }
    return (
        fits[sex]
        .simulate(replicates, until, seed=seed, **options)
        .interval(measures)
    )


narrow = {sex: bands(sex, ["parameter"]) for sex in sexes}
wide = {sex: bands(sex, ["parameter", "process"]) for sex in sexes}

# %% tags=["hide-input"]
columns = {"e0": "e0", "mode": "Mode", "gini": "Gini index"}
figure, axes = report.panels(["Life expectancy (years)", "Gini index"], height=4)
for ax, key in zip(axes, ("e0", "gini"), strict=True):
    past = {sex: found[sex][columns[key]] for sex in sexes}
    report.lines(past, x="Year", y="", ax=ax)
    for sex in sexes:
        report.band(ax, wide[sex].loc[key], report.colour(sex))
        report.band(ax, narrow[sex].loc[key], report.colour(sex))
        ax.plot(narrow[sex].loc[key, "mean"], "--", color=report.colour(sex))
page.figure(
    figure,
    f"Forecasts with 95% bands: {name} (the paper's Figure 5). The dark band has parameter error "
    "only. The pale one adds the index's future shocks.",
    alt="Life expectancy and the Gini index, observed and then forecast with two bands each.",
)

# %% tags=["hide-input"]
bounds = {"low": "2.5%", "mean": "Mean", "high": "97.5%"}
for sex in reversed(sexes):
    headings = columns | {"e0": "Life expectancy"}
    parts = {headings[k]: narrow[sex].loc[k, list(bounds)] for k in headings}
    page.table(
        pd.concat(parts, axis=1).rename(columns=bounds).rename_axis(index=None),
        f"forecast-{sex}",
        f"Forecasts for {report.people(sex)}, with parameter error only (the paper's Table 3).",
        formats={"Mode": 0, "Gini index": 4},
        rows=sorted({year_max + 1, *range(until, year_max, -5)}),
    )
shocked = pd.concat(wide, names=["sex", "indicator", "year"])
page.save(shocked, "forecast-with-shocks")

# %% tags=["hide-input"]
ends = {"Parameters only": pd.concat(narrow), "With future shocks": shocked}
widths = pd.concat(ends).eval("high - low").loc[:, :, "e0", until].unstack(0)
(plain_f, shocked_f), (plain_m, shocked_m) = widths.loc[sexes].to_numpy()
if page.paper_inputs:
    row = ml.printed_table("debon_table3_forecast").loc[until]
    printed = [row[f"{w}_e0_high"] - row[f"{w}_e0_low"] for w in ("women", "men")]
    widths.insert(0, "The paper", printed)
page.table(
    widths.rename(people),
    "band-widths",
    f"Width of the 95% band for life expectancy in {until}, in years.",
)

# %% tags=["remove-input"]
moved = {key: [f"{change[s][key]:+z.1f}" for s in sexes] for key in ("e0", "C50")}
explained = min(fit.explained_variance for fit in fits.values())
page.finding(
    f"{name}, {year_min} to {year_max}{' without the pandemic' * bool(excluded)}: along its trend, "
    f"life expectancy changed by {moved['e0'][0]} years for women and {moved['e0'][1]} for men. "
    f"The shortest span that holds half of all deaths changed by {moved['C50'][0]} and "
    f"{moved['C50'][1]}. Men's life expectancy in {until} is forecast at "
    f"{narrow['male']['mean']['e0', until]:.1f}. Its 95% band is {plain_m:.1f} years wide with "
    f"parameter error alone, and {shocked_m:.1f} once future shocks are counted."
    + f" The forecast is weak: for one sex the model explains only {explained:.0%} of the "
    "variance. Chance then enters k and passes for shocks, and the fit may start far from the "
    "data. For a small population or a short series, use ml.Pooled."
    * int(explained < 0.5)
)

# %% [markdown]
# The authors themselves remark on how narrow their intervals are. A band without future shocks
# says how well we know the trend line. It does not say how far from the line a future year may
# fall. [The chapter on hindsight](hindsight.ipynb) sets both bands against what happened.
#
# ## The paper against this run
#
# We put the paper's words into numbers as follows, for each sex. A change, or its pace, is that of
# a fitted line. Women are ahead if they are so in every year, observed or forecast. "Around 60" is
# 55 to 65, in the first year and the last. A narrow band is at most two years wide, twice the
# paper's widest, and it combines all the uncertainty if future shocks widen it by under a half.
#
# The paper's source is INE and ours is not, so we expect a small, steady gap in level.

# %% tags=["remove-input"]
seen = pd.concat(found, axis=1).swaplevel(axis=1)[list(columns.values())]
seen = seen.rename(columns={"Mode": "mode", "Gini index": "gini"})
ahead = pd.concat(narrow)["mean"].unstack([1, 0])
named = {"e0": "Life expectancy", "mode": "The mode", "gini": "The Gini index"}
if horizon > 1:
    was, will = 10 * seen.apply(slope), 10 * ahead.apply(slope)
    pace = {
        key: f"{named[key]} changes by {was[key]['female']:+z.{d}f} a decade for women and "
        f"{was[key]['male']:+z.{d}f} for men, and in the forecast by "
        f"{will[key]['female']:+z.{d}f} and {will[key]['male']:+z.{d}f}."
        for key, d in (("e0", 2), ("mode", 2), ("gini", 4))
    }
    page.conclusion("improvement", np.r_[was["e0"], will["e0"]] > 0, pace["e0"])
    slower = [0 < will[k, s] < was[k, s] for k in ("e0", "mode") for s in sexes]
    page.conclusion("slower", slower, f"{pace['e0']} {pace['mode']}")
    shape = np.r_[was["mode"], will["mode"], -was["gini"], -will["gini"]] > 0
    page.conclusion("shape", shape, f"{pace['mode']} {pace['gini']}")

# %% tags=["remove-input"]
every = pd.concat([seen, ahead]).swaplevel(axis=1)
wins = (every["female"] - every["male"])[list(columns)] * [1, 1, -1] > 0
page.conclusion(
    "women",
    wins.all(),
    f"Of {len(wins)} years, observed and forecast, women are ahead in {wins['e0'].sum()} by life "
    f"expectancy, {wins['mode'].sum()} by the mode and {wins['gini'].sum()} by the Gini index.",
)
adults = {s: contribution[s].unstack(0).loc[20:, list(years)] for s in sexes}
hers, his = (adults[sex].idxmax() for sex in sexes)
deepest = adults["male"].idxmin()
marked = adults["male"].min() < adults["female"].min()
page.conclusion(
    "deficit",
    np.r_[hers > his, deepest.between(55, 65), marked],
    f"In {year_min} and {year_max}, the largest contribution is at ages {report.join(hers)} for "
    f"women, and {report.join(his)} for men. Men's deepest adult deficit is at "
    f"{report.join(deepest)}, and is deeper than women's in {marked.sum()} of the 2 years.",
)

# %% tags=["remove-input"]
page.conclusion(
    "intervals",
    [
        max(plain_f, plain_m) <= 2,
        max(shocked_f / plain_f, shocked_m / plain_m) < 1.5,
    ],
    f"The bootstrap's band for {until} is {plain_f:.1f} years wide for women and {plain_m:.1f} for "
    f"men. With the index's future shocks it is {shocked_f:.1f} and {shocked_m:.1f}.",
)

# %% tags=["remove-input"]
ids = {"Mode": "mode", "Spread": "spread", "C50": "c50", "Gini index": "gini"}
for sex in sexes if page.paper_inputs else ():
    for column, values in found[sex].drop(columns="IQR").items():
        page.claim(f"{ids.get(column, column)}.{sex}", values)
    for key in columns:
        for suffix, bound in (("", "mean"), ("-low", "low"), ("-high", "high")):
            page.claim(f"forecast.{key}{suffix}.{sex}", narrow[sex].loc[key, bound])
    page.claim("parameters", len(men.ax) + len(men.bx) + len(men.kt))
page.verdicts()

# %% [markdown]
# ## What to take from it
#
# - Describe the curve of deaths with two numbers at least: where it lies, and how wide it is.
# - The mode and the spread above it are noisy. In a small population, graduate the rates first.
# - Two measures can share a name. Check the formula and the table's last age before you compare.
# - Ask of any interval which errors it counts. A bootstrap of the past holds no future shocks.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: no deaths in childhood
#
# Take men's table for `year_min`, and set $q$ to 0 below age 15. Which of life expectancy and the
# mode will move? Give the changes as `mean_gain`, to two decimals, and `mode_gain`, in whole years.

# %% tags=["solution"]
actual = observed["male"].period_table(year_min)
spared = ml.LifeTable(
    actual.ages, np.where(actual.ages < 15, 0, actual.qx), actual.ax
)
mean_gain = spared.life_expectancy() - actual.life_expectancy()
mode_gain = spared.modal_age() - actual.modal_age()
page.answer("mean_gain", mean_gain)
page.answer("mode_gain", mode_gain, decimals=0)
page.say(
    "Every later d grows by the same factor, so the tallest of them is still the tallest."
)

# %% [markdown]
# ### Exercise 2: two strangers
#
# Two girls are born, and both live by the table of `year_max`. By how many years do their
# lifetimes differ, on average? Use equation (6), and give `mean_gap` to one decimal. Then check it
# with a double sum over the curve of deaths.

# %% tags=["solution"]
mean_gap = 2 * girls.gini_coefficient() * girls.life_expectancy()
page.answer("mean_gap", mean_gap, decimals=1)

# The chance of each pair of ages at death, times the gap between them.
by_pairs = girls.dx @ np.abs(girls.ages[:, None] - girls.ages) @ girls.dx
page.say(
    f"The double sum gives {by_pairs:.2f} against {mean_gap:.2f}: it counts no gap between two "
    f"deaths at one age. The paper's index, in the place of G, would give {2 * index * e0:.1f}."
)

# %% [markdown]
# ### Exercise 3: a third source of error
#
# The estimated drift also holds the mean of $n$ past shocks, which equation (11) leaves out.
# Simulate men again with `errors=["process", "drift"]`, and with `["process"]` alone, using
# `replicates` scenarios and `seed`. How many times as wide is the first band for life expectancy in
# the last year forecast? Give `ratio` to one decimal. Can you derive it from the horizon and $n$?


# %% tags=["solution"]
def width(errors):
    futures = men.simulate(
        replicates, until, seed=seed, errors=errors, exclude_years=excluded
    )
    band = futures.interval(
        lambda s: measures(s.select(years=(until, until)))["e0"]
    )
    return (band["high"] - band["low"])[until]


ratio = width(["process", "drift"]) / width(["process"])
page.answer("ratio", ratio, decimals=1)
page.say(
    "After h years the shocks have variance h σ². A drift estimated from n steps adds h² σ² / n. "
    f"So for k the ratio is √(1 + h / n), here {np.sqrt(1 + (until - k.index[-1]) / n):.2f}. Life "
    "expectancy follows it as far as it is linear in k."
)

# %% [markdown]
# ### Exercise 4: the Gini coefficient of pure chance
#
# Suppose that nobody ages: the death rate is $\mu$ at every age, so $l_x = e^{-\mu x}$. Use
# equation (6) to find $G$, and give it as `ageless`, to two decimals. Does it depend on $\mu$?

# %% tags=["solution"]
# The square of l is exp(-2 mu x), with area 1 / (2 mu). Life expectancy is 1 / mu.
mu = 0.02
ageless = 1 - (1 / (2 * mu)) / (1 / mu)
page.answer("ageless", ageless)
page.say(
    f"The rate cancels. Women's {G:.2f} in {year_max} shows how far ageing bunches deaths."
)

# %% [markdown]
# ## Rerun it
#
# For another country and more recent years, with your own copy of the data in `my-data`:
#
# ```bash
# mortlib run indicators --data my-data -p population JPN -p year_max 2019
# mortlib run indicators --data my-data --latest
# ```
