# %% [markdown]
# # Premiums under two models
#
# An insurer sells a pension today and pays it for forty years. Its price comes from a regulator's
# table. Is that table cautious enough?
#
# Macías and Santolino forecast the mortality of Spanish men with two models, Lee-Carter and
# Renshaw-Haberman, and price an insurance and an annuity with each. They find that Spain's table
# for insurances, PASEM 2010, charges more than either model asks. Its table for annuities,
# PERM-2000P, may charge too little: 161,213 euros for a pension that Renshaw-Haberman values at
# 174,865.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "male"  # male or female
age_min = 45  # youngest age fitted; 50 at most
age_max = 90  # oldest age fitted; 89 at least
year_min = 1975  # first year fitted
year_max = 2014  # last year fitted; the policies are sold the year after
interest = 0.015  # yearly effective rate of interest
other_release = None  # folder of an older download to compare; None skips it
cohort_trend = "auto"  # form of Renshaw-Haberman: auto, free, none or residual
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances

# %% [markdown]
# ## The data
#
# The paper takes deaths and exposures from the Human Mortality Database (HMD). It first looks at
# the whole record, which for Spain begins in 1908.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("premiums", data)
if age_min > 50 or age_max < 89:
    raise ml.DataError("The policies need age_min <= 50 and age_max >= 89.")
series = ml.load(data, population, sex=sex)
page.require(sex in ("female", "male"), "one sex, male or female")
page.require(series.has_counts, "deaths and exposures, not rates alone")
ages = age_min, age_max = page.ages(series, age_min, age_max)
page.require(age_min <= 50 and age_max >= 89, "single ages from 50 to 89")
years = year_min, year_max = page.years(series, year_min, year_max, ages=ages)
excluded = page.pandemic(pandemic, years)
fitting = series.select(ages, years)

# %% tags=["hide-input"]
from contextlib import suppress

settings = (population, sex, ages, years, interest, cohort_trend)
in_paper = ("ESP", "male", (45, 90), (1975, 2014), 0.015, "auto")
page.paper_inputs = settings == in_paper
name, who, rates, e = series.name, report.people(sex), {}, {}
for s in ("female", "male"):
    # The long view prices nothing, so it can do without a sex that the data lacks.
    with suppress(ml.DataError), page.expect_warnings():
        whole = ml.load(data, population, sex=s)
        span = page.years(whole, None, year_max, quiet=True)
        whole = whole.select(years=span)
        rates[s] = whole.rates.loc[:100, np.linspace(*span, 4).round()]
        stack = whole.period_table()
        e |= {(x, s): stack.life_expectancy(x) for x in (0, 65) if x in whole.ages}
page.figure(
    report.lines(rates, x="Age", y="Deaths per person-year", log=True),
    f"Death rates by age: {name} (the paper's Graph 1).",
    alt="Death rates against age in four years, on a logarithmic scale, for each sex.",
)
lives = {(f"At age {age}", s): values for (age, s), values in e.items()}
page.figure(
    report.lines(lives, x="Year", y="Years still to live", sharey=False),
    f"Period life expectancy: {name} (the paper's Graph 2).",
    alt="Life expectancy against the year, for each sex.",
)
page.save(pd.DataFrame({f"e{age} {s}": e[age, s] for age, s in e}), "e")

# %% [markdown]
# Spain's record holds the influenza of 1918, a civil war and the conquest of infant deaths, which
# say little about tomorrow's pensioners. The paper therefore fits only the years from 1975, and
# only the ages that its policies need.
#
# ## Two models
#
# Both treat the deaths at age $x$ in year $t$ as a Poisson count, whose mean is the exposure times
# the rate $m_{x,t}$, and are fitted by maximum likelihood. The first is
# [that of Lee and Carter](lee-carter.ipynb) (1992), with one index of time:
#
# $$\log m_{x,t} = a_x + b_x k_t. \tag{1}$$
#
# It says that whatever changes mortality strikes all ages in the same year. But some causes travel
# with a generation: those who took up smoking at twenty carry the harm to seventy. Renshaw and
# Haberman (2006) therefore add a **cohort index** $g$, with a value for each year of birth
# $c = t - x$:
#
# $$\log m_{x,t} = a_x + b_x k_t + g_{t-x}. \tag{2}$$
#
# A generation with $g = -0.1$ has rates about 10% lower at every age than its years would give it.
# In their full model $g$ has an age loading of its own. That fit is unstable, so the paper sets
# the loading to 1.
#
# Three changes leave every rate in (2) as it was. We can multiply $b$ by a number and divide $k$
# by it. We can add $u$ to $k$ and take $u\,b_x$ from $a_x$. And we can add $u$ to $g$ and take it
# from $a$. One constraint settles each:
#
# $$\sum_x b_x = 1, \qquad \sum_t k_t = 0, \qquad \sum_c g_c = 0. \tag{3}$$
#
# With $n$ ages and $T$ years there are $n + T - 1$ years of birth. So (1) has $2n + T - 2$ free
# parameters, and (2) has $3n + 2T - 4$.
#
# If years of the pandemic are excluded, they get no weight in the fit. Otherwise $g$ would charge a
# part of their deaths to the generations that were struck, and keep it there for life.

