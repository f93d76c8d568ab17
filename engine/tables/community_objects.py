"""Communities that a program holds: lists of nodes or of labels, mappings, and igraph's."""

from collections.abc import Iterable
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from coterie.storage.graph.names import Names
from coterie.storage.reading.cells import Cells, is_missing
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.tables.community_files import Hints, in_order, warn_of_order
from coterie.tables.labels import Labels, Listing

LABEL = "the list of communities"
_SEVERAL_LABELS = (list, set, frozenset)
_MEMBERS = (*_SEVERAL_LABELS, tuple, range, np.ndarray)


def listing_of(names: Names, given: Any, hints: Hints) -> Listing:
    if hasattr(given, "items"):
        return _of_mapping(names, list(given.items()), hints.format)
    if hasattr(given, "membership") and hasattr(getattr(given, "graph", None), "vs"):
        vertices = (
            _vertex_names(names, given.graph) if hints.order is None else names.take(hints.order)
        )
        return _of_groups(names, [(n, [vertices[v] for v in each]) for n, each in enumerate(given)])
    items = (
        given
        if isinstance(given, np.ndarray)
        else list(given)
        if isinstance(given, Iterable)
        else [given]
    )
    if _are_labels(items, len(names), hints):
        listing, labels = Listing(), Labels(LABEL, is_typed=True)
        cells = Cells.of_column(items) if isinstance(items, np.ndarray) else Cells.of(items)
        listing.add(in_order(names, hints.order, len(items), LABEL), labels.numbers(cells), str)
        labels.finish(listing)
        if hints.order is None and hints.format != "labels":
            warn_of_order(names, LABEL, "pass it to read_communities with order=")
        return listing
    for community in items:
        if isinstance(community, str) or not isinstance(community, Iterable):
            raise InputError(
                f"{community!r} is not a community; give a path, a list of collections of"
                " nodes, or a mapping from node to label"
            )
    return _of_groups(names, list(enumerate(map(list, items))))


def _are_labels(items: Any, count: int, hints: Hints) -> bool:
    """Whether this is one label for each node, as in scikit-learn."""
    is_numeric = isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind in "iu"
    kinds = {int} if is_numeric else set(map(type, items))
    if hints.order is not None or hints.format == "labels":
        return all(issubclass(kind, Integral | str) for kind in kinds)
    return len(items) == count > 0 and all(issubclass(kind, Integral) for kind in kinds)


def _of_groups(names: Names, groups: list[tuple[Any, list[Any]]]) -> Listing:
    listing, members = Listing(), list(chain.from_iterable(each for _, each in groups))
    numbers = np.repeat(np.arange(len(groups)), [len(each) for _, each in groups])
    listing.add(names.find_all(members), numbers, members.__getitem__)
    listing.labels = [label for label, _ in groups]
    return listing


def _of_mapping(names: Names, items: list[tuple[Any, Any]], format: str | None) -> Listing:
    if items and all(isinstance(value, _MEMBERS) for _, value in items):
        groups = [(label, list(members)) for label, members in items]
        if format == "lines" or (format is None and _maps_to_members(names, groups)):
            return _of_groups(names, groups)
    listing, numbers, nodes, own = Listing(), dict[object, int](), [], []
    for node, value in items:
        for label in value if isinstance(value, _SEVERAL_LABELS) else [value]:
            if not is_missing(label):
                nodes.append(node)
                own.append(numbers.setdefault(label, len(numbers)))
    listing.add(names.find_all(nodes), np.array(own, np.int64), nodes.__getitem__)
    listing.labels = list(numbers)
    return listing


def _maps_to_members(names: Names, groups: list[tuple[Any, list[Any]]]) -> bool:
    """Whether a mapping leads from labels to nodes, and not from nodes to their labels."""
    keys = int((names.find_all([key for key, _ in groups]) >= 0).sum())
    listed = list(set(chain.from_iterable(each for _, each in groups)))
    members = int((names.find_all(listed) >= 0).sum())
    if members <= keys:
        return False
    if keys < len(groups) or members == len(names):
        log.info("the mapping is read as leading from each community's label to its members")
        return True
    if members < len(listed):
        return False
    raise InputError(
        "the mapping could give each community's members, or each node's labels; pass lines as its"
        ' format for the first, as in partition_format="lines", or table for the second'
    )


def _vertex_names(names: Names, peer: Any) -> list[Any]:
    """What the graph calls each of igraph's vertices: an attribute's value, or its number."""
    numbers, keys = list(range(peer.vcount())), sorted(peer.vs.attributes(), key="name".__ne__)
    attributes = [peer.vs[key] for key in keys]
    first = len(attributes) if names.were_reordered else int("name" in keys)
    choices = [*attributes[:first], numbers, *attributes[first:]]
    for choice in choices:
        found = names.find_all(choice)
        if (found >= 0).all() and len(np.unique(found)) == len(found):
            return list(choice)
    return list(choices[0])
