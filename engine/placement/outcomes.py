"""What a placer reports."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from coterie.algorithms.placement.rules import FITS, Batch
from coterie.placement.roster import Roster
from coterie.storage.runtime.types import Array, Name


class Cluster(NamedTuple):
    members: list[Name]
    connectivity: dict[str, float]  # the mean similarity of its inner links; 0 without any
    dominant_class: str
    homogeneity: float


class Placement(NamedTuple):
    """Where a new node was placed. `Placer.add` describes the fields."""

    node: Name
    fit: str  # "best", "good", "bad" or "worst"
    clusters: list[Any]  # that it joined or founded
    brought: list[Name]  # neighbours that joined one of them with it
    tried: Any  # the cluster to which it has most links, or None
    similarity: dict[str, float]
    connectivity: dict[str, float]
    belonging: dict[str, float]


class Placements(Sequence[Placement]):
    """The results of `Placer.add_many`. Each is built on demand, since that is slow."""

    def __init__(
        self, roster: Roster, names: list[Name], first: int, batch: Batch, entries: Array
    ) -> None:
        self._roster, self._names, self._first = roster, names, first
        self._batch, self._entries = batch, entries

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        place, roster, batch = range(len(self))[place], self._roster, self._batch
        start, end = batch.memberships[place : place + 2] - batch.memberships[0]
        nodes, clusters = self._entries[start:end].T
        own, tried = nodes == self._first + place, int(batch.tried[place])
        labels = roster.labels(1 + int(clusters.max(initial=tried)))
        numbers = [roster.by_class(row) if tried >= 0 else {} for row in batch.numbers[place]]
        return Placement(
            self._names[place],
            FITS[batch.fits[place]],
            [labels[number] for number in sorted(clusters[own])],
            roster.take(nodes[~own]),
            labels[tried] if tried >= 0 else None,
            *numbers,
        )

    def __repr__(self) -> str:
        counts = (
            f"{(self._batch.fits == number).sum():,} {fit}" for number, fit in enumerate(FITS)
        )
        return f"<Placements: {', '.join(counts)}>"