# %%
models = {"LC": ml.LeeCarter(), "RH": ml.RenshawHaberman(cohort_trend=cohort_trend)}
kept = pd.Series({year: float(year not in excluded) for year in fitting.years})
fits = {short: model.fit(fitting, weights=kept) for short, model in models.items()}
lc, rh = fits.values()

# %% tags=["hide-input"]
page.figure(
    report.parameter_panels({fit.model.name: fit for fit in fits.values()}),
    f"The parameters of both models: {name}, {who} (the paper's Graphs 3 and 4).",
    alt="Four panels: a and b by age, k by year and g by year of birth.",
)
estimates = {short: fit.to_frame() for short, fit in fits.items()}
page.save(pd.concat(estimates, names=["model", "row"]), "fits")
for fit in (fit for fit in fits.values() if fit.notes):
    page.note(f"{fit.model.name}: {' '.join(fit.notes)}")

# %% [markdown]
# ## Which fits better?
#
# A [deviance residual](graduation.ipynb) measures how far a cell's deaths are from the model's, in
# standard deviations. We **scale** each model's residuals by the root of its dispersion, so compare
# their patterns and not their size. If a model has caught all the structure, its residuals form a
# level band however we sort them. Waves by year of birth are the mark of a missing cohort effect.

# %% tags=["hide-input"]
panels = [(short, by) for short in fits for by in ("age", "year", "cohort")]
titles = [f"{short}, by {by}" for short, by in panels]
figure, axes = report.panels(titles, columns=3, height=2.3, sharey=True)
for ax, (short, by) in zip(axes, panels, strict=True):
    fits[short].plot_residuals(by, ax=ax).set_ylabel("Residual" * (by == "age"))
page.figure(
    figure,
    "Scaled deviance residuals of Lee-Carter (LC) and Renshaw-Haberman (RH): the paper's Graphs 5 "
    "and 6.",
    alt="Six scatter plots of residuals: two models, each by age, year and year of birth.",
)

# %% [markdown]
# More parameters always fit better, so we charge for them. With $p$ parameters, $N$ cells and a
# log-likelihood $\ell$, the lower criterion wins:
#
# $$\text{AIC} = 2p - 2\ell, \quad \text{BIC} = p \log N - 2\ell. \tag{4}$$
#
# The deviance is $-2\ell$ plus a constant, so these rank models as the criteria of graduation did.
# Both take the Poisson law at its word, that is, a dispersion $\phi$ of 1. If deaths vary $\phi$
# times as much, a parameter's interval must be $\sqrt\phi$ times as wide, and a gain in deviance
# must be divided by $\phi$ before it is judged.


# %%
def goodness(fit):
    cells = fit.residuals().stack().dropna()
    by_birth = cells.groupby(lambda cell: cell[1] - cell[0]).transform("mean")
    return {
        "Parameters": fit.n_params,
        "Deviance": fit.deviance,
        "Degrees of freedom": fit.n_obs - fit.n_params,
        "Dispersion": fit.dispersion,
        "AIC": fit.aic,
        "BIC": fit.bic,
        "By cohort (%)": 100 * (by_birth**2).sum() / (cells**2).sum(),
    }


criteria = pd.DataFrame(
    map(goodness, fits.values()), [lc.model.name, rh.model.name]
)

# %% tags=["remove-input"]
page.table(
    criteria.rename_axis("Model"),
    "criteria",
    "Goodness of fit. The last column is the share of the squared residuals that the year of "
    "birth accounts for.",
    formats=dict.fromkeys(criteria, 0) | {"Dispersion": 2},
)
best = criteria[["AIC", "BIC"]].idxmin()
preferred = f"AIC prefers {best['AIC']}, and " + (
    "so does BIC." if best.nunique() == 1 else f"BIC prefers {best['BIC']}."
)
spread = [
    f"{fit.model.name}'s deviance of {fit.deviance:,.0f} on {free:,} degrees of freedom is beyond "
    f"chance: Poisson intervals for its parameters must be {fit.dispersion**0.5:.2f} times as wide."
    if fit.deviance > (free := fit.n_obs - fit.n_params) + 3 * np.sqrt(2 * free)
    else f"{fit.model.name}'s deviance is no more than Poisson chance would give."
    for fit in fits.values()
]
page.say(" ".join([preferred, *spread]))

