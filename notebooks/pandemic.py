# %% [markdown]
# # The pandemic, and what to do with it
#
# How many more people died from 2020 on than would have died anyway? And what should a forecast
# make of those years?
#
# Nobody saw the world without the pandemic, so the first answer needs a forecast too: one made
# from 2019. We count the deaths above it by age, sex and country, and ask how sure the count is.
# Then we treat those years in several ways, and follow each to the price of an annuity. The
# chapter builds on [Lee-Carter by hand](lee-carter.ipynb).

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "male"  # female, male or total: whose forecast and annuity
age_min = 0  # youngest age counted
age_max = 90  # oldest age fitted; deaths above it are counted too
year_min = None  # first year fitted; None is 20 years before the shock
year_max = None  # last year used; None is each population's last
weight = 0.25  # weight of a year that is weighed down
fade = 0.25  # share of the excess that goes each year
lasting = 0.5  # share of the last year's excess that stays, where a part does
interest = 0.02  # yearly interest rate of the annuity
n_scenarios = 400  # number of simulated futures
seed = 2020  # seed of the scenarios

# %% [markdown]
# ## The data
#
# We need deaths and exposures for each sex, with ten years or more before the shock. `start` is
# the shock's first year: 2020, if the data gets that far. If it does not, we add a shock of our
# own to its last years, and see whether the methods find it.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("pandemic", data)
sexes, cut_off = ["female", "male"], None if year_max == "latest" else year_max
series = {one: ml.load(data, population, sex=one) for one in sexes}
counted = all(one.has_counts for one in series.values())
page.require(counted, "deaths and exposures, not rates alone")
ages = age_min, age_max = page.ages(series, age_min, age_max)
page.require(age_min <= 65 and age_max >= 80, "single ages from 65 to 80 at least")
first, year_max = page.years(series, year_min, year_max, ages=ages, fewest=11)

simulated = year_max < 2020
start = max(year_max - 3, first + 10) if simulated else 2020
page.require(start - first >= 10, "ten years or more before 2020")
year_min = year_min or max(first, start - 20)

# %% tags=["hide-input"]
SIZES = pd.Series([0.15, 0.10, 0.07, 0.04], range(start, start + 4))


def shape(ages):
    """How the simulated shock falls on each age: 1 on average from 55 to 90."""
    return np.interp(ages, [55, 90], [0.7, 1.3], left=0)


def prepared(parts, years):
    """The parts added up, with the simulated shock if there is one."""
    one = ml.pool(parts, parts[0].name, common=True).select((age_min, None), years)
    sizes = simulated * SIZES.reindex(one.years, fill_value=0)
    deaths = one.deaths * np.exp(np.outer(shape(one.ages), sizes))
    facts = {"population": one.name, "sex": one.sex, "open_age": one.open_age}
    return ml.MortalityData(deaths, one.exposures, **facts)


people = {one: prepared([series[one]], (year_min, year_max)) for one in sexes}
people["total"] = prepared(list(series.values()), (year_min, year_max))
if simulated:
    page.note(
        f"The shock on this page is simulated, since the data used ends in {year_max}. We raised "
        f"the log rates from age 55 by {report.join(f'{x:.2f}' for x in SIZES.loc[:year_max])} on "
        "average in its last years, and most among the oldest. No result here is about the real "
        "pandemic."
    )

# %% tags=["hide-input"]
who, label = report.people(sex), " (simulated shock)" * simulated
place = series["male"].name + label
span = f"{start} to {year_max}" if year_max > start else f"{start}"
HEADINGS = {"observed": "Observed", "expected": "Expected", "value": "Excess"}
HEADINGS |= {"low": "Low", "high": "High"}


def between(row, form="{:z,.0f}", unit=""):
    value, low, high = (form.format(row[end]) for end in ("value", "low", "high"))
    return f"{value}{unit} (95% interval {low} to {high})"


def named(frames, rows):
    titles = [report.people(one).capitalize() for one in frames]
    return pd.concat(frames.values(), keys=titles, names=["Sex", rows])


# %% [markdown]
# ## Excess deaths
#
# Fit Lee-Carter to the years before the shock, and forecast. That is the **baseline**. Its rates,
# times the years that people really lived, are the expected deaths. **Excess deaths** are the
# observed less the expected:
#
# $$\hat D_t = \sum_x E_{x,t}\, \hat m_{x,t}, \qquad \text{excess}_t = D_t - \hat D_t. \tag{1}$$
#
# No cause of death enters. The excess holds deaths from the virus, diagnosed or not, and from care
# that was put off, less those that a winter without influenza spared. As a share of $\hat D_t$,
# it can be compared between countries.
#
# How far might $D_t$ have strayed from $\hat D_t$ with no shock? Given the rates, deaths are
# Poisson, with variance $\hat D_t$. But the rates are uncertain too. An error $\epsilon$ in $k$
# multiplies each by $e^{b_x \epsilon} \approx 1 + b_x \epsilon$, and so adds
# $\epsilon \sum_x b_x \hat D_{x,t}$ deaths. We know the variance of $\epsilon$, $h$ years after a
# fit to $n$ steps. The two errors are uncorrelated, so their variances add:
#
# $$\operatorname{Var}(D_t - \hat D_t) \approx \underbrace{\hat D_t}_{\text{chance}} +
# \underbrace{\Big(\sum_x b_x \hat D_{x,t}\Big)^2 \sigma^2 \Big(h + \frac{h^2}{n}\Big)
# }_{\text{baseline}}. \tag{2}$$
#
# The first term grows with the population, and the second with its square. So in a large country
# nearly all the doubt is about the baseline.
#
# We fit the ages under 55 in groups, since a small country has too few deaths at each to show a
# trend. `people` holds the data for each sex, and for both.


