# %% [markdown]
# # AG2016: one country within Europe
#
# Forecast two neighbouring countries separately, and their life expectancies drift apart for
# ever. Nobody believes that they will. How can a forecast let a country be itself, and still keep
# it near its neighbours?
#
# The Royal Dutch Actuarial Association (2016) answers with its table AG2016: a trend for western
# Europe, and a Dutch deviation from it that fades. López (2018) rebuilds that table in his
# master's thesis and applies the method to Spain. He finds that it suits the Netherlands, and
# doubts that it suits Spain. He ends by sketching another method, the Goal Table, which we carry
# out.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
second_population = None  # code of one to compare; None is the thesis's other
reference = None  # codes of the reference group; None is the thesis's Europe
extra_reference = None  # codes to try adding to it; None is ITA, PRT and JPN
age_max = 90  # oldest age fitted; Kannisto's curve takes over above it
year_min = 1970  # first year fitted
year_max = 2015  # last year fitted; the reference group ends a year earlier
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances
stationary = False  # make every deviation fade
n_scenarios = 2000  # number of simulated futures
antithetic = False  # simulate in pairs with opposite shocks
seed = 2016  # seed of the scenarios
goal = None  # the Goal Table's file of age, sex and q; None is the best estimate
goal_year = 2080  # year in which the goal is met

# %% [markdown]
# ## The data
#
# The thesis takes deaths and exposures at ages 0 to 90 from the Human Mortality Database (HMD).
# Each country has the years 1970 to 2015. Its **reference group** is the sum of fourteen
# prosperous European countries, to 2014, with West Germany standing for Germany until 1989. (Its
# list has thirteen, but its parameters are those of a group with the Netherlands in it.)
#
# Below, `home` is the code of the country that we study, and `group` is the reference group.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("ag2016", data)
sexes = ["male", "female"]
own = [ml.load(data, population, sex=sex) for sex in sexes]
home, name = own[0].population, own[0].name
page.require(own[0].has_counts, "deaths and exposures, not rates alone")
ages = _, age_max = page.ages(own, 0, age_max)
page.require(ages[0] == 0 and age_max >= 65, "single ages from birth to old age")
year_min, year_max = page.years(own, year_min, year_max, ages=ages)
excluded = page.pandemic(pandemic, (year_min, year_max))

# A group that ended in a year that is left out would lose the one after it too.
span = year_min, year_max if year_max - 1 in excluded else year_max - 1
group = ml.reference_group(data, reference or "AG2016", ages=ages, years=span)
page.require(len(group[0].years) >= 5, "a reference group in five of its years")
year_min = max(year_min, int(group[0].years[0]))
series = {home: [one.select(ages, (year_min, year_max)) for one in own]}

# %% tags=["hide-input"]
whole, other = {home: own}, second_population or ("ESP" if home == "NLD" else "NLD")
try:
    both = [ml.load(data, other, sex=sex) for sex in sexes]
    since, _ = page.years(both, year_min, year_max, ages=ages, quiet=True)
    cut = [one.select(ages, (max(since, year_min), year_max)) for one in both]
    page.require(both[0].has_counts, "deaths and exposures")
    series[both[0].population], whole[both[0].population] = cut, both
except ml.DataError:
    if second_population:
        raise
    page.note(f"The data has no {other} for these years, so one country is shown.")

names = {code: both[0].name for code, both in series.items()}
settings = (home, other, reference, age_max, year_min, year_max, stationary)
as_in_paper = settings == ("ESP", "NLD", None, 90, 1970, 2015, False)
page.paper_inputs = as_in_paper and not group.notes

# %% tags=["remove-input"]
spans = [f"{names[c]} from {both[0].years[0]}" for c, both in series.items()]
page.say(
    f"This run fits {report.join(spans)}, up to {year_max}, at ages 0 to {age_max}. The "
    f"reference is {group.description}."
)
for note in group.notes:
    page.note(note)
if year_max - group[0].years[-1] > 1:
    page.note(
        f"The group ends in {group[0].years[-1]}, and is carried on to {year_max} in a straight "
        "line. Those years have no shocks, so the bands on this page are too narrow."
    )

# %% [markdown]
# The thesis opens with population pyramids, to show why longevity matters to anyone who pays
# pensions. We draw them from the exposures.

# %% tags=["hide-input"]
shares, outlines = {}, {}
for code, both in whole.items():
    for year in series[code][0].years[[0, -1]]:
        lives = pd.DataFrame({one.sex: one.exposures[year] for one in both})
        share = shares[code, year] = 100 * lives / lives.sum().sum()
        sides = pd.concat([-share["male"], share["female"][::-1]])
        outlines[names[code], year] = pd.Series(sides.index, sides.to_numpy())
figure = report.lines(outlines, x="← Men (%)     Women (%) →", y="Age")
for ax in figure.axes:
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
page.figure(
    figure,
    "The share of the population at each age and sex (the thesis's Figures 1 to 4).",
    alt="Outlines of the population pyramid in the first and the last year.",
)
old = {key: share.loc[65:].sum().sum() for key, share in shares.items()}
told = [f"{size:.1f}% in {year}" for (c, year), size in old.items() if c == home]
page.say(f"{name}: the share of people aged 65 and over was {report.join(told)}.")

# %% [markdown]
# ## The tables that Spain already had
#
# Spanish insurers priced annuities with PERM/F-2000P, in which each age's probability of death
# falls at a fixed rate from the year 2000. The national statistics institute, INE, projects the
# whole population. The thesis finds life expectancy higher under PERM/F, by 9 months for men and
# over 3 years for women, and puts that down to insured people living longer.
#
# Its figures for PERM/F are **curtate** expectancies, which count whole years only. The complete
# expectancy, which INE publishes, is about half a year more.

