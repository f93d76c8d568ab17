"""Following a store through its updates."""

import threading
from typing import Any

from coterie.graphs.graph import Graph, opened
from coterie.storage.keeping import StoreWatch
from coterie.storage.runtime.errors import CoterieError
from coterie.storage.runtime.log import log
from coterie.storage.views.view import View, view_on


class Follower:
    """Gives the graph as its store now has it, under a `label` that errors use for its path.

    A view is made anew on each new store, so a span such as "30d" moves with the latest record.
    """

    def __init__(self, graph: Graph, label: str) -> None:
        fast, self._filters = opened(graph), graph._filters
        self._watch = StoreWatch((fast.base if isinstance(fast, View) else fast).in_store(), label)
        own = self._watch.first
        self._graph = Graph(view_on(own, fast.filter) if isinstance(fast, View) else own)
        # A view that was pickled has lost the words of its filters, and its indices fit one store.
        self._follows = bool(self._filters) or not isinstance(fast, View)
        self._lock = threading.Lock()

    def current(self) -> Graph:
        with self._lock:
            try:
                if self._follows and (new := self._watch.changed()) is not None:
                    self._graph = self._filtered(Graph(new))
            except CoterieError as error:
                log.warning("the changed store cannot be used, so the old one stays: %s", error)
            return self._graph

    def _filtered(self, graph: Graph) -> Graph:
        whole = graph
        for filters in self._filters:
            excluded = [node for node in filters["exclude"] or () if node in whole]
            keywords: dict[str, Any] = filters | {"exclude": excluded}
            graph = graph.view(**keywords)
        return graph
