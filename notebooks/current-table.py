# %% [markdown]
# # A table for today
#
# López's thesis stops at AG2016, whose data ended in 2015. Since then the Royal Dutch Actuarial
# Association has changed its method, and a pandemic has passed. What table does its later method
# give for your population today? And which of the changes matter to the price of a pension?
#
# We go from AG2016 to today one change at a time. At the end is a generational table for each sex
# to age 120, with scenarios and annuity factors, to download. **It is our refit and no official
# table.** The association has not seen it, and no regulator has approved it.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
reference = None  # codes of the reference group; None is the association's Europe
age_max = 90  # oldest age fitted
year_min = 1970  # first year fitted
year_max = None  # last year used; None is the data's last
deviation_from = 1983  # first year of the deviation in the later method
pandemic = "exclude"  # exclude the years from 2020 from the trend, or keep them
fade = 0.25  # share of the pandemic's excess that goes each year
lasting = 0.0  # share of the last year's excess that stays for good
stationary = None  # make the deviation fade; None does so if it otherwise would not
interest = 0.02  # yearly interest rate of the pension
n_scenarios = 1000  # number of simulated futures
seed = 2024  # seed of the scenarios

# %% [markdown]
# ## The data
#
# We need deaths and exposures for each sex, in the population and in a **reference group** of
# fourteen prosperous European countries. AG2016 counts only West Germany until 1989. The later
# tables count all of Germany.
#
# The association lets no year after 2019 into its trend, and treats those years with a term of
# their own. So `trend_end` is 2019 at the latest, unless you set `pandemic` to "keep".

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("current-table", data)
sexes, europe_from = ["male", "female"], year_min
whole = [ml.load(data, population, sex=sex) for sex in sexes]
page.require(whole[0].has_counts, "deaths and exposures, not rates alone")
ages = _, age_max = page.ages(whole, 0, age_max)
page.require(ages[0] == 0 and age_max >= 80, "single ages from birth to 80 or more")
year_min, year_max = page.years(whole, year_min, year_max, ages=ages)
excluded = page.pandemic(pandemic, (year_min, min(year_max, 2022)))
trend_end, first = 2019 if excluded else year_max, year_max + 1

span = {"ages": ages, "years": (europe_from, trend_end)}
europe = ml.reference_group(data, reference or "AG2020", **span)
start = max(year_min, europe[0].years[0])
page.require(trend_end - start >= 9, "ten years for the trend, which stops in 2019")

# %% tags=["remove-input"]
name = whole[0].name
page.say(
    f"This run takes {name} at ages 0 to {age_max}, from {start} to {year_max}. The trend ends "
    f"in {trend_end}, and the table starts in {first}. The reference is {europe.description}."
)
for note in europe.notes:
    page.note(note)
if europe[0].years[-1] < trend_end:
    page.note(
        f"The reference ends in {europe[0].years[-1]}, so its index is carried on to "
        f"{trend_end} by its mean step."
    )

# %% [markdown]
# ## The later method
#
# The model is still Li and Lee's, from [the chapter on AG2016](ag2016.ipynb), with one more term.
# For each sex, the force of mortality at age $x$ in year $t$ is
#
# $$\log \mu_{x,t} = A_x + B_x K_t + \alpha_x + \beta_x \kappa_t + b_x X_t. \tag{1}$$
#
# $A_x + B_x K_t$ is the group, $\alpha_x + \beta_x \kappa_t$ is the population's deviation from
# it, and $b_x X_t$ is the pandemic's excess. They are fitted in that order, each by Poisson
# likelihood with the earlier ones held fixed. Each loading adds up to 1, and $K$ and $\kappa$ to 0.
# The probability of death is $q = 1 - e^{-\mu}$. We take the association's letters here: that
# chapter's $a_x$, $b_x$, $k_t$ and $\phi$ become $\alpha_x$, $\beta_x$, $\kappa_t$ and $a$.
#
# ### A deviation with its own years, and a constant
#
# The group is fitted from 1970, but the deviation only from 1983, so that a country's distant past
# does not shape its future. The deviation's autoregression also gains a constant $c$:
#
# $$K_t = K_{t-1} + \theta + \varepsilon_t, \qquad
# \kappa_t = a\,\kappa_{t-1} + c + \delta_t. \tag{2}$$
#
# Set the shocks to zero and apply (2) $h$ times from the last year $T$. The constants form a
# geometric series, $c\,(1 + a + \dots + a^{h-1})$, so
#
# $$\kappa_{T+h} = \kappa_\infty + a^h (\kappa_T - \kappa_\infty), \qquad
# \kappa_\infty = \frac{c}{1 - a}. \tag{3}$$
#
# AG2016 has $c = 0$, and $\kappa$ adds up to 0. It therefore sends the population back to its
# *average* position over the years fitted. With a constant, the data chooses where it settles.
#
# ### The joint likelihood
#
# Before 1983 there is a shock $\varepsilon_t$ but no $\delta_t$. Those years still tell us about
# $\theta$, so each year contributes the normal density of the shocks that it has. Write a later
# year's density as $f(\varepsilon_t)\, f(\delta_t \mid \varepsilon_t)$, and the likelihood falls
# into two parts:
#
# $$\ell = \sum_{t > 1970} \log f(\varepsilon_t)
# + \sum_{t > 1983} \log f(\delta_t \mid \varepsilon_t). \tag{4}$$
#
# Given $\varepsilon_t$, the shock $\delta_t$ is normal with a mean $\gamma\,\varepsilon_t$. So the
# second part is a regression of $\kappa_t$ on a constant, $\kappa_{t-1}$ and $\varepsilon_t$. A
# change in $\theta$ only shifts $\varepsilon_t$, which that constant absorbs. The first part alone
# then settles $\theta$: it is the mean step of $K$. For one sex, we can do all of it by hand.


