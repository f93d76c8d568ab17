"""The changes to make to a store, and what has come of them."""

from dataclasses import replace
from typing import NamedTuple

from coterie.storage.editing.nodes import Nodes
from coterie.storage.editing.rows import Listed
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.sieve import Sieve
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import UPDATE, Manifest

REPLACE = "replace"


class Edit(NamedTuple):
    """The changes to make to a graph. Removals come first, so an edge in both lists stays."""

    old: StoredGraph
    nodes: Nodes
    roles: tuple[str, ...]
    minima: tuple[tuple[str, float], ...] = ()
    newcomers: StoredGraph | None = None  # the graph of `added`, which names the new nodes
    added: Listed = Listed()
    removed: Listed = Listed()
    duplicates: str = REPLACE
    leavers: StoredGraph | None = None  # the graph of `removed`
    sieve: Sieve = Sieve()  # if the store keeps records, which of them stay


class Edited(NamedTuple):
    manifest: Manifest
    changed: Array  # for each new node, whether its edges differ from before
    counts: list[int]  # of edges, in the order of the kernel's counts

    def as_update(self, old: StoredGraph, counts: dict[str, int]) -> Manifest:
        """The manifest, with what the old store had noted and the counts of this update."""
        own = self.manifest.conversion | {UPDATE + key: count for key, count in counts.items()}
        noted = old.manifest
        return replace(self.manifest, conversion=noted.conversion | own, notes=noted.notes)
