# %% [markdown]
# # Does the national table fit a fund's members?
#
# A pension fund has five or ten years of its own members, not forty years of a country. Its
# pensioners had steady jobs, and those with the largest pensions often live longest. Do they die
# as the national table says? If not, which table should the fund use, and what does that do to
# its liability?
#
# We count the members' deaths, set them against those that the country's rates would give, and
# adjust the table as far as the evidence allows. The page shows totals only, never a person.

# %% tags=["parameters"]
data = None  # folder or file of national data; None is the bundled data
population = "ESP"  # code of the population
lives = None  # CSV or Excel file with a row for each member; None simulates a fund
start = None  # first day or year of the study; None follows the file
end = None  # last day or year of the study; None follows the file
groups = []  # headings of columns to compare by, such as a scheme
shape = "curve"  # curve by age, or one factor
spread = 0.2  # how far funds' true ratios lie from 1; more trusts the fund sooner
interest = 0.02  # yearly effective rate of interest
indexation = 0.0  # yearly rise of the pensions
retirement_age = 0  # members under this age wait for it; 0 has all in payment
pandemic = "exclude"  # exclude or keep 2020-2022 in the comparison and the trend
columns = []  # what headings mean, such as birth=Nacido,amount=Paga
deceased = []  # reasons for leaving that mean death, where they are codes
date_order = None  # dmy or mdy, where the file leaves it open
decimal = None  # the amounts' decimal mark, where the file leaves it open
sheet = None  # the workbook's sheet, where several list members
seed = 1  # seed of the simulated fund

# %% [markdown]
# ## The members
#
# A fund's file has a row for each life: sex, the dates of birth, entry and exit, the reason for
# leaving, and the yearly pension. With no file we invent a fund of two schemes, whose true
# mortality we choose. That lets us see, at the end, whether the method finds it.

# %%
import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaincinv, ndtri

import mortlib as ml
from mortlib import report

page = report.Page("experience", data)

# %% tags=["hide-input"]
# Each scheme's share of the national rates at 60, its members and their median pension.
schemes = {"Office": (0.6, 5000, 20_000), "Works": (0.9, 7000, 10_000)}


def true_factor(ratio, age):
    return np.interp(age, [60, 110], [ratio, 1])


def true_rates(rates, ratio):
    return {
        sex: one.scaled(true_factor(ratio, one.ages)[:, None])
        for sex, one in rates.items()
    }


def invented_fund():
    both = {sex: ml.load(data, population, sex=sex) for sex in ("female", "male")}
    decade = page.years(both, None, None, fewest=5, most=10)
    observed = {
        sex: one.select(years=decade).surface() for sex, one in both.items()
    }
    parts = []
    for k, (scheme, (ratio, n, pension)) in enumerate(schemes.items()):
        true = true_rates(observed, ratio)
        rows = ml.simulate_lives(
            true, n, years=decade, seed=2 * seed + k, amount=pension
        )
        parts.append(rows.assign(Scheme=scheme))
    return pd.concat(parts, ignore_index=True)


# %%
source = invented_fund() if lives is None else str(lives)
members = ml.load_lives(
    source,
    start=start,
    end=end,
    groups=["Scheme"] if lives is None else [str(name) for name in groups],
    columns=dict(str(pair).partition("=")[::2] for pair in columns),
    deceased=deceased,
    date_order=date_order,
    decimal=decimal,
    sheet=sheet,
)

# %% tags=["remove-input"]
counts = members.to_frame()
if members.in_force < 10 or counts["deaths"].sum() < 5:
    raise ml.DataError(
        f"{members.name} has {counts['deaths'].sum():.0f} deaths, and {members.in_force} members "
        f"left on {members.end}. A page that shows no person needs 5 and 10. If the study ends "
        "earlier, give its last day with -p end."
    )
if lives is None:
    page.note(
        "This fund is simulated. "
        + " ".join(
            f"{scheme} has {n:,} members, who die at {ratio:.0%} of the national rates at 60 and "
            f"have a median pension of {pension:,}."
            for scheme, (ratio, n, pension) in schemes.items()
        )
        + " Both advantages fade along a straight line, to nothing at 110."
    )
