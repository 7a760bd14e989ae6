"""What every forecaster shares: time series, scenarios and the contract."""
