"""Searching an adjacency text (one node and its neighbours per line) without converting it."""
