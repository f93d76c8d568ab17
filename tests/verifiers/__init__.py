"""Plain, slow readings of each definition, which share no code with the kernels."""
