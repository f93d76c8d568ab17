"""Turns the edges to add and to remove, each sorted into a small graph, into an `Edit`."""

import numpy as np

from coterie.storage.editing.edit import Edit
from coterie.storage.editing.nodes import NONE, Nodes, inverse
from coterie.storage.editing.rows import Listed
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.locating import locate_names
from coterie.storage.graph.row_access import are_linked
from coterie.storage.graph.stretches import Stretch, Stretches
from coterie.storage.reading.text_names import check_node_count
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array


def plan_update(
    old: StoredGraph,
    added: StoredGraph | None,
    removed: StoredGraph | None,
    gone: Array,
    roles: tuple[str, ...],
    duplicates: str,
) -> Edit:
    """Plan the edit. `gone` are the old nodes to remove, in rising order.

    A node that is in both `gone` and `added` loses its old edges and comes back as a new node.
    """
    count = len(old.names)
    sources, adding = np.delete(np.arange(count, dtype=np.uint32), gone), Listed()
    if added is not None:
        places, stays = locate_names(old.names, added.names)
        stays &= ~np.isin(places, gone)
        places = places - gone.searchsorted(places)
        check_node_count(len(sources) + int((~stays).sum()))
        sources = np.insert(sources, places[~stays], NONE)
        adding = _listed(added, places + np.cumsum(~stays) - ~stays, len(sources))
    nodes, removing = Nodes.of(sources, count, may_be_few=False), Listed()
    if removed is not None:
        places, present = locate_names(old.names, removed.names)
        new_of_own = np.full(len(places), NONE, np.uint32)
        new_of_own[present] = nodes.new_of_old[places[present]]
        removing = _listed(removed, new_of_own, len(sources))
    return Edit(old, nodes, roles, (), added, adding, removing, duplicates, removed)


def _listed(graph: StoredGraph, new_of_own: Array, count: int) -> Listed:
    graph.check_ranges()
    rows = graph.rows(uncertain=True, weighted=True, streaming=True)
    return Listed(rows, inverse(new_of_own, count), read_only(new_of_own.astype(np.uint32)))


def removed_with_nodes(old: StoredGraph, removed: StoredGraph, gone: Array) -> int:
    """Count the edges of `removed` that exist and touch a node in `gone`.

    The edit does not count them itself, as it never visits the rows of removed nodes.
    """
    if not len(gone):
        return 0
    (places, present), count = locate_names(old.names, removed.names), 0
    goes = np.isin(places, gone)
    for ends, _ in map(Stretch.once, Stretches(removed, ())):
        ends = ends[present[ends].all(1) & goes[ends].any(1)]
        count += int(are_linked(old.rows(uncertain=False), places[ends]).sum())
    return count


def edges_in(listed: StoredGraph | None, *graphs: StoredGraph) -> int:
    """Count the edges of `listed` that all these graphs have too."""
    if listed is None:
        return 0
    located, count = [locate_names(graph.names, listed.names) for graph in graphs], 0
    for ends, _ in map(Stretch.once, Stretches(listed, ())):
        for graph, (places, present) in zip(graphs, located, strict=True):
            ends = ends[present[ends].all(1)]
            ends = ends[are_linked(graph.rows(uncertain=False), places[ends])]
        count += len(ends)
    return count
