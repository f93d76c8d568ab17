"""Updating a graph, extracting a subgraph, and renaming nodes."""
