# %% [markdown]
# # What does longevity risk cost?
#
# A price is an average. An insurer must also survive the futures in which its pensioners live
# longer than expected, or its insured die sooner. How much does it need beyond the average?
#
# The papers price one policy at a time. Here we value a whole portfolio and find the distribution
# of its cost. We ask how much of the answer comes from the model, and set it against the capital
# that European regulation asks for.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
portfolio = None  # file of age, sex, product and amount; None is an example
default_term = 10  # years left to run for an insurance whose row gives no term
year_min = None  # first year fitted; None takes up to 40 years
year_max = None  # last year fitted; None is the data's last before 2020
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances
interest = 0.02  # yearly effective rate of interest
share_female = 0.5  # share of women that a unisex price assumes
lives = None  # file of a fund's members, for its level; None simulates a fund
start = None  # first day or year in which that file records deaths
end = None  # last day or year in which it does
n_scenarios = 4000  # number of simulated futures
seed = 1  # seed of the scenarios

# %% [markdown]
# ## One policy
#
# Most insurance is paid for by a **level premium** $P$, set so that the premiums are worth as much
# as the benefits. Early premiums then exceed the cost of cover, and the insurer holds the excess
# as a **reserve**. For whole-life insurance sold at age $x$, after $t$ years:
#
# $$P = A_x / \ddot a_x, \qquad {}_tV = A_{x+t} - P\, \ddot a_{x+t}. \tag{1}$$
#
# We check the library on a table that students of the subject know, the Standard Ultimate Life
# Table of Dickson, Hardy and Waters (2020). Its force of mortality is $A + Bc^x$, and its
# interest 5%.

# %%
import numpy as np
import pandas as pd
from scipy.optimize import brentq

import mortlib as ml
from mortlib import report

page = report.Page("longevity-risk", data)
x, (A, B, c) = np.arange(20, 131), (0.00022, 2.7e-6, 1.124)
q = 1 - np.exp(-A - B * c**x * (c - 1) / np.log(c))
textbook = ml.LifeTable(x, np.where(x == 130, 1, q), 0.5)

level_premium = textbook.premium(0.05, "insurance", age=40, amount=1000)
reserve = textbook.reserve(0.05, "insurance", age=40, amount=1000, duration=20)

# %% tags=["hide-input"]
checks = {
    "Annuity in advance at 40": (18.4578, textbook.annuity(0.05, age=40)),
    "Annuity in advance at 60": (14.9041, textbook.annuity(0.05, age=60)),
    "Insurance of 1,000 at 40": (121.06, 1000 * textbook.insurance(0.05, age=40)),
    "Insurance of 1,000 at 60": (290.28, 1000 * textbook.insurance(0.05, age=60)),
    "Its level premium from 40": (121.06 / 18.4578, level_premium),
    "Its reserve after 20 years": (290.28 - 121.06 / 18.4578 * 14.9041, reserve),
}
checks = pd.DataFrame(checks, ["Textbook", "mortlib"]).T.rename_axis("Value")
page.table(checks, "textbook", "Published values, and what (1) makes of them.")

# %% [markdown]
# ## The portfolio
#
# A row of the portfolio is a policy, or a number of like ones. It can have a term, a deferral, a
# premium, monthly instalments, indexation, and a partner to whom a share goes on.

# %%
book = ml.load_portfolio(portfolio, default_term=default_term)
policies = book.to_frame()
youngest = int(min(policies.filter(["age", "partner_age"]).min().min(), 45))

sexes = ["female", "male"]
series = {sex: ml.load(data, population, sex=sex) for sex in sexes}
page.require(series["male"].has_counts, "deaths and exposures, not rates alone")
ages = page.ages(series, youngest, 90)
page.require(ages[0] == youngest and ages[1] >= 84, f"single ages {youngest} to 84")
first, last = page.years(
    series, year_min, year_max, ages=ages, most=40, before=2020
)
excluded = page.pandemic(pandemic, (first, last))
fitting = {sex: series[sex].select(ages, (first, last)) for sex in sexes}

# %% [markdown]
# Its **best estimate** is the expected present value of benefits less premiums, under the central
# forecast. We begin with Lee-Carter, $\log m_{x,t} = a_x + b_x k_t$, with $k$ a random walk with
# drift. Net of premiums a best estimate can be near zero, so we give every risk as a share of the
# value of the benefits alone.


# %%
def both_sexes(model, left_out=excluded, **options):
    kept = pd.Series({t: float(t not in left_out) for t in range(first, last + 1)})
    return {sex: model.fit(fitting[sex], weights=kept, **options) for sex in sexes}


