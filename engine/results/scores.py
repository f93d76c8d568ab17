"""The results of ranking: a score for each node."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from coterie.algorithms.local.rule import Stop
from coterie.display import SHOWN_ROWS, Tabular, data_frame, html_table
from coterie.graphs.nodes import Shown, attribute_columns
from coterie.results.node_map import VALUES_AT_ONCE, NodeMap, items_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.types import Array, Integer, Name, NameLike
from coterie.storage.writing.tables import name_cells


class Scores(NodeMap, Tabular):
    """The result of `rank`: a read-only mapping from each node to its score.

    Attributes:
        stop: Why the computation ended: "converged" if it finished, and otherwise "timeout" or
            "interrupted". PageRank with a `tolerance` can also end with "memory".
        estimated: Whether the scores are approximate, for example because they come from a sample
            or because the computation was stopped early.
        samples: For closeness and betweenness, the number of source nodes from which shortest paths
            were computed. Otherwise it is None.
    """

    def __init__(
        self,
        graph: FastGraph,
        scores: Array,
        stop: Stop = "converged",
        estimated: bool = False,
        samples: int | None = None,
    ) -> None:
        super().__init__(graph.names, stop)
        self._graph: FastGraph | None = graph  # for its attributes
        self._scores = scores
        self.estimated = estimated
        self.samples = samples

    def top(self, count: Integer = 10) -> list[tuple[Name, float]]:
        """List the nodes with the highest scores.

        Args:
            count: The number of nodes to list.

        Returns:
            A list of `(node, score)` pairs, highest score first. Ties are in order of name.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> coterie.rank(graph, "degree").top(2)
            [(2, 2.0), (1, 1.0)]
        """
        return list(self.ranked(check_count("count", count, 0)))

    def ranked(self, count: Integer | None = None) -> Iterator[tuple[Name, float]]:
        """Iterate over the nodes from the highest score to the lowest.

        Args:
            count: The number of nodes after which to stop. By default all are included.

        Returns:
            An iterator over `(node, score)` pairs. Ties are in order of name.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> [node for node, score in coterie.rank(graph, "degree").ranked()]
            [2, 1, 3]
        """
        order = self._order()[: None if count is None else check_count("count", count, 0)]
        for part in np.split(order, range(VALUES_AT_ONCE, len(order), VALUES_AT_ONCE)):
            yield from zip(self._names_at(part), self._scores[part].tolist(), strict=True)

    def to_pandas(self, *, show: Shown = None) -> Any:
        """List the scores in a pandas DataFrame.

        Args:
            show: Attributes of the nodes to add as columns, or True for all of them.

        Returns:
            A DataFrame with the columns `node` and `score`, highest score first.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> coterie.rank(graph, "degree").to_pandas()
               node  score
            0     2    2.0
            1     1    1.0
            2     3    1.0
        """
        order = self._order()
        columns = {"node": self._names_at(order), "score": self._scores[order]}
        return data_frame(columns | attribute_columns(self._graph, show, self._at(order), columns))

    def _table(self) -> dict[str, Any]:
        order = self._order()
        return {"node": name_cells(self._names, self._at(order)), "score": self._scores[order]}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_graph": None}

    def _repr_html_(self) -> str:
        caption = f"{'Estimated scores' if self.estimated else 'Scores'} of {len(self):,} nodes"
        return html_table(caption, ("node", "score"), self.top(SHOWN_ROWS), len(self))

    def _names_at(self, places: Array) -> list[Name]:
        return self._names.take(self._at(places))

    def _at(self, places: Array) -> Array:
        """The nodes at these places among the scores."""
        return places

    def _order(self) -> Array:
        scale = self._scores.max(initial=0) or 1
        return np.argsort(-np.round(self._scores / scale, 13), kind="stable")

    def _all_values(self) -> Iterator[float]:
        return map(float, items_of(self._scores))

    def __getitem__(self, node: NameLike) -> float:
        return float(self._scores[self._names.index(node)])

    def __repr__(self) -> str:
        best = ", ".join(f"{node!r}: {score:.4g}" for node, score in self.top(3))
        kind = "Estimated scores" if self.estimated else "Scores"
        return f"<{kind} of {len(self):,} nodes: {best}, ...>"


class LocalScores(Scores):
    """The scores of the nodes that a local method has reached. Any other node's is 0."""

    def __init__(self, graph: FastGraph, nodes: Array, scores: Array, stop: Stop) -> None:
        super().__init__(graph, scores, stop, estimated=True)
        self._nodes = nodes

    def _at(self, places: Array) -> Array:
        nodes: Array = self._nodes[places]
        return nodes

    def __iter__(self) -> Iterator[Name]:
        return iter(self._names.take(self._nodes))

    def __len__(self) -> int:
        return len(self._nodes)

    def __contains__(self, node: object) -> bool:
        return self._names.find(node) is not None and self[cast(Name, node)] > 0

    def __getitem__(self, node: NameLike) -> float:
        place = self._nodes.searchsorted(index := np.uint32(self._names.index(node)))
        return float(self._scores[place]) if index in self._nodes[place : place + 1] else 0.0