# %%
def grouped(one):
    young = [x for x in (1, 15, 25, 35, 45, 50) if x > age_min]
    return one.regroup(sorted({age_min, *young, *one.ages[one.ages >= 55]}))


def baseline(one, years):
    return ml.LeeCarter().fit(grouped(one).select(ages, years))


fit = baseline(people["total"], (year_min, start - 1))
fitted_ages = grouped(people["total"]).select(ages)
after = fitted_ages.select(years=(start, year_max))

# %% [markdown]
# Here are (1) and (2) by hand, and then the library's count.

# %%
expected = after.exposures * fit.forecast(year_max).to_frame()
by_hand = after.deaths.sum() - expected.sum()

steps, h = fit.kt.diff().dropna(), after.years - start + 1
chance = expected.sum()
trend = (fit.bx @ expected) ** 2 * steps.var() * (h + h**2 / len(steps))
margin = 1.96 * np.sqrt(chance + trend)

draws = {"n": n_scenarios, "seed": seed}
plain = ml.excess_deaths(fitted_ages, fit, jump_off="fitted", **draws).by_year()
np.testing.assert_allclose(plain["value"], by_hand, atol=1e-6)

# %% tags=["remove-input"]
page.say(
    f"At ages {age_min} to {age_max}, equation (2) gives the excess of {start} a margin of "
    f"{margin[start]:,.0f} deaths either way, and chance is "
    f"{chance[start] / (chance + trend)[start]:.1%} of the variance. The library simulates, and "
    f"finds a margin of {(plain['high'] - plain['low'])[start] / 2:,.0f}."
)

# %% [markdown]
# Two things are still wrong. The oldest people are missing, and many of the deaths are theirs.
# And one index cannot follow every age: where the model was 5% too low in its last year, it will
# find an excess of 5% in the next, shock or no shock.
#
# By default `excess_deaths` mends both. It carries the forecast to the data's last age, the open
# group included. And it moves the **jump-off**, the level from which the forecast starts, to the
# deaths last seen in each ten-year band of age. Its interval lets each band's misfit wander as it
# did in the past.


# %%
def measured(one, origin=start - 1, until=None, n=n_scenarios):
    """The excess up to `until`, against a forecast made from `origin`."""
    seen = grouped(one).select(years=(None, until))
    return ml.excess_deaths(seen, baseline(one, (None, origin)), n=n, seed=seed)


excess = {one: measured(people[one]) for one in people}
yearly = {one: excess[one].by_year() for one in people}
total, share = excess["total"].total(), excess["total"].total(relative=True)

# %% tags=["hide-input"]
figure, axes = report.panels(["Women", "Men"], sharey=True)
for one, ax in zip(sexes, axes, strict=True):
    excess[one].plot(ax=ax).label_outer()
page.figure(
    figure,
    f"Deaths, and those expected from {start - 1} with their 95% interval: {place}.",
    alt="For each sex, a dot for each year's deaths, and a band over the last years.",
)
page.table(
    named(yearly, "Year").rename(columns=HEADINGS),
    "excess-deaths",
    f"Excess deaths with 95% intervals: {place}. Both sexes together have a fit of their "
    "own, so the rows need not add up.",
    formats=0,
)
shares = {one: excess[one].total(relative=True)["value"] for one in sexes}
page.say(
    f"In {span} the excess is {between(total)}, or {share['value']:z.1%} of the expected deaths: "
    f"{shares['female']:z.1%} for women and {shares['male']:z.1%} for men. "
    + "The interval holds zero, so this total could have come about with no shock."
    * bool(total["low"] <= 0 <= total["high"])
)

# %% tags=["hide-input"]
if simulated:
    real = sum(
        one.deaths.loc[age_min:, start:year_max].sum() for one in series.values()
    )
    recovery = yearly["total"][["value", "low", "high"]].rename(columns=HEADINGS)
    recovery.insert(0, "Added", yearly["total"]["observed"] - real)
    page.table(
        recovery.rename_axis("Year"),
        "recovery",
        "The deaths that we added, and the excess found. They differ by what the baseline would "
        "have missed anyway.",
        formats=0,
    )
    held = recovery["Added"].between(recovery["Low"], recovery["High"])
    page.say(f"The interval holds the truth in {held.sum()} of {len(held)} years.")