def central(fits, **options):
    until, options = last + 122 - youngest, {"exclude_years": excluded} | options
    return {sex: fits[sex].forecast(until, **options).close() for sex in sexes}


def value(rates, book=book):
    return book.value(rates, interest, year=last + 1).sum()


lee_carter = both_sexes(ml.LeeCarter())
forecast = central(lee_carter)
best = value(forecast)
benefits = value(forecast, ml.Portfolio(policies.assign(premium=0)))

# %% tags=["hide-input"]
name = series["male"].name
plural = {"annuity": "Annuities", "insurance": "Insurances"}
people = {sex: report.people(sex).capitalize() for sex in sexes}
rows = policies.assign(best_estimate=book.value(forecast, interest, year=last + 1))
page.save(rows.reset_index(drop=True), "policies")
rows[["age", "amount"]] = rows[["age", "amount"]].mul(rows["count"], axis=0)
totals = ["count", "age", "amount", "best_estimate"]
sums = rows.groupby(["product", "sex"])[totals].sum()
sums["age"] /= sums["count"]
sums.columns = ["Lives", "Mean age", "Amount", "Best estimate"]
page.table(
    sums.rename(index=plural | people).rename_axis(["Product", "Sex"]),
    "portfolio",
    f"The portfolio at the start of {last + 1}, at {interest:.1%} interest, on the mortality of "
    f"{name} in {first}–{last}. The amount is paid each year, or at death.",
    formats=dict.fromkeys(sums, 0) | {"Mean age": 1},
)
page.say(
    f"The best estimate is {best:,.0f}. The benefits alone are worth {benefits:,.0f}."
    + f" An insurance with no term in the file runs for {default_term} years."
    * bool(portfolio)
)

# %% [markdown]
# ## What size can and cannot do
#
# Take $N$ like pensioners, and let $Y_i$ be the present value of what the $i$-th is paid. Write
# $\Theta$ for the future's rates, which nobody knows. Given $\Theta$, the lives are independent,
# each with mean $\mu(\Theta)$ and variance $s^2(\Theta)$. Their average $\bar Y$ then has mean
# $\mu(\Theta)$ and variance $s^2(\Theta)/N$. The law of total variance adds the mean of the
# conditional variance to the variance of the conditional mean:
#
# $$\operatorname{Var} \bar Y = \frac{\operatorname{E}\, s^2(\Theta)}{N} +
# \operatorname{Var} \mu(\Theta). \tag{2}$$
#
# The first term is the chance of who dies when, and it **diversifies**. The second has no $N$ in
# it. It is the covariance of any two lives: they meet the same rates, so one more pensioner is one
# more copy of the same bet.
#
# For a pension of 1 in advance, $\mu = \ddot a_x$. A life that ends in year $K + 1$ is paid
# $Y = (1 - v^{K+1})/d$, with $d = 1 - v$. So $s^2 = ({}^2\!A_x - A_x^2)/d^2$, where ${}^2\!A_x$
# is the insurance discounted by $v^2$. Here is (2) for men of 65, then the library's draw of 100.

# %%
few = min(n_scenarios, 1000)  # enough for a standard deviation
draws = {"n": few, "seed": seed, "exclude_years": excluded}
futures = lee_carter["male"].simulate(until=last + 57, **draws)
table = futures.surface().close().cohort_table(65, last + 1)

i = interest or 1e-4  # the formula for s² needs some interest
mu, d = table.annuity(i), i / (1 + i)
s2 = (table.insurance((1 + i) ** 2 - 1) - table.insurance(i) ** 2) / d**2
N = np.geomspace(10, 100_000, 41)
parts = pd.DataFrame({"Lives": s2.mean() / N, "Rates": mu.var()}, index=N)
parts["Both"] = parts["Lives"] + parts["Rates"]

man = {"age": 65, "sex": "male", "product": "annuity", "amount": 1, "count": 100}
men = ml.Portfolio(pd.DataFrame([man]))
average = ml.simulate_portfolio(men, lee_carter, i, **draws)["total"] / 100

# %% tags=["hide-input"]
spread = 100 * np.sqrt(parts) / mu.mean()
figure = report.lines(spread, x="Pensioners", y="Standard deviation (%)", log=True)
figure.axes[0].set_xscale("log")
page.figure(
    figure,
    "The uncertainty in the average cost of men of 65, as a share of the price, and its two parts.",
    alt="A falling line for the lives, a level one for the rates, and their sum, which flattens.",
)
page.say(
    f"For 100 men, (2) gives a standard deviation of {np.sqrt(s2.mean() / 100 + mu.var()):.2f}, "
    f"and drawing their deaths gives {average.std():.2f}. The two terms are equal at about "
    f"{s2.mean() / mu.var():,.0f} men. No size takes the risk below {mu.std() / mu.mean():.1%}."
)