# %% tags=["hide-input"]
existing, perm = {}, "PERMF2000P" in ml.tables(data)
for sex in sexes:
    if perm:
        table = ml.load(data, "PERMF2000P", sex=sex).select(years=(2016, 2065))
        expectancy = table.period_table().life_expectancy
        existing[sex, "PERM/F"] = expectancy()
        existing[sex, "PERM/F, curtate"] = expectancy(curtate=True)
    if (projected := ml.load_expectancies(data, sex=sex)) is not None:
        existing[sex, "INE"] = projected.loc[0, :2065]
ine = ("male", "INE") in existing
if existing:
    page.figure(
        report.lines(existing, x="Year", y="Years", dashed=["PERM/F, curtate"]),
        "Spain's period life expectancy at birth by each table (the thesis's Figures 5 and 6).",
        alt="Projected life expectancy at birth against the year, for men and for women.",
    )

# %% tags=["remove-input"]
if perm and ine:
    gaps = [(existing[s, "PERM/F"] - existing[s, "INE"]).mean() for s in sexes]
    begins = existing["male", "INE"].index[0]
    page.say(
        f"Over the years that they share, PERM/F's complete expectancy is on average "
        f"{report.compare(gaps[0])} INE's for men, and {report.compare(gaps[1])} INE's for "
        f"women. This projection of INE's begins in {begins}"
        + (", so it is a later one than the thesis used." if begins > 2016 else ".")
    )
else:
    page.note(
        "To compare the two, your data folder needs PERMF2000P.csv, from the resolution of "
        "3 October 2000 of the Dirección General de Seguros y Fondos de Pensiones, and the life "
        "expectancies by age and sex of INE's Proyecciones de población, from ine.es, as JSON."
    )

# %% [markdown]
# ## The Li-Lee model
#
# Li and Lee (2005) apply the Lee-Carter model twice, to each sex apart. The first time is to the
# reference group, whose death rate at age $x$ in year $t$ is $M_{x,t}$:
#
# $$\log M_{x,t} = A_x + B_x K_t, \qquad \sum_x B_x = 1, \quad \sum_t K_t = 0. \tag{1}$$
#
# The second is to what that leaves unexplained in the country's own rate $m_{x,t}$:
#
# $$\log m_{x,t} = \log M_{x,t} + a_x + b_x k_t, \qquad \sum_x b_x = 1, \quad \sum_t k_t = 0.
# \tag{2}$$
#
# Since $k$ adds up to 0, $a_x$ is the country's average difference from the group, and $b_x k_t$
# is the part that changes.
#
# The first stage is the Poisson fit of [the chapter on Lee-Carter](lee-carter.ipynb). For the
# second, hold $M$ fixed. The country's deaths are Poisson, with the mean
#
# $$\hat D_{x,t} = E_{x,t}\, m_{x,t} = \left(E_{x,t}\, M_{x,t}\right) e^{a_x + b_x k_t}. \tag{3}$$
#
# That is Lee-Carter again. In place of the exposure stands $E M$, the deaths that the country would
# have had at the group's rates. So the same equations give the maximum, and $e^{a + bk}$ is a
# smooth ratio of actual to expected deaths. A known term such as $\log M$ is called an **offset**.
#
# The order matters. Fitted together, the two products could trade a trend between them. Fitted in
# turn, the group takes all that it can, and every country shares one $B$ and one $K$. Here are the
# two stages for men, in the years before 2020 that both have.

# %%
shared = year_min, min(group[0].years[-1], 2019)
men, all_men = (one[0].select(years=shared) for one in (series[home], group))

stage_one = ml.LeeCarter().fit(all_men)
with page.expect_warnings():
    stage_two = ml.LeeCarter().fit(men, offset=np.log(stage_one.surface().values))

library = ml.LiLee().fit(men, all_men).kt["male_deviation"]
pd.DataFrame({"k, by hand": stage_two.kt, "k, library": library}).tail(3).round(3)

# %% [markdown]
# The thesis's group ends a year before its countries, so it carries $K$ on by its mean step. It
# also prints all its parameters. That lets us do everything twice: from our own fit, and from its
# printed tables, which need no data.


# %%
def estimate(both, group, stationary=False):
    return ml.LiLee(stationary=stationary).fit(both, group).excluding(excluded)


fits = {code: estimate(both, group, stationary) for code, both in series.items()}
fit = fits[home]
printed = {code: ml.LiLee().from_thesis(code) for code in ("ESP", "NLD")}

# %% tags=["hide-input"]
rows = [(group[0].name, fit, None if reference else printed["NLD"], "reference")]
rows += [(names[c], one, printed.get(c), "deviation") for c, one in fits.items()]
ours, theirs = {}, {}
for place, one, paper, part in rows:
    for what in ("ax", "bx", "kt"):
        title = f"{place}: {what[0].upper() if part == 'reference' else what[0]}"
        for sex in sexes:
            ours[title, sex] = getattr(one, what)[f"{sex}_{part}"]
            if paper:
                theirs[title, sex] = getattr(paper, what)[f"{sex}_{part}"][::5]
for what in ("ax", "bx", "kt"):
    page.save(pd.concat({c: getattr(fits[c], what) for c in fits}, axis=1), what)
figure = report.lines(ours, points=theirs, x="Age", y="", columns=3, sharey=False)
figure.set_figheight(2.2 * len(rows))
for ax in figure.axes[2::3]:
    ax.set_xlabel("Year")
page.figure(
    figure,
    "The reference group's parameters (top) and each deviation from them. Dots are every fifth "
    "value of the thesis's Tables 2 to 4 and 10 to 12, where it has them.",
    alt="Level by age, loading by age and index by year, for the group and for each country.",
)

# %% tags=["remove-input"]
if page.paper_inputs and data is not None:
    others = group.members.index.drop("NLD")
    without = ml.reference_group(data, others, ages=ages, years=span)
    gaps = [
        (one.ax - printed["NLD"].ax).filter(like="reference").abs().max().max()
        for one in (fit, estimate(series[home], without))
    ]
    page.say(
        "The parameters tell us which group the thesis used. The largest gap between our A and "
        f"the printed one is {gaps[0]:.3f} with the Netherlands in the group, and {gaps[1]:.3f} "
        "without."
    )

