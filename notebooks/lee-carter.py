# %% [markdown]
# # Lee-Carter by hand
#
# Death rates for ninety ages over forty years are 3,600 numbers. How do you forecast them all?
#
# Lee and Carter (1992) saw that the ages move together, so that one time series can stand for all
# of them. Their model is still the benchmark for every other. We fit it in a dozen lines of NumPy,
# check each step against `mortlib`, and then test what its intervals assume.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "female"  # female, male or total
age_min = 0  # youngest age fitted
age_max = 90  # oldest age fitted
year_min = 1975  # first year fitted
year_max = 2014  # last year fitted
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances
seed = 1  # seed of the simulation

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("lee-carter", data)
series = ml.load(data, population, sex=sex)
page.require(series.has_counts, "deaths and exposures, not rates alone")
ages = age_min, age_max = page.ages(series, age_min, age_max)
page.require(age_max >= 70, "ages up to 70 or more")
years = year_min, year_max = page.years(series, year_min, year_max, ages=ages)
excluded = page.pandemic(pandemic, years)
observed = series.select(ages, years)
page.require(observed.rates.notna().all(axis=None), "a rate for every age and year")

# %% [markdown]
# ## The pattern
#
# Work with the logarithm of the rate, since progress comes in percentages. A cell with no death
# has no logarithm, so we count it as half a death. Then take away each age's average.

# %%
deaths, exposures = observed.deaths.to_numpy(), observed.exposures.to_numpy()
log_m = np.log(np.where(deaths > 0, deaths, 0.5) / exposures)
a = log_m.mean(axis=1)
centred = log_m - a[:, None]

# %% tags=["hide-input"]
pattern = pd.DataFrame(centred, observed.ages, observed.years)
page.figure(
    report.heatmaps(pattern, "Log rate less its mean", diverging=True),
    f"Log death rates of {report.people(sex)}, less each age's average: {observed.name}.",
    alt="A map of age against year, red where the rate is above that age's average and blue below.",
)

# %% [markdown]
# If every row of this picture is roughly a multiple of the same row, call that row $k_t$ and the
# multiples $b_x$. With $a_x$ for the averages (no relation of a life table's $a_x$) and
# $\varepsilon$ for what is left, that is the model:
#
# $$\log m_{x,t} = a_x + b_x k_t + \varepsilon_{x,t}. \tag{1}$$
#
# ## Fitting it
#
# This is not a regression, because nothing on the right is observed. We want the column $b$ and the
# row $k$ whose product is nearest to our matrix, in the sum of squared errors. The singular value
# decomposition (SVD) writes any matrix as a sum of such products, the largest first. We keep the
# first, which is also called the first **principal component**.
#
# The rates do not change if $b$ is doubled and $k$ halved, nor if a constant $u$ is added to $k$
# and $u\,b_x$ taken from $a_x$. Two **constraints** choose one solution: $\sum_x b_x = 1$ and
# $\sum_t k_t = 0$. Averaging (1) over the years shows that the second makes $a_x$ the mean log
# rate. We call $k_t$ the **period index**, and $b_x$ the **loading** of age $x$.

# %%
u, s, vt = np.linalg.svd(centred, full_matrices=False)
b = u[:, 0] / u[:, 0].sum()
k = s[0] * vt[0] * u[:, 0].sum()
explained = s[0] ** 2 / (s**2).sum()

# %% [markdown]
# ## Forecasting
#
# Only $k_t$ depends on time. Lee and Carter let it take a **random walk with drift**: each year it
# moves by a constant $c$, the **drift**, plus a shock with standard deviation $\sigma$. The $z$ are
# independent and standard normal.
#
# $$k_{t+1} = k_t + c + \sigma z_{t+1}. \tag{2}$$
#
# The $n$ steps of the fitted $k$ are then a sample with mean $c$ and standard deviation $\sigma$.
# Their sum telescopes, so $\hat c = (k_\text{last} - k_\text{first})/n$: the drift rests on two
# years alone, and one odd last year moves the whole forecast. Where years are left out, a step
# across a gap of $g$ years has mean $gc$ and variance $g\sigma^2$.

# %%
kept = pd.Series(k, observed.years).drop(excluded)
steps, gaps = np.diff(kept), np.diff(kept.index)
n = gaps.sum()
c = steps.sum() / n
sigma = np.sqrt(((steps - c * gaps) ** 2 / gaps).sum() / (len(steps) - 1))

