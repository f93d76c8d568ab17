"""The graph that has a node for each community."""

from functools import partial

import numpy as np

from coterie.algorithms.core.passes import crew_for, default_role
from coterie.algorithms.detection.moving.aggregation import between_labels
from coterie.arguments import budget_of
from coterie.graphs.graph import CommunityGraph, Graph, opened
from coterie.graphs.loading import graph_from
from coterie.results.memberships import Communities, partition_of
from coterie.storage.conversion.text_stores import conversion
from coterie.storage.reading.arrays import declare_range, edge_block, holds_text, spelling_of
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, Reading
from coterie.storage.reading.stored import under_names
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Integer
from coterie.storage.stores.columns import WEIGHT


def community_graph(
    graph: Graph,
    partition: Communities,
    *,
    weighted: bool = True,
    partition_format: str | None = None,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> CommunityGraph:
    """Build the graph that has one node for each community.

    Two communities are joined by an edge if any edge of the original graph runs between them.

    Args:
        graph: The graph that the partition divides.
        partition: One community for every node, in any form that `score` accepts.
        weighted: If true, the weight of a new edge is the sum of the weights of the edges between
            the two communities, or of their probabilities if the graph has no weights. If false, it
            is the number of those edges.
        partition_format: The format of `partition`, if it is a file whose format cannot be
            detected. See `score` for the choices.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Graph` whose nodes are the labels of the communities. It has the extra attribute `sizes`,
        a dictionary from each label to the number of members, which `export` writes to GraphML and
        GEXF files.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
        >>> small = coterie.community_graph(graph, {1: "a", 2: "a", 3: "b", 4: "b"})
        >>> list(small.edges(values=True)), small.sizes
        ([('a', 'b', 2.0)], {'a': 2, 'b': 2})
    """
    report, budget = progress or no_progress, budget_of(memory, threads)
    stored = opened(graph).stored(report)
    given = partition_of(stored.names, partition, partition_format)
    given.refuse_overlap("the graph of communities")
    rows, count = stored.weighted(default_role(stored, weighted)), len(given.labels)
    labels = np.empty(count, object)
    labels[:] = [each if isinstance(each, int) else spelling_of(each) for each in given.labels]
    named = edge_block(labels, labels, np.empty((count, 0), np.float32))

    def source(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
        sink = under_names((named.ends[:, 0], named.text), sink)
        if count:
            with crew_for(budget, progress) as crew:
                summed = between_labels(rows, given.groups.labels, crew)
                send = partial(_send, summed.indptr, summed.indices, summed.weights, sink)
                crew.over_nodes("writing", summed, send)
        declare_range(0, count, 1, sink)
        return Reading((WEIGHT,), name_type=str if holds_text(labels) else None)

    label = f"the communities of {graph._label}"
    small = graph_from(conversion(source, budget, report), label, None, False, report)
    names = (small.parse_name(str(each)) for each in labels)
    return CommunityGraph(small, dict(zip(names, given.groups.sizes.tolist(), strict=True)))


def _send(
    indptr: Array, indices: Array, weights: Array, sink: EdgeSink, first: int, last: int
) -> None:
    sources = np.repeat(np.arange(first, last), np.diff(indptr[first : last + 1]))
    targets, values = (each[indptr[first] : indptr[last]] for each in (indices, weights))
    once = sources < targets
    sink(EdgeBlock(np.stack([sources[once], targets[once]], 1), values[once, None]))
