# %% [markdown]
# # Pricing an annuity and an insurance
#
# What is a fair price for a pension of 1 a year, paid for as long as you live? And for a promise
# to pay 1 when you die?
#
# Both answers come from one rule. List every payment that might be made, weight each by its
# probability, discount it, and add up. The result is the **expected present value**. It is the
# price, or **single premium**, before expenses, profit and any margin for risk.

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "female"  # female, male or total
year_min = 1975  # first year fitted
year_max = 2014  # last year fitted; contracts start in the next
age = 65  # the buyer's age
interest = 0.02  # yearly effective rate of interest
partner_gap = -3  # the partner's age less the buyer's
partner_share = 0.6  # the part of the pension that goes on to the partner
pandemic = "exclude"  # exclude or keep 2020-2022 in trends and variances

# %% [markdown]
# ## The table
#
# The buyer will grow old in years that have not come yet. So we take a
# [cohort table](life-tables.ipynb) from a [Lee-Carter forecast](lee-carter.ipynb). We carry it on
# to age 120, and end every life there.

# %%
import numpy as np
import pandas as pd

import mortlib as ml
from mortlib import report

page = report.Page("pricing", data)
series = ml.load(data, population, sex=sex)
ages = page.ages(series, 0, 90)
years = year_min, year_max = page.years(series, year_min, year_max, ages=ages)
excluded = page.pandemic(pandemic, years)


def projected(series):
    method = "likelihood" if series.has_counts else "svd"
    fit = ml.LeeCarter(method=method).fit(series.select(ages, years))
    rates = fit.forecast(until=year_max + 121, exclude_years=excluded)
    return rates.close().truncate(120)


forecast = projected(series)
table = forecast.cohort_table(age=age, year=year_max + 1)

# %% [markdown]
# ## An annuity
#
# At interest $i$, a payment of 1 in $t$ years is worth $v^t$ today, where $v = 1/(1+i)$. It is
# made only if the buyer, now aged $x$, is still alive. That has probability
# ${}_tp_x = l_{x+t} / l_x$. With the first payment made today, the price is
#
# $$\ddot a_x = \sum_{t \ge 0} v^t\, {}_tp_x. \tag{1}$$
#
# The two dots mean that each payment is made **in advance**, at the start of its year. An annuity
# **in arrears** pays at the end, so it lacks the first term and is worth 1 less.

# %%
t = np.arange(len(table.ages))
v = 1 / (1 + interest)
alive = table.lx  # the table starts with one life at the buyer's age
annuity = np.sum(v**t * alive)

# %% [markdown]
# ## An insurance
#
# An insurance pays 1 at the end of the year of death. To die in year $t + 1$ is to survive $t$
# years and then not one more:
#
# $$A_x = \sum_{t \ge 0} v^{t+1}\, {}_tp_x\, q_{x+t}. \tag{2}$$

# %%
dying = alive * table.qx
insurance = np.sum(v ** (t + 1) * dying)

np.testing.assert_allclose(table.annuity(interest), annuity)
np.testing.assert_allclose(table.insurance(interest), insurance)

# %% tags=["hide-input"]
flows = {
    ("Annuity", "Expected"): alive,
    ("Annuity", "Discounted"): v**t * alive,
    ("Insurance", "Expected"): dying,
    ("Insurance", "Discounted"): v ** (t + 1) * dying,
}
page.figure(
    report.lines(
        pd.DataFrame(flows, table.ages),
        x="Age",
        y="Value for 1 promised",
        sharey=False,
    ),
    "Each year's expected payment, and what it is worth today. The price is the sum of the "
    "discounted ones.",
    alt="Expected and discounted payments by age, for an annuity and for an insurance.",
)
page.finding(
    f"At {interest:.1%} interest, a pension of 1,000 a year for {report.people(sex)} aged {age} in "
    f"{year_max + 1} is worth {1000 * annuity:,.0f} ({series.name}). A payment of 1,000 at death "
    f"is worth {1000 * insurance:,.0f}."
)

# %% [markdown]
# ## One price gives the other
#
# Put 1 in the bank. At the start of each year that you are alive, take out that year's interest in
# advance, $d = i / (1 + i)$. At the end of the year in which you die, your heirs take the 1. You
# have bought an annuity of $d$ and an insurance of 1, and paid 1 for the pair:
#
# $$1 = d\, \ddot a_x + A_x. \tag{3}$$
#
# This holds for any table, which makes it a good check on a program. It also shows that, at a
# positive rate, the two prices move in opposite ways: longer lives make annuities dearer, and so
# insurances cheaper.

# %%
d = interest / (1 + interest)
np.testing.assert_allclose(d * annuity + insurance, 1)

# %% [markdown]
# ## Other contracts
#
# Real contracts change the list of payments, and nothing else. They may stop after a **term**,
# start after a **deferral**, pay monthly, or rise with prices.

