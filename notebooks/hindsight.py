# %% [markdown]
# # Were the forecasts right?
#
# The four papers forecast from data that ended between 2008 and 2015. Some of their future has
# since been recorded. How did they do?
#
# We check each paper's own printed forecast, and a rerun of its method on the years that it had.
# The years from 2020 are shown, but stand apart from the test. None of these models has a pandemic
# in it, and one such year would outweigh ten ordinary ones.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
pandemic = "exclude"  # exclude the years from 2020 from the test, or keep them
n_scenarios = 1000  # simulated futures behind each band
seed = 1  # seed of the scenarios

# %% [markdown]
# ## The record
#
# A fair test gives each method only what its authors could have had. We name the papers by their
# first authors. Below, `e` holds the recorded life expectancies, `calm` is the last year of the
# test, and `testable` lists the papers that have ten years to fit and one to test.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("hindsight", data)
sexes = ["female", "male"]
series = {sex: ml.load(data, population, sex=sex) for sex in sexes}
page.require(series["male"].has_counts, "deaths and exposures, not rates alone")
youngest, oldest = page.ages(series, 0, 99)
page.require(youngest == 0 and oldest >= 80, "single ages from birth to 80 or more")
first, last = page.years(series, None, "latest", fewest=11)
calm = min(last, 2019) if pandemic == "exclude" else last


def expectancies(rates):
    table = (rates if rates.open_age else rates.close(110)).period_table()
    return {age: table.life_expectancy(age) for age in (0, 65) if age in rates.ages}


recent = {s: series[s].select(years=(max(first, 2000), last)) for s in sexes}
e = {sex: expectancies(recent[sex].surface()) for sex in sexes}

# %%
recipes = {  # the model, the ages, and the years fitted
    "Debón": (ml.LeeCarter(link="logit", method="svd"), (0, 99), (1981, 2008)),
    "Dylewska": (ml.LeeCarter(method="svd"), (0, 99), (1985, 2009)),
    "Macías, LC": (ml.LeeCarter(), (45, 90), (1975, 2014)),
    "Macías, RH": (ml.RenshawHaberman(), (45, 90), (1975, 2014)),
    "López": (ml.LiLee(), (0, 90), (1970, 2015)),
}
dated = [k for k, (*_, (_, end)) in recipes.items() if first + 9 <= end < calm]
testable, seen = dated or list(recipes), {}
for label in testable:
    _, (low, high), (start, end) = recipes[label]
    years = max(start, first), end if dated else first + 9
    seen[label] = (low, min(high, oldest)), years

# %% tags=["hide-input"]
if pandemic not in ("exclude", "keep"):
    raise ml.DataError(f"pandemic must be exclude or keep, not {pandemic!r}.")
page.require(
    calm >= 2009 and (dated or first + 9 < min(calm, 2020)),
    "ten years to fit before 2020, and a later year to test, from 2009 on",
)
name, code = series["male"].name, series["male"].population
group = None
if "López" in testable:
    ages, (start, end) = seen["López"]
    group = ml.reference_group(data, ages=ages, years=(start, end - 1))
    seen["López"] = ages, (max(start, group[0].years[0]), end)
overview = {
    label: [recipes[label][0].name, f"{a}-{b}", f"{start}-{end}", calm - end]
    for label, ((a, b), (start, end)) in seen.items()
}
headings = ["Model", "Ages", "Fitted", "Years to test"]
page.table(
    pd.DataFrame.from_dict(overview, "index", columns=headings).rename_axis(
        "Paper"
    ),
    "papers",
    f"What each rerun sees, and how many years up to {calm} are left to test it on: {name}.",
)

# %% tags=["remove-input"]
if not dated:
    page.note(
        f"The data starts in {first}, too late for the papers' own years. So every method is "
        f"fitted to {first} to {first + 9}, and this page tests the methods, not the papers."
    )
elif untested := [label for label in recipes if label not in testable]:
    page.note(
        f"The data covers {first} to {last}, which cannot test {'; '.join(untested)}."
    )
