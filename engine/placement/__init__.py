"""Placing new nodes, in the user's names."""