# %%
contracts = {
    "Annuity in advance": table.annuity(interest),
    "In arrears": table.annuity(interest, timing="arrears"),
    "Monthly, in advance": table.annuity(interest, frequency=12),
    "Rising by 2% a year": table.annuity(interest, indexation=0.02),
    "For the first 20 years": table.annuity(interest, term=20),
    "After the first 20 years": table.annuity(interest, deferral=20),
    "Insurance for life": table.insurance(interest),
    "Insurance for 20 years": table.insurance(interest, term=20),
}

# %% tags=["hide-input"]
prices = (1000 * pd.Series(contracts, name="Price")).rename_axis("Contract")
page.table(
    prices,
    "contracts",
    f"The price at age {age} of 1,000 a year, or at death.",
    formats=0,
)

# %% [markdown]
# ## Commutation columns
#
# A term of equation (1) is $v^t\, l_{x+t} / l_x$. Multiply its top and bottom by $v^x$. The top
# then depends only on the age at payment, and the bottom on the age at purchase, so one set of
# columns serves every age in the table. With $d_x$ for the table's deaths, define
#
# $$D_x = v^x l_x, \quad N_x = \sum_{y \ge x} D_y, \quad
#   C_x = v^{x+1} d_x, \quad M_x = \sum_{y \ge x} C_y. \tag{4}$$
#
# These letters are traditional, and this $D_x$ is not a count of deaths. A price is now a ratio,
# and a term of $n$ years, written $\overline{n}|$, is a subtraction:
#
# $$\ddot a_x = \frac{N_x}{D_x}, \quad A_x = \frac{M_x}{D_x}, \quad
#   \ddot a_{x:\overline{n}|} = \frac{N_x - N_{x+n}}{D_x}. \tag{5}$$
#
# This is how prices were found before computers, and it is still the quickest check in a
# spreadsheet. The columns of a cohort table hold for that generation alone.

# %%
columns = table.to_frame(interest=interest)
D, N, M = columns["Dx"], columns["Nx"], columns["Mx"]
temporary = (N[age] - N.get(age + 20, 0)) / D[age]

np.testing.assert_allclose(M[age] / D[age], table.insurance(interest))
np.testing.assert_allclose(temporary, table.annuity(interest, term=20))

# %% tags=["hide-input"]
page.table(
    columns[["lx", "Dx", "Nx", "Cx", "Mx"]].rename_axis("Age"),
    "commutation",
    f"Commutation columns at {interest:.1%}, for 100,000 buyers, at every tenth age.",
    formats=0,
    rows=list(table.ages[:40:10]),
)
page.downloads({"life-table": columns}, digits=9)

# %% [markdown]
# ## Two lives
#
# Many pensions go on to a partner. Let the partner be aged $y$, and take the two lifetimes as
# independent. The chances that **both** are alive, and that **at least one** is, are then
#
# $${}_tp_{xy} = {}_tp_x\, {}_tp_y, \qquad
#   {}_tp_{\overline{xy}} = {}_tp_x + {}_tp_y - {}_tp_{xy}. \tag{6}$$
#
# Put either in place of ${}_tp_x$ in equation (1), and you have the **joint-life** annuity
# $\ddot a_{xy}$ or the **last-survivor** annuity $\ddot a_{\overline{xy}}$. Summing (6) over the
# payments gives
#
# $$\ddot a_x + \ddot a_y = \ddot a_{xy} + \ddot a_{\overline{xy}}. \tag{7}$$
#
# A **reversionary** annuity is paid to the partner once the buyer has died. That has chance
# $(1 - {}_tp_x)\, {}_tp_y$, so its price is
#
# $$\ddot a_{x|y} = \ddot a_y - \ddot a_{xy}. \tag{8}$$

# %%
try:
    other = ml.load(data, population, sex="female" if sex == "male" else "male")
    partners = projected(other)
except ml.DataError:  # the data does not have the other sex for these years
    partners = forecast
partner_age = max(age + partner_gap, ages[0])
partner = partners.cohort_table(age=partner_age, year=year_max + 1)

# %%
p = pd.DataFrame({"x": pd.Series(table.lx), "y": pd.Series(partner.lx)}).fillna(0)
status = pd.DataFrame({"Both": p["x"] * p["y"]})
status["At least one"] = p["x"] + p["y"] - status["Both"]
status["The partner alone"] = p["y"] - status["Both"]
by_hand = v ** status.index.to_numpy() @ status

couples = [
    table.joint(partner),
    table.last_survivor(partner),
    table.reversionary(partner),
]
joint, last, reversion = (couple.annuity(interest) for couple in couples)
np.testing.assert_allclose(by_hand, [joint, last, reversion])