# %% [markdown]
# ### By age
#
# The old account for most deaths in any year. To see whom the shock struck hardest, take the
# excess as a share of the deaths expected at each age.
#
# A method that finds an excess in any year is no use. So we also run it from four years earlier,
# on the last years before the shock. Such a **placebo** test should find nothing.

# %%
groups = [age_min, *(x for x in (15, 45, 65, 75, 85) if age_min < x <= age_max)]
by_age = {one: excess[one].by_age(groups, relative=True) for one in sexes}
with page.expect_warnings():
    calm = {one: measured(people[one], start - 5, start - 1) for one in sexes}
placebo = {one: calm[one].by_age(groups, relative=True) for one in sexes}

# %% tags=["hide-input"]
percent = {one: 100 * rows for one, rows in by_age.items()}
figure = report.ranges(percent, x="Excess (% of expected deaths)", reference=0)
figure.axes[1].sharex(figure.axes[0])
for ax, rows in zip(figure.axes, placebo.values(), strict=True):
    ax.plot(100 * rows["value"], range(len(rows)), "x", color="C1")
    ax.autoscale(axis="x")
page.figure(
    figure,
    f"The excess of {span} by age, with 95% intervals: {place}. The crosses are the placebo: "
    f"{start - 4} to {start - 1}, against a forecast made from {start - 5}.",
    alt="For each sex and age group, a dot on a line that shows its interval, and a cross.",
)
page.save(named(by_age, "Age"), "excess-by-age")

# %% tags=["remove-input"]
for one, rows in by_age.items():
    clear, among = rows[rows["low"] > 0], f"Among {report.people(one)},"
    if clear.empty:
        page.say(f"{among} no age group's excess is clear of zero.")
        continue
    top = clear["value"].idxmax()
    seen, due, before = (
        *rows.loc[top, ["observed", "expected"]],
        placebo[one].loc[top],
    )
    doubt = (
        f" But the placebo finds {before['value']:.0%} there with no shock, so the baseline may "
        "expect too much progress at those ages."
    )
    page.say(
        f"{among} the excess is clear of zero at ages {report.join(clear.index)}. "
        f"{'Of these it is greatest at' if len(clear) > 1 else 'At'} {top}: {seen:,.0f} died "
        f"where {due:,.0f} were expected."
        + doubt
        * bool(before["value"] > rows.loc[top, "value"] / 3)
    )

# %% [markdown]
# One interval in twenty misses by chance alone, so one group that stands out proves little. Nor
# does an excess name its cause. Among the young, a turn in the trend of accidents or overdoses
# would look the same.
#
# ## Lost life expectancy
#
# A period life expectancy asks how long people would live if one year's rates held for ever. Its
# fall measures that year. It is not time that anyone alive will lose.
#
# Raise the force of mortality by a small $\Delta\mu$ over a short stretch $dx$ at age $x$. Of the
# $l_x$ who get there, a further $l_x\,\Delta\mu\,dx$ die, and each loses the $e_x$ years
# that were left. Add up over the ages:
#
# $$\Delta e \approx -\int l_x\, e_x\, \Delta\mu_x\, dx. \tag{3}$$
#
# So a death weighs by the years that it takes, and an excess among the young costs far more than
# its count suggests. The sum is exact if $l$ comes from one table and $e$ from the other: that
# is [Arriaga's method](inequality.ipynb).

# %%
due, seen = excess["total"].life_tables(start)
columns, rise = due.to_frame(), seen.to_frame()["mx"] - due.to_frame()["mx"]
left = (columns["ex"] + columns["ex"].shift(-1).ffill()) / 2  # in mid-age
approximate = -(columns["Lx"] / columns["lx"].iloc[0] * left * rise).sum()
exact = ml.arriaga(due, seen).sum()

lives = {one: excess[one].life_expectancy() for one in people}

# %% tags=["hide-input"]
page.say(
    f"For both sexes in {start}, equation (3) gives {approximate:z.2f} years, and the two life "
    f"tables differ by {exact:z.2f}. The equation is nearer the smaller the change."
)
page.table(
    named(lives, "Year").rename(columns=HEADINGS | {"value": "Difference"}),
    "life-expectancy",
    f"Life expectancy at {age_min} against the baseline's, with 95% intervals: {place}.",
)

# %% tags=["hide-input"]
parts = {}
for one in sexes:
    each = {
        year: ml.arriaga(*excess[one].life_tables(year)) for year in after.years
    }
    parts[one] = (
        ml.group_ages(pd.DataFrame(each), groups).set_axis(by_age[one].index).T
    )
page.figure(
    report.bars(parts, x="Year", y="Against the baseline (years)", stacked=True),
    f"Each age group's part in the gap in life expectancy: {place}.",
    alt="For each sex, a bar for each year, divided into age groups.",
)
page.save(named(parts, "Year"), "life-expectancy-by-age")

