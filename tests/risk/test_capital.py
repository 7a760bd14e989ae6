import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mortlib as ml


def test_a_normal_cost_has_the_textbook_capital_and_shortfall():
    found = ml.risk_capital(np.random.default_rng(1).normal(105, 10, 200_000), 100)
    z = norm.ppf(0.995)
    expected = [5, 10, 5 + 10 * z, 5 + 10 * norm.pdf(z) / 0.005]
    assert list(found[["mean", "std", "capital", "shortfall"]]) == pytest.approx(expected, rel=0.02)


def test_the_interval_holds_the_true_quantile():
    samples = np.random.default_rng(1).random((400, 2000))
    found = pd.DataFrame([ml.risk_capital(sample, 0) for sample in samples])
    assert 0.93 < ((found["low"] <= 0.995) & (found["high"] >= 0.995)).mean() < 0.99


def test_too_few_scenarios_are_not_passed_off_as_a_quantile():
    with pytest.warns(ml.PlausibilityWarning, match="worst case in 200"):
        assert ml.risk_capital(pd.DataFrame({"total": np.arange(50)}), 0)["high"] == np.inf


@pytest.mark.parametrize("costs", [[1.0], [1, np.nan], ["1", "2"], pd.DataFrame({"x": [1, 2]})])
def test_costs_must_be_numbers(costs):
    with pytest.raises(ml.DataError, match="two or more scenarios"):
        ml.risk_capital(costs, 0)


def test_each_shock_counts_only_where_it_hurts():
    q = pd.Series(0.1, range(60, 121)).mask(lambda q: q.index == 120, 1.0)
    rates = {"male": ml.RateSurface.from_base_table(q, base_year=2020, years=(2020, 2090))}
    policy = {"age": 60, "sex": "male", "amount": 1000, "term": 2}
    book = ml.Portfolio(pd.DataFrame([policy | {"product": p} for p in ("annuity", "insurance")]))
    fall, rise = 1000 * (0.92 - 0.9), 1000 * (0.9**2 - 0.885**2)
    expected = [fall, rise, np.sqrt(fall**2 + rise**2 - fall * rise / 2)]
    assert list(ml.standard_formula(book, rates, 0.0, year=2020)) == pytest.approx(expected)
    with pytest.raises(ml.DataError, match="longevity must lie between"):
        ml.standard_formula(book, rates, 0.0, year=2020, longevity=20)