# %%
def years_of(series, first_year, last_year):
    return [one.select(ages, (first_year, last_year)) for one in series]


own_start = max(start, min(deviation_from, trend_end - 9))
recent = years_of(whole, own_start, trend_end)
later = ml.LiLee(reference=europe, reference_from=europe[0].years[0], constant=True)

men = later.fit(recent[0])
step, kappa = men.kt["male_reference"].diff(), men.kt["male_deviation"]
theta = step.mean()
terms = pd.DataFrame({"c": 1, "a": kappa.shift(), "gamma": step - theta}).dropna()
c, a, gamma = np.linalg.lstsq(terms, kappa[terms.index])[0]

library = [men.drift["male"], men.ar["male"], men.constant["male"]]
pd.DataFrame({"By hand": [theta, a, c], "Library": library}, ["θ", "a", "c"]).round(
    4
)

# %% [markdown]
# The table fits both sexes at once, since all four shocks are correlated. The two regressions
# then share information, and the library iterates to their maximum.
#
# ### Closure by parameters
#
# AG2016 closes each year with Kannisto's line, fitted to $\operatorname{logit} \mu$ at ages 80 to
# 90. A least-squares line is a weighted sum of the points. Those eleven ages have the mean 85, and
# their squared distances from it add up to 110, so the line's value at age $x$ gives age $y$ the
# weight
#
# $$w_y(x) = \frac{1}{11} + \frac{(y - 85)(x - 85)}{110}. \tag{5}$$
#
# At 110, age 80 has a weight of about $-1$. The faster mortality falls at 80, the more it *rises*
# at 110. AG2022 ends this by extending the parameters once, in place of each year's rates:
#
# - $\log B_x$ takes the weights (5). So $B_x$ stays positive, and the group improves at every age.
# - $A_x$ puts the group's rates of the last year on their Kannisto curve.
# - $\alpha_x$ falls in a line from its value at 90 to 0 at 120.
# - $\beta_x$ puts the population's rates of the last year on their own Kannisto curve.
#
# ### The excess
#
# The pandemic's term is estimated against the forecast made from 2019. The loading $b_x$ is 0
# below 55, adds up to 1 over ages 55 to 90, and is constant from 90. After the last year $T$, a
# share $\lambda$ of the excess lasts, and the rest loses a share $f$ each year:
#
# $$X_{T+h} = X_T \left[\lambda + (1 - \lambda)(1 - f)^h\right]. \tag{6}$$
#
# AG2022 has $f = 1/2$ and AG2024 has $f = 1/4$, both with nothing lasting. These are judgements,
# which so few years cannot test. The estimate of $b$ and $X$ from yearly deaths is our own: it
# keeps $b$ positive and smooth, and nearly flat where deaths are few.
#
# ## One change at a time
#
# Each step below keeps all the changes before it. One step is ours. Nothing in (4) keeps $a$
# below 1, and a deviation that grows for ever makes no table. Where that happens, we count the
# first $\kappa$ as a draw from its long-run distribution, which brings $a$ below 1.

