"""Random graphs with planted communities, a batch of edges at a time."""