# %% [markdown]
# ## Four sources of risk
#
# - **Lives.** The first term of (2). The other three make up the second.
# - **Process.** The index will have shocks, each of variance $\sigma^2$. In $h$ years they add up
#   to $h\sigma^2$.
# - **Drift.** The trend was estimated from $T$ steps. Its error, of variance $\sigma^2/T$, recurs
#   every year, and adds $h^2\sigma^2/T$.
# - **Parameter.** $a$, $b$ and $k$ rest on a finite number of deaths. A bootstrap refits them.
#
# A scenario draws the rates for both sexes, with shocks correlated as in the past, then each life's
# year of death, and adds up the discounted payments until the last policy ends. That is the
# **run-off**. The **capital** is the cost that 199 scenarios in 200 stay under, less the best
# estimate.

# %%
sources = ["lives", "process", "drift", "parameter"]


def simulate(errors=sources, fits=lee_carter, book=book, **options):
    options = draws | {"n": n_scenarios, "refits": 50} | options
    return ml.simulate_portfolio(book, fits, interest, errors=errors, **options)


def risk(run, centre=best):
    return ml.risk_capital(run, centre) / benefits


runs = {f"{one.capitalize()} alone": simulate(one, n=few) for one in sources}
runs["All four"] = simulate()
walk = risk(runs["All four"])
by_hand = runs["All four"]["total"].quantile(0.995) - best
assert np.isclose(by_hand / benefits, walk["capital"])

# %% tags=["hide-input"]
headings = {"mean": "Mean", "std": "Standard deviation", "capital": "99.5%"}


def summed_up(runs, centre=best):
    found = pd.DataFrame({label: risk(run, centre) for label, run in runs.items()})
    return found.T[list(headings)].rename(columns=headings).rename_axis("Source")


caption = f"The cost of the run-off less the best estimate. A source alone has {few:,} scenarios."
page.table(summed_up(runs), "sources", caption, formats="{:.2%}")
alone = summed_up(runs)["Standard deviation"].set_axis([*sources, "all"])[sources]
phi = max(fit.dispersion for fit in lee_carter.values())
top = f"to {walk['high']:.1%}" if np.isfinite(walk["high"]) else "or more"
page.say(
    f"The largest source is “{alone.idxmax()}”, and the smallest “{alone.idxmin()}”. Variances "
    f"add, not standard deviations: the root of the four squares is {np.hypot.reduce(alone):.2%}. "
    f"The capital is {walk['capital']:.1%}; the simulation's own error puts it at "
    f"{walk['low']:.1%} {top}."
    + f" The bootstrap draws Poisson deaths, but the residuals vary up to {phi:.1f} times as much. "
    f"That would raise the parameter risk to about {alone['parameter'] * phi**0.5:.2%}."
    * bool(phi > 1.2)
)

# %% [markdown]
# ## Is it a random walk?
#
# Process and drift both rest on $\sigma$, and on the belief that every shock lasts for ever.
# We have seen [how to test that](lee-carter.ipynb): a hard winter is undone by the next step, which
# gives the steps a negative autocorrelation. ARIMA(0,1,1) allows for it:
#
# $$k_t - k_{t-1} = \delta + \varepsilon_t + \theta\, \varepsilon_{t-1}. \tag{3}$$
#
# A shock moves $k$ by $\varepsilon$ in its own year, and by $(1 + \theta)\,\varepsilon$ in every
# later one. Adding the squares over $h$ years, the process variance is
#
# $$\sigma^2 \big(1 + (h - 1)(1 + \theta)^2\big). \tag{4}$$
#
# The walk has $\theta = 0$. With $\theta = -1/2$ and the same $\sigma$, the distant future has a
# quarter of its variance.

# %%
rivals = _, ima = ml.ARIMA(0, 1, 0), ml.ARIMA(0, 1, 1)
found = {}
for sex, fit in lee_carter.items():
    lags = ml.autocorrelation(fit.kt, exclude_years=excluded)
    orders = ml.compare_arima(fit.kt, rivals, horizon=20, exclude_years=excluded)
    aic, error = orders[["aic", "standard_error"]].to_numpy().T
    test = lags.loc[1, "autocorrelation"], *lags["p_value"].iloc[[0, -1]]
    found[people[sex]] = [*test, aic[0] - aic[1], error[1] / error[0]]

