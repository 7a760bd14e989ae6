"""Maximum likelihood for an age-period-cohort predictor: steps, starts and constraints."""
