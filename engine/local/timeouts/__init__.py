"""Time budgets: searches that run in worker processes, so that a caller can always leave."""
