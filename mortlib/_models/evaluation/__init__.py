"""Judging fits and forecasts."""
