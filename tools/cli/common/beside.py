"""The attributes that a command shows beside its results."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

from coterie.tools.filters import listed

if TYPE_CHECKING:
    from coterie import Graph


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