# %% tags=["remove-input"]
if not np.allclose(stage_two.kt, library, atol=1e-3):
    page.say(
        "The two columns of k differ, since the library steadies a fit to few deaths."
    )
if data is not None and (dispersion := stage_two.dispersion) > 1.5:
    page.say(
        f"Men's second stage has a dispersion of {dispersion:.1f}, so its parameters' standard "
        f"errors are {dispersion**0.5:.1f} times the Poisson ones. AG2016's bands leave those "
        "errors out altogether: they come from the indices' shocks alone."
    )

# %% [markdown]
# ## Four indices, estimated together
#
# The group's index is a random walk with drift $\theta$. The deviation's is an autoregression,
# AR(1), with no constant. We write its coefficient as $\phi$, where the thesis has $a$.
#
# $$K_t = K_{t-1} + \theta + \varepsilon_t, \qquad k_t = \phi\, k_{t-1} + \delta_t. \tag{4}$$
#
# Apply the second equation $h$ times from the last year $T$. Each shock is multiplied by $\phi$
# once for every year that follows it, so
#
# $$k_{T+h} = \phi^h k_T + \sum_{j=0}^{h-1} \phi^j\, \delta_{T+h-j}, \qquad
# \operatorname{Var}(k_{T+h}) = \sigma^2\, \frac{1 - \phi^{2h}}{1 - \phi^2}, \tag{5}$$
#
# where $\sigma^2$ is the variance of $\delta$. If $|\phi| < 1$, the forecast $\phi^h k_T$ shrinks
# to zero and its variance levels off. The country ends up improving at the group's pace, and such
# a forecast is called **coherent**. If $\phi > 1$, both grow without limit.
#
# Two sexes make four equations, each of the form $y_{i,t} = \beta_i\, x_{i,t} + e_{i,t}$. For a
# walk, $y$ is the step, $x$ is 1 and $\beta$ is $\theta$. For a deviation, $y$ is $k_t$, $x$ is
# $k_{t-1}$ and $\beta$ is $\phi$. A hard winter hits all four at once, so a year's shocks $e_t$ are
# normal with a covariance matrix $C$. Over $n$ steps, with $W = C^{-1}$, the log-likelihood is
#
# $$\ell = -\frac{n}{2} \log \det C - \frac{1}{2} \sum_t \sum_{i,j} W_{ij}\, e_{i,t}\, e_{j,t}
# + \text{constant}. \tag{6}$$
#
# Set its derivatives by each $\beta_i$, and by $C$, to zero:
#
# $$\sum_j W_{ij} \Big(\sum_t x_{i,t}\, x_{j,t}\Big) \beta_j
# = \sum_j W_{ij} \sum_t x_{i,t}\, y_{j,t},
# \qquad C_{ij} = \frac{1}{n} \sum_t e_{i,t}\, e_{j,t}. \tag{7}$$
#
# Each needs the other's answer, so solve them in turn until nothing moves. This is Zellner's
# (1962) **seemingly unrelated regression** (SUR), iterated. With a diagonal $C$, the first part is
# four separate least-squares fits, which is where we start. We try it on the printed Spanish
# indices.

# %%
k = printed["ESP"].kt.to_numpy()
walk = np.array([True, False, True, False])
x, y = np.where(walk, 1, k[:-1]), k[1:] - walk * k[:-1]

C, rounds = np.eye(4), []
for _ in range(100):
    W = np.linalg.inv(C)
    rounds.append(np.linalg.solve(W * (x.T @ x), (W * (x.T @ y)).sum(axis=1)))
    e = y - x * rounds[-1]
    C = e.T @ e / len(e)

labels = ["θ, men", "φ, men", "θ, women", "φ, women"]
found = {"Separately": rounds[0], "SUR, by hand": rounds[-1]}
found["Library"] = np.ravel([printed["ESP"].drift, printed["ESP"].ar], "F")
found["Thesis"] = [-2.03664, 1.0163672, -2.040199, 0.9650295]
pd.DataFrame(found, labels).T.round(4)

# %% [markdown]
# A year's surprise in one index tells SUR how much of another's step was chance. So all four
# coefficients move, and the group's drift depends on which country is estimated with it.

# %% tags=["hide-input"]
compared = {(names[code], "This run"): one for code, one in fits.items()}
compared["Spain", "Printed K"], compared["Netherlands", "Printed K"] = (
    printed.values()
)
page.table(
    pd.DataFrame(
        [[*one.drift, *one.ar] for one in compared.values()],
        pd.MultiIndex.from_tuples(compared, names=["Country", "From"]),
        labels[::2] + labels[1::2],
    ),
    "coefficients",
    "The group's drift and the deviation's AR coefficient (the thesis's Tables 5, 6, 13 and 14).",
    formats=4,
)
for note in dict.fromkeys(note for one in fits.values() for note in one.notes):
    if "carried on" not in note:
        page.note(
            note.replace("LiLee(stationary=True)", "The parameter stationary")
        )

# %% tags=["hide-input"]
short = dict(zip(fit.kt, ["K, men", "k, men", "K, women", "k, women"], strict=True))
kinds = ["Covariance", "Cholesky", "Correlation"]
for code, one in fits.items():
    stacked = pd.concat({kind: getattr(one, kind.lower()) for kind in kinds})
    stacked = stacked.rename(index=short, columns=short).rename_axis(
        ["Matrix", "Index"]
    )
    caption = f"The yearly shocks: {names[code]} (as in the thesis's Tables 7 to 9 and 15 to 17)."
    page.table(stacked, f"shocks-{code}", caption, formats=3)

# %% [markdown]
# The **Cholesky factor** is the upper triangular $H$ with $H^\top H = C$. It also lets us check
# the thesis, which prints a covariance of +0.4906 between the shocks of Spanish men and women.
# Multiply the two columns of its own printed factor, and the sign is the other one, as in our $C$:

# %%
spanish_men = np.array([0.3038928, 0.7988511, 0, 0])
spanish_women = np.array([-0.2381898, -0.5235235, -0.2974901, 1.0715474])
print(f"{spanish_men @ spanish_women:.4f} from the factor, {C[1, 3]:.4f} by hand")

# %% [markdown]
# The thesis simulates from the factor, so the misprint does not reach its results. Read any such
# sign together with the loadings. Spanish men's printed $b_x$ is negative from age 47 on, so a
# fall in their $k$ is a rise in old men's rates.
#
# ## From indices to tables
#
# The **best estimate** is the future in which every shock is zero. Equations (1), (2) and (4) then
# give rates up to the last age fitted. Above it deaths are few, so each year is closed with
# Kannisto's curve: fit a line to the last eleven ages, 80 to 90 by default, and follow it to 120.
#
# $$\log \frac{m_{x,t}}{1 - m_{x,t}} = \alpha_t + \beta_t\, x. \tag{8}$$
#
# The force of mortality is taken as constant within each year of age, so $q = 1 - e^{-m}$. The
# thesis's tables run for 97 years. We go on to 121, to follow a child born in the first.

# %%
first, last = year_max + 1, year_max + 97


def closed(rates):
    return rates.close(120).to_q("constant-force")


def best_estimate(fit, sex, reference=False, years=(first, first + 120)):
    rates = fit.forecast(years[1], sex=sex, reference=reference)
    return closed(rates.select(years=years))


tables = {(name, sex): best_estimate(fit, sex) for sex in sexes}

# %% [markdown]
# The thesis's result is six such tables: each sex in Spain, the Netherlands and Europe. Its Europe
# is the one estimated with the Netherlands, so ours is too, where the run has that country. Here
# are the two for the country that we study, as $q$ by age and year. A run writes them all to its
# results, with more digits.

# %% tags=["hide-input"]
europe = group[0].name
with page.expect_warnings():
    for sex in sexes:
        for code in list(fits)[1:]:
            tables[names[code], sex] = best_estimate(fits[code], sex)
        tables[europe, sex] = best_estimate(fits.get("NLD", fit), sex, True)
q = {key: table.to_frame().loc[:, :last] for key, table in tables.items()}
page.downloads({f"q-{name}-{sex}": q[name, sex] for sex in sexes}, digits=4)
for place, sex in list(q)[2:]:
    page.save(q[place, sex], f"q-{place}-{sex}")
page.figure(
    report.heatmaps(np.log10(q[name, "female"]), "Base-10 logarithm of q"),
    f"One of the tables: {name}, women (the thesis's Figure 7). A band of colour that climbs is a "
    "level of mortality being put off to later ages.",
    alt="The logarithm of the probability of death as colour, by year and age.",
)

# %% tags=["hide-input"]
places = [*names.values(), europe]
paths = {
    (f"{report.people(sex).capitalize()} aged {age}", place): 1000
    * q[place, sex].loc[age]
    for age in (25, 45, 65, 85, 105)
    for sex in sexes
    for place in places
}
figure = report.lines(paths, x="", y="Per 1,000", dashed=[europe], sharey=False)
figure.set_figheight(8.5)
page.figure(
    figure,
    "The probability of death at five ages, by year (the thesis's Figures 8 to 17).",
    alt="Ten panels of projected probabilities of death, for men and women at ages 25 to 105.",
)
rising = [
    who.lower()
    for (who, of), p in paths.items()
    if of == name and p[last] > p[first]
]
page.say(
    f"{name}: q is higher in {last} than in {first} for {report.join(rising)}."
    if rising
    else f"{name}: q is lower in {last} than in {first} in every panel."
)

# %% tags=["remove-input"]
sources = {"Spain": "ESP", "Netherlands": "NLD", "Europe": "NLD"}
thesis = {
    (place, sex): best_estimate(printed[code], sex, place == "Europe", (2016, 2112))
    for place, code in sources.items()
    for sex in sexes
}
as_thesis = set(fits) == set(printed)
if as_thesis:
    spain, netherlands = names["ESP"], names["NLD"]
    young = pd.concat({key: one.loc[25:85:20] for key, one in q.items()})
    falls = young[last] < young[first]
    evidence = f"Of those {len(falls)} paths, {falls.sum()} are lower in {last} than in {first}."
    page.conclusion("falling", falls, evidence)

    top = pd.DataFrame({place: q[place, "male"].loc[105] for place in places})
    change, lowest = top.loc[last] / top.loc[first] - 1, top.idxmin(axis=1) == spain
    paper = thesis["Spain", "male"].to_frame().loc[105]
    page.conclusion(
        "men-at-105",
        [abs(change[spain]) < change.drop(spain).abs().min(), lowest.all()],
        f"Refitted, it changes by {change[spain]:+.1%} to {last}, against "
        f"{change[netherlands]:+.1%} in the Netherlands and {change[europe]:+.1%} in Europe, and "
        f"is the lowest in {lowest.sum()} of {len(lowest)} years. The thesis's printed parameters "
        f"do give a flat line, with a change of {paper[2112] / paper[2016] - 1:+.1%}.",
    )

# %% [markdown]
# The thesis sees some of its rates at 105 turn upwards, and points to the volatility of the oldest
# ages. But no data at 105 enters the model. Where rates fall faster at 80 than at 90, the line in
# (8) gets steeper each year. It pivots, and its far end goes up. So a trend at 105 is a small
# difference between two loadings, magnified, and a slight revision of the data can change it.
#
# ## Life expectancy
#
# Each column of a table gives that year's period life expectancy, which is what the thesis draws.
# A child's own expectancy follows the diagonal.


# %%
def at_birth(table):
    return table.cohort_table(0, table.years[0]).life_expectancy()


period = {key: one.period_table().life_expectancy() for key, one in tables.items()}
e0 = pd.DataFrame(period).loc[:last]

