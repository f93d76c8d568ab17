"""Similarities that are given for each link, in place of features."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, Name


def checked_similarities(given: Iterable[Sequence[float]] | None, count: int, width: int) -> Array:
    try:
        table = np.array(list(() if given is None else given), np.float64).reshape(count, width)
    except (TypeError, ValueError):
        raise InputError(
            f"each link needs {width} similarities, one for each class; give a list of that length"
            " for every link"
        ) from None
    for link, kind in np.argwhere(~((table >= 0) & (table <= 1)))[:1]:
        raise InputError(
            f"link {link} has the similarity {table[link, kind]}; give one from 0 to 1"
        )
    return table


def base_similarities(
    graph: StoredGraph,
    given: Mapping[tuple[Name, Name], Sequence[float]],
    classes: Sequence[str] | None,
) -> Array:
    """Return one row of similarities for each entry of the store's neighbour lists."""
    width = len(classes or next(iter(given.values()), ()))
    if not width:
        raise InputError(
            "there is no class of similarities; give at least one similarity for each edge, or"
            " name the classes"
        )
    table = checked_similarities(given.values(), len(given), width)
    ends = np.array(
        [[graph.names.index(node) for node in pair] for pair in given], np.uint64
    ).reshape(-1, 2)
    keys = np.concatenate([ends[:, a] << np.uint64(32) | ends[:, b] for a, b in ((0, 1), (1, 0))])
    sources = np.repeat(np.arange(len(graph.names), dtype=np.uint64), np.diff(graph.starts()))
    wanted = sources << np.uint64(32) | graph.column("indices")
    for odd, cause in (
        (np.setdiff1d(wanted, keys), "has no similarities; give them"),
        (np.setdiff1d(keys, wanted), "is not in the graph; remove it"),
    ):
        if len(odd):
            raise InputError(
                f"the edge {tuple(graph.names.take(np.array(divmod(int(odd[0]), 2**32))))} {cause}"
            )
    rows = np.unique(keys, return_index=True)[1] % max(1, len(table))
    similarities: Array = table[rows]
    return similarities