until = year_max + 30
future = np.arange(year_max + 1, until + 1)
h = future - kept.index[-1]
future_k = kept.iloc[-1] + c * h
future_m = np.exp(a[:, None] + b[:, None] * future_k)

# %% [markdown]
# That is the whole method. Here is the same work in `mortlib`. A model is a specification, and
# `fit` applies it to data.

# %%
fit = ml.LeeCarter(method="svd").fit(observed)
forecast = fit.forecast(until, exclude_years=excluded)

np.testing.assert_allclose(fit.bx, b, atol=1e-9)
np.testing.assert_allclose(fit.kt, k, atol=1e-7)
np.testing.assert_allclose(forecast.values, future_m, rtol=1e-7)

# %% tags=["hide-input"]
page.figure(
    fit.plot(),
    "The fitted a, b and k. The hand-made ones are the same, as the three checks above confirm.",
    alt="Three panels: a by age, b by age and k by year.",
)
page.save(fit.to_frame(), "parameters")
page.say(
    f"The one product explains {explained:.1%} of the variance in Figure 1. The drift is {c:.2f} a "
    f"year, and the shocks have a standard deviation of {sigma:.2f}."
)

# %% [markdown]
# ## How sure is the forecast?
#
# After $h$ years, $h$ shocks have added up. That is the **process error**. And $\hat c$ is only the
# mean of $n$ steps, with variance $\sigma^2 / n$. Its error has been added $h$ times over, which is
# the **drift error**. One comes from the future and one from the past, so they are independent. The
# variance of the forecast is
#
# $$\underbrace{h\,\sigma^2}_{\text{process}} + \underbrace{h^2 \sigma^2 / n}_{\text{drift}}.
# \tag{3}$$
#
# Life expectancy is not linear in $k$, so the easy way to its interval is to simulate. Draw many
# paths of $k$, called **scenarios**. Make a life table from each, and read off the quantiles.
# `close` extends the rates beyond the oldest age fitted.

# %%
spread = sigma * np.sqrt(h + h**2 / n)
index = fit.forecast_indices(until, exclude_years=excluded).loc["kt"]
np.testing.assert_allclose(index["high"] - index["mean"], 1.96 * spread, rtol=1e-4)


def life_expectancy(rates):
    return rates.close().period_table().life_expectancy()


scenarios = fit.simulate(1000, until, seed=seed, exclude_years=excluded)
expectancy = scenarios.interval(life_expectancy)

# %% tags=["hide-input"]
past = life_expectancy(fit.surface())
titles = ["Period index, k(t)", f"Life expectancy at {age_min} (years)"]
figure, (left, right) = report.panels(titles)
for ax, fitted, band, centre in (
    (left, fit.kt, index, "mean"),
    (right, past, expectancy, "median"),
):
    curves = {"Fitted": fitted, "Forecast": band[centre]}
    report.lines(curves, bands={"Forecast": band}, x="Year", y="", ax=ax)
page.figure(
    figure,
    "The forecast of k with its 95% interval from equation (3), and simulated life expectancy.",
    alt="Two panels, each a line that continues into a widening band.",
)
page.save(expectancy, "life-expectancy")

# %% [markdown]
# ## Is it a random walk?
#
# Equation (3) adds up the shocks' variances because it takes each shock to last for ever. A hard
# winter does not last: the next step undoes it. If $k$ is a walk plus passing noise of variance
# $\tau^2$, a step has variance $\sigma^2 + 2\tau^2$ and covariance $-\tau^2$ with the next. The
# correlation of one step with the next, their **autocorrelation** at lag 1, then lies between
# $-1/2$ and 0.
#
# Such series are named **ARIMA**(p,d,q): take differences d times, and let each depend on the p
# differences and the q shocks before it. The random walk is ARIMA(0,1,0), and the walk plus noise
# is an ARIMA(0,1,1). In ARIMA(1,1,0), each step repeats a part of the last. With no differences,
# ARIMA(1,0,0) or **AR(1)** keeps a part of its last distance from a mean.
#
# For a true walk, each sample autocorrelation $r_j$ of $n$ steps has a variance near $1/n$. The
# statistic of Ljung and Box (1978) tests the first $J$ lags together, against $\chi^2_J$:
#
# $$Q = n(n+2)\sum_{j=1}^{J} \frac{r_j^2}{n-j}. \tag{4}$$