period = " to ".join(
    f"{day.day} {day:%B %Y}" for day in (members.start, members.end)
)
page.say(
    f"The study follows {len(members):,} members from {period}. They lived "
    f"{counts['exposure'].sum():,.0f} person-years, {counts['deaths'].sum():,.0f} died, and "
    f"{members.in_force:,} were still members at the end. "
    + " ".join(members.notes)
)

# %% [markdown]
# ### From dates to exposure
#
# A life is **exposed** from its day of entry to its day of exit, both included. Its days are cut
# at each birthday and each New Year, and a day is 1/365 of its year, or 1/366. A death belongs to
# the age and year of the last day. Here is a made-up woman, counted day by day and by the library.

# %%
days = pd.date_range("2011-10-01", "2012-08-15")
age = days.year - 1940 - (days.strftime("%m-%d") < "03-10")
by_hand = pd.Series(1 / (365 + days.is_leap_year)).groupby([days.year, age]).sum()

woman = {
    "sex": "female",
    "birth": "1940-03-10",
    "entry": days[0],
    "death": days[-1],
}
counted = ml.load_lives(pd.DataFrame([woman])).to_frame()
assert np.allclose(counted["exposure"], by_hand)

# %% tags=["remove-input"]
page.table(
    counted[["year", "age", "exposure", "deaths"]].rename(columns=str.title),
    "made-up-life",
    "A made-up woman, born on 10 March 1940, who joins on 1 October 2011 and dies "
    "on 15 August 2012.",
    formats={"Exposure": 4, "Deaths": 0},
)

# %% [markdown]
# ## The reference
#
# We compare each year with the country's observed rates of that same year, so that a hard winter
# counts on both sides. After the last observed year, `ml.Recommended` carries them on. It is
# [the forecaster](model-choice.ipynb) that needs no other country's data. A fund is too small to
# show a trend of its own: it borrows the country's.

# %%
national = {sex: ml.load(data, population, sex=sex) for sex in members.sexes}
page.require(
    all(one.has_counts for one in national.values()), "deaths and exposures"
)
ages = page.ages(national, min(50, int(counts["age"].min())), 90)
first, last = page.years(national, None, None, ages=ages, fewest=5)
excluded = page.pandemic(pandemic, (first, max(last, members.end.year)))
year = members.valuation_year
since = int(np.clip(members.start.year, first, last))
youngest = min(60, members.portfolio().to_frame()["age"].min())

until, reference = max(year + 121 - youngest, last + 1), {}
for sex, series in national.items():
    fit = ml.Recommended().fit(series.select(ages, (first, last)))
    future = fit.forecast(until, exclude_years=excluded)
    reference[sex] = [series.select(years=(since, last)), future]

# %% tags=["remove-input"]
country = series.name
seen = set(counts["year"])
page.require(
    max(seen) >= first and year >= first,
    "national data that reaches back to the fund's years",
)
left_out = [one for one in excluded if one in seen]
if not {one for one in seen if one >= first} - set(left_out):
    left_out = []
    page.note(
        "All the fund's years are the pandemic's, so the comparison keeps them."
    )
if min(seen) < first:
    page.note(
        f"The national data begins in {first}: the fund's earlier years are not compared."
    )
if beyond := sorted(one for one in seen if one > last):
    span = f"{beyond[0]}–{beyond[-1]}" if len(beyond) > 1 else beyond[0]
    blind = {2020, 2021, 2022} & set(beyond) - set(left_out)
    page.note(
        f"The national data ends in {last}, so the fund's deaths in {span} are set against a "
        "forecast. Any error in that forecast passes into the ratios."
        + " It knows nothing of the pandemic, whose deaths raise them."
        * bool(blind)
    )

