"""The forecasters outside the family."""