# %%
steps, old = {}, ml.reference_group(data, reference or "AG2016", **span)
if start + 9 <= 2015 and old[0].years[0] <= start:
    end = min(trend_end, 2015)
    to_2014 = years_of(old, None, min(end - 1, old[0].years[-1]))
    steps["AG2016"] = ml.LiLee().fit(years_of(whole, start, end), to_2014)
    steps[f"Data to {trend_end}"] = ml.LiLee().fit(
        years_of(whole, start, trend_end), old
    )
if not steps or europe.description != old.description:
    label = "All of Germany" if steps else f"AG2016's method, to {trend_end}"
    steps[label] = ml.LiLee().fit(years_of(whole, start, trend_end), europe)

changes = {
    f"Deviation from {own_start}": {"constant": False, "joint_likelihood": False},
    "A constant": {"joint_likelihood": False},
    "Joint likelihood": {},
    "Closure by parameters": {"closure": "parameters"},
}
for label, options in changes.items():
    steps[label] = fit = replace(later, **options).fit(recent)
if stationary or (stationary is None and not fit.coherent):
    steps["Made to fade"] = fit = replace(fit.model, stationary=True).fit(recent)

# %% [markdown]
# The excess goes on top of that last fit, for each sex. We then value every step in the same year,
# the table's first. The pension pays 1 at the start of each year from age 65.


# %%
def with_excess(fit, series, **options):
    model = ml.FadingExcess(fit.model, **options)
    return {
        one.sex: model.fit(one, baseline=fit.for_sex(one.sex)) for one in series
    }


def as_table(rates):
    return (rates if rates.open_age else rates.close(120)).to_q("constant-force")


def measures(table):
    newborn, retired = (table.cohort_table(age, first) for age in (0, 65))
    lives = {
        "At birth": newborn.life_expectancy(),
        "At 65": retired.life_expectancy(),
    }
    return pd.Series(lives | {"Pension": retired.annuity(interest)})


shock = {"years": range(trend_end + 1, first), "fade": fade, "lasting": lasting}
today = with_excess(fit, years_of(whole, own_start, year_max), **shock)
horizon = {"until": first + 120, "exclude_years": []}
tables = {sex: as_table(today[sex].forecast(**horizon)) for sex in sexes}

# %% tags=["hide-input"]
with page.expect_warnings(show=False):
    stages = {
        (sex, label): as_table(one.forecast(sex=sex, **horizon))
        for sex in sexes
        for label, one in steps.items()
    }
if excluded:
    stages |= {(sex, "The excess"): tables[sex] for sex in sexes}
values = pd.DataFrame({key: measures(table) for key, table in stages.items()}).T
ladder = pd.concat(
    {report.people(sex).capitalize(): values.loc[sex] for sex in sexes}, axis=1
)
page.table(
    ladder.rename_axis("Step"),
    "steps",
    f"Cohort life expectancy in {first}, and the price of the pension at {interest:.1%}, after "
    f"each step: {name}. The last row is today's table.",
)
moves = 100 * ladder.xs("Pension", axis=1, level=1).pct_change().iloc[1:]
page.figure(
    report.bars(moves, x="Change in the price of the pension (%)", horizontal=True),
    f"What each step does to the price of the pension: {name}.",
    alt="A pair of bars for each step, for men and for women.",
)

# %% tags=["remove-input"]
largest = moves.abs().idxmax()
page.say(
    " ".join(
        f"For {who.lower()}, the price moves most at the step “{label}”, by "
        f"{moves.loc[label, who]:+.1f}%."
        for who, label in largest.items()
    )
    + " The changes interact, so in another order they would share out the same total differently."
)
if "AG2016" not in steps:
    page.note(
        "AG2016 itself is not among the steps: it needs ten years of data up to 2015."
    )
if own_start != deviation_from:
    page.note(
        f"The deviation starts in {own_start}, not {deviation_from}, to have ten years or more "
        "that the data holds."
    )
if runaway := [label for label, one in steps.items() if not one.coherent]:
    page.note(
        f"In {len(runaway)} of these rows, the last being “{runaway[-1]}”, a is 1 or more for at "
        "least one sex. That deviation grows, and is stopped only if it would make the rates "
        "impossible. Read those rows with care, above all at birth, where the horizon is longest."
    )
for note in fit.notes:
    if "carried on" not in note:
        page.note(note.replace("last k ", "last κ "))

