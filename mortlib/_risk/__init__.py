"""Layer 4: what mortality means for a portfolio or a fund."""
