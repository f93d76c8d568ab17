"""What a graph knows about one node or one pair, and checks that it has what a call needs."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from coterie.storage.graph.attributes import Attribute
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.schema import KIND, OUTWARD, TIME, moment_of
from coterie.storage.runtime.checks import check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array, Name, NameLike
from coterie.storage.runtime.wording import option

Shown: TypeAlias = Iterable[str] | str | bool | None  # attributes by name, or True for all

_MOST_LISTED = 20


def several(given: Any) -> list[Any]:
    """A collection's items, or a single item in a list."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    return list(given.tolist() if hasattr(given, "tolist") else given)


def directed(graph: FastGraph, wanted: str) -> FastGraph:
    if not graph.is_directed:
        raise InputError(
            f"{graph.label} has no directions, which {wanted} needs; convert its source with"
            f" {option('directed', True)}"
        )
    return graph


def checked_minima(
    graph: FastGraph, probability: float | None, weight: float | None
) -> tuple[tuple[str, float], ...]:
    given = (("probability", probability, 1), ("weight", weight, 3e38))
    for role, least, _ in given:
        if least is not None and role not in graph.roles:
            raise InputError(
                f"{graph.label} has no {role} on its edges, so {option('min_' + role)} cannot be"
                " applied; leave it out"
            )
    return tuple((r, check_number(f"min_{r}", x, 0, top)) for r, x, top in given if x is not None)


def attribute_of(graph: FastGraph, name: object) -> Attribute:
    if isinstance(name, str) and name in graph.attributes:
        return graph.attributes[name]
    known = f"it has {listed(list(graph.attributes), _MOST_LISTED)}"
    cure = known if graph.attributes else f"it has none, so convert it with {option('node_table')}"
    raise InputError(f"{graph.label} has no attribute {name!r}; {cure}")


def attribute_columns(
    graph: FastGraph | None, names: Any, nodes: Array, taken: Iterable[str] = ()
) -> dict[str, list[Any]]:
    """These nodes' values of the named attributes, or of all if `names` is True.

    A heading that is `taken` gets the prefix `node_`.
    """
    if names is None or names is False:
        return {}
    if graph is None:
        raise InputError("a result that has been pickled has no attributes; compute it again")
    own = set(taken)
    return {
        "node_" * (name in own) + str(name): attribute_of(graph, name).of(nodes)
        for name in (graph.attributes if names is True else several(names))
    }


def by_node(columns: dict[str, list[Any]], count: int) -> Iterator[dict[str, Any]]:
    """For each of so many nodes, the values that it has in these columns."""
    for place in range(count):
        yield {name: each[place] for name, each in columns.items() if each[place] is not None}


def linked(graph: FastGraph, node: NameLike, way: Any, wanted: str) -> list[Name]:
    from coterie.storage.graph.arcs import gather_arcs

    nodes = np.array([directed(graph, wanted).names.index(node)])
    return graph.names.take(gather_arcs(graph, nodes, (), way).columns["indices"])


def records_of(graph: FastGraph, one: NameLike, other: NameLike | None) -> list[dict[str, Any]]:
    if graph.schema is None:
        raise InputError(
            f"{graph.label} keeps no records; convert its source with {option('directed', True)},"
            f" {option('time_column')} or {option('kind_column')}"
        )
    from coterie.storage.graph.records import ends_of, picked

    rows, node = graph.record_rows(), graph.names.index(one)
    batch = rows.listed(np.array([node]))
    if other is not None:
        batch = picked(batch, ends_of(batch)[1] == graph.names.index(other))
    if TIME in batch:
        batch = picked(batch, np.argsort(batch[TIME], kind="stable"))
    others = ends_of(batch)[1].astype(np.int64)
    leaves = batch.get(OUTWARD, np.ones(len(others))) > 0
    columns: dict[str, Any] = {
        "source": graph.names.take(np.where(leaves, node, others)),
        "target": graph.names.take(np.where(leaves, others, node)),
    }
    if TIME in batch:
        columns[TIME] = map(moment_of, batch[TIME].tolist())
    if KIND in batch:
        rows.check(batch[KIND].max(initial=0) < len(graph.schema.kinds))
        columns[KIND] = map(graph.schema.kinds.__getitem__, batch[KIND].tolist())
    columns |= {role: batch[role].tolist() for role in graph.roles if role in batch}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