# %% [markdown]
# The bands further on take $a$, $b$ and the past indices as known. They allow for no error in those
# parameters, and the greater the dispersion, the more they leave out.
#
# The criteria also show which ages the paper fitted. Its text says 50 to 90. But by (4), BIC less
# AIC is $p(\log N - 2)$, whatever the data. The paper's Lee-Carter figures differ by 717.28. Over
# 40 years, $n$ ages give $N = 40n$ cells and $p = 2n + 38$ parameters. Solve for $n$, and count
# back from 90 to the youngest age.

# %%
n = min(
    range(30, 60), key=lambda n: abs((2 * n + 38) * (np.log(40 * n) - 2) - 717.28)
)
print(f"{n} ages, from {91 - n}")

# %% [markdown]
# So the paper fitted 46 ages, from 45 to 90, and those are our defaults.
#
# ## Forecasting the indices
#
# The period index $k_t$ is a random walk with drift. We now write the drift as $\theta$, since $c$
# is the year of birth. The cohort index is ARIMA(1,1,0) with a drift $\theta_g$: each step
# $\Delta g_c = g_c - g_{c-1}$ remembers a part $\rho$ of the one before.
#
# $$k_t = k_{t-1} + \theta + \sigma z_t, \qquad
# \Delta g_c - \theta_g = \rho\,(\Delta g_{c-1} - \theta_g) + \tau z'_c. \tag{5}$$
#
# The shocks $z$ and $z'$ are standard normal and independent. With no shocks, the step $j$
# generations on is $\theta_g + \rho^j (\Delta g_c - \theta_g)$, which settles at $\theta_g$ if
# $|\rho| < 1$. Only generations too young to be in the data need this forecast. The others keep
# their estimated $g$, with no band.

# %%
start, until = year_max + 1, year_max + 40
ahead = {"errors": "process", "exclude_years": excluded}
indices = {m: fit.forecast_indices(start + 30, **ahead) for m, fit in fits.items()}

# %% tags=["hide-input"]
figure, axes = report.panels(
    ["LC: k(t)", "RH: k(t)", "RH: g(c)"], columns=3, height=2.9
)
for ax, m, index in zip(axes, ("LC", "RH", "RH"), ("kt", "kt", "gc"), strict=True):
    future, colour = indices[m].loc[index], report.colour(fits[m].model.name)
    past = getattr(fits[m], index).dropna()
    ax.plot(past, "-", future["mean"], "--", color=colour)
    report.band(ax, future, colour)
    ax.set_xlabel("Year" if index == "kt" else "Year of birth")
page.figure(
    figure,
    f"The indices to {start + 30}, with 95% bands for their future shocks (the paper's Graphs 7 "
    "and 8).",
    alt="Three indices, each with its fitted past, its forecast and a widening band.",
)

# %% [markdown]
# ## From forecasts to tables
#
# Follow a customer who is 65 when the policies are sold. Each year the age and $k$ move on by one
# step, and $g$ stays. Like the paper, we take the force of mortality as constant within each year
# of age, so $q = 1 - e^{-m}$. Here is Renshaw-Haberman's table by hand, and the check that the
# library gives the same.


# %%
def by_hand(fit, g):
    k, x = fit.kt.dropna(), np.arange(65, 90)
    drift = (k.iloc[-1] - k.iloc[0]) / (k.index[-1] - k.index[0])
    future = k.iloc[-1] + drift * (start + x - 65 - k.index[-1])
    return 1 - np.exp(-np.exp(fit.ax[x] + fit.bx[x] * future + g))


def projected(fit, **options):
    return fit.forecast(until, **(ahead | options)).to_q("constant-force")


central = {short: projected(fit) for short, fit in fits.items()}
q65 = by_hand(rh, rh.gc[start - 65])
library = central["RH"].cohort_table(65, start).qx[:25]
print("As in the library:", np.allclose(q65, library))

# %% [markdown]
# The paper makes two more tables from each model, LOW and UP, with every index at the lower or
# the upper end of its band. That gives low and high mortality only where $b_x$ is positive. Where
# it is negative, as it can be when deaths are few, a lower $k$ means a higher rate. So we give
# LOW the lower of the two rates in each cell, and UP the higher.
#
# The paper calls all its bands 95%. Its Lee-Carter columns behave as 80% bounds, as we show
# further on, so we use 80% for those and 95% for Renshaw-Haberman.


