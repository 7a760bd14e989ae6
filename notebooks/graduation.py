# %% [markdown]
# # Graduation: from counts to a curve
#
# Among a few thousand people, fewer may die at 71 than at 70. Nobody believes that a birthday made
# them safer. How much of a crude death rate is chance, and what is the curve underneath?
#
# Finding that curve is called **graduation**. We derive the likelihood of the deaths, fit a law of
# mortality to them, and then let the data choose its own shape. The main steps are taken by hand,
# and checked against `mortlib`. You need a little calculus and matrix algebra.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "male"  # female, male or total
age_min = 40  # youngest age graduated, 20 or more
age_max = 99  # oldest age graduated
year_min = 1995  # first year of the surface
year_max = 2015  # last year of the surface, and the year of the single curves
pandemic = "exclude"  # exclude or keep 2020-2022 in the surface
size = 200000  # bundled data only: people of these ages for whom deaths are drawn
seed = 1  # seed of those deaths, and of the tests

# %%
import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import chdtrc, xlogy

import mortlib as ml
from mortlib import report

page = report.Page("graduation", data)
series = ml.load(data, population, sex=sex)
page.require(series.has_counts, "deaths and exposures, not rates alone")
ages = age_min, age_max = page.ages(series, age_min, age_max, fewest=15)
years = year_min, year_max = page.years(series, year_min, year_max, fewest=3)
excluded = page.pandemic(pandemic, years)
observed = series.select(ages, years)

# %% tags=["hide-input"]
if age_min < 20:
    raise ml.DataError(
        f"age_min must be 20 or more for a law of ageing, not {age_min}."
    )
truth, who = None, f"{report.people(sex)}, {observed.name}"
if observed.bundled:
    truth, who = observed.rates, f"{size:,} simulated {report.people(sex)}"
    exposures = observed.exposures * size / observed.exposures[year_max].sum()
    drawn = np.random.default_rng(seed).poisson(exposures * truth)
    observed = ml.MortalityData(
        0 * truth + drawn, exposures, name="Simulated", sex=sex
    )
    page.note(
        "The bundled rates are smooth already, which leaves nothing to graduate. So the deaths on "
        f"this page are drawn at random from those rates ({series.name}), for a population of "
        f"{size:,}. For once we know the truth, and can see whether graduation finds it."
    )

# %% [markdown]
# ## The force of mortality
#
# Let $S(x)$ be the chance that a newborn reaches the exact age $x$. The **force of mortality** is
# the chance of dying in the next instant, for each unit of time, among those still alive:
#
# $$\mu(x) = \lim_{h \to 0} \frac{S(x) - S(x + h)}{h\, S(x)} = -\frac{d}{dx} \log S(x). \tag{1}$$
#
# Integrate, and the chance that someone aged $x$ lives $t$ years more is
#
# $${}_t p_x = \frac{S(x + t)}{S(x)} = \exp\left(-\int_0^t \mu(x + s)\, ds\right). \tag{2}$$
#
# So the force determines the whole life table. If it is a constant $\mu_x$ within a year of age,
# then $q_x = 1 - e^{-\mu_x}$. [The chapter on life tables](life-tables.ipynb) spread the deaths
# evenly over the year instead. The two assumptions part only in extreme old age, and the book uses
# both.
#
# ## The likelihood
#
# Watch person $i$ for a time $t_i$ within that year of age. By (2) they survive it with probability
# $e^{-\mu_x t_i}$. If the watch ends with their death, multiply by $\mu_x$. Lives are independent,
# so multiply over everyone. The times add up to the exposure $E_x$, and there is one factor $\mu_x$
# for each of the $D_x$ deaths. So the likelihood is $\mu_x^{D_x} e^{-\mu_x E_x}$.
#
# Apart from a constant factor, that is the probability of $D_x$ under a **Poisson** law with mean
# $E_x \mu_x$. We may therefore treat the deaths as Poisson. Over all ages the log-likelihood is
#
# $$\ell = \sum_x \left(D_x \log \mu_x - E_x \mu_x\right). \tag{3}$$
#
# Give each age a force of its own. Then $\partial \ell / \partial \mu_x = D_x / \mu_x - E_x$ is
# zero at $D_x / E_x$: the crude rate $m_x$ is the maximum likelihood estimate. The second
# derivative in $\log \mu_x$ is $-E_x \mu_x$, which is $-D_x$ there. Such an estimate's variance is
# about minus the inverse of that derivative, so the log rate has a standard error of about
# $1 / \sqrt{D_x}$. A hundred deaths fix a rate to 10%, however many people were watched.

