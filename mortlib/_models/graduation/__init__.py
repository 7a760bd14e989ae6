"""Smoothing observed rates, by a law or by a penalty."""
