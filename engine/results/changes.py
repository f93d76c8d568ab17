"""What has become of the communities of an earlier partition."""

from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.detection.succession import NONE, Overlaps, predecessors
from coterie.results.memberships import Memberships
from coterie.storage.runtime.types import Array

Kind = Literal["split", "merged", "came", "went", "grew", "shrank", "changed"]


class Change(NamedTuple):
    """One event between two partitions. The sizes are totals over the communities listed."""

    kind: Kind
    before: list[Any]
    after: list[int]
    size_before: int
    size_after: int


def is_changed(earlier: Memberships, later: Groups, overlaps: Overlaps) -> Array:
    """For each later community, whether no earlier one had exactly its members."""
    sizes, gone = np.bincount(earlier.numbers, minlength=len(earlier.labels)), earlier.gone
    if gone:
        sizes += np.array([gone[label] for label in earlier.labels], np.int64)
    old, new, shared = overlaps
    changed = np.ones(len(later.sizes), bool)
    changed[new[(shared == sizes[old]) & (shared == later.sizes[new])]] = False
    return changed


def changes_between(earlier: Memberships, later: Memberships, exact: bool = False) -> list[Change]:
    """List the changes between two partitions.

    A community has split if two or more later ones each take most of their nodes from it. A merger
    is the same with the two partitions swapped. If `exact`, a community that has other members at
    the same size is listed too.
    """
    for each in (earlier, later):
        each.refuse_overlap("a comparison")
    nodes, numbers = earlier.groups.owners(), earlier.groups.labels
    overlaps = Overlaps.of(numbers, later.groups.labels.take(nodes))
    known, gone = set(earlier.labels), earlier.gone
    labels = [*earlier.labels, *(label for label in gone if label not in known)]
    old_sizes = np.bincount(numbers, minlength=len(labels))
    old_sizes += np.array([gone[label] for label in labels], np.int64)
    new_sizes, changes = later.groups.sizes, list[Change]()
    old_left, new_left = set(range(len(labels))), set(range(len(new_sizes)))

    def record(kind: Kind, old: list[int], new: list[int]) -> None:
        sizes = int(old_sizes[old].sum()), int(new_sizes[new].sum())
        changes.append(
            Change(kind, [labels[o] for o in old], [later.labels[n] for n in new], *sizes)
        )
        old_left.difference_update(old)
        new_left.difference_update(new)

    for old, parts in _several(overlaps.old, overlaps.new, overlaps.shared, new_sizes):
        record("split", [old], parts)
    for new, sources in _several(overlaps.new, overlaps.old, overlaps.shared, old_sizes):
        record("merged", sources, [new])
    differs = is_changed(earlier, later.groups, overlaps) if exact else None
    for new, old in enumerate(predecessors(overlaps, np.full(len(new_sizes), NONE)).tolist()):
        if old != NONE and (old in old_left or new in new_left):
            if growth := new_sizes[new] - old_sizes[old]:
                record("grew" if growth > 0 else "shrank", [old], [new])
            elif differs is not None and differs[new]:
                record("changed", [old], [new])
            old_left.discard(old)
            new_left.discard(new)
    for new in sorted(new_left):
        record("came", [], [new])
    for old in sorted(old_left):
        record("went", [old], [])
    return changes


def _several(
    wholes: Array, parts: Array, shared: Array, part_sizes: Array
) -> list[tuple[int, list[int]]]:
    """Find each community that holds most of two or more `parts`, and list those by overlap."""
    held, order = defaultdict[int, list[int]](list), np.lexsort((parts, -shared))
    order = order[2 * shared[order] > part_sizes[parts[order]]]
    for whole, part in zip(wholes[order].tolist(), parts[order].tolist(), strict=True):
        held[whole].append(part)
    return [(whole, found) for whole, found in held.items() if len(found) > 1]