# %%
def bounds(fit, level, **options):
    with page.expect_warnings(show=False):  # a bound is not offered as a forecast
        ends = [
            projected(fit, quantile=0.5 + s * level / 2, **options) for s in (-1, 1)
        ]
    ordered = np.sort([end.values for end in ends], axis=0)
    return [
        ml.RateSurface(q, ends[0].ages, ends[0].years, kind="q") for q in ordered
    ]


surfaces = {}
for short, level in {"LC": 0.8, "RH": 0.95}.items():
    surfaces[short] = central[short]
    surfaces[f"{short}-LOW"], surfaces[f"{short}-UP"] = bounds(fits[short], level)

# %% [markdown]
# Beside them go the two Spanish tables. PASEM 2010, for insurances, is static. PERM/F-2000P, for
# annuities (M for men, F for women), lets each age improve by its own reduction factor. We
# follow two customers along their diagonals: one of 65, and one of 50.

# %%
modelled, has_perm = list(surfaces), "PERMF2000P" in ml.tables(data)
if has_perm:
    surfaces["PERM"] = ml.load(data, "PERMF2000P", sex=sex)
surfaces["PASEM"] = ml.load(data, "PASEM2010", sex=sex)

customers = {1: 65, 2: 50}
tables = {
    s: {label: rates.cohort_table(age, start) for label, rates in surfaces.items()}
    for s, age in customers.items()
}
printed = {s: ml.printed_table(f"macias_table{s}_qx") for s in customers}
if not has_perm and (sex, start) == ("male", 2015):
    for s in customers:
        tables[s]["PERM"] = ml.LifeTable.from_qx(printed[s]["PERM"])

# %% tags=["hide-input"]
if not has_perm:
    use = "and this run uses that" if "PERM" in tables[1] else "so it is left out"
    page.note(
        "The full PERM/F-2000P table was not found. Spain's Dirección General de Seguros y Fondos "
        "de Pensiones publishes it; save it in your data folder as PERMF2000P.csv. The paper "
        f"prints it to three decimals for men in 2015 only, {use}."
    )
if population != "ESP":
    page.note(
        f"PASEM and PERM/F are Spanish tables. For {name} they are only a yardstick."
    )
for fit in fits.values():
    if turned := (fit.bx.loc[50:89] < 0).sum():
        page.note(
            f"{fit.model.name}'s b is negative at {turned} of the 40 ages priced."
        )

# %% tags=["hide-input"]
q = {}
for s, age in customers.items():
    q[s] = pd.DataFrame({k: t.to_frame()["qx"] for k, t in tables[s].items()})
    q[s] = q[s].loc[:89]
    page.table(
        q[s].rename_axis("Age"),
        f"q-scenario-{s}",
        f"Probabilities of death for {who} aged {age} in {start} (the paper's Table {s}).",
        formats=4,
        rows=[*range(age, 89, 5), 89],
    )

# %% [markdown]
# ## The prices
#
# As in [the chapter on pricing](pricing.ipynb), $v = 1/(1+i)$ discounts one year, and ${}_jp_x$ is
# the chance of living another $j$ years. The paper calls each of its two customers a scenario. In
# this chapter the word does not mean a simulated future. An insurance pays $C$ at the end of the
# year of death, if that comes within $n$ years. An annuity pays $C$ at each of its dates $j$ if the
# customer is alive. They are worth
#
# $$C \sum_{j=0}^{n-1} v^{j+1}\, {}_jp_x\, q_{x+j} \qquad \text{and} \qquad
# C \sum_j v^j\, {}_jp_x. \tag{6}$$
#
# - **Scenario 1.** At 65: an insurance of 60,000 for 25 years, and 5,000 a year from 66 to 90.
# - **Scenario 2.** At 50: an insurance of 100,000 for 15 years, and 12,000 a year from 65 to 90.


# %%
def prices(at_65, at_50, i=interest):
    values = {
        (1, "insurance"): 60_000 * at_65.insurance(i, term=25),
        (1, "annuity"): 5_000 * at_65.annuity(i, term=25, timing="arrears"),
        (2, "insurance"): 100_000 * at_50.insurance(i, term=15),
        (2, "annuity"): 12_000 * at_50.annuity(i, term=26, deferral=15),
    }
    return pd.Series(values).rename_axis(["Scenario", "Product"])


def priced(rates):
    return prices(rates.cohort_table(65, start), rates.cohort_table(50, start))