ARIMA = "Lee-Carter with ARIMA"
centres = {"Lee-Carter": best, ARIMA: value(central(lee_carter, period=ima))}
by_model = {"Lee-Carter": runs["All four"], ARIMA: simulate(period=ima)}
passing = risk(by_model[ARIMA], centres[ARIMA])

# %% tags=["hide-input"]
formats = {"Autocorrelation": 2, "p, lag 1": 4, f"p, {len(lags)} lags": 4}
formats |= {"Gain in AIC": 1, "Error in 20 years": "{:.0%}"}
found = pd.DataFrame(found, list(formats)).T.rename_axis("Index")
caption = (
    "The autocorrelation of the steps of k at lag 1, and Ljung and Box's test of it. Then "
    "ARIMA(0,1,1) against the walk: a gain favours it, and its error is a share of the walk's."
)
page.table(found, "random-walk", caption, formats=formats)
one, many = (" and ".join(found.index[found.iloc[:, j] < 0.05]) for j in (1, 2))
page.say(
    f"At the 5% level, lag 1 rejects the walk for {one.lower() or 'neither sex'}. The test of "
    f"{len(lags)} lags, which looks for more than passing shocks and so has less power against "
    f"them, rejects it for {many.lower() or 'neither sex'}. With ARIMA(0,1,1) the capital is "
    f"{passing['capital']:.1%}, against the walk's {walk['capital']:.1%}."
    + " With so few years the tests are weak, and θ is little more than a guess."
    * (last - first < 20)
)

# %% tags=["hide-input"]
ahead = {"until": last + 30, "exclude_years": excluded}
bands = {
    (sex, label): fit.forecast_indices(period=model, **ahead).loc["kt"]
    for sex, fit in lee_carter.items()
    for label, model in orders["model"].items()
}
past = {(sex, "Observed"): fit.kt for sex, fit in lee_carter.items()}
page.figure(
    report.lines(past, bands=bands, x="Year", y="k"),
    "The fitted index, and its 95% band under each model. ARIMA(0,1,0) is the random walk.",
    alt="For each sex, the index and two overlapping bands that widen into the future.",
)

# %% [markdown]
# Fitting the past steps better does not make a figure the safer one. Both models take the drift as
# fixed for ever, and a lasting change of trend is the very risk that a pension fund runs. Where the
# walk mistakes winters for lasting shocks, its extra width stands in for that risk by accident.
#
# ## Capital by model
#
# Models can disagree in two ways: on the central value, and on the spread about it. We fit three
# more, each described in [the chapter on choosing a model](model-choice.ipynb).
#
# - **APC** has one index for all ages, and one for the year of birth:
#   $\log m_{x,t} = a_x + k_t + g_{t-x}$.
# - **Plat** adds to APC a second index, which tilts the rates by age. Both are random walks.
# - **Pooled**, which that chapter recommends, joins the trend of other countries. It tells passing
#   shocks from lasting ones, and lets the trend change. It has no bootstrap.
#
# A fit that does not converge is left out, with a warning.
# Give each model $M$ an equal share of the scenarios. The law of total variance then parts the
# variance of the cost $S$ into the spread within the models and that between them:
#
# $$\operatorname{Var} S = \operatorname{E} \operatorname{Var}(S \mid M) +
# \operatorname{Var} \operatorname{E}(S \mid M). \tag{5}$$

# %%
fits = {model.name: both_sexes(model, clip=3) for model in (ml.APC(), ml.Plat())}
fits = {
    k: pair for k, pair in fits.items() if all(pair[s].converged for s in sexes)
}
pooled = ml.Pooled(ml.load_reference(data))
fits["Pooled"] = {sex: pooled.fit(fitting[sex]) for sex in sexes}

for label, pair in fits.items():
    centres[label] = value(central(pair))
    by_model[label] = simulate(sources[:3] if label == "Pooled" else sources, pair)
mixed = pd.concat([by_model[label] for label in ["Lee-Carter", *fits]])
means = mixed.groupby("model")["total"].transform("mean")
between = means.var() / mixed["total"].var()