# %% tags=["remove-input"]
worst = lives["total"]["value"].idxmin()
if lives["total"].loc[worst, "high"] < 0 and age_min < 65:
    lost = -ml.group_ages(
        ml.arriaga(*excess["total"].life_tables(worst)), [age_min, 65]
    )
    dead = excess["total"].by_age([age_min, 65], years=(worst, worst))["value"]
    if min(*lost, *dead) > 0:
        page.say(
            f"In {worst}, people under 65 made up {dead.iloc[0] / dead.sum():.0%} of the excess "
            f"deaths, and {lost.iloc[0] / lost.sum():.0%} of the lost life expectancy."
        )

# %% [markdown]
# ## How much does the baseline matter?
#
# The interval takes the model to be right. So try others, and two short cuts that are often used.
# The mean *deaths* of the last five years ignore that the population grows and ages. Their mean
# *rates* allow for that, but not for progress. `ml.Pooled` borrows its trend from other countries.
# ARIMA(0,1,1) lets part of each step of $k$ pass, as a hard winter does.

# %%
both, reference = people["total"], ml.load_reference(data)
recent = both.select(years=(start - 5, start - 1))
mean_rates = (recent.deaths.sum(axis=1) / recent.exposures.sum(axis=1)).fillna(0)
short_cuts = {
    "Mean rates of five years": mean_rates @ both.exposures[after.years],
    "Mean deaths of five years": [recent.deaths.sum().mean()] * len(after.years),
}
with page.expect_warnings():
    short = both.select(years=(start - 10, None))
    passing = {"period": ml.ARIMA(0, 1, 1), **draws}
    pooled = ml.Pooled(reference).fit(both.select(ages, (year_min, start - 1)))
    others = {
        "Lee-Carter, 10 years": measured(short),
        "Lee-Carter, ARIMA(0,1,1)": ml.excess_deaths(grouped(both), fit, **passing),
        "Pooled": ml.excess_deaths(both, pooled, **draws),
    }

# %% tags=["hide-input"]
baselines = {f"Lee-Carter, {start - year_min} years": total}
baselines |= {name: one.total() for name, one in others.items()}
for name, deaths in short_cuts.items():
    baselines[name] = pd.Series({"value": total["observed"] - sum(deaths)})
compared = (
    pd.DataFrame(baselines).T[["value", "low", "high"]].rename_axis("Baseline")
)
page.figure(
    report.ranges(compared / 1000, x="Excess deaths (thousands)", reference=0),
    f"The excess of {span} on each baseline, both sexes: {place}. The models have 95% "
    "intervals, and the short cuts none.",
    alt="A dot for each baseline, most on a line that shows the interval.",
)
page.save(compared, "baselines")
models, values = compared.dropna()["value"], compared["value"]
page.say(
    f"The same deaths give an excess of {models.min():z,.0f} to {models.max():z,.0f} on the "
    f"models. Mean rates give {values.iloc[-2]:z,.0f}, and mean deaths {values.iloc[-1]:z,.0f}."
)

# %% [markdown]
# ## Who is back on the trend?
#
# Now do the same for every country in the data, with the sexes together. `load_reference` has
# taken one series for each, so nobody is counted twice. They end in different years, and each is
# judged in its own last: one that ends early has had less time to recover.
#
# The interval widens every year, so a country can come inside it without getting any better. We
# call it **near** the trend only if its deaths are also within 2% of the expected. If the interval
# holds zero and they are not, the case is **unclear**.
# Each country gets its placebo test too.


# %%
def verdict(last):
    if last["low"] > 0 or last["high"] < 0:
        return "Above" if last["low"] > 0 else "Below"
    return "Near" if abs(last["value"]) <= 0.02 else "Unclear"


# %% tags=["hide-input"]
def country(code):
    """Both sexes of a country, in the years that it has."""
    parts = [one for one in reference if one.population == code]
    since = max(year_min, *(one.years[0] for one in parts))
    end = (year_max if simulated else cut_off) or np.inf
    end = min(end, *(one.years[-1] for one in parts))
    parts = [one.select(years=(since, end)) for one in parts]
    years = page.years(parts, ages=ages, fewest=11, quiet=True)
    page.require(years[0] <= start - 10, "ten years before the shock")
    return prepared(parts, years)


countries, results, placebos, codes, left_out = {}, {}, {}, {}, []
for code, name in {one.population: one.name for one in reference}.items():
    try:
        with page.expect_warnings(show=False) as warned:
            found = measured(whole := country(code))
        with page.expect_warnings(show=False):
            earlier = measured(whole, start - 5, start - 1, n=200)
    except ml.DataError:
        left_out.append(name)
        continue
    codes[code] = name = name + "*" * bool(warned)
    countries[name], results[name] = whole, found
    placebos[name] = earlier.by_year(relative=True)
if left_out:
    page.note(f"Left out, for lack of years or ages: {report.join(left_out)}.")
page.require(results, "a country with ten years before the shock, and one in it")