if data is None:
    page.note(
        "What stands for the record here is López's own model of the years to 2015. So the "
        "comparisons below show the method, and are no test of any paper."
    )
if last >= 2020:
    page.note(
        "The years from 2020 are shaded in the figures, and left out of every score. Set pandemic "
        'to "keep" to count them.'
        if pandemic == "exclude"
        else "The years from 2020 are shaded in the figures, and count in every score. Set "
        'pandemic to "exclude" to leave them out.'
    )


def shaded(figure):
    for ax in figure.axes if last >= 2020 else []:
        ax.axvspan(2019.5, last + 0.5, color="grey", alpha=0.12, lw=0, zorder=0)
    return figure


# %% [markdown]
# ## A printed interval
#
# Debón, Martínez-Ruiz and Montes print a 95% interval for Spain's life expectancy in every year
# from 2009. That makes theirs the easiest forecast to check, and the hardest to get right.
#
# Their data came from Spain's statistical institute, INE, and ours need not. A steady gap between
# two sources is no fault of the forecast. We measure it over the last five years that they
# observed, and move their interval by that much.

# %% tags=["hide-input"]
printed = ml.printed_table("debon_table3_forecast").loc[:last]
their_past = {"male": "debon_table1_men", "female": "debon_table2_women"}
in_spain = code == "ESP" and first <= 2004


def misses(band, record):
    record = record.loc[band.index]
    below, above = record < band["low"], record > band["high"]
    in_a_row = (below | above).groupby((~below & ~above).cumsum()).sum().max()
    return [len(band), below.sum(), above.sum(), in_a_row]


gap, band, counts = {}, {}, {}
for sex in sexes if in_spain else []:
    gap[sex] = (
        (e[sex][0] - ml.printed_table(their_past[sex])["e0"]).loc[2004:2008].mean()
    )
    ends = {
        f"{report.people(sex)}_e0_{end}": end for end in ("low", "mean", "high")
    }
    band[sex] = printed[list(ends)].rename(columns=ends)
    for label, shift in {
        "As printed": 0,
        f"Moved by {gap[sex]:+.2f}": gap[sex],
    }.items():
        counts[sex, label] = misses(band[sex].loc[:calm] + shift, e[sex][0])

# %% tags=["hide-input"]
titles = {sex: report.people(sex).capitalize() for sex in sexes}
if in_spain:
    bands = {(s, "As printed"): band[s] for s in sexes}
    bands |= {(s, "Moved"): band[s] + gap[s] for s in sexes}
    dots = {(s, "Observed"): e[s][0] for s in sexes}
    figure = report.lines(
        bands=bands, points=dots, x="Year", y="Years", sharey=False
    )
    alt = "Recorded life expectancy as dots over the printed interval, for women and for men."
    page.figure(
        shaded(figure),
        "Life expectancy at birth in Spain: Debón's 95% interval, and the record.",
        alt=alt,
    )
    for sex in sexes:
        page.save((band[sex] + gap[sex]).assign(recorded=e[sex][0]), f"debon-{sex}")
    counts = pd.DataFrame(counts, ["Years", "Below", "Above", "In a row"]).T
    page.table(
        counts.rename(index=titles).rename_axis(["Sex", "Interval"]),
        "debon",
        f"Years from 2009 to {calm} that fell outside the interval, and the longest run of them.",
    )
    outside = counts["Below"] + counts["Above"]
    men_out, women_out = (outside[sex].to_list() for sex in ("male", "female"))
    page.say(
        f"Men's life expectancy fell outside the printed interval in {men_out[0]} of "
        f"{calm - 2008} years, and women's in {women_out[0]}. Allowing for the gap between the "
        f"sources makes that {men_out[1]} and {women_out[1]}."
    )
else:
    page.note(
        "Debón's printed interval is for Spain, and needs its data from 2004."
    )

