"""Communities as users give them, turned into groups of node indices."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.storage.graph.names import Names
from coterie.storage.reading.any_table import is_table
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, log
from coterie.storage.runtime.types import Array, NameLike, PathLike
from coterie.tables.community_files import Hints, read_listing
from coterie.tables.community_objects import LABEL, listing_of
from coterie.tables.labels import EXAMPLES, NO_LABEL
from coterie.tables.node_order import ORDER_OPTION

Communities: TypeAlias = PathLike | Iterable[Iterable[NameLike]] | Mapping[Any, Any]


@dataclass
class Memberships:
    names: Names
    nodes: Array  # the node index of each membership
    numbers: Array  # the group number of each membership
    labels: list[Any]  # each group's label, as the user gave it
    label: str  # how error messages refer to these communities
    lost: Counter[Any] = field(default_factory=Counter)  # the count of unknown nodes by label
    examples: Sequence[object] = ()  # a few of the unknown nodes
    next_number: int = 0  # labels below it may have been in use at some time
    left_out: Counter[Any] = field(default_factory=Counter)  # as `lost`, but already reported

    @property
    def gone(self) -> Counter[Any]:
        """For each label, how many of its nodes the graph lacks."""
        return self.lost + self.left_out

    @property
    def unknown(self) -> int:
        return self.lost.total()

    def moved(self, places: Array, present: Array, own: Names) -> "Memberships":
        """Translate the node indices from the graph of `own` to the graph of `self.names`.

        `places` gives each node's new index, and `present` says whether it is in the new graph.
        """
        if present.all():
            return replace(self, nodes=places.take(self.nodes))
        kept = present.take(self.nodes)
        used = np.bincount(self.numbers[kept], minlength=len(self.labels)) > 0
        gone, counts = np.unique(self.numbers[~kept], return_counts=True)
        return replace(
            self,
            nodes=places[self.nodes[kept]],
            numbers=(np.cumsum(used) - 1)[self.numbers[kept]],
            labels=list(compress(self.labels, used.tolist())),
            examples=own.take(self.nodes[~kept][:EXAMPLES]),
            lost=Counter({self.labels[g]: n for g, n in zip(gone, counts.tolist(), strict=True)}),
        )

    def refuse_overlap(self, purpose: str) -> None:
        is_held = np.zeros(len(self.names), bool)
        is_held[self.nodes] = True
        if np.count_nonzero(is_held) < len(self.nodes) and self.groups.overlap():
            node = self.names.at(int(np.diff(self.groups.starts).argmax()))
            raise InputError(
                f"{self.label} has {node!r} in several communities, but {purpose} needs one for"
                " each node; keep each node in only one community"
            )

    @cached_property
    def groups(self) -> Groups:
        """The communities of each node. Building this takes time and memory for every node."""
        return Groups.of(self.nodes, self.numbers, len(self.names))

    def describe_unknown(self) -> str:
        listed = ", ".join(map(repr, self.examples))
        unknown = counted(self.unknown, "name")
        return f"{self.label} has {unknown} that the graph lacks, such as {listed}"

    def fault(self, cure: str) -> str:
        if self.names.kind is str and all(str(each).isdecimal() for each in self.examples):
            cure += f"; if it numbers the nodes, pass {ORDER_OPTION} with the graph's file"
        return f"{self.describe_unknown()}; {self.names.shared_affix(self.examples) or cure}"


@runtime_checkable
class _HasMemberships(Protocol):
    """A `Partition`, which can say where its nodes are without a loop over them."""

    def _memberships(self, names: Names) -> Memberships | None: ...


def memberships_of(names: Names, given: Communities, format: str | None = None) -> Memberships:
    return memberships_from(names, given, Hints(format))


def memberships_from(names: Names, given: Any, hints: Hints) -> Memberships:
    if isinstance(given, _HasMemberships) and (own := given._memberships(names)) is not None:
        return own
    if is_table(given):
        listing = read_listing(Finder(names), given, hints)
    elif hints.column is None:
        listing = listing_of(names, given, hints)
    else:
        raise InputError(f"a {type(given).__name__} has no columns; leave out column")
    (nodes, numbers), labels, lost = listing.arrays(), listing.labels, Counter[Any]()
    if not (kept := (nodes != ABSENT) & (numbers != NO_LABEL)).all():
        gone, counts = np.unique(numbers[~kept & (numbers != NO_LABEL)], return_counts=True)
        lost.update({labels[g]: count for g, count in zip(gone, counts.tolist(), strict=True)})
        nodes, numbers = nodes[kept], numbers[kept]
    if not kept.all() or not np.bincount(numbers, minlength=len(labels)).all():
        used, firsts, numbers = np.unique(numbers, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        numbers, labels = np.argsort(order)[numbers], [labels[each] for each in used[order]]
    label = str(given) if isinstance(given, str | os.PathLike) else LABEL
    return Memberships(names, nodes, numbers, labels, label, lost, listing.strangers)


def partition_of(names: Names, given: Communities, format: str | None = None) -> Memberships:
    """Parse communities that must cover every node, unless they overlap."""
    return as_partition(known_memberships_of(names, given, format))


def known_memberships_of(names: Names, given: Communities, format: str | None) -> Memberships:
    found = memberships_of(names, given, format)
    if found.unknown:
        raise InputError(found.fault("remove them, or check the graph"))
    return found


def as_partition(found: Memberships) -> Memberships:
    missing = np.flatnonzero(found.groups.starts[1:] == found.groups.starts[:-1])
    if len(missing) and not found.groups.overlap():
        listed = ", ".join(map(repr, found.names.take(missing[:EXAMPLES])))
        raise InputError(
            f"{found.label} misses {len(missing):,} of the graph's nodes, such as {listed}; give"
            " every node a community, even if it is the only member"
        )
    return found


def truth_of(names: Names, given: Communities, format: str | None = None) -> Groups:
    return tolerant_memberships_of(names, given, format).groups


def tolerant_memberships_of(names: Names, given: Communities, format: str | None) -> Memberships:
    return tolerate_unknown(memberships_of(names, given, format))


def tolerate_unknown(found: Memberships) -> Memberships:
    """Accept a minority of unknown nodes, which published ground truth often has."""
    if found.unknown >= len(found.groups.labels):
        raise InputError(found.fault("check that it belongs to this graph"))
    if found.unknown:
        log.warning("%s; they are left out", found.describe_unknown())
    return found