# %% [markdown]
# ### Where the deviation is heading
#
# Several steps change what becomes of $\kappa$. Its scale changes from fit to fit, so we draw
# what it does: the population's life expectancy at 65, less the group's.

# %% tags=["hide-input"]
chosen = {next(iter(steps)): next(iter(steps.values())), "Today's trend": fit}


def lead(one, sex):
    options = {"sex": sex, "include_fitted": True, "exclude_years": []}
    own, group = (
        as_table(one.forecast(first + 50, reference=side, **options)).select(
            (65, None)
        )
        for side in (False, True)
    )
    gap = own.period_table().life_expectancy(
        65
    ) - group.period_table().life_expectancy(65)
    return gap.dropna()


with page.expect_warnings(show=False):
    leads = {
        (sex, label): lead(one, sex)
        for sex in sexes
        for label, one in chosen.items()
    }
page.figure(
    report.lines(leads, x="Year", y="Years above the group", reference=0),
    f"Period life expectancy at 65 less the reference group's, fitted and forecast: {name}.",
    alt="The population's lead over its group against the year, under two methods, for each sex.",
)
series = pd.DataFrame({"θ": fit.drift, "a": fit.ar, "c": fit.constant})
series["Last κ"] = fit.kt.iloc[-1, 1::2].to_numpy()
series["Settles at"] = (fit.constant / (1 - fit.ar)).where(fit.ar.abs() < 1)
page.table(
    series.rename(index=report.people).rename_axis("Sex"),
    "coefficients",
    "The time series behind today's table, and the limit in (3).",
    formats={"θ": 4, "a": 4, "c": 4},
)
if abs(fit.drift["male"] / theta - 1) > 0.05:
    page.note(
        f"Making the deviation fade has moved men's θ from {theta:.2f} to "
        f"{fit.drift['male']:.2f}. The likelihood is explaining the population's own trend by a "
        "change in the group's, which is a sign that this group does not suit it. Try another "
        "reference, and give weight to the pooled forecast below."
    )
if quick := [report.people(sex) for sex in sexes if fit.ar[sex] < 0.7]:
    page.note(
        f"For {report.join(quick)}, a is below 0.7, so the forecast is back at its limit within a "
        "few years. Chance in the deaths, or a short series, pulls the estimate of a down, and a "
        "real change of position may then be forgotten too soon."
    )
if slow := [report.people(sex) for sex in sexes if 0.98 < fit.ar[sex] < 1]:
    page.note(
        f"For {report.join(slow)}, a is above 0.98: the deviation needs over 34 years to go half "
        "of the way to its limit. Within a pensioner's life, it is much like a trend of its own."
    )

# %% [markdown]
# ### What the closure changes

# %% tags=["hide-input"]
closures, at_110 = {"Each year": age_max, "By parameters": 120}, {}
for sex in sexes:
    with page.expect_warnings(show=False):
        rates = fit.forecast(sex=sex, **horizon).select(years=(first, None))
        for label, top in closures.items():
            at_110[sex, label] = (
                as_table(rates.select((0, top))).to_frame().loc[110]
            )
page.figure(
    report.lines(at_110, x="Year", y="Probability of death at 110"),
    f"The probability of death at 110, with today's trend closed in each way: {name}.",
    alt="Two lines against the year for each sex, one for each way to close the table.",
)
page.say(
    " ".join(
        f"Closed {label.lower()}, women's q at 110 goes from {at_110['female', label][first]:.2f} "
        f"in {first} to {at_110['female', label][first + 120]:.2f} in {first + 120}."
        for label in closures
    )
    + " No data at that age enters either."
)

# %% [markdown]
# ### What is left of the pandemic
#
# If $b_x$ were flat, it would be $1/36$ at each of the 36 ages. The Poisson estimate of $X_t$
# would then be 36 times the logarithm of actual over expected deaths. So an $X$ of 3.6 means about
# 10% more deaths than the trend gives.

