"""The pictures behind `.plot()`: a module for each, with a function `draw`."""
