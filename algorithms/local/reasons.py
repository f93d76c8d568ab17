"""How each member of a community, and each of its nearest outsiders, is tied to the members."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from coterie.algorithms.local.auto.cohesion import cohesion_of
from coterie.algorithms.local.rule import SIZE_PENALTY, Rule, Settings
from coterie.algorithms.local.searcher import Searcher
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

Check: TypeAlias = Callable[[], None]  # called now and then, and may raise to end the work


class Ties(NamedTuple):
    """An entry for each member, and then for each outsider."""

    nodes: Array
    inside: Array  # the number of its edges to members
    outside: Array
    shares: Array  # the part of its similarity that goes to members
    partners: Array  # the member most similar to it, or -1
    losses: Array  # for the outsiders alone: what the score of `auto` would lose if that one joined


def nearest_outsiders(
    graph: FastGraph, members: Array, rule: Rule, count: int, check: Check
) -> Array:
    return _nearest(_admitted(graph, members, rule, check)[0], count)["index"]


def _nearest(met: Array, count: int) -> Array:
    shell = met[~met["member"] & (met["links"] > 0)]
    nearest: Array = shell[np.lexsort((shell["index"], -shell["pull"]))[:count]]
    return nearest


def ties_of(graph: FastGraph, members: Array, rule: Rule, outsiders: int, check: Check) -> Ties:
    """The outsiders are those with the most similarity to the members."""
    met, state = _admitted(graph, members, rule, check)
    nearest = _nearest(met, outsiders)
    if len(nearest):
        whole = _records_of(nearest["index"], _admitted(graph, nearest["index"], rule, check)[0])
        for field in ("degree", "own_similarity", "own_strength"):
            nearest[field] = whole[field]
    nodes = np.concatenate([_records_of(members, met), nearest])
    inside = nodes["links"].astype(np.int64)
    return Ties(
        nodes["index"],
        inside,
        nodes["degree"] - inside,
        nodes["pull"] / np.where(inside > 0, nodes["own_similarity"], 1.0),
        np.where(inside > 0, nodes["partner"].astype(np.int64), -1),
        _losses(nearest, state, graph.names.known, rule.settings.resolution),
    )


def _admitted(graph: FastGraph, nodes: Array, rule: Rule, check: Check) -> tuple[Array, Array]:
    """The records of the nodes that were met, and the state, once just these nodes have joined."""
    exactly = rule._replace(settings=Settings(resolution=1.0)).up_to(len(nodes))
    searcher = Searcher(graph, exactly.steps)
    for _ in searcher.run(nodes.tolist(), exactly, None):
        check()
    if searcher.stop != "converged":
        raise InputError("the community is too large to explain in the free memory; limit its size")
    region = searcher.region
    return region.nodes[: region.state["count"][0]], region.state


def _records_of(nodes: Array, met: Array) -> Array:
    by_index = np.argsort(met["index"])
    records: Array = met[by_index[np.searchsorted(met["index"], nodes, sorter=by_index)]]
    return records


def _losses(outsiders: Array, state: Array, num_nodes: int, resolution: float) -> Array:
    states = np.repeat(state, 1 + len(outsiders))
    joined, cohesion = states[1:], np.empty(len(states))
    joined["size"] += 1
    joined["inside"] += outsiders["pull"]
    joined["outside"] += outsiders["own_similarity"] - 2 * outsiders["pull"]
    joined["inner_strength"] += 2 * outsiders["support"]
    joined["strength"] += outsiders["own_strength"]
    _find_cohesion(states, num_nodes, cohesion)
    scores = cohesion - SIZE_PENALTY * resolution * np.log(states["size"])
    losses: Array = scores[0] - scores[1:]
    return losses


@kernel
def _find_cohesion(states: Array, num_nodes: int, cohesion: Array) -> None:
    for at in range(len(states)):
        cohesion[at] = cohesion_of(states[at], num_nodes)
