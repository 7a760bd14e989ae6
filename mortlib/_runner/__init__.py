"""Layer 6: the book runner and the command line."""