# %% tags=["hide-input"]
if excluded:
    figure, (left, right) = report.panels(["", ""])
    loadings = {sex: one.bx.loc[50:] for sex, one in today.items()}
    paths = {sex: one.forecast_index(first + 12) for sex, one in today.items()}
    found = {sex: one.xt for sex, one in today.items()}
    report.lines(loadings, x="Age", y="b(x)", ax=left)
    report.lines(paths, points=found, x="Year", y="X(t)", reference=0, ax=right)
    page.figure(
        figure,
        f"The excess by age, and by year: {name}. Dots are estimates, and the rest is (6).",
        alt="The loading against age, and the index against the year, for each sex.",
    )
    page.save(pd.DataFrame(paths), "excess")
    for sex, one in today.items():
        seen = one.data.select((55, min(age_max, 90)), (year_max, year_max))
        with page.expect_warnings(show=False):
            expected = seen.expected_deaths(one.baseline.forecast(year_max))
        ratio = seen.deaths.sum().sum() / expected.sum().sum()
        page.say(
            f"In {year_max}, deaths among {report.people(sex)} aged 55 to {seen.ages[-1]} were "
            f"{report.compare(ratio - 1, '{:.1%}', 'above', 'below', 'level with')} the trend. "
            f"A flat b makes that an X of {len(seen.ages) * np.log(ratio):.2f}. The estimate is "
            f"{one.xt[year_max]:.2f}, with a standard error of {one.xt_error[year_max]:.2f} from "
            "chance alone."
        )
    misfits = []
    for sex, one in today.items():
        peak = int(one.bx.idxmax())
        around = peak - 2, min(peak + 2, age_max)
        before = one.data.select(around, (max(own_start, 2017), 2019))
        with page.expect_warnings(show=False):
            fitted = one.baseline.forecast(first, include_fitted=True)
        ratio = (
            before.deaths.sum().sum() / before.expected_deaths(fitted).sum().sum()
        )
        misfits.append(
            f"{ratio:.0%} for {report.people(sex)} aged {around[0]} to {around[1]}"
        )
    page.say(
        "The estimate leans on the ages where b is large, so the two need not agree. Whatever "
        "the trend gets wrong there counts as excess too, and fades with it. In 2017 to 2019, "
        f"before any pandemic, actual over fitted deaths at b's peak were {report.join(misfits)}."
    )
elif year_max >= 2020:
    page.say(
        "The years from 2020 are in the trend, as you asked, so this table has no excess."
    )
else:
    page.say(
        f"The data used ends in {year_max}, before the pandemic, so this table has no excess."
    )

# %% [markdown]
# ## The table
#
# Each file holds $q$ by age and calendar year: our refit, and no official table. A generation's
# own table is a diagonal, so the files run for 121 years, enough for a child born in the first.

# %% tags=["hide-input"]
files = {
    f"table-{sex}": pd.concat(
        {("qx", sex): table.to_frame().rename(index={120: "120+"})},
        names=["measure", "sex"],
    )
    for sex, table in tables.items()
}
page.downloads(files, excel=True)
corner = {
    report.people(sex).capitalize(): 1000
    * table.to_frame().loc[:, first : first + 50 : 25]
    for sex, table in tables.items()
}
page.table(
    pd.concat(corner, axis=1)
    .loc[[0, 25, 45, 65, 75, 85, 95, 105, 115]]
    .rename_axis("Age"),
    "extract",
    f"An extract, in deaths per 1,000: {name}.",
)

# %% [markdown]
# `ml.load` reads either kind of file back, and it gives the same prices:
#
# ```python
# table = ml.load("table-male.xlsx", sex="male")
# table.cohort_table(65, table.years[0]).annuity(0.02)
# ```
#
# ### Annuity factors
#
# A factor is the value of 1 a year for life, paid in advance. For someone aged $x$ under 65, it is
# deferred by $n = 65 - x$ years. With $v = 1/(1+i)$ and survival taken along the diagonal,
#
# $${}_{n|}\ddot a_x = \sum_{k \ge n} v^k\, {}_k p_x. \tag{7}$$


# %%
def factors_at(table, age):
    life, wait = table.cohort_table(age, first), max(65 - age, 0)
    rates = sorted({0, interest, 0.04})
    return {f"{100 * rate:g}%": life.annuity(rate, deferral=wait) for rate in rates}


factors = {
    report.people(sex).capitalize(): pd.DataFrame(
        {age: factors_at(table, age) for age in range(20, 101)}
    ).T
    for sex, table in tables.items()
}
factors = pd.concat(factors, axis=1).rename_axis("Age")

# %% tags=["hide-input"]
page.table(
    factors,
    "annuity-factors",
    f"The value in {first} of a pension of 1 a year from 65, or at once if older: {name}.",
    rows=list(range(25, 96, 10)),
)
page.downloads({"annuity-factors": factors}, excel=True)