# %% tags=["hide-input"]
paths = {name: one.by_year(relative=True) for name, one in results.items()}
ends = {name: rows.index[-1] for name, rows in paths.items()}
latest = pd.DataFrame({name: rows.iloc[-1] for name, rows in paths.items()}).T
latest = latest.sort_values("value", ascending=False)
league = 100 * pd.DataFrame({name: paths[name]["value"] for name in latest.index}).T
losses = {
    name: -one.life_expectancy()["value"].min() for name, one in results.items()
}
league["Worst loss (years)"] = pd.Series(losses)
league["Last year"] = verdicts = latest.apply(verdict, axis=1)
star = " A star marks a baseline that the library warns of: Lee-Carter needs many deaths."
page.table(
    league.rename(columns=str).rename_axis("Country"),
    "countries",
    f"Excess deaths as a percentage of the expected{label}, the greatest loss of life expectancy "
    f"at {age_min} in any year, and where the last year stands against the trend."
    + star
    * any(name.endswith("*") for name in results),
    formats=1,
)
page.save(pd.concat(paths, names=["country"]), "countries-by-year")

# %% tags=["hide-input"]
dated = {name: f"{name} ({ends[name]})" for name in results}
if len(results) > 1:
    percent = 100 * latest.rename(dated)
    page.figure(
        report.ranges(percent, x="Excess (% of expected deaths)", reference=0),
        f"Each country's excess in its last year, with a 95% interval{label}. Where an interval "
        "ends near zero, another seed may change the verdict.",
        alt="A dot on a line for each country, from the highest excess to the lowest.",
    )
for kind, names in verdicts.rename(dated).groupby(verdicts.to_numpy()):
    page.say(
        f"{kind}{' the trend' * (kind != 'Unclear')}: {report.join(names.index)}."
    )
if len(results) > 2:
    page.say(
        f"Intervals aside, {(latest['value'] > 0).sum()} of the {len(latest)} had more deaths than "
        f"expected in their last year. The median excess is {latest['value'].median():z.1%}."
    )

# %% tags=["remove-input"]
tests = pd.concat(placebos, names=["country"])
held = (tests["low"] <= 0) & (tests["high"] >= 0)
page.save(tests, "placebo")
page.say(
    f"In the placebo test, on {start - 4} to {start - 1}, the 95% interval held zero in "
    f"{held.sum()} of {len(held)} cases, each a country in a year. The baseline missed by "
    f"{tests['value'].abs().mean():.1%} of the deaths on average, and the mean excess was "
    f"{tests['value'].mean():+z.1%}. These are not independent trials: years share a baseline, "
    "and neighbours share their winters."
)

# %% tags=["hide-input"]
WHO, KK = "World Health Organization", "Karlinsky and Kobak"
OUTSIDE = [("ESP", 2020, 2021, WHO, 103937), ("NLD", 2020, 2021, WHO, 29212)]
for year, deaths in enumerate([14194, 14805, 12402, 10680], 2020):
    OUTSIDE.append(("NLD", year, year, KK, deaths))
beside = {}
for code, since, end, source, theirs in OUTSIDE:
    if code in codes and end <= ends[codes[code]] and age_min == 0:
        ours = results[codes[code]].total(years=(since, end))
        key = codes[code], report.join(sorted({since, end})), source
        beside[key] = theirs, ours["value"], ours["low"], ours["high"]
if beside:
    outside = pd.DataFrame(beside, ["Theirs", "Ours", "Low", "High"]).T
    page.table(
        outside.rename_axis(["Country", "Years", "Source"]),
        "outside-estimates",
        "Our excess deaths, with 95% intervals, beside outside estimates. Those of Karlinsky and "
        "Kobak, where shown, come from weekly deaths and are quoted at second hand.",
        formats=0,
    )
    page.say(
        f"Ours is the higher in {(outside['Ours'] > outside['Theirs']).sum()} of {len(outside)}, "
        f"and our interval holds {outside['Theirs'].between(outside['Low'], outside['High']).sum()}"
        " of theirs. Each has a baseline of its own, so expect only loose agreement. Nothing on "
        "this page was adjusted to them."
    )

# %% [markdown]
# ## What should a forecast do with those years?
#
# **Keep them.** Suppose that a shock adds $s$ to the last $k$ of a fit with $n$ steps. A random
# walk starts from its last value, and its drift is $(k_\text{last} - k_\text{first})/n$. So the
# forecast $h$ years on moves by
#
# $$s + h\,\frac{s}{n}. \tag{4}$$
#
# The shock stays for ever, and grows. Once it has passed, it leaves the centre alone. But its two
# steps, up and down, still add about $2s^2/n$ to $\sigma^2$, which sets the band's width.
#
# **Leave them out.** The walk steps over 2020 to 2022, or a simulated shock's first three years.
# If a later year follows, the forecast starts from that one, and (4) applies to any excess that is
# left in it. The years left out still help to fit $a$ and $b$.
#
# **Weigh them down.** Read $k$ in those years as the walk plus passing noise, with variance
# $\tau^2 = (1/w - 1)\,\sigma^2$. Of a surprise in such a year, the part to expect from the walk is
#
# $$\frac{\sigma^2}{\sigma^2 + \tau^2} = w. \tag{5}$$
#
# So a weight of 1 keeps the year, and 0 leaves it out.
#
# **Let an excess fade.** Keep the baseline, and give the shock a term of its own:
#
# $$\log m_{x,t} = a_x + b_x k_t + \beta_x X_t, \qquad
# X_{T+h} = X_T \left[\lambda + (1 - \lambda)(1 - f)^h\right]. \tag{6}$$
#
# The loading $\beta$ is smooth, is 0 below 55, and adds up to 1 over ages 55 to 90. It and $X$ are
# fitted by Poisson likelihood to all the shock's years, with the baseline held fixed. After the
# last year $T$, a share $\lambda$ **lasts**, and the rest loses a share $f$ each year. These two
# are judgements: a few years cannot estimate them. `ml.FadingExcess` adds the term to any
# forecaster.
#
# We fit the ages from 55, which are the ones that a pension needs. The yardstick is a forecast
# that never saw the shock.