# %% [markdown]
# ## Actual against expected
#
# Suppose that the members die at $\theta$ times the reference's rate $m_{x,t}$. With $E_{x,t}$
# person-years, the deaths in a cell [are Poisson](graduation.ipynb) with mean
# $\theta\, m_{x,t} E_{x,t}$. By custom, $A$ stands for all the **actual** deaths, and a bare
# $E = \sum m_{x,t} E_{x,t}$ for those **expected**. Up to a constant, the log-likelihood is
# $A \log\theta - \theta E$. Its slope $A/\theta - E$ is zero at
#
# $$\hat\theta = A / E. \tag{1}$$
#
# Its curvature there is $-A/\hat\theta^2$, so the standard error is $\hat\theta / \sqrt A$. The
# precision depends on the number of deaths alone: 100 deaths give 10%, and 2,500 give 2%.
#
# An exact interval holds every $\theta$ under which $A$ lies in neither 2.5% tail. Think of a
# Poisson count with mean $\lambda$ as the random arrivals up to time $\lambda$, at a rate of 1. It
# reaches $A$ just when the $A$-th arrival comes before then, and the time of that arrival has a
# gamma distribution. So, with $G_A$ the quantiles of the gamma of shape $A$,
#
# $$G_A(0.025) / E \;\le\; \theta \;\le\; G_{A+1}(0.975) / E. \tag{2}$$

# %%
chosen = {"ages": (ages[0], None), "years": (first, None)}
study = ml.experience(members, reference, exclude_years=left_out, **chosen)

cells = study.to_frame()  # a row for each sex, age and year, with m E as "expected"
A, E = cells["deaths"].sum(), cells["expected"].sum()
G = gammaincinv  # G(shape, p) is the gamma distribution's quantile
by_hand = np.array([A, G(A, 0.025), G(A + 1, 0.975)]) / E
assert np.allclose(by_hand, study.total()[["ratio", "low", "high"]])

# %% [markdown]
# ### By amounts
#
# A liability depends on whose pension stops. So weight each life $i$ by its pension $a_i$: with
# $e_i$ its expected deaths, $A_a$ is the sum of the pensions of the dead, and $E_a = \sum a_i e_i$.
# Life $i$ adds $a_i$ times a Poisson count to $A_a$, and so $a_i^2\, \theta e_i$ to its variance:
#
# $$\operatorname{Var} A_a = \theta \sum a_i^2 e_i = \theta\, s\, E_a,
# \qquad s = \frac{\sum a_i^2 e_i}{\sum a_i e_i}. \tag{3}$$
#
# In units of $s$, then, $A_a$ has a variance equal to its mean, as a Poisson count does. We use (2)
# on that count. Unless all pensions are equal, its expected value $E_a / s$ is less than $E$: a few
# large pensions dominate, and the interval tends to be wider. The amounts of the dead and of the
# living must be in the same year's money.

# %% tags=["remove-input"]
weighted = members.has_amounts


def interval(row):
    return "–" if pd.isna(row["low"]) else f"{row['low']:.0%} to {row['high']:.0%}"


def board_table(rows, money):
    table = rows[["exposure", "actual", "expected", "ratio"]].set_axis(
        ["Person-years", "Deaths", "Expected", "By lives"], axis=1
    )
    table["95% interval"] = [interval(row) for _, row in rows.iterrows()]
    if money is not None:
        table["By amounts"] = money["ratio"]
        table["Its interval"] = [interval(row) for _, row in money.iterrows()]
    return table


def split(one, key):
    return board_table(one.by(key), one.by(key, amounts=True) if weighted else None)


def whole(one, name):
    rows = [
        one.total(amounts=money).to_frame(name).T for money in (False, weighted)
    ]
    return board_table(rows[0], rows[1] if weighted else None)


