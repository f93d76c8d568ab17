"""Placing new nodes in overlapping clusters (Souravlas et al. 2023)."""
