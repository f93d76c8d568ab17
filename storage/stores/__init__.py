"""The formats that a graph is kept in."""
