"""Streaming a store into a new one, with nodes and edges added, removed or filtered out."""
