"""From a graph or blocks of edges to text."""
