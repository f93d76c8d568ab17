"""The public API of local search, which works with node names rather than indices."""
