"""DBCLPG (Halim and Khattak 2019), after its description by Talebirad (2024, section 2.5.2).

A cluster starts at the free node of the highest expected degree. Free nodes that are linked to a
member form its shell. A shell node's periphery is its expected degree into the cluster, plus its
number of neighbours that are or were in the shell. The node with the largest periphery joins while
that exceeds the threshold times the cluster's size. The cluster then leaves the graph.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew, prefetch_row, weight_at
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_STATE = np.dtype([(name, "i8") for name in ("turn", "size", "shell", "member", "cursor")])
_TIE = 1e-9


class _Growing(NamedTuple):
    state: Array
    seeds: Array  # all nodes, in the order in which they are tried as seeds
    labels: Array
    taken: Array
    met_in: Array  # the last turn in which a node entered the shell, plus 1
    periphery: Array
    shell: Array


def dbclpg(graph: Weighted, threshold: float, labels: Array, crew: Crew) -> None:
    """Cluster into `labels`, which start as the nodes' own indices. Weights are probabilities."""
    count = graph.num_nodes
    seeds = np.argsort(-weighted_degrees(graph, crew).round(9), kind="stable").astype(np.uint32)
    arrays = (np.zeros(count, kind) for kind in (bool, "u4", "f8", "u4"))
    at = _Growing(np.zeros(1, _STATE), seeds, labels, *arrays)
    while at.state["turn"][0] < count:
        _grow(graph, threshold, at, TASK_WORK)
        crew.tick("clustering", int(at.state["turn"][0]), count)


@kernel
def _grow(graph: Weighted, threshold: float, at: _Growing, allowance: int) -> None:
    state = at.state[0]
    while allowance > 0 and state.turn < len(at.seeds):
        allowance -= 1
        if not state.size:
            if at.taken[at.seeds[state.turn]]:
                state.turn += 1
            else:
                _admit(graph, at, at.seeds[state.turn])
        elif state.cursor < graph.indptr[state.member + 1]:
            allowance -= _link(graph, at, state.cursor)
            state.cursor += 1
        else:
            allowance -= state.shell
            place = _best_place(at)
            if place >= 0 and at.periphery[at.shell[place]] > threshold * state.size + _TIE:
                _admit(graph, at, at.shell[place])
                state.shell -= 1
                at.shell[place] = at.shell[state.shell]
            else:
                state.turn, state.size, state.shell = state.turn + 1, 0, 0


@kernel(inline=True)
def _admit(graph: Weighted, at: _Growing, node: int) -> None:
    state = at.state[0]
    at.taken[node], at.labels[node] = True, at.seeds[state.turn]
    state.size, state.member, state.cursor = state.size + 1, node, graph.indptr[node]
    for edge in range(state.cursor, min(graph.indptr[node + 1], state.cursor + 16)):
        prefetch_row(graph, graph.indices[u64(edge)])


@kernel(inline=True)
def _link(graph: Weighted, at: _Growing, edge: int) -> int:
    """Process one edge of the newest member. Returns how many further edges that took to read."""
    state, node = at.state[0], graph.indices[u64(edge)]
    if at.taken[node]:
        return 0
    start, end = graph.indptr[node], graph.indptr[node + 1]
    if at.met_in[node] == state.turn + 1:
        at.periphery[node] += weight_at(graph, edge)
        return 0
    at.met_in[node], at.shell[state.shell] = state.turn + 1, node
    at.periphery[node], state.shell = weight_at(graph, edge), state.shell + 1
    for other in graph.indices[start:end]:
        if at.met_in[other] == state.turn + 1:
            at.periphery[other] += 1
            at.periphery[node] += 1
    return int(end - start)


@kernel(inline=True)
def _best_place(at: _Growing) -> int:
    """The place in the shell of the largest periphery, or -1. Ties go to the smallest node."""
    found, best, best_node = -1, -1.0, 0
    for place in range(at.state[0].shell):
        node = i64(at.shell[u64(place)])
        value = at.periphery[u64(node)]
        if value > best + _TIE or (value > best - _TIE and node < best_node):
            found, best, best_node = place, value, node
    return found
