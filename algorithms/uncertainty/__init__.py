"""Means over the possible worlds of an uncertain graph."""