# %% [markdown]
# ### Scenarios
#
# The best estimate is the future with no shocks. A scenario draws the four shocks of (2) for each
# year after the trend's last, and an error in $\theta$ and in the last $X$. One seed gives both
# sexes the same futures. The other parameters, and the pace at which the excess fades, are taken
# as known, so the true uncertainty is wider.


# %%
def outlook(rates):
    table = as_table(rates.select(ages=(65, None)))
    retired = table.cohort_table(65, first)
    by_year = {year: table.period_table(year).life_expectancy(65) for year in shown}
    return {
        "At 65": retired.life_expectancy(),
        "Pension": retired.annuity(interest),
    } | by_year


shown = range(first, first + 51, 5)
futures = {
    sex: one.simulate(n_scenarios, first + 55, seed=seed, exclude_years=[]).apply(
        outlook
    )
    for sex, one in today.items()
}

# %% tags=["hide-input"]
bands, central, past = {}, {}, {}
for sex, one in zip(sexes, whole, strict=True):
    bands[sex] = (
        futures[sex][list(shown)]
        .quantile([0.025, 0.975])
        .T.set_axis(["low", "high"], axis=1)
    )
    bands[sex].index = list(shown)
    central[sex] = tables[sex].period_table().life_expectancy(65).loc[: shown[-1]]
    observed = one.select(years=(own_start, year_max)).surface()
    past[sex] = (
        (observed if observed.open_age else observed.close(120))
        .period_table()
        .life_expectancy(65)
    )
page.figure(
    report.lines(
        central, bands=bands, points=past, x="Year", y="Life expectancy at 65"
    ),
    f"Period life expectancy at 65: the data, the table, and 95% of scenarios: {name}.",
    alt="Observed life expectancy as dots, and the forecast with a widening band, for each sex.",
)
for sex in sexes:
    soon = central[sex][first + 5] - central[sex][first]
    usual = 5 * np.polyfit(past[sex].index, past[sex], 1)[0]
    if soon > max(2 * usual, 1):
        page.note(
            f"In the table's first five years, {report.people(sex)} gain {soon:.1f} years at 65, "
            f"against {usual:.1f} in five years of the data. That is the excess and the deviation "
            "fading: an assumption, and nothing that has been observed."
        )
draws = pd.concat(
    {sex: futures[sex][["At 65", "Pension"]] for sex in sexes}, axis=1
)
best = pd.concat({sex: measures(tables[sex]) for sex in sexes})
spread = draws.quantile([0.025, 0.975, 0.995]).T.set_axis(
    ["2.5%", "97.5%", "99.5%"], axis=1
)
spread.insert(0, "Best estimate", best)
page.table(
    spread.rename(index=report.people, level=0).rename_axis(["Sex", "Measure"]),
    "scenario-quantiles",
    f"Cohort life expectancy and the pension in {first}, over {n_scenarios:,} scenarios.",
)
page.save(draws, "scenarios")

# %% [markdown]
# ## Beside other tables
#
# `ml.Pooled` also borrows from other countries, by another route: see
# [the chapter on choosing a model](model-choice.ipynb). PER2020 is the Spanish regulator's table
# for annuities. Its second order is a best estimate for people who buy them, who tend to outlive
# the population, and its first order adds a safety margin.

# %%
pooled = ml.Pooled(ml.load_reference(data))
others, official = {}, ml.tables(data)
for one in years_of(whole, start, year_max):
    others["Today's table", one.sex] = tables[one.sex]
    rates = pooled.fit(one).forecast(first + 120, exclude_years=excluded)
    others["Pooled", one.sex] = as_table(rates)
    for key, order in {"PER2020-2": "second", "PER2020": "first"}.items():
        if key in official:
            others[f"PER2020, {order} order", one.sex] = ml.load(
                data, key, sex=one.sex
            )

# %% tags=["hide-input"]
rivals = pd.DataFrame({key: measures(table) for key, table in others.items()}).T
beside = {report.people(sex).capitalize(): rivals.xs(sex, level=1) for sex in sexes}
page.table(
    pd.concat(beside, axis=1).rename_axis("Table"),
    "comparison",
    f"Cohort life expectancy in {first}, and the price of the pension, under each table.",
)
for label in beside["Men"].index[1:]:
    gaps = [
        report.compare(
            rivals["Pension"][label, sex] / best[sex, "Pension"] - 1, "{:.1%}"
        )
        for sex in sexes
    ]
    page.say(
        f"{label}: men's pension is priced {gaps[0]} ours, and women's {gaps[1]} ours."
    )