formats = {
    "Person-years": 0,
    "Deaths": 0,
    "Expected": 1,
    "By lives": "{:.1%}",
    "By amounts": "{:.1%}",
}
by_sex = split(study, "sex").rename(index={"female": "Women", "male": "Men"})
without = f", without {report.join(left_out)}" * bool(left_out)
page.table(
    pd.concat(
        [by_sex[: len(by_sex) * (len(by_sex) > 1)], whole(study, "All")]
    ).rename_axis("Members"),
    "actual-expected",
    f"Actual deaths as a share of those expected at the rates of {country}{without}.",
    formats=formats,
)
by_lives, by_amounts = study.total(), study.total(amounts=weighted)
side = "fewer" if by_lives["high"] < 1 else "more" if by_lives["low"] > 1 else None
page.say(
    (
        f"The members have {side} deaths than the country's rates give, beyond chance."
        if side
        else "The interval holds 100%, so these deaths do not show that the fund differs."
    )
    + (
        " By amounts the ratio is "
        + report.compare(
            100 * (by_amounts["ratio"] - by_lives["ratio"]), "{:.1f} points"
        )
        + " that by lives."
        if weighted
        else " No amounts were read, so every life counts alike."
    )
)

# %% [markdown]
# ## Where the fund differs
#
# One ratio can hide a pattern. A slope by age asks for a curve. A slope by year would mean that
# the fund does not follow the national trend, or that its latest deaths are not yet reported.
# Rows that may rest on fewer than ten lives are joined to others, and a ratio by amounts is left
# out where one to four died.

# %% tags=["hide-input"]
every_year = ml.experience(members, reference, exclude_years=[], **chosen)
views = {"age": (study, "age"), "year": (every_year, "calendar year")}
views |= {"band": (study, "yearly pension")} if weighted else {}
for key, (one, words) in views.items():
    extra = " The years left out of the totals are shown too." * (
        key == "year" and bool(left_out)
    )
    page.figure(
        one.plot(key).figure,
        f"Actual over expected deaths by {words}, with 95% intervals.{extra}",
        alt=f"A dot and an interval for each {words}, against a line at 100%.",
    )
    page.save(split(one, key), f"by-{key}")
for key in members.groups:
    page.table(
        split(study, key),
        f"by-group-{key}",
        f"The comparison by {key}.",
        formats=formats,
    )


def one_ratio_fits(rows):
    due = rows["expected"] * rows["actual"].sum() / rows["expected"].sum()
    enough = due >= 5
    distance = ((rows["actual"] - due) ** 2 / due)[enough].sum()
    return chdtrc(enough.sum() - 1, distance) if enough.sum() > 1 else np.nan


names = {key: words for key, (_, words) in views.items()} | {
    key: key for key in members.groups
}
p = pd.Series(
    {words: one_ratio_fits(study.by(key)) for key, words in names.items()}
).dropna()
if len(p):
    page.say(
        "A chi-square test by lives asks whether the rows differ by more than chance. "
        + f"At the 5% level they do by {report.join(p.index[p < 0.05])}. "
        * bool((p < 0.05).any())
        + f"It finds no difference by {report.join(p.index[p >= 0.05])}."
        * bool((p >= 0.05).any())
    )

# %% [markdown]
# ## A table for the fund
#
# ### Credibility
#
# A fund with 8 deaths against 16 expected should not halve its table. Before we see its deaths,
# we know that funds' ratios lie around 1, with some standard deviation $\tau$, the `spread`. Take
# that prior as a gamma distribution, with density proportional to $\theta^{k-1} e^{-k\theta}$ and
# $k = 1/\tau^2$. Times the likelihood $\theta^A e^{-\theta E}$, it gives
# $\theta^{A+k-1} e^{-(E+k)\theta}$: a gamma again, whose mean is
#
# $$\tilde\theta = \frac{A + k}{E + k} = Z\, \frac{A}{E} + (1 - Z),
# \qquad Z = \frac{E}{E + k}. \tag{4}$$
#
# The prior acts as $k$ more deaths, all as expected. $Z$ is the **credibility** of the fund's own
# ratio. It equals $\tau^2 / (\tau^2 + v)$, where $v = 1/E$ is the variance of that ratio about the
# truth: the same rule that weighed [a country's own trend](model-choice.ipynb). The variance of
# $\log\theta$ is now about $1/(A + k)$. The spread is a judgement, which one fund cannot estimate:
# 0.2 puts most funds between 60% and 140% of their country.

