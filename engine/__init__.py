"""Coterie: which community is this node in? Answered within a time budget, on any size of graph.

>>> import coterie
>>> graph = coterie.from_edges([1, 1, 2, 3, 4, 4, 5], [2, 3, 3, 4, 5, 6, 6])
>>> coterie.search(graph, 1, method="usiwo").nodes
[1, 2, 3]
"""

from importlib import import_module
from typing import TYPE_CHECKING

from coterie.storage.errors import CoterieError

if TYPE_CHECKING:
    from coterie import generate
    from coterie.community import Community, Interrupted
    from coterie.detecting import detect
    from coterie.evaluation import evaluate
    from coterie.exporting import export
    from coterie.graph import Graph
    from coterie.indexing import index
    from coterie.loading import convert, from_edges, open
    from coterie.partition import Partition
    from coterie.scoring import score
    from coterie.searching import search, search_many
    from coterie.verifying import verify

__version__ = "0.1.0"
__all__ = [
    "Community",
    "CoterieError",
    "Graph",
    "Interrupted",
    "Partition",
    "convert",
    "detect",
    "evaluate",
    "export",
    "from_edges",
    "generate",
    "index",
    "open",
    "score",
    "search",
    "search_many",
    "verify",
]

# Each name loads its module at first use, so that importing the package costs next to nothing.
_HOMES = {
    "community": ("Community", "Interrupted"),
    "detecting": ("detect",),
    "partition": ("Partition",),
    "scoring": ("score",),
    "evaluation": ("evaluate",),
    "exporting": ("export",),
    "graph": ("Graph",),
    "indexing": ("index",),
    "loading": ("convert", "from_edges", "open"),
    "searching": ("search", "search_many"),
    "verifying": ("verify",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "generate":
            return import_module("coterie.generate")
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"coterie.{module}"), name)
                return value
        raise AttributeError(f"module 'coterie' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