# %% tags=["hide-input"]
own = pd.DataFrame({k: risk(run, centres[k]) for k, run in by_model.items()}).T
shift, needs = (pd.Series(centres) - best) / benefits, own["capital"]
names = {"mean": "Central value", "std": "Standard deviation", "capital": "Capital"}
names |= {"low": "From", "high": "To"}
models = own.assign(mean=shift).drop(columns="shortfall").replace(np.inf, np.nan)
page.table(
    models.rename(columns=names).rename_axis("Model"),
    "models",
    "Each model's best estimate less Lee-Carter's, and its capital above its own best estimate. "
    "From and To bound the simulation's error in the capital.",
    formats="{:.1%}",
)
tails = [run["total"].quantile([0.005, 0.5, 0.995]) for run in by_model.values()]
tails = pd.DataFrame(np.array(tails), list(by_model), ["low", "median", "high"])
label = "Cost above Lee-Carter's best estimate (%)"
page.figure(
    report.ranges(100 * (tails - best) / benefits, x=label, reference=0),
    f"The median cost in {n_scenarios:,} scenarios, and the range that holds 99% of them.",
    alt="A dot and a horizontal line for each model.",
)

# %% tags=["hide-input"]
page.save(summed_up(runs | {"With model risk": mixed}), "sources")
page.say(
    f"The central values lie within {np.ptp(shift):.1%} of each other. The capital runs from "
    f"{needs.min():.1%} ({needs.idxmin()}) to {needs.max():.1%} ({needs.idxmax()}). Mixing "
    f"{report.join(['Lee-Carter', *fits])} gives {risk(mixed)['capital']:.1%} above Lee-Carter's "
    f"best estimate. In (5), {between:.0%} of that mixture's variance lies between the models."
    + " So it is mostly their own volatility, and not their disagreement."
    * bool(between < 0.5)
)
for text in [one for one in fits["Pooled"]["male"].notes if "reference" in one]:
    page.note(f"Pooled: {text}")

# %% [markdown]
# ## The pandemic
#
# A random walk reads 2020 as a lasting shock, and the recovery as another. Two such steps can
# outweigh decades of ordinary ones in $\sigma^2$, and so in the capital. Leaving the years out
# says that the shock has passed, and that the next one is a risk to be held apart.

# %% tags=["hide-input"]
shock_years = [year for year in (2020, 2021, 2022) if first <= year <= last]
if shock_years:
    other = [] if excluded else shock_years
    with page.expect_warnings():
        pair = both_sexes(ml.LeeCarter(), other)
        moved = value(central(pair, exclude_years=other))
        otherwise = risk(simulate(fits=pair, exclude_years=other), moved)["capital"]
    done, undone = ("left out", "counted") if excluded else ("counted", "left out")
    treated = (
        f" The pandemic ({report.join(shock_years)}) is {done}. Were it {undone}, Lee-Carter's "
        f"capital would be {otherwise:.1%} in place of {walk['capital']:.1%}, and its best "
        f"estimate would move by {(moved - best) / benefits:+z.1%}."
    )
    page.say(treated.strip())
else:
    treated, newest = "", series["male"].years[-1]
    page.say(
        f"The years fitted here, {first}–{last}, hold none of 2020–2022."
        + f" The data goes on to {newest}: run with --latest to see the capital both ways."
        * bool(last < 2020 <= newest)
    )

# %% [markdown]
# ## A fund's own level
#
# So far the portfolio has died at the country's rates. A real one has a level of its own, known
# only from its own deaths. In [an experience study](experience.ipynb), $A$ deaths leave a relative
# error of about $1/\sqrt A$. That error is one more part of $\Theta$, shared by every life.
# Selling more policies today does not shrink it; only more deaths observed do.
#
# We study a fund's members, put the portfolio on that fund's table, and let each scenario draw its
# own factors. With no file, the fund is invented: 3,000 pensioners, followed for five years, who
# die at 85% of the national rates.

# %%
# Each year is set against the country's own, so a pandemic counts on both sides.
with page.expect_warnings():
    seen = {
        s: series[s].select(ages, (first, None)).surface().close() for s in sexes
    }
source = str(lives)
if lives is None:
    true = {sex: rates.scaled(0.85) for sex, rates in seen.items()}
    source = ml.simulate_lives(true, 3000, years=(last - 4, last), seed=seed)
members = ml.load_lives(source, start=start, end=end)

national = {sex: [seen[sex], forecast[sex]] for sex in members.sexes}
study = ml.experience(
    members, national, ages=(youngest, None), years=(first, None), exclude_years=[]
)
fund = study.adjust()
funds_best = value(forecast | fund.rates({s: forecast[s] for s in members.sexes}))
on_fund = {"Level alone": simulate("level", fund=fund, n=few)}
on_fund["All five"] = simulate([*sources, "level"], fund=fund)

