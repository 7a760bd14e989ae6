"""StMoMo's family of models: their specification, fit, forecast and bootstrap."""