# %%
old, acute = (max(age_min, 55), age_max), range(start, start + 3)


def treatments(one, until):
    """Each treatment's fit to the years up to `until`, and its forecast's options."""
    one, model = one.select(old, (None, until)), ml.LeeCarter()
    whole, earlier = model.fit(one), model.fit(one.select(years=(None, start - 1)))

    def fading(lasting):
        years = range(start, until + 1)
        term = ml.FadingExcess(model, years=years, fade=fade, lasting=lasting)
        return term.fit(one, baseline=earlier), {}

    return {
        f"Stop in {start - 1}": (earlier, {}),
        "Keep": (whole, {"exclude_years": []}),
        "Leave out": (whole, {"exclude_years": acute}),
        "Weigh down": (whole, {"year_weights": dict.fromkeys(acute, weight)}),
        "Fade": fading(0),
        "Fade, part lasts": fading(lasting),
    }


# %% [markdown]
# The annuity pays 1 at the start of each year, to someone who is 65 in the year after the data.

# %%
choices, far = treatments(people[sex], year_max), year_max + 25


def measures(rates):
    rates = rates.select(ages=(65, None), years=(year_max + 1, None)).close()
    lives = {
        year: rates.period_table(year).life_expectancy()
        for year in range(year_max + 1, far + 1, 4)
    }
    return lives | {
        "Annuity": rates.cohort_table(65, year_max + 1).annuity(interest)
    }


outlook = {}
for name, (one, options) in choices.items():
    futures = one.simulate(n_scenarios, year_max + 56, seed=seed, **options)
    central = pd.Series(measures(one.forecast(year_max + 56, **options)))
    outlook[name] = futures.interval(measures).assign(value=central)

# %% tags=["hide-input"]
with page.expect_warnings(show=False):
    past = people[sex].select((65, age_max)).surface(smooth=False).close()
yardstick, *_ = outlook
curves = {name: rows.drop("Annuity").rename(int) for name, rows in outlook.items()}
figure = report.lines(
    {(name, "Forecast"): rows["value"] for name, rows in curves.items()}
    | {(name, yardstick): curves[yardstick]["value"] for name in curves},
    bands={(name, "Forecast"): rows for name, rows in curves.items()},
    points={
        (name, "Observed"): past.period_table().life_expectancy() for name in curves
    },
    dashed=[yardstick],
    x="Year",
    y="Years",
    columns=3,
)
page.figure(
    figure,
    f"Life expectancy of {who} at 65 under each treatment, with its 95% band: {place}. "
    f"The weight is {weight:g}, {fade:.0%} fades each year, and the lasting part is {lasting:.0%}.",
    alt="Six panels, each with the observed past, a forecast in its band, and the yardstick.",
)

# %% tags=["hide-input"]
ahead, prices = (pd.concat(outlook).xs(key, level=1) for key in (far, "Annuity"))
change = prices["value"] / prices["value"].iloc[0] - 1
widths = ahead["high"] - ahead["low"]
summary = {f"At 65 in {far}": ahead["value"], "Band's width": widths}
summary |= {"Annuity": prices["value"], "Low": prices.low, "High": prices.high}
page.table(
    pd.DataFrame(summary | {"Change": change}).rename_axis("Treatment"),
    "treatments",
    f"Life expectancy with the width of its 95% band, in years. Then the annuity at {interest:.1%}"
    f", with its 95% interval and its change from the yardstick: {who}, {place}.",
    formats={"Change": "{:+z.1%}"},
)

# %% tags=["remove-input"]
page.say(
    f"Keeping the years changes the annuity by {change['Keep']:+z.1%}, and makes the band "
    f"{widths['Keep'] / widths.iloc[0]:.1f} times as wide as the yardstick's. Leaving them out "
    f"changes it by {change['Leave out']:+z.1%}. An excess that fades changes it by "
    f"{change['Fade']:+z.1%}, or by {change['Fade, part lasts']:+z.1%} if a part lasts."
)
if year_max not in acute:
    page.say(
        "Keeping, leaving out and weighing down have the same centre, and differ only in their "
        f"bands. All three count {year_max} in full, and the walk's forecast rests on its first "
        "and last years alone."
    )