# %% tags=["hide-input"]
levels, total = summed_up(on_fund, funds_best), study.total()
caption = "Lee-Carter's run-off on the fund's table, less its own best estimate."
page.table(levels, "level", caption, formats="{:.2%}")
page.say(
    f"The {'invented ' * (lives is None)}fund has {total['actual']:,.0f} deaths in the study, "
    f"{total['ratio']:.0%} of those expected. Its table, which weighs them by any pensions, moves "
    f"the best estimate by {(funds_best - best) / benefits:+z.1%}. With the doubt about its level "
    f"the capital is {levels['99.5%'].iloc[1]:.1%}. On national rates it was {walk['capital']:.1%}."
)

# %% [markdown]
# ## Against Solvency II
#
# The European Union's rules ask for enough capital to meet the worst loss in 200 **over one
# year**. Their standard formula (Delegated Regulation 2015/35, Articles 136 to 138) stands in for
# that with two permanent shocks. For longevity, every $q$ falls by 20%; for mortality, it rises by
# 15%. Each applies only to the policies that it makes dearer. The two losses, $L$ and $M$, are
# combined with a correlation of −0.25. (A catastrophe has a further shock, which we leave out.)
#
# $$\sqrt{L^2 + M^2 - 0.5\, L M}. \tag{6}$$
#
# A run-off counts the surprises of every future year, so it is not the regulator's measure. In
# one year, two things happen. That year's deaths differ from those expected. And the actuary sees
# one more step of $k$, which misses the drift by some $e$, and revalues the survivors. The drift is
# now the mean of $T + 1$ steps, so it moves by $e/(T + 1)$, and the forecast $h$ years ahead by
#
# $$e \Big(1 + \frac{h - 1}{T + 1}\Big). \tag{7}$$

# %%
books = {
    plural[kind]: ml.Portfolio(rows) for kind, rows in policies.groupby("product")
}
books |= {"Together": book} if len(books) > 1 else {}

capital = {}
for label, one in books.items():
    formula = ml.standard_formula(one, forecast, interest, year=last + 1)
    year = simulate(sources[:3], book=one, horizon="one-year")
    run = runs["All four"] if len(one) == len(book) else simulate(book=one)
    tails = [
        ml.risk_capital(r, value(forecast, one))["capital"] for r in (year, run)
    ]
    capital[label] = [formula["capital"], *tails]

# %% tags=["hide-input"]
capital = pd.DataFrame(
    capital, ["Standard formula", "99.5%, one-year", "99.5%, run-off"]
).T
caption = "Capital beyond the best estimate, under Lee-Carter with its random walk."
page.table(capital.rename_axis("Policies"), "capital", caption, formats=0)
formula, one_year, _ = capital.iloc[-1] / benefits
page.say(
    f"For the whole portfolio the formula asks for {formula:.1%} of the benefits' value, and one "
    f"simulated year for {one_year:.1%}. That year has no change of model and no doubt about the "
    "portfolio's level. "
    + (
        "Its shocks are as large as those of the fitted years, the pandemic's among them."
        if shock_years and not excluded
        else "Its shocks take nothing from 2020–2022."
    )
    + " It is the first after those left out, so it reveals their lasting shocks too."
    * (last in excluded)
    + " So the lower figure does not show that the formula is too strict."
    * bool(one_year < formula)
)

# %% tags=["hide-input"]
page.finding(
    f"{name}, {first}–{last}: being 99.5% sure of paying every benefit of this portfolio takes "
    f"{walk['capital']:.1%} of the benefits' value on top of the best estimate under Lee-Carter, "
    f"or {passing['capital']:.1%} if its index is an ARIMA(0,1,1). It takes "
    + report.join(f"{needs[label]:.1%} under {label}" for label in fits)
    + f". The models' central values lie within {np.ptp(shift):.1%} of each other. Solvency II's "
    f"standard shocks ask for {formula:.1%}; over their horizon of one year, Lee-Carter needs "
    f"{one_year:.1%}.{treated}"
)

# %% [markdown]
# ## The margin in the regulator's tables
#
# Spanish insurers have valued annuities on PERM/F-2000 and then PER2020, and insurances on PASEM.
# The **margin** is how far a table's value of the benefits exceeds the best estimate. The
# **loading** is what must be added to the table's value to reach the 99.5% value of the run-off,
# with the models mixed. A negative loading means that the table gets there alone.
#
# The tables describe insured people, who tend to outlive their countrymen. So part of an annuity
# table's margin is already spoken for, and an insurance table can show a negative margin without
# being imprudent.

