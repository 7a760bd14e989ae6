"""From the numbers in a population's files to its data, checked for sense."""
