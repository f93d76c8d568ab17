"""How far two sets of communities agree, from the sizes of their intersections."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import running_total
from coterie.storage.runtime.types import Array


class _Table(NamedTuple):
    """The pairs of communities that intersect."""

    rows: Array
    columns: Array
    shared: Array


def agreement(found: Groups, truth: Groups) -> dict[str, float]:
    """All measures of agreement, by name.

    Those for partitions are included only if neither side overlaps, and cover the nodes in both.
    """
    table, nodes = _intersections(found, truth), len(found.starts) - 1
    f1 = 2 * table.shared / (found.sizes[table.rows] + truth.sizes[table.columns])
    best = [np.zeros(len(groups.sizes)) for groups in (found, truth)]
    np.maximum.at(best[0], table.rows, f1)
    np.maximum.at(best[1], table.columns, f1)
    scores = {} if found.overlap() or truth.overlap() else _of_partitions(table)
    return {
        **scores,
        "best_match_f1": float(best[0].mean() + best[1].mean()) / 2,
        "overlapping_nmi": _overlapping_nmi(table, found.sizes, truth.sizes, nodes),
    }


def best_matches(found: Groups, truth: Groups) -> tuple[Array, Array]:
    """For each found community, the true one with the highest F1, and how many nodes they share.

    Ties go to the smaller one. If it meets none, they share 0.
    """
    table, (matches, shared) = _intersections(found, truth), np.zeros((2, len(found.sizes)), int)
    f1 = table.shared / (found.sizes[table.rows] + truth.sizes[table.columns])
    order = np.lexsort((truth.sizes[table.columns], -f1))
    rows, firsts = np.unique(table.rows[order], return_index=True)
    matches[rows], shared[rows] = table.columns[order[firsts]], table.shared[order[firsts]]
    return matches, shared


def _intersections(found: Groups, truth: Groups) -> _Table:
    owners = found.owners()
    counts = np.diff(truth.starts)[owners]
    places = np.repeat(truth.starts[owners] - running_total(counts)[:-1], counts)
    columns = truth.labels[places + np.arange(len(places))].astype(np.uint64)
    width = np.uint64(len(truth.sizes))
    pairs, shared = np.unique(
        np.repeat(found.labels, counts).astype(np.uint64) * width + columns, return_counts=True
    )
    return _Table((pairs // width).astype(np.int64), (pairs % width).astype(np.int64), shared)


def _entropy(shares: Array) -> Array:
    terms: Array = -shares * np.log(np.where(shares > 0, shares, 1))
    return terms


def _ratio(part: float, whole: float) -> float:
    """`part / whole`, or 1 if `whole` is 0: with nothing to disagree on, the two agree."""
    return float(part / whole) if whole else 1.0


def _of_partitions(table: _Table) -> dict[str, float]:
    nodes = int(table.shared.sum())
    counts = (
        table.shared,
        np.bincount(table.rows, table.shared),
        np.bincount(table.columns, table.shared),
    )
    joint, own, other = (float(_entropy(each / max(nodes, 1)).sum()) for each in counts)
    both, found, true = (
        int((each.astype("u8") * (each.astype("u8") - 1) // 2).sum()) for each in counts
    )
    pairs = nodes * (nodes - 1) // 2
    return {
        "nmi": max(0.0, _ratio(2 * (own + other - joint), own + other)),
        "rand": _ratio(pairs + 2 * both - found - true, pairs),
        "adjusted_rand": _ratio(
            2 * (both * pairs - found * true), (found + true) * pairs - 2 * found * true
        ),
        "jaccard": _ratio(both, found + true - both),
        "pairwise_f1": _ratio(2 * both, found + true),
    }


def _overlapping_nmi(table: _Table, own: Array, other: Array, nodes: int) -> float:
    """The overlapping NMI of McDaid, Greene and Hurley (2011), divided by the larger entropy."""
    flipped = _Table(table.columns, table.rows, table.shared)
    entropies, left = zip(
        _explain(table, own, other, nodes), _explain(flipped, other, own, nodes), strict=True
    )
    return _ratio((sum(entropies) - sum(left)) / 2, max(entropies))


def _explain(table: _Table, own: Array, other: Array, nodes: int) -> tuple[float, float]:
    """The entropy of one side's communities, and what is left given each one's best match."""

    def alone(sizes: Array) -> Array:
        return _entropy(sizes / nodes) + _entropy(1 - sizes / nodes)

    left = alone(own)

    def match(rows: Array, columns: Array, shared: Array) -> None:
        cells = (
            shared,
            nodes - own[rows] - other[columns] + shared,
            own[rows] - shared,
            other[columns] - shared,
        )
        both, neither, one, another = (_entropy(cell / nodes) for cell in cells)
        given = both + neither + one + another - alone(other[columns])
        np.minimum.at(left, rows, np.where(both + neither >= one + another, given, np.inf))

    match(*table)
    # Two that do not intersect can match only if together they hold over half of the nodes.
    for row in np.flatnonzero(own > nodes / 4):
        apart = np.setdiff1d(np.arange(len(other)), table.columns[table.rows == row])
        match(np.full_like(apart, row), apart, np.zeros_like(apart))
    for column in np.flatnonzero(other > nodes / 4):
        apart = np.setdiff1d(np.arange(len(own)), table.rows[table.columns == column])
        match(apart, np.full_like(apart, column), np.zeros_like(apart))
    return float(alone(own).sum()), float(left.sum())
