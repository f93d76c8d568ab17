"""The public API for placing new nodes, which works with node names rather than indices."""
