import numpy as np
import pytest

import mortlib as ml


@pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")
@pytest.mark.parametrize("model", [ml.LeeCarter(), ml.LeeCarter(link="logit"), ml.NaiveTrend()])
def test_a_chance_trend_among_icelands_children_does_not_end_their_generation(shared, model):
    girls = ml.load(shared / "data-2025", "ISL", sex="female").select((0, 95), (1985, 2009))
    fit = model.fit(girls)

    def reach_30(rates):
        return rates.cohort_table(0, 2060).survival(until=30)

    with pytest.warns(ml.PlausibilityWarning, match="was held"):
        assert reach_30(fit.forecast(2131)) > 0.9
        assert fit.simulate(20, 2131, seed=1).apply(reach_30).min() > 0.8


def test_an_ordinary_forecast_is_the_models_own(invented):
    fit = ml.LeeCarter().fit(invented())
    k = fit.kt.iloc[-1] + 100 * fit.kt.diff().mean()
    np.testing.assert_allclose(fit.forecast(2114).values[:, -1], np.exp(fit.ax + fit.bx * k))