if len(beside["Men"]) == 2:
    page.note(
        "The data does not hold PER2020. Save the tables of the Dirección General de Seguros y "
        "Fondos de Pensiones in your data folder to compare them here."
    )
elif whole[0].population != "ESP":
    page.note(
        f"PER2020 describes Spanish annuitants, so for {name} it is only a yardstick."
    )

# %% [markdown]
# ## Is it the association's method?
#
# The association reserves the rights to its tables, but we can check a few figures from them: the
# cohort life expectancies of three editions, for the Netherlands. AG2020's are in its report, and
# AG2022's in its workbook. AG2024's are computed from its table. We refit each edition with its own
# years and rules, whatever the parameters above say.


# %% tags=["hide-input"]
def dutch_editions():
    dutch = [ml.load(data, "NLD", sex=sex).select((0, 90)) for sex in sexes]
    group = ml.reference_group(data, "AG2020", ages=(0, 90), years=(1970, 2019))

    def cut(series, since, until):
        return [
            one.select(years=(max(since, one.years[0]), min(until, one.years[-1])))
            for one in series
        ]

    model = ml.LiLee(reference_from=group[0].years[0], constant=True)
    trend = cut(dutch, max(1983, group[0].years[0]), 2019)
    ag2020 = model.fit(trend, cut(group, 1970, 2018))
    ag2022 = replace(model, closure="parameters").fit(trend, group)
    editions = {
        "AG2020": {sex: ag2020.for_sex(sex) for sex in sexes},
        "AG2022": with_excess(ag2022, cut(dutch, 1983, 2021), fade=0.5),
        "AG2024": with_excess(ag2022, cut(dutch, 1983, 2023), years=[2022, 2023]),
    }
    return editions, ag2022, group, dutch[0].years


# %% tags=["hide-input"]
published = ml.printed_table("association_life_expectancies").reset_index()
refits = None
if "NLD" not in ml.populations(data):
    page.note(
        "The data does not hold the Netherlands, so this check cannot be made."
    )
else:
    try:
        with page.expect_warnings():
            editions, ag2022, group, dutch_years = dutch_editions()
            refits = {
                (edition, sex): as_table(one.forecast(2145))
                for edition, both in editions.items()
                for sex, one in both.items()
            }
    except ml.DataError as error:
        page.note(f"The Dutch data cannot support this check. {error}")

# %% tags=["hide-input"]
if refits:
    published["value"] = [
        refits[row.edition, row.sex]
        .cohort_table(row.age, row.year)
        .life_expectancy()
        for row in published.itertuples()
    ]
    checked = published.set_index(["edition", "sex", "age", "year"])
    page.table(
        checked,
        "association",
        "Dutch cohort life expectancy: as published, and our value.",
    )
    worst = (checked["value"] - checked["published"]).abs().groupby("age").max()
    page.say(
        f"The refit is within {worst[0]:.2f} years of the published figures at birth, and "
        f"{worst[65]:.2f} at 65. AG2022 has a = 0.9235 for men and 0.9417 for women, where we "
        f"find {ag2022.ar['male']:.4f} and {ag2022.ar['female']:.4f}. These are not claims of the "
        "four papers, so the scorecard leaves them out."
    )
    if (
        group.bundled
        or group.notes
        or dutch_years[0] > 1983
        or dutch_years[-1] < 2023
    ):
        page.note(
            "The editions use all of their Europe from 1970 to 2019, and Dutch deaths from 1983 "
            f"to 2023. Here the Dutch data covers {dutch_years[0]} to {dutch_years[-1]}, and the "
            f"group is {group.description}. So this is not like for like."
        )

# %% tags=["remove-input"]
change = (
    best.xs("Pension", level=1) / values["Pension"].xs(ladder.index[0], level=1) - 1
)
origin = next(iter(steps.values()))
sentences = [
    f"{name}: on our refit of the association's later method, which is no official table, a man "
    f"of 65 in {first} can expect {best['male', 'At 65']:.1f} more years and a woman "
    f"{best['female', 'At 65']:.1f}.",
    f"Against AG2016's method on the data to {origin.kt.index[-1]}, the price of his pension "
    f"changes by {change['male']:+z.1%} and hers by {change['female']:+z.1%}.",
]
by_step = moves.map("{:+z.1f}%".format).apply(report.join, axis=1)
if excluded:
    sentences.append(f"The pandemic's excess alone gives {by_step['The excess']}.")
