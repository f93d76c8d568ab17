"""Coterie: which community is this node in? Answered within a time budget, on any size of graph.

>>> import coterie
>>> graph = coterie.from_edges([1, 1, 2, 3, 4, 4, 5], [2, 3, 3, 4, 5, 6, 6])
>>> coterie.search(graph, 1, method="usiwo").nodes
[1, 2, 3]
"""

from importlib import import_module
from typing import TYPE_CHECKING

from coterie.storage.runtime.errors import CoterieError

if TYPE_CHECKING:
    from coterie import generate
    from coterie.detection import detect
    from coterie.graphs.exporting import export
    from coterie.graphs.graph import Graph
    from coterie.graphs.indexing import index
    from coterie.graphs.loading import convert, from_edges, open
    from coterie.graphs.verifying import verify
    from coterie.interop.importing import from_igraph, from_networkx, from_pandas, from_scipy
    from coterie.links.evaluation import evaluate_links
    from coterie.links.prediction import link_scores, predict_links
    from coterie.local.evaluation import evaluate
    from coterie.local.searching import search, search_many
    from coterie.placement.features import read_features
    from coterie.placement.placer import Placer
    from coterie.ranking import rank
    from coterie.results.community import Community, Interrupted
    from coterie.results.node_maps import Partition, Scores
    from coterie.scoring import score
    from coterie.uncertainty import (
        Estimate,
        expected_modularity,
        member_reliability,
        reliability,
    )

__version__ = "0.1.0"
__all__ = [
    "Community",
    "CoterieError",
    "Estimate",
    "Graph",
    "Interrupted",
    "Partition",
    "Placer",
    "Scores",
    "convert",
    "detect",
    "evaluate",
    "evaluate_links",
    "expected_modularity",
    "export",
    "from_edges",
    "from_igraph",
    "from_networkx",
    "from_pandas",
    "from_scipy",
    "generate",
    "index",
    "link_scores",
    "member_reliability",
    "open",
    "predict_links",
    "rank",
    "read_features",
    "reliability",
    "score",
    "search",
    "search_many",
    "verify",
]

# Each name loads its module at first use, so that importing the package costs next to nothing.
_HOMES = {
    "interop.importing": ("from_igraph", "from_networkx", "from_pandas", "from_scipy"),
    "graphs.exporting": ("export",),
    "graphs.graph": ("Graph",),
    "graphs.indexing": ("index",),
    "graphs.loading": ("convert", "from_edges", "open"),
    "local.evaluation": ("evaluate",),
    "local.searching": ("search", "search_many"),
    "placement.features": ("read_features",),
    "placement.placer": ("Placer",),
    "results.community": ("Community", "Interrupted"),
    "results.node_maps": ("Partition", "Scores"),
    "graphs.verifying": ("verify",),
    "detection": ("detect",),
    "links.evaluation": ("evaluate_links",),
    "links.prediction": ("link_scores", "predict_links"),
    "ranking": ("rank",),
    "scoring": ("score",),
    "uncertainty": ("Estimate", "expected_modularity", "member_reliability", "reliability"),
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
