"""Scores of a partition: how well it fits its graph, and how well it agrees with another."""
