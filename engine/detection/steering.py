"""Starting a detection from an earlier partition, and keeping its community numbers."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.detection.moving.multilevel import Steering
from coterie.algorithms.detection.moving.objective import NO_LIMIT
from coterie.algorithms.detection.succession import NONE, Overlaps, predecessors
from coterie.algorithms.local.rule import Stop
from coterie.graphs.graph import indices_of
from coterie.graphs.nodes import several
from coterie.results.changes import is_changed
from coterie.results.memberships import Memberships
from coterie.results.partitions import Partition
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.names import from_text
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, listed, log
from coterie.storage.runtime.types import Array, NameLike, PathLike
from coterie.storage.runtime.wording import option
from coterie.tables.node_lists import listed_nodes


class Start:
    def __init__(
        self, given: Memberships, fixed: Iterable[NameLike] | PathLike | None = None
    ) -> None:
        self._given, names = given, given.names
        if given.unknown and not len(given.nodes):
            raise InputError(given.fault("check that it belongs to this graph"))
        given.refuse_overlap("initial")
        # Each node's community, if it had one.
        self.old = np.full(len(names), NONE, np.min_scalar_type(-len(names) - 2))
        self.old[given.nodes] = given.numbers
        if (new := int(np.count_nonzero(self.old == NONE))) or given.unknown:
            text = "%s lacks %d of the graph's nodes, and has %s that the graph no longer has"
            log.info(text, given.label, new, counted(given.unknown, "node"))
        self._numbers, self._next_number = self._numbered()
        fixed = listed_nodes(names, fixed, "fixed", must_exist=True)
        self._fixed = indices_of(names, () if fixed is None else fixed, "fixed", must_exist=True)
        if len(loose := self._fixed[self.old[self._fixed] == NONE]):
            raise InputError(
                f"{given.label} has no community for the fixed nodes"
                f" {listed(names.take(loose[:4]), 3)}; assign them to a community, or remove them"
                " from fixed"
            )

    def steering(self, max_size: int) -> Steering:
        """Return the initial labels and the constraints for the optimiser.

        Each new node starts in a community of its own. So does each node that is not fixed and
        whose earlier community is larger than `max_size`.
        """
        labels = self.old.astype(np.uint32)
        pinned, is_alone = np.zeros(len(labels), bool), self.old == NONE
        pinned[self._fixed] = True
        if max_size < NO_LIMIT:
            counts = np.bincount(self.old[pinned])
            if counts.max(initial=0) > max_size:
                raise InputError(
                    f"community {self._given.labels[counts.argmax()]!r} has {counts.max():,} fixed"
                    f" nodes, but max_size is {max_size:,}; fix fewer nodes, or raise max_size"
                )
            is_alone |= (np.bincount(self.old + 1).take(self.old + 1) > max_size) & ~pinned
        if alone := np.count_nonzero(is_alone):
            unused = np.bincount(labels[~is_alone], minlength=len(labels)) == 0
            labels[is_alone] = np.flatnonzero(unused)[:alone]
        return Steering(labels, pinned if len(self._fixed) else pinned[:0], max_size)

    def members_of(self, chosen: Any) -> Array:
        """For each node, whether it is in one of the communities with these labels."""
        given = self._given
        if len(new := np.flatnonzero(self.old == NONE)):
            raise InputError(
                f"{option('split')} moves no other node, but {given.label} has no community for"
                f" {listed(given.names.take(new[:4]), 3)}; first detect with"
                f" {option('initial')} alone, and then split that result"
            )
        places = {str(label): place for place, label in enumerate(given.labels)}
        for label in (each for each in several(chosen) if str(each) not in places):
            raise InputError(
                f"{option('split')} names the community {label}, which is not in {given.label};"
                f" choose from {listed(given.labels, 5, str)}"
            )
        return np.isin(self.old, [places[str(label)] for label in several(chosen)])

    def partition_of(self, graph: InStore, groups: Groups, stop: Stop) -> Partition:
        """The result, with the earlier numbers."""
        both = slice(None) if (known := self.old != NONE).all() else known
        overlaps = Overlaps.of(self.old[both], groups.labels[both])
        numbers, next_number = self._numbering_of(groups, overlaps)
        partition = Partition(graph, groups, stop, False, (numbers, next_number))
        partition.changed = numbers[is_changed(self._given, groups, overlaps)].tolist()
        return partition

    def _numbering_of(self, groups: Groups, overlaps: Overlaps) -> tuple[Array, int]:
        """Return the number of each new community, and the first number never used so far."""
        found = np.full(len(groups.sizes), NONE)
        found[groups.labels[self._fixed]] = self.old[self._fixed]
        predecessors(overlaps, found)
        numbers, is_new = np.empty(len(found), np.int64), found == NONE
        numbers[~is_new] = self._numbers[found[~is_new]]
        numbers[is_new] = self._next_number + np.arange(is_new.sum())
        return numbers, self._next_number + int(is_new.sum())

    def _numbered(self) -> tuple[Array, int]:
        given = self._given
        labels = [*given.labels, *given.gone]
        numbers: list[Any] = [from_text(x, int) if isinstance(x, str) else x for x in labels]
        if all(map(_is_number, numbers)) and len(set(numbers)) == len(set(labels)):
            unused = max(int(max(numbers, default=-1)) + 1, given.next_number)
            return np.array(numbers[: len(given.labels)], np.int64), unused
        ranks = {label: rank for rank, label in enumerate(sorted(set(labels), key=repr))}
        log.warning(
            "the labels of %s are not all whole numbers, so they are numbered in alphabetical"
            " order: %s; use whole numbers to keep them",
            given.label,
            listed([f"{label} is {rank}" for label, rank in ranks.items()], 5, str),
        )
        return np.array([ranks[label] for label in given.labels], np.int64), len(ranks)


def _is_number(label: object) -> bool:
    """pandas turns a column of integers into floats where one is missing."""
    if isinstance(label, float):
        return label.is_integer() and abs(label) < 2**53
    return isinstance(label, int | Integral) and abs(int(label)) < 2**62