# %% tags=["hide-input"]
official = dict.fromkeys(
    ["PERMF2000P", "PERMF2000C", "PER2020", "PER2020-2"], "annuity"
)
official |= dict.fromkeys(["PASEM2010", "PASEM2020", "PASEM2020-2"], "insurance")
margins, present = {}, ml.tables(data)
for kind, rows in policies.assign(premium=0).groupby("product"):
    held = ml.Portfolio(rows)
    if names := [
        one for one in official if official[one] == kind and one in present
    ]:
        with page.expect_warnings(show=False):  # those of the models, shown above
            tail = simulate(sources[:3], [lee_carter, *fits.values()], held)[
                "total"
            ].quantile(0.995)
    for table in names:
        worth = value({sex: ml.load(data, table, sex=sex) for sex in sexes}, held)
        margins[plural[kind], table] = (
            worth / value(forecast, held) - 1,
            tail / worth - 1,
        )

# %% tags=["hide-input"]
if margins:
    page.table(
        pd.DataFrame(margins, ["Margin", "Loading"]).T.rename_axis(
            ["Policies", "Table"]
        ),
        "margins",
        "Each table against Lee-Carter's forecast. A name that ends in -2 is a second-order table, "
        "which is meant to hold no margin."
        + f" For {name}, Spanish tables are only a yardstick."
        * (name != "Spain"),
        formats="{:+.1%}",
    )
if absent := [table for table in official if table not in present]:
    page.note(
        f"The data does not hold {report.join(absent)}. Spain's Dirección General de Seguros y "
        "Fondos de Pensiones publishes them. Save them in your data folder, under those names."
    )

# %% [markdown]
# ## The natural hedge
#
# When rates fall, annuities cost more and insurances less. An insurer with both is partly hedged.
# How well depends on whether the rates of its insured move with those of its pensioners, who are
# usually older. Lee-Carter has one index for each sex, so it assumes that they do.
#
# Let $X$ and $Y$ be the values of the annuities and of the insurances, given each scenario's
# rates. Hold a multiple $h$ of today's insurance, and the variance is
# $\operatorname{Var} X + 2h \operatorname{Cov}(X, Y) + h^2 \operatorname{Var} Y$. It is least at
#
# $$h = -\operatorname{Cov}(X, Y) \,/\, \operatorname{Var} Y, \tag{8}$$
#
# which leaves $\sqrt{1 - \rho^2}$ of the standard deviation, $\rho$ being their correlation.

# %%
hedges, left = {}, {}
for label in ["Lee-Carter", *fits] if len(books) > 1 else []:
    X, Y = by_model[label]["annuity"], by_model[label]["insurance"]
    h, rho = -X.cov(Y) / Y.var(), X.corr(Y)
    hedges[label] = [rho, h, (X + Y).std() / X.std(), np.sqrt(1 - rho**2)]
    multiples = np.linspace(0, max(2 * h, 2), 41)
    left[label] = pd.Series(
        {m: 100 * (X + m * Y).std() / X.std() for m in multiples}
    )

# %% tags=["hide-input"]
if hedges:
    page.figure(
        report.lines(
            left, x="Insurance, as a multiple of today's", y="Risk left (%)"
        ),
        "The standard deviation of the portfolio's value, as a share of that of the annuities "
        "alone. The chance in individual lives is left out.",
        alt="Remaining risk against the amount of insurance, with a curve for each model.",
    )
    shares = dict.fromkeys(["Risk left now", "At best h"], "{:.0%}")
    hedges = pd.DataFrame(hedges, ["Correlation", "Best h", *shares]).T.rename_axis(
        "Model"
    )
    page.table(
        hedges,
        "hedge",
        "The hedge under each model.",
        formats=shares | {"Best h": 1},
    )
    least = hedges["At best h"]
    page.say(
        f"At its best, the hedge leaves {least.min():.0%} of the risk under {least.idxmin()}, "
        f"and {least.max():.0%} under {least.idxmax()}."
    )
else:
    page.note(
        "The portfolio has one kind of product, so there is no hedge to measure."
    )

# %% [markdown]
# ## The wrong mix of sexes
#
# A unisex price assumes a share of women among the buyers. But the same price is a bargain for one
# sex, which will then buy more. We price a pension at 65 and a 20-year insurance at 45 for
# `share_female`, and let the true share be another.


# %%
def unisex(share, age):
    tables = {sex: forecast[sex].cohort_table(age, last + 1) for sex in sexes}
    return ml.unisex_table(**tables, share_female=share)


def costs(share):
    pension = unisex(share, 65).annuity(interest)
    cover = unisex(share, 45).insurance(interest, term=20)
    return pd.Series({"Annuity": pension, "Insurance": cover})


mixes = {n: costs(n / 100) / costs(share_female) - 1 for n in range(0, 101, 10)}

