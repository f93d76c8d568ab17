"""Means over the possible worlds of an uncertain graph: its outcomes, each edge there or not."""