# %%
shocks = fit.kt.mask(fit.kt.index.isin(excluded)).diff()
shocks -= shocks.mean()
r1 = (shocks * shocks.shift()).sum() / (shocks**2).sum()

tests = ml.autocorrelation(fit.kt, exclude_years=excluded)
np.testing.assert_allclose(tests.loc[1, "autocorrelation"], r1)
orders = ml.compare_arima(fit.kt, horizon=30, exclude_years=excluded)

# %% tags=["hide-input"]
figure = report.bars(tests["autocorrelation"], x="Lag (years)", y="Autocorrelation")
for side in (-1, 1):
    figure.axes[0].axhline(
        side * tests["bound"].iloc[0], color="grey", ls="--", lw=1
    )
page.figure(
    figure,
    "The autocorrelation of the steps of k. A random walk keeps 95% of bars between the lines.",
    alt="A bar for each lag, and two dashed lines about zero.",
)
names = {
    "aic": "AIC",
    "bic": "BIC",
    "drift": "Drift",
    "standard_error": "Error in 30 years",
}
page.table(
    orders[list(names)].rename(columns=names).rename_axis("Model of k"),
    "orders",
    "Four models of k. The last column is the standard error from future shocks alone.",
    formats={"AIC": 1, "BIC": 1, "Drift": 2, "Error in 30 years": 1},
)

# %% tags=["remove-input"]
p_value, best = tests["p_value"].iloc[-1], orders["bic"].idxmin()
ratio = orders.loc[best, "standard_error"] / orders["standard_error"].iloc[0]
verdict = "rejects" if p_value < 0.05 else "does not reject"
chance = "under 0.001" if p_value < 0.001 else f"{p_value:.3f}"
page.say(
    f"The autocorrelation at lag 1 is {r1:.2f}. Over {len(tests)} lags the p-value is {chance}, "
    f"so the test {verdict} the random walk at 5%. "
    + (
        "BIC prefers the walk to the other three models."
        if best == orders.index[0]
        else f"BIC prefers {best}, whose standard error in 30 years is {ratio:.0%} of the walk's. "
        "A forecast takes it as `period=`."
    )
    + f" With only {shocks.count()} steps, such tests are weak."
    * (int(shocks.count()) < 20)
)

# %% [markdown]
# A model that fits the past steps better need not give the better interval. None of the four allows
# the drift itself to change, and over decades that can be the larger risk.
#
# ## Counting deaths instead
#
# The SVD trusts every cell equally. But a log rate that rests on $D$ deaths has a variance of
# about $1/D$, so the rate of ten-year-olds is far noisier than that of eighty-year-olds. Brouhns,
# Denuit and Vermunt (2002) keep the formula and take the deaths to be Poisson:
#
# $$D_{x,t} \sim \text{Poisson}(\hat D_{x,t}), \qquad \hat D_{x,t} = E_{x,t}\, e^{a_x + b_x k_t}.
# \tag{5}$$
#
# As in [the chapter on graduation](graduation.ipynb), the log-likelihood is
# $\sum (D \log \hat D - \hat D)$ plus a constant. Its derivative by a cell's log rate is
# $D - \hat D$. By the chain rule, at the maximum
#
# $$\sum_t (D - \hat D) = 0, \qquad \sum_x b_x (D - \hat D) = 0, \qquad \sum_t k_t (D - \hat D) = 0,
# \tag{6}$$
#
# for each $a_x$, $k_t$ and $b_x$. The first says that every age gets its observed deaths. The
# second derivatives are $-\sum \hat D$, $-\sum b_x^2 \hat D$ and $-\sum k_t^2 \hat D$. So start
# from the SVD, and take Newton's step for each set of parameters in turn. A zero is now an
# ordinary count.

# %%
A, B, K = a.copy(), b.copy(), k.copy()


def expected():
    return exposures * np.exp(A[:, None] + np.outer(B, K))


for _ in range(500):
    A += (deaths - expected()).sum(axis=1) / expected().sum(axis=1)
    K += B @ (deaths - expected()) / (B**2 @ expected())
    B += (deaths - expected()) @ K / (expected() @ K**2)

poisson = ml.LeeCarter().fit(observed)  # mortlib's default method
gap = np.abs(expected() - observed.expected_deaths(poisson.surface())).max(
    axis=None
)

# %% tags=["hide-input"]
with page.expect_warnings(show=False):
    both = ml.compare({"SVD": fit, "Poisson": poisson}, exclude_years=excluded)
