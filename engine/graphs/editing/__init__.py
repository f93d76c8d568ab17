"""Graphs made from a graph: with changes, as a part of it, or under other names."""