# %%
one_year = observed.select(years=(year_max, year_max))
x = one_year.ages
D, E = one_year.deaths[year_max].to_numpy(), one_year.exposures[year_max].to_numpy()
D, E = np.where((E > 0) & (D >= 0), [D, E], 0)  # a missing cell counts for nothing
crude = one_year.rates[year_max]

# %% tags=["hide-input"]
page.require(
    (D > 0).sum() >= 10 and D.sum() >= 100,
    "100 deaths in a year, at ten ages or more",
)
figure = report.lines(
    points=crude[crude > 0],
    x="Age",
    y="Deaths per person-year",
    log=True,
)
page.figure(
    figure,
    f"Crude death rates in {year_max}: {who}. An age with no death has no dot.",
    alt="Dots of the death rate against age, on a logarithmic scale.",
)
typical = np.median(D[D > 0])
page.say(
    f"There are {D.sum():,.0f} deaths. The median age has {typical:,.0f}, and so a standard error "
    f"of {typical**-0.5:.1%}. The rate falls at {(crude.diff() < 0).sum()} of the {len(x) - 1} "
    "steps from one age to the next."
)

# %% [markdown]
# ## Gompertz's law
#
# Gompertz (1825) proposed that the force grows by the same percentage each year:
#
# $$\mu(x) = B e^{b x}. \tag{4}$$
#
# People aged $x$ last birthday are $x + \tfrac12$ on average, so that is where we read the curve.
# The log rates are then $X \beta$, where $\beta = (\log B, b)$ and $X$ has the rows
# $(1, x + \tfrac12)$. Write $\hat D = E e^{X \beta}$ for the expected deaths, and $W$ for the
# diagonal matrix of them. A prime marks a transpose. Differentiating (3) gives the gradient
# $X'(D - \hat D)$ and the second derivative $-X' W X$. So Newton's method repeats
#
# $$\beta \leftarrow \beta + (X' W X)^{-1} X' (D - \hat D). \tag{5}$$
#
# At the maximum the gradient is zero, so the expected deaths equal the actual ones, in number and
# in mean age. The covariance of the estimates is about $(X' W X)^{-1}$.

# %%
X = np.column_stack([np.ones(len(x)), x + 0.5])
beta = np.array([np.log(D.sum() / (E @ np.exp(0.1 * x))), 0.1])
for _ in range(20):
    expected = E * np.exp(X @ beta)
    information = X.T * expected @ X
    beta += np.linalg.solve(information, X.T @ (D - expected))
errors = np.sqrt(np.diag(np.linalg.inv(information)))

with page.expect_warnings():
    gompertz = ml.Gompertz().fit(one_year)
np.testing.assert_allclose(gompertz.rates, np.exp(X @ beta), rtol=1e-5)

# %% [markdown]
# ## Deviance and dispersion
#
# No curve can have a higher likelihood than the crude rates. The **deviance** is twice the amount
# by which ours falls short. Put $\mu_x = D_x / E_x$ and then $\hat D_x / E_x$ in (3), and subtract:
#
# $$\text{Dev} = 2 \sum_x \left(D_x \log \frac{D_x}{\hat D_x} - (D_x - \hat D_x)\right)
# \approx \sum_x \frac{(D_x - \hat D_x)^2}{\hat D_x}. \tag{6}$$
#
# The approximation is the logarithm's series to second order. A Poisson count's variance equals its
# mean, so each term is about 1, and fitting $p$ parameters to $n$ ages leaves $n - p$ **degrees of
# freedom**. The **dispersion** $\phi = \text{Dev} / (n - p)$ should be near 1. The square root of
# an age's part of the deviance, with the sign of $D_x - \hat D_x$, is its **deviance residual**.
#
# A larger $\phi$ means a curve of the wrong shape, or **overdispersion**: deaths that vary more
# than Poisson counts do. Suppose that the force in each cell is off by a random factor of mean 1
# and variance $s^2$, through a hard winter or an error in the exposure. The variance of the deaths
# becomes $\hat D + s^2 \hat D^2$, so $\phi \approx 1 + s^2 \hat D$. A shock of 2% is invisible
# among 100 deaths, and gives $\phi = 5$ among 10,000. The usual repair keeps the estimates, and
# widens every standard error by $\sqrt{\phi}$. `mortlib` does so whenever $\phi$ is above 1.