value = pd.DataFrame({k: prices(tables[1][k], tables[2][k]) for k in tables[1]})
regulator = {"insurance": "PASEM", "annuity": "PERM"}
table3 = value[modelled].copy()
table3["Tables"] = [
    row.get(regulator[key[1]], np.nan) for key, row in value.iterrows()
]
for s in customers:
    table3.loc[(s, "total"), :] = table3.loc[s].sum(skipna=False)

# %% tags=["hide-input"]
page.table(
    table3.sort_index(level=0, sort_remaining=False, kind="stable"),
    "prices",
    f"Single premiums at {interest:.1%} (the paper's Table 3). The last column has PASEM for "
    "insurances and PERM/F for annuities. LOW and UP mean low and high mortality.",
    formats=0,
)
rows, spans = ["LC, 80%", "RH, 95%", "Regulator"], {}
for s, product in value.index:
    cells = table3.loc[(s, product), modelled + ["Tables"] * 3].to_numpy() / 1000
    span = pd.DataFrame(cells.reshape(3, 3), rows, ["value", "low", "high"])
    spans[f"Scenario {s}: {product}"] = span
page.figure(
    report.ranges(spans, x="Thousands"),
    "Each model's price with its bounds, against the Spanish regulator's table.",
    alt="Four panels, one for each policy, with two models' intervals and the regulator's price.",
)

# %% tags=["remove-input"]
pension, cover = value.loc[2, "annuity"], value.loc[2, "insurance"]


def against_models(row, table):
    words = "{:.0%}", "more than", "less than"
    return " and ".join(
        f"{report.compare(row[table] / row[short] - 1, *words)} {fit.model.name}"
        for short, fit in fits.items()
    )


perm = "PERM" in value and f"PERM/F table charges {against_models(pension, 'PERM')}"
page.finding(
    f"{name}, {who} aged 50 in {start}: a pension of 12,000 a year from 65 to 90 costs "
    f"{pension['LC']:,.0f} under Lee-Carter and {pension['RH']:,.0f} under Renshaw-Haberman. "
    + f"Spain's {perm}. " * bool(perm)
    + f"For insurance up to 65, Spain's PASEM charges {against_models(cover, 'PASEM')}."
)

# %% [markdown]
# ### Two details of the paper's prices
#
# The paper prints the probabilities behind its prices, so we can check one against the other with
# no data of our own. Its scenario 1 insurances all come out too low. Here are the 25 terms of (6)
# from its own Table 1, summed with the first and without it.

# %%
paper = printed[1].drop(columns="PERM")
alive = (1 - paper).cumprod().shift(fill_value=1)
terms = 60_000 * (alive * paper).mul(1.015 ** -np.arange(1, 26), axis=0)
first = pd.DataFrame(
    {"All terms": terms.sum(), "Less the first": terms.iloc[1:].sum()}
)
first["Printed"] = [29539.0, 27869, 31223, 24319, 18015, 32076, 42811]
miss = (first.div(first["Printed"], axis=0) - 1).abs()

# %% tags=["remove-input"]
caption = "Scenario 1's insurance, from the paper's Table 1."
page.table(first, "first-term", caption, formats=0)
exact = ml.load(None, "PASEM2010", sex="male").cohort_table(65, 2015)
full, one = (exact.insurance(0.015, amount=60_000, term=term) for term in (25, 1))
page.say(
    f"With all terms, the seven are {miss['All terms'].min():.1%} to "
    f"{miss['All terms'].max():.1%} from the printed prices. Without the first, none is more than "
    f"{miss['Less the first'].max():.1%} away. PASEM, unrounded, gives {full:,.0f} less "
    f"{one:,.0f}, which is {full - one:,.0f}. Our own prices keep the first year's cover."
)
perm50 = ml.LifeTable.from_qx(printed[2]["PERM"])
if has_perm:
    perm50 = ml.load(data, "PERMF2000P", sex="male").cohort_table(50, 2015)
paid = {
    j: 12_000 * perm50.annuity(0.015, term=j, deferral=15) for j in (24, 25, 26)
}
page.say(
    "The paper's text also gives scenario 2's annuity 25 payments, but ages 65 to 90 make 26. For "
    f"its customer, PERM{'' if has_perm else ', as rounded in the paper,'} gives {paid[25]:,.0f} "
    f"with 25 and {paid[26]:,.0f} with 26. It prints 161,213."
)

