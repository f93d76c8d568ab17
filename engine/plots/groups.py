"""Pictures whose nodes stand for groups: a partition's communities, or one community's parts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import Crew, default_role, running_total
from coterie.algorithms.detection.moving.aggregation import between_labels
from coterie.algorithms.detection.moving.multilevel import Multilevel, Steering
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.plots.backbone import strongest
from coterie.plots.places import places_for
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


def network(rows: Weighted, labels: Array, areas: Array, most: int) -> tuple[Lines, Array, str]:
    """Up to `most` edges among the labelled nodes, their places, and a note on those left out."""
    ends = np.stack([np.repeat(np.arange(rows.num_nodes), np.diff(rows.indptr)), rows.indices], 1)
    kept = (ends[:, 0] < ends[:, 1]) & (ends[:, 1] < len(labels))
    ends, weights = ends[kept], rows.weights[kept] if len(rows.weights) else np.ones(kept.sum())
    shown = strongest(ends, weights, len(labels), most)
    left_out = f"Of {len(ends):,} links, {most:,} are drawn: each one's strongest" * (
        len(ends) > most
    )
    ends, weights = ends[shown], weights[shown]
    strengths = np.sqrt(weights / (weights.max(initial=0) or 1))
    apart = labels[ends[:, 0]] != labels[ends[:, 1]]
    widths = 0.5 + (3 if apart.all() else 0.7) * strengths
    opacities = (0.1 + 0.9 * strengths) * np.clip(10 / np.sqrt(len(ends) or 1), 0.2, 0.7)
    lengths = 1 + apart * (2 - strengths)
    if np.ptp(areas):  # large discs need room, and small ones stay near their neighbours
        lengths = lengths * (0.5 + np.sqrt(areas / areas.max())[ends].sum(1))
    places = places_for(len(labels), ends, lengths)
    return Lines(ends, FAINT_COLOUR, opacities, widths, weights), places, left_out


def most_lines(marks: int) -> int:
    return max(30, 2 * marks)


def bundle_meaning(graph: FastGraph) -> str:
    """What the value of a line between two groups is."""
    role = default_role(graph, True)
    if role not in graph.roles:
        return "edges"
    return "total weight" if role == "weight" else "expected edges"


class Parts(NamedTuple):
    labels: Array  # first those that hold a query, and then the others by falling size
    rows: Weighted  # among the members
    degrees: Array


def parts_of(graph: FastGraph, members: Array, queries: int, crew: Crew) -> Parts:
    rows = _rows_among(graph, members, crew.check)
    engine = Multilevel(rows, weighted_degrees(rows, crew), 0, crew, Steering())
    objective = objective_for("modularity", 1.0, len(members), engine.total_weight)
    found = Groups.of_labels(engine.run(objective, refines=True, iterations=1)).largest_first()
    order = list(dict.fromkeys([*found.labels[:queries].tolist(), *range(len(found.sizes))]))
    return Parts(np.argsort(order)[found.labels], rows, engine.degrees)


def parts_scene(
    graph: FastGraph, members: Array, queries: int, title: str, crew: Crew
) -> tuple[Scene, Array, Array]:
    """A community as its sub-communities, which of those each member is in, and a node for each.

    A disc has the name of a query that it holds, or else of its best linked member.
    """
    labels, rows, degrees = parts_of(graph, members, queries, crew)
    count, parts = int(labels.max()) + 1, np.minimum(labels, MOST_GROUPS - 1)
    sizes, ranks = np.bincount(parts), np.arange(len(members)) >= queries
    named = members[np.lexsort((-degrees, ranks, parts))[running_total(sizes)[:-1]]]
    between = between_labels(rows, parts, crew)
    areas = disc_areas(sizes)
    lines, places, left_out = network(between, np.arange(len(sizes)), areas, most_lines(len(sizes)))

    kinds = counted(count, "sub-community", "sub-communities")
    caption = (
        f"This community is large, so it is drawn as its {kinds}, without its neighbours. Each disc"
        " is named after one member, and counts the others"
    )
    facts = [f"one of a sub-community of {counted(size, 'member')}" for size in sizes.tolist()]
    if (merged := count - len(sizes) + 1) > 1:
        caption += f". The {merged:,} smallest share one disc"
        facts[-1] = f"one of {sizes[-1]:,} members in {merged:,} small sub-communities"
    holders = int(parts[:queries].max()) + 1
    scene = Scene(
        title,
        ". ".join(filter(None, (caption, left_out))),
        graph.names.take(named),
        facts,
        places,
        areas=areas,
        colours=[QUERY_COLOUR] * holders + [MEMBER_COLOUR] * (len(sizes) - holders),
        lines=[lines],
        members=len(sizes),
        amounts=sizes,
        area_meaning="members",
        line_meaning=bundle_meaning(graph),
        roles=[("sub-community", MEMBER_COLOUR)],
        queries=holders,
        label_forms=[f"{{}} +{size - 1:,}" for size in sizes.tolist()],
    )
    return scene, parts, named


def _rows_among(graph: FastGraph, members: Array, check: Callable[[], None]) -> Weighted:
    ends, values, _ = induced(graph, members, check=check)
    order = np.argsort(ends[:, 0] << 32 | ends[:, 1])
    weights = values.get(str(default_role(graph, True)))
    indptr = running_total(np.bincount(ends[:, 0], minlength=len(members)))
    own = np.empty(0, np.float32) if weights is None else weights[order]
    return Weighted(*map(read_only, (indptr, ends[order, 1].astype(np.uint32), own)))