# %%
def deviance(expected):
    return 2 * (xlogy(D, D) - xlogy(D, expected) - (D - expected)).sum()


np.testing.assert_allclose(gompertz.deviance, deviance(expected), rtol=1e-6)

# %% tags=["hide-input"]
page.say(
    f"The slope b is {beta[1]:.4f}, with a Poisson standard error of {errors[1]:.4f}. The deviance "
    f"is {gompertz.deviance:,.0f} on {(E > 0).sum() - 2} degrees of freedom. Once any ages that "
    f"expect under five deaths are joined, the dispersion is {gompertz.dispersion:.2f}, and the "
    f"standard error is {gompertz.parameters.loc['slope', 'standard_error']:.4f}."
)

# %% [markdown]
# ## Makeham and Kannisto
#
# Two other laws each bend one end of Gompertz's line. Makeham (1860) added a constant for deaths
# that have nothing to do with age, which lifts the young end. Kannisto's curve (Thatcher, Kannisto
# and Vaupel, 1998) levels off towards 1, as rates are seen to slow down among the very old:
#
# $$\mu(x) = A + B e^{b x}, \qquad \mu(x) = \frac{B e^{b x}}{1 + B e^{b x}}. \tag{7}$$
#
# Both are fitted as in (5), with the derivatives of $\log \mu$ in place of $X$. Kannisto's is a
# straight line in the **logit**, $\log(\mu / (1 - \mu)) = \log B + b x$. It is meant for ages above
# 80, where it **closes** this book's life tables: it carries them on past the last reliable age.
# Here all three take the same ages.

# %%
with page.expect_warnings():
    laws = [gompertz, ml.Makeham().fit(one_year), ml.Kannisto().fit(one_year)]

# %% tags=["hide-input"]
residuals = {law.name: {"": law.residuals()} for law in laws}
page.figure(
    report.lines(
        points=residuals, x="Age", y="Deviance residual", reference=0, columns=3
    ),
    "What each law leaves unexplained. Chance alone would scatter the dots between about −2 and 2. "
    "A wave means that the law has the wrong shape.",
    alt="Three panels of residuals against age, one for each law.",
)
page.save(
    pd.concat({law.name: law.parameters for law in laws}, names=["law"]), "laws"
)

# %% [markdown]
# ## Whittaker-Henderson
#
# A law dictates the shape. Whittaker (1922) and Henderson (1924) ask only that it be smooth. Give
# each age its own log rate $\theta_x$, and charge for every bend:
#
# $$\text{minimise} \quad \text{Dev}(\theta) +
# \lambda \sum_x (\theta_{x+1} - 2 \theta_x + \theta_{x-1})^2. \tag{8}$$
#
# With $\lambda = 0$ we get the crude rates. As $\lambda$ grows, the second differences are forced
# to zero, which leaves a straight line: Gompertz's law again. If the matrix $\Delta$ takes second
# differences, the penalty is $\theta' P \theta$ with $P = \lambda \Delta' \Delta$, and Newton's
# step is
#
# $$\theta \leftarrow \theta + (W + P)^{-1} (D - \hat D - P \theta). \tag{9}$$
#
# A small change in the crude log rates moves the fitted ones by $H = (W + P)^{-1} W$ times as much.
# The trace of $H$ is the **effective degrees of freedom**. It runs from $n$ down to 2, and takes
# the place of $p$.

# %%
delta = np.diff(np.eye(len(x)), 2, axis=0)


def whittaker(smoothing):
    """The log rates, the expected deaths, and the inverse of W + P."""
    theta, P = X @ beta, smoothing * delta.T @ delta
    for _ in range(15):
        expected = E * np.exp(theta)
        V = np.linalg.inv(np.diag(expected) + P)
        theta = theta + V @ (D - expected - P @ theta)
    return theta, expected, V


theta, fitted, V = whittaker(1000)
given = ml.Whittaker(smoothing=1000).fit(one_year)
np.testing.assert_allclose(given.rates, np.exp(theta), rtol=1e-4)
np.testing.assert_allclose(given.effective_df, np.diag(V) @ fitted, rtol=1e-4)