# %% [markdown]
# ## What do the bounds cover?
#
# A forecast of a random walk, $h$ years ahead, can miss through its future shocks (**process**
# error) and through its estimated **drift**. [The chapter on Lee-Carter](lee-carter.ipynb) derives
# the variance, here with $T - 1$ steps:
#
# $$h\,\sigma^2 + h^2\,\frac{\sigma^2}{T-1}. \tag{7}$$
#
# The formula in the paper's text has the second term alone, while its conclusion speaks of the
# first alone. Here is Lee-Carter under each, at both levels. A table that stays at the edge of its
# band in every year is more extreme than most futures, which wander, so with process error these
# are cautious bounds on a price. [The chapter on longevity risk](longevity-risk.ipynb) simulates
# the price itself.


# %%
def band(level, errors="process"):
    low, up = (priced(rates)[2] for rates in bounds(lc, level, errors=errors))
    return pd.Series(
        [low["insurance"], up["insurance"], low["annuity"], up["annuity"]],
        ["Insurance, LOW", "Insurance, UP", "Annuity, LOW", "Annuity, UP"],
    )


sources = {"Process": "process", "Drift": "drift", "Both": ["process", "drift"]}
bands = {
    f"{label}, {level:.0%}": band(level, errors)
    for label, errors in sources.items()
    for level in (0.8, 0.95)
}

# %% tags=["remove-input"]
if page.paper_inputs:
    bands["The paper"] = pd.Series(
        [6_525, 7_552, 162_613, 152_820], band(0.8).index
    )
page.table(
    pd.DataFrame(bands).T.rename_axis("Error and level"),
    "bounds",
    "Lee-Carter's bounds on scenario 2's prices, by source of error and level.",
    formats=0,
)
wide, narrow = (bands[label].iloc[2:] for label in ("Both, 95%", "Process, 80%"))
page.say(
    f"The annuity's 95% band with both errors is {np.ptp(wide) / np.ptp(narrow):.1f} times as wide "
    "as the 80% band with process error alone. Renshaw-Haberman's central price lies "
    f"{'inside' if wide.min() <= pension['RH'] <= wide.max() else 'outside'} that wider band."
)
if page.paper_inputs and data is not None:
    off = {
        p: max(abs(band(p / 100) / bands["The paper"] - 1))
        for p in range(50, 100, 5)
    }
    page.claim("level.lc", level := min(off, key=off.get))
    page.say(
        "Of the levels 50%, 55% and so on, process error comes nearest to the paper's four bounds "
        f"at {level}%, where it misses none by more than {off[level]:.1%}. At 95% it misses by up "
        f"to {off[95]:.1%}."
    )

# %% [markdown]
# ## The ridge
#
# Constraints (3) leave one change that *nearly* keeps every rate. Add a trend $s\,c$ to $g_c$.
# Since $c = t - x$,
#
# $$s\,c = s\,t - s\,x. \tag{8}$$
#
# The level $a_x$ can take back $s\,x$. If $k_t$ is a straight line, $b_x k_t$ can take back
# $s\,t$, by changing its slope by $s$ at every age. Only the wiggles of $k$ then tell one $s$ from
# another. The likelihood has a **ridge**, and the straighter $k$ is, the more level it runs. Yet
# each $s$ has its own $k$ to carry forward, and so its own forecast.
#
# We can walk the ridge. Add the trend $s\,c$ to the log rates as an **offset**, a term that is
# given and not fitted. Allow $g$ no trend of its own, and refit.


# %%
def with_slope(s):
    born = fitting.years - fitting.ages[:, None]
    offset = s * (born - (start - 65))  # 0 for the customer of scenario 1
    model = ml.RenshawHaberman(cohort_trend="none")
    fit = model.fit(fitting, weights=kept, offset=offset)
    table = ml.LifeTable.from_qx(by_hand(fit, fit.gc[start - 65]))
    price = table.insurance(interest, amount=60_000, term=25)
    return {"Slope of g": s, "Deviance": fit.deviance, "Insurance": price}


g = rh.gc.dropna()
slopes = np.polyfit(g.index, g, 1)[0] + np.linspace(-0.01, 0.01, 5)
ridge = pd.DataFrame(map(with_slope, slopes))

# %% tags=["remove-input"]
page.table(
    ridge.set_index(ridge["Slope of g"].map("{:z.4f}".format)).iloc[:, 1:],
    "ridge",
    "Scenario 1's insurance along the ridge. The middle row has the slope of the chapter's fit.",
    formats={"Deviance": 1, "Insurance": 0},
)
limit = 3.84 * max(rh.dispersion, 1)
near = ridge["Insurance"][ridge["Deviance"] <= ridge["Deviance"].min() + limit]
page.say(
    f"A test at 95%, allowing for the dispersion, rejects a slope whose deviance is {limit:.1f} "
    "above the best. "
    + (
        f"Of these 5 slopes {len(near)} pass, with prices {near.max() / near.min() - 1:.1%} "
        "apart. The bounds above hold none of that doubt."
        if len(near) > 1
        else "Only the best of these 5 passes."
    )
)

