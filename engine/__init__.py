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
    from coterie.ecosystem.importing import from_igraph, from_networkx, from_pandas, from_scipy
    from coterie.exporting import export
    from coterie.graph import Graph
    from coterie.indexing import index
    from coterie.loading import convert, from_edges, open
    from coterie.local.evaluation import evaluate
    from coterie.local.searching import search, search_many
    from coterie.placing.features import read_features
    from coterie.placing.placer import Placer
    from coterie.results.community import Community, Interrupted
    from coterie.results.node_maps import Partition, Scores
    from coterie.verifying import verify
    from coterie.whole.detecting import detect
    from coterie.whole.link_evaluation import evaluate_links
    from coterie.whole.linking import link_scores, predict_links
    from coterie.whole.ranking import rank
    from coterie.whole.scoring import score
    from coterie.whole.uncertainty import (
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
    "ecosystem.importing": ("from_igraph", "from_networkx", "from_pandas", "from_scipy"),
    "exporting": ("export",),
    "graph": ("Graph",),
    "indexing": ("index",),
    "loading": ("convert", "from_edges", "open"),
    "local.evaluation": ("evaluate",),
    "local.searching": ("search", "search_many"),
    "placing.features": ("read_features",),
    "placing.placer": ("Placer",),
    "results.community": ("Community", "Interrupted"),
    "results.node_maps": ("Partition", "Scores"),
    "verifying": ("verify",),
    "whole.detecting": ("detect",),
    "whole.link_evaluation": ("evaluate_links",),
    "whole.linking": ("link_scores", "predict_links"),
    "whole.ranking": ("rank",),
    "whole.scoring": ("score",),
    "whole.uncertainty": ("Estimate", "expected_modularity", "member_reliability", "reliability"),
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