# %% tags=["hide-input"]
line = gompertz.rates
curves, dots = {}, {}
for power in (0, 2, 4):
    trial = ml.Whittaker(smoothing=D.mean() * 10**power).fit(one_year)
    title = f"{trial.effective_df:.1f} degrees of freedom"
    curves[title], dots[title] = (
        {"Graduated": trial.rates / line},
        {"Observed": crude / line},
    )
page.figure(
    report.lines(
        curves,
        points=dots,
        x="Age",
        y="Rate over Gompertz's",
        reference=1,
        columns=3,
    ),
    "Three amounts of smoothing: λ is 1, 100 and 10,000 times the mean deaths at an age. The rates "
    "are divided by Gompertz's, so that the differences can be seen.",
    alt="Three panels with the same dots, and a line through them that grows stiffer.",
)

# %% [markdown]
# ## Choosing the smoothing
#
# The deviance always prefers $\lambda = 0$, so flexibility needs a price. Akaike's information
# criterion, **AIC**, adds 2 to the deviance for each effective degree of freedom. The Bayesian one,
# **BIC**, adds $\log n$. The lowest value wins.
#
# A third way reads the penalty as a prior belief, that the second differences are independent and
# normal with variance $1 / \lambda$. Average the likelihood over all the curves that this prior
# allows, and you have the **marginal likelihood** of $\lambda$. Laplace's method treats the
# integrand as a normal density about its peak, with covariance $(W + P)^{-1}$. Minus twice the
# logarithm of the result is, apart from a constant,
#
# $$\text{Dev} + \theta' P \theta + \log \det (W + P) - (n - 2) \log \lambda. \tag{10}$$
#
# This is `mortlib`'s default. AIC is apt to follow noise, and BIC to flatten real features.


# %%
def criteria(smoothing):
    theta, expected, V = whittaker(smoothing)
    misfit, used = deviance(expected), np.diag(V) @ expected
    volume = -np.linalg.slogdet(V)[1] - len(delta) * np.log(smoothing)
    return {
        "Marginal": misfit + smoothing * ((delta @ theta) ** 2).sum() + volume,
        "AIC": misfit + 2 * used,
        "BIC": misfit + np.log((E > 0).sum()) * used,
    }


graduated = ml.Whittaker().fit(one_year)
powers = np.log10(graduated.smoothing) + np.linspace(-2, 2, 41)
scores = pd.DataFrame([criteria(10**power) for power in powers], powers)
assert criteria(graduated.smoothing)["Marginal"] < scores["Marginal"].min() + 0.01

# %% tags=["hide-input"]
figure = report.lines(
    scores - scores.min(), x="Smoothing, log₁₀ λ", y="Criterion less its minimum"
)
figure.axes[0].set_ylim(-1, 30)
page.figure(
    figure,
    "The three criteria, around the library's choice of λ. Each chooses its own lowest point.",
    alt="Three curves against the logarithm of the smoothing.",
)
page.say(
    f"The marginal likelihood chooses λ = {graduated.smoothing:,.0f}, which leaves "
    f"{graduated.effective_df:.1f} degrees of freedom. AIC leaves "
    f"{ml.Whittaker('aic').fit(one_year).effective_df:.1f}, and BIC "
    f"{ml.Whittaker('bic').fit(one_year).effective_df:.1f}."
)

# %% [markdown]
# ## P-splines
#
# A smooth curve does not need a parameter for every age. Eilers and Marx (1996) build it from
# **B-splines**: overlapping humps made of cubic pieces, here one for about every five ages. With
# the humps as the columns of $X$, the log rates are $X \alpha$. The penalty falls on the second
# differences of the heights $\alpha$, and the step joins (5) and (9):
#
# $$\alpha \leftarrow \alpha + (X' W X + P)^{-1} \left(X' (D - \hat D) - P \alpha\right). \tag{11}$$
#
# Whittaker-Henderson is the case $X = I$. The two values of $\lambda$ are on different scales, so
# compare graduations by their degrees of freedom.

# %%
spline = ml.PSpline().fit(one_year)