# %% [markdown]
# On a level ridge, a small change in the data moves the estimate far. On many series the two trends
# grow without end, and the default form, `"auto"`, then refits with no linear trend in $g$ (Hunt
# and Villegas, 2015). That ends the search, but the forecast can still run away.
#
# The steadier form is `cohort_trend="residual"`. It fits Lee-Carter first, and $g$ to what that
# leaves, so the trend stays in $k$. It gives up some fit. Try it when this page warns that the
# forecast is hard to believe, and as a second opinion when it does not.

# %%
steady = ml.RenshawHaberman(cohort_trend="residual").fit(fitting, weights=kept)
forms = value[["LC", "RH"]].assign(**{"RH, residual": priced(projected(steady))})

# %% tags=["remove-input"]
page.table(
    forms,
    "forms",
    f"Central prices under three fits, whose deviances are {lc.deviance:,.0f}, "
    f"{rh.deviance:,.0f} and {steady.deviance:,.0f}.",
    formats=0,
)

# %% [markdown]
# A revision of the data is such a small change. Give the folder of another download as
# `other_release`, and both models are refitted to it here.
#
# > **One measurement, which a rerun does not change.** HMD's releases of 5 October 2018 and
# > 23 February 2022 were compared in this way, on the paper's case: Spanish men of 45 to 90 in 1975
# > to 2014, and the four central prices at 1.5%. Lee-Carter's prices move by 0.5% at most.
# > Renshaw-Haberman's move by up to 4.2%: scenario 1's insurance goes from 23,624 to 24,619.

# %% tags=["hide-input"]
if other_release is not None:
    other = ml.load(other_release, population, sex=sex).select(ages, years)
    old = {m: priced(projected(models[m].fit(other, weights=kept))) for m in models}
    moves = pd.concat(old, names=["Model"]).to_frame("Other release")
    moves["This one"] = pd.concat({m: value[m] for m in models})
    moves["Change"] = moves["This one"] / moves["Other release"] - 1
    formats = {"Other release": 0, "This one": 0, "Change": "{:+.1%}"}
    page.table(moves, "releases", "Prices on two releases.", formats=formats)
    most = moves["Change"].abs().groupby("Model").max()
    page.say(
        f"Between these two, Lee-Carter's prices move by up to {most['LC']:.1%}, and "
        f"Renshaw-Haberman's by up to {most['RH']:.1%}."
    )

# %% [markdown]
# ## The paper against this run
#
# Each of the paper's conclusions is a comparison, which we repeat with no margin. Every cell of
# its three tables is a claim too. Its Lee-Carter bounds are set against our 80% bounds, and the
# level that it states for them is a claim of its own.

# %% tags=["remove-input"]
covers, pensions = (value.xs(product, level=1) for product in regulator)


def both(values, form="{:,.0f}"):
    return " and ".join(map(form.format, values))


lead = -criteria[["AIC", "BIC"]].diff().iloc[1]
page.conclusion("fit", lead > 0, f"{preferred} The margins are {both(abs(lead))}.")
dearest = covers[modelled].max(axis=1)
page.conclusion(
    "pasem",
    covers["PASEM"] > dearest,
    f"In the two scenarios PASEM charges {both(covers['PASEM'])}, and the models at most "
    f"{both(dearest)}.",
)
if "PERM" in value:
    margin = pensions["PERM"] / pensions["RH"] - 1
    page.conclusion(
        "perm",
        [*(margin < 0), margin[2] < min(margin[1], 0)],
        f"PERM/F's prices differ from Renshaw-Haberman's by {both(margin, '{:+.1%}')}.",
    )
page.conclusion(
    "cheaper",
    covers["RH"] < covers["LC"],
    f"They cost {both(covers['RH'])}, against {both(covers['LC'])} under Lee-Carter.",
)

# %% tags=["remove-input"]
width = {m: (covers[f"{m}-UP"] - covers[f"{m}-LOW"]).abs() for m in fits}
page.conclusion(
    "wider",
    width["RH"] > width["LC"],
    f"At 95% they are {both(width['RH'])} wide. Lee-Carter's, at the 80% of the paper's own "
    f"columns, are {both(width['LC'])}.",
)
top = covers.loc[1, modelled].nlargest(2)
ranked = report.join(f"{label} at {price:,.0f}" for label, price in top.items())
page.conclusion(
    "dearest", top.idxmax() == "RH-UP", f"The two dearest are {ranked}."
)