# %% [markdown]
# ### How many misses are too many?
#
# A sound 95% interval misses one year in twenty, on average. But the years are not separate
# trials. If the index is a random walk, the error after $h$ years is the sum of $h$ shocks,
# $S_h = \sigma (z_1 + \dots + z_h)$. A later error $S_j$ has those same shocks in it, so
#
# $$\operatorname{Corr}(S_h, S_j) = \frac{h\,\sigma^2}{\sqrt{h\,\sigma^2}\,\sqrt{j\,\sigma^2}}
# = \sqrt{h / j}, \qquad h \le j. \tag{1}$$
#
# The errors of the tenth and eleventh years have a correlation of 0.95. A forecast that is too low
# one year is nearly always too low the next. To see what that does to the count, simulate walks of
# eleven years against their true band, $\pm 1.96\,\sigma \sqrt h$:

# %%
walks = np.random.default_rng(seed).standard_normal((100_000, 11)).cumsum(axis=1)
missed = (np.abs(walks) > 1.96 * np.sqrt(np.arange(1, 12))).sum(axis=1)
for count in (1, 5, 11):
    print(
        f"{count} or more misses in 11 years: {np.mean(missed >= count):.1%} of walks"
    )

# %% [markdown]
# Five misses would be all but impossible in independent trials, and are merely unusual here. A
# miss in every year is still strong evidence against a band.
#
# ## Printed points
#
# The other papers print less that can be checked yet. Dylewska and Galindo give Spain's life
# expectancy in 2009 and in 2029, so we can ask how much of that rise has already come. López prints
# his parameters, for Spain and for the Netherlands. They define a forecast for every year, which
# joins the reruns below.

# %% tags=["hide-input"]
if code == "ESP" and first <= 2009:
    rises = pd.Series(
        [2.6, 1.9, 3.0, 1.8], pd.MultiIndex.from_product([sexes, [0, 67]])
    )
    progress = rises.to_frame("Forecast, to 2029")
    life = {sex: recent[sex].surface().period_table() for sex in sexes}
    for year in sorted({calm, last}):
        progress[f"Recorded, to {year}"] = [
            life[sex].life_expectancy(age).loc[[2009, year]].diff().iloc[-1]
            for sex, age in rises.index
        ]
    share = progress["Share"] = progress[f"Recorded, to {calm}"] / rises
    page.table(
        progress.rename(index=titles).rename_axis(["Sex", "Age"]),
        "dylewska",
        "The rise in life expectancy since 2009, in years: Dylewska and Galindo, and the record. "
        f"The share is that reached by {calm}.",
        formats=dict.fromkeys(progress, 1) | {"Share": "{:.0%}"},
    )
    page.say(
        f"By {calm}, {(calm - 2009) / 20:.0%} of the time had passed. At birth, men had made "
        f"{share['male', 0]:.0%} of the forecast rise, and women {share['female', 0]:.0%}."
    )
else:
    page.note(
        "Dylewska and Galindo's figures are for Spain, and need its data from 2009."
    )

# %% [markdown]
# ## The methods, rerun
#
# A rerun can be tested on anything, in any country. We give every method the same kind of 95%
# band, with the index's future shocks and the error in its drift. López's method fits the two
# sexes together, against his reference group, Europe.

# %%
fits = {}
for label, (ages, years) in seen.items():
    model, past = recipes[label][0], [series[s].select(ages, years) for s in sexes]
    joint = model.fit(past, group) if label == "López" else None
    for one in past:
        fits[one.sex, label] = joint.for_sex(one.sex) if joint else model.fit(one)
if code in ("ESP", "NLD") and "López" in dated:
    thesis = ml.LiLee().from_thesis(code)
    fits |= {(sex, "López, printed"): thesis.for_sex(sex) for sex in sexes}

# %% [markdown]
# On few deaths or few years, a method can give rates that make no life table. We leave such a
# rerun out, and say so.