names = {"deviance": "Deviance", "dispersion": "Dispersion", "bic": "BIC"}
page.table(
    both[list(names)].rename(columns=names).rename_axis("Method"),
    "methods",
    "The two ways to fit one model, both measured by the Poisson likelihood.",
    formats={"Deviance": 0, "Dispersion": 2, "BIC": 0},
)
page.say(
    "The loop and the library agree to a hundredth of a death in every cell."
    if gap < 0.01
    else f"The loop and the library differ by up to {gap:.2f} deaths in a cell. Where deaths are "
    "few the likelihood is nearly flat, and the loop creeps."
)
page.figure(
    poisson.plot_residuals(),
    "What the Poisson fit leaves unexplained. Chance gives speckle and level clouds. A patch is a "
    "trend that the model lacks, and a diagonal streak is a generation.",
    alt="A map of residuals by age and year, and scatters by age, year and year of birth.",
)


# %% tags=["remove-input"]
def outlook(start, band):
    return (
        f"life expectancy at age {age_min} from {start.iloc[-1]:.1f} years to "
        f"{band['median'].iloc[-1]:.1f} in {until}, with a 95% interval of "
        f"{band['low'].iloc[-1]:.1f} to {band['high'].iloc[-1]:.1f}."
    )


if explained >= 0.5:
    result = f"Carried on, it takes {outlook(past, expectancy)}"
else:
    futures = poisson.simulate(1000, until, seed=seed, exclude_years=excluded)
    start = life_expectancy(poisson.surface())
    result = (
        "With so little explained, the SVD may be following chance at ages with few deaths. The "
        "Poisson fit, which weighs each cell by its deaths, takes "
        + outlook(start, futures.interval(life_expectancy))
    )
page.finding(
    f"One index explains {explained:.1%} of the change in the log death rates of "
    f"{report.people(sex)} over {year_min} to {year_max} ({observed.name}). {result}"
)

# %% [markdown]
# ## What overdispersion does to intervals
#
# If (5) were true, the **dispersion** $\phi$, the deviance for each degree of freedom, would be
# near 1. Suppose instead that deaths vary $\phi$ times as much as Poisson counts. Equations (6)
# still hold on average, so the estimates stand. But each sum in them has $\phi$ times the
# variance, and so has each estimate. With $k$ taken as known, for example,
#
# $$\operatorname{Var}(\hat b_x) \approx \frac{\phi}{\sum_t k_t^2 \hat D_{x,t}}. \tag{7}$$
#
# Every interval for a parameter is $\sqrt\phi$ times as wide as the Poisson one. `intervals` allows
# for that.
#
# To carry this **parameter error** into a forecast we use a **bootstrap**: make up many sets of
# deaths that might have been observed, and refit the model to each. It allows for overdispersion if
# it makes them by resampling the residuals, and not if it draws Poisson deaths.


# %%
def width(errors, method=None):
    """The width of the 95% interval for life expectancy in the last year."""
    refits = method and poisson.bootstrap(200, seed=seed, method=method)
    futures = poisson.simulate(
        200,
        until,
        seed=seed,
        errors=errors,
        bootstrap=refits,
        exclude_years=excluded,
    )
    band = futures.interval(
        lambda rates: life_expectancy(rates.select(years=(until, until)))
    )
    return (band["high"] - band["low"]).item()


widths = {
    "Parameters, Poisson deaths": width("parameter", "semiparametric"),
    "Parameters, resampled residuals": width("parameter", "residual"),
    "Future shocks and the drift": width(["process", "drift"]),
}
loadings = poisson.intervals().query("parameter == 'bx'").set_index("label")

# %% tags=["hide-input"]
page.figure(
    report.lines(loadings["value"], bands=loadings, x="Age", y="b(x)"),
    "The Poisson fit's b, with 95% intervals that allow for any overdispersion.",
    alt="A line by age within a band.",
)
page.table(
    pd.Series(widths, name="Width (years)")
    .rename_axis("Source of error")
    .to_frame(),
    "widths",
    f"The 95% interval for life expectancy at {age_min} in {until}, from 200 scenarios each.",
    formats=2,
)

