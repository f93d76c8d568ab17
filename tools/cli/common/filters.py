"""The flags that filter a graph, and those that show its attributes."""

import csv
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

import coterie

if TYPE_CHECKING:
    from coterie import Graph

MINIMA = ("min_probability", "min_weight")
_RANGED = ("integer", "number", "date", "time")


def filtered(graph: "Graph", filters: dict[str, Any], encoding: str | None) -> "Graph":
    """The view that the flags ask for, or the graph itself."""
    if not filters:
        return graph
    options = {key: flag for key, flag in filters.items() if key not in ("where", "exclude_nodes")}
    if "kinds" in filters:
        options["kinds"] = listed(filters["kinds"], graph.kinds)
    options["exclude"] = list(map(graph.parse_name, filters.get("exclude", ())))
    if path := filters.get("exclude_nodes"):
        rows = coterie.read_nodes(graph, path, encoding=encoding, per_row=1)
        options["exclude"] += [node for (node,) in rows]
    view = graph.view(**options)
    for condition in filters.get("where", ()):
        name, sign, values = condition.partition("=")
        if not sign:
            raise typer.BadParameter(f"write {condition!r} as NAME=VALUE", param_hint="--where")
        is_ranged = graph.attribute_types.get(name) in _RANGED
        view = view.view(where={name: [_value(each, is_ranged) for each in _split(values) or [""]]})
    return view


def _value(text: str, is_ranged: bool) -> object:
    low, dots, high = text.partition("..")
    return slice(low or None, high or None) if dots and is_ranged else text or None


def _split(text: str) -> list[str]:
    """At commas that are not in quotes."""
    return next(csv.reader(io.StringIO(text, newline=""), skipinitialspace=True), [])


def listed(given: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """The items of a flag that may be repeated, or have commas, unless a known item has them."""
    whole = set(known)
    return [item for each in given or () for item in ([each] if each in whole else each.split(","))]


class Beside:
    """The attributes that --show names."""

    def __init__(self, graph: "Graph", flag: list[str] | None) -> None:
        self._graph, self.names = graph, listed(flag, graph.attribute_types)
        for name in (name for name in self.names if name not in graph.attribute_types):
            known = ", ".join(map(repr, graph.attribute_types)) or "none, so use --node-table"
            cause = f"the graph has no attribute {name!r}; it has {known}"
            raise typer.BadParameter(cause, param_hint="--show")

    def headings(self, taken: Iterable[str]) -> list[str]:
        own = set(taken)
        return ["node_" * (name in own) + name for name in self.names]

    def of(self, node: Any) -> list[Any]:
        found = self._graph.attributes(node) if self.names else {}
        return list(map(found.get, self.names))

    def columns(self, nodes: list[Any], taken: Iterable[str]) -> dict[str, list[Any]]:
        rows = list(map(self.of, nodes)) if self.names else []
        return {name: [row[at] for row in rows] for at, name in enumerate(self.headings(taken))}