# %%
plain = study.adjust("factor", amounts=False, spread=spread)

own = cells[cells["sex"] == members.sexes[0]]
k = 1 / spread**2
Z = own["expected"].sum() / (own["expected"].sum() + k)
by_hand = Z * own["deaths"].sum() / own["expected"].sum() + 1 - Z
assert np.isclose(by_hand, plain.factors().loc[65, members.sexes[0]])

# %% [markdown]
# ### A curve by age
#
# Differences between social groups tend to narrow with age, and a fund has few deaths past 100 to
# say otherwise. So the factor may follow a curve that meets the reference at 110. With
# $u = (x - 50)/60$, held between 0 and 1,
#
# $$\log\theta(x) = \beta_1 (1 + 2u)(1 - u)^2 +
# \beta_2 \Big(\frac{u}{0.6}\Big)^3 \Big(\frac{1 - u}{0.4}\Big)^2. \tag{5}$$
#
# The first term sets the level at 50, and the second bends the curve, most at 86. Both end at zero
# with no slope. Each $e^\beta$ has the prior of (4), and Newton's method finds the maximum. We fit
# each sex apart, by amounts where there are any. The fund's table is $\theta(x)\, m_{x,t}$ in every
# year, so it improves as the country does.

# %%
fund = study.adjust(shape, spread=spread)

# %% tags=["remove-input"]
page.figure(
    fund.plot().figure,
    f"The fund's rates as a share of those of {country}, with 95% intervals.",
    alt="A line and a band against age for each sex, beside a level line at 100%.",
)
rates, at = fund.rates(), max(65, ages[0])
rows = {
    report.people(sex).capitalize(): {
        "Credibility": fund.summary().loc[sex, "credibility"],
        **{f"Factor at {x}": fund.factors().loc[x, sex] for x in (65, 80, 95)},
        "Years, national": study.reference[sex]
        .cohort_table(at, year)
        .life_expectancy(),
        "Years, fund": rates[sex].cohort_table(at, year).life_expectancy(),
    }
    for sex in members.sexes
}
summary = pd.DataFrame(rows).T.rename_axis("Members")
page.table(
    summary,
    "fund-summary",
    f"The fund's table, and the years of life left to someone aged {at} in {year}.",
    formats=dict.fromkeys(summary, "{:.0%}")
    | {"Years, national": 1, "Years, fund": 1},
)
page.say(
    f"Here is the fund's table to download: the probability of death by sex and age, for each year "
    f"from {year}. ml.load reads it back."
)
page.downloads({"fund-table": fund.to_frame(years=(year, None))})
bands = {sex: fund.interval(sex).loc[ages[0] :] for sex in members.sexes}
page.save(pd.concat(bands, names=["sex"]), "fund-factors")

# %% [markdown]
# ## The liability
#
# We value a life annuity for each member in force at the end, paid monthly in advance, with no
# pension for a partner. The interval comes from the uncertainty of the fund's level alone. The
# national trend, and the chance of who dies when, are risks on top of it:
# [the chapter on longevity risk](longevity-risk.ipynb) measures those.

# %%
pensions = members.portfolio(
    frequency=12, indexation=indexation, retirement_age=retirement_age
)
value = fund.liability(pensions, interest, year=year)

statutory = {
    name: {sex: ml.load(data, name, sex=sex) for sex in members.sexes}
    for name in ml.tables(data)
    if name.startswith("PER2020") and (lives or population == "ESP")
}

# %% tags=["remove-input"]
other = study.adjust("factor" if shape == "curve" else "curve", spread=spread)
titles = {"curve": "The fund's, a curve by age", "factor": "The fund's, one factor"}
national_title = f"National ({country})"
values = {
    national_title: pd.Series({"fund": value["reference"]}),
    titles[shape]: value,
}
values[titles[other.shape]] = other.liability(pensions, interest, year=year)
for name, table in statutory.items():
    values[name] = pd.Series(
        {"fund": pensions.value(table, interest, year=year).sum()}
    )
