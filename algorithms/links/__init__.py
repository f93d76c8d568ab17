"""Scores for pairs of nodes that are not linked yet."""