if fit.model.stationary and not stationary:
    sentences.append(
        "Left to itself, the deviation from the reference group grows. We made it fade, which "
        f"alone gives {by_step['Made to fade']}."
    )
if quick:
    sentences.append(
        f"For {report.join(quick)}, the table soon forgets the population's recent position "
        "against the group, so compare it with the pooled forecast before you rely on it."
    )
if (length := trend_end - own_start + 1) < 20:
    sentences.append(f"The deviation rests on only {length} years of data.")
page.finding(" ".join(sentences))

# %% [markdown]
# ## What to take from it
#
# - A table changes between editions through its method as well as its data. Take the changes one
#   at a time before you read a new figure as news about mortality.
# - The constant decides where a population settles against its group. When $a$ is near 1, that
#   limit is a ratio of two small numbers, and poorly known.
# - An excess that fades touches only a pension's first years. One that lasts touches them all.
# - The method was made for the Netherlands, a member of its own reference group. Elsewhere, look
#   at $a$ and at another forecaster before you rely on it.
# - This is a table for a whole population. A fund's members need their own level on top of it.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: where do Dutch women settle?
#
# AG2022 has $a = 0.9417$ and $c = 0.4179$ for women. Use (3) to give `limit`, to two decimals.
# What would it be if $a$ were 0.01 higher?

# %% tags=["solution"]
limit = 0.4179 / (1 - 0.9417)
page.answer("limit", limit)
page.say(
    f"With a = 0.9517 it is {0.4179 / (1 - 0.9517):.2f}. The derivative of the limit with respect "
    "to a is c over the square of 1 − a, which grows without bound as a nears 1."
)

# %% [markdown]
# ### Exercise 2: the pivot
#
# Suppose that in one year $\operatorname{logit} \mu$ falls by 0.020 at age 80, by 0.010 at 90, and
# in a line between them. Use the weights (5) to give its change at age 110 as `pivot`, to three
# decimals. At what age does nothing change?

# %% tags=["solution"]
y = np.arange(80, 91)
weights = 1 / 11 + (y - 85) * (110 - 85) / 110
pivot = weights @ np.linspace(-0.020, -0.010, 11)
page.answer("pivot", pivot, decimals=3)
page.say(
    "The changes lie on a line that gains 0.001 with each year of age, and the weights carry it "
    "on. It crosses zero at 100. Every age above that gets worse, though every age fitted improved."
)

# %% [markdown]
# ### Exercise 3: an excess that stays
#
# Take men's table, and raise the force of mortality by 5% in its first year. Let that excess, in
# logarithms, lose a quarter each year. By what percentage does the pension's price change? Then
# let it last for good, and give that percentage as `for_good`, to two decimals.

# %% tags=["solution"]
force = tables["male"].to_m("constant-force")
effects = []
for kept in (0.75, 1.0):
    raised = force.scaled(1.05 ** (kept ** np.arange(len(force.years)))[None])
    effects.append(100 * (measures(as_table(raised)) / best["male"] - 1)["Pension"])

for_good = effects[1]
page.answer("for_good", for_good)
page.say(
    f"The fading excess changes it by {effects[0]:.2f}%. That one is nearly gone by age 75, before "
    "the ages at which most pensioners die."
)

# %% [markdown]
# ### Exercise 4: a factor from first principles
#
# Take the diagonal of `tables["female"]` for a woman aged 55 in the year `first`. Sum (7) payment
# by payment at 4%, and give `factor`, to two decimals. Check it against the table of factors.

# %% tags=["solution"]
q = np.diagonal(tables["female"].to_frame().loc[55:])
alive = np.append(1, np.cumprod(1 - q))
factor = (alive * 1.04 ** -np.arange(len(alive)))[10:].sum()
page.answer("factor", factor)
page.say(f"The table of factors has {factors.loc[55, ('Women', '4%')]:.2f}.")

# %% [markdown]
# ## Rerun it
#
# For the Netherlands, with a quarter of the excess kept for good:
#
# ```bash
# mortlib run current-table --data my-data -p population NLD -p lasting 0.25
# ```
#
# For Spain, within a group that has its neighbours in it too:
#
# ```bash
# mortlib run current-table --data my-data -p reference "AG2020 ESP ITA PRT"
# ```
