"""The object of the `networkx.backends` entry point. NetworkX looks up everything here by name.

The functions raise the errors that NetworkX's own do. Where its tests match the first words of a
message, other programs may too, so ours has those words.
"""

import inspect
from collections.abc import Hashable, Mapping
from functools import cache
from numbers import Real
from typing import Any

import networkx as nx

from coterie.detection.jobs import HIGHEST_RESOLUTION
from coterie.graphs.graph import Graph
from coterie.networkx_backend.communities import (
    leiden_communities,
    leiden_partitions,
    louvain_communities,
    louvain_partitions,
    modularity,
)
from coterie.networkx_backend.components import (
    connected_components,
    is_connected,
    node_connected_component,
    number_connected_components,
)
from coterie.networkx_backend.copying import Copy
from coterie.networkx_backend.ranking import core_number, pagerank

__all__ = [
    "connected_components",
    "core_number",
    "is_connected",
    "is_weakly_connected",
    "leiden_communities",
    "leiden_partitions",
    "louvain_communities",
    "louvain_partitions",
    "modularity",
    "node_connected_component",
    "number_connected_components",
    "number_weakly_connected_components",
    "pagerank",
    "weakly_connected_components",
]

# Rows have no direction, so their components are the weak ones.
weakly_connected_components = connected_components
number_weakly_connected_components = number_connected_components
is_weakly_connected = is_connected

_FEWEST_NODES = 1000
_ONE_ORDER = "it expects the list in the order that NetworkX's own visits give for one seed"
SKIPPED_TESTS = {
    "test_louvain.py::test_directed_partition": _ONE_ORDER,
    "test_louvain.py::test_karate_club_partition": _ONE_ORDER,
    "test_louvain.py::test_none_weight_param": _ONE_ORDER,
    "test_louvain.py::test_undirected_selfloops": _ONE_ORDER,
}


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why not. A fault in the weights shows only when they are read."""
    if not _is_as_known(name):
        return f"NetworkX {nx.__version__} gives {name} parameters that Coterie does not know"
    try:
        given = _signature(name).bind(*args, **kwargs).arguments
    except TypeError as error:
        return f"the arguments do not fit {name}: {error}"
    if callable(given.get("weight")):
        return "weight must name an attribute of the edges, and cannot be a function"
    for key in given.keys() & {"alpha", "resolution", "threshold", "tol"}:
        if not isinstance(given[key], Real):
            return f"{key} must be a real number"
    detects = name.startswith(("leiden", "louvain"))
    if detects and not 0 <= given.get("resolution", 1) <= HIGHEST_RESOLUTION:
        return f"resolution must be from 0 to {HIGHEST_RESOLUTION:g}"
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Whether a copy is worth making. NetworkX asks only if the caller named no backend."""
    graph = args[0] if args else kwargs["G"]
    if name.startswith("leiden"):  # NetworkX has none of its own
        return True
    if len(graph) < _FEWEST_NODES:
        return f"NetworkX is quick enough on fewer than {_FEWEST_NODES:,} nodes"
    cached = getattr(graph, "__networkx_cache__", None) or {}
    if "connected" in name and not cached.get("backends", {}).get("coterie"):
        return "NetworkX finds components in about the time that copying the graph takes"
    return True


def convert_from_nx(
    graph: Any,
    edge_attrs: Mapping[Hashable, Any] | None = None,
    preserve_edge_attrs: bool = False,
    **_: object,  # no function here reads attributes of the nodes or of the graph
) -> Copy:
    if preserve_edge_attrs:
        raise NotImplementedError("Coterie copies only the attributes that are named as weights")
    return Copy(graph, edge_attrs or {})


def convert_to_nx(result: object, *, name: str | None = None) -> object:
    """A `Copy` never reaches a caller, so only a `Graph` needs converting."""
    return result.to_networkx() if isinstance(result, Graph) else result


def on_start_tests(items: list[Any]) -> None:
    """NetworkX's test suite calls this with the tests that it has collected."""
    import pytest

    for item in items:
        if reason := SKIPPED_TESTS.get(f"{item.path.name}::{item.name}"):
            item.add_marker(pytest.mark.skip(reason=reason))


@cache
def _signature(name: str) -> inspect.Signature:
    return inspect.signature(globals()[name])


@cache
def _is_as_known(name: str) -> bool:
    """Another release may add a parameter, or change a default, and so mean something else."""
    theirs = inspect.signature(getattr(nx.community, name, None) or getattr(nx, name))
    listed = [
        [(key, each.default) for key, each in one.parameters.items() if "backend" not in key]
        for one in (theirs, _signature(name))
    ]
    return listed[0] == listed[1]