# %% tags=["hide-input"]
page.figure(
    report.lines(status, x="Years from now", y="Chance of being alive"),
    f"Who is alive: {report.people(sex)} aged {age}, and as their partners "
    f"{report.people(partners.sex)} aged {partner_age}.",
    alt="The chances that both, at least one, and the partner alone are alive, by year.",
)
kinds = pd.Index(["Joint life", "Last survivor", "Reversionary"], name="Contract")
prices = [[one.annuity(interest), one.insurance(interest)] for one in couples]
page.table(
    1000 * pd.DataFrame(prices, kinds, ["Annuity", "Insurance"]),
    "two-lives",
    "The price of 1,000 on two lives. The insurances pay at the first death, at the second, and at "
    "the partner's if it is the second.",
    formats=0,
)
page.say(
    f"Passing {partner_share:.0%} of the pension to the partner adds "
    f"{partner_share * reversion / annuity:.1%} to its price."
)

# %% [markdown]
# If partners' deaths lie closer together than independence implies, as shared habits would make
# them, the joint annuity is worth more. By (7) and (8), the other two are then worth less.
#
# ## Age and interest
#
# With no interest, an annuity's price is just the expected number of payments. Interest shrinks
# the distant ones most, so it matters most to the young.

# %% tags=["hide-input"]
buyers_ages = range(max(20, ages[0]), 101, 2)
cohorts = {x: forecast.cohort_table(x, year_max + 1) for x in buyers_ages}
static = forecast.period_table(year_max + 1)


def by_age(rate):
    cohort = {x: one.annuity(rate) for x, one in cohorts.items()}
    period = static.annuity(rate, age=buyers_ages)
    return pd.DataFrame(
        {"Cohort table": cohort, f"Period table of {year_max + 1}": period}
    )


page.slider(
    {f"{rate:.1%}": by_age(rate) for rate in np.arange(0, 0.061, 0.005)},
    "The price of 1 a year for life. Raise the interest rate, and watch both the price and the gap "
    "between the two tables.",
    label="Interest",
    x="Age at purchase",
    y="Price",
)
shortfall = static.annuity(interest, age=age) / annuity - 1
page.say(
    f"At {age} and {interest:.1%}, the period table gives a price "
    f"{report.compare(shortfall, '{:.1%}')} the cohort table's. One more point of interest "
    f"lowers the price by {1 - table.annuity(interest + 0.01) / annuity:.1%}."
)

# %% [markdown]
# ## What to take from it
#
# - A price is a sum of payments, each times a probability and a discount factor.
# - An annuity costs its seller more if people live longer, and an insurance costs less.
# - Two lives change the probability in that sum, and nothing else.
# - The lower the interest rate, the more an annuity's price depends on the mortality forecast.
#
# ## Exercises

# %% [markdown]
# ### Exercise 1: no interest
#
# What is the insurance for life worth at 0% interest? Answer without computing, and then check.
# Give `certain` to two decimals.

# %% tags=["solution"]
certain = table.insurance(0.0)
page.answer("certain", certain)
page.say("Everyone dies once, so 1 is paid for certain. Only its date is in doubt.")

# %% [markdown]
# ### Exercise 2: paying by instalments
#
# The buyer wants 100,000 of insurance for 20 years, and will pay the same premium at the start of
# each of those years while alive. What `premium` makes the two sides equal in value? Give it to
# the nearest unit.

# %% tags=["solution"]
# The premiums are an annuity that the buyer pays to the insurer.
premium = table.insurance(interest, amount=100_000, term=20) / table.annuity(
    interest, term=20
)
page.answer("premium", premium, decimals=0)
page.say(
    f"The first year's cover alone is worth {100_000 * v * table.qx[0]:,.0f}. Premiums paid beyond "
    "the cost of cover are held as a reserve for the later years."
)

# %% [markdown]
# ### Exercise 3: how many lives make an average?
#
# The price is a mean. One buyer who dies in year $t + 1$ gets payments worth
# $1 + v + \cdots + v^t$. Find the standard deviation of that amount. How many independent `buyers`
# does a seller need for the standard deviation of their average to be 1% of the price? Give the
# nearest whole number.

# %% tags=["solution"]
paid = np.cumsum(v**t)
deviation = np.sqrt(np.sum(dying * paid**2) - annuity**2)
buyers = (deviation / (0.01 * annuity)) ** 2
page.answer("buyers", buyers, decimals=0)
page.say(
    f"For one life the standard deviation is {deviation / annuity:.0%} of the price. More buyers "
    "shrink that risk. They do nothing about an error in the forecast, which all of them share."
)

# %% [markdown]
# ### Exercise 4: giving up pension for a partner
#
# The buyer has earned a pension of 1,000 a year on one life. The fund offers a smaller one of the
# same value, of which `partner_share` goes on to the partner. Find that `reduced` pension, to the
# nearest unit.

# %% tags=["solution"]
reduced = 1000 * annuity / (annuity + partner_share * reversion)
page.answer("reduced", reduced, decimals=0)
page.say(f"The partner would then get {partner_share * reduced:,.0f} a year.")

# %% [markdown]
# ## Rerun it
#
# ```bash
# mortlib run pricing --data my-data -p population NLD -p age 67 -p interest 0.03
# ```
