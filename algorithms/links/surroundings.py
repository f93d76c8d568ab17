"""Requesting from disk the rows that one node's links are worked out from."""

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.algorithms.links.terms import BAYES, BAYES_BY_DEGREE, Metric
from coterie.storage.graph import coldness
from coterie.storage.graph.paging import cache_room
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.types import Array

_PROBES = 4
_CACHE_A_ROW = 16 << 10  # bytes, for its pages in each array


def request_surroundings(rows: Rows, metric: Metric, node: int) -> None:
    """Request the rows around a node. Stops early if the first few were already cached."""
    if len(rows.indices) <= coldness.ALWAYS_CACHED:
        return
    rows = Rows(rows.num_nodes, rows.indptr, rows.indices, rows.probability)
    before, (start, end) = coldness.disk_reads(), rows.indptr[node : node + 2].tolist()
    request_rows(rows, np.array([node], np.uint32), False, True)
    near = rows.indices[start:end]
    request_rows(rows, near[:: len(near) // _PROBES + 1].copy(), True, True)
    if coldness.disk_reads() == before:
        return
    most = cache_room() // _CACHE_A_ROW  # more would be evicted before their use
    near = near[:most][near[:most] < rows.num_nodes]
    request_rows(rows, near, True, True)
    reads_rows = metric.node in (BAYES, BAYES_BY_DEGREE) or (metric.walks and metric.steps > 2)
    if reads_rows or metric.over_union:
        request_rows(rows, _neighbors(rows, near, most - len(near)), True, reads_rows)


def _neighbors(rows: Rows, nodes: Array, most: int) -> Array:
    """The nodes in the first `most` entries of these rows. A damaged store may give wrong ones."""
    starts = rows.indptr[nodes]
    before = running_total((rows.indptr[1:][nodes] - starts).clip(0, most)).clip(0, most)
    places = np.arange(before[-1]) + np.repeat(starts - before[:-1], np.diff(before))
    return np.unique(rows.indices.take(places, mode="clip"))