# %% tags=["hide-input"]
forecasts, outlook = {}, {}
for (sex, label), fit in fits.items():
    try:
        rates = fit.forecast(last)
        centres = expectancies(rates)
        bands = fit.simulate(n_scenarios, last, seed=seed).interval(expectancies)
    except ml.DataError as error:
        page.note(f"{label} is left out, for its forecast or a scenario. {error}")
        continue
    forecasts[sex, label] = rates
    for age, centre in centres.items():
        ends = bands.loc[age, ["low", "high"]]
        outlook[age, sex, label] = ends.assign(
            forecast=centre, recorded=e[sex][age]
        )

for_men = [label for sex, label in forecasts if sex == "male"]
page.require(for_men, "enough deaths for one of the methods to give a life table")

# %%
scored = pd.concat(outlook, names=["age", "sex", "paper", "year"])
page.save(scored, "life-expectancy")
scored = scored.reset_index()
scored["error"] = scored["forecast"] - scored["recorded"]
scored["inside"] = scored["recorded"].between(scored["low"], scored["high"])
tested = scored[scored["year"] <= calm]
scores = tested.groupby(["age", "sex", "paper"]).agg(
    Years=("year", "size"), Inside=("inside", "sum"), Error=("error", "mean")
)

# %% tags=["hide-input"]
for note in group.notes if group else []:
    page.note(note)
panel = {(age, s): f"{titles[s]}, at age {age}" for age in (0, 65) for s in sexes}
lines = {(panel[a, s], k): one["forecast"] for (a, s, k), one in outlook.items()}
# A forecast of one year has no line to draw.
dots = {(title, "Observed"): e[s][a].loc[2005:] for (a, s), title in panel.items()}
dots |= {key: line for key, line in lines.items() if len(line) == 1}
lines = {
    key: lines[key] for title in panel.values() for key in lines if key[0] == title
}
page.figure(
    shaded(report.lines(lines, points=dots, x="Year", y="Years", sharey=False)),
    f"Each method's central forecast of life expectancy, and the record: {name}.",
    alt="Four panels of forecasts as lines and recorded life expectancy as dots, by sex and age.",
)
page.table(
    scores.rename(index=titles).rename_axis(["Age", "Sex", "Paper"]),
    "scores",
    f"The years up to {calm}: how many lay inside the band, and the forecast less the record, on "
    "average, in years of life expectancy.",
    formats={"Error": "{:+.2f}"},
)

# %% tags=["remove-input"]
at_65 = scores.loc[65, "Error"]
sex, label = at_65.abs().idxmax()
page.say(
    f"At 65, the mean error is below 0 in {(at_65 < 0).sum()} of the {len(at_65)} forecasts. The "
    f"furthest off was {label} for {report.people(sex)}, by {at_65[sex, label]:+.2f} years. One "
    "country's few years are no ranking of the methods."
)

# %% [markdown]
# These bands are for the underlying rates. A small country's record also moves by chance, and can
# leave a sound band for that reason alone.
#
# ## Which ages went wrong?
#
# Errors at different ages can cancel in a life expectancy. Actuaries look behind it with the ratio
# of **actual to expected** deaths. The expected deaths are the recorded exposures $E$ times the
# forecast rates $\hat m$. Suppose that the true rates are $r$ times the forecast. The Poisson
# log-likelihood is then $\sum (D \log r - r E \hat m)$ plus a constant, and its maximum is at
#
# $$\hat r = \text{A/E} = \frac{\sum D_{x,t}}{\sum E_{x,t}\, \hat m_{x,t}}. \tag{2}$$
#
# Below 1, fewer people died than the forecast said. If the forecast is right, the numerator's
# variance equals the denominator, so A/E has a standard deviation of $1/\sqrt{\sum E \hat m}$. With
# deaths that vary $\phi$ times as much as Poisson counts, it is $\sqrt\phi$ times that.


