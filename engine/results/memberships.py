"""Communities as users give them, turned into groups of node indices."""

import os
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, repeat
from numbers import Integral
from typing import Any, Protocol, TypeAlias, cast, runtime_checkable

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.results.node_files import columns_of_memberships, read_memberships
from coterie.storage.graph.names import Names
from coterie.storage.reading.tables.frames import frame_columns
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, log
from coterie.storage.runtime.types import Array, NameLike, PathLike

Communities: TypeAlias = PathLike | Iterable[Iterable[NameLike]] | Mapping[Any, Any]

_EXAMPLES = 3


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
            examples=own.take(self.nodes[~kept][:_EXAMPLES]),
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
        return f"{self.describe_unknown()}; {self.names.shared_affix(self.examples) or cure}"


@runtime_checkable
class _HasMemberships(Protocol):
    """A `Partition`, which can say where its nodes are without a loop over them."""

    def _memberships(self, names: Names) -> Memberships | None: ...


def memberships_of(names: Names, given: Communities, format: str | None = None) -> Memberships:
    if isinstance(given, _HasMemberships) and (own := given._memberships(names)) is not None:
        return own
    is_file = isinstance(given, str | os.PathLike)
    nodes, labels, examples = array("q"), array("q"), list[object]()
    numbers, lost = dict[object, int](), Counter[object]()
    for node, label in _pairs(names, given, format):
        if (index := names.find(node)) is not None:
            nodes.append(index)
            labels.append(numbers.setdefault(label, len(numbers)))
            continue
        lost[label] += 1
        if len(examples) < _EXAMPLES:
            examples.append(node)
    return Memberships(
        names,
        np.array(nodes, np.int64),
        np.array(labels, np.int64),
        list(numbers),
        str(given) if is_file else "the list of communities",
        lost,
        examples,
    )


def partition_of(names: Names, given: Communities, format: str | None = None) -> Memberships:
    """Parse communities that must cover every node, unless they overlap."""
    return as_partition(known_memberships_of(names, given, format))


def known_memberships_of(names: Names, given: Communities, format: str | None) -> Memberships:
    found = memberships_of(names, given, format)
    if found.unknown:
        raise InputError(found.fault("remove them, or check the graph"))
    return found


def as_partition(found: Memberships) -> Memberships:
    missing = np.flatnonzero(np.diff(found.groups.starts) == 0)
    if len(missing) and not found.groups.overlap():
        listed = ", ".join(map(repr, found.names.take(missing[:_EXAMPLES])))
        raise InputError(
            f"{found.label} misses {len(missing):,} of the graph's nodes, such as {listed}; give"
            " every node a community, even if it is the only member"
        )
    return found


def truth_of(names: Names, given: Communities, format: str | None = None) -> Groups:
    return tolerant_memberships_of(names, given, format).groups


def tolerant_memberships_of(names: Names, given: Communities, format: str | None) -> Memberships:
    """Parse communities, and drop unknown nodes, which published ground truth often has."""
    found = memberships_of(names, given, format)
    if found.unknown >= len(found.groups.labels):
        raise InputError(found.fault("check that it belongs to this graph"))
    if found.unknown:
        log.warning("%s; they are left out", found.describe_unknown())
    return found


def _pairs(names: Names, given: Communities, format: str | None) -> Iterator[tuple[object, object]]:
    if isinstance(given, str | os.PathLike):
        yield from read_memberships(names, given, format)
    elif (frame := frame_columns(given)) is not None or hasattr(given, "items"):
        for node, label in _frame_pairs(given, *frame) if frame else cast(Any, given).items():
            if label is None or str(label) in ("nan", "<NA>"):  # the node is in no community
                continue
            labels = label if isinstance(label, list | set | frozenset) else [label]
            yield from ((node, each) for each in labels)
    else:
        items: list[Any] = list(given) if isinstance(given, Iterable) else [given]
        if len(items) == len(names) and all(isinstance(item, Integral) for item in items):
            yield from zip(
                names, map(int, items), strict=True
            )  # one label for each node, as in scikit-learn
            return
        for label, community in enumerate(items):
            if isinstance(community, str) or not isinstance(community, Iterable):
                raise InputError(
                    f"{community!r} is not a community; give a path, a list of collections of"
                    " nodes, or a mapping from node to label"
                )
            yield from ((node, label) for node in community)


def _frame_pairs(
    frame: Any, labels: list[Any], columns: list[Any], indexes: list[int]
) -> Iterator[tuple[object, object]]:
    """Return the (node, label) pairs of a data frame, whose index may hold the nodes."""
    node, label = columns_of_memberships(list(map(str, labels)))
    if labels == ["node", "gain"]:  # one community, from `to_pandas`
        return zip(np.asarray(columns[0]).tolist(), repeat(0))
    if len(labels) == 2:
        node = node if node is not None else 1 - label if label is not None else (*indexes, 0)[0]
        label = 1 - node
    elif node is None and label is not None and hasattr(frame, "iloc"):
        node, columns = -1, [*columns, frame.index]
    if node is None or label is None:
        raise InputError(
            f"it is not clear which of the columns {labels} hold the nodes and their communities;"
            " name those columns node and community"
        )
    return zip(*(np.asarray(columns[at]).tolist() for at in (node, label)), strict=True)
