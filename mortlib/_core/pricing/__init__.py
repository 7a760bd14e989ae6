"""Present values: of one contract on a life table, and of a portfolio."""
