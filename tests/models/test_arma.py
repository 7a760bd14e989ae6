import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from mortlib._models.projection.arma import ar1_coefficient


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mean", [True, False])
@pytest.mark.parametrize("phi", [-0.8, 0.0, 0.5, 0.97])
def test_the_ar1_coefficient_is_statsmodels_with_gaps_too(phi, mean):
    rng = np.random.default_rng(3)
    series = np.zeros(60)
    for t in range(1, 60):
        series[t] = phi * series[t - 1] + rng.normal()
    series += 2 * mean
    series[[0, 1, 20, 30, 31, 32, 59]] = np.nan
    peer = ARIMA(series, order=(1, 0, 0), trend="c" if mean else "n").fit()
    assert ar1_coefficient(series, mean) == pytest.approx(peer.arparams[0], abs=1e-4)
