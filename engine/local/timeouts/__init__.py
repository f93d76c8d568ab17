"""Searches with a timeout. They run in worker processes, so the caller can return on time."""
