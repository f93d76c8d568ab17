"""Which kind of graph a store holds."""

from coterie.storage.graph.fastgraph import InStore, StoredGraph
from coterie.storage.stores.store import Store


def graph_in(store: Store) -> InStore:
    if store.manifest.is_packed:
        from coterie.storage.packed.graph import PackedGraph  # it loads Numba

        return PackedGraph(store)
    return StoredGraph(store)
