"""The values of attributes that are far more common in a community than in its graph."""

import math
from typing import Any

import numpy as np

from coterie.graphs.nodes import attribute_of, several
from coterie.storage.graph.attributes import BOOLEAN, INTEGER, MISSING, TEXT, WORDS, Attribute
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_LEAST_MEMBERS, _LEAST_RATIO, _SIGNIFICANCE = 2, 2.0, 0.05
_NODES_AT_ONCE = 1 << 20
_USUAL = TEXT, WORDS, BOOLEAN


def enriched_values(graph: FastGraph, names: Any, members: Array) -> list[dict[str, Any]]:
    """The most surprising first."""
    if names is None and not graph.attributes:
        raise InputError(f"{graph.label} has no attributes; convert it with {option('node_table')}")
    usual = [name for name, each in graph.attributes.items() if each.type in _USUAL]
    attributes = {n: attribute_of(graph, n) for n in (usual if names is None else several(names))}
    for name, each in attributes.items():
        if each.type not in (*_USUAL, INTEGER):
            raise InputError(
                f"the attribute {name!r} is a {each.type}, whose values are not counted; choose"
                " another"
            )
    tallies = {name: _tally(each, members) for name, each in attributes.items()}
    tests, size, found = sum(len(each[0]) for each in tallies.values()), len(members), []
    for name, (values, inside, overall) in tallies.items():
        nodes = attributes[name].size
        is_common = (inside >= _LEAST_MEMBERS) & (inside * nodes >= _LEAST_RATIO * overall * size)
        for place in np.flatnonzero(is_common).tolist():
            held, everywhere = int(inside[place]), int(overall[place])
            if (chance := _at_least(held, size, everywhere, nodes) * tests) <= _SIGNIFICANCE:
                found.append(
                    {
                        "attribute": name,
                        "value": _value(attributes[name], int(values[place])),
                        "members": held,
                        "share": held / size,
                        "graph_share": everywhere / nodes,
                        "p_value": chance,
                    }
                )
    return sorted(found, key=lambda row: (row["p_value"], -row["members"]))


def _tally(attribute: Attribute, members: Array) -> tuple[Array, Array, Array]:
    """The members' distinct values, and how many members and how many nodes have each."""
    if attribute.type in (TEXT, WORDS):
        codes, inside = np.unique(attribute.codes_of(members)[0], return_counts=True)
        return codes, inside, attribute.counts[codes]
    raw = attribute.raw(members)
    values, inside = np.unique(raw[raw != MISSING], return_counts=True)
    overall = np.zeros(len(values), np.int64)
    for start in range(0, attribute.size * bool(len(values)), _NODES_AT_ONCE):
        some = attribute.raw(np.arange(start, min(attribute.size, start + _NODES_AT_ONCE)))
        overall += np.bincount(values.searchsorted(some[np.isin(some, values)]), None, len(values))
    return values, inside, overall


def _value(attribute: Attribute, raw: int) -> object:
    if attribute.type in (TEXT, WORDS):
        return attribute.vocabulary.at(raw)
    return bool(raw) if attribute.type == BOOLEAN else raw


def _at_least(held: int, size: int, everywhere: int, nodes: int) -> float:
    """The chance that so many random nodes, or more, have the value: the hypergeometric tail."""

    def ways(count: int, chosen: int) -> float:
        return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)

    first = ways(everywhere, held) + ways(nodes - everywhere, size - held) - ways(nodes, size)
    more = np.arange(held, min(size, everywhere), dtype=np.float64)
    ratios = (
        (everywhere - more) * (size - more) / ((more + 1) * (nodes - everywhere - size + more + 1))
    )
    return math.exp(first) * (1 + float(np.cumprod(ratios).sum()))