# %% tags=["hide-input"]
past = {}
with page.expect_warnings(show=False):
    for one in own:
        seen = one.select(years=(year_min, year_max)).surface()
        seen = seen if seen.open_age else seen.close(120)
        past[one.sex, name] = seen.period_table().life_expectancy()
lines = {(sex, place): e0[place, sex] for sex in sexes for place in places}
page.figure(
    report.lines(lines, points=past, x="Year", y="Years", dashed=[europe]),
    "Period life expectancy at birth (the thesis's Figures 18 and 19). Dots are the data.",
    alt="Life expectancy at birth against the year, for each country and the reference group.",
)
lives = e0.loc[[first, last]].T.add_prefix("Period, ")
lives[f"Born in {first}"] = [at_birth(table) for table in tables.values()]
page.table(
    lives.loc[places]
    .rename(index=report.people, level=1)
    .rename_axis(["Of", "Sex"]),
    "life-expectancy",
    "Life expectancy at birth, in one year's table and along the first cohort.",
    formats=1,
)

# %% tags=["remove-input"]
if as_thesis:
    rank = e0.T.groupby(level=1).rank(ascending=False).loc[spain]
    men_rank, women_first = rank.loc["male"], rank.loc["female"] == 1
    page.conclusion(
        "ranking",
        [men_rank[first] == 1, men_rank[last] == 3, women_first.all()],
        f"Spanish men rank {men_rank[first]:.0f} of 3 in {first} and {men_rank[last]:.0f} of 3 in "
        f"{last}. Spanish women are first in {women_first.sum()} of {len(women_first)} years.",
    )

# %% [markdown]
# The thesis's text quotes twelve of these expectancies. Its printed parameters should give them
# back, with no data at all. They should also give the association's own figures for Dutch children
# born in 2016, 90.1 and 93.0 years, which is a check on our arithmetic.

# %% tags=["hide-input"]
quoted = [81.33, 92.67, 87, 96.25, 81, 93.17, 84, 95.83, 80.5, 93, 85, 95.83]
worked = pd.concat(
    {
        k: one.period_table().life_expectancy()[[2016, 2112]]
        for k, one in thesis.items()
    }
)
for (place, sex, year), value in worked.items():
    page.claim(
        f"printed.{place.lower()}.period-e0.{sex}.{year}", value, tested=True
    )
over = quoted - worked
low, high = over.groupby(level=1).min(), over.groupby(level=1).max()
dutch = [best_estimate(printed["NLD"], sex, years=(2016, 2136)) for sex in sexes]
page.conclusion(
    "expectancies",
    over.abs() <= 0.1,
    f"Of the twelve, {(over.abs() <= 0.1).sum() or 'none'} come within 0.1 year of what the "
    f"thesis's own parameters give. They are {low['male']:.2f} to {high['male']:.2f} years higher "
    f"for men, and {low['female']:.1f} to {high['female']:.1f} for women. The same parameters give "
    f"{at_birth(dutch[0]):.1f} and {at_birth(dutch[1]):.1f} for the association's 90.1 and 93.0.",
    tested=True,
)

# %% [markdown]
# ## Scenarios
#
# For another future, draw a row $z$ of four independent standard normal numbers each year. Then
# $zH$ has the covariance $H^\top H = C$, and serves as that year's shocks. **Antithetic** scenarios
# come in pairs, $z$ and $-z$, which steadies an average. Like AG2016, we simulate these shocks
# only, and take the parameters as known. The band of $k$ then follows from (5).

# %% tags=["hide-input"]
ahead = fit.forecast_indices(last, errors="process")
parts = {f"{europe}: K": "reference", f"{name}: k": "deviation"}
columns = {
    (title, s): f"{s}_{part}" for title, part in parts.items() for s in sexes
}
bands = {key: ahead.loc[column] for key, column in columns.items()}
lines = {k: pd.concat([fit.kt[c], bands[k]["mean"]]) for k, c in columns.items()}
page.figure(
    report.lines(lines, bands=bands, x="Year", y="Index", sharey=False),
    "The four indices: fitted, their best estimates, and their 95% bands."
    + " The library may hold a deviation that grows. Here it is left free."
    * (not fit.coherent),
    alt="The group's index and the country's deviation, fitted and forecast, for each sex.",
)

# %% [markdown]
# The thesis draws a single scenario. We draw many, close each one, and price a pension of 1 a
# year from age 65, at 2% interest. One seed gives both sexes the same futures.


# %%
def pension(rates):
    retired = rates.select(ages=(min(65, age_max - 10), None))
    return closed(retired).cohort_table(65, first).annuity(0.02)


options = {"n": n_scenarios, "until": first + 55, "antithetic": antithetic}
options["errors"] = "process"
futures = {sex: fit.simulate(sex=sex, seed=seed, **options) for sex in sexes}
prices = pd.DataFrame({sex: futures[sex].apply(pension) for sex in sexes})

# %% tags=["hide-input"]
spread = prices.quantile([0.025, 0.975, 0.995]).rename("{:.1%}".format).T
central = [tables[name, sex].cohort_table(65, first).annuity(0.02) for sex in sexes]
spread.insert(0, "Best estimate", central)
page.table(
    spread.rename(index=report.people).rename_axis("Sex"),
    "annuity",
    f"The price of the pension in {first}, with quantiles of {n_scenarios:,} scenarios: {name}.",
)
margin = spread["99.5%"] / central - 1
page.say(
    f"To cover 199 scenarios in 200, an insurer needs {margin['male']:.1%} more than the best "
    f"estimate for men, and {margin['female']:.1%} more for women. The two prices have a "
    f"correlation of {prices['male'].corr(prices['female']):.2f} across scenarios."
)

