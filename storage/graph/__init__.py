"""A graph as kernels see it: its rows, at random or in order, and its names."""