liabilities = pd.DataFrame(values).T[["fund", "low", "high"]]
liabilities.columns = ["Liability", "95% from", "95% to"]
liabilities.insert(
    1, "Against national", liabilities["Liability"] / value["reference"] - 1
)
unit = "" if weighted else " Each pension is taken as 1 a year."
page.table(
    liabilities.rename_axis("Table"),
    "liability",
    f"The value of {len(pensions):,} pensions at the start of {year}, at {interest:.1%} interest "
    f"and {indexation:.1%} indexation.{unit}",
    formats=dict.fromkeys(liabilities, 0) | {"Against national": "{:+.1%}"},
)
if year <= last:
    page.say(
        f"Up to {last} the valuation uses the national rates that were later observed."
    )
if statutory:
    against = [
        whole(ml.experience(members, table, exclude_years=left_out, **chosen), name)
        for name, table in statutory.items()
    ]
    page.table(
        pd.concat(against).drop(columns="Person-years").rename_axis("Table"),
        "against-statutory",
        "The same deaths against Spain's statutory tables for annuities. COL is for group "
        "schemes. A name ending in -2 is a best estimate; the others have a margin for prudence. "
        "Above 100%, members die sooner than the table assumes.",
        formats=formats,
    )

# %% tags=["remove-input"]
change = value / value["reference"] - 1
worth = (
    f"{value['fund'] / 1e6:,.1f} million"
    if value["fund"] > 1e7
    else f"{value['fund']:,.0f}"
)
aside = f" (leaving out {report.join(left_out)})" * bool(left_out)
text = (
    f"{'The simulated fund' if lives is None else 'The fund'} had {A:,.0f} deaths where the rates "
    f"of {country} give {E:,.0f}{aside}: a ratio of {by_lives['ratio']:.0%} (95% interval "
    f"{interval(by_lives)})"
    + f", or {by_amounts['ratio']:.0%} by amounts ({interval(by_amounts)})"
    * weighted
    + f". On its own table, {'its pensions' if weighted else 'pensions of 1 a year'} are worth "
    f"{worth} at the start of {year}. That is "
    f"{report.compare(change['fund'], '{:.1%}', 'more than', 'less than')} on the national table "
    f"({change['low']:+.1%} to {change['high']:+.1%})"
)
if "PER2020" in statutory:
    gap = value["fund"] / liabilities.loc["PER2020", "Liability"] - 1
    text += f", and {report.compare(gap, '{:.1%}', 'more than', 'less than')} on PER2020"
page.finding(text + ".")

if lives is None:
    true_value, found = 0, []
    for scheme, (ratio, _, _) in schemes.items():
        true = true_rates(study.reference, ratio)
        part = ml.load_lives(source[source["Scheme"] == scheme], end=members.end)
        terms = {"indexation": indexation, "retirement_age": retirement_age}
        true_value += (
            part.portfolio(frequency=12, **terms)
            .value(true, interest, year=year)
            .sum()
        )
        row = study.by("Scheme").loc[scheme]
        its = cells[cells["Scheme"] == scheme]
        ratio = np.average(true_factor(ratio, its["age"]), weights=its["expected"])
        held = "inside" if row["low"] <= ratio <= row["high"] else "outside"
        found.append(
            f"For {scheme} the true ratio over all ages, {ratio:.0%}, is {held} "
            f"its interval, {interval(row)}."
        )
    held = "inside" if value["low"] <= true_value <= value["high"] else "outside"
    page.say(
        f"Did the method find the truth? {' '.join(found)} On the true rates the liability is "
        f"{true_value:,.0f}, {held} the interval of the fund's table, whose estimate is "
        + report.compare(
            value["fund"] / true_value - 1, "{:.1%}", "too high", "too low", "right"
        )
        + ". One interval in twenty should miss."
    )