# %% [markdown]
# ## When the deviation does not fade
#
# The thesis prints $\phi = 1.016$ for Spanish men. Their deviation then grows by 1.6% a year, and
# is nearly five times as large at the end of the table. The rates are still ones that a country
# could have, but the model has lost the property that it was chosen for. At $\phi = 1.05$ the
# factor would be over 100. The library holds a deviation before it makes the rates impossible,
# and warns when a forecast gets that far.
#
# The printed parameters show the cause. That index mostly follows mortality around age 30, which
# rose against Europe's until 1995 and fell from then to 2015. One long swing does not look like a
# series that returns to zero. There are two remedies to try.
#
# One is a **stationary** fit. SUR takes the first $k$ as given. Count it as a draw from the
# long-run distribution, whose variance by (5) is $\sigma^2 / (1 - \phi^2)$. The log-likelihood
# gains a term $\frac{1}{2}\log(1 - \phi^2)$, which falls without limit as $\phi$ nears 1, so its
# maximum lies below 1. This remedy is ours, and it imposes coherence whatever the data says.
#
# The other is the thesis's own suggestion: add a large and long-lived country to the group,
# perhaps Japan. For Spain's sake we try Italy and Portugal too.

# %%
asked = extra_reference or [c for c in ("ITA", "PRT", "JPN") if c != home]
asked = asked.replace(",", " ").split() if isinstance(asked, str) else asked
held = asked if extra_reference else ml.populations(data)
extra = [c for c in asked if c in held and c not in group.members.index]

variants = {
    "As in the thesis": estimate(series[home], group) if stationary else fit
}
variants["Stationary"] = estimate(series[home], group, stationary=True)
for added in [[code] for code in extra] + [extra] * (len(extra) > 1):
    with page.expect_warnings():
        wider = [*group, *ml.reference_group(data, added, ages=ages, years=span)]
        variants[f"Group with {report.join(added)}"] = estimate(series[home], wider)

# %% tags=["hide-input"]
if absent := [code for code in asked if code not in held]:
    page.note(f"The data lacks {report.join(absent)}, to add to the group here.")
leads, remedies = {}, {}
for label, one in variants.items():
    with page.expect_warnings(show=False) as warned:
        for sex in sexes:
            pair = [
                best_estimate(one, sex, s, (first, last)) for s in (False, True)
            ]
            country, rest = (each.period_table().life_expectancy() for each in pair)
            leads[sex, label] = country - rest
    gaps = [leads[sex, label][last] for sex in sexes]
    remedies[label] = [*one.ar, *gaps, one.coherent, bool(warned)]
headings = [*labels[1::2], "Lead, men", "Lead, women", "Coherent", "Warned"]
page.table(
    pd.DataFrame.from_dict(remedies, "index", columns=headings).rename_axis("Fit"),
    "remedies",
    f"{name}: the AR coefficients, the lead in years over the group's life expectancy at birth "
    f"in {last} by the same fit, and whether the library warns of the forecast.",
    formats={"φ, men": 3, "φ, women": 3},
)

# %% tags=["hide-input"]
shown = {key: lead for key, lead in leads.items() if "Group" not in key[1]}
page.figure(
    report.lines(
        shown,
        x="Year",
        y="Years above the group",
        reference=0,
        dashed=["Stationary"],
    ),
    f"Life expectancy at birth less the reference group's: {name}.",
    alt="The gap in life expectancy against the year, with the free and the stationary fit.",
)

# %% tags=["remove-input"]
tamed = variants["Stationary"]
K = fit.kt["male_reference"].dropna()
mean_step = (K.iloc[-1] - K.iloc[0]) / (K.index[-1] - K.index[0])
drifts = [variants[label].drift["male"] for label in list(variants)[:2]]
if max(abs(drift / mean_step - 1) for drift in drifts) > 0.1:
    page.note(
        f"Men's K has a mean step of {mean_step:.2f}, but θ is {drifts[0]:.2f} in the thesis's fit "
        f"and {drifts[1]:.2f} in the stationary one. Through the correlation of the shocks, this "
        "country moves its group's forecast. Few years can do that, or a group that is unlike it."
    )

# %% tags=["remove-input"]
if as_thesis:
    phi = {c: report.join(fits[c].ar.map("{:.3f}".format)) for c in printed}
    page.conclusion(
        "suits",
        [fits["NLD"].coherent, not fits["ESP"].coherent],
        f"A deviation converges if its AR coefficient is below 1. For men and women they are "
        f"{phi['NLD']} in the Netherlands, and {phi['ESP']} in Spain. The thesis's own reasons, "
        "Spain's size and longevity, are not tested here.",
    )
if home == "ESP" and (japan := variants.get("Group with JPN")):
    page.conclusion(
        "japan",
        japan.coherent,
        f"With Japan in the group, the AR coefficients are {japan.ar['male']:.3f} for Spanish men "
        f"and {japan.ar['female']:.3f} for women. Convergence needs both below 1. Men's lead "
        f"over the group in {last} is {leads['male', 'Group with JPN'][last]:+.1f} years, against "
        f"{leads['male', 'As in the thesis'][last]:+.1f} without Japan.",
    )

# %% tags=["remove-input"]
boy, girl = (at_birth(tables[name, sex]) for sex in sexes)
answer = f"{name}: a boy born in {first} can expect to live {boy:.1f} years, and a girl {girl:.1f}."
if fit.coherent:
    answer += (
        f" The deviation from the reference group fades, with AR coefficients of "
        f"{fit.ar['male']:.3f} and {fit.ar['female']:.3f}{', held below 1' * stationary}, so rates "
        "come to fall at the group's pace."
    )
else:
    growing = fit.ar[fit.ar.abs() >= 1]
    who = [
        f"{value:.3f} for {report.people(sex)}" for sex, value in growing.items()
    ]
    boy, girl = (at_birth(best_estimate(tamed, sex)) for sex in sexes)
    answer += (
        f" That is by the thesis's method, in which the deviation from the reference group should "
        f"fade. But its AR coefficient is {report.join(who)}, so it grows. With it made to fade, "
        f"the figures are {boy:.1f} and {girl:.1f}."
    )
if fit.ar.min() < 0.7:
    answer += (
        " A coefficient below 0.7 forgets the country's present position within a few years, and "
        "may come from chance in the deaths or from a short series."
    )
