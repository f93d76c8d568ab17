"""The mathematics, as kernels over arrays of node indices. Internal."""
