"""Pictures whose nodes stand for groups: a partition's communities, or one community's parts."""

from collections.abc import Callable

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.layout import layout
from coterie.algorithms.core.passes import Crew, default_role, running_total
from coterie.algorithms.detection.moving.aggregation import between_labels
from coterie.algorithms.detection.moving.multilevel import Multilevel, Steering
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.plots.scenes import FAINT_COLOUR, MEMBER_COLOUR, QUERY_COLOUR, Lines, Scene
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.induced import induced
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.log import counted
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array

MOST_GROUPS = 40


def disc_areas(sizes: Array) -> Array:
    return np.asarray(25 + np.clip(12_000 * sizes / sizes.sum(), 0, 2500 * sizes / sizes.max()))


def network(rows: Weighted, labels: Array) -> tuple[Lines, Array]:
    """The edges to draw among the nodes that have labels, and the places of those nodes."""
    ends = np.stack([np.repeat(np.arange(rows.num_nodes), np.diff(rows.indptr)), rows.indices], 1)
    kept = (ends[:, 0] < ends[:, 1]) & (ends[:, 1] < len(labels))
    ends, weights = ends[kept], rows.weights[kept] if len(rows.weights) else np.ones(kept.sum())
    strengths = np.sqrt(weights / (weights.max(initial=0) or 1))
    apart = labels[ends[:, 0]] != labels[ends[:, 1]]
    widths = 0.5 + (3 if apart.all() else 0.7) * strengths
    opacities = (0.1 + 0.9 * strengths) * np.clip(10 / np.sqrt(len(ends) or 1), 0.2, 0.7)
    places = layout(len(labels), ends, 1 + apart * (2 - strengths))
    return Lines(ends, FAINT_COLOUR, opacities, widths), places


def parts_scene(
    graph: FastGraph, members: Array, queries: int, title: str, crew: Crew
) -> tuple[Scene, Array]:
    """A community as its sub-communities, and which of those each member is in.

    A disc has the name of a query that it holds, or else of its best linked member.
    """
    rows = _rows_among(graph, members, crew.check)
    engine = Multilevel(rows, weighted_degrees(rows, crew), 0, crew, Steering())
    objective = objective_for("modularity", 1.0, len(members), engine.total_weight)
    found = Groups.of_labels(engine.run(objective, refines=True, iterations=1)).largest_first()
    order = list(dict.fromkeys([*found.labels[:queries].tolist(), *range(len(found.sizes))]))
    parts = np.minimum(np.argsort(order)[found.labels], MOST_GROUPS - 1)
    sizes, ranks = np.bincount(parts), np.arange(len(members)) >= queries
    best = np.lexsort((-engine.degrees, ranks, parts))[running_total(sizes)[:-1]]
    lines, places = network(between_labels(rows, parts, crew), np.arange(len(sizes)))

    caption = (
        f"This community is large, so it is drawn as its {len(order):,} sub-communities. Each mark"
        " is named after one member, and its area shows its size. A wider line means more edges"
    )
    facts = [f"one of a sub-community of {counted(size, 'member')}" for size in sizes.tolist()]
    if (merged := len(order) - len(sizes) + 1) > 1:
        caption += f". The {merged:,} smallest share one mark"
        facts[-1] = f"one of {sizes[-1]:,} members in {merged:,} small sub-communities"
    holders = int(parts[:queries].max()) + 1
    colours = [QUERY_COLOUR] * holders + [MEMBER_COLOUR] * (len(sizes) - holders)
    names, areas = graph.names.take(members[best]), disc_areas(sizes)
    scene = Scene(
        title, caption, names, facts, places, areas, colours, [lines], len(names), holders
    )
    return scene, parts


def _rows_among(graph: FastGraph, members: Array, check: Callable[[], None]) -> Weighted:
    ends, values, _ = induced(graph, members, check=check)
    order = np.argsort(ends[:, 0] << 32 | ends[:, 1])
    weights = values.get(str(default_role(graph, True)))
    indptr = running_total(np.bincount(ends[:, 0], minlength=len(members)))
    own = np.empty(0, np.float32) if weights is None else weights[order]
    return Weighted(*map(read_only, (indptr, ends[order, 1].astype(np.uint32), own)))
