"""Packing a graph: the order of its nodes, and the steps that write the store."""