# %% tags=["remove-input"]
phi, (_, resampled, walk) = poisson.dispersion, widths.values()
freedom = poisson.n_obs - poisson.n_params
page.say(
    f"The deviance is {poisson.deviance:,.0f} on {freedom:,} degrees of freedom, a dispersion of "
    f"{phi:.2f}. "
    + (
        f"Intervals for the parameters must be {phi**0.5:.2f} times as wide as Poisson's. "
        if phi > 1 + 2 * np.sqrt(2 / freedom)
        else "That is no sign of overdispersion. "
    )
    + "The bundled deaths come from a model: try this on observed ones. "
    * observed.bundled
    + f"In the forecast, the parameters' interval is {resampled / walk:.0%} as wide as that of the "
    "index's future."
)

# %% [markdown]
# The factor $\sqrt\phi$ is itself too small where the residuals come in patches or streaks, since
# it takes the cells to be independent. The cure for those is a better model.
#
# ## What to take from it
#
# - Lee-Carter is a principal component and a random walk. In the central forecast, every age moves
#   at its own steady pace for ever.
# - The interval has two parts, and the drift's part grows the faster.
# - The interval assumes that the model is right. The steps of $k$ and the residuals say how far to
#   believe that.
# - Overdispersion leaves the estimates alone, and widens their intervals by $\sqrt\phi$.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: reading b
#
# By what percentage does the forecast rate at the oldest age fitted fall each year? Use only `b`
# and `c`, and give `fall` to two decimals (negative for a rise).

# %% tags=["solution"]
fall = 100 * (1 - np.exp(b[-1] * c))
page.answer("fall", fall)
page.say(
    f"Each year adds b times c to the log rate. The forecast agrees: its second year is "
    f"{future_m[-1, 1] / future_m[-1, 0]:.4f} times its first."
)

# %% [markdown]
# ### Exercise 2: which error matters?
#
# In equation (3), what percentage of the variance comes from the drift after 30 years? Give
# `share` to one decimal. At what horizon are the two parts equal?

# %% tags=["solution"]
share = 100 * (30**2 / n) / (30 + 30**2 / n)
page.answer("share", share, decimals=1)
page.say(
    f"They are equal when h is n, here {n} years: as far ahead as the data reaches back."
)

# %% [markdown]
# ### Exercise 3: a test on the past
#
# Fit the Poisson model without the last ten years (the last half, if that is fewer), and forecast
# them. In `year_max`, what is the forecast life expectancy at the youngest age, less the one from
# `observed.period_table`? Give `miss` in years, to two decimals. Is the observed value inside the
# 95% interval?

# %% tags=["solution"]
origin = year_max - min(10, len(observed.years) // 2)
earlier = ml.LeeCarter().fit(observed.select(years=(year_min, origin)))
actual = observed.period_table(year_max).life_expectancy()


def at_the_end(rates):
    return rates.close().period_table(year_max).life_expectancy()


miss = at_the_end(earlier.forecast(year_max, exclude_years=excluded)) - actual
futures = earlier.simulate(1000, year_max, seed=seed, exclude_years=excluded)
bounds = futures.interval(at_the_end)
page.answer("miss", miss)
place = "inside" if bounds["low"] <= actual <= bounds["high"] else "outside"
page.say(
    f"The observed {actual:.2f} is {place} the interval, {bounds['low']:.2f} to "
    f"{bounds['high']:.2f}. One test proves little either way. The chapter on choosing a model "
    "runs many."
    + f" And {year_max} was a year of the pandemic."
    * (2020 <= year_max <= 2022)
)

# %% [markdown]
# ### Exercise 4: a standard error by hand
#
# Use equation (7) with $\phi = 1$ to find the standard error of $b$ at the oldest age, as a
# percentage of $b$ there. Give `error` to one decimal. Why is the library's figure not quite the
# same?

# %% tags=["solution"]
fitted_deaths = observed.expected_deaths(poisson.surface()).loc[age_max]
size = abs(poisson.bx[age_max])
error = 100 / np.sqrt(fitted_deaths @ poisson.kt**2) / size
page.answer("error", error, decimals=1)
exact = poisson.intervals(dispersion=1).query("parameter == 'bx'").iloc[-1]
page.say(
    f"The library gives {100 * exact['standard_error'] / size:.1f}%. It allows for the errors in a "
    "and k too, and for the constraint that b adds up to 1, which passes each age's error on to "
    "all the others."
)

# %% [markdown]
# ## Rerun it
#
# ```bash
# mortlib run lee-carter --data my-data -p population ITA -p sex male -p year_max 2019
# ```
