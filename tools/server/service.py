"""The answers to requests, apart from HTTP. Each method may run on any thread."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, NamedTuple

import coterie
from coterie import exploring
from coterie.algorithms.local.rule import DEFAULT_METHOD, METHODS
from coterie.graphs.following import Follower
from coterie.graphs.graph import Graph, opened
from coterie.local.plans import Plan
from coterie.local.timeouts.pool import most_workers
from coterie.plots.answers import MOST_DRAWN
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Name
from coterie.tools.filters import filtered, listed
from coterie.tools.server.schemas import Filters, NamesQuery, NodeQuery, SearchQuery, Timed

_KEPT_VIEWS = 8  # each keeps the caches of its searches
_WARMING_SECONDS = 600
_FILTERS = tuple(Filters.model_fields)
_OPTIONS = SearchQuery.model_fields.keys() - {*Timed.model_fields, "node", "calibrated"}


class Limits(NamedTuple):
    timeout: float
    max_size: int
    memory: int  # of one search


class Service:
    """Each answer takes a query, and the time by which it is due."""

    def __init__(
        self, graph: Graph, limits: Limits, calibration: "coterie.Calibration | None"
    ) -> None:
        self.limits, self._calibration = limits, calibration
        self._follower = Follower(graph, "the graph")
        self._views: tuple[Graph | None, Callable[..., Graph]] = None, _view_of

    def warm_up(self) -> None:
        """Load all that a request may need, here and in the workers, so that none waits for it."""
        graph, workers = self._follower.current(), most_workers()
        exploring.plan_from(graph, calibration=self._calibration)  # it may not fit the graph
        coterie.warm_up(method=METHODS, workers=workers)
        ring = coterie.from_edges(range(MOST_DRAWN + 1), [*range(1, MOST_DRAWN + 1), 0])
        plan = exploring.plan_from(ring, timeout=_WARMING_SECONDS, size=len(ring))
        exploring.explored(ring, [0], plan, len(ring))
        if not len(graph):
            return
        node = opened(graph).names.at(0)
        for each in (graph.view(), graph):
            plan = exploring.plan_from(each, timeout=_WARMING_SECONDS)
            exploring.explored(each, [node], plan, 1)
            search = partial(exploring.community_within, each, [node], plan)
            with ThreadPoolExecutor(workers) as threads:  # at once, so that each worker gets one
                list(threads.map(search, [1] * 4 * workers))
        if exploring.graph_facts(graph)["latest"]:
            graph.view(since="2000-01-01")

    def graph(self, query: Timed, due: float) -> dict[str, Any]:
        own = {"timeout": self.limits.timeout, "max_size": self.limits.max_size}
        facts = exploring.graph_facts(self._graph_for(query))
        return facts | own | {"calibrated": self._calibration is not None}

    def nodes(self, query: NamesQuery, due: float) -> dict[str, Any]:
        names = opened(self._graph_for(query)).names
        return {"nodes": list(map(str, names.starting_with(query.prefix, query.limit)))}

    def node(self, query: NodeQuery, due: float) -> dict[str, Any]:
        graph = self._graph_for(query)
        node = graph.parse_name(query.node)
        return exploring.node_facts(graph, node, query.limit, due - time.perf_counter())

    def search(self, query: SearchQuery, due: float) -> dict[str, Any]:
        return exploring.community_within(*self._search_for(query, due)).to_dict()

    def levels(self, query: SearchQuery, due: float) -> dict[str, Any]:
        levels = exploring.levels_within(*self._search_for(query, due))
        return {"levels": [level.to_dict() for level in levels]}

    def explore(self, query: SearchQuery, due: float) -> dict[str, Any]:
        return exploring.explored(*self._search_for(query, due))

    def _search_for(self, query: SearchQuery, due: float) -> tuple[Graph, list[Name], Plan, int]:
        graph = self._graph_for(query)
        options = {
            key: value for key in _OPTIONS if (value := getattr(query, key)) not in (None, [])
        }
        if "attributes" in options:
            options["attributes"] = listed(query.attributes, graph.attribute_types)
        if query.calibrated and self._calibration is None:
            raise InputError("the server was started without a calibration; leave out calibrated")
        is_free = query.method in (None, DEFAULT_METHOD) and not options.keys() & {
            "size",
            "resolution",
        }
        if is_free if query.calibrated is None else query.calibrated:
            options["calibration"] = self._calibration
        plan = exploring.plan_from(graph, memory=self.limits.memory, **options)
        plan = plan._replace(timeout=max(0.0, due - time.perf_counter()))
        return graph, list(map(graph.parse_name, query.node)), plan, self.limits.max_size

    def _graph_for(self, query: Filters) -> Graph:
        graph = self._follower.current()
        base, view_of = self._views
        if base is not graph:  # the old graph's views go with it
            self._views = graph, (view_of := lru_cache(_KEPT_VIEWS)(_view_of))
        given = ((key, getattr(query, key)) for key in _FILTERS)
        filters = [(k, tuple(v) if isinstance(v, list) else v) for k, v in given if _is_set(v)]
        return view_of(graph, *filters) if filters else graph


def _is_set(value: object) -> bool:
    return not (value is None or value is False or value == [])


def _view_of(graph: Graph, *filters: tuple[str, Any]) -> Graph:
    return filtered(graph, dict(filters), None)
