"""The rows of some nodes, read without a pass over the others."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.types import Array

_AT_ONCE = 1 << 20  # entries
_ROWS_AT_ONCE = 1 << 12


def rows_in_parts(
    graph: StoredGraph, nodes: Array, roles: tuple[str, ...]
) -> Iterator[tuple[Array, dict[str, Array]]]:
    """Yield the rows of `nodes` in parts of bounded size.

    Each part gives, for every entry, the position in `nodes` of the row that it belongs to, and a
    dict with the entries' "indices" and their values for each of `roles`.
    """
    arrays = {name: graph.store.for_lookup(name) for name in ("indices", *roles)}
    rows = Rows(len(graph.names), graph.store.for_lookup("indptr"), **arrays)  # type: ignore[arg-type]
    for offset in range(0, len(nodes), _ROWS_AT_ONCE):
        some = nodes[offset : offset + _ROWS_AT_ONCE].astype(np.uint32)
        request_rows(rows, some, True, True)
        starts, ends = rows.indptr[some], rows.indptr[1:][some]
        if not ((starts >= 0) & (starts <= ends) & (ends <= len(rows.indices))).all():
            raise graph.damage()
        after = np.cumsum(ends - starts)
        cuts = after.searchsorted(np.arange(_AT_ONCE, after[-1], _AT_ONCE)).tolist()
        for first, last in pairwise(sorted({0, *cuts, len(some)})):
            owners = np.repeat(np.arange(first, last), (ends - starts)[first:last])
            places = np.arange(after[last - 1] - len(owners), after[last - 1])
            entries = {name: each[places + (ends - after)[owners]] for name, each in arrays.items()}
            if entries["indices"].max(initial=0) >= rows.num_nodes:
                raise graph.damage()
            yield offset + owners, entries
