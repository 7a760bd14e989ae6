# %% [markdown]
# # A chapter that follows the data
#
# Which years are there?

# %% tags=["parameters"]
data = None  # folder or file of your data; None is the bundled data
population = "ESP"  # code of the population
sex = "male"  # female, male or total
year_min = 1975  # first year fitted
year_max = 2014  # last year fitted
fewest = 2  # years needed
code = "pass"  # a statement to run

# %%
import warnings

import mortlib as ml
from mortlib import report

warnings.warn("Raised before there is a page.", ml.ConvergenceWarning, stacklevel=1)

# %%
page = report.Page("following", data)
series = ml.load(data, population, sex=sex)
years = year_min, year_max = page.years(series, year_min, year_max, fewest=fewest)
page.paper_inputs = True
exec(code)
for age in (80, 80, 81, 82):
    warnings.warn(f"Rates fall with age at {age}.", ml.PlausibilityWarning, stacklevel=1)

# %%
warnings.warn("Rates fall with age at 80.", ml.PlausibilityWarning, stacklevel=1)
with page.expect_warnings():
    warnings.warn("Provoked on purpose.", ml.PlausibilityWarning, stacklevel=1)
with page.expect_warnings(show=False) as warned:
    warnings.warn("Counted in a table.", ml.PlausibilityWarning, stacklevel=1)

# %%
page.conclusion("long", [True, year_max - year_min > 20], "Counted.")
page.finding(f"{series.population} {sex} {year_min}-{year_max} {len(warned)}")