# %% tags=["hide-input"]
parts = max(len(x) // 5, 4)
knots = age_min + np.ptp(x) * (-0.01 + 1.02 * np.arange(-3, parts + 4) / parts)
heights = np.linalg.lstsq(
    BSpline.design_matrix(x, knots, 3).toarray(), np.log(spline.rates)
)[0]
fine, floor = np.linspace(age_min, age_max, 400), np.floor(heights.min())
humps = BSpline.design_matrix(fine, knots, 3).toarray() * (heights - floor)
figure, ax = report.panels(x="Age", y="Log death rate", height=3)
ax.plot(fine, floor + humps, color=report.colour("paper"), lw=1)
ax.plot(np.log(spline.rates))
page.figure(
    figure,
    "The P-spline, and the B-splines that add up to it, measured from the floor of the picture.",
    alt="A row of overlapping humps, under the curve that is their sum.",
)

# %% [markdown]
# ## Standard errors
#
# Under the same prior, the log rates have the covariance $(W + P)^{-1}$, or
# $X (X' W X + P)^{-1} X'$ for a spline. This allows both for chance and for the bias of smoothing.
# Its 95% intervals hold the truth at about that share of the ages, though less often at a sharp
# bend. A law's intervals assume that the law is true, and are too narrow if it is not.

# %%
V = whittaker(graduated.smoothing)[2]
by_hand = np.sqrt(np.diag(V) * max(graduated.dispersion, 1))
np.testing.assert_allclose(graduated.standard_errors, by_hand, rtol=1e-3)
interval = graduated.interval(0.95)

# %% tags=["hide-input"]
curves = {
    "Whittaker-Henderson": graduated.rates / line,
    "P-spline": spline.rates / line,
}
if truth is not None:
    curves["Truth"] = truth[year_max] / line
figure = report.lines(
    curves,
    points={"Observed": crude / line},
    bands={"Whittaker-Henderson": interval.div(line, axis=0)},
    dashed=["P-spline"],
    x="Age",
    y="Rate over Gompertz's",
)
page.figure(
    figure,
    f"The two smoothers in {year_max}, with the 95% interval of Whittaker-Henderson.",
    alt="Two lines and a band, among the dots of the crude rates.",
)
page.save(graduated.to_frame(), "graduated")
if truth is not None:
    true = truth[year_max]
    page.say(
        f"The interval holds the true rate at {true.between(interval.low, interval.high).sum()} of "
        f"{len(x)} ages. The crude rates miss it by {(crude / true - 1).abs().mean():.1%} on "
        f"average, and the graduated ones by {(graduated.rates / true - 1).abs().mean():.1%}."
    )

# %% [markdown]
# ## Testing a graduation
#
# If the curve is right, the **standardised deviations** $z_x = (D_x - \hat D_x) / \sqrt{\hat D_x}$
# are roughly independent and standard normal. Neighbouring ages are first joined until each group
# expects five deaths. Of the $n$ groups, $n_+$ have a positive deviation and $n_-$ a negative one.
# Four tests look for four faults.
#
# | Test | Statistic | If the curve is right | Finds |
# |---|---|---|---|
# | Chi-square | $\sum z_x^2$ | $\chi^2$ on $n - p$ degrees of freedom | Large deviations |
# | Signs | The number of positive $z_x$ | Binomial, $n$ and $1/2$ | A curve too high or low |
# | Runs | The number of runs of one sign | Mean $1 + 2 n_+ n_- / n$ | Stretches on one side |
# | Serial correlation | Of $z_x$ with $z_{x+1}$ | Normal, variance $1/n$ | Too much smoothing |
#
# Those are the textbook's distributions. But a curve fitted to these very deaths runs through the
# middle of them, so the signs balance and alternate more than chance would have it. The last three
# tests then reject too seldom. `mortlib` also gives a p-value that allows for this, by drawing
# deaths from the curve and fitting it again. Here are Gompertz's deviations by hand, with no ages
# joined.

# %%
z = (D - expected)[E > 0] / np.sqrt(expected[E > 0])
chi_square, positive = (z**2).sum(), (z > 0).sum()
runs = 1 + (np.diff(z > 0) != 0).sum()
serial = np.corrcoef(z[:-1], z[1:])[0, 1]

fits = [*laws, graduated, spline]
tests = {fit.name: fit.tests(seed=seed) for fit in fits}

# %% tags=["hide-input"]
p = chdtrc(len(z) - 2, chi_square)
p_text = f"= {p:.3f}" if p >= 0.001 else "< 0.001"
page.say(
    f"Their squares add up to {chi_square:,.0f} (p {p_text}). "
    f"Of {len(z)}, {positive} are positive. They come in {runs} runs, where chance would give "
    f"{1 + 2 * positive * (len(z) - positive) / len(z):.0f}, and their serial correlation is "
    f"{serial:.2f}."
)
names = {
    "effective_df": "Parameters",
    "deviance": "Deviance",
    "dispersion": "Dispersion",
}
names |= {"aic": "AIC", "bic": "BIC"}
summary = pd.DataFrame([fit.summary() for fit in fits]).rename_axis("Method")
page.table(
    summary[list(names)].rename(columns=names),
    "methods",
    "Five graduations of the same deaths. Lower AIC and BIC are better.",
    formats=dict.fromkeys(names.values(), 1) | {"Dispersion": 2},
)
p_values = pd.DataFrame({name: table["p_value"] for name, table in tests.items()}).T
page.table(
    p_values.rename(columns=str.capitalize).rename_axis(
        index="Method", columns=None
    ),
    "tests",
    "P-values of the tests, from 999 simulations, so none is under 0.001. One under 0.05 counts "
    "against the graduation.",
    formats=3,
)
passed = p_values.index[(p_values >= 0.05).all(axis=1)]
page.say(
    f"The graduations that pass all four at 5%: {report.join(passed)}. "
    "With four tests, even a true curve fails one "
    "of them up to one time in five. And the more deaths there are, the smaller the fault that a "
    "test can find, so look at the size of a misfit as well as its p-value."
)

# %% [markdown]
# ## Age and year together
#
# Neighbouring years are alike too. Put the log rates in a grid, and charge for bends in each
# direction, with a $\lambda$ for each (Currie, Durbán and Eilers, 2004):
#
# $$\text{Dev} + \lambda_{\text{age}} \sum_{x,t} (\Delta_x^2 \theta_{x,t})^2
# + \lambda_{\text{year}} \sum_{x,t} (\Delta_t^2 \theta_{x,t})^2. \tag{12}$$
#
# A cell with no weight in the deviance is filled in by the penalty. That takes care of missing
# cells, and of years that we leave out: a smoother would spread a pandemic over the years on either
# side of it. A year's winter strikes all its ages at once, which is no part of the trend. So we let
# the choice of smoothing allow for overdispersion, by dividing the first two terms of (10) by
# $\phi$. That still takes the cells to be independent, so where a whole year, age or generation
# stands apart from its neighbours, the intervals are too narrow.

# %%
smooth = ml.PSpline(overdispersion=True).fit(observed, exclude_years=excluded)
surface = smooth.surface()
expectancy = surface.close().period_table().life_expectancy()

# %% tags=["hide-input"]
logs = {
    "Crude": np.log(observed.rates.where(observed.rates > 0)),
    "Graduated": np.log(smooth.rates),
}
falls = {name: -100 * grid.diff(axis=1).iloc[:, 1:] for name, grid in logs.items()}
page.figure(
    report.heatmaps(
        falls, "Fall since the year before (%)", limits=(-8, 8), diverging=True
    ),
    "The yearly fall in the death rate, before and after graduation. Red is progress.",
    alt="Two maps by age and year: one from the crude rates and one from the graduated rates.",
)
age = int(np.clip(80, age_min, age_max))
cells = smooth.to_frame().xs(age, level="age")
page.figure(
    report.lines(
        {"Graduated": 1000 * cells["rate"]},
        points={"Observed": 1000 * observed.rates.loc[age]},
        bands={"Graduated": 1000 * cells[["low", "high"]]},
        x="Year",
        y="Deaths per 1,000 person-years",
    ),
    f"Age {age} through the years, with the 95% interval of the graduated rate."
    + f" Not fitted: {report.join(excluded)}." * bool(excluded),
    alt="A line in a band, among a dot for each year.",
)
page.save(smooth.rates, "surface")
page.say(
    f"The surface describes {smooth.summary()['cells']:,.0f} cells with {smooth.effective_df:.0f} "
    f"degrees of freedom, and leaves a dispersion of {smooth.dispersion:.2f}. It gives life tables "
    f"like any other: life expectancy at {age_min} is {expectancy.iloc[0]:.1f} years in {year_min} "
    f"and {expectancy.iloc[-1]:.1f} in {year_max}."
)
best = min(laws, key=lambda law: law.summary()["aic"])
failed = int((p_values.loc[best.name] < 0.05).sum())
page.finding(
    f"The {len(x)} crude rates at ages {age_min} to {age_max} in {year_max} ({who}) come down to a "
    f"curve with {graduated.effective_df:.1f} effective parameters. The median "
    f"standard error of a rate is {typical**-0.5:.1%} before graduation and "
    f"{graduated.standard_errors[D > 0].median():.1%} after. Of three laws, {best.name}'s has the "
    f"lowest AIC, and it {f'fails {failed} of the' if failed else 'passes all'} 4 tests."
)

# %% [markdown]
# ## What to take from it
#
# - Deaths can be treated as Poisson, and it is their number that fixes the precision of a rate.
# - A law borrows strength from every age, and is biased if its shape is wrong. A smoother borrows
#   from the neighbours, as far as the data says it should.
# - Look at the dispersion before you believe a standard error, and at the residuals before you
#   believe a curve.
# - A smoother describes the past. Beyond its last data it runs on in a straight line set by the
#   last few years, which is a poor forecast. [The next chapter](lee-carter.ipynb) makes a better
#   one.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: the commonest age at death
#
# Ages at death have the density $\mu(x) S(x)$. Show that under Gompertz's law it peaks where
# $\mu(x) = b$. Find that age from `beta`, and give `mode` to one decimal.

# %% tags=["solution"]
mode = (np.log(beta[1]) - beta[0]) / beta[1]
page.answer("mode", mode, decimals=1)
page.say(
    "The log density is log μ + log S. By (4) and (1) its derivative is b − μ. The library's "
    f"estimate is {gompertz.parameters.loc['mode', 'estimate']:.1f}."
)

# %% [markdown]
# ### Exercise 2: what smoothing keeps
#
# Show from (9) that a Whittaker-Henderson graduation keeps the number of deaths and their mean age,
# whatever $\lambda$ is. Give `mean_age` of the expected deaths at $\lambda = 100$, to two decimals.

# %% tags=["solution"]
mean_age = np.average(x + 0.5, weights=whittaker(100)[1])
page.answer("mean_age", mean_age)
page.say(
    "At the solution, actual less expected deaths equal Pθ. A constant and a straight line have no "
    "second differences, so multiplying by either gives zero. The actual deaths have a mean age of "
    f"{np.average(x + 0.5, weights=D):.2f}."
)

# %% [markdown]
# ### Exercise 3: duplicate policies
#
# An insurer counts policies, and everyone holds three. Multiply the deaths and exposures by 3, and
# graduate them. Give the effective degrees of freedom as `fooled`, to one decimal. Does
# `overdispersion=True` help?

# %% tags=["solution"]
policies = pd.DataFrame({"age": x, "deaths": 3 * D, "exposure": 3 * E})
fooled = ml.Whittaker().fit(policies).effective_df
wary = ml.Whittaker(overdispersion=True).fit(policies)
page.answer("fooled", fooled, decimals=1)
page.say(
    "The rates are the same, but the deaths now vary three times as much as the likelihood thinks, "
    f"so noise passes for shape. Counting lives gave {graduated.effective_df:.1f} degrees of "
    f"freedom. Allowing for overdispersion gives {wary.effective_df:.1f}, with a dispersion of "
    f"{wary.dispersion:.1f}."
)

# %% [markdown]
# ### Exercise 4: beyond the data
#
# Carry Gompertz's and Kannisto's laws on with `surface(until=120)`. At age 110, what is Gompertz's
# rate over Kannisto's? Give `ratio` to two decimals.

# %% tags=["solution"]
with page.expect_warnings():
    steep, level = (
        law.surface(until=120).to_frame().loc[110, year_max] for law in laws[::2]
    )
ratio = steep / level
page.answer("ratio", ratio)
page.say(
    f"The rates are {steep:.2f} and {level:.2f}. No death at that age was fitted: the choice of "
    "law decides, and no standard error allows for that."
)

# %% [markdown]
# ## Rerun it
#
# ```bash
# mortlib run graduation --data my-data -p population ISL -p sex female -p age_min 55
# ```
