"""The totals of a few communities, from their members' rows alone."""

import numpy as np

from coterie.algorithms.scoring.inner import Totals
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_SMALL = 1 << 24  # half-edges
_NEGLIGIBLE = 100


def totals_of_few(graph: FastGraph, role: str | None, nodes: Array, labels: Array) -> Totals:
    """The communities' totals, given a node and a label for each membership.

    Finding the graph's total weight takes a full pass. That is skipped, and the total given as
    infinite, if the graph is large and each community has under 1% of its edges. Each community is
    then assumed to weigh less than the rest of the graph.
    """
    keys = np.unique(labels.astype(np.uint64) << np.uint64(32) | nodes.astype(np.uint64))
    labels, count = (keys >> np.uint64(32)).astype(np.int64), int(labels.max(initial=-1)) + 1
    roles = (role,) if role in graph.roles and role else ()
    inner, volumes, degrees = np.zeros((3, count))
    for places, entries in graph.gather_in_parts(keys.astype(np.uint32), roles):
        wanted = keys[places] >> np.uint64(32) << np.uint64(32) | entries["indices"]
        inside = keys[np.minimum(keys.searchsorted(wanted), len(keys) - 1)] == wanted
        weights = entries[roles[0]] if roles else np.ones(len(places))
        inner += np.bincount(labels[places], weights * inside, count) / 2
        volumes += np.bincount(labels[places], weights, count)
        degrees += np.bincount(labels[places], minlength=count)
    total = float(graph.num_edges)
    if roles:
        total = np.inf
        if 2 * graph.num_edges <= max(_SMALL, _NEGLIGIBLE * degrees.max(initial=0)):
            total = sum(float(p.sum(dtype="f8")) for p in graph.values_in_parts(roles[0])) / 2
    return Totals(np.bincount(labels, minlength=count), inner, volumes, total, np.nan)
