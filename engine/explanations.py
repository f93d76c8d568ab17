"""Why a community has the members that it has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from coterie.algorithms.local.rule import Rule
from coterie.display import Tabular, data_frame, html_table, text_table
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_OUTSIDERS = 10
_COLUMNS = ("node", "step", "inside", "outside", "share", "partner", "reason")

# For each way in which a search can end: why it did, and why an outsider then stayed out.
_UNREACHED, _LATER = "the search stopped before it could join", "it comes later in the order"
_ENDINGS = {
    "timeout": ("the time ran out", _UNREACHED),
    "memory": ("the search reached its memory limit", _UNREACHED),
    "interrupted": ("the search was interrupted", _UNREACHED),
    "max_size": ("the community reached the largest size allowed", _UNREACHED),
    "max_region": ("the search reached its limit on nodes explored", "it is not in the truss"),
    "size": ("the community reached the size that was asked for", _LATER),
    "level": ("the community's cohesion has a peak at this size", _LATER),
    "calibration": ("this size fits the calibration best", _LATER),
    "diffusion": ("the community reached the size that it has without attributes", _LATER),
    "auto": (
        "none of the larger communities that were tried had a higher score",
        "it would not lower the score, but it was not next in the order",
    ),
    "siwo": (
        "no candidate's gain exceeded the threshold",
        "its gain does not exceed the threshold",
    ),
    "boundary": (
        "no candidate would keep more of the boundary's edges inside",
        "it would not keep more of the boundary's edges inside",
    ),
    "pagerank": ("this prefix of the order has the least conductance", _LATER),
    "truss": ("this is the closest truss around the query", "it is not in the truss"),
}


@dataclass(frozen=True, repr=False)
class Explanation(Tabular):
    """The reasons for a community, from `Community.explain`. Printing it shows them as a table.

    Each member and each outsider is a dictionary. `inside` and `outside` count the edges from its
    `node` to members and to other nodes. `share` is the part of its similarity that goes to
    members, and `partner` is the member that is most similar to it, or None. For every search
    method, similarity is that of "auto"; see docs/methods.md.

    Attributes:
        members: The members, each also with the `step` at which it joined. A query's step is 0.
        outsiders: The ten outsiders that have the most similarity to the members, each also with
            the `reason` why it stayed out.
        stop: Why the search stopped, in words.
    """

    members: list[dict[str, Any]]
    outsiders: list[dict[str, Any]]
    stop: str

    def to_pandas(self) -> Any:
        """List the members, and then the outsiders, in a pandas DataFrame.

        Returns:
            A DataFrame with the columns `node`, `step`, `inside`, `outside`, `share`, `partner` and
            `reason`. Only members have a step, and only outsiders have a reason.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
            >>> coterie.search(graph, 1).explain().to_pandas()["inside"].tolist()
            [2, 2, 2, 1]
        """
        columns = self._table()
        partners = np.array(columns["partner"], object)  # or integers would become floats
        return data_frame(columns | {"partner": partners}).astype({"step": "Int64"})

    def _table(self) -> dict[str, Any]:
        return dict(zip(_COLUMNS, zip(*self._rows(None), strict=True), strict=True))

    def _rows(self, missing: object) -> Iterator[list[object]]:
        for node in self.members + self.outsiders:
            yield [missing if node.get(key) is None else node[key] for key in _COLUMNS]

    def __repr__(self) -> str:
        return f"{text_table(_COLUMNS, self._rows(''))}\nstop: {self.stop}"

    def _repr_html_(self) -> str:
        parts = (("Members", self.members), (f"Outsiders. Stop: {self.stop}", self.outsiders))
        return "".join(
            html_table(caption, list(nodes[0]), (list(node.values()) for node in nodes), len(nodes))
            for caption, nodes in parts
            if nodes
        )


def explained(
    graph: FastGraph,
    members: Array,
    queries: int,
    rule: Rule,
    ending: str,
    check: Callable[[], None] = lambda: None,
) -> Explanation:
    """`ending` is a key of `_ENDINGS`."""
    from coterie.algorithms.local.reasons import ties_of

    ties, (stop, reason) = ties_of(graph, members, rule, _OUTSIDERS, check), _ENDINGS[ending]
    partners = graph.names.take(ties.partners.clip(0))
    rows = [
        {
            "node": node,
            **({"step": max(0, place + 1 - queries)} if place < len(members) else {}),
            "inside": int(ties.inside[place]),
            "outside": int(ties.outside[place]),
            "share": float(ties.shares[place]),
            "partner": partners[place] if ties.inside[place] else None,
        }
        for place, node in enumerate(graph.names.take(ties.nodes))
    ]
    outsiders = rows[len(members) :]
    for row, loss in zip(outsiders, ties.losses.tolist(), strict=True):
        lowers = ending == "auto" and loss > 0
        row["reason"] = f"it would lower the score by {loss:.2g}" if lowers else reason
    if not outsiders and ending not in ("timeout", "memory", "interrupted"):
        stop = "no other node can be reached from the members"
    return Explanation(rows[: len(members)], outsiders, stop)
