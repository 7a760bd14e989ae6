"""From a file's bytes to a grid of numbers by age and year."""