# %% [markdown]
# ## What to take from it
#
# - The number of deaths sets the precision of a study, however many members there are.
# - For a liability, weight by amounts, and expect a wider interval.
# - Take the level from the fund, as far as it is credible, and the trend from the country.
# - Look at the ratio by age and by year before you trust one factor.
#
# ## Exercises
#
# ### Exercise 1: how many deaths are enough?
#
# An older rule gives **full credibility** to a ratio that has a 90% chance of lying within 5% of
# the truth. Use the standard error of (1) to find the number of deaths, `needed`, to the nearest
# whole one.

# %% tags=["solution"]
needed = (ndtri(0.95) / 0.05) ** 2
page.answer("needed", needed, decimals=0)
page.say(
    f"The relative error is 1/√A, so we need 1.645/√A = 0.05. This study has {A:,.0f} deaths, "
    f"which put the ratio within {ndtri(0.95) / A**0.5:.1%} with that chance."
)

# %% [markdown]
# ### Exercise 2: unequal pensions
#
# Pensions are lognormal, with a standard deviation of 0.6 in their logarithm, and have nothing to
# do with the length of life. By (3), how many times wider is the interval by amounts than that by
# lives? Give `wider` to two decimals.

# %% tags=["solution"]
wider = np.exp(0.6**2 / 2)
page.answer("wider", wider)
page.say(
    "The relative variance grows by the mean of a² over the squared mean of a, which is exp(σ²) "
    "for a lognormal. The width grows by its square root."
)

# %% [markdown]
# ### Exercise 3: does credibility pay?
#
# Small funds each expect 10 deaths, and their true ratios have the gamma prior with $\tau = 0.2$.
# What is the mean squared error of (4), as a share of that of $A/E$? Derive `share`, to two
# decimals, and then simulate.

# %% tags=["solution"]
share = 10 / (10 + 25)
page.answer("share", share)

rng = np.random.default_rng(seed)
theta = rng.gamma(25, 1 / 25, 100_000)
deaths = rng.poisson(10 * theta)
errors = [
    np.mean((guess - theta) ** 2) for guess in ((deaths + 25) / 35, deaths / 10)
]
page.say(
    "A/E has the error 1/E. That of (4) is Z²/E + (1 − Z)²/k = 1/(E + k), so the share is Z "
    f"itself. The simulation gives {errors[0] / errors[1]:.3f}."
)

# %% [markdown]
# ### Exercise 4: the wrong ages
#
# Fit one factor to the ages under 80 only, and value the pensions on it. By what percentage does
# the liability differ from that on one factor for all ages? Give `shift` to one decimal.


# %% tags=["solution"]
def on_one_factor(oldest):
    part = ml.experience(
        members,
        reference,
        ages=(ages[0], oldest),
        years=(first, None),
        exclude_years=left_out,
    )
    table = part.adjust("factor", spread=spread)
    return pensions.value(table.rates(), interest, year=year).sum()


shift = 100 * (
    on_one_factor(max(79, counts["age"].min() + 5)) / on_one_factor(None) - 1
)
page.answer("shift", shift, decimals=1)
page.say(
    "One factor carries what was seen at some ages to all the others. Where a fund's advantage "
    "fades with age, a factor from its young pensioners overstates the liability."
)

# %% [markdown]
# ## Rerun it
#
# With your own members, in a CSV or Excel file such as this. Headings may be in English, Spanish
# or Dutch. List the dead as well as the living, and give the years in which deaths were recorded.
#
# ```text
# Sexo;Fecha de nacimiento;Fecha de alta;Fecha de baja;Motivo de baja;Pensión anual;Colectivo
# Mujer;25/03/1948;01/04/2013;;;14.200,50;Oficinas
# Hombre;02/11/1936;01/12/2001;17/02/2019;Fallecimiento;21.030,00;Fábrica
# ```
#
# ```bash
# mortlib run experience --data my-data -p lives socios.xlsx \
#   -p start 2015 -p end 2024 -p groups Colectivo
# ```