if (length := len(fit.kt.dropna())) < 25:
    answer += f" This is a century's forecast from only {length} years of data."
page.finding(answer)

# %% [markdown]
# ## The Goal Table
#
# An actuary may trust the last few years for the near future, and a long-run model for the far
# one. The Goal Table joins the two. It leaves the last year $t_0$ along the recent trend, and
# bends so as to meet a chosen table in a chosen year. The thesis names a trend factor $f_x$ and a
# convergence factor $g_x$, and leaves the formulas as future work. These are ours.
#
# Let the yearly factor start from $f_x$, and itself change by $g_x$ each year. In year $j$, then,
# $q$ is multiplied by $f_x\, g_x^{\,j}$. Multiply $n$ of those together, and since
# $1 + 2 + \dots + n = n(n+1)/2$,
#
# $$q_{x,t_0+n} = q_{x,t_0}\, f_x^{\,n}\, g_x^{\,n(n+1)/2}. \tag{9}$$
#
# So $\log q$ follows a parabola. We take $f_x$ from Lee-Carter on the last eleven years. With the
# goal $q^*_x$ lying $N$ years ahead, (9) leaves one unknown:
#
# $$\log g_x = \frac{\log (q^*_x / q_{x,t_0}) - N \log f_x}{N(N+1)/2}. \tag{10}$$
#
# As the thesis recommends, the goal is AG2016's best estimate, unless you give your own.

# %%
t0 = 2019 if excluded else year_max
window = max(t0 - 10, year_min), t0
recent = {one.sex: one.select(years=window) for one in series[home]}
# An age with hardly any deaths has no trend of its own over so few years.
thin = any((one.deaths == 0).any(axis=None) for one in recent.values())

goals, long_run = {}, {}
for sex in sexes:
    with page.expect_warnings(show=False):
        smooth = fit.forecast(goal_year, sex=sex, include_fitted=True)
        long_run[sex] = closed(smooth.select(years=(first, None)))
    trend = smooth if thin else ml.LeeCarter().fit(recent[sex]).surface()
    trend = trend.select(years=window).to_q("constant-force")
    goals[sex] = ml.GoalTable(trend, goal or long_run[sex], year=goal_year)

# %% [markdown]
# By hand, for men aged 65, we can walk the path a year at a time:

# %%
start, f = goals["male"].recent.to_frame().loc[65, t0], goals["male"].trend[65]
bent = {sex: goals[sex].surface() for sex in sexes}
target, N = bent["male"].to_frame().loc[65, goal_year], goal_year - t0

g = (target / (start * f**N)) ** (2 / (N * (N + 1)))
walked = start * np.cumprod(f * g ** np.arange(1, N + 1))
print(f"f = {f:.4f}, g = {g:.6f}")
print("As in the library:", np.allclose(walked, bent["male"].to_frame().loc[65]))

# %% tags=["hide-input"]
paths, midway, apart = {}, (first + goal_year) // 2, []
for sex in sexes:
    # Closing works on m, so the probabilities go back by the rule that they came by.
    pair = {"Goal Table": closed(bent[sex].to_m("constant-force"))}
    pair["Best estimate"] = long_run[sex]
    for label, table in pair.items():
        paths[sex, label] = table.period_table().life_expectancy(65)
    apart.append(
        paths[sex, "Goal Table"][midway] - paths[sex, "Best estimate"][midway]
    )
    page.save(pair["Goal Table"].to_frame(), f"goal-table-{sex}")
    factors = pd.concat([goals[sex].trend, goals[sex].convergence], axis=1)
    page.save(factors, f"goal-factors-{sex}")
page.figure(
    report.lines(
        paths, x="Year", y="Life expectancy at 65", dashed=["Best estimate"]
    ),
    f"The Goal Table from the trend of {window[0]} to {t0}: {name}. The goal is "
    f"{'your own table' if goal else 'the best estimate'} in {goal_year}.",
    alt="Period life expectancy at 65 against the year, under both methods, for each sex.",
)

# %% tags=["remove-input"]
page.say(
    f"Halfway, in {midway}, the Goal Table's life expectancy at 65 is {report.compare(apart[0])} "
    f"the best estimate's for men, and {report.compare(apart[1])} the best estimate's for women."
)
if thin:
    page.note(
        "Some ages have a recent year with no death, so the trend is that of Li-Lee's fitted "
        "rates in those years, in place of Lee-Carter's."
    )

# %% [markdown]
# Both ends are pinned, so the recent trend matters most in the middle. Put (10) into (9), and
# $\log f_x$ is left with the coefficient $n(N - n)/(N + 1)$, which is about $N/4$ halfway. An error
# of one point in $f_x$ therefore moves the halfway rate by about $N/4$ per cent. Where deaths are
# few, as among children, smooth the trend before you rely on it.
#
# ## The paper against this run
#
# Figures worked from the printed parameters are tested in every run. The refitted ones need HMD's
# data and the thesis's settings. A figure that is printed twice, as Europe's parameters and the
# halves of a symmetric matrix are, counts once.

# %% tags=["remove-input"]
countries = {"ESP": "spain", "NLD": "netherlands"}
keys = [f"{part}-{sex}" for sex in sexes for part in ("europe", "country")]
judged = {("printed", code): one for code, one in printed.items()}
judged |= {("refit", code): one for code, one in fits.items() if as_in_paper}
for (how, code), one in judged.items():
    values = {f"theta.{s}": one.drift[s] for s in sexes}
    values |= {f"a.{s}": one.ar[s] for s in sexes}
    for sex in sexes if code == "NLD" else []:
        table = best_estimate(one, sex, years=(2016, 2136))
        values[f"cohort-e0.{sex}.2016"] = at_birth(table)
    matrices = {
        "cov": one.covariance,
        "cholesky": one.cholesky,
        "corr": one.correlation,
    }
    for what, matrix in matrices.items():
        for i, j in zip(*np.triu_indices(4, k=int(what == "corr")), strict=True):
            values[f"{what}.{keys[i]}.{keys[j]}"] = matrix.iloc[i, j]
    for key, value in values.items():
        page.claim(
            f"{how}.{countries[code]}.{key}", value, tested=how == "printed" or None
        )