# %% tags=["hide-input"]
page.table(
    pd.DataFrame(mixes).T.rename_axis("Women (%)"),
    "unisex",
    f"The true cost over a price set for {share_female:.0%} women. A plus is a loss.",
    formats="{:+.1%}",
    rows=[0, 30, 40, 50, 60, 70, 100],
)

# %% [markdown]
# ## What to take from it
#
# - A larger portfolio averages out the lives, and none of the other risks.
# - Say which horizon a 99.5% value has. One year and a run-off answer different questions.
# - The capital rests on the index's time-series model. Test it, and report it with the figure.
# - Give the capital by model, apart from the spread of their central values. A mixture hides both.
# - A hedge is only as good as the correlation behind it.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: one more model
#
# Fit `ml.RenshawHaberman()` with `both_sexes` and `clip=3`. By what percentage of `benefits` does
# its best estimate exceed Lee-Carter's? Give `above` to one decimal. Should it have an equal share
# of the scenarios?

# %% tags=["solution"]
haberman = both_sexes(ml.RenshawHaberman(), clip=3)
above = 100 * (value(central(haberman)) - best) / benefits
page.answer("above", above, decimals=1)
page.say(
    "A 99.5% value over several models is set by the most extreme of them. So the figure for a "
    "mixture is a judgement about which models deserve a place. One that warns has a weak claim."
)

# %% [markdown]
# ### Exercise 2: the small print
#
# Price 12,000 a year for a woman of 65 on `forecast`, paid yearly in advance at `interest`. Then
# pay it monthly in arrears, raise it by 2% a year, and discount with spot rates that climb evenly
# from 1% at one year to 3% at 30. Give the second price over the first as `ratio`, to two decimals.

# %% tags=["solution"]
her = forecast["female"].cohort_table(65, last + 1)
plain = her.annuity(interest, amount=12_000)
curve = np.linspace(0.01, 0.03, 30)
full = her.annuity(
    curve, amount=12_000, frequency=12, timing="arrears", indexation=0.02
)
ratio = full / plain
page.answer("ratio", ratio)
page.say(
    f"The prices are {plain:,.0f} and {full:,.0f}. Compare that gap with the 99.5% values above: "
    "the terms of a contract can matter more than its mortality."
)

# %% [markdown]
# ### Exercise 3: how large is large?
#
# Imagine the portfolio copied $n$ times. Use (2) and `runs` to find the $n$ at which the variance
# due to lives equals that due to the process. Give `copies`, to two decimals.

# %% tags=["solution"]
copies = runs["Lives alone"]["total"].var() / runs["Process alone"]["total"].var()
page.answer("copies", copies)
page.say(
    f"That is about {copies * len(book):,.0f} lives. Beyond that size, growing does less and less "
    "for safety. Unequal amounts raise the number, since a few large pensions count as few lives."
)

# %% [markdown]
# ### Exercise 4: a shock of your own
#
# By what percentage must every $q$ fall to raise the price of that woman's plain annuity to its
# 99.5% value under Lee-Carter, with process and drift error? Simulate `n_scenarios` with `seed`
# and `excluded`, and give `shock` to the nearest whole number. Would it be the same at 85?


# %% tags=["solution"]
def prices(rates):
    return {x: rates.cohort_table(x, last + 1).annuity(interest) for x in (65, 85)}


def gap(fall, age):
    return prices(forecast["female"].to_q().scaled(1 - fall))[age] - worst[age]


hers = lee_carter["female"].simulate(
    n_scenarios, last + 57, seed=seed, exclude_years=excluded
)
worst = hers.apply(lambda rates: prices(rates.close())).quantile(0.995)
with page.expect_warnings(show=False):  # the search tries absurd falls
    shock, at_85 = (100 * brentq(gap, -0.5, 0.99, age) for age in (65, 85))
page.answer("shock", shock, decimals=0)
page.say(
    f"At 85 it is {at_85:.0f}%. A trend needs years to go astray, while a flat shock takes effect "
    "at once, so one percentage need not suit every age."
)

# %% [markdown]
# ## Rerun it
#
# With your own policies, in a file such as this, and the file of members that
# [the next chapter](experience.ipynb) reads:
#
# ```text
# age,sex,product,amount,term,partner age,partner sex,partner share
# 67,female,annuity,9000,,70,male,60%
# 44,male,insurance,150000,20,,,
# ```
#
# ```bash
# mortlib run longevity-risk --data my-data --latest -p portfolio my-policies.csv \
#   -p lives members.xlsx
# ```