# %%
def tally(rates, sex, years=(None, calm)):
    """Actual and expected deaths by age, over the cells that the rates cover."""
    record = series[sex].select(years=years)
    expected = record.expected_deaths(rates)
    actual = record.deaths.where(expected.notna())
    return pd.DataFrame(
        {"actual": actual.sum(axis=1), "expected": expected.sum(axis=1)}
    )


def ratio(deaths):
    return deaths["actual"] / deaths["expected"]


by_age = {}
for (sex, label), rates in forecasts.items():
    deaths = tally(rates, sex).loc[rates.ages[0] : min(oldest, 89)]
    by_age[sex, label] = ratio(deaths.groupby(deaths.index // 5 * 5).sum())
by_age = pd.DataFrame(by_age)

# %% tags=["hide-input"]
# In the order of the last figure, so that each forecast keeps its colour.
keys = [(s, k) for _, k in lines for s in sexes if (s, k) in by_age]
middles = {key: by_age[key].set_axis(by_age.index + 2) for key in keys}
middles |= {(s, "Observed"): pd.Series(1, by_age.index + 2) for s in sexes}
page.figure(
    report.lines(middles, x="Age", y="Actual over expected deaths"),
    f"Actual over expected deaths up to {calm}, in groups of five ages: {name}.",
    alt="The ratio of actual to expected deaths against age, with a line for each forecast.",
)
page.save(by_age, "actual-over-expected")
ratios = by_age["male", for_men[0]].dropna()
age = (ratios - 1).abs().idxmax()
expected = tally(forecasts["male", for_men[0]], "male").loc[
    age : age + 4, "expected"
]
page.say(
    f"Take the first forecast, {for_men[0]}, for men. It is furthest off at ages {age} to "
    f"{age + 4}, where the ratio is {ratios[age]:.2f}, and chance alone gives a standard deviation "
    f"of {expected.sum() ** -0.5:.3f}. At 75 to 79 the ratio is {ratios[75]:.2f}."
)

# %% [markdown]
# ## The deaths that the premiums assumed
#
# Macías and Santolino price policies for two men, aged 65 and 50 in 2015. Each price assumes a
# number of deaths along one diagonal. We count the deaths of the whole generation there. A ratio
# under 1 is a gain on an insurance and a loss on an annuity.
#
# The paper's own columns have three decimals. At age 50, where $q$ is about 0.003, rounding alone
# can move a ratio by a tenth or more.


# %% tags=["hide-input"]
def along(q):
    """A column of q from 2015 on, as a surface that is blank off its diagonal."""
    values = np.where(np.eye(len(q)), q, np.nan)
    surface = ml.RateSurface(values, q.index, 2015 + np.arange(len(q)), kind="q")
    return surface.to_m("constant-force")


bases, assumed = {}, {}
if "Macías, LC" in dated and "Macías, LC" in for_men:
    for label in [label for label in for_men if label.startswith("Macías")]:
        rates = forecasts["male", label]
        bases[f"{label[-2:]}, rerun"] = rates.to_q("constant-force")
    for table in sorted({"PERMF2000P", "PASEM2010"} & set(ml.tables(data))):
        bases[table] = ml.load(data, table, sex="male")
for scenario, age in ((1, 65), (2, 50)) if bases else ():
    theirs = ml.printed_table(f"macias_table{scenario}_qx")
    for model in ("LC", "RH") if code == "ESP" else ():
        assumed[f"{model}, printed", age] = along(theirs[model])
    for label, rates in bases.items():
        assumed[label, age] = along(rates.cohort_table(age, 2015).to_frame()["qx"])

# %% tags=["hide-input"]
if assumed:
    periods = {f"2015-{calm}": (2015, calm)}
    periods |= {"2020": (2020, 2020)} if last >= 2020 else {}
    periods |= {f"2021-{last}": (2021, last)} if last >= 2021 else {}
    policies = {}
    for (label, age), rates in assumed.items():
        for period, years in periods.items():
            column = policies.setdefault((f"Aged {age} in 2015", period), {})
            column[label] = ratio(tally(rates, "male", years).sum())
    policies = pd.DataFrame(policies)
    page.table(
        policies, "policies", f"Actual over expected deaths among men: {name}."
    )
    older = policies.iloc[:, 0]
    told = [
        f"{older[label]:.0%} for {label.removesuffix(', rerun')}" for label in bases
    ]
    page.say(
        f"Up to {calm}, the older generation's deaths over those assumed were {report.join(told)}. "
        "PASEM and PERM/F are Spain's statutory tables, for insurances and for annuities."
        + " Save PERMF2000P.csv in your data folder to add the second."
        * ("PERMF2000P" not in bases)
    )
else:
    page.note(
        "The data cannot test these policies: it needs 2015 and the ten years before."
    )

# %% [markdown]
# These are the first years of contracts that run for decades, and the deaths of a whole
# population. People who buy insurance are healthier than most.
#
# ## 2020 and after
#
# How far outside the models' world was the pandemic, and has the record come back? We measure each
# miss in standard deviations of its forecast, taking the 95% band to be 3.92 of them wide. This
# describes the shock, and is no fair test of the forecasts. Nor is a later year, which may carry
# the shock's after-effects. [The chapter on the pandemic](pandemic.ipynb) measures it properly.

# %% tags=["hide-input"]
late = scored.query("year >= 2020 and age == 65").set_index(
    ["sex", "paper", "year"]
)
late["Deviations"] = -3.92 * late["error"] / (late["high"] - late["low"])
late["A/E"] = [
    ratio(tally(forecasts[sex, label], sex, (year, year)).loc[65:89].sum())
    for sex, label, year in late.index
]
if last >= 2020:
    shown = late[["forecast", "recorded", "Deviations", "A/E"]].sort_index()
    shown = shown.rename(
        index=titles, columns=lambda text: text[0].upper() + text[1:]
    )
    shown = shown.rename_axis(["Sex", "Paper", "Year"])
    page.save(shown.xs(2020, level="Year"), "2020")
    page.save(shown, "since-2020")
    yearly = late.groupby(["sex", "year"]).agg(
        Recorded=("recorded", "first"),
        Forecast=("forecast", "median"),
        Deviations=("Deviations", "median"),
        **{"A/E": ("A/E", "median"), "Bands": ("inside", "size")},
        Inside=("inside", "sum"),
    )
    page.table(
        yearly.rename(index=titles).rename_axis(["Sex", "Year"]),
        "pandemic-years",
        "Life expectancy at 65, and actual over expected deaths at 65 to 89: the median of each "
        "sex's forecasts, and how many of their bands hold the record.",
        formats={"Deviations": "{:+.1f}"},
    )
else:
    page.note(f"The data ends in {last}, so the pandemic cannot be shown.")

# %% tags=["remove-input"]
for sex in sexes if last >= 2020 else []:
    change = e[sex][65].loc[2020:] - e[sex][65][2019]
    years = sorted({2020, last})
    words = {"more": "higher", "less": "lower", "same": "the same"}
    steps = [f"{report.compare(change[year], **words)} in {year}" for year in years]
    page.say(
        f"{titles[sex]}'s life expectancy at 65 was {e[sex][65][2019]:.1f} years in 2019. It was "
        f"{report.join(steps)}."
    )
if in_spain and last >= 2020:
    after = band["male"].loc[2020:]
    back = after.index[
        e["male"][0].loc[after.index].between(after["low"], after["high"])
    ]
    if len(back) and counts.loc[("male", "As printed"), "Above"] > 0:
        page.say(
            f"Men's life expectancy at birth lay inside Debón's printed interval in "
            f"{report.join(back)}. A shock that offsets an earlier miss does not make a forecast "
            "right."
        )

# %% tags=["remove-input"]
reruns = tested[tested["paper"].isin(recipes)]
answer, length = f"{name}: ", reruns["year"].nunique()
if in_spain:
    answer += (
        f"men's life expectancy lay outside Debón's printed 95% interval in {men_out[0]} of the "
        f"{calm - 2008} years to {calm}. Allowing for the change of source "
        f"{'leaves that at' if men_out[0] == men_out[1] else 'makes that'} {men_out[1]}. With "
        "future shocks and drift error in their bands, "
    )
answer += (
    f"our reruns of the papers' methods held {reruns['inside'].mean():.0%} of the life "
    f"expectancies recorded in {length} year{'s' * (length > 1)} up to {calm}. Their median "
    f"miss at 65 was {reruns.query('age == 65')['error'].abs().median():.2f} years."
)
if len(forecasts) < len(fits):
    answer += (
        f" That leaves out {len(fits) - len(forecasts)} that gave no life table."
    )
if last > calm:
    held = late.query("paper in @recipes").groupby("year")["inside"]
    told = [
        f"{n or 'none'} of their {held.size()[y]} bands in {y}"
        for y, n in held.sum().items()
        if y in (2020, last)
    ]
    answer += (
        f" Apart from that test, the record at 65 lay inside {report.join(told)}."
    )
page.finding(answer)

# %% [markdown]
# ## What to take from it
#
# - Test the interval as well as the central forecast. A small miss can still break a promise.
# - Before you blame a forecast, check that the record measures the same thing.
# - Misses come in runs, so ten years of one forecast are far fewer than ten trials.
# - A good forecast of life expectancy can hide large errors by age. Test the ages that you insure.
# - One country and one decade are a small sample. The next chapter uses many of both.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: if the years were independent
#
# Suppose that a 95% interval missed each year independently of the others. What is the chance, in
# per cent, of two or more misses in eleven years? Give `chance` to one decimal. Why does this
# calculation overstate the case against an interval that misses many years in a row?

# %% tags=["solution"]
chance = 100 * (1 - 0.95**11 - 11 * 0.05 * 0.95**10)
page.answer("chance", chance, decimals=1)
page.say(
    f"Of the walks above, {np.mean(missed >= 2):.1%} miss twice or more, and "
    f"{np.mean(missed == 0):.0%} never, against {0.95**11:.0%} in independent trials. A walk "
    "carries each shock into all later years, so a sound interval tends to miss no year or many."
)

# %% [markdown]
# ### Exercise 2: wrong from the start?
#
# A forecast from fitted rates inherits the model's misfit in its last year. Take men's fit for the
# first paper in `for_men`, and forecast it again with `jump_off="observed"`. Give its mean error
# in life expectancy at 65 up to `calm` as `error`, forecast less record, to two decimals.

# %% tags=["solution"]
rates = fits["male", for_men[0]].forecast(last, jump_off="observed")
error = (expectancies(rates)[65] - e["male"][65]).loc[:calm].mean()
page.answer("error", error)
page.say(
    f"From the fitted rates it was {scores['Error'][65, 'male', for_men[0]]:+.2f}. Any difference "
    "was known on the day of the forecast. The rest was not."
)

# %% [markdown]
# ### Exercise 3: is it only chance?
#
# If the forecast rates were true, deaths would be Poisson, and A/E would have a standard deviation
# of one over the root of the expected deaths. For that same paper and men aged 65 to 89, how many
# such standard deviations is A/E from 1? Give `z`, with its sign, to one decimal.

# %% tags=["solution"]
deaths = tally(forecasts["male", for_men[0]], "male").loc[65:89].sum()
z = (ratio(deaths) - 1) * np.sqrt(deaths["expected"])
page.answer("z", z, decimals=1)
page.say(
    f"With {deaths['expected']:,.0f} deaths expected, chance alone moves the ratio by about "
    f"{deaths['expected'] ** -0.5:.2%}. Anything well beyond that is an error in the rates, which "
    "no number of lives would average out."
)

# %% [markdown]
# ## Rerun it
#
# For the Netherlands, whose forecast López also prints:
#
# ```bash
# mortlib run hindsight --data my-data -p population NLD
# ```
