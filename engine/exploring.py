"""What a server asks of the engine: searches under a ceiling, and facts within a time budget."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from coterie.algorithms.core.passes import OutOfTime, check_until
from coterie.algorithms.local.reasons import nearest_outsiders
from coterie.algorithms.local.rule import DEFAULT_METHOD
from coterie.graphs.graph import Graph, opened
from coterie.local.plans import Plan, plan_for, rule_for
from coterie.local.scales import levels_and_order, run_one
from coterie.plots.answers import community_answer
from coterie.plots.growth import extended
from coterie.results.community import Community, growth_of
from coterie.storage.graph.schema import moment_of
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Name
from coterie.storage.runtime.wording import option

_SEARCHING_SHARE = 0.5  # of a picture's time budget; drawing gets the rest


def plan_from(graph: Graph, **options: Any) -> Plan:
    """`options` are the keywords of `search`."""
    first = {"method": DEFAULT_METHOD, "timeout": None, "max_size": None, "memory": None}
    given = (options.pop(key, default) for key, default in (first | {"weighted": True}).items())
    return plan_for(graph, *list(given), **options)


def community_within(graph: Graph, nodes: list[Name], plan: Plan, ceiling: int) -> Community:
    return run_one(graph, nodes, plan.limited_to(ceiling), None)


def levels_within(graph: Graph, nodes: list[Name], plan: Plan, ceiling: int) -> list[Community]:
    if not _has_levels(plan):
        raise InputError(
            f"only the method auto has levels, and it chooses their sizes; leave out"
            f" {option('method')} and {option('size')}"
        )
    return levels_and_order(graph, nodes, plan, None, ceiling).levels


def _has_levels(plan: Plan) -> bool:
    return plan.method == DEFAULT_METHOD and not plan.rule.settings.size


def explored(graph: Graph, nodes: list[Name], plan: Plan, ceiling: int) -> dict[str, Any]:
    """What the explorer shows for a query."""
    assert plan.timeout is not None
    started, seconds = time.perf_counter(), plan.timeout
    plan = plan._replace(timeout=seconds * _SEARCHING_SHARE)
    if _has_levels(plan):
        found = levels_and_order(graph, nodes, plan, None, ceiling)
        growth = growth_of(found.answer)
        if found.order is not None:
            order = tuple(map(found.order._outcome.joined, ("members", "gains", "scores")))
            growth = extended(growth, order, list(map(len, found.levels)), found.order.stop)
    else:
        growth = growth_of(community_within(graph, nodes, plan, ceiling))
    left = started + seconds - time.perf_counter()
    answer = community_answer(opened(graph), growth, plan.rule, left)
    return answer | {"seconds": time.perf_counter() - started}


def graph_facts(graph: Graph) -> dict[str, Any]:
    """As `Graph.info`, without what takes a pass over the edges or tells of their source."""
    fast = opened(graph)
    span = [moment_of(each).isoformat() for each in fast.schema.span] if fast.schema else []
    return {
        "num_nodes": graph.num_nodes,
        "num_edges": None if fast.uncounted_as else graph.num_edges,
        "names": graph.name_type.__name__,
        "directed": graph.directed,
        "has_index": fast.has_index,
        "columns": list(fast.roles),
        "attributes": graph.attribute_types,
        "kinds": graph.kinds,
        **dict(zip(("earliest", "latest"), span or (None, None), strict=True)),
    }


def node_facts(graph: Graph, node: Name, count: int, seconds: float) -> dict[str, Any]:
    """Its neighbours come by their similarity, or by their edges' values if time runs out."""
    fast, check = opened(graph), check_until(time.perf_counter() + seconds)
    row, values = fast.row(index := fast.names.index(node))
    places, is_complete = np.lexsort([row, *(-each for each in values.values())])[:count], False
    with suppress(OutOfTime):
        rule = rule_for(DEFAULT_METHOD, None)
        others = nearest_outsiders(fast, np.array([index]), rule, count, check)
        places, is_complete = row.searchsorted(others), True
    columns = {"node": fast.names.take(row[places])} | {
        role: each[places].tolist() for role, each in values.items()
    }
    rows = zip(*columns.values(), strict=True)
    return {
        "node": fast.names.at(index),
        "degree": len(row),
        "attributes": graph.attributes(node),
        "neighbors": [dict(zip(columns, each, strict=True)) for each in rows],
        "complete": is_complete,
    }