earlier = choices[yardstick][0]
information = earlier.bx**2 @ earlier.data.deaths  # one over the variance of each k
if (noise := (2 / information).mean() / earlier.kt.diff().var()) > 0.2:
    page.say(
        f"With so few deaths, chance makes up about {min(noise, 1):.0%} of the variance in the "
        "steps of k. The walk takes it all to last, so these bands are too wide, and the gaps "
        "between the treatments owe something to chance too. For a small population, use ml.Pooled."
    )

# %% [markdown]
# No band here allows for another pandemic, except by accident where the years are kept. The fading
# excess has the baseline's band, which opens from the year before the shock, and takes $f$ and
# $\lambda$ as known.
#
# That term is measured from the baseline's *fitted* rates, with no jump-off. So the baseline's own
# misfit by age counts as excess, and fades with it.

# %% tags=["hide-input"]
term = choices["Fade"][0]
last = earlier.data.select(years=(start - 1, start - 1))
actual, fitted = (
    ml.group_ages(deaths[start - 1], 10, names=True)
    for deaths in (last.deaths, last.expected_deaths(earlier.surface()))
)
misfit = (actual / fitted - 1)[lambda gaps: gaps.index.str.contains("-")]
band, count = misfit.abs().idxmax(), min(age_max, 90) - old[0] + 1
sizes = report.join(f"{x / count:z.3f} in {year}" for year, x in term.xt.items())
page.say(
    f"The term adds to the log rates, on average over its ages, {sizes}. For scale, in {start - 1} "
    f"the widest gap between deaths and the fit in a ten-year band was {misfit[band]:+z.1%}, "
    f"chance included, at ages {band}."
)
page.save(term.xt, "excess-term")

# %% tags=["hide-input"]
if simulated:
    unshocked = ml.pool(
        [series[one] for one in sexes if sex in (one, "total")], place
    )
    without = term.model.fit(unshocked.select(old, (year_min, year_max)))
    truth = SIZES.loc[:year_max] * shape(np.arange(count) + old[0]).sum()
    found = {"Added": truth, "Found": term.xt, "Found with no shock": without.xt}
    page.table(
        pd.DataFrame(found | {"Difference": term.xt - without.xt}).rename_axis(
            "Year"
        ),
        "recovered-term",
        "The simulated X, and its estimate. What the term finds with no shock is the baseline's "
        "error, so the difference should be near what we added.",
    )

# %% [markdown]
# ## How did they fare?
#
# Go back to the end of the shock's first year, and of its second. Make each forecast with the data
# of that time, and set it against the deaths of the later years. The error is the observed deaths
# at the ages fitted, over the forecast ones, less 1: positive where more died than was forecast.


# %%
def errors(one, origin):
    """Each treatment's error in each year after `origin`."""
    later, found = one.select(old, (origin + 1, None)), {}
    for name, (fit, options) in treatments(one, origin).items():
        rates = fit.forecast(later.years[-1], **options).to_frame()[later.years]
        found[name] = later.deaths.sum() / (later.exposures * rates).sum() - 1
    return pd.DataFrame(found)


origins = [year for year in (start, start + 1) if year < year_max]
with page.expect_warnings():
    own = {f"Data to {year}": 100 * errors(people[sex], year) for year in origins}

# %% tags=["hide-input"]
if own:
    page.table(
        pd.concat(own, names=["Made with", "Year"]).T.rename_axis("Treatment"),
        "errors",
        f"The error of each forecast, in percent: {who}, {place}.",
        formats=1,
    )
else:
    page.note(
        f"{place} has no year after {start} here, so its own forecasts cannot be tested."
    )

# %% tags=["hide-input"]
with page.expect_warnings(show=False):
    trials = {
        (f"Data to {year}", name): errors(one, year)
        for year in (start, start + 1)
        for name, one in countries.items()
        if year < ends[name]
    }
if trials:
    misses = 100 * pd.concat(trials, names=["made with", "country", "year"])
    page.save(misses, "errors-by-country")
    size = misses.abs().groupby(level=0).mean()
    scores = {"Mean size": size.T, "Mean": misses.groupby(level=0).mean().T}
    names = misses.index.unique("country")
    tested = report.join(names) if len(names) < 4 else f"{len(names)} countries"
    page.table(
        pd.concat(scores, axis=1, names=["Error", "Made with"]).rename_axis(
            "Treatment"
        ),
        "mean-errors",
        f"The errors of all later years, in percent, for both sexes: {tested}{label}.",
        formats=1,
    )
    for made, row in size.iterrows():
        page.say(
            f"With {made.lower()}, the least mean size of error is {row.min():.1f}%, for "
            f"“{row.idxmin()}”. The greatest is {row.max():.1f}%, for “{row.idxmax()}”."
        )
    if simulated:
        page.say("We made this shock fade, so the test favours fading by design.")

