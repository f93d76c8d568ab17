"""A graph as kernels see it: its rows (each node's sorted neighbour list) and its names."""
