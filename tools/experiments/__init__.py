"""Experiments on a graph of yours or a generated one. See docs/experiments.md."""

from coterie.tools.experiments.studies import budget, scale, threshold

__all__ = ["budget", "scale", "threshold"]