# %% tags=["remove-input"]
gap = between(lives["total"].loc[worst], "{:+z.1f}", " years")
sentences = [
    f"{place}: against a forecast made from {start - 1}, the excess deaths of {span} come to "
    f"{between(total)}, or {share['value']:z.1%}.",
    f"We had added {recovery['Added'].sum():,.0f}." if simulated else "",
    "That cannot be told from no excess."
    * bool(total["low"] <= 0 <= total["high"]),
    f"In {worst}{', the worst year,' * (year_max > start)} life expectancy at {age_min} differed "
    f"from the forecast by {gap}.",
    f"Depending on how a forecast treats the shock, an annuity for {who} aged 65 changes by "
    f"{change.iloc[1:].min():+z.1%} to {change.iloc[1:].max():+z.1%}.",
]
page.finding(" ".join(filter(None, sentences)))

# %% [markdown]
# This is one shock, and a test of a few years. It rewards whatever carried the excess on for about
# as long as it ran, and cannot say what will last for decades. The test also has hindsight in it:
# the default pace of fading is that of the Dutch table AG2024, which was set with the pandemic's
# years in view.
#
# ## What to take from it
#
# - An excess is a difference from a forecast, and no surer than that forecast. Ask for the baseline
#   and the interval.
# - The doubt grows each year. After a few, a small lasting excess cannot be told from a change in
#   the trend.
# - Keeping the years is a choice too. A random walk takes the last year's excess to be permanent,
#   and the shock's steps to be ordinary ones.
# - For an annuity, the question is how much lasts. State that judgement, and price it both ways.
#   [A table for today](current-table.ipynb) builds it into a table for use.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: the margin of a total
#
# The errors of different years share their shocks, so their variances do not add. Show that the
# errors of $k$ in $H$ years add up to a sum with variance
# $\sigma^2 \left[\sum_{j=1}^H j^2 + (\sum_{j=1}^H j)^2 / n\right]$. For $H = 4$ and $n = 19$, how
# many times too narrow is a margin that takes the years as independent? Give `times` to two
# decimals.

# %% tags=["solution"]
j = np.arange(1, 5)
times = np.sqrt(((j**2).sum() + j.sum() ** 2 / 19) / (j + j**2 / 19).sum())
page.answer("times", times)
page.say(
    "The first year's shock is in all H errors, the second's in H − 1, and so on, which gives the "
    "squares. The drift's error is in the j-th year j times, and has 1/n of a shock's variance."
)

# %% [markdown]
# ### Exercise 2: ten percent more deaths
#
# Put $\Delta\mu = 0.1\,\mu$ in equation (3), and show that the loss is a tenth of the years that
# the average death takes away. Find `loss` for the table `due`, in years to two decimals. Why is
# it so much less than a tenth of life expectancy?

# %% tags=["solution"]
loss = 0.1 * (columns["dx"] / columns["lx"].iloc[0] * left).sum()
page.answer("loss", loss)
page.say(
    "The survivors times the force are the table's deaths, so the integral is the mean of e "
    f"over the ages at death. That is {10 * loss:.1f} years, against a life expectancy of "
    f"{due.life_expectancy():.1f}: most people die with few years left to lose."
)

# %% [markdown]
# ### Exercise 3: a shock in the last year
#
# Fit the ages `old` of `people[sex]` up to `start`. Let $s$ be the last $k$, less its forecast from
# the years before. Use equation (4) to find how far keeping that year moves the forecast of $k$
# twenty years on, as a multiple of $s$. Give `multiple` to two decimals, and check it with
# `forecast_indices`.

# %% tags=["solution"]
multiple = 1 + 20 / (start - year_min)
page.answer("multiple", multiple)
ending = ml.LeeCarter().fit(people[sex].select(old, (None, start)))
kept, dropped = (
    ending.forecast_indices(start + 20, exclude_years=years)["mean"].iloc[-1]
    for years in ([], [start])
)
k = ending.kt
s = k[start] - k[start - 1] - k.loc[: start - 1].diff().mean()
np.testing.assert_allclose(kept - dropped, multiple * s, atol=1e-6)
page.say(
    f"Here s is {s:.2f}, and the library's forecast moves by {kept - dropped:.2f}."
)

# %% [markdown]
# ### Exercise 4: the pace, or the lasting part?
#
# Price the annuity with an excess that halves each year, and with one that lasts in full. Give
# each one's change from the yardstick in percent, to two decimals, as `halving` and `staying`.


# %% tags=["solution"]
def change_with(**options):
    model = ml.FadingExcess(ml.LeeCarter(), years=after.years, **options)
    rates = model.fit(term.data, baseline=earlier).forecast(year_max + 56)
    return 100 * (measures(rates)["Annuity"] / prices["value"].iloc[0] - 1)


halving, staying = change_with(fade=0.5), change_with(lasting=1)
page.answer("halving", halving)
page.answer("staying", staying)
page.say(
    "An excess that fades acts only in the annuity's first years, when few of its holders die. "
    "One that lasts is still there at the ages when most do."
)

# %% [markdown]
# ## Rerun it
#
# ```bash
# mortlib run pandemic --data my-data -p population NLD -p sex female -p lasting 0.25
# ```