# %% tags=["remove-input"]
if page.paper_inputs:
    page.claim("age-min", 91 - n, tested=True)
    # The regulators' tables need no observed data, but printed columns cannot test themselves.
    count = min(paid, key=lambda j: abs(paid[j] - 161_213))
    page.claim("s2.payments", count, tested=has_perm)
    testable = {"PASEM": True, "PERM": has_perm, "Tables": has_perm}
    for s in (s for age, s in e if age == 0):
        for year in e[0, s].index.intersection([1908, 2014]):
            page.claim(f"e0.{s}.{year}", e[0, s][year])
    for short, fit in fits.items():
        page.claim(f"aic.{short.lower()}", fit.aic)
        page.claim(f"bic.{short.lower()}", fit.bic)
    for (s, label), column in pd.concat(q, axis=1).items():
        page.claim(
            f"s{s}.q.{label.lower()}", column.dropna(), tested=testable.get(label)
        )
    for (s, product, label), price in table3.stack().items():
        label = regulator.get(product, label) if label == "Tables" else label
        page.claim(
            f"s{s}.{product}.{label.lower()}", price, tested=testable.get(label)
        )
page.verdicts()

# %% [markdown]
# ## What to take from it
#
# - Caution has a direction. High mortality is safe for an insurance and unsafe for an annuity.
# - A band from one model leaves out the doubt about the model. Price under two, and compare their
#   gap with the band.
# - Say which errors a band includes, and at what level.
# - AIC and BIC judge the fit to the past. They do not judge a forecast, or its steadiness.
# - These are a whole population's rates. People who buy annuities tend to live longer still, which
#   [an experience study](experience.ipynb) can measure.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: paying by instalments
#
# The customer of scenario 2 would rather pay for the insurance with a level premium, at the start
# of each of its 15 years while alive. Find it under PASEM, as `level_premium`, to the nearest
# unit. Why is it not a fifteenth of the single premium?

# %% tags=["solution"]
# The premiums are an annuity paid to the insurer, and must be worth as much as the cover.
pasem = tables[2]["PASEM"]
single = pasem.insurance(interest, amount=100_000, term=15)
level_premium = single / pasem.annuity(interest, term=15)
page.answer("level_premium", level_premium, decimals=0)
page.say(
    f"A fifteenth would be {single / 15:,.0f}. Later premiums are discounted, and those who die "
    "stop paying. The table's premium method does this division for you."
)

# %% [markdown]
# ### Exercise 2: interest against longevity
#
# By how many percentage points must the rate of interest change for Lee-Carter to give scenario
# 2's annuity the price that Renshaw-Haberman gives it now? Give `points`, to two decimals.

# %% tags=["solution"]
from scipy.optimize import brentq


def excess(rate):
    price = tables[2]["LC"].annuity(rate, amount=12_000, term=26, deferral=15)
    return price - value.loc[(2, "annuity"), "RH"]


points = 100 * (brentq(excess, -0.5, 0.9) - interest)
page.answer("points", points)
page.say(
    "The choice of model is worth that much yield, every year for forty years."
)

# %% [markdown]
# ### Exercise 3: pinning the trend
#
# `ml.RenshawHaberman(cohort_trend="none")` allows no linear trend in $g$, so that $k$ must carry
# all of it. Fit it. What does scenario 2's annuity cost? Give `pinned` to the nearest hundred, in
# thousands (as in 150.3). How does its fit compare?

# %% tags=["solution"]
restricted = ml.RenshawHaberman(cohort_trend="none").fit(fitting, weights=kept)
pinned = priced(projected(restricted))[2, "annuity"] / 1000
page.answer("pinned", pinned, decimals=1)
shift = 1000 * pinned / value.loc[(2, "annuity"), "RH"] - 1
page.say(
    f"The deviance is {restricted.deviance:,.1f}, against {rh.deviance:,.1f} for the chapter's fit "
    f"and {lc.deviance:,.1f} for Lee-Carter. The price is {report.compare(shift, '{:.1%}')} that "
    "of the chapter's fit."
)

# %% [markdown]
# ## Rerun it
#
# For Dutch women with more recent data, in the steadier form to the data's last year, and for the
# paper's case on two downloads:
#
# ```bash
# mortlib run premiums --data my-data -p population NLD -p sex female -p year_max 2019
# mortlib run premiums --data my-data --latest -p cohort_trend residual
# mortlib run premiums --data my-data -p other_release my-older-data
# ```
