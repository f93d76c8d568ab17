"""What the explorer shows of a community: a scene for each level, the members, and the reasons."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from coterie.algorithms.core.passes import Crew, OutOfTime, crew_for
from coterie.algorithms.local.rule import Rule
from coterie.explanations import explained
from coterie.graphs.nodes import attribute_columns
from coterie.plots.community import scene_of, title_of
from coterie.plots.groups import parts_scene
from coterie.plots.growth import Growth
from coterie.plots.pages import Data, answer_of, column, scene_data
from coterie.plots.scenes import label_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.writing.tables import as_text

MOST_DRAWN = 300  # members; more are drawn as their sub-communities
_MOST_CHART_POINTS = 2000
_REASONS = {
    "inside": ("integer", "its edges to members"),
    "outside": ("integer", "its edges to other nodes"),
    "share": ("number", "the part of its similarity that goes to members"),
    "partner": ("text", "the member that is most similar to it"),
}
_HEADINGS = ("node", "gain", *_REASONS)
_CUTS = {
    "timeout": "The time budget ran out, so this answer is only the start of the community.",
    "max_size": "The size limit was reached, so this answer is only the start of the community.",
    "memory": "The memory budget ran out, so this answer is only the start of the community.",
    "interrupted": "The search was interrupted, so this is only the start of the community.",
    "max_region": "The search was not allowed to explore all that it could reach.",
}


def community_answer(graph: FastGraph, growth: Growth, rule: Rule, seconds: float) -> Data:
    """The level of `growth.size` is always drawn. All else is left out after `seconds`."""
    scenes = {}
    with crew_for(Budget.of(threads=1), no_progress) as crew:
        crew.deadline = time.perf_counter() + seconds
        with suppress(OutOfTime):
            for size in sorted(growth.levels, key=lambda size: size != growth.size):
                scenes[size] = _drawn(graph, growth, size, crew)
                scenes[size] |= _reasons(graph, growth, size, rule, crew)
                crew.check()
    sizes = sorted(scenes)
    notice = _CUTS.get(growth.stop, "")
    if not notice and (growth.lacks_levels or len(sizes) < len(growth.levels)):
        notice = "The budget ran out while other levels were sought, so some may be missing."
    members = growth.members[: sizes[-1]]
    gains = growth.gains[: sizes[-1]].tolist()
    own = attribute_columns(graph, True, members, _HEADINGS).items()
    return answer_of(
        [scenes[size] for size in sizes],
        [
            column("node", list(map(str, graph.names.take(members)))),
            column("gain", gains, "number", "the strength of its edges to earlier members"),
        ],
        attributes=[
            column(name, list(map(_as_texts, values)), attribute.type)
            for (name, values), attribute in zip(own, graph.attributes.values(), strict=True)
        ],
        first=sizes.index(growth.size),
        chart=_chart(growth._replace(levels=sizes)),
        notice=notice,
    )


def _drawn(graph: FastGraph, growth: Growth, size: int, crew: Crew) -> Data:
    late = {"notice": "There was no time left to find the reasons."}
    if size > MOST_DRAWN:
        try:
            title = title_of(graph, growth, size)
            scene, parts, _ = parts_scene(graph, growth.members[:size], growth.queries, title, crew)
        except OutOfTime:
            if size != growth.size:
                raise
        else:
            forms = zip(scene.label_forms or (), map(label_of, scene.names), strict=True)
            labels = [form.replace("{}", name) for form, name in forms]
            more: Data = {"parts": parts.tolist(), "labels": labels, **late}
            return scene_data(scene, size, "Members", legend=scene.roles, **more)
    scene, _ = scene_of(graph, growth, size, MOST_DRAWN, arrows=graph.is_directed)
    return scene_data(scene, size, "Members", legend=scene.roles, **late)


def _reasons(graph: FastGraph, growth: Growth, size: int, rule: Rule, crew: Crew) -> Data:
    ending = growth.ending if size == growth.size else "auto" if size == growth.answer else "level"
    reasons = explained(graph, growth.members[:size], growth.queries, rule, ending, crew.check)

    def columns(rows: list[Data], names: dict[str, tuple[str, str]]) -> list[Data]:
        return [
            column(key, [_as_texts(r[key]) if type == "text" else r[key] for r in rows], type, hint)
            for key, (type, hint) in names.items()
        ]

    about = {"node": ("text", ""), **_REASONS, "reason": ("text", "why it stayed out")}
    return {
        "columns": columns(reasons.members, _REASONS),
        "outsiders": columns(reasons.outsiders, about),
        "stop": f"Why this size: {reasons.stop}.",
        "notice": "",
    }


def _as_texts(value: Any) -> list[str] | str | None:
    return value if value is None or isinstance(value, list) else as_text(value)


def _chart(growth: Growth) -> Data:
    """The score at each size, or else each member's gain."""
    values = growth.gains if growth.scores is None else growth.scores
    sizes = np.flatnonzero(np.isfinite(values)) + 1
    if growth.scores is None:
        sizes = sizes[growth.queries :]
    else:  # a pair often scores well, but is seldom allowed as an answer
        sizes = sizes[sizes >= min(3, *growth.levels)]
    levels = np.intersect1d(growth.levels, sizes)
    if len(sizes) > _MOST_CHART_POINTS:
        kept = np.geomspace(1, len(sizes), _MOST_CHART_POINTS).astype(int) - 1
        sizes = np.union1d(sizes[kept], levels)
    is_score = growth.scores is not None
    return {
        "title": "The score at each size" if is_score else "What each member added as it joined",
        "sizes": sizes.tolist(),
        "values": values[sizes - 1].round(5).tolist(),
        "levels": growth.levels,
        "answer": growth.answer,
    }