# %% tags=["remove-input"]
refitted = [("europe", fit, "reference")]
refitted += [(countries.get(code), one, "deviation") for code, one in fits.items()]
for place, one, part in refitted if as_in_paper else []:
    for letter, table in zip("ABK", (one.ax, one.bx, one.kt), strict=True):
        for sex in sexes:
            page.claim(f"refit.{place}.{letter}.{sex}", table[f"{sex}_{part}"])

unquoted = {"spain.women.2015", "spain.over-65.1970", "netherlands.over-65.2015"}
for (code, year), share in shares.items() if as_in_paper else []:
    values = {"women": share["female"].sum(), "over-65": old[code, year]}
    if (everyone := ml.pool(whole[code], code).period_table(year)).closed:
        values["e0"] = everyone.life_expectancy()
    for what, value in values.items():
        if (key := f"{countries[code]}.{what}.{year}") not in unquoted:
            page.claim(f"pyramid.{key}", value, tested=data is not None)

# %% tags=["remove-input"]
for sex in sexes if perm else []:
    curtate, same_edition = existing[sex, "PERM/F, curtate"], ine and begins == 2016
    for year in (2016, 2058):
        page.claim(f"perm.{sex}.{year}", curtate[year], tested=True)
        if same_edition:
            page.claim(f"ine.{sex}.{year}", existing[sex, "INE"][year], tested=True)
    if same_edition:
        gap = (curtate - existing[sex, "INE"]).mean()
        page.claim(f"perm-less-ine.{sex}", gap, tested=True)
page.verdicts()

# %% [markdown]
# ## What to take from it
#
# - A small country's trend is steadier when it is borrowed from a large group.
# - Coherence is an assumption about one coefficient, and the estimate need not respect it. Look
#   at $\phi$ before you use the table.
# - Even a coherent forecast keeps the lasting difference $a_x$. Rates come to move in parallel
#   with the group's. They do not become equal to them.
# - Simulate the sexes together. A fund that pays both is exposed to the same shocks twice.
# - Above the last fitted age, a trend belongs to the closure and not to the data.
#
# [A table for today](current-table.ipynb) carries the method on to its later editions.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: how long is the long run?
#
# The thesis prints $\phi = 0.9763616$ for Dutch women. After how many years has half of their
# deviation gone? Give `half_life`, to one decimal. What is the answer for Spanish men?

# %% tags=["solution"]
# By equation (5), the best estimate after h years is phi**h times the last k.
half_life = np.log(0.5) / np.log(0.9763616)
page.answer("half_life", half_life, decimals=1)
page.say(
    "A pension may be paid for about that long, so today's deviation matters to its price. "
    f"Spanish men's never halves: it doubles every {np.log(2) / np.log(1.0163672):.0f} years."
)

# %% [markdown]
# ### Exercise 2: a fund with both sexes
#
# A fund pays one pension to a man for each one to a woman. Use `prices` to find the standard
# deviation of the pair's price. Divide it by what it would be if the two prices were independent.
# Give `ratio`, to two decimals.

# %% tags=["solution"]
# For independent prices, the variances would add up.
ratio = prices.sum(axis=1).std() / np.sqrt(prices.var().sum())
page.answer("ratio", ratio)
page.say(
    "A ratio above 1 is risk that two separate models would miss. It cannot exceed 1.41, the root "
    "of 2, which two equal and perfectly correlated risks would reach."
)

# %% [markdown]
# ### Exercise 3: is the drift known?
#
# The scenarios take $\theta$ as known, though it was estimated. Simulate men's pension again with
# the same seed and `options`, but with `errors=["process", "drift"]`. By what percentage does the
# standard deviation of its price grow? Give `growth`, to the nearest whole number.

# %% tags=["solution"]
with_drift = options | {"errors": ["process", "drift"]}
with page.expect_warnings(show=False):
    doubtful = fit.simulate(sex="male", seed=seed, **with_drift).apply(pension)
growth = 100 * (doubtful.std() / prices["male"].std() - 1)
page.answer("growth", growth, decimals=0)
page.say(
    "The shocks' effect on K grows with the root of the horizon, and the drift's error in "
    "proportion to it. The younger the pensioner, the more it costs to leave the second out."
)

# %% [markdown]
# ### Exercise 4: would an earlier actuary have seen it?
#
# Refit `ml.LiLee()` to `series[home]` and `group`, ending the country's data in each of the ten
# years up to `t0` in turn, where that leaves ten years to fit. How far apart are men's largest and
# smallest $\phi$? Give `swing`, to three decimals. Does the answer to "is it coherent?" depend
# on the year?

# %% tags=["solution"]
phi = {}
for end in range(max(t0 - 9, year_min + 9), t0 + 1):
    # The fit takes the group over the same years as the country.
    earlier = [one.select(years=(year_min, end)) for one in series[home]]
    phi[end] = ml.LiLee().fit(earlier, group).ar["male"]

swing = max(phi.values()) - min(phi.values())
page.answer("swing", swing, decimals=3)
page.say(
    f"Men's coefficient runs from {min(phi.values()):.3f} to {max(phi.values()):.3f}, and is 1 or "
    f"more in {sum(value >= 1 for value in phi.values())} of the {len(phi)} fits. Over a century, "
    "0.98 leaves an eighth of a deviation and 1.02 multiplies it by seven."
)

# %% [markdown]
# ## Rerun it
#
# For another country, with a deviation that must fade:
#
# ```bash
# mortlib run ag2016 --data my-data -p population ITA -p stationary True
# ```
#
# With your own goal, a file with the columns `age`, `sex` and `q` for every age fitted:
#
# ```bash
# mortlib run ag2016 --data my-data -p goal my-goal.csv -p goal_year 2060
# ```
